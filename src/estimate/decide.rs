//! From a picture and settings to a [`Plan`].

use super::allowance::Allowance;
use super::blind::check::Check;
use super::damage::observation::Observation;
use super::faint::Faint;
use super::light::{self, Relit};
use super::method::{Algorithm, Measure, Stop, budget, splitting_is_quicker};
use super::mix::Mix;
use super::plan::{Grounds, Plan};
use super::psf::prepared;
use super::scope::Scope;
use super::sensor::{Photons, Sensor, threshold};
use super::sky::Sky;
use super::split::Split;
use super::survey::Survey;
use super::volume::weights::Noise;
use super::weights::Prediction;
use super::{bayer, prior, warnings};
use crate::error::Error;
use crate::fitted;
use crate::image::Image;
use crate::model::blur::Blur;
use crate::model::colour::Chroma;
use crate::model::geometry::Boundary;
use crate::model::learned::guidance::Guidance;
use crate::model::problem::Prior;
use crate::model::psf::Psf;
use crate::model::tone::Curve;
use crate::settings::{Preset, Refine, Settings};

impl Plan {
    /// Decides how to remove the blur `psf`, and noise, from pictures like this one.
    pub fn deblur(image: &Image, psf: &Psf, settings: &Settings) -> Result<Self, Error> {
        Self::with_observation(image, Some(psf), settings).map(|(plan, _)| plan)
    }

    /// Decides how to remove noise from pictures like this one.
    pub fn denoise(image: &Image, settings: &Settings) -> Result<Self, Error> {
        Self::with_observation(image, None, settings).map(|(plan, _)| plan)
    }

    /// With the light decided. The benchmark that fits that choice tries each.
    #[doc(hidden)]
    pub fn under(curve: Curve, image: &Image, psf: &Psf, settings: &Settings) -> Result<Self, Error> {
        decide(image, Some((psf, 1.0)), settings, Scope::of(settings), Some(curve)).map(|(plan, _)| plan)
    }

    /// Also returns the damage that was found on the way, which spares the solver a second search.
    pub(crate) fn with_observation<'a>(
        image: &'a Image,
        psf: Option<&Psf>,
        settings: &Settings,
    ) -> Result<(Self, Observation<'a>), Error> {
        settings.validate()?;
        let scope = Scope::of(settings);
        let scale = psf.map_or(1.0, |psf| super::psf::scale(psf, image.stated(), settings, scope));
        let of_part = |split: Split, part: usize, curve: Option<Curve>| {
            let own = psf
                .map(|psf| psf.by_channel().filter(|_| split == Split::Blurs).map_or(psf, |own| &own[part]));
            let given = own.map(|psf| (psf, scale / split.stride() as f64));
            decide(&split.part(image, part), given, settings, scope, curve).map(|(plan, _)| plan)
        };
        let of_parts = |split: Split, curve: Option<Curve>| {
            Ok::<_, Error>((
                split,
                (0..split.count()).map(|part| of_part(split, part, curve)).collect::<Result<Vec<_>, _>>()?,
            ))
        };
        if scope.refines_psf && bayer::is_mosaic(image) {
            // No camera has put a curve on a mosaic.
            let (split, mut plans) =
                of_parts(Split::Mosaic, (!settings.linear_light).then_some(Curve::None))?;
            let (whole, psf_note) =
                psf.map_or(Ok((Psf::identity(), None)), |psf| prepared(&psf.uniform(), scale, scope))?;
            plans.iter_mut().for_each(|plan| plan.psf_note.clone_from(&psf_note));
            let (request, first) = ((psf.cloned(), settings.clone()), plans[0].clone());
            let plan =
                Self { request, psf: whole, sensor: Sensor::PLAIN, apart: Some((split, plans)), ..first };
            return Ok((plan, Observation::new(image)));
        }
        let (mut plan, observation) = decide(image, psf.map(|psf| (psf, scale)), settings, scope, None)?;
        let is_unrelated =
            scope.chooses_prior && settings.chroma_weight.is_none() && !plan.prior.chroma.is_opponent();
        plan.apart = match psf.and_then(Psf::by_channel) {
            _ if image.channels() == 1 => None,
            // All three are solved in one light.
            Some(_) if scope.refines_psf => Some(of_parts(Split::Blurs, Some(plan.tone.curve))?),
            _ if is_unrelated => Some(of_parts(Split::Dyes, None)?),
            _ => None,
        };
        Ok((plan, observation))
    }
}

/// The PSF comes with a factor on its size. Without one this plans a denoising.
fn decide<'a>(
    image: &'a Image,
    given: Option<(&Psf, f64)>,
    settings: &Settings,
    scope: Scope,
    curve: Option<Curve>,
) -> Result<(Plan, Observation<'a>), Error> {
    let (paper, denoising) = (settings.preset == Preset::Paper, given.is_none());
    let (psf, psf_note) =
        given.map_or(Ok((Psf::identity(), None)), |(psf, scale)| prepared(psf, scale, scope))?;
    let mut survey = Survey::of(image, &psf, settings, paper && !denoising, scope)?;
    let find_sky = |Survey { observation, tone, levels, noise, .. }: &Survey| {
        (psf.size().area() > 1 && !settings.is_pinned())
            .then(|| Sky::find(observation, *tone, &psf, levels, *noise))?
    };
    // The judge and the map know a camera's pictures, lamps and all, but neither a telescope's stars nor lone photons.
    let (mut sky, is_compressed) = (find_sky(&survey), image.compression().noise > 0.0);
    let has_few_photons = survey.has_few_photons();
    let is_photographed = (sky.is_none() && !has_few_photons) || is_compressed;
    if scope.is_local && scope.weighs_samples && is_photographed {
        survey = survey.sparing(&psf, settings, scope)?;
        if survey.observation.kept.is_some() {
            sky = sky.and_then(|_| find_sky(&survey));
        }
    }
    let Survey { observation, tone, levels, spectra, noise, .. } = &survey;
    let (tone, sky) = (*tone, sky.filter(|_| scope.chooses_prior));

    // Nor does the judge know a lack of any noise.
    let has_noise = *noise > 2.0 * fitted::noise::LEAST * levels.spread;
    let is_judged =
        !paper && !denoising && has_noise && (is_photographed || sky.is_none() && !has_few_photons);
    let curves = curve.map_or_else(|| light::possible(&survey, settings, scope), |curve| vec![curve]);
    let check =
        is_judged.then(|| Check::of(observation, &psf, &curves, survey.photon_noise.is_some())).flatten();
    // A noise that is given stands for all that the model misses. Unjudged, a measured PSF gets the usual error.
    let allows = scope.weighs_samples && settings.noise.is_none();
    let is_unjudged = allows && check.is_none() && psf.is_measured();
    let kernel_error = if is_unjudged { fitted::measured_psf::ERROR * levels.spread } else { 0.0 };
    let noise = noise.max(kernel_error);

    let is_counted = scope.may_count && !is_photographed && has_noise;
    let photons = survey.photon_noise.filter(|_| is_counted).map(|curve| curve.photons(&levels.picks)[1]);
    let sky = sky.map(|sky| photons.map_or(sky, |photons| sky.for_photons(photons)));
    let faint = (is_counted && image.channels() == 1).then(|| {
        let noise = match (settings.noise, survey.photon_noise) {
            (Some(_), _) => Noise::Given(noise),
            (None, Some(_)) => Noise::AtLeast(kernel_error),
            (None, None) => Noise::Known(noise),
        };
        Faint::new(&survey, &psf, sky, noise, settings.strength.unwrap_or(1.0))
    });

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
    let clean_mix = prediction.map(|prediction| Mix::new(spectra.as_ref(), &prediction, noise, &psf));
    let is_doubted = |check: &Check| check.is_telling || psf.is_measured() || psf.is_vetted();
    let allowance = Allowance::new(
        &survey,
        &psf,
        clean_mix.as_ref(),
        check.as_ref().filter(|check| allows && scope.refines_psf && is_doubted(check)),
    );
    let mix = clean_mix.zip(prediction).filter(|_| scope.chooses_prior).map(|(mix, prediction)| {
        let least =
            if sky.is_some() { fitted::sky::LEAST_STRENGTH * noise * prediction.noise_range } else { 0.0 };
        mix.times(allowance.factors).at_least(least)
    });
    let automatic_weight = prediction.map(|prediction| allowance.on_strength * prediction.tv_weight);
    let mut plain_prior = prior::plain(settings, denoising, tone, levels, noise, automatic_weight)?;
    let mut prior = prior::enriched(plain_prior, settings, tone, mix.as_ref(), image.channels())?;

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
    let curve = check.as_ref().map_or(curves[0], |check| check.curve);
    let Relit { tone, sensor, noise_unit } =
        Relit::new(&survey, sensor, curve, sky.is_some(), settings, [&mut prior, &mut plain_prior]);
    let boundary = settings.boundary.unwrap_or(if paper { Boundary::Symmetric } else { Boundary::Open });
    let blur = Blur::new(&psf, image.size(), boundary);
    // Each channel's photons are counted apart.
    if is_counted && has_few_photons {
        prior.chroma = Chroma::PLAIN;
    }
    // Without a blur there is no floor at the sky, but stars are stars all the same.
    let has_stars = || {
        sky.is_some()
            || psf.size().area() == 1 && Sky::find(observation, survey.tone, &psf, levels, noise).is_some()
    };
    let is_photograph = || has_noise && faint.is_none() && !has_stars();
    let guidance = (scope.may_refine && (is_photograph() || settings.refine == Refine::On)).then(|| {
        let allowance = allowance.on_strength.max(1.0);
        let noise = noise * (allowance * settings.strength.unwrap_or(1.0)).powf(fitted::learned::NOISE_POWER);
        Guidance {
            noise,
            allowance,
            compression: image.compression().noise / survey.tone.unit / noise,
            is_psf_measured: psf.is_measured(),
            is_relit: sensor.slopes.is_some(),
        }
    });
    let needs_splitting = prior != Prior { tv_weight: prior.tv_weight, ..plain_prior }
        || sky.is_some()
        || guidance.is_some()
        || faint.is_some();
    let algorithm = Algorithm::choose(settings, denoising, &prior, &blur, needs_splitting, || {
        let is_wild = local_damage
            && !scope.weighs_samples
            && levels.highest - levels.lowest > fitted::choice::WILD_OUTLIER * levels.spread;
        !is_wild && splitting_is_quicker(&blur, prior.tv_weight / levels.contrast, sensor.weighs(observation))
    })?;
    let horizon = if sky.is_some() { algorithm.horizon() } else { usize::MAX };
    let is_exact = !(is_compressed || psf.is_measured() || light::is_guessed(tone, settings))
        && allowance.on_strength < fitted::stop::INEXACT_FROM;
    // What fills a wide hole never settles.
    let has_wide_holes = observation.kept.is_some() || is_judged && observation.is_mostly_missing();
    let takes_budget =
        (check.is_some() || has_wide_holes) && scope.chooses_prior && settings.tolerance.is_none();
    let has_budget = takes_budget && (!is_exact || has_wide_holes);
    let budget = if has_budget { budget(&psf, 0.0, allowance.on_strength) } else { usize::MAX };
    let measure = prediction.map_or(Measure::RelativeChange, |prediction| {
        Measure::remaining_change(prediction.error, noise, levels.typical.max(levels.spread), horizon, budget)
    });

    let mut warnings = warnings::about_input(image, &psf, settings, scope, local_damage);
    warnings.extend(algorithm.caveat());
    warnings.extend((has_few_photons && !scope.may_count).then(|| warnings::FEW_PHOTONS.to_owned()));
    let doubt = match observation.kept.as_ref().map(|kept| kept.share()).filter(|_| !psf.is_vetted()) {
        // What is left may fit any kernel.
        Some(share @ 0.5..) => Some(warnings::mostly_kept(share, Check::doubt(image, &psf, curve))),
        _ => check.as_ref().and_then(|check| check.advice.as_deref()).map(warnings::misfit),
    };
    warnings.extend(doubt);
    let is_checked_by_stars = sky.is_some() && !is_compressed && !psf.is_vetted();
    warnings
        .extend(is_checked_by_stars.then(|| warnings::wider_than_stars(image, survey.tone, &psf)).flatten());
    let (on_light, on_kernel) =
        check.map(|check| (check.on_light, check.ruling.evidence)).unwrap_or_default();
    let mut plan = Plan {
        request: (given.map(|(psf, _)| psf.clone()), settings.clone()),
        psf,
        psf_note,
        boundary,
        channels: image.channels(),
        tone,
        sensor,
        prior,
        plain_prior: (!settings.names_richer_prior()).then_some(plain_prior),
        sky,
        takes_budget,
        glare: None,
        noise,
        noise_unit,
        allowance: allowance.on_strength.max(1.0),
        grounds: Grounds { mix: clean_mix, on_light, on_kernel, on_allowance: allowance.evidence },
        contrast: levels.contrast,
        fits_closely: automatic_weight.is_some_and(|weight| plain_prior.tv_weight <= 1.001 * weight)
            && prior.huber.weight == 0.0
            && settings.hessian_weight.is_none()
            && sky.is_none()
            && faint.is_none(),
        guidance,
        faint,
        algorithm,
        stop: Stop::choose(settings, denoising, measure, guidance.is_some()),
        warnings,
        apart: None,
    };
    let mut observation = survey.observation;
    plan.allow_for_clipping(&observation);
    observation.ceilings = sensor.ceilings();
    Ok((plan, observation))
}
