//! Vectors, aligned memory and the FFT on them, which the CPU engine and the search for a blur share.

pub mod fft;
pub mod field;
pub mod lanes;
