//! What a kernel does to a picture's power at each frequency.

mod least_squares;
pub mod likelihood;
pub mod periodogram;
