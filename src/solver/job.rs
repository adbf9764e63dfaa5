//! A plan applied to one picture.

use super::steps::accelerated::AcceleratedSteps;
use super::steps::controller::{Controller, Stepper};
use super::steps::inertial::InertialSteps;
use super::steps::scales::Scales;
use super::steps::stopping::StopRule;
use crate::engine::step::Scheme;
use crate::error::Error;
use crate::estimate::method::Algorithm;
use crate::estimate::plan::Plan;
use crate::image::Image;
use crate::model::blur::Blur;
use crate::model::geometry::Region;
use crate::model::problem::Problem;
use crate::model::tone::Tone;

/// Hands out the problem and the steps for any part of the picture.
pub struct Job<'a> {
    pub image: &'a Image,
    pub plan: Plan,
    pub blur: Blur,
    pub scheme: Scheme,
    pub scales: Scales,
    stepper: Stepper,
}

impl<'a> Job<'a> {
    pub fn new(image: &'a Image, plan: Plan) -> Result<Self, Error> {
        let blur = Blur::new(&plan.psf, image.size(), plan.boundary);
        let scales = Scales::new(&plan, &blur);
        let inertial = |scheme, parameters| {
            InertialSteps::new(parameters, scheme, scales, &blur)
                .map(|steps| (scheme, Stepper::Inertial(steps)))
        };
        let (scheme, stepper) = match plan.algorithm {
            Algorithm::Accelerated => {
                (Scheme::Accelerated, Stepper::Accelerated(AcceleratedSteps::new(scales)))
            }
            Algorithm::Fpdhf(parameters) => inertial(Scheme::Fpdhf, parameters)?,
            Algorithm::CondatVu(parameters) => inertial(Scheme::CondatVu, parameters)?,
            Algorithm::Fbf(parameters) => inertial(Scheme::Fbf, parameters)?,
        };
        Ok(Self { image, plan, blur, scheme, scales, stepper })
    }

    /// The map between the picture's samples and the problems' values.
    pub fn tone(&self) -> Tone {
        self.plan.tone
    }

    pub fn whole_problem(&self) -> Problem {
        self.problem(&Region { x: 0..self.blur.x.frame(), y: 0..self.blur.y.frame() }).0
    }

    /// The problem on a part of the frame, and the observed pixels that it covers.
    pub fn problem(&self, frame: &Region) -> (Problem, Region) {
        let (blur, observed) = self.blur.window(frame);
        let samples = observed
            .crop(self.image.samples(), self.blur.observed(), |sample| self.plan.tone.to_working(sample));
        (Problem::new(blur, samples, self.plan.prior), observed)
    }

    /// A fresh controller for one of this job's problems.
    pub fn controller(&self, problem: &Problem, float64: bool) -> Controller {
        let mut stop = StopRule::new(self.plan.stop, self.scales);
        if float64 {
            stop.floor = 0.0;
        }
        let samples = problem.channels() * problem.watched.size().area();
        Controller::new(self.stepper.clone(), stop, self.scales.contrast, samples)
    }
}
