//! The CPU engine: float32, fused, on the widest vectors that the machine has and on the current rayon pool.

mod dual;
mod field;
mod haar;
pub mod lanes;
mod primal;
mod separable;
mod setup;
mod staged;
mod sweep;

use self::field::Layout;
use self::lanes::VectorUnit;
use self::separable::SeparableFilter;
use self::setup::{DataTerm, Setup};
use self::staged::StagedGradient;
use self::sweep::State;
use super::interface::{Batch, Engine, Fault, FinishedBatches, PrimalDual};
use super::route::{Costs, Route};
use super::step::{Scheme, Step};
use crate::fitted::routes;
use crate::model::blur::Blur;
use crate::model::problem::Problem;

const COSTS: Costs = Costs { sparse_overhead: routes::SPARSE_OVERHEAD, fourier: routes::FOURIER };

pub struct CpuEngine {
    unit: VectorUnit,
    /// Overrides the cheapest route, for tests and benchmarks.
    forced_route: Option<Route>,
    loaded: Option<(Setup, Option<StagedGradient>)>,
    state: State,
    batches: FinishedBatches,
}

impl CpuEngine {
    pub fn new(unit: VectorUnit, forced_route: Option<Route>) -> Self {
        Self {
            unit,
            forced_route,
            loaded: None,
            state: State::default(),
            batches: FinishedBatches::default(),
        }
    }

    fn route(&self, blur: &Blur) -> Route {
        self.forced_route.unwrap_or_else(|| COSTS.cheapest(blur))
    }
}

impl Engine for CpuEngine {
    fn footprint(&self, blur: &Blur, channels: usize, scheme: Scheme) -> Option<usize> {
        let fields = if scheme.is_inertial() { 8 } else { 6 };
        let stage_planes = match self.route(blur) {
            Route::Separable => 0,
            Route::Sparse => channels + 3,
            Route::Fourier => channels + 6,
        };
        Some(
            4 * (fields * Layout::new(blur.frame(), channels).field_len()
                + stage_planes * blur.padded().area()),
        )
    }

    fn load(&mut self, problem: &Problem, scheme: Scheme) -> Result<(), Fault> {
        self.loaded = None;
        let (frame, lanes) = (problem.blur.frame(), self.unit.lanes());
        let layout = Layout::new(frame, problem.channels());
        let route = self.route(&problem.blur);
        let (data_term, staged) = match (route, route.normal_matrices(&problem.blur)) {
            (_, Some(matrices)) => {
                (DataTerm::Separable(SeparableFilter::new(&matrices, layout, lanes)), None)
            }
            (Route::Fourier, _) => (DataTerm::Staged, Some(StagedGradient::fourier(problem))),
            _ => (DataTerm::Staged, Some(StagedGradient::sparse(problem, self.unit))),
        };
        let back_projection = if staged.is_none() { problem.back_projection() } else { Vec::new() };
        layout.scatter(&back_projection, &mut self.state.data);
        drop(back_projection);

        let setup = Setup::new(problem, scheme, self.unit, data_term);
        self.state.reset(&setup, &problem.start());
        self.loaded = Some((setup, staged));
        self.batches = FinishedBatches::default();
        Ok(())
    }

    fn submit(&mut self, steps: &[Step]) -> Result<(), Fault> {
        let (setup, staged) = self.loaded.as_mut().ok_or_else(Fault::unloaded)?;
        self.batches.run(steps, |step| {
            if let Some(staged) = staged {
                staged.compute(setup.layout, &self.state.search, &mut self.state.data);
            }
            self.state.sweep(setup, step)
        });
        Ok(())
    }

    fn collect(&mut self) -> Result<Batch, Fault> {
        Ok(self.batches.pop())
    }

    fn fetch(&mut self) -> Result<PrimalDual, Fault> {
        let (setup, _) = self.loaded.as_ref().ok_or_else(Fault::unloaded)?;
        let (picture, dual) = if setup.scheme.is_inertial() {
            (&self.state.iterate, &self.state.dual_iterate)
        } else {
            (&self.state.search, &self.state.dual)
        };
        let mut pair = PrimalDual { picture: Vec::new(), dual: Vec::new() };
        setup.layout.gather(picture, &mut pair.picture);
        dual.iter().for_each(|field| setup.layout.gather(field, &mut pair.dual));
        Ok(pair)
    }
}
