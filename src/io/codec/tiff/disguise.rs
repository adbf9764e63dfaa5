//! Showing a page to the `tiff` crate in the form that it decodes best. The file itself is untouched.

use std::io::{self, Read, Seek, SeekFrom};

use super::codes::photometric;
use crate::io::ifd::{Dialect, Directory, tag};
use crate::io::sample::ByteOrder;

/// Bytes that the decoder sees in place of the file's own, by position.
pub struct Disguise(Vec<(u64, u8)>);

impl Disguise {
    /// Makes the page whose directory is at `offset` look like a file's first, made of plain bands
    /// and whole tiles.
    pub fn new(directory: &Directory, offset: u64, order: ByteOrder, dialect: Dialect) -> Self {
        let link_size = dialect.offset_size();
        let mut link = offset.to_le_bytes()[..link_size].to_vec();
        ByteOrder::Little.convert(order, &mut link, link_size);
        let mut bytes: Vec<_> = (link_size as u64..).zip(link).collect();
        let mut replace = |tag, number| {
            if let Some(field) = directory.fields.get(&tag).filter(|field| field.can_hold(number)) {
                bytes.extend((field.position..).zip(field.encode(number, order)));
            }
        };
        // The decoder refuses palettes and mishandles some extra channels, so it is asked for raw samples.
        replace(tag::PHOTOMETRIC, photometric::BLACK_IS_ZERO);
        // It reads an overhanging tile in small pieces, on which its LZW reader stops short.
        let sides = directory.number(tag::WIDTH).zip(directory.number(tag::TILE_WIDTH));
        if let Some(padded) = sides.and_then(|(width, tile)| width.checked_next_multiple_of(tile)) {
            replace(tag::WIDTH, padded);
        }
        Self(bytes)
    }

    /// Wraps a stream that stands at its start.
    pub fn over<R>(self, stream: R) -> Disguised<R> {
        Disguised { stream, position: 0, disguise: self }
    }
}

pub struct Disguised<R> {
    stream: R,
    position: u64,
    disguise: Disguise,
}

impl<R: Read> Read for Disguised<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.stream.read(buffer)?;
        let span = self.position..self.position + len as u64;
        for &(position, byte) in self.disguise.0.iter().filter(|(position, _)| span.contains(position)) {
            buffer[(position - span.start) as usize] = byte;
        }
        self.position = span.end;
        Ok(len)
    }
}

impl<R: Seek> Seek for Disguised<R> {
    fn seek(&mut self, position: SeekFrom) -> io::Result<u64> {
        self.position = self.stream.seek(position)?;
        Ok(self.position)
    }
}
