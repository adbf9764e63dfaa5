//! EXIF blocks: carried whole, and edited in place so that the offsets in a maker's notes stay true.

use std::fmt;
use std::io::Cursor;

use image::metadata::Orientation;

use super::ifd::{Dialect, Directory, Field, Parsed, Parser, tag};
use super::resolution::Resolution;
use super::sample::ByteOrder;

/// The main directory's tags that describe the picture rather than its storage: document name,
/// description, make, model, page name, software, date, artist, computer, rating, copyright, and
/// Windows' title, comment, author, keywords and subject.
pub(super) const DESCRIPTIVE_TAGS: [u16; 16] =
    [269, 270, 271, 272, 285, 305, 306, 315, 316, 18246, 33432, 40091, 40092, 40093, 40094, 40095];

/// A block whose main directory can be read.
#[derive(Clone)]
pub(super) struct Exif {
    bytes: Vec<u8>,
}

impl Exif {
    /// None if the block is damaged.
    pub fn from_block(block: &[u8]) -> Option<Self> {
        // JPEG's prefix turns up in the other formats too.
        let exif = Self { bytes: block.strip_prefix(b"Exif\0\0").unwrap_or(block).to_vec() };
        exif.parse().is_some().then_some(exif)
    }

    /// Gathers the descriptive part of a TIFF page's directory, if it has one.
    pub fn from_directory(directory: Directory) -> Option<Self> {
        let directory = descriptive_part(directory);
        // The name of the program that wrote the input is not worth a block.
        if directory.fields.keys().all(|&tag| tag == tag::SOFTWARE) && directory.children.is_empty() {
            return None;
        }
        let mut body = Vec::new();
        let first = directory.append_to(&mut body, 8, Dialect::Classic, 0);
        Some(Self { bytes: [Dialect::Classic.header(first), body].concat() })
    }

    /// The fields to put in a TIFF page's directory.
    pub fn to_directory(&self) -> Directory {
        self.parse().map(|(parsed, _)| descriptive_part(parsed.directory)).unwrap_or_default()
    }

    /// The orientation's code. The block then says upright, so that no viewer turns the picture again.
    pub fn take_orientation(&mut self) -> Option<u64> {
        Orientation::remove_from_exif_chunk(&mut self.bytes).map(|orientation| orientation.to_exif().into())
    }

    pub fn resolution(&self) -> Option<Resolution> {
        self.parse()?.0.directory.resolution()
    }

    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// Swaps the sides if the picture was turned, and unlinks the thumbnail, which shows it as it was. Tells
    /// whether there was one.
    pub fn mark_upright(&mut self, transposed: bool) -> bool {
        let Some((Parsed { directory, link_position, .. }, order)) = self.parse() else { return false };
        let link = self.bytes.get(link_position as usize..).and_then(<[u8]>::first_chunk);
        let has_thumbnail = link.is_some_and(|link| *link != [0; 4]);
        self.overwrite(link_position, &[0; 4]);
        if transposed {
            self.swap(&directory, [tag::X_RESOLUTION, tag::Y_RESOLUTION], order);
            self.swap(&directory, [tag::WIDTH, tag::HEIGHT], order);
            if let Some(camera) = directory.children.get(&tag::EXIF_DIRECTORY) {
                self.swap(camera, [tag::EXIF_WIDTH, tag::EXIF_HEIGHT], order);
            }
        }
        has_thumbnail
    }

    fn swap(&mut self, directory: &Directory, tags: [u16; 2], order: ByteOrder) {
        let [Some(first), Some(second)] = tags.map(|tag| directory.fields.get(&tag)) else { return };
        let mut copy = |from: &Field, to: &Field| {
            let numbers = from.numbers().take(to.numbers().count());
            self.overwrite(
                to.position,
                &numbers.flat_map(|number| to.encode(number, order)).collect::<Vec<_>>(),
            );
        };
        copy(first, second);
        copy(second, first);
    }

    fn overwrite(&mut self, position: u64, bytes: &[u8]) {
        if let Some(place) = self.bytes.get_mut(position as usize..position as usize + bytes.len()) {
            place.copy_from_slice(bytes);
        }
    }

    fn parse(&self) -> Option<(Parsed, ByteOrder)> {
        let mut parser = Parser::new(Cursor::new(&self.bytes), self.bytes.len() as u64).ok()?;
        let first = parser.first().ok()?;
        Some((parser.directory(first).ok()?, parser.order))
    }
}

fn descriptive_part(mut directory: Directory) -> Directory {
    directory.fields.retain(|tag, _| DESCRIPTIVE_TAGS.contains(tag));
    directory
}

impl fmt::Debug for Exif {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "Exif({} bytes)", self.bytes.len())
    }
}
