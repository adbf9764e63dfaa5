//! What a camera does to make a pleasing picture of its counts.

use crate::dice::Dice;
use crate::plane::{Plane, Rgb};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Development {
    /// With none, the file's values are in proportion to the light.
    pub curve: Option<Curve>,
    /// Detail under this height is taken for noise, and colour is smoothed.
    pub noise_reduction: Option<f32>,
    /// An unsharp mask's amount and radius.
    pub sharpening: Option<[f32; 2]>,
}

/// The sRGB curve, between a shoulder and an S.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Curve {
    /// The light that becomes white. At 1 there is no shoulder.
    pub headroom: f32,
    pub contrast: f32,
}

/// Where the shoulder starts.
const KNEE: f32 = 0.45;

pub fn srgb_to_light(value: f32) -> f32 {
    if value <= 0.04045 { value / 12.92 } else { ((value + 0.055) / 1.055).powf(2.4) }
}

impl Curve {
    pub const SRGB: Self = Self { headroom: 1.0, contrast: 0.0 };

    fn encode(self, light: f32) -> f32 {
        let (over, bend) = ((light - KNEE).max(0.0), 1.0 / (1.0 - KNEE) - 1.0 / (self.headroom - KNEE));
        let light = (light.min(KNEE) + over / (1.0 + bend * over)).clamp(0.0, 1.0);
        let value = if light <= 0.003_130_8 { 12.92 * light } else { 1.055 * light.powf(1.0 / 2.4) - 0.055 };
        value + self.contrast * value * (1.0 - value) * (2.0 * value - 1.0)
    }
}

impl Development {
    pub fn random(dice: &mut Dice) -> Self {
        let curve = match dice.pick(&[25.0, 15.0, 60.0]) {
            0 => None,
            1 => Some(Curve::SRGB),
            _ => Some(Curve { headroom: dice.scale(1.1, 2.5), contrast: dice.between(0.0, 0.6) }),
        };
        let share = if curve.is_some() { 0.65 } else { 0.25 };
        Self {
            curve,
            noise_reduction: dice.chance(share).then(|| dice.scale(0.003, 0.02)),
            sharpening: dice.chance(share).then(|| [dice.scale(0.2, 1.2), dice.between(0.7, 1.8)]),
        }
    }

    /// The light at which the sensor clips.
    pub fn ceiling(&self) -> f32 {
        self.curve.map_or(1.0, |curve| curve.headroom)
    }

    pub fn develop(&self, light: &Rgb) -> Rgb {
        let encode = |light: f32| self.curve.map_or(light.clamp(0.0, 1.0), |curve| curve.encode(light));
        let coded = light.each_ref().map(|plane| plane.map(encode));
        let mut luma =
            coded[0].zip(&coded[1], |r, g| 0.3 * r + 0.59 * g).zip(&coded[2], |sum, b| sum + 0.11 * b);
        let mut colours = coded.map(|plane| plane.zip(&luma, |own, luma| own - luma));
        if let Some(height) = self.noise_reduction {
            (luma, colours) = (calmed(&luma, height), colours.map(|plane| plane.smoothed(1.3)));
        }
        if let Some([amount, radius]) = self.sharpening {
            luma = luma.zip(&luma.smoothed(radius), |own, mean| own + amount * (own - mean));
        }
        colours.map(|plane| plane.zip(&luma, |colour, luma| (colour + luma).clamp(0.0, 1.0)))
    }
}

/// Shrinks the detail where there is little of it.
fn calmed(plane: &Plane, height: f32) -> Plane {
    let detail = plane.zip(&plane.smoothed(1.3), |own, mean| own - mean);
    let power = detail.map(|value| value * value).smoothed(1.0);
    let removed = detail.zip(&power, |value, power| value * height * height / (power + height * height));
    plane.zip(&removed, |own, removed| own - removed)
}
