//! The CPU engine: float32, fused, on the widest vectors that the machine has and on the current rayon pool.

mod dual;
mod field;
mod haar;
pub mod lanes;
mod primal;
mod separable;
mod staged;
mod sweep;

use self::field::{Field, Layout};
use self::haar::HaarWeights;
use self::lanes::VectorUnit;
use self::separable::SeparableFilter;
use self::staged::StagedGradient;
use self::sweep::State;
use super::route::{Costs, Route};
use super::{Batch, Engine, Estimate, Fault, FinishedBatches, Scheme, Step};
use crate::model::blur::Blur;

use crate::model::problem::{Prior, Problem};

/// Where the routes cross over, from the `convolution` group of the `iteration` benchmark.
const COSTS: Costs = Costs { sparse_overhead: 30.0, fourier: 400.0 };

pub struct CpuEngine {
    unit: VectorUnit,
    /// Overrides the cheapest route, for tests and benchmarks.
    forced_route: Option<Route>,
    loaded: Option<(Plan, Option<StagedGradient>)>,
    state: State,
    batches: FinishedBatches,
}

/// What the kernels know of a problem.
pub struct Plan {
    unit: VectorUnit,
    scheme: Scheme,
    layout: Layout,
    prior: Prior,
    data_term: DataTerm,
    haar: HaarWeights,
    watched_rows: std::ops::Range<usize>,
    /// Masks of ones and zeros.
    watched_columns: Field,

    has_right_neighbour: Field,
}

enum DataTerm {
    Separable(SeparableFilter),
    Staged,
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

        let mask = |len: usize, ones: &std::ops::Range<usize>| {
            Field::from_slice(&(0..len).map(|index| f32::from(ones.contains(&index))).collect::<Vec<f32>>())
        };
        let plan = Plan {
            unit: self.unit,
            scheme,
            layout,
            prior: problem.prior,
            haar: HaarWeights::new(problem.prior.huber, frame, lanes),
            data_term,
            watched_columns: mask(layout.stride, &problem.watched.x),
            watched_rows: problem.watched.y.clone(),
            has_right_neighbour: mask(layout.stride, &(0..frame.width - 1)),
        };
        self.state.reset(&plan, &problem.start());
        self.loaded = Some((plan, staged));
        self.batches = FinishedBatches::default();
        Ok(())
    }

    fn submit(&mut self, steps: &[Step]) -> Result<(), Fault> {
        let (plan, staged) = self.loaded.as_mut().ok_or_else(Fault::unloaded)?;
        self.batches.run(steps, |step| {
            if let Some(staged) = staged {
                staged.compute(plan.layout, &self.state.probe, &mut self.state.data);
            }
            self.state.sweep(plan, step)
        });
        Ok(())
    }

    fn collect(&mut self) -> Result<Batch, Fault> {
        Ok(self.batches.pop())
    }

    fn fetch(&mut self) -> Result<Estimate, Fault> {
        let (plan, _) = self.loaded.as_ref().ok_or_else(Fault::unloaded)?;
        let (picture, dual) = if plan.scheme.is_inertial() {
            (&self.state.anchor, &self.state.dual_anchor)
        } else {
            (&self.state.probe, &self.state.dual)
        };
        let mut estimate = Estimate { picture: Vec::new(), dual: Vec::new() };
        plan.layout.gather(picture, &mut estimate.picture);
        dual.iter().for_each(|field| plan.layout.gather(field, &mut estimate.dual));
        Ok(estimate)
    }
}
