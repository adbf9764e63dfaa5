//! A real FFT in two and three dimensions, whose vectors run across lines, cut so that other work can be fused into it.

mod butterflies;
mod columns;
pub mod complex;
mod line;
pub mod plane;
mod rows;
pub mod volume;
pub mod whole;
