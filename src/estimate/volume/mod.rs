//! What the [model for counted light](crate::model::volume) needs to know, and the plan for a z-stack.

pub mod counting;
pub mod measured;
pub mod plan;
pub mod survey;
pub mod weights;
