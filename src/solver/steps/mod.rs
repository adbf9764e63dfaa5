//! Each iteration's scalars: a file for each method, and what watches over a run.

pub mod accelerated;
pub mod controller;
pub mod douglas_rachford;
pub mod inertial;
pub mod scales;
pub mod stopping;
mod watchdog;
