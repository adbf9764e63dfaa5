//! One round: the scene's sharp edges from a kernel, and a better kernel from those. It is `training/rounds.py`.

use std::array::from_fn;

use super::network::{INPUTS, NETWORKS, POOLED};
use super::pilot::Pilots;
use super::step::Normal;
use crate::estimate::grey::frame::{Frame, Gradient, bell};
use crate::estimate::grey::kernel::Kernel;
use crate::estimate::grey::plane::Plane;
use crate::fitted::blind::trained as fitted;
use crate::model::geometry::Size;
use crate::simd::convolution::{Features, Finish, Spares};
use crate::simd::fft::whole::Spectrum;
use crate::simd::lanes::combined;
use crate::simd::lanes::widely;

pub struct Round {
    pub kernel: Kernel,
    /// Of the kernel that went in: its gain and its shortfall from the true one, in units of 4 dB, and the log odds
    /// that the view is in the light in which the blur happened.
    pub opinion: [f32; 3],
    /// The logarithms of that kernel's concentration, of its step, of what it leaves unexplained, and of the damping.
    pub sizes: [f32; 4],
    /// For each block of 8×8 pixels of the frame, the log odds that it is sharp as it is.
    pub sharpness: Plane,
}

struct Edges {
    gradient: Gradient,
    /// The weight on each pixel's misfit.
    trust: Vec<f32>,
    features: Features,
}

/// The kernel's reach is one less than a multiple of 4. The frame and its [contrast](super::pilot::contrast) are for its size.
pub fn round(
    frame: &mut Frame,
    contrast: &[f32],
    kernel: &Kernel,
    is_print: bool,
    spares: &mut Spares,
) -> Round {
    let start = kernel.transfer(&mut frame.fft);
    let pilots = Pilots::new(frame, contrast, &start, is_print);
    let Edges { gradient, trust, features } = edges(frame, contrast, pilots, spares);

    // A Gauss–Newton step on the weighted misfit, with the edges' smoothed power for its curvature.
    let Normal { pull, power, unexplained } = Normal::new(frame, &start, gradient, contrast, &trust);
    let (energy, inverse) = curvature(frame, &power, kernel.side() + 1);

    let (mut next, mut first_step) = (kernel.clone(), 0.0);
    for index in 0..fitted::KERNEL_STEPS {
        let mut left = pull.clone();
        if index > 0 {
            let undone = Kernel::from_fn(next.reach(), |x, y| kernel.at(x, y) - next.at(x, y));
            left = left.plus(&undone.transfer(&mut frame.fft).filtered(power.iter().copied()));
        }
        let [step, slope] = [
            left.clone().filtered(inverse.iter().copied()),
            left.filtered(std::iter::repeat(energy.recip())),
        ]
        .map(|spectrum| {
            Kernel::around_origin(&frame.fft.inverse(spectrum), frame.fft.size(), next.reach() + 1)
        });
        if index == 0 {
            first_step = next.area() / step.area();
        }
        next = cleaned(&next, [&step, &slope], (unexplained / energy + 1e-12).sqrt(), index, spares);
    }

    let sizes =
        [kernel.area().recip(), first_step, unexplained, frame.damping].map(|size| (size + 1e-4).ln());
    let odds = NETWORKS.sharpness.apply(&features, Finish::Linear, spares);
    Round {
        kernel: next,
        opinion: opinion(&features, sizes),
        sizes,
        sharpness: Plane { size: odds.size, values: odds.pixels().map(|odds| odds[0] - 3.0).collect() },
    }
}

#[inline(always)]
fn softened(value: f32) -> f32 {
    value / (1.0 + value * value / 16.0).sqrt()
}

/// By squaring a series, which vectorises where `exp` does not.
#[inline(always)]
pub fn sigmoid(odds: f32) -> f32 {
    let small = -odds.clamp(-16.0, 16.0) / 64.0;
    let root = 1.0 + small * (1.0 + small * (0.5 + small * (1.0 / 6.0 + small / 24.0)));
    (1.0 + root.powi(64)).recip()
}

fn edges(
    frame: &Frame,
    contrast: &[f32],
    Pilots { linear, sparse, unit }: Pilots,
    spares: &mut Spares,
) -> Edges {
    let Size { width, height } = frame.fft.size();
    let seen = [(&frame.slopes, contrast), (&linear, &unit), (&sparse, &unit)];
    let planes: [Vec<f32>; INPUTS] = from_fn(|plane| match (seen.get(plane / 2), plane % 2) {
        (Some((slopes, usual)), axis) => {
            combined([&slopes[axis], usual], |[slope, usual]| softened(slope / usual))
        }
        (None, 0) => combined([&frame.is_known, &frame.is_clipped], |[known, clipped]| 1.0 - known - clipped),
        (None, _) => combined([contrast], |[usual]| (2.0 * frame.noise / usual).min(2.0)),
    });
    let mut input = spares.take(Size { width: width / 2, height: height / 2 }, 4 * INPUTS);
    for y in 0..height {
        let (blocks, rows) = (
            input.row_mut(y / 2).as_chunks_mut().0,
            planes.each_ref().map(|plane| &plane[y * width..][..width]),
        );
        (0..width).for_each(|x| blocks[x / 2 * 4 + y % 2 * 2 + x % 2] = rows.map(|row| row[x]));
    }
    let [output, features] = NETWORKS.edges.run(input, spares);
    let [change_x, change_y, gate, trust]: [Vec<f32>; 4] = from_fn(|channel| {
        let mut plane = Vec::with_capacity(width * height);
        for y in 0..height {
            let blocks: &[[f32; 4]] = output.row(y / 2).as_chunks().0;
            widely(|| plane.extend((0..width).map(|x| blocks[x / 2 * 4 + y % 2 * 2 + x % 2][channel])));
        }
        plane
    });
    spares.keep(output);
    let gate = combined([&gate], |[odds]| sigmoid(odds));
    Edges {
        gradient: [(&sparse[0], change_x), (&sparse[1], change_y)].map(|(slopes, change)| {
            combined([slopes, &change, &gate, &unit], |[slope, change, gate, unit]| {
                gate * (slope + 2.0 * change * unit)
            })
        }),
        trust: combined([&trust, &frame.is_sound, contrast], |[odds, mark, usual]| {
            2.0 * sigmoid(odds) * mark / usual
        }),
        features,
    }
}

/// The edges' energy, and the inverse of their power, smoothed as far as a kernel of this side cannot resolve it.
fn curvature(frame: &mut Frame, power: &[f32], side: usize) -> (f32, Vec<f32>) {
    let (Size { width, height }, mut lags) =
        (frame.fft.size(), frame.fft.inverse(Spectrum::real(power.to_vec())));
    let energy = lags[0] + 1e-3;
    let window =
        |len: usize| (0..len).map(move |at| bell((4.0 * at.min(len - at) as f32 / side as f32).powi(2)));
    let across: Vec<f32> = window(width).collect();
    for (row, down) in lags.chunks_exact_mut(width).zip(window(height)) {
        row.iter_mut().zip(&across).for_each(|(lag, across)| *lag *= across * down);
    }
    (
        energy,
        combined([frame.fft.forward(&lags).parts()[0]], |[power]| (power + fitted::RIDGE * energy).recip()),
    )
}

/// The kernel after a step, as the network expects it to be from the shapes that blurs have.
fn cleaned(
    kernel: &Kernel,
    [step, slope]: [&Kernel; 2],
    spread: f32,
    index: usize,
    spares: &mut Spares,
) -> Kernel {
    let (area, side, half) = (kernel.area(), kernel.side() + 1, kernel.reach() as isize + 1);
    let notes = [1.0 - 0.3 * area.ln(), 1.0 + 0.5 * (spread * area + 0.01).ln(), index as f32 - 0.5];
    let mut input = spares.take(Size { width: side, height: side }, INPUTS);
    for (row, y) in (0..side).zip(-half..) {
        for (pixel, x) in input.row_mut(row).chunks_exact_mut(INPUTS).zip(-half..) {
            let [tap, step, slope] = [kernel, step, slope].map(|plane| area * plane.at(x, y));
            pixel[..4].copy_from_slice(&[tap, tap + step, step, slope].map(softened));
            pixel[4] = (tap + 1e-3).sqrt();
            pixel[5..].copy_from_slice(&notes);
        }
    }
    let [output, _] = NETWORKS.taps.run(input, spares);
    let tap = |x: isize, y: isize| {
        let own = &output.row((y + half) as usize)[(x + half) as usize * output.channels..];
        (area * (kernel.at(x, y) + step.at(x, y)) + own[0]).max(0.0) * sigmoid(4.0 * own[1] + 1.0)
    };
    Kernel::from_fn(kernel.reach(), tap).normalised()
}

fn opinion(features: &Features, sizes: [f32; 4]) -> [f32; 3] {
    let (spares, share) = (&mut Spares::default(), (features.size.area() as f32).recip());
    let mut summary = spares.take(Size { width: 1, height: 1 }, POOLED + sizes.len());
    let (means, rest) = summary.row_mut(0).split_at_mut(POOLED);
    features
        .pixels()
        .for_each(|pixel| means.iter_mut().zip(pixel).for_each(|(mean, value)| *mean += share * value));
    rest.copy_from_slice(&sizes.map(|size| 0.4 * size + 1.0));
    let thoughts = NETWORKS.ponder.apply(&summary, Finish::Rectified, spares);
    let opinion = NETWORKS.opine.apply(&thoughts, Finish::Linear, spares);
    from_fn(|index| opinion.row(0)[index])
}
