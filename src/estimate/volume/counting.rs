//! Between working values and counts whose variance is in proportion to them.

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::estimate::damage::observation::Part;
use crate::estimate::grey::plane::Plane;
use crate::estimate::levels::Levels;
use crate::estimate::photon::NoiseCurve;
use crate::fitted::counted as fitted;
use crate::model::geometry::Size;
use crate::model::volume::problem::Sheet;
use crate::model::volume::terms::UNSEEN;

/// The gain is not needed, as it would scale the fit and the prior alike.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Counting {
    /// The value at which there would be no noise.
    zero: f32,
    /// How far above that a typical bright value is. It has a count of 1.
    pub level: f32,
}

impl Counting {
    /// From some planes of this size, with the noise's typical variance, and whether that grows with the level. Noise
    /// that does not is that of counts on a large offset.
    pub fn of(parts: &[Part], size: Size, levels: &Levels, known: Option<NoiseCurve>) -> (Self, f64, bool) {
        let means: Vec<Vec<f32>> = parts.par_iter().map(|part| means(part.values.clone(), size)).collect();
        let (lowest, [base, gain]) = (levels.lowest, noise_line(parts, &means, size, levels.lowest));
        let even = f64::from(fitted::EVEN_OFFSET) * levels.contrast;
        let offset = if gain * even > base { base / gain } else { even };
        let zero = known.map_or(lowest - offset, |curve| lowest.min(curve.zero().into()));
        let heights = means.iter().flatten().map(|&mean| f64::from(mean) - zero);
        let [sum, squares] = heights.fold([0.0; 2], |[sum, squares], own| [sum + own, squares + own * own]);
        let level = if sum > 0.0 { squares / sum } else { levels.contrast };
        let variance = base + gain * (zero + level - lowest).max(0.0);
        (Self { zero: zero as f32, level: level as f32 }, variance, offset < levels.highest - lowest)
    }

    #[inline]
    pub fn count(self, value: f32) -> f32 {
        ((value - self.zero) * self.level.recip()).max(0.0)
    }

    #[inline]
    pub fn value(self, count: f32) -> f32 {
        self.zero + self.level * count
    }

    /// The same for a frame whose values may go lower.
    pub fn down_to(self, lowest: f32) -> Self {
        Self { zero: self.zero.min(lowest), ..self }
    }

    /// Any weight in place of the part's trust counts by its sign alone.
    pub fn sheet(self, Part { mut values, trust }: Part, size: Size, background: &[f32]) -> Sheet {
        values.iter_mut().for_each(|value| *value = self.count(*value));
        let signed = |(&count, trust): (&f32, f32)| if trust == 0.0 { UNSEEN } else { count.copysign(trust) };
        let (counts, mut start) = (values.iter().zip(trust).map(signed).collect(), means(values, size));
        start.iter_mut().zip(background).for_each(|(start, background)| *start -= background);
        Sheet { counts, start }
    }
}

fn means(values: Vec<f32>, size: Size) -> Vec<f32> {
    Plane { size, values }.boxed(fitted::SMOOTHING).values
}

/// The variance at the lowest level, and its slope. Optics pass next to nothing of the finest diagonal detail, so that is
/// noise. A few bright spots are enough for the slope, where whole patches would average them away.
fn noise_line(parts: &[Part], means: &[Vec<f32>], Size { width, height }: Size, lowest: f64) -> [f64; 2] {
    let inner = width.saturating_sub(2) * height.saturating_sub(2);
    let step = (parts.len() * inner / fitted::NOISE_PICKS) | 1;
    let point = |n: usize| {
        let (Part { values, trust }, at) =
            (&parts[n / inner], (n % inner / (width - 2) + 1) * width + n % inner % (width - 2) + 1);
        let bend = |at: usize| values[at - 1] - 2.0 * values[at] + values[at + 1];
        let detail = f64::from(bend(at - width) - 2.0 * bend(at) + bend(at + width)) / 6.0;
        (trust[at] > 0.0).then(|| [(f64::from(means[n / inner][at]) - lowest).max(0.0), detail * detail])
    };
    let points = Vec::from_iter((0..parts.len() * inner).step_by(step).filter_map(point));
    let mean = points.iter().map(|[_, square]| square).sum::<f64>() / points.len().max(1) as f64;
    // Each round is least squares, weighted by the variances of the round before.
    (0..4).filter(|_| mean > 0.0).fold([mean, 0.0], |[base, gain], round| {
        let [mut total, mut x, mut y, mut xx, mut xy] = [0.0; 5];
        for &[level, square] in &points {
            let variance = (base + gain * level).max(1e-3 * mean);
            let (weight, square) = (
                variance.powi(-2),
                if round > 0 { square.min(fitted::STRAY_VARIANCE * variance) } else { square },
            );
            (total, x, y) = (total + weight, x + weight * level, y + weight * square);
            (xx, xy) = (xx + weight * level * level, xy + weight * level * square);
        }
        let gain = ((total * xy - x * y) / (total * xx - x * x).max(f64::MIN_POSITIVE)).min(y / x).max(0.0);
        [((y - gain * x) / total).max(0.0), gain]
    })
}
