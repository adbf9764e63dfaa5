//! Telling a file's format from its name or its content.

use std::fs::{self, File};
use std::io::Read;
use std::path::Path;

use super::error::{Error, Problem};
use super::format::Format;
use super::source::GZIP;

impl Format {
    /// The format that an output's extension asks for, in any letter case.
    pub fn from_path(path: &Path) -> Result<Self, Error> {
        let extension = path.extension().unwrap_or_default().to_string_lossy().to_ascii_lowercase();
        match extension.as_str() {
            "png" => Ok(Self::Png),
            "jpg" | "jpeg" | "jpe" | "jfif" => Ok(Self::Jpeg),
            "tif" | "tiff" => Ok(Self::Tiff),
            "webp" => Ok(Self::WebP),
            "bmp" => Ok(Self::Bmp),
            "pnm" | "pbm" | "pgm" | "ppm" | "pam" => Ok(Self::Pnm),
            "npy" => Ok(Self::Npy),
            "fits" | "fit" | "fts" => Ok(Self::Fits),
            _ => Err(Problem::UnknownExtension.in_file(path.display())),
        }
    }

    /// The format of a file's content, or `None` if it is not a picture.
    ///
    /// Folders and pipes give `None` unopened, since a look would use up a pipe's first bytes.
    pub fn sniff(path: &Path) -> Result<Option<Self>, Error> {
        let look = || {
            let mut start = Vec::new();
            if fs::metadata(path)?.is_file() {
                File::open(path)?.take(Self::SIGNATURE_LEN).read_to_end(&mut start)?;
            }
            let is_packed_fits = start.starts_with(GZIP) && Self::is_packed_fits(File::open(path)?);
            Ok(Self::from_signature(&start).or(is_packed_fits.then_some(Self::Fits)))
        };
        look().map_err(|cause| Problem::Read(cause).in_file(path.display()))
    }
}
