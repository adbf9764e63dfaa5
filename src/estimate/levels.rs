//! The range and granularity of a picture's values.

use super::damage::observation::Observation;
use crate::fitted::levels as fitted;
use crate::model::geometry::scattered;
use crate::model::tone::Tone;

/// How many samples stand in for a large picture's histogram.
const HISTOGRAM_SAMPLES: usize = 16_384;

/// In working values.
#[derive(Clone, Debug)]
pub struct Levels {
    pub lowest: f64,
    pub highest: f64,
    /// The spread of the values, leaving aside the brightest and darkest hundredth. It is never zero.
    pub spread: f64,
    /// The height of the picture's edges: the spread, or more if a few bright things stand out of it.
    pub contrast: f64,
    /// The magnitude of the values, leaving aside the same few.
    pub typical: f64,
    /// The step between neighbouring values if they were rounded to a grid, and about zero otherwise.
    pub quantum: f64,
    /// Some of the values, in order.
    pub picks: Vec<f32>,
}

impl Levels {
    /// Takes the least and the greatest sample.
    pub fn of(observation: &Observation, range: [f32; 2], tone: Tone) -> Self {
        let [lowest, highest] = range.map(|sample| f64::from(tone.to_working(sample)));
        let mut sorted = sorted_picks(observation);
        sorted.extend(sorted.is_empty().then_some(range[0]));
        sorted.iter_mut().for_each(|sample| *sample = tone.to_working(*sample));

        let count = sorted.len();
        let [low, high] = [count / 100, count - 1 - count / 100].map(|rank| f64::from(sorted[rank]));
        let (range, magnitude) = (highest - lowest, highest.max(-lowest));
        // A flat picture, or a few points on a clean background, has no spread to go by.
        let spread = match high - low {
            spread if spread > 1e-6 * magnitude => spread,
            _ if magnitude > 0.0 => (fitted::SHARE_OF_RANGE * range).max(fitted::SHARE_IF_FLAT * magnitude),
            _ => 1.0,
        };
        let contrast = (fitted::SHARE_OF_RANGE * range).clamp(spread, fitted::MOST_SPREADS * spread);
        Self {
            lowest,
            highest,
            spread,
            contrast,
            typical: high.max(-low),
            quantum: quantum(&sorted).into(),
            picks: sorted,
        }
    }

    /// In the units of the samples.
    pub fn quantum_of(observation: &Observation) -> f32 {
        quantum(&sorted_picks(observation))
    }

    /// The least step between its values, however few they are. It is infinite if all are alike.
    pub fn least_step(&self) -> f64 {
        gaps(&self.picks).fold(f32::INFINITY, f32::min).into()
    }

    /// The largest absolute value.
    pub fn magnitude(&self) -> f64 {
        self.highest.max(-self.lowest)
    }
}

fn sorted_picks(observation: &Observation) -> Vec<f32> {
    let len = observation.image.samples().len();
    let index = |n: usize| if len <= HISTOGRAM_SAMPLES { n } else { scattered(n, len) };
    let mut picks: Vec<f32> =
        (0..len.min(HISTOGRAM_SAMPLES)).filter_map(|n| observation.sample(index(n))).collect();
    picks.sort_unstable_by(f32::total_cmp);
    picks
}

fn gaps(sorted: &[f32]) -> impl Iterator<Item = f32> + Clone {
    sorted.windows(2).map(|pair| pair[1] - pair[0]).filter(|&gap| gap > 0.0)
}

fn quantum(sorted: &[f32]) -> f32 {
    let gaps = gaps(sorted);
    // A picture of a few distinct values is a drawing, not a coarsely rounded photograph.
    if gaps.clone().count() >= 16 { gaps.fold(f32::MAX, f32::min) } else { 0.0 }
}
