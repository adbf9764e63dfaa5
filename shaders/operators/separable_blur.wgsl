// T*T for a separable PSF, such as a box or a Gaussian, with either boundary.
//
// Along each axis T*T is a banded matrix (`src/model/normal_matrix.rs`), taken here in 4×4 blocks: four
// outputs draw on the 2·REACH + 1 groups of four inputs around them. The interior repeats one row of
// blocks, which sits in uniform memory. The rows near the ends hold the boundary and come from a table.
// This file filters along y, and `blur_across.wgsl` along x.

const SPAN_X = 2u * REACH_X + 1u;
const SPAN_Y = 2u * REACH_Y + 1u;

// Each holds the blocks for x, and then those for y. The table is read by columns, to save registers.
@group(0) @binding(10) var<uniform> interior_blocks: array<mat4x4f, SPAN_X + SPAN_Y>;
@group(0) @binding(11) var<storage, read> end_blocks: array<vec4f>;

fn is_interior(group: u32, axis: u32) -> bool {
    return group >= frame.interior_start[axis] && group < frame.interior_end[axis];
}

// How many groups before this one are not interior.
fn end_rank(group: u32, axis: u32) -> u32 {
    return group - (clamp(group, frame.interior_start[axis], frame.interior_end[axis]) - frame.interior_start[axis]);
}

fn search_rows(quad: u32, group: u32, channel: u32) -> mat4x4f {
    let index = quad_index(quad, 4u * group, channel);
    let pitch = frame.extent.x;
    return mat4x4f(search[index], search[index + pitch], search[index + 2u * pitch], search[index + 3u * pitch]);
}

// Four rows of one quad of the search point, filtered along y.
fn blur_down(quad: u32, group: u32, channel: u32) -> mat4x4f {
    var rows = mat4x4f();
    if is_interior(group, 1u) {
        for (var k = 0u; k < SPAN_Y; k++) {
            rows += search_rows(quad, group + k - REACH_Y, channel) * transpose(interior_blocks[SPAN_X + k]);
        }
    } else {
        let first = 4u * (end_rank(frame.extent.x, 0u) * SPAN_X + end_rank(group, 1u) * SPAN_Y);
        let end = 4u * min(SPAN_Y, frame.extent.y / 4u + REACH_Y - group);
        for (var k = 4u * (REACH_Y - min(group, REACH_Y)); k < end; k++) {
            let row = search[quad_index(quad, 4u * (group - REACH_Y) + k, channel)];
            let weights = end_blocks[first + k];
            rows += mat4x4f(weights.x * row, weights.y * row, weights.z * row, weights.w * row);
        }
    }
    return rows;
}
