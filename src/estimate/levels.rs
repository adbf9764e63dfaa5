//! The range and granularity of a picture's values.

use crate::model::tone::Tone;

/// How many samples stand in for a large picture's histogram.
const HISTOGRAM_SAMPLES: usize = 16_384;

/// In working values.
#[derive(Clone, Copy, Debug)]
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
}

impl Levels {
    pub fn of(samples: &[f32], tone: Tone) -> Self {
        let [lowest, highest] = tone.range(samples);

        // The golden ratio spreads the picks evenly without falling into step with the rows.
        let count = samples.len().min(HISTOGRAM_SAMPLES);
        let pick = |n: usize| {
            if count == samples.len() {
                n
            } else {
                ((n as f64 * 0.618_033_988_749_895).fract() * samples.len() as f64) as usize
            }
        };
        let mut sorted: Vec<f32> = (0..count).map(|n| tone.to_working(samples[pick(n)])).collect();
        sorted.sort_unstable_by(f32::total_cmp);

        let [low, high] = [count / 100, count - 1 - count / 100].map(|rank| f64::from(sorted[rank]));
        let (range, magnitude) = (highest - lowest, highest.max(-lowest));
        // A flat picture, or a few points on a clean background, has no spread to go by.
        let spread = match high - low {
            spread if spread > 1e-6 * magnitude => spread,
            _ if magnitude > 0.0 => (0.05 * range).max(0.01 * magnitude),
            _ => 1.0,
        };
        let contrast = (0.05 * range).clamp(spread, 10.0 * spread);
        let gaps = sorted.windows(2).map(|pair| f64::from(pair[1] - pair[0])).filter(|&gap| gap > 0.0);
        // A picture of a few distinct values is a drawing, not a coarsely rounded photograph.
        let quantum = if gaps.clone().count() >= 16 { gaps.fold(f64::MAX, f64::min) } else { 0.0 };
        Self { lowest, highest, spread, contrast, typical: high.max(-low), quantum }
    }

    /// The largest absolute value.
    pub fn magnitude(&self) -> f64 {
        self.highest.max(-self.lowest)
    }
}
