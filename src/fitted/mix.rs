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
        &[-1.169, -0.373, 0.014, 0.281, 0.704, -0.558, 0.29, -0.06, -0.09, -0.062, -0.196],
        &[-1.627, 0.315, -0.819, 0.564, 0.223, 0.19, -0.538, -0.8, -0.025, -0.236, 0.74],
    ],
};
