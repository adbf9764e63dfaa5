//! Solving in the light in which the blur happened, with what was measured in the file's own values.

use super::scope::Scope;
use super::sensor::{Sensor, Slopes};
use super::survey::Survey;
use crate::fitted::light as fitted;
use crate::model::problem::Prior;
use crate::model::tone::{Curve, Tone, may_have_curve};
use crate::settings::Settings;

/// The curves that may be undone. The first is taken where the picture cannot tell.
pub fn possible(Survey { tone, levels, .. }: &Survey, settings: &Settings, scope: Scope) -> Vec<Curve> {
    match (scope.chooses_light, settings.linear_light) {
        (true, true) => vec![Curve::Srgb, Curve::Camera],
        (true, false) if may_have_curve([levels.lowest, levels.highest].map(|level| level * tone.unit)) => {
            Curve::ALL.into()
        }
        _ => vec![tone.curve],
    }
}

/// Whether a curve is undone that nobody asked for.
pub fn is_guessed(tone: Tone, settings: &Settings) -> bool {
    tone.curve != Curve::None && !settings.linear_light
}

pub struct Relit {
    pub tone: Tone,
    pub sensor: Sensor,
    /// What turns a working value into the units of [`Settings::noise`].
    pub noise_unit: f64,
}

impl Relit {
    /// The new unit makes a small step at the picture's usual level as large as it was, so the noise and the
    /// weights carry over. Only the priors' floors move.
    pub fn new(
        survey: &Survey,
        sensor: Sensor,
        curve: Curve,
        has_sky: bool,
        settings: &Settings,
        priors: [&mut Prior; 2],
    ) -> Self {
        let Survey { tone: own, levels, .. } = survey;
        if curve == own.curve {
            return Self { tone: *own, sensor, noise_unit: own.unit };
        }
        let level = levels.picks[(fitted::USUAL_RANK * levels.picks.len() as f32) as usize];
        let usual = curve.slope(curve.undo(own.to_sample(level)));
        let tone = Tone { curve, unit: own.unit / f64::from(usual) };
        for prior in priors.into_iter().filter(|prior| prior.floor.is_finite()) {
            prior.floor = tone.to_working(own.to_sample(prior.floor as f32)).into();
        }
        let sensor = Sensor {
            shoulder: if curve == Curve::Camera { fitted::NEARLY_WHITE } else { f32::INFINITY },
            photons: None,
            slopes: Some(Slopes {
                usual,
                least_weight: if has_sky { crate::fitted::sky::LEAST_WEIGHT } else { 0.0 },
                most_weight: fitted::MOST_WEIGHT,
            }),
            ..sensor
        };
        Self { tone, sensor, noise_unit: if settings.linear_light { tone.unit } else { own.unit } }
    }
}
