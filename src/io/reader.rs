//! Reading a file's pages, one at a time.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;

use super::codec::{bmp, jpeg, npy, png, pnm, tiff, webp};
use super::error::{Error, Problem};
use super::format::Format;
use super::page::Page;
use super::source::Source;

/// An open picture file, recognised by its content.
pub struct Reader {
    name: String,
    source: Source,
    format: Format,
    /// Where in the file each page starts.
    page_offsets: Vec<u64>,
    pages_read: usize,
    warnings: Vec<String>,
}

impl Reader {
    /// Opens a file and counts its pages. No pixels are decoded yet.
    pub fn open(path: &Path) -> Result<Self, Error> {
        let source = Source::open(path, 0).map_err(|problem| problem.in_file(path.display()))?;
        Self::new(source, &path.display().to_string())
    }

    /// Reads from memory. Errors call the file `name`.
    pub fn from_bytes(bytes: Vec<u8>, name: &str) -> Result<Self, Error> {
        Self::new(Source::from_bytes(bytes), name)
    }

    pub(super) fn new(mut source: Source, name: &str) -> Result<Self, Error> {
        let (format, page_offsets) = survey(&mut source).map_err(|problem| problem.in_file(name))?;
        Ok(Self { name: name.into(), source, format, page_offsets, pages_read: 0, warnings: Vec::new() })
    }

    /// The format of the content, whatever the file is called.
    pub fn format(&self) -> Format {
        self.format
    }

    /// The number of pages, at least 1. Thumbnails do not count.
    pub fn page_count(&self) -> usize {
        self.page_offsets.len()
    }

    /// The channel that a page belongs to, counting from 0.
    pub fn channel(&self, _page: usize) -> usize {
        0
    }

    /// Whether the file calls its pages the frames of one stack.
    pub fn is_stack(&self) -> bool {
        false
    }

    /// Decodes the next page, or gives `None` after the last.
    pub fn next_page(&mut self) -> Result<Option<Page>, Error> {
        self.pages_read += 1;
        self.page(self.pages_read - 1)
    }

    /// Decodes any page, counting from 0, or gives `None` if there is no such.
    pub fn page(&mut self, index: usize) -> Result<Option<Page>, Error> {
        let Some(&offset) = self.page_offsets.get(index) else { return Ok(None) };
        without_panic(|| self.decode(offset)).map(Some).map_err(|problem| match self.page_count() {
            1 => problem.in_file(&self.name),
            _ => problem.in_file(format!("{}, page {}", self.name, index + 1)),
        })
    }

    /// What the pages read since the last call lost on the way in. The caller adds the file's name.
    pub fn take_warnings(&mut self) -> Vec<String> {
        std::mem::take(&mut self.warnings)
    }

    pub(super) fn only_page(mut self) -> Result<Page, Error> {
        let page = if self.page_count() == 1 { self.next_page()? } else { None };
        page.ok_or_else(|| Problem::SeveralPages(self.page_count()).in_file(&self.name))
    }

    fn decode(&mut self, offset: u64) -> Result<Page, Problem> {
        let (source, warnings) = (&mut self.source, &mut self.warnings);
        let raster = match self.format {
            Format::Png => png::read(source, warnings),
            Format::Jpeg => jpeg::read(source, warnings),
            Format::Tiff => tiff::read(source, offset, warnings),
            Format::WebP => webp::read(source, warnings),
            Format::Bmp => bmp::read(source),
            Format::Pnm => pnm::read(source),
            Format::Npy => npy::read(source, npy::Vector::Refuse),
        }?;
        raster.into_page(warnings)
    }
}

/// Reads a file that must have exactly one page.
pub fn read_page(path: &Path) -> Result<Page, Error> {
    Reader::open(path)?.only_page()
}

fn survey(source: &mut Source) -> Result<(Format, Vec<u64>), Problem> {
    match source.format()? {
        Some(Format::Tiff) => Ok((Format::Tiff, tiff::page_offsets(source)?)),
        Some(format) => Ok((format, vec![0])),
        None if source.len == 0 => Err(Problem::Empty),
        None => Err(Problem::UnknownContent),
    }
}

/// The last line of defence: a decoder that panics on a damaged file must not end a whole batch.
pub(super) fn without_panic<T>(decode: impl FnOnce() -> Result<T, Problem>) -> Result<T, Problem> {
    catch_unwind(AssertUnwindSafe(decode)).unwrap_or_else(|_| Err(Problem::corrupt("the decoder panicked")))
}
