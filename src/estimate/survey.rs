//! Everything that is measured in a picture, before anything is decided.

use super::damage::observation::Observation;
use super::damage::outliers::OutlierTest;
use super::levels::Levels;
use super::noise;
use super::patches::PatchSpectra;
use super::photon::NoiseCurve;
use super::scope::Scope;
use super::sensor::Sensor;
use super::sharp_parts::SharpTest;
use crate::error::Error;
use crate::fitted;
use crate::image::Image;
use crate::model::psf::Psf;
use crate::model::tone::{Curve, Tone};
use crate::settings::Settings;

/// In working values.
pub struct Survey<'a> {
    pub observation: Observation<'a>,
    /// With the rules that found the damage.
    pub sensor: Sensor,
    pub tone: Tone,
    pub levels: Levels,
    pub spectra: Option<PatchSpectra>,
    pub noise: f64,
    pub photon_noise: Option<NoiseCurve>,
}

impl<'a> Survey<'a> {
    /// With `unit_box` the working values are the samples themselves. A survey whose scope weighs samples looks for
    /// damage, and for noise that is not even and white. One whose scope chooses the light is of the file's own values.
    pub fn of(
        image: &'a Image,
        psf: &Psf,
        settings: &Settings,
        unit_box: bool,
        scope: Scope,
    ) -> Result<Self, Error> {
        let mut observation = Observation::new(image);
        observation.require_samples()?;
        let sensor = if scope.weighs_samples { find_damage(&mut observation, psf) } else { Sensor::PLAIN };
        Self::measured(observation, sensor, psf, settings, unit_box, scope)
    }

    /// With the rule for the parts that are sharper than the blur allows, and measured again if there are any.
    pub fn sparing(mut self, psf: &Psf, settings: &Settings, scope: Scope) -> Result<Self, Error> {
        self.sensor.sharp_parts = SharpTest::survey(&mut self.observation, psf);
        match self.observation.kept {
            Some(_) => Self::measured(self.observation, self.sensor, psf, settings, false, scope),
            None => Ok(self),
        }
    }

    /// Whether a typical bright pixel has so few photons that their noise is far from normal.
    pub fn has_few_photons(&self) -> bool {
        self.photon_noise
            .is_some_and(|curve| curve.photons(&self.levels.picks)[0] < fitted::counted::FEW_PHOTONS)
    }

    fn measured(
        observation: Observation<'a>,
        sensor: Sensor,
        psf: &Psf,
        settings: &Settings,
        unit_box: bool,
        scope: Scope,
    ) -> Result<Self, Error> {
        let (image, thorough) = (observation.image, scope.weighs_samples);
        let range = observation.range();
        let scaled = Tone::fitting(
            &range,
            if settings.linear_light && !scope.chooses_light { Curve::Srgb } else { Curve::None },
        );
        let tone = if unit_box { Tone { unit: 1.0, ..scaled } } else { scaled };
        let levels = Levels::of(&observation, range, tone);
        check_range(&levels, tone, unit_box, settings.linear_light)?;

        let spectra = PatchSpectra::of(&observation, tone, &levels, psf);
        let given = settings.noise.map(|noise| noise / tone.unit);
        let compression = image.compression().noise / tone.unit;
        // Only what the narrowest of a field's kernels removes is surely noise.
        let narrowest = psf.narrowest().and_then(|psf| PatchSpectra::of(&observation, tone, &levels, &psf));
        let for_noise = narrowest.as_ref().or(spectra.as_ref());
        // A JPEG keeps noise only where it keeps texture.
        let photon_noise = for_noise
            .filter(|_| thorough && given.is_none() && compression == 0.0)
            .and_then(|spectra| NoiseCurve::of(image, tone, &levels, spectra));
        let estimated = || {
            let seen = match (for_noise, photon_noise) {
                (_, Some(curve)) => curve.typical_variance(&levels.picks).sqrt(),
                (Some(spectra), None) if thorough => noise::estimate_thoroughly(spectra),
                (Some(spectra), None) => noise::estimate(spectra),
                (None, None) => fitted::noise::UNMEASURED * levels.contrast,
            };
            seen.max(compression)
        };
        let noise = noise::assumed(given, estimated, &levels);
        Ok(Self { observation, sensor, tone, levels, spectra, noise, photon_noise })
    }
}

/// Each kind in turn, as a border would pass for outliers, and those would hide the ceiling.
pub fn find_damage(observation: &mut Observation, psf: &Psf) -> Sensor {
    let image = observation.image;
    // What fills nearly all of a picture is its background. But a known border may fill nearly all of a part.
    observation.find_blanks(fitted::blank::MOST_SHARE);
    let blank_share = if observation.blank_count > 0 { 1.0 } else { fitted::blank::MOST_SHARE };
    let (whole, quantum) = (observation.clone(), Levels::quantum_of(observation));
    let mut outliers = OutlierTest::new(image, psf, quantum);
    outliers.iter().for_each(|test| observation.find_outliers(test));
    // A lone photon stands out as a hot pixel does. It is the step between values that matters then.
    let photon =
        (observation.outlier_count() > 0 || quantum == 0.0).then(|| photon_size(&whole, psf)).flatten();
    if let Some(photon) = photon.filter(|&photon| photon > quantum) {
        outliers = OutlierTest::new(image, psf, photon);
        outliers.iter().for_each(|test| observation.find_outliers(test));
    }
    let tops = observation.tops();
    observation.ceilings = tops.map(|top| top.ceiling);
    Sensor { blank_share, outliers, tops, ..Sensor::PLAIN }
}

/// What one photon adds to a sample, if the noise shows that.
fn photon_size(observation: &Observation, psf: &Psf) -> Option<f32> {
    if observation.image.compression().noise > 0.0 {
        return None;
    }
    let range = observation.range();
    let tone = Tone::fitting(&range, Curve::None);
    let levels = Levels::of(observation, range, tone);
    let spectra = PatchSpectra::of(observation, tone, &levels, psf)?;
    Some(NoiseCurve::of(observation.image, tone, &levels, &spectra)?.gain * tone.unit as f32)
}

fn check_range(levels: &Levels, tone: Tone, unit_box: bool, linear_light: bool) -> Result<(), Error> {
    let (lowest, highest) = (levels.lowest * tone.unit, levels.highest * tone.unit);
    let needs = match (unit_box, linear_light) {
        (true, _) => "the paper's preset",
        (false, true) => "linear light",
        (false, false) => return Ok(()),
    };
    // Noise may stray outside the range, but counts cannot be meant.
    if !(lowest >= -4.0 && highest <= 8.0) {
        return Err(Error::Setting(format!(
            "{needs} is for samples from 0 to 1, and this picture's go far beyond; scale it, or leave that setting out"
        )));
    }
    Ok(())
}
