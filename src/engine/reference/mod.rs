//! The reference engine: each method as its formulas read, in float64.

mod douglas_rachford;
mod forward_backward;
pub mod learned;
mod volume;

use self::douglas_rachford::DouglasRachford;
use self::forward_backward::ForwardBackward;
use self::volume::VolumeSolver;
use super::interface::{Batch, Engine, Fault, FinishedBatches};
use super::step::{Scheme, Step, Sums};
use crate::model::blur::Blur;
use crate::model::geometry::{Region, Size};
use crate::model::learned::guidance::Guidance;
use crate::model::problem::{PrimalDual, Problem, Shape, narrow};
use crate::model::volume::block::Extent;
use crate::model::volume::problem::{self as counted, Solution};

#[derive(Default)]
pub struct ReferenceEngine {
    run: Option<Run>,
    volume: Option<VolumeSolver>,
    batches: FinishedBatches,
}

struct Run {
    method: Method,
    frame: Size,
    watched: Region,
    white: f64,
}

enum Method {
    ForwardBackward(Box<ForwardBackward>),
    DouglasRachford(Box<DouglasRachford>),
}

impl Run {
    fn picture(&self) -> Vec<f64> {
        match &self.method {
            Method::ForwardBackward(method) => method.picture().to_vec(),
            Method::DouglasRachford(method) => method.picture(),
        }
    }

    fn advance(&mut self, step: &Step) -> Sums {
        let watched = |run: &Self| run.watched.crop(&run.picture(), run.frame, |value| value.min(run.white));
        let (before, mut sums) = (watched(self), Sums::default());
        match &mut self.method {
            Method::ForwardBackward(method) => [sums.dual_change, sums.dual_norm] = method.advance(step),
            Method::DouglasRachford(method) => method.advance(step.sigma),
        }
        for (now, before) in watched(self).into_iter().zip(before) {
            sums.primal_change += (now - before).powi(2);
            sums.primal_norm += now * now;
        }
        sums
    }
}

impl ReferenceEngine {
    /// The picture on the frame, unrounded.
    pub fn picture(&self) -> Vec<f64> {
        self.run.as_ref().map(Run::picture).unwrap_or_default()
    }

    /// The residual that the paper plots for deblurring, after FPDHF's last step.
    pub fn paper_residual(&self) -> Option<f64> {
        if let Method::ForwardBackward(method) = &self.run.as_ref()?.method {
            method.paper_residual()
        } else {
            None
        }
    }
}

impl Engine for ReferenceEngine {
    fn footprint(&self, blur: &Blur, shape: Shape, _scheme: Scheme) -> Option<usize> {
        Some(
            8 * ((20 + 4 * shape.filters) * shape.channels + 100 * usize::from(shape.is_refined))
                * blur.padded().area(),
        )
    }

    fn load(&mut self, problem: &Problem, scheme: Scheme) -> Result<(), Fault> {
        let method = match scheme {
            Scheme::DouglasRachford(penalties) => {
                Method::DouglasRachford(Box::new(DouglasRachford::new(problem, penalties)))
            }
            _ => Method::ForwardBackward(Box::new(ForwardBackward::new(problem, scheme))),
        };
        let run = Run {
            method,
            frame: problem.blur.frame(),
            watched: problem.watched.clone(),
            white: problem.white.into(),
        };
        *self = Self { run: Some(run), ..Self::default() };
        Ok(())
    }

    fn submit(&mut self, steps: &[Step]) -> Result<(), Fault> {
        match (&mut self.run, &mut self.volume) {
            (Some(run), _) => self.batches.run(steps, |step| run.advance(step)),
            (_, Some(volume)) => self.batches.run(steps, |_| volume.advance()),
            (None, None) => return Err(Fault::unloaded()),
        }
        Ok(())
    }

    fn collect(&mut self) -> Result<Batch, Fault> {
        Ok(self.batches.pop())
    }

    fn fetch(&mut self) -> Result<PrimalDual, Fault> {
        Ok(match &self.run.as_ref().ok_or_else(Fault::unloaded)?.method {
            Method::ForwardBackward(method) => method.primal_dual(),
            Method::DouglasRachford(method) => method.primal_dual(),
        })
    }

    fn fetch_picture(&mut self) -> Result<Vec<f32>, Fault> {
        self.fetch().map(|pair| pair.picture)
    }

    fn refine(&mut self, problem: &Problem, guidance: &Guidance) -> Result<Vec<f32>, Fault> {
        match self.run.take().map(|run| run.method) {
            Some(Method::DouglasRachford(method)) => Ok(narrow(&method.refined(problem, guidance))),
            _ => Err(Fault::unloaded()),
        }
    }

    fn volume_footprint(&self, _seen: Extent, grid: Extent) -> Option<usize> {
        Some(8 * 32 * grid.count())
    }

    fn load_volume(&mut self, problem: &counted::Problem) -> Result<(), Fault> {
        *self = Self { volume: Some(VolumeSolver::new(problem)), ..Self::default() };
        Ok(())
    }

    fn fetch_volume(&mut self) -> Result<Solution, Fault> {
        self.volume.take().map(|volume| volume.solution()).ok_or_else(Fault::unloaded)
    }
}
