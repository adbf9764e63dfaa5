//! The map between a picture's samples and the values that the solver works on.

use std::sync::LazyLock;

use serde::{Deserialize, Serialize};

use crate::fitted::light::{HEADROOM, KNEE, STRAY};

/// What must be undone to get from a file's values to those that were blurred.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Curve {
    None,
    Srgb,
    /// The sRGB curve after a shoulder, with which a camera squeezes its highlights into the file's range.
    Camera,
}

/// The shoulder divides what is above the knee by one more than this multiple of it.
const BEND: f32 = 1.0 / (1.0 - KNEE) - 1.0 / (HEADROOM - KNEE);

/// Every 8-bit value is an entry, and lines between the entries are as exact as float32.
const STEPS: usize = 16 * 255;
static SRGB_TO_LIGHT: LazyLock<Vec<f32>> =
    LazyLock::new(|| (0..=STEPS).map(|step| srgb_to_light(step as f64 / STEPS as f64) as f32).collect());

fn srgb_to_light(value: f64) -> f64 {
    if value <= 0.04045 { value / 12.92 } else { ((value + 0.055) / 1.055).powf(2.4) }
}

/// Whether samples in this range can be a picture's as it is shown.
pub fn may_have_curve([lowest, highest]: [f64; 2]) -> bool {
    lowest >= -STRAY && highest <= 1.0 + STRAY
}

impl Curve {
    pub const ALL: [Self; 3] = [Self::None, Self::Srgb, Self::Camera];

    #[inline]
    pub fn undo(self, sample: f32) -> f32 {
        if self == Self::None {
            return sample;
        }
        let place = sample * STEPS as f32;
        // Conversions to a narrow integer are the quickest.
        let step = place as u16;
        let light = match SRGB_TO_LIGHT.get(usize::from(step)..usize::from(step) + 2) {
            Some(&[below, above]) if place >= 0.0 => below + (place - f32::from(step)) * (above - below),
            _ => srgb_to_light(sample.into()) as f32,
        };
        let over = light.clamp(KNEE, 1.0) - KNEE;
        if self == Self::Camera { light - over + over / (1.0 - BEND * over) } else { light }
    }

    #[inline]
    pub fn apply(self, light: f32) -> f32 {
        let over = if self == Self::Camera { light.clamp(KNEE, HEADROOM) - KNEE } else { 0.0 };
        match light - over + over / (1.0 + BEND * over) {
            _ if self == Self::None => light,
            light if light <= 0.04045 / 12.92 => 12.92 * light,
            light => 1.055 * light.powf(1.0 / 2.4) - 0.055,
        }
    }

    /// About how steep the curve is at this light. A root stands in for the power, which is slow.
    #[inline]
    pub fn slope(self, light: f32) -> f32 {
        let over = if self == Self::Camera { light.clamp(KNEE, HEADROOM) - KNEE } else { 0.0 };
        if self == Self::None { 1.0 } else { 0.55 / (light.max(0.002).sqrt() * (1.0 + BEND * over).powi(2)) }
    }
}

/// Undoes a curve, and then divides by `unit`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Tone {
    pub curve: Curve,
    /// It keeps squares within float32's range. Without a curve it is a power of two, so that scaling loses nothing.
    pub unit: f64,
}

impl Tone {
    /// A map that brings these samples to a magnitude of about 1.
    pub fn fitting(samples: &[f32], curve: Curve) -> Self {
        let peak =
            f64::from(curve.undo(samples.iter().fold(0.0, |peak: f32, sample| peak.max(sample.abs()))));
        Self { curve, unit: if peak > 0.0 { peak.log2().ceil().exp2() } else { 1.0 } }
    }

    #[inline]
    pub fn to_working(self, sample: f32) -> f32 {
        (f64::from(self.curve.undo(sample)) * self.unit.recip()) as f32
    }

    pub fn all_to_working(self, samples: &mut [f32]) {
        // With the curve known, the loop vectorises.
        let plain = Self { curve: Curve::None, ..self };
        match self.curve {
            Curve::None => samples.iter_mut().for_each(|sample| *sample = plain.to_working(*sample)),
            _ => samples.iter_mut().for_each(|sample| *sample = self.to_working(*sample)),
        }
    }

    #[inline]
    pub fn to_sample(self, working: f32) -> f32 {
        self.curve.apply((f64::from(working) * self.unit) as f32).clamp(f32::MIN, f32::MAX)
    }
}
