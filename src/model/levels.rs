//! The range and granularity of a picture's values.

use super::tone::Tone;

/// How many samples stand in for a large picture's histogram.
const HISTOGRAM_SAMPLES: usize = 16_384;

/// In working values.
#[derive(Clone, Copy, Debug)]
pub struct Levels {
    pub lowest: f64,
    pub highest: f64,
    /// The spread of the values, leaving aside a few outliers. It is never zero.
    pub contrast: f64,
    /// The step between neighbouring values if they were rounded to a grid, and about zero otherwise.
    pub quantum: f64,
}

impl Levels {
    pub fn of(samples: &[f32], tone: Tone) -> Self {
        let extremes = samples
            .iter()
            .fold([f32::MAX, f32::MIN], |[low, high], &sample| [low.min(sample), high.max(sample)]);
        let [lowest, highest] = extremes.map(|sample| f64::from(tone.to_working(sample)));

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

        let spread = f64::from(sorted[count - 1 - count / 100] - sorted[count / 100]);

        let contrast = spread.max(0.05 * (highest - lowest)).max(0.01 * highest.max(-lowest));
        let contrast = if contrast > 0.0 { contrast } else { 1.0 };
        let gaps = sorted.windows(2).map(|pair| f64::from(pair[1] - pair[0])).filter(|&gap| gap > 0.0);
        // A picture of a few distinct values is a drawing, not a coarsely rounded photograph.
        let quantum = if gaps.clone().count() >= 16 { gaps.fold(f64::MAX, f64::min) } else { 0.0 };
        Self { lowest, highest, contrast, quantum }
    }

    /// The largest absolute value.
    pub fn magnitude(&self) -> f64 {
        self.highest.max(-self.lowest)
    }
}
