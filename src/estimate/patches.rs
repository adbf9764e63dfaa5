//! Power spectra of small patches spread over a picture, from which noise and weights are estimated.

use std::f64::consts::{PI, TAU};

use rayon::prelude::*;
use rustfft::num_complex::Complex32;
use rustfft::{Fft, FftPlanner};

use super::damage::observation::{Observation, Part};
use super::levels::Levels;
use crate::model::colour::to_opponent;
use crate::model::geometry::{Region, Size};
use crate::model::psf::Psf;
use crate::model::tone::Tone;

/// Small enough to hold one kind of texture, and large enough to resolve a PSF's passband.
const SIDE: usize = 32;

/// More patches than this add time and no accuracy.
const MAX_PATCHES: usize = 400;

/// The transfer function is sampled this much more finely than the patches' spectra.
const OVERSAMPLING: usize = 4;

/// Every vector here has one entry for each frequency of a half plane, zero frequency aside.
pub struct PatchSpectra {
    pub channels: usize,
    /// The channels of each patch in turn.
    pub patches: Vec<Patch>,
    /// That of each patch, if the picture is in colour.
    pub luminance: Vec<Patch>,
    /// The gain of `∇*∇`.
    pub roughness: Vec<f32>,
    /// The gain of `T*T`, as seen through the window.
    pub gain: Vec<f32>,
    /// The power that a typical scene keeps after the blur, up to a factor.
    pub scene: Vec<f32>,
}

pub struct Patch {
    /// Scaled so that white noise of variance `v` gives `v` on average.
    pub power: Vec<f32>,
    /// Whether part of it sits at the picture's darkest or brightest value, where noise is cut off.
    pub clipped: bool,
    /// Whether the sensor is known to have clipped any of it.
    pub is_saturated: bool,
    /// The mean, weighted as the power is.
    pub level: f32,
    /// The means of the gradient's squared length, and of the square of that.
    pub gradient_moments: [f64; 2],
}

impl PatchSpectra {
    /// None if the picture is too small to have a spectrum.
    pub fn of(observation: &Observation, tone: Tone, levels: &Levels, psf: &Psf) -> Option<Self> {
        let (image, size) = (observation.image, observation.image.size());
        let patch = Size { width: size.width.min(SIDE), height: size.height.min(SIDE) };
        if patch.area() < SIDE {
            return None;
        }
        let bins: Vec<[usize; 2]> = (0..patch.height)
            .flat_map(|y| (0..patch.width).map(move |x| [x, y]))
            .filter(|&[x, y]| 2 * x <= patch.width && x + y > 0)
            .collect();
        let (window, transform) = (hann_window(patch), Transform::new(patch));
        let mut parts: Vec<Part> =
            regions(size, patch).par_iter().map(|region| observation.part(region, tone)).collect();
        // What fills a large hole is smooth, and would pass for a lack of noise.
        let holes = |part: &Part| part.trust.iter().filter(|&&trust| trust == 0.0).count();
        let most_holes = parts.iter().map(holes).min().unwrap_or(0) + image.channels() * patch.area() / 32;
        parts.retain(|part| holes(part) <= most_holes);

        let is_extreme = |value: &&f32| [levels.lowest, levels.highest].contains(&f64::from(**value));
        let is_cut_off = |values: &[f32]| 50 * values.iter().filter(is_extreme).count() > patch.area();
        let measure = |values: &[f32], trust: &[f32]| {
            let mean = values.iter().map(|&value| f64::from(value)).sum::<f64>() / values.len() as f64;
            let power = transform.power(
                values.iter().zip(&window).map(|(value, weight)| (value - mean as f32) * weight).collect(),
            );
            Patch {
                power: bins.iter().map(|&[x, y]| power[y * patch.width + x]).collect(),
                level: values.iter().zip(&window).map(|(value, weight)| value * weight * weight).sum(),
                gradient_moments: gradient_moments(values, patch.width),
                clipped: is_cut_off(values),
                is_saturated: trust.iter().any(|&trust| trust < 0.0),
            }
        };
        let patches = parts.par_iter().flat_map_iter(|part| {
            part.values
                .chunks_exact(patch.area())
                .zip(part.trust.chunks_exact(patch.area()))
                .map(|(values, trust)| measure(values, trust))
        });
        let luminance = parts.par_iter().filter(|_| image.channels() > 1).map(|part| {
            let (mut values, area) = (part.values.clone(), patch.area());
            let clipped = is_cut_off(&values);
            to_opponent(&mut values);
            Patch { clipped, ..measure(&values[..area], &part.trust) }
        });

        let fine = Size { width: OVERSAMPLING * patch.width, height: OVERSAMPLING * patch.height };
        let mut wrapped = vec![0.0; fine.area()];
        psf.nonzero_taps().for_each(|tap| {
            wrapped[tap.y % fine.height * fine.width + tap.x % fine.width] += tap.weight as f32
        });
        let gain = Transform::new(fine).power(wrapped);
        let scene: Vec<f32> =
            gain.iter().zip(roughness(fine)).map(|(gain, roughness)| gain / (roughness + 0.01)).collect();
        let coarse = roughness(patch);
        Some(Self {
            channels: image.channels(),
            patches: patches.collect(),
            luminance: luminance.collect(),
            roughness: bins.iter().map(|&[x, y]| coarse[y * patch.width + x]).collect(),
            gain: through_window(&gain, fine, &bins),
            scene: through_window(&scene, fine, &bins),
        })
    }
}

/// The differences are between blocks of 2×2 pixels, which leaves out most of the noise.
fn gradient_moments(values: &[f32], width: usize) -> [f64; 2] {
    let block = |at: usize| {
        f64::from(values[at] + values[at + 1] + values[at + width] + values[at + width + 1]) / 4.0
    };
    let rows = (0..(values.len() / width).saturating_sub(3)).step_by(2);
    let corners = rows.flat_map(|y| (0..width.saturating_sub(3)).step_by(2).map(move |x| y * width + x));
    let squares: Vec<f64> = corners
        .map(|at| (block(at + 2) - block(at)).powi(2) + (block(at + 2 * width) - block(at)).powi(2))
        .collect();
    [1, 2].map(|power| {
        squares.iter().map(|square| square.powi(power)).sum::<f64>() / squares.len().max(1) as f64
    })
}

/// Patches on an even grid, which overlap by half at most.
fn regions(size: Size, patch: Size) -> Vec<Region> {
    let spacing = (size.area() as f64 / MAX_PATCHES as f64).sqrt().max(SIDE as f64 / 2.0);
    let starts = |len: usize, side: usize| {
        let count = (((len - side) as f64 / spacing) as usize + 1).min(MAX_PATCHES);
        (0..count)
            .map(move |n| (len - side) * (2 * n + 1) / (2 * count))
            .map(move |start| start..start + side)
    };
    starts(size.height, patch.height)
        .flat_map(|y| starts(size.width, patch.width).map(move |x| Region { x, y: y.clone() }))
        .collect()
}

/// A Hann window of unit energy.
fn hann_window(size: Size) -> Vec<f32> {
    let bell = |len: usize| {
        (0..len).map(move |n| (PI * (n as f64 + 0.5) / len as f64).sin().powi(2)).collect::<Vec<f64>>()
    };
    let (across, down) = (bell(size.width), bell(size.height));
    let window: Vec<f64> = down.iter().flat_map(|y| across.iter().map(move |x| x * y)).collect();
    let norm = window.iter().map(|weight| weight * weight).sum::<f64>().sqrt();
    window.iter().map(|weight| (weight / norm) as f32).collect()
}

fn roughness(size: Size) -> Vec<f32> {
    let along = |len: usize| {
        (0..len).map(|n| (2.0 - 2.0 * (TAU * n as f64 / len as f64).cos()) as f32).collect::<Vec<f32>>()
    };
    let across = along(size.width);
    along(size.height).into_iter().flat_map(|y| across.iter().map(move |x| x + y)).collect()
}

/// A finely sampled spectrum as a patch shows it. The Hann window spreads a frequency by about 0.6 bins.
fn through_window(spectrum: &[f32], fine: Size, bins: &[[usize; 2]]) -> Vec<f32> {
    const REACH: usize = 2 * OVERSAMPLING;
    let bell: [f32; 2 * REACH + 1] = std::array::from_fn(|n| {
        (-0.5 * ((n as f32 - REACH as f32) / (0.6 * OVERSAMPLING as f32)).powi(2)).exp()
    });
    let around = |bin: usize, len: usize| {
        (0..=2 * REACH).map(move |n| (OVERSAMPLING * bin + REACH * (len - 1) + n) % len).zip(bell)
    };
    let total = bell.iter().sum::<f32>().powi(2);
    let smoothed = |&[x, y]: &[usize; 2]| {
        let columns: Vec<(usize, f32)> = around(x, fine.width).collect();
        let row =
            |y: usize| columns.iter().map(|(x, weight)| weight * spectrum[y * fine.width + x]).sum::<f32>();
        around(y, fine.height).map(|(y, weight)| weight * row(y)).sum::<f32>() / total
    };
    bins.iter().map(smoothed).collect()
}

/// A two-dimensional FFT of one size.
struct Transform {
    size: Size,
    across: std::sync::Arc<dyn Fft<f32>>,
    down: std::sync::Arc<dyn Fft<f32>>,
}

impl Transform {
    fn new(size: Size) -> Self {
        let mut planner = FftPlanner::new();
        Self {
            size,
            across: planner.plan_fft_forward(size.width),
            down: planner.plan_fft_forward(size.height),
        }
    }

    fn power(&self, plane: Vec<f32>) -> Vec<f32> {
        let mut rows: Vec<Complex32> = plane.into_iter().map(Complex32::from).collect();
        self.across.process(&mut rows);
        let mut columns = transposed(&rows, self.size.width, |bin| bin);
        self.down.process(&mut columns);
        transposed(&columns, self.size.height, |bin| bin.norm_sqr())
    }
}

fn transposed<T>(plane: &[Complex32], width: usize, convert: impl Fn(Complex32) -> T) -> Vec<T> {
    let mut out = Vec::with_capacity(plane.len());
    (0..width).for_each(|x| out.extend(plane.chunks_exact(width).map(|row| convert(row[x]))));
    out
}
