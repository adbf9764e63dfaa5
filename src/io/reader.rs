//! Reading a file's pages, one at a time.

use std::collections::BTreeSet;
use std::io::Seek;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;

use super::codec::{bmp, fits, jpeg, npy, png, pnm, tiff, webp};
use super::error::{Error, Problem};
use super::format::Format;
use super::labels::is_map_of_regions;
use super::page::Page;
use super::source::{GZIP, Source};
use super::stack::{Contents, Role, Series, depth_axis};

/// An open picture file, recognised by its content.
pub struct Reader {
    name: String,
    source: Source,
    format: Format,
    contents: Contents<Place>,
    /// Each page's series, and its frame in that.
    homes: Vec<(usize, usize)>,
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
        let (format, contents) =
            without_panic(|| survey(&mut source, &mut warnings)).map_err(|problem| problem.in_file(name))?;
        let mut homes = vec![(0, 0); contents.places.len()];
        for (series, own) in contents.series.iter().enumerate() {
            own.pages.iter().enumerate().for_each(|(frame, &page)| homes[page] = (series, frame));
        }
        Ok(Self {
            name: name.into(),
            source,
            format,
            contents,
            homes,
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
        self.contents.places.len()
    }

    /// The stacks that the pages make up.
    pub fn series(&self) -> &[Series] {
        &self.contents.series
    }

    /// The series that a page belongs to, and its channel in that. All count from 0.
    pub fn channel(&self, page: usize) -> (usize, usize) {
        let (series, frame) = self.homes[page];
        (series, self.series()[series].stack.channel_of(frame))
    }

    /// The pages of the z-stack that a page belongs to, in order. Pages along no named axis count as one if `is_assumed`.
    pub fn z_stack(&self, page: usize, is_assumed: bool) -> Vec<usize> {
        let (series, frame) = self.homes[page];
        let Series { stack, pages, .. } = &self.series()[series];
        stack
            .frames_along(depth_axis(stack, is_assumed), frame)
            .into_iter()
            .map(|frame| pages[frame])
            .collect()
    }

    /// Whether a series only goes with the pictures in an OME file, as a slide's label or a segmentation does.
    pub fn holds_labels(&mut self, series: usize) -> Result<bool, Error> {
        if let Series { pages, role: Role::Unknown, .. } = &self.series()[series] {
            let mut role = Role::Picture;
            // A segmentation's outer slices may be empty.
            for page in BTreeSet::from([0, 1, 2, 3, 4].map(|quarter| pages[quarter * (pages.len() - 1) / 4]))
            {
                if self.page(page)?.is_some_and(|page| is_map_of_regions(&page.image)) {
                    role = Role::Labels;
                }
            }
            self.contents.series[series].role = role;
        }
        Ok(self.series()[series].role == Role::Labels)
    }

    pub(super) fn bytes(&mut self) -> Result<Vec<u8>, Error> {
        self.source.first_bytes(self.source.len).map_err(|problem| problem.in_file(&self.name))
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
        // A page may be asked for again.
        source.stream.rewind().map_err(Problem::Read)?;
        let mut raster = match (&self.contents.places[index], self.format) {
            (Place::Tiff(place), _) => self.tiff.read(source, place, warnings),
            (Place::Fits(place), _) => fits::read(source, place),
            (_, Format::Png) => png::read(source, warnings),
            (_, Format::Jpeg) => jpeg::read(source, warnings),
            (_, Format::WebP) => webp::read(source, warnings),
            #[cfg(feature = "heic")]
            (_, Format::Heic) => super::codec::heic::read(source, warnings),
            (_, Format::Bmp) => bmp::read(source),
            (_, Format::Pnm) => pnm::read(source),
            (Place::Whole, _) => npy::read(source, npy::Vector::Refuse),
        }?;
        raster.metadata.dropped.extend(self.contents.dropped.iter().filter(|_| index == 0).cloned());
        raster.into_page(warnings)
    }
}

/// Reads a file that must have exactly one page.
pub fn read_page(path: &Path) -> Result<Page, Error> {
    Reader::open(path)?.only_page()
}

fn survey(source: &mut Source, warnings: &mut Vec<String>) -> Result<(Format, Contents<Place>), Problem> {
    match source.format()? {
        Some(Format::Tiff) => Ok((Format::Tiff, tiff::survey(source, warnings)?.map(Place::Tiff))),
        Some(Format::Fits) => Ok((Format::Fits, fits::survey(source, warnings)?.map(Place::Fits))),
        Some(format) => match format.refusal() {
            Some((cause, fix)) => Err(Problem::Unreadable(cause, fix)),
            None => Ok((format, Contents::single(Place::Whole))),
        },
        None if source.len == 0 => Err(Problem::Empty),
        None if source.first_bytes(2)? == GZIP => {
            Err(Problem::Unreadable("the file is compressed with gzip", "unpack it first"))
        }
        None => Err(Problem::UnknownContent),
    }
}

/// The last line of defence: a decoder that panics on a damaged file must not end a whole batch.
pub(super) fn without_panic<T>(decode: impl FnOnce() -> Result<T, Problem>) -> Result<T, Problem> {
    catch_unwind(AssertUnwindSafe(decode)).unwrap_or_else(|_| Err(Problem::corrupt("the decoder panicked")))
}
