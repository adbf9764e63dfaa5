//! What the frames of one channel share.

use crate::error::Error;
use crate::estimate::blind::estimate::Estimate;
use crate::estimate::plan::Plan;
use crate::image::Image;
use crate::model::psf::Psf;
use crate::settings::Settings;
use crate::solver::report::Restoration;
use crate::solver::restorer::Restorer;

/// What a [`Planner`](crate::Planner) has decided for one channel.
#[derive(Clone, Debug)]
pub struct Treatment {
    /// The frame that it was decided from.
    pub frame: usize,
    /// What the search for the blur came to, if there was one.
    pub estimate: Option<Estimate>,
    /// There is none if no blur was found, or if each frame gets its own.
    pub plan: Option<Plan>,
    /// What the user should know, beyond each restoration's own warnings.
    pub warnings: Vec<String>,
    psf: Option<Psf>,
    settings: Settings,
}

impl Treatment {
    pub(crate) fn new(frame: usize, psf: Option<Psf>, settings: Settings) -> Self {
        Self { frame, estimate: None, plan: None, warnings: Vec::new(), psf, settings }
    }

    /// Restores one of the channel's frames, or a part of one.
    pub fn restore(&self, restorer: &mut Restorer, image: &Image) -> Result<Restoration, Error> {
        match (&self.plan, &self.estimate, &self.psf) {
            (Some(plan), ..) => {
                let mut restoration = restorer.restore(image, plan)?;
                restoration.report.warnings.extend(self.estimate.iter().flat_map(Estimate::caveats));
                Ok(restoration)
            }
            (None, Some(estimate), _) => restorer.deblur_as_estimated(image, estimate, &self.settings),
            (None, None, Some(psf)) => restorer.deblur(image, psf, &self.settings),
            (None, None, None) => restorer.denoise(image, &self.settings),
        }
    }
}
