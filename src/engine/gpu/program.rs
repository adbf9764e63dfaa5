//! What a problem needs on a GPU: its buffers and one iteration's passes. No device is involved yet.

use super::abi::{self, Slot};
use super::shader::{Pass, wgsl};
use super::{fourier, separable, sparse};
use crate::engine::route::{Costs, Route};
use crate::engine::{MAX_BATCH, Scheme};
use crate::model::blur::Blur;
use crate::model::geometry::Size;
use crate::model::haar::BLOCK;
use crate::model::problem::Problem;
use crate::model::tv::Tv;

/// Modelled from memory traffic: the sparse route moves 9 planes, the FFT route 13 and works hard in
/// workgroup memory, and a separable tap costs a quarter of the loads that a sparse one does.
pub const COSTS: Costs = Costs { sparse_overhead: 100.0, fourier: 400.0 };

/// The pixels that one workgroup of a fused pass covers. See `shaders/common/site.wgsl`.
pub const TILE: Size = Size { width: 64, height: 32 };

/// A buffer's length in bytes, and what it starts with. The rest is zero.
pub struct Buffer {
    pub slot: Slot,
    pub len: usize,
    pub contents: Vec<u8>,
}

pub struct Program {
    pub frame: abi::Frame,
    pub channels: usize,
    pub buffers: Vec<Buffer>,
    pub passes: Vec<Pass>,
}

impl Program {
    pub fn new(problem: &Problem, scheme: Scheme, route: Route) -> Self {
        let (frame, channels, prior) = (problem.blur.frame(), problem.channels(), &problem.prior);
        let tiles = [frame.width.div_ceil(TILE.width), frame.height.div_ceil(TILE.height)];
        let partial_count = tiles[0] * tiles[1] * (channels + 1);
        let mut program = Self {
            frame: abi::Frame { partial_count: partial_count as u32, ..describe(problem) },
            channels,
            buffers: Vec::new(),
            passes: Vec::new(),
        };

        let (inertial, field) = (scheme.is_inertial(), channels * extent(frame).area());
        let start = program.pad(&problem.start());
        program.filled("probe", &start);
        program.filled("anchor", &start);
        program.zeroed("next_probe", field);
        program.zeroed("reflected", field);
        program.zeroed("dual", 2 * field);
        program.zeroed("dual_anchor", if inertial { 2 * field } else { 4 });
        program.zeroed("partial_sums", 4 * partial_count);
        program.filled("steps", &[abi::Step::default(); MAX_BATCH]);
        program.zeroed("control", size_of::<abi::Control>() / 4);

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
            separable::add(&mut program, problem, &matrices, primal)
        } else {
            let add_passes = if route == Route::Fourier { fourier::add } else { sparse::add };
            let padded_gradient = add_passes(&mut program, &problem.blur);
            let fold = program.per_pixel("fold", wgsl!("operators/fold", "passes/fold"), frame);
            program.passes.push(fold.with(padded_gradient));
            program.filled("observed", &problem.observed);
            program.zeroed("data", field);
            primal.with(wgsl!("operators/data_staged"))
        };
        program.passes.push(primal);
        if prior.tv_weight > 0.0 {
            let files = wgsl!("operators/gradient", "operators/dual_projection", "passes/dual");
            program.passes.push(fused("dual", files, 1).flag("ISOTROPIC", prior.tv == Tv::Isotropic));
        }
        program.passes.push(Pass::new("reduce", wgsl!("common/sum", "passes/reduce"), [1; 3]));
        program.filled("frame", &[program.frame]);
        program
    }

    pub(super) fn filled<T: bytemuck::Pod>(&mut self, slot: Slot, contents: &[T]) {
        self.buffers.push(Buffer {
            slot,
            len: size_of_val(contents),
            contents: bytemuck::cast_slice(contents).to_vec(),
        });
    }

    pub(super) fn zeroed(&mut self, slot: Slot, floats: usize) {
        self.buffers.push(Buffer { slot, len: 4 * floats, contents: Vec::new() });
    }

    /// A pass with one thread for each entry of `size` in each channel.
    pub(super) fn per_pixel(&self, name: &'static str, files: &str, size: Size) -> Pass {
        Pass::new(
            name,
            wgsl!("common/control"),
            [size.width.div_ceil(64), size.height.div_ceil(4), self.channels],
        )
        .with(files)
    }

    /// A pass that copies one plane.
    pub fn copy_pass(&self) -> Pass {
        let extent = extent(self.size());
        Pass::new("copy", wgsl!("passes/copy"), [extent.width.div_ceil(64), extent.height.div_ceil(4), 1])
    }

    pub fn size(&self) -> Size {
        Size { width: self.frame.size[0] as usize, height: self.frame.size[1] as usize }
    }

    /// Plain planes on the frame, as the shaders store them.
    pub fn pad(&self, planes: &[f32]) -> Vec<f32> {
        let (size, extent) = (self.size(), extent(self.size()));
        let mut padded = vec![0.0; planes.len() / size.area() * extent.area()];
        for (plane, out) in planes.chunks_exact(size.area()).zip(padded.chunks_exact_mut(extent.area())) {
            for (row, out) in plane.chunks_exact(size.width).zip(out.chunks_exact_mut(extent.width)) {
                out[..size.width].copy_from_slice(row);
            }
        }
        padded
    }
}

/// A frame padded to whole blocks.
pub fn extent(frame: Size) -> Size {
    Size { width: frame.width.next_multiple_of(BLOCK), height: frame.height.next_multiple_of(BLOCK) }
}

/// Upper bounds on the bytes in the largest buffer and in all of them.
pub fn footprint(blur: &Blur, channels: usize, scheme: Scheme, route: Route) -> (usize, usize) {
    let field = 4 * channels * extent(blur.frame()).area();
    let scratch = 4 * match route {
        Route::Separable => 0,
        Route::Sparse => channels * sparse::scratch(blur).area(),
        Route::Fourier => 2 * channels * fourier::grid(blur).area(),
    };
    let fields = if scheme.is_inertial() { 10 } else { 8 };
    (scratch.max(2 * field), fields * field + 2 * scratch)
}

fn describe(problem: &Problem) -> abi::Frame {
    let Problem { blur, prior, watched, .. } = problem;
    let pair = |x: usize, y: usize| [x as u32, y as u32];
    let sides = |size: Size| pair(size.width, size.height);
    let extent = extent(blur.frame());
    abi::Frame {
        size: sides(blur.frame()),
        extent: pair(extent.width / 4, extent.height),
        watched_start: pair(watched.x.start, watched.y.start),
        watched_end: pair(watched.x.end, watched.y.end),
        observed: sides(blur.observed()),
        padded: sides(blur.padded()),
        mirror_width: pair(blur.x.mirror_width(0), blur.y.mirror_width(0)),
        floor: abi::finite(prior.floor),
        ceiling: abi::finite(prior.ceiling),
        tv_weight: prior.tv_weight as f32,
        huber_lipschitz: prior.huber.lipschitz() as f32,
        huber_delta: prior.huber.delta as f32,
        ..abi::Frame::default()
    }
}
