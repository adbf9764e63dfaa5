//! Predicting the best TV weight, and the error that will remain, without solving anything.
//!
//! Within a patch whose restored gradient has the RMS `g`, total variation acts much like the quadratic
//! penalty `(μ/2g)‖∇x‖²`, whose error has a closed form in the frequency domain. The scene's spectrum,
//! which that needs, is the observed one where the blur lets it through, and a fitted power law elsewhere.

use rayon::prelude::*;

use super::patches::PatchSpectra;
use super::sensor::Photons;
use crate::fitted::weights as fitted;
use crate::model::statistics::median;

/// The weights tried are `noise · exp(LOWEST + n · STEP)`.
const LOWEST: f32 = -6.0;
const STEP: f32 = 0.8;
const CANDIDATES: usize = 11;

/// In the units of the noise that it was made from.
#[derive(Clone, Copy, Debug)]
pub struct Prediction {
    pub tv_weight: f64,
    /// The RMS distance from the restored picture to the scene.
    pub error: f64,
    /// Whether a few patches were left out as damaged.
    pub local_damage: bool,
    /// The mean of the patches' amplitudes over their median.
    pub unevenness: f64,
    /// The typical noise over the least.
    pub noise_range: f64,
}

impl Prediction {
    pub fn new(spectra: &PatchSpectra, noise: f64, photons: Option<&Photons>) -> Self {
        let shape: Vec<f32> = spectra
            .roughness
            .iter()
            .map(|roughness| (roughness + fitted::SCENE_KNEE).powf(-fitted::SCENE_SLOPE))
            .collect();
        // Beyond the passband a hot pixel or a clipped highlight would pass for an enormously strong scene.
        let cutoff = fitted::PASSBAND * spectra.gain.iter().copied().fold(0.0, f32::max);
        let passband: Vec<f32> = spectra
            .gain
            .iter()
            .zip(&shape)
            .map(|(&gain, shape)| if gain >= cutoff { gain * shape } else { 0.0 })
            .collect();
        let patches = spectra.patches.par_chunks(spectra.channels).map(|channels| {
            // The patch's own noise over the typical one, and the weight that its data will have.
            let level = channels.iter().map(|patch| patch.level).sum::<f32>() / channels.len() as f32;
            let (variance, weight) = photons.map_or((1.0, 1.0), |photons| {
                (
                    (photons.curve.variance(level) / photons.variance)
                        .max(1.0 / crate::fitted::photon::MOST_WEIGHT),
                    photons.weight(level),
                )
            });
            // In units of that noise, and averaged over the channels, which share their edges.
            let scale = (noise * noise * channels.len() as f64).recip() as f32 / variance;
            let power: Vec<f32> = (0..shape.len())
                .map(|bin| (scale * channels.iter().map(|patch| patch.power[bin]).sum::<f32>()).min(1e12))
                .collect();
            let amplitude = fit_amplitude(&passband, &power);
            (
                is_damaged(spectra, &shape, &power, amplitude),
                (
                    (amplitude * variance).sqrt(),
                    squared_errors(spectra, &shape, &power, amplitude, (weight * variance.sqrt()).recip())
                        .map(|error| error * variance),
                ),
            )
        });
        // Damage stays local in the result, and must not set the weight for the whole picture.
        let patches: Vec<_> = patches.collect();
        let damaged = patches.iter().filter(|(damaged, _)| *damaged).count();
        let local_damage = (1..=patches.len() / 2).contains(&damaged);
        let sound = patches.into_iter().filter(|(damaged, _)| !(local_damage && *damaged));
        let (amplitudes, errors): (Vec<f32>, Vec<[f32; CANDIDATES]>) = sound.map(|(_, patch)| patch).unzip();
        let mean_error =
            |n: usize| errors.iter().map(|patch| f64::from(patch[n])).sum::<f64>() / errors.len() as f64;
        let (position, squared_error) = lowest_point(std::array::from_fn(mean_error));
        let predicted = (f64::from(LOWEST) + position * f64::from(STEP)).exp();

        let amplitude = amplitudes.iter().copied().map(f64::from).sum::<f64>() / amplitudes.len() as f64;
        let ratio = fitted::TV_FACTOR
            * predicted.powf(fitted::PREDICTION_POWER)
            * amplitude.powf(fitted::AMPLITUDE_POWER)
            * (spectra.channels as f64).powf(fitted::CHANNELS_POWER);
        Self {
            tv_weight: noise * ratio,
            error: noise * squared_error.sqrt(),
            local_damage,
            unevenness: amplitude / f64::from(median(amplitudes)),
            noise_range: photons.map_or(1.0, |photons| photons.weight(photons.curve.pedestal).sqrt().into()),
        }
    }

    /// The rule of thumb for a picture too small to have a spectrum.
    pub fn without_spectra(noise: f64, contrast: f64) -> Self {
        Self {
            tv_weight: noise * (noise / contrast).sqrt(),
            error: noise,
            local_damage: false,
            unevenness: 1.0,
            noise_range: 1.0,
        }
    }
}

/// The mean of a term over all frequencies, in eight interleaved sums so that it vectorises.
#[inline(always)]
fn mean_over<const N: usize>(columns: [&[f32]; N], term: impl Fn([f32; N]) -> f32) -> f32 {
    let len = columns[0].len();
    let chunks = columns.map(|column| &column.as_chunks::<8>().0[..len / 8]);
    let mut sums = [0.0; 8];
    for chunk in 0..len / 8 {
        for (lane, sum) in sums.iter_mut().enumerate() {
            *sum += term(chunks.map(|column| column[chunk][lane]));
        }
    }
    let rest: f32 = (len / 8 * 8..len).map(|bin| term(columns.map(|column| column[bin]))).sum();
    (sums.iter().sum::<f32>() + rest) / len as f32
}

/// The most likely factor on the blurred power law, by Fisher scoring.
fn fit_amplitude(blurred: &[f32], power: &[f32]) -> f32 {
    let mut amplitude: f32 = 1.0;
    for _ in 0..8 {
        let weight = |blurred: f32| blurred / (blurred + 1.0 / amplitude).powi(2);
        let excess = mean_over([blurred, power], |[blurred, power]| weight(blurred) * (power - 1.0));
        let expected = mean_over([blurred], |[blurred]| weight(blurred) * blurred);
        amplitude = (excess / expected.max(f32::MIN_POSITIVE)).clamp(1e-3, 1e12);
    }
    amplitude
}

/// Whether a patch has far more power than its scene and the noise allow where the blur passes nothing, as
/// a hot pixel, a clipped highlight or an added border gives it.
fn is_damaged(spectra: &PatchSpectra, shape: &[f32], power: &[f32], amplitude: f32) -> bool {
    let stopped = (0..power.len()).filter(|&bin| spectra.gain[bin] < fitted::DAMAGE_STOPBAND);
    stopped
        .map(|bin| power[bin] / (1.0 + amplitude * shape[bin] * spectra.gain[bin]) - fitted::DAMAGE_EXCESS)
        .sum::<f32>()
        > 0.0
}

/// One patch's mean squared error at each candidate weight, which acts on it as if `factor` times as large.
fn squared_errors(
    spectra: &PatchSpectra,
    shape: &[f32],
    power: &[f32],
    amplitude: f32,
    factor: f32,
) -> [f32; CANDIDATES] {
    let (gain, roughness) = (&spectra.gain[..], &spectra.roughness[..]);
    let expected_scene = |bin: usize| {
        let posterior_variance = 1.0 / (gain[bin] + 1.0 / (amplitude * shape[bin]));
        posterior_variance * (1.0 + posterior_variance * gain[bin] * power[bin])
    };
    let scene: Vec<f32> = (0..shape.len()).map(expected_scene).collect();
    let mut gradient = mean_over([&scene, roughness], |[scene, roughness]| scene * roughness).sqrt();
    std::array::from_fn(|candidate| {
        let weight = factor * (LOWEST + candidate as f32 * STEP).exp();
        // The restored gradient sets the penalty that shapes it, so iterate towards agreement.
        let mut stiffness = 0.0;
        for _ in 0..3 {
            stiffness = weight / gradient;
            let restored = |[gain, roughness, power]: [f32; 3]| {
                power * gain * roughness / (gain + stiffness * roughness).powi(2)
            };
            gradient = mean_over([gain, roughness, power], restored).sqrt() + 1e-4;
        }
        let last = weight / gradient;
        mean_over([gain, roughness, &scene], |[gain, roughness, scene]| {
            ((last * roughness).powi(2) * scene + gain) / (gain + stiffness * roughness).powi(2)
        })
    })
}

/// Where evenly spaced values are least, refined by a parabola, and the least of them.
fn lowest_point(values: [f64; CANDIDATES]) -> (f64, f64) {
    let best = (0..CANDIDATES).fold(0, |best, n| if values[n] < values[best] { n } else { best });
    let Some(&[before, here, after]) = values.get(best.wrapping_sub(1)..best + 2) else {
        return (best as f64, values[best]);
    };
    (best as f64 + 0.5 * (before - after) / (before - 2.0 * here + after), here)
}
