//! A plan applied to one picture.

use super::steps::accelerated::AcceleratedSteps;
use super::steps::controller::{Controller, Stepper};
use super::steps::douglas_rachford::SplittingSteps;
use super::steps::inertial::InertialSteps;
use super::steps::scales::Scales;
use super::steps::stopping::StopRule;
use super::watch::busiest_window;
use crate::engine::step::Scheme;
use crate::error::Error;
use crate::estimate::method::{Algorithm, Measure};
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
            Algorithm::DouglasRachford { .. } => {
                let steps = SplittingSteps::new(&scales);
                (Scheme::DouglasRachford(steps.penalties), Stepper::DouglasRachford(steps))
            }
            Algorithm::Fpdhf(parameters) => inertial(Scheme::Fpdhf, parameters)?,
            Algorithm::CondatVu(parameters) => inertial(Scheme::CondatVu, parameters)?,
            Algorithm::Fbf(parameters) => inertial(Scheme::Fbf, parameters)?,
        };
        Ok(Self { image, plan, blur, scheme, scales, stepper })
    }

    /// The same job by a method that needs less memory and no FFT, if the plan leaves that open.
    pub fn leaner(&self) -> Option<Result<Self, Error>> {
        matches!(self.plan.algorithm, Algorithm::DouglasRachford { demanded: false })
            .then(|| Self::new(self.image, Plan { algorithm: Algorithm::Accelerated, ..self.plan.clone() }))
    }

    /// The map between the picture's samples and the problems' values.
    pub fn tone(&self) -> Tone {
        self.plan.tone
    }

    /// The part of the frame whose change stops the whole run. Without one, each tile watches all of itself.
    pub fn watched(&self) -> Option<Region> {
        // FPDHF adapts to what it sees, and its trace gives the paper's measure.
        let is_local = self.plan.stop.measure != Measure::RelativeChange && !self.scheme.is_inertial();
        is_local.then(|| busiest_window(self.image).placed_in(&self.blur.visible()))
    }

    pub fn whole_problem(&self) -> Problem {
        self.problem(&Region::whole(self.blur.frame())).0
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
