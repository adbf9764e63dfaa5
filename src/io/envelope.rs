//! The metadata of scientific files, which only an output in the same format can keep.

use std::fmt;
use std::sync::Arc;

use super::format::Format;
use super::ifd::Directory;

#[derive(Clone)]
pub(super) enum Envelope {
    Tiff(Arc<TiffEnvelope>),
    Fits(Arc<FitsEnvelope>),
}

/// What a stack's first page says of all.
pub(super) enum TiffEnvelope {
    /// OME-XML, without any reference to other files.
    Ome(String),
    /// ImageJ's or tifffile's description, and any fields that go with it.
    Fields(Directory),
}

/// It comes with the first plane of an image.
pub(super) struct FitsEnvelope {
    /// The bytes since the image before, and those that follow if this is the last.
    pub before: Vec<u8>,
    pub after: Vec<u8>,
    /// In printable ASCII, without the last.
    pub cards: Vec<[u8; 80]>,
    pub pages: usize,
}

/// One of the channels that a TIFF page holds beyond grey or colour, each of which is read as a page of its own.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Band {
    pub index: usize,
    pub count: usize,
}

impl Envelope {
    pub fn format(&self) -> Format {
        match self {
            Self::Tiff(_) => Format::Tiff,
            Self::Fits(_) => Format::Fits,
        }
    }
}

impl fmt::Debug for Envelope {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "Envelope({})", self.format())
    }
}
