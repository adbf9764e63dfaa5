//! Every decision about a restoration.

use super::damage::observation::Observation;
use super::method::{Algorithm, Stop};
use super::mix::Mix;
use super::sensor::Sensor;
use super::sky::Sky;
use crate::error::Error;
use crate::image::Image;
use crate::model::geometry::Boundary;
use crate::model::problem::Prior;
use crate::model::psf::Psf;
use crate::model::tone::Tone;

/// A plan serves pictures up to this many times as bright as its own. Beyond, its weights mean nothing.
const BRIGHTEST: f64 = 1e3;

/// Noise reaches about this many standard deviations below the light that it is added to.
pub(super) const NOISE_REACH: f64 = 6.0;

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
#[derive(Clone, Debug)]
pub struct Plan {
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
    pub(crate) mix: Option<Mix>,
    pub(crate) noise: f64,
    /// The height of the picture's edges.
    pub(crate) contrast: f64,
    /// Whether the weights are the automatic ones or weaker, which should fit the data to within the noise.
    pub(crate) fits_closely: bool,
    pub(crate) algorithm: Algorithm,
    pub(crate) stop: Stop,
    pub(crate) warnings: Vec<String>,
    /// If each channel has a PSF of its own, these grey plans are run in place of this one.
    pub(crate) by_channel: Vec<Plan>,
}

impl Plan {
    /// The blur that is removed, after any cleaning. It is a single point when denoising.
    pub fn psf(&self) -> &Psf {
        &self.psf
    }

    /// The noise's standard deviation, as given or estimated.
    pub fn noise(&self) -> f64 {
        self.noise * self.tone.unit
    }

    /// μ₁, the weight of total variation.
    pub fn tv_weight(&self) -> f64 {
        self.prior.tv_weight * self.tone.unit
    }

    /// What the user should know before solving. Each report repeats them.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Lets the benchmark that fits the weights see what they were chosen from, and try others.
    #[doc(hidden)]
    pub fn mix_and_prior(&mut self) -> (Option<Mix>, &mut Prior) {
        (self.mix, &mut self.prior)
    }

    /// Whether a picture is of the kind that this was made for: with as many channels, and neither far brighter
    /// nor darker than its floor.
    pub fn suits(&self, image: &Image) -> bool {
        matches!(self.admit(&Observation::new(image)), Ok(None))
    }

    /// Checks that it is. Returns a warning if it is barely so.
    pub(crate) fn admit(&self, observation: &Observation) -> Result<Option<String>, Error> {
        let (image, advice) = (observation.image, "make a plan from this picture");
        if image.channels() != self.channels {
            let (planned, found) = (self.channels, image.channels());
            return Err(Error::Setting(format!(
                "the plan is for {planned} channel(s), but the picture has {found}; {advice}"
            )));
        }
        let range = observation.range();
        if range[0] <= range[1]
            && range.iter().any(|&sample| f64::from(self.tone.to_working(sample)).abs() > BRIGHTEST)
        {
            return Err(Error::Setting(format!(
                "the picture's samples are far larger than those that the plan was made from; {advice}"
            )));
        }
        let lowest = f64::from(self.tone.to_working(range[0]));
        let is_cut = self.prior.ceiling.is_infinite() && lowest < self.prior.floor - NOISE_REACH * self.noise;
        Ok(is_cut.then(|| {
            format!("the picture goes darker than its plan allows, so its shadows were cut; {advice}")
        }))
    }
}
