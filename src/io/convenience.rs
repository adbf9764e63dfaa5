//! One-line reading and writing for users of the library.

use std::path::Path;

use super::error::Error;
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
    /// 0 to 1; a picture far outside that range is scaled to fit.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        Page::new(self.clone()).save(path.as_ref()).map(drop)
    }
}
