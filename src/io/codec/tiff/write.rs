//! Writing uncompressed TIFF pages.

use std::io::{self, Seek, Write};

use super::codes::{compression, extra, photometric};
use crate::io::encoding::Encoding;
use crate::io::exif::Exif;
use crate::io::ifd::{Dialect, Directory, Field, tag};
use crate::io::sample::{ByteOrder, Kind};

/// Room for either dialect's header.
const HEADER_LEN: usize = 16;

const STRIP_BYTES: usize = 1 << 20;

/// Streams each page's samples, and keeps the directories for the end: only then is it known
/// whether the file needs BigTIFF, which fewer programs read.
#[derive(Default)]
pub struct Encoder {
    directories: Vec<Directory>,
}

impl Encoder {
    pub fn write_page(&mut self, encoding: &Encoding, output: &mut (impl Write + Seek)) -> io::Result<()> {
        if self.directories.is_empty() {
            output.write_all(&[0; HEADER_LEN])?;
        }
        let start = output.stream_position()?;
        encoding.write_samples(output, ByteOrder::Little)?;
        self.directories.push(describe(encoding, start));
        Ok(())
    }

    pub fn finish(&self, output: &mut (impl Write + Seek)) -> io::Result<()> {
        if !output.stream_position()?.is_multiple_of(2) {
            output.write_all(&[0])?;
        }
        let base = output.stream_position()?;
        let (mut header, mut tail) = self.lay_out(base, Dialect::Classic);
        if base + tail.len() as u64 > u32::MAX.into() {
            (header, tail) = self.lay_out(base, Dialect::Big);
        }
        output.write_all(&tail)?;
        output.rewind()?;
        output.write_all(&header)
    }

    /// The header, and the directories to put at `base`: the last first, so that each knows the next's offset.
    fn lay_out(&self, base: u64, dialect: Dialect) -> (Vec<u8>, Vec<u8>) {
        let mut tail = Vec::new();
        let first =
            self.directories.iter().rfold(0, |next, page| page.append_to(&mut tail, base, dialect, next));
        (dialect.header(first), tail)
    }
}

/// The directory of a page whose samples lie at `start`.
fn describe(encoding: &Encoding, start: u64) -> Directory {
    let (height, row_bytes) = (encoding.height as u64, encoding.row_bytes() as u64);
    let strip_rows = (STRIP_BYTES / encoding.row_bytes()).clamp(1, encoding.height);
    let strips = (0..height).step_by(strip_rows);
    let (offsets, lengths): (Vec<_>, Vec<_>) = strips
        .map(|top| (start + top * row_bytes, (height - top).min(strip_rows as u64) * row_bytes))
        .unzip();
    let per_channel = |number| Field::shorts(std::iter::repeat_n(number, encoding.channels()));
    let colour = if encoding.channels() < 3 { photometric::BLACK_IS_ZERO } else { photometric::RGB };
    let sample_format = match encoding.sample.kind() {
        Kind::Unsigned => 1,
        Kind::Signed => 2,
        Kind::Float => 3,
    };

    let mut directory = encoding.exif.map(Exif::to_directory).unwrap_or_default();
    directory.fields.extend([
        (tag::WIDTH, Field::longs(&[encoding.width as u64])),
        (tag::HEIGHT, Field::longs(&[height])),
        (tag::BITS_PER_SAMPLE, per_channel(8 * encoding.sample.size() as u64)),
        (tag::COMPRESSION, Field::shorts([compression::NONE])),
        (tag::PHOTOMETRIC, Field::shorts([colour])),
        (tag::STRIP_OFFSETS, Field::longs(&offsets)),
        (tag::SAMPLES_PER_PIXEL, Field::shorts([encoding.channels() as u64])),
        (tag::ROWS_PER_STRIP, Field::longs(&[strip_rows as u64])),
        (tag::STRIP_BYTE_COUNTS, Field::longs(&lengths)),
        (tag::PLANAR_CONFIGURATION, Field::shorts([1])),
        (tag::SAMPLE_FORMAT, per_channel(sample_format)),
    ]);
    if encoding.has_alpha() {
        directory.fields.insert(tag::EXTRA_SAMPLES, Field::shorts([extra::STRAIGHT_ALPHA]));
    }
    if let Some(icc) = encoding.icc {
        directory.fields.insert(tag::ICC_PROFILE, Field::opaque(icc));
    }
    if let Some(resolution) = encoding.metadata.resolution {
        directory.set_resolution(resolution);
    }
    directory
}

// The gap below takes no space only where files can be sparse.
#[cfg(all(test, target_os = "linux"))]
mod tests {
    use tiff::decoder::{Decoder, DecodingResult};

    use super::*;
    use crate::image::Image;
    use crate::io::format::Format;
    use crate::io::page::Page;

    #[test]
    fn a_file_past_four_gibibytes_becomes_bigtiff() {
        let page = Page::new(Image::new(2, 1, 1, vec![0.25, 7.0]).unwrap());
        let encoding = Encoding::new(&page, Format::Tiff).unwrap();
        let (mut file, mut encoder) = (tempfile::tempfile().unwrap(), Encoder::default());
        encoder.write_page(&encoding, &mut file).unwrap();
        file.seek_relative(1 << 32).unwrap();
        encoder.write_page(&encoding, &mut file).unwrap();
        encoder.finish(&mut file).unwrap();

        file.rewind().unwrap();
        let mut decoder = Decoder::new(file).unwrap();
        decoder.next_image().unwrap();
        assert!(matches!(decoder.read_image(), Ok(DecodingResult::F32(samples)) if samples == [0.25, 7.0]));
    }
}
