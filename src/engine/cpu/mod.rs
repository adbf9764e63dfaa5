//! The CPU engine: float32, fused, on the widest vectors that the machine has and on the current rayon pool.

mod douglas_rachford;
mod forward_backward;
pub mod learned;
mod volume;

use self::douglas_rachford::solver::Solver as DouglasRachford;
use self::forward_backward::solver::Solver as ForwardBackward;
use self::volume::solver::VolumeSolver;
use super::interface::{Batch, Engine, Fault, FinishedBatches};
use super::step::{Scheme, Step};
use crate::model::blur::Blur;
use crate::model::learned::guidance::Guidance;
use crate::model::problem::{PrimalDual, Problem, Shape};
use crate::model::route::{Costs, Route};
use crate::model::volume::block::Extent;
use crate::model::volume::problem::{self as counted, Solution};
use crate::simd::lanes::VectorUnit;
use crate::tasks;

pub struct CpuEngine {
    unit: VectorUnit,
    /// Overrides the cheapest route, for tests and benchmarks.
    forced_route: Option<Route>,
    solver: Option<Solver>,
    /// Whether the problem is large enough for more than one thread.
    is_shared: bool,
    batches: FinishedBatches,
}

enum Solver {
    ForwardBackward(Box<ForwardBackward>),
    DouglasRachford(Box<DouglasRachford>),
    Volume(Box<VolumeSolver>),
}

impl CpuEngine {
    pub fn new(unit: VectorUnit, forced_route: Option<Route>) -> Self {
        Self { unit, forced_route, solver: None, is_shared: false, batches: FinishedBatches::default() }
    }

    fn route(&self, blur: &Blur, shape: Shape) -> Route {
        self.forced_route.unwrap_or_else(|| Costs::CPU.cheapest(blur, shape.is_weighted))
    }
}

impl Engine for CpuEngine {
    fn footprint(&self, blur: &Blur, shape: Shape, scheme: Scheme) -> Option<usize> {
        Some(match scheme {
            Scheme::DouglasRachford(_) => DouglasRachford::footprint(blur, shape),
            _ => ForwardBackward::footprint(blur, shape, scheme, self.route(blur, shape)),
        })
    }

    fn load(&mut self, problem: &Problem, scheme: Scheme) -> Result<(), Fault> {
        // The last problem's memory serves again if it is of the same method.
        let (state, spares) = match (self.solver.take(), scheme) {
            (Some(Solver::DouglasRachford(last)), Scheme::DouglasRachford(_)) => {
                (Default::default(), last.into_spares())
            }
            (Some(Solver::ForwardBackward(last)), _) if !matches!(scheme, Scheme::DouglasRachford(_)) => {
                (last.state, Default::default())
            }
            _ => Default::default(),
        };
        self.solver = Some(if let Scheme::DouglasRachford(penalties) = scheme {
            Solver::DouglasRachford(Box::new(DouglasRachford::new(
                self.unit.level(),
                problem,
                penalties,
                spares,
            )))
        } else {
            let route = self.route(&problem.blur, problem.shape());
            Solver::ForwardBackward(Box::new(ForwardBackward::new(self.unit, problem, scheme, route, state)))
        });
        self.is_shared = tasks::task_count(problem.observed.len()) > 1;
        self.batches = FinishedBatches::default();
        Ok(())
    }

    fn submit(&mut self, steps: &[Step]) -> Result<(), Fault> {
        let solver = self.solver.as_mut().ok_or_else(Fault::unloaded)?;
        if self.is_shared {
            tasks::keep_awake();
        }
        self.batches.run(steps, |step| match solver {
            Solver::ForwardBackward(solver) => solver.iterate(step),
            Solver::DouglasRachford(solver) => solver.iterate(step),
            Solver::Volume(solver) => solver.iterate(),
        });
        Ok(())
    }

    fn collect(&mut self) -> Result<Batch, Fault> {
        Ok(self.batches.pop())
    }

    fn fetch(&mut self) -> Result<PrimalDual, Fault> {
        match &self.solver {
            Some(Solver::ForwardBackward(solver)) => Ok(solver.primal_dual()),
            Some(Solver::DouglasRachford(solver)) => Ok(solver.primal_dual()),
            _ => Err(Fault::unloaded()),
        }
    }

    fn fetch_picture(&mut self) -> Result<Vec<f32>, Fault> {
        match &self.solver {
            Some(Solver::DouglasRachford(solver)) => Ok(solver.picture()),
            _ => self.fetch().map(|pair| pair.picture),
        }
    }

    fn refine(&mut self, problem: &Problem, guidance: &Guidance) -> Result<Vec<f32>, Fault> {
        match &mut self.solver {
            Some(Solver::DouglasRachford(solver)) => Ok(solver.refine(self.unit, problem, guidance)),
            _ => Err(Fault::unloaded()),
        }
    }

    fn volume_footprint(&self, seen: Extent, grid: Extent) -> Option<usize> {
        Some(VolumeSolver::footprint(seen, grid))
    }

    fn load_volume(&mut self, problem: &counted::Problem) -> Result<(), Fault> {
        // The last problem makes room first.
        self.solver = None;
        self.solver = Some(Solver::Volume(Box::new(VolumeSolver::new(self.unit, problem))));
        self.is_shared = tasks::task_count(problem.grid.count()) > 1;
        self.batches = FinishedBatches::default();
        Ok(())
    }

    fn fetch_volume(&mut self) -> Result<Solution, Fault> {
        match self.solver.take() {
            Some(Solver::Volume(solver)) => Ok(solver.into_solution()),
            _ => Err(Fault::unloaded()),
        }
    }
}
