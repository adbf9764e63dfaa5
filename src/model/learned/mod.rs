//! Three learned steps that refine a short solve, the *pilot*. `training/step_network.py` is their twin.
//!
//! They work on luminance and colour differences, on the part of the [grid](super::periodic) that the blur reads. The
//! pilot `z₀` is first held against the data, once, which gives `r`: what is [left to explain](unexplained). Then each
//! step, with weights of its own, does this to the picture `z`:
//!
//! ```text
//! d = T*(r − T(z − z₀)) / (|T|² + P)          a damped step towards the data
//! a = analyse(z − its mean over 6×6, d)       on blocks of 2×2 pixels
//! h += mix(ln(1 + |a|·scale·precision)) + bias + situation
//! q = down(h);  q += second(first(q));  h += up(q);  h += blend(h)
//! z += rebuild(a · sigmoid(gate(h) + shift))
//! ```
//!
//! The layers from `down` to `gate` take only what is positive in their input, and all take zeros beyond the edge.
//! `h` starts at zero. The gates only weigh responses to the picture and to its misfit, so a flat picture stays flat.

pub mod guidance;
pub mod tuning;
pub mod weights;

use rayon::prelude::*;

use self::guidance::Guidance;
use super::blur::Blur;
use super::fit;
use super::geometry::Size;
use super::periodic::Grid;
use super::problem::Problem;

pub const STEPS: usize = 3;
/// The channels of `a` and of `h`, for each block, and those of `q`, for each 2×2 blocks.
pub const RESPONSES: usize = 64;
pub const STATE: usize = 32;
pub const DEEP: usize = 48;

/// The pixels that the steps work on, from the grid's top left corner.
pub fn extent(blur: &Blur) -> Size {
    let Size { width, height } = blur.padded();
    Size { width: width.next_multiple_of(4), height: height.next_multiple_of(4) }
}

/// As much of `b − Tz` as the fit believes. It is less where the weight is low, or that noise would spread.
#[inline(always)]
pub fn unexplained(residual: f32, weight: f32, threshold: f32) -> f32 {
    -fit::slope(residual, weight, threshold) / weight.abs().max(weight.abs().sqrt()).max(f32::MIN_POSITIVE)
}

/// How good the data is in one block.
#[repr(C)]
#[derive(Clone, Copy, Debug, bytemuck::Pod, bytemuck::Zeroable)]
pub struct Ground {
    /// The usual noise over the block's own.
    pub precision: f32,
    /// The logarithm of that, and the share of the samples that are missing or clipped.
    pub situation: [f32; 2],
}

/// For each block of the [`extent`].
pub fn ground(problem: &Problem, guidance: &Guidance) -> Vec<Ground> {
    let (size, seen, channels) = (extent(&problem.blur), Grid::new(&problem.blur).seen, problem.channels());
    let (mut blocks, ones) = (vec![bytemuck::Zeroable::zeroed(); size.area() / 4], vec![1.0; seen.x.len()]);
    blocks.par_chunks_mut(size.width / 2).enumerate().with_min_len(16).for_each(|(row, blocks)| {
        // Sums of how each sample differs from one that was not seen.
        let [mut precisions, mut sound] = [(); 2].map(|()| vec![0.0; size.width]);
        for y in (2 * row..2 * row + 2).filter(|y| seen.y.contains(y)) {
            for channel in 0..channels {
                let start = (channel * seen.y.len() + y - seen.y.start) * seen.x.len();
                let weights = problem.weighting.as_ref().map_or(&ones[..], |fit| &fit.weights[start..]);
                let sums = precisions[seen.x.clone()].iter_mut().zip(&mut sound[seen.x.clone()]);
                for ((precision, sound), &weight) in sums.zip(weights) {
                    let own = if guidance.is_relit { weight.abs() } else { weight.abs().sqrt() };
                    *precision += if weight == 0.0 { 0.0 } else { own - 1.0 };
                    *sound += f32::from(weight > 0.0);
                }
            }
        }
        let mean = |sums: &[f32], x: usize| (sums[2 * x] + sums[2 * x + 1]) / (4 * channels) as f32;
        for (x, block) in blocks.iter_mut().enumerate() {
            let precision = 1.01 + mean(&precisions, x);
            *block = Ground { precision, situation: [precision.ln(), 1.0 - mean(&sound, x)] };
        }
    });
    blocks
}
