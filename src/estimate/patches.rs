//! Power spectra of small patches spread over a picture, from which noise and weights are estimated.

use rayon::prelude::*;
use rustfft::num_complex::Complex64;

use super::damage::observation::{Observation, Part};
use super::levels::Levels;
use crate::model::colour::to_opponent;
use crate::model::fourier::{self, hann, transfer, transform};
use crate::model::geometry::{Region, Size};
use crate::model::psf::Psf;
use crate::model::statistics::mean;
use crate::model::tone::Tone;

/// Small enough to hold one kind of texture, and large enough to resolve a PSF's passband.
const SIDE: usize = 32;

/// More patches than this add time and no accuracy.
const MAX_PATCHES: usize = 400;
const BATCH: usize = 24;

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
        let window = window(patch);
        let mut parts: Vec<Part> =
            regions(size, patch).par_iter().map(|region| observation.part(region, tone)).collect();
        // What fills a large hole is smooth, and would pass for a lack of noise.
        let holes = |part: &Part| part.trust.iter().filter(|&&trust| trust == 0.0).count();
        let most_holes = parts.iter().map(holes).min().unwrap_or(0) + image.channels() * patch.area() / 32;
        parts.retain(|part| holes(part) <= most_holes);

        let is_extreme = |value: &&f32| [levels.lowest, levels.highest].contains(&f64::from(**value));
        let is_cut_off = |values: &[f32]| 50 * values.iter().filter(is_extreme).count() > patch.area();
        let measure = |(values, trust): (&[f32], &[f32]), spectrum: &[Complex64]| Patch {
            power: bins.iter().map(|&[x, y]| spectrum[y * patch.width + x].norm_sqr() as f32).collect(),
            level: values.iter().zip(&window).map(|(value, weight)| value * weight * weight).sum(),
            gradient_moments: gradient_moments(values, patch.width),
            clipped: is_cut_off(values),
            is_saturated: trust.iter().any(|&trust| trust < 0.0),
        };
        // Many share the planning of their transform.
        let measured = |planes: Vec<(&[f32], &[f32])>| -> Vec<Patch> {
            let batches = planes.par_chunks(BATCH).flat_map_iter(|planes| {
                let mut windowed = Vec::with_capacity(planes.len() * patch.area());
                for (values, _) in planes {
                    let mean = mean(values.iter().copied());
                    windowed.extend(
                        values
                            .iter()
                            .zip(&window)
                            .map(|(value, weight)| Complex64::from(f64::from((value - mean) * weight))),
                    );
                }
                let spectra = transform(windowed, patch);
                Vec::from_iter(
                    planes
                        .iter()
                        .zip(spectra.chunks_exact(patch.area()))
                        .map(|(own, spectrum)| measure(*own, spectrum)),
                )
            });
            batches.collect()
        };
        let channels = parts.iter().flat_map(|part| {
            part.values.chunks_exact(patch.area()).zip(part.trust.chunks_exact(patch.area()))
        });
        let mut opponent =
            Vec::from_iter(parts.iter().filter(|_| image.channels() > 1).map(|part| part.values.clone()));
        opponent.iter_mut().for_each(|values| to_opponent(values));
        let mut luminance = measured(
            opponent
                .iter()
                .zip(&parts)
                .map(|(values, part)| (&values[..patch.area()], &part.trust[..]))
                .collect(),
        );
        luminance.iter_mut().zip(&parts).for_each(|(own, part)| own.clipped = is_cut_off(&part.values));

        let fine = Size { width: OVERSAMPLING * patch.width, height: OVERSAMPLING * patch.height };
        let taps = psf.nonzero_taps().map(|tap| (tap.x, tap.y, tap.weight));
        let gain = Vec::from_iter(transfer(taps, fine).into_iter().map(|bin| bin.norm_sqr() as f32));
        let scene: Vec<f32> =
            gain.iter().zip(roughness(fine)).map(|(gain, roughness)| gain / (roughness + 0.01)).collect();
        let coarse = roughness(patch);
        Some(Self {
            channels: image.channels(),
            patches: measured(channels.collect()),
            luminance,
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

/// Of unit energy.
fn window(size: Size) -> Vec<f32> {
    let [across, down] = [size.width, size.height].map(hann);
    let norm = [&across, &down].map(|line| line.iter().map(|weight| weight * weight).sum::<f32>().sqrt());
    down.iter().flat_map(|y| across.iter().map(move |x| x * y / (norm[0] * norm[1]))).collect()
}

fn roughness(Size { width, height }: Size) -> Vec<f32> {
    let [across, down] =
        [width, height].map(|len| Vec::from_iter((0..len).map(|at| fourier::roughness(at, len) as f32)));
    down.iter().flat_map(|y| across.iter().map(move |x| x + y)).collect()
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
