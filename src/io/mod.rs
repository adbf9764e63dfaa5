//! Files to planes and back.
//!
//! A [`Reader`] hands out one [`Page`] at a time. A [`Writer`] encodes pages into an [`AtomicFile`],
//! which appears under its name only once it is whole. [`read_matrix`] reads a PSF.

mod atomic;
mod codec;
mod convenience;
mod detect;
mod encoding;
mod envelope;
mod error;
mod exif;
mod format;
mod headings;
mod ifd;
mod iptc;
mod labels;
mod levels;
mod losses;
mod matrix;
mod page;
mod private;
mod raster;
mod reader;
mod resolution;
mod rows;
mod sample;
mod source;
mod stack;
mod text;
mod volume;
mod writer;
mod xml;
mod xmp;

pub use atomic::{AtomicFile, Destination};
pub use error::Error;
pub use format::Format;
pub use matrix::{parse_matrix, read_matrix};
pub use page::{Depth, Metadata, Page, transparent};
pub use reader::{Reader, read_page};
pub use stack::Series;
pub use text::Matrix;
pub use volume::{read_volumes, save_volume};
pub use writer::Writer;

pub use crate::compression::jpeg_noise;
