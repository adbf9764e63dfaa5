//! TIFF and BigTIFF.

mod chunks;
mod codes;
pub mod imagej;
mod instrument;
mod metadata;
mod metamorph;
mod ome;
mod pages;
mod read;
mod shaped;
mod stacks;
mod write;

pub use pages::Place;
pub use read::Decoder;
pub use stacks::survey;
pub use write::Encoder;
