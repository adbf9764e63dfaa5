//! From a picture and settings to a [`Plan`].

use super::bayer;
use super::blind::check::Check;
use super::damage::observation::Observation;
use super::faint::Faint;
use super::light::{self, Relit};
use super::method::{Algorithm, splitting_is_quicker};
use super::plan::{Grounds, Plan};
use super::psf::prepared;
use super::scene::Scene;
use super::scope::Scope;
use super::sensor::Sensor;
use super::split::Split;
use super::stop::Patience;
use super::survey::Survey;
use super::warnings;
use super::weighing::{Case, Weighing};
use crate::error::Error;
use crate::fitted;
use crate::image::Image;
use crate::model::blur::Blur;
use crate::model::geometry::Boundary;
use crate::model::problem::Prior;
use crate::model::psf::Psf;
use crate::model::tone::Curve;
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
    let (paper, is_denoising) = (settings.preset == Preset::Paper, given.is_none());
    let (psf, psf_note) =
        given.map_or(Ok((Psf::identity(), None)), |(psf, scale)| prepared(psf, scale, scope))?;
    let survey = Survey::of(image, &psf, settings, paper && !is_denoising, scope)?;
    let (scene, survey) = Scene::of(survey, &psf, settings, scope)?;
    let Survey { observation, levels, .. } = &survey;

    let curves = curve.map_or_else(|| light::possible(&survey, settings, scope), |curve| vec![curve]);
    let is_judged = scene.is_judged && !is_denoising;
    let check =
        is_judged.then(|| Check::of(observation, &psf, &curves, survey.photon_noise.is_some())).flatten();
    let curve = check.as_ref().map_or(curves[0], |check| check.curve);

    let case =
        Case { survey: &survey, scene, psf: &psf, is_denoising, check: check.as_ref(), settings, scope };
    let weighing = case.weigh()?;
    let Weighing { noise, prediction, mut prior, mut plain_prior, .. } = weighing;
    let Relit { tone, sensor, noise_unit } = Relit::new(
        &survey,
        weighing.sensor,
        curve,
        scene.sky.is_some(),
        settings,
        [&mut prior, &mut plain_prior],
    );
    let guidance = scene.is_refined.then(|| case.guidance(&weighing, sensor.slopes.is_some()));
    let strength = settings.strength.unwrap_or(1.0);
    let faint = scene.is_faint.then(|| Faint::new(&survey, &psf, scene.sky, case.counted_noise(), strength));

    let boundary = settings.boundary.unwrap_or(if paper { Boundary::Symmetric } else { Boundary::Open });
    let (blur, local_damage) =
        (Blur::new(&psf, image.size(), boundary), prediction.is_some_and(|own| own.local_damage));
    let needs_splitting = prior != Prior { tv_weight: prior.tv_weight, ..plain_prior }
        || scene.sky.is_some()
        || scene.is_refined
        || scene.is_faint;
    let algorithm = Algorithm::choose(settings, is_denoising, &prior, &blur, needs_splitting, || {
        let is_wild = local_damage
            && !scope.weighs_samples
            && levels.highest - levels.lowest > fitted::choice::WILD_OUTLIER * levels.spread;
        !is_wild && splitting_is_quicker(&blur, prior.tv_weight / levels.contrast, sensor.weighs(observation))
    })?;

    // What fills a wide hole never settles.
    let has_wide_holes = observation.kept.is_some() || is_judged && observation.is_mostly_missing();
    let allowance = weighing.allowance.on_strength.max(1.0);
    let patience = Patience {
        scale: prediction.map(|own| Patience::scale(own.error, noise, levels.typical.max(levels.spread))),
        is_denoising,
        has_sky: scene.sky.is_some(),
        takes_budget: (check.is_some() || has_wide_holes)
            && scope.chooses_prior
            && settings.tolerance.is_none(),
        is_inexact: image.compression().noise > 0.0
            || psf.is_measured()
            || light::is_guessed(tone, settings)
            || allowance >= fitted::stop::INEXACT_FROM
            || has_wide_holes,
        allowance,
        clipped_share: sensor.clipped_share(observation),
    };

    let warnings =
        warnings::about(&case, curve, local_damage).into_iter().chain(algorithm.caveat()).collect();
    let (on_light, on_kernel) = check
        .map(|check| (check.on_light, check.ruling.map_or(Vec::new(), |own| own.evidence)))
        .unwrap_or_default();
    let plan = Plan {
        request: (given.map(|(psf, _)| psf.clone()), settings.clone()),
        psf,
        psf_note,
        boundary,
        channels: image.channels(),
        tone,
        sensor,
        prior,
        plain_prior: (!settings.names_richer_prior()).then_some(plain_prior),
        sky: scene.sky,
        noise,
        noise_unit,
        contrast: levels.contrast,
        fits_closely: weighing.is_mild
            && prior.huber.weight == 0.0
            && settings.hessian_weight.is_none()
            && scene.sky.is_none()
            && !scene.is_faint,
        grounds: Grounds {
            mix: weighing.clean_mix,
            on_light,
            on_kernel,
            on_allowance: weighing.allowance.evidence,
        },
        guidance,
        faint,
        algorithm,
        patience,
        warnings,
        apart: None,
    };
    let mut observation = survey.observation;
    observation.ceilings = sensor.ceilings();
    Ok((plan, observation))
}
