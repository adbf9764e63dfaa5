//! Vectors, aligned memory, and the FFT and convolutions on them, for the CPU engine and the search for a blur.

pub mod convolution;
pub mod fft;
pub mod field;
pub mod hourglass;
pub mod lanes;
pub mod layer;
pub mod products;
mod winograd;
