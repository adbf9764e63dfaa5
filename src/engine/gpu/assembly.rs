//! Putting a problem's [`Program`] together.

use super::abi::{self, Slot};
use super::program::Program;
use super::shader::{Pass, wgsl};
use super::{douglas_rachford, forward_backward, fourier};
use crate::engine::interface::MAX_BATCH;
use crate::engine::step::Scheme;
use crate::model::blur::Blur;
use crate::model::problem::{Problem, Shape};
use crate::model::route::{Costs, Route};

/// Modelled from memory traffic: the sparse route moves 9 planes, the FFT route 13 and works hard in
/// workgroup memory, and a separable tap costs a quarter of the loads that a sparse one does.
pub const COSTS: Costs = Costs { sparse_overhead: 100.0, sparse_factorises: false, fourier: 400.0 };

/// The route matters only to the forward-backward schemes.
pub fn assemble(problem: &Problem, scheme: Scheme, route: Route) -> Program {
    let mut program = Program::new(problem);
    match &scheme {
        Scheme::DouglasRachford(penalties) => douglas_rachford::add(&mut program, problem, penalties),
        _ => forward_backward::add(&mut program, problem, scheme, route),
    }
    let is_weighted = problem.weighting.is_some();
    program.passes =
        program.passes.into_iter().map(|pass| pass.flag_if_used("WEIGHTED", is_weighted)).collect();
    finished(program)
}

/// With the pass that ends an iteration, and the buffers that steer the loop.
pub(super) fn finished(mut program: Program) -> Program {
    program.passes.push(Pass::new("reduce", wgsl!("common/sum", "passes/reduce"), [1; 3]));
    program.zeroed(Slot::PartialSums, 4 * program.frame.partial_count as usize);
    // A prologue divides by these, though its result does not depend on them.
    program.filled(Slot::Steps, &[abi::Step { tau: 1.0, sigma: 1.0, ..Default::default() }; MAX_BATCH]);
    program.zeroed(Slot::Control, size_of::<abi::Control>() / 4);
    program.filled(Slot::Frame, &[program.frame]);
    program
}

/// Upper bounds on the bytes in the largest buffer and in all of them.
pub fn footprint(blur: &Blur, shape: Shape, scheme: Scheme, route: Route) -> (usize, usize) {
    match scheme {
        Scheme::DouglasRachford(_) => douglas_rachford::footprint(blur, shape),
        _ => forward_backward::footprint(blur, shape, scheme, route),
    }
}

/// The bytes of workgroup memory that the FFT takes, if there is one.
pub fn fft_memory(blur: &Blur, scheme: Scheme, route: Route) -> usize {
    8 * match (scheme, route) {
        (Scheme::DouglasRachford(_), _) => douglas_rachford::longest_line(blur),
        (_, Route::Fourier) => fourier::grid(blur).width.max(fourier::grid(blur).height),
        _ => 0,
    }
}
