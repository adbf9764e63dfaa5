//! Three ways to run the same iterations: in float64, on the CPU's vector units, and on a GPU.

pub mod cpu;
pub mod douglas_rachford;
pub mod gpu;
pub mod interface;
pub mod reference;
pub mod step;
