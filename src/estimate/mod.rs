//! What a picture says about itself: its blur, its damage, its noise and the weights that suit it, as a plan.

mod allowance;
pub mod blind;
pub mod damage;
mod decide;
pub mod grey;
mod handling;
mod levels;
mod light;
pub mod method;
pub mod mix;
mod noise;
pub mod overlap;
mod patches;
mod photon;
pub mod plan;
mod prior;
mod psf;
mod scope;
pub mod sensor;
pub mod sharp_parts;
pub mod sky;
pub mod survey;
mod warnings;
mod weights;
