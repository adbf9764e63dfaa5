//! The least-squares problem for the kernel that takes some edges to the picture's gradient.

use std::array::from_fn;

use crate::estimate::grey::frame::{Frame, Gradient, squares};
use crate::simd::fft::whole::Spectrum;
use crate::simd::lanes::{combined, sum};

/// Its normal equations, around the kernel so far.
pub struct Normal {
    /// The downhill direction.
    pub pull: Spectrum,
    /// The curvature at each frequency, as if the weights were even.
    pub power: Vec<f32>,
    /// The mean squared misfit.
    pub unexplained: f32,
}

impl Normal {
    /// The edges count in units of the contrast, and each pixel's misfit by its trust.
    pub fn new(
        frame: &mut Frame,
        transfer: &Spectrum,
        edges: Gradient,
        contrast: &[f32],
        trust: &[f32],
    ) -> Self {
        let misfit: Gradient = from_fn(|axis| {
            let blurred = frame.fft.forward(&edges[axis]).times(transfer);
            combined([&frame.fft.inverse(blurred), &frame.slopes[axis], trust], |[blurred, seen, trust]| {
                trust * (seen - blurred)
            })
        });
        let sources =
            edges.map(|part| frame.fft.forward(&combined([&part, contrast], |[slope, usual]| slope / usual)));
        let [along_x, along_y] =
            from_fn(|axis| frame.fft.forward(&misfit[axis]).times_conjugate(&sources[axis]));
        Self {
            pull: along_x.plus(&along_y),
            power: combined([&sources[0].power(), &sources[1].power()], |[x, y]| x + y),
            unexplained: sum(&squares(&misfit)) / frame.count,
        }
    }
}
