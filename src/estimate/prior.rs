//! The weights and the box, from the settings, the preset and the estimates.

use super::levels::Levels;
use super::mix::Mix;
use crate::error::Error;
use crate::model::colour::Chroma;
use crate::model::haar::Huber;
use crate::model::problem::Prior;
use crate::model::tone::Tone;
use crate::model::tv::Tv;
use crate::settings::{Preset, Settings};

/// Noise reaches about this many standard deviations below the light that it is added to.
pub(super) const NOISE_REACH: f64 = 6.0;

/// Total variation and wavelets. The automatic TV weight is in working values, and absent under the paper's preset.
pub fn plain(
    settings: &Settings,
    denoising: bool,
    tone: Tone,
    levels: &Levels,
    noise: f64,
    automatic_tv_weight: Option<f64>,
) -> Result<Prior, Error> {
    let paper = settings.preset == Preset::Paper;
    let (tv_weight, wavelet_weight, floor, ceiling) = match automatic_tv_weight {
        None if denoising => (0.0, 0.07, f64::NEG_INFINITY, f64::INFINITY),
        None => (1e-2, 1e-3, 0.0, 1.0),
        // Light is not negative, but a subtracted offset leaves noise below zero. Anything lower is signed data.
        Some(weight) if levels.lowest >= -NOISE_REACH * noise => {
            (weight * tone.unit, 0.0, levels.lowest.min(0.0), f64::INFINITY)
        }
        Some(weight) => (weight * tone.unit, 0.0, f64::NEG_INFINITY, f64::INFINITY),
    };
    let working = |name: &str, value: f64| working(name, value, tone);
    let strength = settings.strength.unwrap_or(1.0);
    let weight = working("wavelet weight", settings.wavelet_weight.unwrap_or(strength * wavelet_weight))?;
    let delta =
        if weight > 0.0 { working("Huber delta", settings.huber_delta.unwrap_or(0.01))? } else { 1.0 };
    Ok(Prior {
        tv: settings.tv.unwrap_or(if paper { Tv::Anisotropic } else { Tv::Isotropic }),
        tv_weight: working("TV weight", settings.tv_weight.unwrap_or(strength * tv_weight))?,
        huber: Huber { weight, delta },
        hessian_weight: 0.0,
        chroma: Chroma::PLAIN,
        floor,
        ceiling,
    })
}

/// With the second-order term and the factor on colour, as given or as mixed.
pub fn enriched(
    plain: Prior,
    settings: &Settings,
    tone: Tone,
    mix: Option<&Mix>,
    channels: usize,
) -> Result<Prior, Error> {
    let strength = settings.strength.unwrap_or(1.0);
    let given = settings.hessian_weight.map(|weight| working("Hessian weight", weight, tone)).transpose()?;
    let (tv_weight, hessian_weight) = match (mix, given) {
        (Some(mix), None) => (strength * mix.tv_weight, strength * mix.hessian_weight),
        // Total variation gives up as much of its work as the second-order term takes on.
        (Some(mix), Some(given)) => {
            let taken = (given / (strength * mix.hessian_weight)).min(1.0);
            (plain.tv_weight + taken * (strength * mix.tv_weight - plain.tv_weight), given)
        }
        (None, given) => (plain.tv_weight, given.unwrap_or(0.0)),
    };
    let chroma = settings.chroma_weight.map(Chroma).or(mix.map(|mix| mix.chroma)).filter(|_| channels > 1);
    Ok(Prior { tv_weight, hessian_weight, chroma: chroma.unwrap_or(Chroma::PLAIN), ..plain })
}

fn working(name: &str, value: f64, tone: Tone) -> Result<f64, Error> {
    let scaled = value / tone.unit;
    if scaled == 0.0 || (1e-16..=1e10).contains(&scaled) {
        return Ok(scaled);
    }
    Err(Error::Setting(format!(
        "a {name} of {value:e} is out of all proportion to samples of about {:e}; choose one nearer to them",
        tone.unit
    )))
}
