//! FITS. The `fitsio-pure` crate finds the images and parses their headers.
//!
//! Cards are carried over as text, since that crate would round and rewrite them. Planes are read one at a time,
//! which it does only for a file that is in memory.

mod read;
mod write;

pub use read::{Place, read, survey};
pub use write::Encoder;
