//! What a kernel does to a picture's power at each frequency.

pub mod likelihood;
pub mod periodogram;
