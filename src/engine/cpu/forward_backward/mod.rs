//! FPDHF and the accelerated method on the CPU. An iteration is one sweep down the frame.

mod dual;
mod fourier;
mod haar;
mod layout;
mod primal;
mod separable;
mod setup;
pub mod solver;
mod sparse;
mod staged;
mod sweep;
