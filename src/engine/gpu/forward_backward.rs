//! FPDHF and the accelerated method on a GPU: the primal and dual passes, after those of the route.

use super::abi::Slot;
use super::program::{Program, extent};
use super::shader::{Pass, wgsl};
use super::{fourier, separable, sparse};
use crate::engine::step::Scheme;
use crate::model::blur::Blur;
use crate::model::geometry::Size;
use crate::model::problem::{Problem, Shape};
use crate::model::route::Route;
use crate::model::tv::Tv;

/// The pixels that one workgroup of a fused pass covers. See `shaders/common/site.wgsl`.
const TILE: Size = Size { width: 64, height: 32 };

/// Adds the buffers, and every pass but the reduction.
pub fn add(program: &mut Program, problem: &Problem, scheme: Scheme, route: Route) {
    let (frame, channels, prior) = (problem.blur.frame(), problem.channels(), &problem.prior);
    let tiles = [frame.width.div_ceil(TILE.width), frame.height.div_ceil(TILE.height)];
    let partial_count = tiles[0] * tiles[1] * (channels + 1);
    program.frame.partial_count = partial_count as u32;

    let (inertial, field) = (scheme.is_inertial(), channels * extent(frame).area());
    let start = program.pad(&problem.start());
    program.filled(Slot::Search, &start);
    program.filled(Slot::Iterate, &start);
    program.zeroed(Slot::NextSearch, field);
    program.zeroed(Slot::Reflected, field);
    program.zeroed(Slot::Dual, 2 * field);
    program.zeroed(Slot::DualIterate, if inertial { 2 * field } else { 4 });

    let fused = |name: &'static str, files: &str, depth: usize| {
        Pass::new(name, wgsl!("common/control", "common/site", "common/sum"), [tiles[0], tiles[1], depth])
            .with(files)
            .number("CHANNELS", channels)
            .flag("INERTIAL", inertial)
    };
    let primal_files = wgsl!(
        "operators/divergence",
        "operators/haar",
        "operators/huber_gradient",
        "operators/box_projection",
        "passes/primal"
    );
    let primal = fused("primal", primal_files, channels)
        .flag("WAVELET", prior.huber.weight > 0.0)
        .flag("HALF_FORWARD", matches!(scheme, Scheme::Fpdhf | Scheme::Fbf));
    let primal = if let Some(matrices) = route.normal_matrices(&problem.blur) {
        separable::add(program, problem, &matrices, primal)
    } else {
        let add_passes = if route == Route::Fourier { fourier::add } else { sparse::add };
        let padded_gradient = add_passes(program, &problem.blur);
        let fold = program.per_pixel("fold", wgsl!("operators/fold", "passes/fold"), frame);
        program.passes.push(fold.with(padded_gradient));
        let weights = problem.weighting.as_ref().map_or(&[][..], |weighting| &weighting.weights);
        program.frame.weights_start = problem.observed.len() as u32;
        program.filled(Slot::Observed, &[&problem.observed, weights].concat());
        program.zeroed(Slot::Data, field);
        primal.with(wgsl!("operators/data_staged"))
    };
    program.passes.push(primal);
    if prior.tv_weight > 0.0 {
        let files = wgsl!("operators/gradient", "operators/dual_projection", "passes/dual");
        program.passes.push(fused("dual", files, 1).flag("ISOTROPIC", prior.tv == Tv::Isotropic));
    }
}

/// Upper bounds on the bytes in the largest buffer and in all of them.
pub fn footprint(blur: &Blur, shape: Shape, scheme: Scheme, route: Route) -> (usize, usize) {
    let channels = shape.channels;
    let field = 4 * channels * extent(blur.frame()).area();
    let scratch = 4 * match route {
        Route::Separable => 0,
        Route::Sparse => channels * sparse::scratch(blur).area(),
        Route::Fourier => 2 * channels * fourier::grid(blur).area(),
    };
    let fields = if scheme.is_inertial() { 9 } else { 7 } + shape.constant_planes();
    (scratch.max(2 * field), fields * field + 2 * scratch)
}
