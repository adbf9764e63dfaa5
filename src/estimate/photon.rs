//! Noise that grows with the level, as that of counted photons does.

use serde::{Deserialize, Serialize};

use super::levels::Levels;
use super::noise::rounding;
use super::patches::{Patch, PatchSpectra};
use crate::fitted::photon as fitted;
use crate::image::Image;
use crate::model::geometry::scattered;
use crate::model::statistics::median;
use crate::model::tone::{Curve, Tone};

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

    /// The level at which there would be no noise.
    pub fn zero(&self) -> f32 {
        self.pedestal - self.base / self.gain
    }

    /// The photons in a typical bright pixel, and in the mean one.
    pub fn photons(&self, levels: &[f32]) -> [f64; 2] {
        let mean =
            levels.iter().map(|&level| f64::from(self.variance(level))).sum::<f64>() / levels.len() as f64;
        [self.typical_variance(levels), mean].map(|variance| variance / f64::from(self.gain).powi(2))
    }

    /// None unless the picture shows such noise clearly.
    pub fn of(image: &Image, tone: Tone, levels: &Levels, spectra: &PatchSpectra) -> Option<Self> {
        let points = noise_by_level(spectra);
        let counted = (tone.curve == Curve::None)
            .then(|| Self::of_whole_counts(image, tone, levels, &points))
            .flatten();
        counted.or_else(|| Self::fit(points, rounding(levels).powi(2) as f32))
    }

    /// A counting detector gives one step for each photon, so that the variance is the level. Dim pixels show that even
    /// where all levels are alike, or where most are black. Any bright patches must agree.
    fn of_whole_counts(image: &Image, tone: Tone, levels: &Levels, points: &[[f32; 2]]) -> Option<Self> {
        let (step, samples, width) = (levels.least_step() as f32, image.samples(), image.width());
        let (dim, places) = (fitted::DIM_STEPS * step, samples.len().checked_sub(2 * width + 3)? + 1);
        if levels.lowest < 0.0 || !step.is_finite() || levels.picks[levels.picks.len() / 20] >= dim {
            return None;
        }
        let [mut light, mut power, mut squares] = [0.0; 3];
        for corner in (0..fitted::DIM_PICKS.min(places)).map(|n| scattered(n, places)) {
            let window =
                [0, 1, 2].map(|y| [0, 1, 2].map(|x| tone.to_working(samples[corner + y * width + x])));
            if window.as_flattened().iter().all(|&value| value < dim) {
                let bend = |[before, here, after]: [f32; 3]| before - 2.0 * here + after;
                // With the squares of the bend's weights, a lone photon adds as much to both sums.
                let mean = |[before, here, after]: [f32; 3]| (before + 4.0 * here + after) / 6.0;
                light += f64::from(mean(window.map(mean)) / step);
                let own = f64::from(bend(window.map(bend)) / (6.0 * step)).powi(2);
                (power, squares) = (power + own, squares + own * own);
            }
        }
        let bright = points.iter().filter(|[level, _]| *level > 0.25 * dim);
        let misfit = median(bright.map(|[level, variance]| (variance / (step * level)).ln().abs()).collect());
        // A few bright spots may hold all the light, and leave the power uncertain by this share.
        let error = squares.sqrt() / power;
        let is_counted = light > fitted::LEAST_COUNTS
            && (power / light).ln().abs() < fitted::COUNT_DEVIATION.hypot(fitted::COUNT_SIGMAS * error);
        (is_counted && misfit < fitted::MOST_DEVIATION).then_some(Self {
            base: 1e-3 * step * step,
            gain: step,
            pedestal: 1e-3 * step,
        })
    }

    /// No variance is taken to be under `least`.
    fn fit(mut points: Vec<[f32; 2]>, least: f32) -> Option<Self> {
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
