//! Reading a file's pages, one at a time.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;

use super::codec::{bmp, fits, jpeg, npy, png, pnm, tiff, webp};
use super::error::{Error, Problem};
use super::format::Format;
use super::page::Page;
use super::source::Source;
use super::stack::Stack;

/// An open picture file, recognised by its content.
pub struct Reader {
    name: String,
    source: Source,
    format: Format,
    stack: Stack<Place>,
    pages_read: usize,
    warnings: Vec<String>,
    tiff: tiff::Decoder,
}

/// Where a page lies in its file.
enum Place {
    Whole,
    Tiff(tiff::Place),
    Fits(fits::Place),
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
        let mut warnings = Vec::new();
        let (format, stack) =
            without_panic(|| survey(&mut source, &mut warnings)).map_err(|problem| problem.in_file(name))?;
        Ok(Self {
            name: name.into(),
            source,
            format,
            stack,
            pages_read: 0,
            warnings,
            tiff: tiff::Decoder::default(),
        })
    }

    /// The format of the content, whatever the file is called.
    pub fn format(&self) -> Format {
        self.format
    }

    /// The number of pages, at least 1. Thumbnails do not count.
    pub fn page_count(&self) -> usize {
        self.stack.frames.len()
    }

    /// The channel that a page belongs to, counting from 0.
    pub fn channel(&self, page: usize) -> usize {
        self.stack.frames.get(page).map_or(0, |frame| frame.channel)
    }

    /// Whether the file calls its pages the frames of one stack.
    pub fn is_stack(&self) -> bool {
        self.stack.has_axes
    }

    /// Whether it calls some of them slices at different depths.
    pub fn has_slices(&self) -> bool {
        self.stack.has_slices
    }

    /// Decodes the next page, or gives `None` after the last.
    pub fn next_page(&mut self) -> Result<Option<Page>, Error> {
        self.pages_read += 1;
        self.page(self.pages_read - 1)
    }

    /// Decodes any page, counting from 0, or gives `None` if there is no such.
    pub fn page(&mut self, index: usize) -> Result<Option<Page>, Error> {
        if index >= self.page_count() {
            return Ok(None);
        }
        without_panic(|| self.decode(index)).map(Some).map_err(|problem| match self.page_count() {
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

    fn decode(&mut self, index: usize) -> Result<Page, Problem> {
        let (source, warnings) = (&mut self.source, &mut self.warnings);
        let raster = match (&self.stack.frames[index].place, self.format) {
            (Place::Tiff(place), _) => self.tiff.read(source, place, warnings),
            (Place::Fits(place), _) => fits::read(source, place),
            (_, Format::Png) => png::read(source, warnings),
            (_, Format::Jpeg) => jpeg::read(source, warnings),
            (_, Format::WebP) => webp::read(source, warnings),
            (_, Format::Bmp) => bmp::read(source),
            (_, Format::Pnm) => pnm::read(source),
            (Place::Whole, _) => npy::read(source, npy::Vector::Refuse),
        }?;
        raster.into_page(warnings)
    }
}

/// Reads a file that must have exactly one page.
pub fn read_page(path: &Path) -> Result<Page, Error> {
    Reader::open(path)?.only_page()
}

fn survey(source: &mut Source, warnings: &mut Vec<String>) -> Result<(Format, Stack<Place>), Problem> {
    match source.format()? {
        Some(Format::Tiff) => Ok((Format::Tiff, tiff::survey(source, warnings)?.map(Place::Tiff))),
        Some(Format::Fits) => Ok((Format::Fits, fits::survey(source, warnings)?.map(Place::Fits))),
        Some(format) => Ok((format, Stack::plain([Place::Whole]))),
        None if source.len == 0 => Err(Problem::Empty),
        None if source.first_bytes(2)? == [0x1F, 0x8B] => {
            Err(Problem::Unreadable("the file is compressed with gzip", "unpack it first"))
        }
        None => Err(Problem::UnknownContent),
    }
}

/// The last line of defence: a decoder that panics on a damaged file must not end a whole batch.
pub(super) fn without_panic<T>(decode: impl FnOnce() -> Result<T, Problem>) -> Result<T, Problem> {
    catch_unwind(AssertUnwindSafe(decode)).unwrap_or_else(|_| Err(Problem::corrupt("the decoder panicked")))
}
