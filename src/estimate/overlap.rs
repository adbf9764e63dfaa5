//! How far tiles must overlap.

use crate::fitted::overlap as fitted;
use crate::model::blur::roughness;
use crate::model::psf::Psf;

/// Neighbouring tiles fade into each other over this many pixels on each side of the cut.
pub const FADE: usize = 16;

/// Along x and y.
#[derive(Clone, Copy, Debug)]
pub struct Overlap {
    /// Enough to hide the cuts.
    pub least: [usize; 2],
    /// Enough to match the untiled picture within 1/255.
    pub full: [usize; 2],
}

impl Overlap {
    /// A blur with hard edges cannot see some ripples, and what a cut adds of those travels far: the
    /// further, the longer the blur and the weaker the prior.
    pub fn new(psf: &Psf, tv_strength: f64) -> Self {
        if let Some(field) = psf.field() {
            // Each tile has another kernel, so there is no untiled picture to match.
            let least = [FADE + fitted::FIELD_PIXELS + 3 * field.reach / 2; 2];
            return Self { least, full: least };
        }
        let (tv_strength, thinness) =
            (tv_strength.max(1e-7), (roughness(psf) / fitted::THIN_ROUGHNESS).min(1.0));
        let profiles = psf.profiles();
        let least = profiles.each_ref().map(|profile| {
            let length = profile.len() - 1;
            FADE + fitted::LEAST_PIXELS + length + (fitted::MORE_LENGTHS * length).min(fitted::MOST_MORE)
        });
        let full = [0, 1].map(|axis| {
            let length = (profiles[axis].len() - 1) as f64;
            let reach = fitted::RIPPLE_FACTOR
                * length.powf(fitted::LENGTH_POWER)
                * hardness(&profiles[axis]).powi(2)
                * tv_strength.powf(fitted::STRENGTH_POWER);
            let trail_reach = fitted::TRAIL_FACTOR * length * thinness / tv_strength.sqrt();
            least[axis].max(FADE + fitted::RIPPLE_PIXELS + reach.max(trail_reach) as usize)
        });
        Self { least, full }
    }
}

/// 1 for a box, and less for a profile whose edges are soft.
fn hardness(profile: &[f64]) -> f64 {
    let differences = |line: &[f64]| {
        [&[0.0], line, &[0.0]].concat().windows(2).map(|pair| pair[1] - pair[0]).collect::<Vec<f64>>()
    };
    let size = |line: &[f64]| line.iter().map(|value| value.abs()).sum::<f64>();
    let slopes = differences(profile);
    0.5 * size(&differences(&slopes)) / size(&slopes)
}
