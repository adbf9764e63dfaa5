//! Every decision about a restoration.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use super::damage::observation::Observation;
use super::faint::Faint;
use super::light;
use super::method::Algorithm;
use super::mix::Mix;
use super::overlap::Overlap;
use super::prior::NOISE_REACH;
use super::sensor::{Sensor, threshold};
use super::sky::Sky;
use super::split::Split;
use super::stop::Patience;
use super::{stamp, warnings};
use crate::error::Error;
use crate::image::Image;
use crate::model::geometry::{Boundary, scattered};
use crate::model::learned::guidance::Guidance;
use crate::model::problem::Prior;
use crate::model::psf::Psf;
use crate::model::tone::{Tone, may_have_curve};
use crate::settings::Settings;

const STAMP: &str = "nfb-gpu plan ";

/// A plan serves pictures up to this many times as bright as its own. Beyond, its weights mean nothing.
const BRIGHTEST: f64 = 1e3;

/// The evidence that the fitted tables were given. Each is empty where its table had no say.
#[derive(Clone, Debug, Default)]
pub struct Grounds {
    pub mix: Option<Mix>,
    pub on_light: Vec<f32>,
    pub on_kernel: Vec<f32>,
    /// Without the judge's ruling, which comes last.
    pub on_allowance: Vec<f32>,
}

/// Every decision about a restoration, and no pixels: the blur, the weights, the method and the stop.
///
/// One plan can serve many pictures of one kind, or any part of one, which then all get the same treatment.
///
/// ```
/// use nfb_gpu::{Hardware, Image, Plan, Restorer, Settings};
///
/// let frame = |edge: usize| Image::new(32, 32, 1, (0..1024).map(|n| f32::from(n % 32 > edge)).collect());
/// let plan = Plan::denoise(&frame(8)?, &Settings::default())?;
///
/// let mut restorer = Restorer::new(&Hardware::default())?;
/// for edge in 8..12 {
///     assert_eq!(restorer.restore(&frame(edge)?, &plan)?.report.tv_weight, plan.tv_weight());
/// }
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Plan {
    /// What it was made from, for a picture that needs a plan of its own. There is no PSF when denoising.
    pub(crate) request: (Option<Psf>, Settings),
    pub(crate) psf: Psf,
    /// What was done to the PSF as given.
    pub(crate) psf_note: Option<String>,
    pub(crate) boundary: Boundary,
    pub(crate) channels: usize,
    /// The fields below are in its working values.
    pub(crate) tone: Tone,
    pub(crate) sensor: Sensor,
    pub(crate) prior: Prior,
    /// What another method would take in its place, unless the settings rule that out.
    pub(crate) plain_prior: Option<Prior>,
    pub(crate) sky: Option<Sky>,
    #[serde(skip)]
    pub(crate) grounds: Grounds,
    pub(crate) noise: f64,
    /// What turns that into the units of [`Settings::noise`].
    pub(crate) noise_unit: f64,
    /// The height of the picture's edges.
    pub(crate) contrast: f64,
    /// Whether the weights are the automatic ones or weaker, which should fit the data to within the noise.
    pub(crate) fits_closely: bool,
    /// For the learned steps, if they are to run.
    pub(crate) guidance: Option<Guidance>,
    /// The model for counted light, if it takes the place of the prior and the fit.
    pub(crate) faint: Option<Faint>,
    pub(crate) algorithm: Algorithm,
    pub(crate) patience: Patience,
    pub(crate) warnings: Vec<String>,
    /// If the picture is several grey ones, their plans are run in place of this one.
    pub(crate) apart: Option<(Split, Vec<Plan>)>,
}

impl Plan {
    /// The blur that is removed, after any cleaning. It is a single point when denoising.
    pub fn psf(&self) -> &Psf {
        &self.psf
    }

    /// The noise's standard deviation, as given or estimated.
    pub fn noise(&self) -> f64 {
        self.noise * self.noise_unit
    }

    /// μ₁, the weight of total variation. It is zero for stars and for a few photons, which get another prior.
    pub fn tv_weight(&self) -> f64 {
        if self.faint.is_some() { 0.0 } else { self.prior.tv_weight * self.tone.unit }
    }

    /// What the user should know before solving. Each report repeats them.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// For the benchmark that fits the weights: what they were chosen from, and what they are.
    #[doc(hidden)]
    pub fn grounds(&self) -> (&Grounds, &Prior) {
        (&self.grounds, &self.prior)
    }

    /// For the benchmarks, to try other weights.
    #[doc(hidden)]
    pub fn reweigh(&mut self, tv_weight: f64, hessian_weight: f64) {
        (self.prior.tv_weight, self.prior.hessian_weight) = (tv_weight, hessian_weight);
        self.sensor.threshold = threshold(self.noise, &self.prior);
    }

    /// A few of a stack's frames, in order. The one of them with the most [detail](crate::Image::detail) is the
    /// one to plan from, as the first is often dark or out of focus.
    pub fn frames_to_compare(count: usize) -> Vec<usize> {
        const MOST: usize = 7;
        // An even step could fall on the same slice of every time point.
        let frames = (0..count.min(MOST)).map(|n| if count > MOST { scattered(n, count) } else { n });
        Vec::from_iter(BTreeSet::from_iter(frames))
    }

    /// The pixels, across and down, that a part of a picture needs on each side to come out as it would in the
    /// whole. Parts should also start on multiples of 8, as the learned steps and a wavelet term work on blocks.
    /// One that does not is as good, but single pixels differ from the whole's by a few 8-bit levels.
    pub fn overlap(&self) -> [usize; 2] {
        // The map of sharp parts and the sky's floor must not see a cut either.
        let context = self
            .sensor
            .sharp_parts
            .map_or(0, |test| test.context())
            .max(self.sky.map_or(0, |sky| sky.context()));
        let own =
            Overlap::new(&self.psf, self.prior.strength() / self.contrast).full.map(|own| own.max(context));
        let in_whole = |(split, plans): &(Split, Vec<Self>)| {
            Vec::from_iter(plans.iter().map(|plan| plan.overlap().map(|own| own * split.stride())))
        };
        self.apart.iter().flat_map(in_whole).fold(own, |[x, y], [across, down]| [x.max(across), y.max(down)])
    }

    /// For [`Plan::from_bytes`] in another process that runs the same version. It is no format to store.
    pub fn to_bytes(&self) -> Vec<u8> {
        stamp::to_bytes(STAMP, self)
    }

    /// The inverse of [`Plan::to_bytes`].
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        stamp::from_bytes(STAMP, bytes)
    }

    /// The damage in one of its pictures. It takes on that picture's ceilings, if it has met none so high.
    pub(crate) fn observe<'a>(&mut self, image: &'a Image) -> Observation<'a> {
        let known = self.sensor.ceilings();
        let observation = self.sensor.observe(image, &self.psf);
        if observation.ceilings != known {
            self.patience.clipped_share = self.sensor.clipped_share(&observation);
        }
        observation
    }

    /// The sample value of white, if lamps that pass it are to be kept from digging holes.
    pub(crate) fn glare(&self) -> Option<f32> {
        Some(self.sensor.white(self.tone))
            .filter(|white| white.is_finite() && self.patience.takes_budget && !self.patience.has_sky)
            .map(|white| self.tone.to_sample(white))
    }

    /// The same by a method that needs less memory and no FFT, if the settings leave that open.
    pub(crate) fn leaner(&self) -> Option<Self> {
        let Algorithm::DouglasRachford { demanded: false } = self.algorithm else { return None };
        let (algorithm, prior) = (Algorithm::Accelerated, self.plain_prior?);
        let mut plan = Self { algorithm, prior, sky: None, guidance: None, faint: None, ..self.clone() };
        plan.sensor.limit_weights(crate::fitted::photon::MOST_EXPLICIT_WEIGHT);
        plan.warnings
            .extend((prior != self.prior || self.faint.is_some()).then(|| warnings::SIMPLIFIED.to_owned()));
        Some(plan)
    }

    /// With ceilings and a floor that suit this picture too. None if it is too bright for the weights, or for the curve.
    pub(crate) fn adapted<'a>(&self, image: &'a Image) -> Result<Option<(Self, Observation<'a>)>, Error> {
        let (planned, found) = (self.channels, image.channels());
        if found != planned {
            return Err(Error::Setting(format!(
                "the plan is for {planned} channel(s), but the picture has {found}; make a plan from this picture"
            )));
        }
        let mut plan = self.clone();
        let observation = plan.observe(image);
        let range = observation.range();
        let has_no_curve =
            light::is_guessed(self.tone, &self.request.1) && !may_have_curve(range.map(f64::from));
        let is_too_bright = |&sample: &f32| f64::from(self.tone.to_working(sample)).abs() > BRIGHTEST;
        if range[0] <= range[1] && (range.iter().any(is_too_bright) || has_no_curve) {
            return Ok(None);
        }
        plan.make_room_for(range[0]);
        Ok(Some((plan, observation)))
    }

    fn make_room_for(&mut self, lowest: f32) {
        let is_signed = f64::from(self.tone.to_working(lowest)) < self.prior.floor - NOISE_REACH * self.noise;
        for prior in [Some(&mut self.prior), self.plain_prior.as_mut()].into_iter().flatten() {
            // The paper's box is no estimate.
            if is_signed && prior.ceiling.is_infinite() {
                prior.floor = f64::NEG_INFINITY;
            }
        }
        if let Some(faint) = &mut self.faint {
            faint.counting = faint.counting.down_to(self.tone.to_working(lowest));
        }
        self.apart.iter_mut().flat_map(|(_, plans)| plans).for_each(|plan| plan.make_room_for(lowest));
    }
}
