//! Solving the [model for counted light](crate::model::volume), for a z-stack or for one picture.

pub mod depth;
pub mod picture;
pub mod planning;
pub mod stack;
pub mod tally;
