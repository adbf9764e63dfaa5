//! Files to planes and back.
//!
//! A [`Reader`] hands out one [`Page`] at a time. A [`Writer`] encodes pages into an [`AtomicFile`],
//! which appears under its name only once it is whole. [`read_matrix`] reads a PSF.

mod atomic;
mod codec;
mod convenience;
mod error;
mod exif;
mod format;
mod ifd;
mod matrix;
mod page;
mod plan;
mod raster;
mod reader;
mod sample;
mod source;
mod text;
mod writer;

pub use atomic::{AtomicFile, Destination};
pub use error::Error;
pub use format::Format;
pub use matrix::{Matrix, parse_matrix, read_matrix};
pub use page::{Metadata, Page};
pub use reader::{Reader, read_page};
pub use writer::Writer;
