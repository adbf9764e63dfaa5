//! From a z-stack, its blur and the settings to a plan.

use super::depth;
use crate::error::Error;
use crate::estimate::volume::measured;
use crate::estimate::volume::plan::{Spread, VolumePlan};
use crate::estimate::volume::survey::VolumeSurvey;
use crate::fitted::counted as fitted;
use crate::model::volume::microscope::Microscope;
use crate::optics::Mode;
use crate::settings::{Fit, Settings};
use crate::solver::driver::Observer;
use crate::volume::{Volume, VolumeBlur};

pub fn plan(
    volume: &Volume,
    blur: &VolumeBlur,
    settings: &Settings,
    observer: Observer,
) -> Result<VolumePlan, Error> {
    settings.validate()?;
    if let Some(name) = settings.bars_counting() {
        return Err(Error::Setting(format!(
            "a stack is restored in three dimensions by a model of its own; leave out the {name}, or leave out the optics and give a kernel of one plane"
        )));
    }
    let survey_for = |spread: &Spread| {
        VolumeSurvey::of(volume, &spread.focus()?, settings.fit == Some(Fit::Plain), settings.noise)
    };
    let optics = match blur {
        VolumeBlur::Optics(optics) => optics.with_voxel(volume.voxel),
        VolumeBlur::Measured(psf) => {
            let (block, note) = measured::prepared(psf, volume.voxel, settings.kernel_scale)?;
            let is_hazy = measured::is_hazy(&block, (volume.extent().depth + fitted::HAZY_MARGIN[1]) / 2);
            let voxel = [0, 1, 2].map(|axis| volume.voxel[axis].or(psf.voxel[axis]));
            let psf = block.within(Spread::room(volume.extent(), is_hazy)).normalised();
            let spread = Spread { psf, is_hazy, voxel, optics: None, note };
            return Ok(VolumePlan::new(&survey_for(&spread)?, spread, settings));
        }
    };
    let microscope = Microscope::new(&optics)?;
    let spread = Spread::of_microscope(&microscope, volume.extent());
    let survey = survey_for(&spread)?;
    let plan = VolumePlan::new(&survey, spread, settings);
    // The objective tells too little of a confocal stack's depth.
    let deeper = match (microscope.mode, optics.depth) {
        (Mode::WideField, None) => {
            depth::fitted(&survey, &plan, microscope, optics.sample.is_some(), observer)?
        }
        _ => None,
    };
    Ok(deeper.map_or(plan, |deeper| {
        let note = Some("an aberration, from which the depth was fitted".to_owned());
        VolumePlan::new(&survey, Spread { note, ..Spread::of_microscope(&deeper, volume.extent()) }, settings)
    }))
}
