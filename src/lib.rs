//! Restores blurred, noisy images.

mod image;
#[doc(hidden)]
pub mod io;
pub mod splitting;

pub use image::Image;
