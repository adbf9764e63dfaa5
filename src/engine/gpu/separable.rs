//! The separable route on a GPU. See `shaders/operators/separable_blur.wgsl`.

use std::ops::Range;

use super::abi::Slot;
use super::program::{Program, extent};
use super::shader::{Pass, wgsl};
use crate::model::normal_matrix::NormalMatrix;
use crate::model::problem::Problem;

/// The widest halo, in quads, that leaves a tile within 16 KiB of workgroup memory: 17 taps.
const FUSED_REACH: usize = 4;

/// Adds the route's buffers and any pass of its own, and completes the primal pass.
pub fn add(program: &mut Program, problem: &Problem, matrices: &[NormalMatrix; 2], primal: Pass) -> Pass {
    let extent = extent(problem.blur.frame());
    let (mut interior_blocks, mut end_blocks) = (Vec::new(), Vec::new());
    for (axis, (matrix, len)) in matrices.iter().zip([extent.width, extent.height]).enumerate() {
        let interior = interior_groups(matrix);
        program.frame.interior_start[axis] = interior.start as u32;
        program.frame.interior_end[axis] = interior.end as u32;
        interior_blocks.extend(block_row(matrix, interior.start));
        end_blocks.extend(
            (0..len / 4).filter(|group| !interior.contains(group)).flat_map(|group| block_row(matrix, group)),
        );
    }
    // A binding cannot be empty.
    end_blocks.extend([[0.0; 4]; 4]);
    program.filled(Slot::InteriorBlocks, &interior_blocks);
    program.filled(Slot::EndBlocks, &end_blocks);

    let [reach_x, reach_y] = matrices.each_ref().map(reach);
    let with_blur = |pass: Pass| {
        pass.with(wgsl!("operators/separable_blur")).number("REACH_X", reach_x).number("REACH_Y", reach_y)
    };
    let primal = with_blur(primal).with(wgsl!("operators/blur_across"));
    let back_projection = program.pad(&problem.back_projection());
    if reach_x <= FUSED_REACH {
        program.filled(Slot::Data, &back_projection);
        return primal.with(wgsl!("operators/data_fused"));
    }
    program.partly_filled(Slot::Data, &back_projection, 2 * back_projection.len());
    let workgroups = [extent.width.div_ceil(64), extent.height.div_ceil(64), program.channels];
    let down = Pass::new("blur_down", wgsl!("common/control", "passes/blur_down"), workgroups);
    program.passes.push(with_blur(down).number("CHANNELS", program.channels));
    primal.with(wgsl!("operators/data_wide"))
}

/// How many groups of four the band reaches to either side.
fn reach(matrix: &NormalMatrix) -> usize {
    matrix.radius.div_ceil(4)
}

fn interior_groups(matrix: &NormalMatrix) -> Range<usize> {
    let start = matrix.interior.start.div_ceil(4);
    start..(matrix.interior.end / 4).max(start)
}

/// The 4×4 blocks that feed one group of outputs, column by column.
fn block_row(matrix: &NormalMatrix, group: usize) -> impl Iterator<Item = [f32; 4]> {
    let slack = || std::iter::repeat_n([0.0; 4], 4 * reach(matrix) - matrix.radius);
    slack().chain(matrix.quad(4 * group)).chain(slack())
}
