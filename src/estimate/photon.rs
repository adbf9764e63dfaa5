//! Noise that grows with the level, as that of counted photons does.

use serde::{Deserialize, Serialize};

use super::grey::plane::median;
use super::patches::{Patch, PatchSpectra};
use crate::fitted::photon as fitted;

/// The variance is `base + gain · (level − pedestal)` above the pedestal, which takes in a camera's offset.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct NoiseCurve {
    pub base: f32,
    pub gain: f32,
    pub pedestal: f32,
}

impl NoiseCurve {
    #[inline]
    pub fn variance(&self, level: f32) -> f32 {
        self.base + self.gain * (level - self.pedestal).max(0.0)
    }

    /// The one variance that stands for these levels best: the mean, weighted by itself.
    pub fn typical_variance(&self, levels: &[f32]) -> f64 {
        let variances = || levels.iter().map(|&level| f64::from(self.variance(level)));
        variances().map(|variance| variance * variance).sum::<f64>() / variances().sum::<f64>()
    }

    /// None unless the patches show such noise clearly. No variance is taken to be under `least`.
    pub fn fit(spectra: &PatchSpectra, least: f32) -> Option<Self> {
        let mut points = noise_by_level(spectra);
        points.iter_mut().for_each(|[_, variance]| *variance = variance.max(least));
        if points.len() < fitted::LEAST_PATCHES {
            return None;
        }
        points.sort_by(|a, b| a[0].total_cmp(&b[0]));
        let [pedestal, top] =
            [points.len() / 20, points.len() - 1 - points.len() / 50].map(|rank| points[rank][0]);
        if top <= pedestal {
            return None;
        }
        let deviation = |curve: &Self, points: &[[f32; 2]]| {
            points
                .iter()
                .map(|&[level, variance]| (variance / curve.variance(level)).ln().abs().min(fitted::STRAY))
                .sum::<f32>()
                / points.len() as f32
        };
        // The best curve whose variance at the top exceeds its base by this multiple of that.
        let with_growth = |growth: f32| {
            let shape = Self { base: 1.0, gain: growth / (top - pedestal), pedestal };
            let base =
                median(points.iter().map(|&[level, variance]| variance / shape.variance(level)).collect());
            Self { base, gain: base * shape.gain, pedestal }
        };
        let fits = (-4..56)
            .map(|step| with_growth((0.25 * step as f32).exp()))
            .map(|curve| (deviation(&curve, &points), curve));
        let (flat, (_, curve)) = (with_growth(0.0), fits.min_by(|a, b| a.0.total_cmp(&b.0))?);

        // In a field of stars only the few brightest patches tell the two apart.
        let brightest = &points[points.len() - (points.len() / 10).max(fitted::LEAST_PATCHES / 2)..];
        let is_clear = |points: &[[f32; 2]], improvement: f32| {
            deviation(&curve, points) < fitted::MOST_DEVIATION.min(improvement * deviation(&flat, points))
        };
        let grows = curve.variance(top) >= (1.0 + fitted::LEAST_GROWTH) * curve.base;
        (grows && (is_clear(&points, fitted::IMPROVEMENT) || is_clear(brightest, 0.5 * fitted::IMPROVEMENT)))
            .then_some(curve)
    }
}

/// The level and the noise's variance in each patch whose quietest frequencies are not mostly scene.
fn noise_by_level(spectra: &PatchSpectra) -> Vec<[f32; 2]> {
    let mut bins: Vec<usize> = (0..spectra.scene.len()).collect();
    bins.sort_by(|&a, &b| spectra.scene[a].total_cmp(&spectra.scene[b]));
    let (quiet, loud) = (&bins[..bins.len() / 4], &bins[bins.len() / 2..bins.len() * 9 / 10]);
    let mean =
        |values: &[f32], bins: &[usize]| bins.iter().map(|&bin| values[bin]).sum::<f32>() / bins.len() as f32;
    let [quiet_scene, loud_scene] = [quiet, loud].map(|bins| mean(&spectra.scene, bins));
    let leakage = quiet_scene / (loud_scene - quiet_scene).max(f32::MIN_POSITIVE);
    let point = |patch: &Patch| {
        // A bad row spoils the mean but not the median, which is ln 2 of it in noise.
        let power = median(quiet.iter().map(|&bin| patch.power[bin]).collect()) / std::f32::consts::LN_2;
        let scene = leakage * (mean(&patch.power, loud) - power).max(0.0);
        (scene <= fitted::MOST_LEAKAGE * power).then_some([patch.level, power - scene])
    };
    spectra.patches.iter().filter(|patch| !patch.is_saturated).filter_map(point).collect()
}
