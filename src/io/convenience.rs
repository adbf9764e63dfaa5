//! One-line reading and writing for users of the library.

use std::path::Path;

use super::error::Error;
use super::format::Format;
use super::page::Page;
use super::reader::read_page;
use crate::image::Image;

impl Image {
    /// Reads a PNG, JPEG, TIFF, WebP, BMP, PNM, FITS or .npy file of one page, upright and without its alpha.
    ///
    /// Integer samples become fractions of full scale, and floats are taken as they are.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Error> {
        read_page(path.as_ref()).map(|page| page.image)
    }

    /// Writes the picture atomically, in the format that the extension names.
    ///
    /// TIFF, FITS and .npy keep the floats. The others take the deepest integers that they have, for samples from
    /// 0 to 1. A restored photograph's highlights are clipped to that range, and other data far outside it is scaled to fit.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        let path = path.as_ref();
        let image = match self.has_full_scale() && !Format::from_path(path)?.holds_floats() {
            true => self.with_samples(self.samples().iter().map(|sample| sample.clamp(0.0, 1.0)).collect()),
            false => self.clone(),
        };
        Page::new(image).save(path).map(drop)
    }
}
