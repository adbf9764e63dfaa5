//! Every decision about the restoration of a z-stack.

use serde::{Deserialize, Serialize};

use super::counting::Counting;
use super::survey::VolumeSurvey;
use super::weights::{Noise, Sample};
use crate::error::Error;
use crate::estimate::sensor::Sensor;
use crate::estimate::stamp;
use crate::fitted::counted as fitted;
use crate::model::psf::Psf;
use crate::model::tone::Tone;
use crate::model::volume::block::{Block, Extent};
use crate::model::volume::microscope::Microscope;
use crate::model::volume::terms::Weights;
use crate::optics::{Mode, Optics};
use crate::settings::Settings;
use crate::volume::Volume;

const STAMP: &str = "nfb-gpu volume plan ";

/// A volume's PSF, and what goes with it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Spread {
    /// With a sum of 1.
    pub psf: Block,
    /// Whether light from far above and below reaches a plane.
    pub is_hazy: bool,
    pub voxel: [Option<f64>; 3],
    /// What it was computed from, or what was done to a measured one.
    pub optics: Option<Optics>,
    pub note: Option<String>,
}

impl Spread {
    pub fn of_microscope(microscope: &Microscope, stack: Extent) -> Self {
        let is_hazy = microscope.mode == Mode::WideField;
        let psf = microscope.psf(Self::room(stack, is_hazy));
        Self {
            psf,
            is_hazy,
            voxel: microscope.voxel().map(Some),
            optics: Some(microscope.optics()),
            note: None,
        }
    }

    /// The PSF fills the stack's grid, unless that is vast.
    pub fn room(stack: Extent, is_hazy: bool) -> Extent {
        stack.grid(margin(is_hazy)).min(Extent::new(fitted::LARGEST_PSF))
    }

    /// The pixels and planes without data that a grid needs, on both sides together.
    pub fn margin(&self) -> [usize; 2] {
        margin(self.is_hazy)
    }

    /// Its plane in focus.
    pub fn focus(&self) -> Result<Psf, Error> {
        let core = self.psf.within(Extent::new([fitted::FOCUS_SIDE, fitted::FOCUS_SIDE, 1]));
        let taps = Vec::from_iter(core.values.iter().map(|&tap| f64::from(tap)));
        Psf::new(core.extent.size.width, core.extent.size.height, &taps)
            .map_err(|error| Error::Setting(error.to_string()))
    }

    fn deep_share(&self) -> f32 {
        let known = self.voxel[0].zip(self.voxel[2]).map(|(pixel, spacing)| pixel / spacing);
        // A PSF's own proportions vary little, so those in voxels tell the voxels'.
        let seeming = || self.psf.width_at_half(2) / self.psf.width_at_half(0) / fitted::USUAL_ELONGATION;
        known.unwrap_or_else(seeming).clamp(1e-2, 4.0).powi(2) as f32
    }
}

fn margin(is_hazy: bool) -> [usize; 2] {
    if is_hazy { fitted::HAZY_MARGIN } else { fitted::MARGIN }
}

/// Every decision about the restoration of a [`Volume`], and no voxels. One plan can serve every time point of a
/// channel, or every part of a vast stack.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct VolumePlan {
    pub(crate) spread: Spread,
    pub(crate) settings: Settings,
    pub(crate) sensor: Sensor,
    /// The fields below are in its working values.
    pub(crate) tone: Tone,
    pub(crate) counting: Counting,
    pub(crate) background: f32,
    pub(crate) noise: f64,
    pub(crate) has_photon_noise: bool,
    pub(crate) weights: Weights,
}

impl VolumePlan {
    pub(crate) fn new(survey: &VolumeSurvey, spread: Spread, settings: &Settings) -> Self {
        let &VolumeSurvey { sensor, tone, counting, background, noise, has_photon_noise, .. } = survey;
        let values = survey.sample.clone();
        let floor = vec![counting.count(background); values.extent.size.area()];
        let stated = if settings.noise.is_some() { Noise::Given(noise) } else { Noise::AtLeast(0.0) };
        let (sample, strength) =
            (Sample::new(values, counting, floor, spread.margin()), settings.strength.unwrap_or(1.0));
        let weights = sample.weights(
            &spread.psf,
            spread.deep_share(),
            spread.is_hazy,
            stated,
            strength,
            &fitted::VOLUMES,
        );
        Self {
            spread,
            settings: settings.clone(),
            sensor,
            tone,
            counting,
            background,
            noise,
            has_photon_noise,
            weights,
        }
    }

    /// The blur that is removed, with a sum of 1. Its centre is at half of each side, rounded down.
    pub fn psf(&self) -> Volume {
        Volume::of_block(&self.spread.psf, self.spread.voxel)
    }

    /// All that the PSF was computed from, unless it was measured.
    pub fn optics(&self) -> Option<Optics> {
        self.spread.optics
    }

    /// The pixels that a part of a stack needs on each side to join its neighbours without a seam. A part should have
    /// all of the stack's planes.
    pub fn overlap(&self) -> usize {
        if self.spread.is_hazy { fitted::HAZY_OVERLAP } else { fitted::OVERLAP }
    }

    /// For [`VolumePlan::from_bytes`] in another process that runs the same version. It is no format to store.
    pub fn to_bytes(&self) -> Vec<u8> {
        stamp::to_bytes(STAMP, self)
    }

    /// The inverse of [`VolumePlan::to_bytes`].
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        stamp::from_bytes(STAMP, bytes)
    }
}
