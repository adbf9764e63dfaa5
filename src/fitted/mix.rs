//! Written by `training/fit`.
#![allow(clippy::approx_constant)]

use super::regression::Regression;

/// The features of a picture that is too small to show its own.
#[rustfmt::skip]
pub const USUAL: [f32; 10] = [-2.19, -3.917, 0.0, 1.177, 1.061, 0.084, 0.0, 0.0, 0.0, 0.0];

/// The logarithms of the TV and Hessian weights over the best pure TV weight.
#[rustfmt::skip]
pub const MIX: Regression<2> = Regression {
    ranges: &[[-4.658, 0.231], [-4.394, 0.0], [0.0, 1.0], [0.061, 2.146], [0.611, 3.277], [-0.137, 2.666], [0.0, 1.0], [0.0, 1.163], [0.0, 1.701], [0.0, 0.35]],
    hidden: &[
    ],
    outputs: [
        &[-1.314, -0.265, -0.039, 0.247, 0.72, -0.594, 0.303, -0.11, -0.033, -0.103, -0.299],
        &[-1.557, 0.235, -0.854, 0.643, 0.088, 0.318, -0.726, -0.759, -0.048, -0.171, 0.816],
    ],
};
