//! TIFF and BigTIFF.

mod chunks;
mod codes;
mod imagej;
mod ome;
mod pages;
mod read;
mod shaped;
mod write;

pub use pages::{Place, survey};
pub use read::Decoder;
pub use write::Encoder;
