//! The [method for counted light](crate::model::volume) on the CPU.
//!
//! Every array is stored as [rows of vectors](crate::simd::fft::plane), and each row holds its line of every plane in
//! turn. An iteration is three sweeps over those lines and one over the columns. `x` lies where its spectrum did.

mod division;
mod lines;
pub mod solver;
