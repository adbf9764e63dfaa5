//! TIFF and BigTIFF.

mod chunks;
mod codes;
mod disguise;
mod pages;
mod read;
mod write;

pub use pages::page_offsets;
pub use read::read;
pub use write::Encoder;
