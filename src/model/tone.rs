//! The map between a picture's samples and the values that the solver works on.

use serde::{Deserialize, Serialize};

/// Optionally undoes the sRGB curve, and then divides by `unit`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Tone {
    pub linear_light: bool,
    /// A power of two, so that scaling loses nothing. It keeps squares within float32's range.
    pub unit: f64,
}

impl Tone {
    /// A map that brings these samples to a magnitude of about 1.
    pub fn fitting(samples: &[f32], linear_light: bool) -> Self {
        let peak = samples.iter().fold(0.0, |peak: f32, sample| peak.max(sample.abs()));
        let peak = Self { linear_light, unit: 1.0 }.decode(peak);
        Self { linear_light, unit: if peak > 0.0 { peak.log2().ceil().exp2() } else { 1.0 } }
    }

    fn decode(self, sample: f32) -> f64 {
        let value = f64::from(sample);
        match self.linear_light {
            false => value,
            true if value <= 0.04045 => value / 12.92,
            true => ((value + 0.055) / 1.055).powf(2.4),
        }
    }

    pub fn to_working(self, sample: f32) -> f32 {
        (self.decode(sample) * self.unit.recip()) as f32
    }

    pub fn to_sample(self, working: f32) -> f32 {
        let value = f64::from(working) * self.unit;
        let sample = match self.linear_light {
            false => value,
            true if value <= 0.04045 / 12.92 => value * 12.92,
            true => 1.055 * value.powf(1.0 / 2.4) - 0.055,
        };
        (sample as f32).clamp(f32::MIN, f32::MAX)
    }
}
