//! What a problem needs on a GPU: its buffers and one iteration's passes. No device is involved yet.

use std::ops::Range;

use super::abi::{self, Slot};
use super::shader::{Pass, wgsl};
use crate::model::geometry::Size;
use crate::model::haar::BLOCK;
use crate::model::problem::Problem;

/// A buffer's length in bytes, and what it starts with. The rest is zero.
pub struct Buffer {
    pub slot: Slot,
    pub len: usize,
    pub contents: Vec<u8>,
}

impl Buffer {
    pub(super) fn filled<T: bytemuck::Pod>(slot: Slot, contents: &[T]) -> Self {
        Self { slot, len: size_of_val(contents), contents: bytemuck::cast_slice(contents).to_vec() }
    }

    pub(super) fn zeroed(slot: Slot, floats: usize) -> Self {
        Self { slot, len: 4 * floats, contents: Vec::new() }
    }
}

pub struct Program {
    pub frame: abi::Frame,
    pub channels: usize,
    pub buffers: Vec<Buffer>,
    pub passes: Vec<Pass>,
    /// Those of the passes that also run once before the first iteration.
    pub prologue: Range<usize>,
    /// What must run before the iterate is read.
    pub epilogue: Vec<Pass>,
}

impl Program {
    /// A program with no buffers or passes yet.
    pub(super) fn new(problem: &Problem) -> Self {
        Self {
            frame: describe(problem),
            channels: problem.channels(),
            buffers: Vec::new(),
            passes: Vec::new(),
            prologue: 0..0,
            epilogue: Vec::new(),
        }
    }

    pub(super) fn filled<T: bytemuck::Pod>(&mut self, slot: Slot, contents: &[T]) {
        self.buffers.push(Buffer::filled(slot, contents));
    }

    pub(super) fn partly_filled(&mut self, slot: Slot, contents: &[f32], floats: usize) {
        self.buffers.push(Buffer { len: 4 * floats, ..Buffer::filled(slot, contents) });
    }

    pub(super) fn zeroed(&mut self, slot: Slot, floats: usize) {
        self.buffers.push(Buffer::zeroed(slot, floats));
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
        white: abi::finite(problem.white.into()),
        fit_threshold: problem.weighting.as_ref().map_or(0.0, |weighting| weighting.threshold),
        ..abi::Frame::default()
    }
}
