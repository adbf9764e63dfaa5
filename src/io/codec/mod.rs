//! One module for each format: its bytes to a raster, and a planned page to its bytes.

pub(super) mod bmp;
pub(super) mod fits;
#[cfg(feature = "heic")]
pub(super) mod heic;
pub(super) mod jpeg;
pub(super) mod npy;
pub(super) mod png;
pub(super) mod pnm;
mod shared;
pub(super) mod tiff;
pub(super) mod webp;
