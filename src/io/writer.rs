//! Writing pages to a file.

use std::io::Write;
use std::path::Path;

use super::atomic::{AtomicFile, Destination};
use super::codec::{bmp, fits, jpeg, npy, png, pnm, tiff, webp};
use super::encoding::{Encoding, Steady};
use super::error::{Error, Problem};
use super::format::Format;
use super::page::Page;
use super::reader::Reader;
use crate::image::Image;

/// Encodes a known number of pages, one at a time.
pub struct Writer {
    file: AtomicFile,
    format: Format,
    announced: usize,
    written: usize,
    tiff: tiff::Encoder,
    fits: fits::Encoder,
    steady: Option<Steady>,
    /// Once for a file is enough.
    has_lost_light: bool,
}

impl Page {
    /// Writes it atomically, in the format that the extension names, and returns any warnings.
    pub fn save(&self, path: &Path) -> Result<Vec<String>, Error> {
        let mut writer = Writer::create(&Destination::File(path.to_owned()), Format::from_path(path)?, 1)?;
        let warnings = writer.write_page(self)?;
        writer.finish()?.commit().map(|()| warnings)
    }
}

impl Writer {
    /// Checks at once that the destination can be written and that the format can hold `pages`.
    pub fn create(destination: &Destination, format: Format, pages: usize) -> Result<Self, Error> {
        if pages > 1 && !format.holds_pages() {
            return Err(Problem::SinglePageFormat { format, pages }.in_file(destination));
        }
        let file = AtomicFile::create(destination)?;
        Ok(Self {
            file,
            format,
            announced: pages,
            written: 0,
            tiff: tiff::Encoder::default(),
            fits: fits::Encoder::default(),
            steady: None,
            has_lost_light: false,
        })
    }

    /// Encodes the next page, and returns a warning for each thing that the format could not keep.
    /// After an error the writer is only good for dropping.
    pub fn write_page(&mut self, page: &Page) -> Result<Vec<String>, Error> {
        self.encode(page, None).map_err(|problem| problem.in_file(self.file.destination()))
    }

    /// The same for a page that was restored from `observed`. It also warns if the output's ceiling takes light.
    pub fn write_restored(&mut self, page: &Page, observed: &Image) -> Result<Vec<String>, Error> {
        self.encode(page, Some(observed)).map_err(|problem| problem.in_file(self.file.destination()))
    }

    /// In place of a page that was left as it is, copies its file, if that is of the same lossy format: encoding it
    /// again would lose detail, or take many times the room. Tells whether it did.
    pub fn write_copy(&mut self, reader: &mut Reader) -> Result<bool, Error> {
        let is_copied = reader.format() == self.format && matches!(self.format, Format::Jpeg | Format::WebP);
        if is_copied {
            let written = self.file.write_all(&reader.bytes()?);
            written.map_err(|cause| Problem::Write(cause).in_file(self.file.destination()))?;
            self.written += 1;
        }
        Ok(is_copied)
    }

    /// Completes the file, for the caller to commit. An interrupted run may finish a stack after fewer
    /// pages than it announced, but a file has at least one.
    pub fn finish(mut self) -> Result<AtomicFile, Error> {
        let completed = match self.format {
            _ if self.written == 0 => Err(Problem::PageCount { announced: self.announced, given: 0 }),
            Format::Tiff => {
                self.tiff.finish(&mut self.file, self.written == self.announced).map_err(Problem::Write)
            }
            Format::Fits => self.fits.finish(&mut self.file).map_err(Problem::Write),
            _ => Ok(()),
        };
        completed.map_err(|problem| problem.in_file(self.file.destination()))?;
        Ok(self.file)
    }

    fn encode(&mut self, page: &Page, observed: Option<&Image>) -> Result<Vec<String>, Problem> {
        if self.written == self.announced {
            return Err(Problem::PageCount { announced: self.announced, given: self.written + 1 });
        }
        let mut encoding = Encoding::new(page, self.format, self.steady)?;
        self.steady = encoding.steady;
        if let Some(warning) =
            observed.filter(|_| !self.has_lost_light).and_then(|observed| encoding.check_light(observed))
        {
            encoding.warnings.push(warning);
            self.has_lost_light = true;
        }
        let file = &mut self.file;
        match self.format {
            Format::Png => png::write(&mut encoding, file),
            Format::Jpeg => jpeg::write(&mut encoding, file),
            Format::Tiff => self.tiff.write_page(&encoding, file),
            Format::Fits => self.fits.write_page(&mut encoding, self.announced - self.written, file),
            Format::WebP => webp::write(&encoding, file),
            Format::Bmp => bmp::write(&mut encoding, file),
            Format::Pnm => pnm::write(&encoding, file).map_err(Problem::Write),
            Format::Heic => Err(Problem::ReadOnlyFormat),
            Format::Npy => npy::write(&encoding, file).map_err(Problem::Write),
        }?;
        self.written += 1;
        Ok(encoding.warnings)
    }
}
