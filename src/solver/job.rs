//! A plan applied to one picture.

use super::report::{Report, Restoration};
use super::steps::accelerated::AcceleratedSteps;
use super::steps::controller::{Controller, Stepper};
use super::steps::douglas_rachford::SplittingSteps;
use super::steps::inertial::InertialSteps;
use super::steps::scales::Scales;
use super::steps::stopping::StopRule;
use super::tiling::tiles::Tile;
use crate::engine::step::Scheme;
use crate::error::Error;
use crate::estimate::busiest::busiest_window;
use crate::estimate::damage::observation::Observation;
use crate::estimate::method::Algorithm;
use crate::estimate::plan::Plan;
use crate::estimate::stop::{Measure, Stop};
use crate::fitted::start as fitted;
use crate::image::Image;
use crate::model::blur::Blur;
use crate::model::geometry::Region;
use crate::model::problem::{Problem, Shape};
use crate::model::tone::Tone;

/// Hands out the problem and the steps for any part of the picture.
pub struct Job<'a> {
    pub image: &'a Image,
    pub observation: Observation<'a>,
    is_weighted: bool,
    pub plan: Plan,
    /// The plan's, for this picture's weights and gaps.
    pub algorithm: Algorithm,
    pub stop: Stop,
    pub blur: Blur,
    pub scheme: Scheme,
    pub scales: Scales,
    stepper: Stepper,
}

impl<'a> Job<'a> {
    pub fn new(image: &'a Image, mut plan: Plan) -> Result<Self, Error> {
        Self::observed(plan.observe(image), plan)
    }

    /// With the damage that the plan's sensor finds.
    pub fn observed(observation: Observation<'a>, plan: Plan) -> Result<Self, Error> {
        let (image, is_weighted) = (observation.image, plan.sensor.weighs(&observation));
        let algorithm = if is_weighted { plan.algorithm.under_weights() } else { plan.algorithm };
        let stop = plan.patience.stop(
            algorithm,
            &plan.psf,
            &plan.request.1,
            plan.guidance.is_some(),
            observation.has_gaps(),
        );
        // The frame has room for the widest of a field's kernels.
        let roomy = plan.psf.field().map(|field| plan.psf.padded([[field.reach; 2]; 2]));
        let blur = Blur::new(roomy.as_ref().unwrap_or(&plan.psf), image.size(), plan.boundary);
        let scales = Scales::new(&plan, &blur);
        let inertial = |scheme, parameters| {
            InertialSteps::new(parameters, scheme, scales, &blur)
                .map(|steps| (scheme, Stepper::Inertial(steps)))
        };
        let (scheme, stepper) = match algorithm {
            Algorithm::Accelerated => {
                (Scheme::Accelerated, Stepper::Accelerated(AcceleratedSteps::new(scales)))
            }
            Algorithm::DouglasRachford { .. } => {
                let steps = SplittingSteps::new(&scales, &plan, &stop);
                (Scheme::DouglasRachford(steps.penalties), Stepper::DouglasRachford(steps))
            }
            Algorithm::Fpdhf(parameters) => inertial(Scheme::Fpdhf, parameters)?,
            Algorithm::CondatVu(parameters) => inertial(Scheme::CondatVu, parameters)?,
            Algorithm::Fbf(parameters) => inertial(Scheme::Fbf, parameters)?,
        };
        Ok(Self { image, observation, is_weighted, plan, algorithm, stop, blur, scheme, scales, stepper })
    }

    /// A rough forecast.
    pub fn likely_iterations(&self) -> usize {
        let usual = match self.scheme {
            _ if self.stop.tolerance == 0.0 => usize::MAX,
            Scheme::DouglasRachford(_) => fitted::SPLITTING_ITERATIONS,
            _ => fitted::OTHER_ITERATIONS,
        };
        usual.min(self.stop.max_iterations)
    }

    pub fn shape(&self) -> Shape {
        let (filters, has_floors) = (self.plan.prior.filter_count(), self.plan.sky.is_some());
        let (is_weighted, is_refined) = (self.is_weighted, self.plan.guidance.is_some());
        Shape { channels: self.image.channels(), filters, is_weighted, has_floors, is_refined }
    }

    /// Whether the dual variable can certify anything. Under a field no one blur holds around a window, and a pilot
    /// stops too soon. All that is certain then is that no objective is negative.
    pub fn has_bound(&self) -> bool {
        !self.plan.psf.varies()
            && self.plan.faint.is_none()
            && (self.plan.guidance.is_none() || self.plan.request.1.tolerance.is_some())
    }

    /// The map between the picture's samples and the problems' values.
    pub fn tone(&self) -> Tone {
        self.plan.tone
    }

    /// The part of the frame whose change stops the whole run. Without one, each tile watches all of itself.
    pub fn watched(&self) -> Option<Region> {
        // FPDHF adapts to what it sees, and its trace gives the paper's measure.
        let is_local = self.stop.measure != Measure::RelativeChange
            && self.plan.faint.is_none()
            && !self.scheme.is_inertial();
        is_local.then(|| busiest_window(&self.observation).placed_in(&self.blur.visible()))
    }

    pub fn restoration(&self, samples: Vec<f32>, report: Report) -> Restoration {
        Restoration {
            image: self.image.with_samples(samples),
            psf: self.plan.psf.clone(),
            report,
            #[cfg(feature = "cli")]
            kept: self.observation.kept.clone(),
        }
    }

    pub fn whole_problem(&self) -> Problem {
        self.problem(&Region::whole(self.blur.frame())).0
    }

    /// The problem on a part of the frame, and the observed pixels that it covers.
    pub fn problem(&self, frame: &Region) -> (Problem, Region) {
        let ((blur, observed), Plan { sensor, tone, prior, sky, .. }) = (self.blur.window(frame), &self.plan);
        let (samples, weighting) = sensor.read(&self.observation, &observed, *tone);
        let floors = sky.map(|sky| {
            let mut floors = sky.floors(&self.observation, *tone, &observed, blur.frame(), &blur.visible());
            floors.iter_mut().for_each(|floor| *floor = floor.max(prior.floor as f32));
            floors
        });
        (
            Problem {
                weighting: self.is_weighted.then_some(weighting),
                white: if self.is_weighted { sensor.white(*tone) } else { f32::INFINITY },
                floors,
                guidance: self.plan.guidance,
                ..Problem::new(blur, samples, *prior)
            },
            observed,
        )
    }

    /// The same for a tile, with the kernel of its core.
    pub fn problem_in(&self, tile: &Tile) -> (Problem, Region) {
        let (mut problem, observed) = self.problem(&tile.region());
        if self.plan.psf.varies() {
            let core = Region { x: tile.x.core.clone(), y: tile.y.core.clone() }.within(&self.blur.visible());
            problem.blur.psf = self.plan.psf.over(self.image, &core).padded(self.blur.psf.reach());
        }
        (problem, observed)
    }

    /// A fresh controller for one of this job's problems.
    pub fn controller(&self, problem: &Problem, float64: bool) -> Controller {
        let mut stop = StopRule::new(self.stop, self.scales);
        if float64 {
            stop.floor = 0.0;
        }
        let samples = problem.channels() * problem.watched.size().area();
        Controller::new(self.stepper.clone(), stop, self.scales.contrast, samples)
    }
}
