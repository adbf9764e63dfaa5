//! From a picture and settings to a [`Plan`].

use super::blind::check::misfit;
use super::damage::observation::Observation;
use super::method::{Algorithm, Measure, Stop, splitting_is_quicker};
use super::mix::Mix;
use super::plan::Plan;
use super::scope::Scope;
use super::sensor::{Photons, Sensor};
use super::sky::Sky;
use super::survey::Survey;
use super::weights::Prediction;
use super::{prior, warnings};
use crate::error::Error;
use crate::fitted;
use crate::image::Image;
use crate::model::blur::Blur;
use crate::model::geometry::Boundary;
use crate::model::problem::Prior;
use crate::model::psf::Psf;
use crate::settings::{Preset, Settings};

impl Plan {
    /// Decides how to remove the blur `psf`, and noise, from pictures like this one.
    pub fn deblur(image: &Image, psf: &Psf, settings: &Settings) -> Result<Self, Error> {
        Self::with_observation(image, Some(psf), settings).map(|(plan, _)| plan)
    }

    /// Decides how to remove noise from pictures like this one.
    pub fn denoise(image: &Image, settings: &Settings) -> Result<Self, Error> {
        Self::with_observation(image, None, settings).map(|(plan, _)| plan)
    }

    /// Also returns the damage that was found on the way, which spares the solver a second search.
    pub(crate) fn with_observation<'a>(
        image: &'a Image,
        psf: Option<&Psf>,
        settings: &Settings,
    ) -> Result<(Self, Observation<'a>), Error> {
        settings.validate()?;
        let scope = Scope::of(settings);
        let (mut plan, observation) = decide(image, psf, settings, scope)?;
        if let Some(psfs) =
            psf.and_then(Psf::by_channel).filter(|_| scope.refines_psf && image.channels() == 3)
        {
            let each = psfs
                .iter()
                .enumerate()
                .map(|(channel, psf)| Self::deblur(&image.channel(channel), psf, settings));
            plan.by_channel = each.collect::<Result<_, _>>()?;
        }
        Ok((plan, observation))
    }
}

/// Without a PSF this plans a denoising.
fn decide<'a>(
    image: &'a Image,
    given: Option<&Psf>,
    settings: &Settings,
    scope: Scope,
) -> Result<(Plan, Observation<'a>), Error> {
    let (paper, denoising) = (settings.preset == Preset::Paper, given.is_none());
    let (psf, psf_note) = match given.filter(|_| scope.refines_psf).and_then(super::psf::cleaned) {
        Some((psf, note)) => (psf, Some(note)),
        None => (given.cloned().unwrap_or_else(Psf::identity), None),
    };
    let survey = Survey::of(image, &psf, settings, paper && !denoising, scope.weighs_samples)?;
    let Survey { observation, tone, levels, spectra, noise, .. } = &survey;
    let (tone, noise) = (*tone, *noise);

    // A gradient step must be as short as the greatest weight is large.
    let most_weight =
        if scope.may_split { fitted::photon::MOST_WEIGHT } else { fitted::photon::MOST_EXPLICIT_WEIGHT };
    let photons = survey.photon_noise.map(|curve| Photons {
        curve,
        variance: (noise * noise) as f32,
        least_weight: 0.0,
        most_weight,
    });
    let prediction = (!paper).then(|| match spectra {
        Some(spectra) => Prediction::new(spectra, noise, photons.as_ref()),
        None => Prediction::without_spectra(noise, levels.contrast),
    });
    let local_damage = prediction.is_some_and(|prediction| prediction.local_damage);
    let sky = (scope.chooses_prior && psf.size().area() > 1)
        .then(|| Sky::find(observation, tone, &psf, levels, noise))
        .flatten();
    let mix = prediction.filter(|_| scope.chooses_prior).map(|prediction| {
        let least =
            if sky.is_some() { fitted::sky::LEAST_STRENGTH * noise * prediction.noise_range } else { 0.0 };
        Mix::new(spectra.as_ref(), &prediction, noise, &psf).at_least(least)
    });
    let automatic_weight = prediction.map(|prediction| prediction.tv_weight);
    let plain_prior = prior::plain(settings, denoising, tone, levels, noise, automatic_weight)?;
    let prior = prior::enriched(plain_prior, settings, tone, mix.as_ref(), image.channels())?;

    let sensor = match scope.weighs_samples {
        true => Sensor {
            // A prior that suits the sky would take light from stars that counted for less.
            photons: photons.map(|photons| Photons {
                least_weight: if sky.is_some() { fitted::sky::LEAST_WEIGHT } else { 0.0 },
                ..photons
            }),
            threshold: threshold(noise, &prior),
            is_always_robust: scope.chooses_prior || local_damage,
            ..survey.sensor
        },
        false => Sensor::PLAIN,
    };
    let boundary = settings.boundary.unwrap_or(if paper { Boundary::Symmetric } else { Boundary::Open });
    let blur = Blur::new(&psf, image.size(), boundary);
    let needs_splitting = prior != Prior { tv_weight: prior.tv_weight, ..plain_prior } || sky.is_some();
    let algorithm = Algorithm::choose(settings, denoising, &prior, &blur, needs_splitting, || {
        let is_wild = local_damage
            && !scope.weighs_samples
            && levels.highest - levels.lowest > fitted::choice::WILD_OUTLIER * levels.spread;
        !is_wild && splitting_is_quicker(&blur, prior.tv_weight / levels.contrast, sensor.weighs(observation))
    })?;
    let settles = sensor.white(tone).is_infinite() && sky.is_none();
    let horizon = if settles { usize::MAX } else { algorithm.horizon() };
    let measure = prediction.map_or(Measure::RelativeChange, |prediction| {
        Measure::remaining_change(prediction.error, noise, levels.typical.max(levels.spread), horizon)
    });

    let mut warnings = warnings::about_input(image, &psf, settings, scope, local_damage);
    warnings.extend(algorithm.caveat());
    // The spectrum of point sources is not that of the scenes which the check expects.
    if !paper && sky.is_none() && !psf.is_vetted() && psf.by_channel().is_none() {
        warnings.extend(misfit(observation, tone, &psf));
    }
    let plan = Plan {
        request: (given.cloned(), settings.clone()),
        psf,
        psf_note,
        boundary,
        channels: image.channels(),
        tone,
        sensor,
        prior,
        plain_prior: (!settings.names_richer_prior()).then_some(plain_prior),
        sky,
        mix,
        noise,
        contrast: levels.contrast,
        fits_closely: automatic_weight.is_some_and(|weight| plain_prior.tv_weight <= 1.001 * weight)
            && prior.huber.weight == 0.0
            && settings.hessian_weight.is_none()
            && sky.is_none(),
        algorithm,
        stop: Stop::choose(settings, denoising, measure),
        warnings,
        by_channel: Vec::new(),
    };
    Ok((plan, survey.observation))
}

/// A few times the noise, or more under a prior so strong that it would turn small features into outliers.
fn threshold(noise: f64, prior: &Prior) -> f32 {
    (fitted::outliers::THRESHOLD * noise).max(fitted::outliers::THRESHOLD_OVER_PRIOR * prior.strength())
        as f32
}
