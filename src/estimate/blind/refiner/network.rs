//! The refiner's trained networks. `training/networks.py` defines them, and writes the weights in this order.

use std::sync::LazyLock;

use crate::fitted::{REFINER, halves};
use crate::simd::hourglass::Hourglass;
use crate::simd::layer::Layer;

pub static NETWORKS: LazyLock<Networks> = LazyLock::new(|| {
    let numbers = &mut halves(REFINER);
    Networks {
        edges: Hourglass::read(numbers, 4 * INPUTS, [32, 48, POOLED], 4 * 4),
        taps: Hourglass::read(numbers, INPUTS, [16, 32, 32], 2),
        sharpness: Layer::read(numbers, POOLED, 1, 3),
        ponder: Layer::read(numbers, POOLED + 4, 64, 1),
        opine: Layer::read(numbers, 64, 3, 1),
    }
});

/// The planes that either hourglass takes.
pub const INPUTS: usize = 8;
/// The features at the bottom of the one for edges.
pub const POOLED: usize = 64;

pub struct Networks {
    /// From blocks of 2×2 pixels to their sharp gradient, how sure that is, and how far the data is to be trusted.
    pub edges: Hourglass,
    /// From a kernel and its least-squares step to the next kernel.
    pub taps: Hourglass,
    pub sharpness: Layer,
    pub ponder: Layer,
    pub opine: Layer,
}
