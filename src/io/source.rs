//! The bytes of an input, and the checks on what its header claims.

use std::fs::File;
use std::io::{BufRead, BufReader, Cursor, Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::Path;

use super::error::Problem;
use super::format::Format;
use crate::image::Image;

/// The most that Deflate can expand its input by.
pub(super) const DEFLATE_RATIO: f64 = 1032.0;

pub(super) const GZIP: &[u8] = &[0x1F, 0x8B];

pub(super) trait Stream: BufRead + Seek + Send {}

impl<T: BufRead + Seek + Send> Stream for T {}

/// An open file, or bytes in memory.
pub(super) struct Source {
    pub stream: Box<dyn Stream>,
    pub len: u64,
    /// A tighter limit than a picture's, for a PSF.
    pub max_side: usize,
}

impl Source {
    /// Opens a file. A pipe cannot seek, so it is read into memory: to its end if it starts like a
    /// picture, otherwise for `other_bytes` more, since it may be endless.
    pub fn open(path: &Path, other_bytes: u64) -> Result<Self, Problem> {
        if path.is_dir() {
            return Err(Problem::Folder);
        }
        let open = || {
            let file = File::open(path)?;
            let status = file.metadata()?;
            if status.is_file() {
                return Ok(Self::new(BufReader::new(file), status.len()));
            }
            let mut bytes = Vec::new();
            (&file).take(Format::SIGNATURE_LEN).read_to_end(&mut bytes)?;
            let rest = if Format::from_signature(&bytes).is_some() || bytes.starts_with(GZIP) {
                u64::MAX
            } else {
                other_bytes
            };
            file.take(rest).read_to_end(&mut bytes)?;
            Ok(Self::from_bytes(bytes))
        };
        open().map_err(Problem::Read)
    }

    pub fn from_bytes(bytes: Vec<u8>) -> Self {
        let len = bytes.len() as u64;
        Self::new(Cursor::new(bytes), len)
    }

    fn new(stream: impl Stream + 'static, len: u64) -> Self {
        Self { stream: Box::new(stream), len, max_side: usize::MAX }
    }

    /// A FITS file that is packed with gzip is unpacked into memory.
    pub fn format(&mut self) -> Result<Option<Format>, Problem> {
        let start = self.first_bytes(Format::SIGNATURE_LEN)?;
        if start.starts_with(GZIP) && Format::is_packed_fits(&mut self.stream) {
            let mut bytes = Vec::new();
            self.stream.rewind().map_err(Problem::Read)?;
            flate2::bufread::MultiGzDecoder::new(&mut self.stream)
                .read_to_end(&mut bytes)
                .map_err(Problem::reading)?;
            *self = Self { max_side: self.max_side, ..Self::from_bytes(bytes) };
            return Ok(Some(Format::Fits));
        }
        self.stream.rewind().map_err(Problem::Read)?;
        Ok(Format::from_signature(&start))
    }

    pub fn bytes(&mut self, range: Range<usize>) -> Result<Vec<u8>, Problem> {
        if range.end as u64 > self.len {
            return Err(Problem::truncated());
        }
        let mut bytes = zeroed(range.len())?;
        self.stream
            .seek(SeekFrom::Start(range.start as u64))
            .and_then(|_| self.stream.read_exact(&mut bytes))
            .map_err(Problem::reading)?;
        Ok(bytes)
    }

    /// Up to `count` bytes from the start, where the stream is left.
    pub fn first_bytes(&mut self, count: u64) -> Result<Vec<u8>, Problem> {
        let mut bytes = Vec::new();
        self.stream.rewind().map_err(Problem::Read)?;
        self.stream.by_ref().take(count).read_to_end(&mut bytes).map_err(Problem::Read)?;
        self.stream.rewind().map_err(Problem::Read)?;
        Ok(bytes)
    }

    pub fn bounds(&self) -> Bounds {
        Bounds { file_len: self.len, max_side: self.max_side }
    }
}

/// What a header is checked against before anything is allocated on its word.
#[derive(Clone, Copy)]
pub(super) struct Bounds {
    file_len: u64,
    max_side: usize,
}

impl Bounds {
    /// Refuses a size over the limits, or one that a file this short cannot fill even at its
    /// encoding's best, `pixels_per_byte`.
    pub fn check(self, width: usize, height: usize, pixels_per_byte: f64) -> Result<(), Problem> {
        let pixels = Image::checked_pixels(width, height)?;
        if width.max(height) > self.max_side {
            return Err(Problem::PsfSize { width, height, max_side: self.max_side });
        }
        if pixels as f64 > self.file_len as f64 * pixels_per_byte {
            return Err(Problem::corrupt(format!(
                "{} bytes cannot hold {width}×{height} pixels",
                self.file_len
            )));
        }
        Ok(())
    }
}

/// Zeroed memory, which the system commits only as it is filled. Running out is an error, not an abort.
pub(super) fn zeroed<T: bytemuck::Zeroable>(len: usize) -> Result<Vec<T>, Problem> {
    let mut values =
        bytemuck::try_zeroed_vec(len).map_err(|()| Problem::Memory(len.saturating_mul(size_of::<T>())))?;
    crate::huge_pages::ask_for_huge(&mut values);
    Ok(values)
}
