//! What a picture says about itself: its levels, its noise and the weights that suit it, as a plan.

mod decide;
mod levels;
pub mod method;
mod noise;
mod patches;
pub mod plan;
mod prior;
mod warnings;
mod weights;
