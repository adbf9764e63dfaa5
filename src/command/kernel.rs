//! The `--kernel` flag: a name or a file.

use std::path::Path;

use crate::io::{read_matrix, read_volumes};
use crate::{Psf, PsfError, Volume};

use crate::command::failure::Failure;

/// For the flag's help.
pub const FORMS: &str = "gauss:SIGMA (soft), disk:RADIUS (out of focus), motion:LENGTH,DEGREES, avgN (box), gauss3, \
    moffat:FWHM,BETA, airy:RADIUS, or a PSF file (picture, .npy or text)";

/// The stacks in a PSF's file, one for each channel. There are none unless it has several planes.
pub fn load_volumes(kernel: &str) -> Result<Vec<Volume>, Failure> {
    Ok(if kernel.parse::<Psf>().is_ok() { Vec::new() } else { read_volumes(Path::new(kernel))? })
}

/// A valid name wins over a file that happens to share it, which `./NAME` still reaches.
pub fn load(kernel: &str) -> Result<Psf, Failure> {
    let path = Path::new(kernel);
    let named: Result<Psf, PsfError> = kernel.parse();
    let looks_like_a_path = kernel.contains(['/', '\\'])
        || path
            .extension()
            .and_then(|end| end.to_str())
            .is_some_and(|end| end.chars().all(char::is_alphabetic));
    if named.is_ok() || !(path.exists() || looks_like_a_path) {
        return named.map_err(|error| Failure::Usage(error.to_string()));
    }
    let matrix = read_matrix(path, Psf::MAX_SIDE)?;
    match &matrix.colours {
        Some(planes) => Psf::rgb(matrix.width, matrix.height, planes.each_ref().map(Vec::as_slice)),
        None => Psf::new(matrix.width, matrix.height, &matrix.values),
    }
    .map(|psf| psf.with_stated(matrix.stated))
    .map_err(|error| Failure::Failed(format!("{kernel}: {error}")))
}
