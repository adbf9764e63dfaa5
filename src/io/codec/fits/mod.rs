//! FITS, after the *Definition of the Flexible Image Transport System*, version 4.0.
//!
//! No crate is used for it. `fitsio` needs a C library, and the pure-Rust ones are young, parse what we must carry
//! over as text, or want the whole file in memory. The little that is needed of the format is in `header` and `units`.

mod dither;
mod header;
mod read;
mod stated;
mod table;
mod tiles;
mod units;
mod write;

pub use read::{Place, SEVERAL_IMAGES, read, survey};
pub use write::Encoder;
