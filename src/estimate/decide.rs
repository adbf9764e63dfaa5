//! From a picture and settings to a [`Plan`].

use super::levels::Levels;
use super::method::{Algorithm, Measure, Stop};
use super::patches::PatchSpectra;
use super::plan::Plan;
use super::weights::Prediction;
use super::{noise, prior, warnings};
use crate::error::Error;
use crate::fitted;
use crate::image::Image;
use crate::model::blur::Blur;
use crate::model::geometry::Boundary;
use crate::model::psf::Psf;
use crate::model::tone::Tone;
use crate::settings::{Preset, Settings};

impl Plan {
    /// Decides how to remove the blur `psf`, and noise, from pictures like this one.
    pub fn deblur(image: &Image, psf: &Psf, settings: &Settings) -> Result<Self, Error> {
        decide(image, psf, false, settings)
    }

    /// Decides how to remove noise from pictures like this one.
    pub fn denoise(image: &Image, settings: &Settings) -> Result<Self, Error> {
        decide(image, &Psf::identity(), true, settings)
    }
}

fn decide(image: &Image, psf: &Psf, denoising: bool, settings: &Settings) -> Result<Plan, Error> {
    settings.validate()?;
    let paper = settings.preset == Preset::Paper;
    let scaled = Tone::fitting(image.samples(), settings.linear_light);
    let tone = if paper && !denoising { Tone { unit: 1.0, ..scaled } } else { scaled };
    let levels = Levels::of(image.samples(), tone);
    check_range(&levels, tone, paper && !denoising)?;

    let spectra = PatchSpectra::of(image, tone, &levels, psf);
    let estimated = || {
        let seen = spectra.as_ref().map_or(fitted::noise::UNMEASURED * levels.contrast, noise::estimate);
        seen.max(image.compression_noise() / tone.unit)
    };
    let noise = noise::assumed(settings.noise.map(|noise| noise / tone.unit), estimated, &levels);
    let prediction = (!paper).then(|| match &spectra {
        Some(spectra) => Prediction::new(spectra, noise),
        None => Prediction::without_spectra(noise, levels.contrast),
    });

    let automatic_weight = prediction.map(|prediction| prediction.tv_weight);
    let prior = prior::choose(settings, denoising, tone, &levels, noise, automatic_weight)?;
    let boundary = settings.boundary.unwrap_or(if paper { Boundary::Symmetric } else { Boundary::Open });
    let blur = Blur::new(psf, image.size(), boundary);
    let local_damage = prediction.is_some_and(|prediction| prediction.local_damage);
    let algorithm = Algorithm::choose(settings, denoising, &prior, &blur, &levels, local_damage)?;
    let measure = prediction.map_or(Measure::RelativeChange, |prediction| {
        Measure::remaining_change(prediction.error, noise, levels.typical.max(levels.spread))
    });

    let mut warnings = warnings::about_input(image, psf, settings, local_damage);
    warnings.extend(algorithm.caveat());
    Ok(Plan {
        psf: psf.clone(),
        boundary,
        channels: image.channels(),
        tone,
        prior,
        noise,
        contrast: levels.contrast,
        fits_closely: automatic_weight.is_some_and(|weight| prior.tv_weight <= 1.001 * weight)
            && prior.huber.weight == 0.0,
        algorithm,
        stop: Stop::choose(settings, denoising, measure),
        warnings,
    })
}

fn check_range(levels: &Levels, tone: Tone, unit_box: bool) -> Result<(), Error> {
    let (lowest, highest) = (levels.lowest * tone.unit, levels.highest * tone.unit);
    let needs = match (unit_box, tone.linear_light) {
        (true, _) => "the paper's preset",
        (false, true) => "linear light",
        (false, false) => return Ok(()),
    };
    // Noise may stray outside the range, but counts cannot be meant.
    if lowest < -4.0 || highest > 8.0 {
        return Err(Error::Setting(format!(
            "{needs} is for samples from 0 to 1, and this picture's go far beyond; scale it, or leave that setting out"
        )));
    }
    Ok(())
}
