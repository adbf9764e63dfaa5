//! What can go wrong with a file, in words that say what to do about it.

use std::fmt::Display;
use std::io;

use super::format::Format;
use super::text::TextError;
use crate::image::ImageError;

/// Why a file could not be read or written: one line with the file, the cause and the fix.
#[derive(Debug, thiserror::Error)]
#[error("{file}: {problem}")]
#[non_exhaustive]
pub struct Error {
    file: String,
    problem: Problem,
}

impl Error {
    /// The operating system's reason, if it was the one to refuse.
    pub fn io_kind(&self) -> Option<io::ErrorKind> {
        match &self.problem {
            Problem::Read(cause) | Problem::Write(cause) => Some(cause.kind()),
            _ => None,
        }
    }
}

/// An [`Error`] that does not know its file yet.
#[derive(Debug, thiserror::Error)]
pub(super) enum Problem {
    #[error("cannot be read: {0}; check the path and its permissions")]
    Read(io::Error),
    #[error("cannot be written: {0}; check the path, its permissions and the free space")]
    Write(io::Error),
    #[error("the folder {0} does not exist; create it first")]
    MissingFolder(String),
    #[error("this is a folder; name a file instead")]
    Folder,
    #[error("the file is empty; copy or export it again")]
    Empty,
    #[error("this is not a PNG, JPEG, TIFF, WebP, BMP, PNM, FITS or .npy file; convert it to one of these")]
    UnknownContent,
    #[error(
        "the name does not tell the format; end it in .png, .jpg, .tif, .webp, .bmp, .pnm, .fits or .npy"
    )]
    UnknownExtension,
    #[error("the file is truncated or corrupt ({0}); copy or export it again")]
    Corrupt(String),
    #[error("the file uses a feature that cannot be read ({0}); export it as a plain PNG or TIFF")]
    Unsupported(String),
    #[error("{0}; {1}")]
    Unreadable(&'static str, &'static str),
    #[error("this is an animation; save its frames as separate files or as a multi-page TIFF")]
    Animated,
    #[error("the file has {0} pages where one is needed; save that page as a file of its own")]
    SeveralPages(usize),
    #[error(
        "an array of shape {0:?} is not a picture; save it as (height, width) or (height, width, 1 to 4)"
    )]
    ArrayShape(Vec<u64>),
    #[error("an array of type {0} is not a picture; convert it with .astype('float32')")]
    ArrayType(String),
    #[error("the picture needs {} MiB of memory, which is not available; crop it or free some", .0 >> 20)]
    Memory(usize),
    #[error("a PSF of {width}×{height} is over the limit of {max_side} pixels a side; crop it")]
    PsfSize { width: usize, height: usize, max_side: usize },
    #[error("{format} cannot hold {pages} pages; write a .tif file instead")]
    SinglePageFormat { format: Format, pages: usize },
    #[error("{format} holds at most {max_side} pixels a side; write a .png or .tif file instead")]
    TooLargeForFormat { format: Format, max_side: usize },
    #[error("{0} could not be encoded ({1}); write a .tif file instead")]
    Encode(Format, String),
    #[error("{announced} pages were announced, but {given} were given")]
    PageCount { announced: usize, given: usize },
    #[error("the pages differ in size or type, which one FITS image cannot hold; write a .tif file instead")]
    UnlikePages,
    #[error("HEIC can only be read; write a .png, .jpg or .tif file instead")]
    ReadOnlyFormat,
    #[error("the alpha channel must be one plane of the picture's size")]
    AlphaShape,
    #[error(transparent)]
    Image(#[from] ImageError),
    #[error(transparent)]
    Text(#[from] TextError),
}

impl Problem {
    pub fn in_file(self, file: impl Display) -> Error {
        Error { file: file.to_string(), problem: self }
    }

    pub fn corrupt(detail: impl Display) -> Self {
        Self::Corrupt(one_line(detail))
    }

    pub fn truncated() -> Self {
        Self::corrupt("it ends too early")
    }

    pub fn unsupported(feature: impl Display) -> Self {
        Self::Unsupported(one_line(feature))
    }

    /// Decoders report bad data as I/O errors too; only the system's own are failures to read.
    pub fn reading(cause: io::Error) -> Self {
        match cause.kind() {
            // A seek beyond what the file system allows is refused as invalid input.
            io::ErrorKind::UnexpectedEof | io::ErrorKind::InvalidInput => Self::truncated(),
            io::ErrorKind::OutOfMemory => Self::Read(cause),
            _ if cause.raw_os_error().is_some() => Self::Read(cause),
            _ => Self::corrupt(cause),
        }
    }
}

/// A library's message may span lines, or quote a long run of the file's bytes.
fn one_line(detail: impl Display) -> String {
    let detail = detail.to_string();
    let words: Vec<_> = detail.split(|c: char| c.is_whitespace() || c.is_control()).collect();
    words.join(" ").trim_matches([' ', '.', '"']).chars().take(160).collect()
}
