//! How much to smooth: the noise, what the model misses besides, and the priors that follow.

use super::allowance::Allowance;
use super::blind::check::Check;
use super::mix::Mix;
use super::prior;
use super::scene::Scene;
use super::scope::Scope;
use super::sensor::{Photons, Sensor, threshold};
use super::survey::Survey;
use super::volume::weights::Noise;
use super::weights::Prediction;
use crate::error::Error;
use crate::fitted;
use crate::model::colour::Chroma;
use crate::model::learned::guidance::Guidance;
use crate::model::problem::Prior;
use crate::model::psf::Psf;
use crate::settings::{Preset, Settings};

/// All that the weights depend on.
pub struct Case<'a> {
    pub survey: &'a Survey<'a>,
    pub scene: Scene,
    pub psf: &'a Psf,
    pub is_denoising: bool,
    pub check: Option<&'a Check>,
    pub settings: &'a Settings,
    pub scope: Scope,
}

/// In the survey's working values.
pub struct Weighing {
    /// It is at least what the error of a kernel that was not judged stands for.
    pub noise: f64,
    /// None under the paper's preset.
    pub prediction: Option<Prediction>,
    pub clean_mix: Option<Mix>,
    pub allowance: Allowance,
    pub prior: Prior,
    /// Total variation alone.
    pub plain_prior: Prior,
    /// Whether that is no stronger than the automatic one.
    pub is_mild: bool,
    pub sensor: Sensor,
}

impl Case<'_> {
    /// A noise that is given stands for all that the model misses.
    fn allows_for_errors(&self) -> bool {
        self.scope.weighs_samples && self.settings.noise.is_none()
    }

    /// Unjudged, a measured PSF gets the usual error.
    fn kernel_error(&self) -> f64 {
        let is_unjudged = self.allows_for_errors() && self.check.is_none() && self.psf.is_measured();
        if is_unjudged { fitted::measured_psf::ERROR * self.survey.levels.spread } else { 0.0 }
    }

    /// For the model for counted light.
    pub fn counted_noise(&self) -> Noise {
        let noise = self.survey.noise.max(self.kernel_error());
        match (self.settings.noise, self.survey.photon_noise) {
            (Some(_), _) => Noise::Given(noise),
            (None, Some(_)) => Noise::AtLeast(self.kernel_error()),
            (None, None) => Noise::Known(noise),
        }
    }

    pub fn weigh(&self) -> Result<Weighing, Error> {
        let &Self { survey, scene, psf, settings, scope, .. } = self;
        let (Survey { tone, levels, spectra, .. }, noise) = (survey, survey.noise.max(self.kernel_error()));
        // A gradient step must be as short as the greatest weight is large.
        let most_weight =
            if scope.may_split { fitted::photon::MOST_WEIGHT } else { fitted::photon::MOST_EXPLICIT_WEIGHT };
        let variance = (noise * noise) as f32;
        let photons =
            survey.photon_noise.map(|curve| Photons { curve, variance, least_weight: 0.0, most_weight });
        let prediction = (settings.preset != Preset::Paper).then(|| match spectra {
            Some(spectra) => Prediction::new(spectra, noise, photons.as_ref()),
            None => Prediction::without_spectra(noise, levels.contrast),
        });
        let clean_mix = prediction.map(|prediction| Mix::new(spectra.as_ref(), &prediction, noise, psf));
        let check = self.check.filter(|_| self.allows_for_errors() && scope.refines_psf);
        let allowance = Allowance::new(survey, psf, clean_mix.as_ref(), check);

        let least = if scene.sky.is_some() { fitted::sky::LEAST_STRENGTH * noise } else { 0.0 };
        let mix = (clean_mix.zip(prediction).filter(|_| scope.chooses_prior))
            .map(|(mix, prediction)| mix.times(allowance.factors).at_least(least * prediction.noise_range));
        let automatic = prediction.map(|prediction| allowance.on_strength * prediction.tv_weight);
        let plain_prior = prior::plain(settings, self.is_denoising, *tone, levels, noise, automatic)?;
        let channels = survey.observation.image.channels();
        let mut prior = prior::enriched(plain_prior, settings, *tone, mix.as_ref(), channels)?;

        // A prior that suits the sky would take light from stars that counted for less.
        let least_weight = if scene.sky.is_some() { fitted::sky::LEAST_WEIGHT } else { 0.0 };
        let sensor = match scope.weighs_samples {
            true => Sensor {
                photons: photons.map(|photons| Photons { least_weight, ..photons }),
                threshold: threshold(noise, &prior),
                is_always_robust: scope.chooses_prior || prediction.is_some_and(|own| own.local_damage),
                ..survey.sensor
            },
            false => Sensor::PLAIN,
        };
        // Each channel's photons are counted apart.
        if scene.is_counted && scene.has_few_photons {
            prior.chroma = Chroma::PLAIN;
        }
        let is_mild = automatic.is_some_and(|weight| plain_prior.tv_weight <= 1.001 * weight);
        Ok(Weighing { noise, prediction, clean_mix, allowance, prior, plain_prior, is_mild, sensor })
    }

    /// For the learned steps.
    pub fn guidance(&self, Weighing { noise, allowance, .. }: &Weighing, is_relit: bool) -> Guidance {
        let (allowance, Survey { observation, tone, .. }) = (allowance.on_strength.max(1.0), self.survey);
        let noise =
            noise * (allowance * self.settings.strength.unwrap_or(1.0)).powf(fitted::learned::NOISE_POWER);
        let compression = observation.image.compression().noise / tone.unit / noise;
        Guidance { noise, allowance, compression, is_psf_measured: self.psf.is_measured(), is_relit }
    }
}
