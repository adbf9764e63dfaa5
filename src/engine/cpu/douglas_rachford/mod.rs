//! [Douglas–Rachford](crate::engine::douglas_rachford) on the CPU. An iteration is one sweep of columns
//! (forward, divide, back) and one of rows (back, every term's step, forward).

mod division;
mod mirror;
mod pointwise;
mod setup;
pub mod solver;
mod sweep;
mod terms;
