//! One problem's planes, and an iteration on them.

use super::layout::Layout;
use super::separable::SeparableFilter;
use super::setup::{DataTerm, Setup};
use super::staged::StagedGradient;
use super::sweep::State;
use crate::engine::step::{Scheme, Step, Sums};
use crate::model::blur::Blur;
use crate::model::problem::{PrimalDual, Problem, Shape};
use crate::model::route::Route;
use crate::simd::lanes::VectorUnit;

pub struct Solver {
    setup: Setup,
    staged: Option<StagedGradient>,
    /// The next problem may take it over, and so spare the allocations.
    pub state: State,
}

impl Solver {
    /// Roughly, in bytes.
    pub fn footprint(blur: &Blur, shape: Shape, scheme: Scheme, route: Route) -> usize {
        let (channels, constants) = (shape.channels, shape.channels * shape.constant_planes());
        let fields = if scheme.is_inertial() { 8 } else { 6 };
        let stage_planes = match route {
            Route::Separable => 0,
            Route::Sparse => constants + 4,
            Route::Fourier => constants + 6,
        };
        4 * (fields * Layout::new(blur.frame(), channels).field_len() + stage_planes * blur.padded().area())
    }

    pub fn new(unit: VectorUnit, problem: &Problem, scheme: Scheme, route: Route, mut state: State) -> Self {
        let layout = Layout::new(problem.blur.frame(), problem.channels());
        let (data_term, staged) = match (route, route.normal_matrices(&problem.blur)) {
            (_, Some(matrices)) => {
                (DataTerm::Separable(SeparableFilter::new(&matrices, layout, unit.lanes())), None)
            }
            (Route::Fourier, _) => (DataTerm::Staged, Some(StagedGradient::fourier(problem, unit))),
            _ => (DataTerm::Staged, Some(StagedGradient::sparse(problem, unit))),
        };
        layout
            .scatter(&if staged.is_none() { problem.back_projection() } else { Vec::new() }, &mut state.data);
        let setup = Setup::new(problem, scheme, unit, data_term);
        state.reset(&setup, &problem.start());
        Self { setup, staged, state }
    }

    pub fn iterate(&mut self, step: &Step) -> Sums {
        if let Some(staged) = &mut self.staged {
            staged.compute(self.setup.layout, &self.state.search, &mut self.state.data);
        }
        self.state.sweep(&self.setup, step)
    }

    pub fn primal_dual(&self) -> PrimalDual {
        let Self { setup, state, .. } = self;
        let (picture, dual) = if setup.scheme.is_inertial() {
            (&state.iterate, &state.dual_iterate)
        } else {
            (&state.search, &state.dual)
        };
        let mut pair = PrimalDual { picture: Vec::new(), dual: Vec::new() };
        setup.layout.gather(picture, &mut pair.picture);
        dual.iter().for_each(|field| setup.layout.gather(field, &mut pair.dual));
        pair
    }
}
