//! What kind of picture it is, and so which model, floor and judge it gets.

use super::scope::Scope;
use super::sky::Sky;
use super::survey::Survey;
use crate::error::Error;
use crate::fitted;
use crate::model::psf::Psf;
use crate::settings::{Preset, Refine, Settings};

#[derive(Clone, Copy)]
pub struct Scene {
    pub sky: Option<Sky>,
    pub has_few_photons: bool,
    /// Whether the judge has a say on its kernel and its light.
    pub is_judged: bool,
    /// Whether it is counted light: stars, or a few photons.
    pub is_counted: bool,
    /// Whether it gets the model for that, which has one channel.
    pub is_faint: bool,
    /// Whether the learned steps follow.
    pub is_refined: bool,
}

impl Scene {
    /// The survey comes back without the parts that the blur has spared.
    pub fn of<'a>(
        mut survey: Survey<'a>,
        psf: &Psf,
        settings: &Settings,
        scope: Scope,
    ) -> Result<(Self, Survey<'a>), Error> {
        let (image, is_blurred) = (survey.observation.image, psf.size().area() > 1);
        let find_sky = |Survey { observation, tone, levels, noise, .. }: &Survey| {
            Sky::find(observation, *tone, psf, levels, *noise)
        };
        let mut sky = (is_blurred && !settings.is_pinned()).then(|| find_sky(&survey)).flatten();
        // The judge and the map know a camera's pictures, lamps and all, but neither a telescope's stars nor lone photons.
        let (has_few_photons, is_compressed) = (survey.has_few_photons(), image.compression().noise > 0.0);
        let is_from_camera = |sky: Option<Sky>| (sky.is_none() && !has_few_photons) || is_compressed;
        let is_photographed = is_from_camera(sky);
        if scope.is_local && scope.weighs_samples && is_photographed {
            survey = survey.sparing(psf, settings, scope)?;
            if survey.observation.kept.is_some() {
                sky = sky.and_then(|_| find_sky(&survey));
            }
        }
        let sky = sky.filter(|_| scope.chooses_prior);

        // Nor do they know a lack of any noise.
        let has_noise = survey.noise > 2.0 * fitted::noise::LEAST * survey.levels.spread;
        let is_counted = scope.may_count && !is_photographed && has_noise;
        let is_faint = is_counted && image.channels() == 1;
        let photons =
            survey.photon_noise.filter(|_| is_counted).map(|curve| curve.photons(&survey.levels.picks)[1]);
        // Without a blur there is no floor at the sky, but stars are stars all the same.
        let has_stars = || sky.is_some() || (!is_blurred && find_sky(&survey).is_some());
        let scene = Self {
            sky: sky.map(|sky| photons.map_or(sky, |photons| sky.for_photons(photons))),
            has_few_photons,
            is_judged: settings.preset != Preset::Paper && has_noise && is_from_camera(sky),
            is_counted,
            is_faint,
            is_refined: scope.may_refine
                && (settings.refine == Refine::On || (has_noise && !is_faint && !has_stars())),
        };
        Ok((scene, survey))
    }
}
