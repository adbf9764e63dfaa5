//! The default prior's three weights, from the best pure TV weight and a few features of the scene.

use super::patches::{Patch, PatchSpectra};
use super::weights::Prediction;
use crate::fitted::{mix, scene as fitted};
use crate::model::colour::Chroma;
use crate::model::psf::Psf;

/// Mostly logarithms.
pub type Features = [f32; mix::USUAL.len()];

#[derive(Clone, Copy, Debug)]
pub struct Mix {
    /// What the other two are multiples of.
    pub pure_tv_weight: f64,
    pub tv_weight: f64,
    pub hessian_weight: f64,
    pub chroma: Chroma,
    pub features: Features,
}

impl Mix {
    pub fn new(spectra: Option<&PatchSpectra>, prediction: &Prediction, noise: f64, psf: &Psf) -> Self {
        let scene =
            spectra.map(|spectra| (spectra, scene_power(&spectra.patches, spectra.gain.len(), noise)));
        let chroma = scene
            .as_ref()
            .filter(|(spectra, _)| spectra.channels > 1)
            .map_or(Chroma::PLAIN, |(spectra, power)| chroma(spectra, power, noise));
        let features = scene.map_or(mix::USUAL, |(spectra, power)| {
            [
                (prediction.tv_weight / noise).ln(),
                psf.concentration().ln(),
                f64::from(psf.size().area() == 1),
                slope(spectra, &power, noise),
                sparsity(spectra, noise),
                prediction.unevenness.ln(),
                f64::from(spectra.channels > 1),
                chroma.0.ln(),
                prediction.noise_range.ln(),
                (bend(spectra, &power, noise) - fitted::USUAL_BEND).clamp(0.0, fitted::MOST_BEND),
            ]
            .map(|feature| feature as f32)
        });
        let [tv_weight, hessian_weight] =
            mix::MIX.predict(&features).map(|share| f64::from(share.exp()) * prediction.tv_weight);
        Self { pure_tv_weight: prediction.tv_weight, tv_weight, hessian_weight, chroma, features }
    }

    /// Each weight times its factor.
    pub fn times(self, [on_tv, on_hessian]: [f64; 2]) -> Self {
        Self { tv_weight: on_tv * self.tv_weight, hessian_weight: on_hessian * self.hessian_weight, ..self }
    }

    pub fn strength(&self) -> f64 {
        self.tv_weight + self.hessian_weight
    }

    /// Both weights raised in proportion, if their sum is under this.
    pub fn at_least(self, strength: f64) -> Self {
        self.times([(strength / self.strength()).max(1.0); 2])
    }
}

/// The patches' mean power at each frequency, less the noise's.
fn scene_power(patches: &[Patch], bins: usize, noise: f64) -> Vec<f64> {
    let (count, mut sums) = (patches.len() as f64, vec![-noise * noise; bins]);
    patches.iter().for_each(|patch| {
        sums.iter_mut().zip(&patch.power).for_each(|(sum, &power)| *sum += f64::from(power) / count)
    });
    sums
}

/// Colour differences are smoothed more the less detail they have against luminance. Fluorescence channels
/// have as much, and stay apart.
fn chroma(spectra: &PatchSpectra, power: &[f64], noise: f64) -> Chroma {
    let bins = spectra.gain.len();
    let [each, luminance] = [power, &scene_power(&spectra.luminance, bins, noise)].map(|power| {
        let passed = (0..bins).filter(|&bin| spectra.gain[bin] > fitted::PASSBAND);
        passed.map(|bin| power[bin] * f64::from(spectra.roughness[bin])).sum::<f64>().max(0.0)
    });
    let colour = (0.5 * (3.0 * each - luminance)).max(f64::MIN_POSITIVE);
    let factor = fitted::CHROMA_FACTOR * (luminance / colour).powf(fitted::CHROMA_POWER);
    if factor > fitted::LEAST_CHROMA { Chroma(factor.min(fitted::MOST_CHROMA)) } else { Chroma::PLAIN }
}

/// The logarithm of the scene's power against that of the gain of `∇*∇`, where it shows above the noise.
struct Falloff {
    /// The first logarithm less its mean, the second, and a weight. The weights add up to 1.
    points: Vec<[f64; 3]>,
    variance: f64,
}

impl Falloff {
    /// None if it shows at only the lowest frequencies.
    fn of(spectra: &PatchSpectra, power: &[f64], band: fitted::Band, noise: f64) -> Option<Self> {
        let shown = (0..power.len()).filter(|&bin| {
            power[bin] > band.least_power * noise * noise && spectra.gain[bin] > band.least_gain
        });
        let point = |bin: usize| {
            let [roughness, gain] = [spectra.roughness[bin], spectra.gain[bin]].map(f64::from);
            // Each octave counts alike.
            [roughness.ln(), (power[bin] / gain).ln(), roughness.recip()]
        };
        let mut falloff = Self { points: shown.map(point).collect(), variance: 0.0 };
        let (total, sum) = (falloff.mean(|_, _| 1.0), falloff.mean(|x, _| x));
        for [x, _, weight] in &mut falloff.points {
            (*x, *weight) = (*x - sum / total, *weight / total);
        }
        falloff.variance = falloff.mean(|x, _| x * x);
        (falloff.variance > 0.05).then_some(falloff)
    }

    fn mean(&self, term: impl Fn(f64, f64) -> f64) -> f64 {
        self.points.iter().map(|&[x, y, weight]| weight * term(x, y)).sum()
    }
}

/// How fast the scene's power falls. One that shows at only the lowest frequencies is smooth.
fn slope(spectra: &PatchSpectra, power: &[f64], noise: f64) -> f64 {
    Falloff::of(spectra, power, fitted::SLOPE_BAND, noise)
        .map_or(3.0, |falloff| -falloff.mean(|x, y| x * y) / falloff.variance)
}

/// How far it falls ever faster, as it does in a scene with no sharp edges.
fn bend(spectra: &PatchSpectra, power: &[f64], noise: f64) -> f64 {
    Falloff::of(spectra, power, fitted::BEND_BAND, noise).map_or(0.0, |falloff| {
        let skew = falloff.mean(|x, _| x.powi(3)) / falloff.variance;
        // The part of x² that no line explains.
        let curve = |x: f64| x * x - skew * x - falloff.variance;
        -falloff.mean(|x, y| curve(x) * y) / (falloff.mean(|x, _| curve(x).powi(2)) + 1e-3)
    })
}

/// How far the patches' gradients gather in a few edges or points.
fn sparsity(spectra: &PatchSpectra, noise: f64) -> f64 {
    let (mut sum, mut total) = (0.0, f64::MIN_POSITIVE);
    for [second, fourth] in
        spectra.patches.iter().map(|patch| patch.gradient_moments).filter(|[second, _]| *second > 0.0)
    {
        let weight = (second / (noise * noise)).ln_1p().powi(2);
        (sum, total) = (sum + weight * (fourth / (second * second)).ln(), total + weight);
    }
    sum / total
}
