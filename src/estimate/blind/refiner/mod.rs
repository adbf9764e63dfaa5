//! Improves any kernel, by finding the scene's sharp edges and the kernel in turns.
//!
//! Two small networks, trained on the simulated camera, do what thresholds would otherwise: one says which edges are
//! real, and one which taps are. The kernel's step between them is least squares on the picture itself.

pub mod climber;
mod network;
pub mod pilot;
pub mod polish;
pub mod race;
pub mod round;
mod step;
