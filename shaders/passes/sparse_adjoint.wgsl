// Sparse route, third pass: spreads the residual back over the padded frame.

@group(0) @binding(13) var<storage, read_write> padded: array<f32>;
@group(0) @binding(14) var<storage, read> residual: array<f32>;

fn tap_input(rows: vec4u, offset: u32) -> vec4f {
    let at = rows + frame.residual_start - offset;
    return vec4f(residual[at.x], residual[at.y], residual[at.z], residual[at.w]);
}

@compute @workgroup_size(64, 4)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if control.stopped != 0u || id.x >= frame.padded.x || 4u * id.y >= frame.padded.y {
        return;
    }
    let index = id.z * frame.scratch_len + 4u * id.y * frame.scratch_width + id.x;
    let sum = tap_sum(index);
    padded[index] = sum.x;
    padded[index + frame.scratch_width] = sum.y;
    padded[index + 2u * frame.scratch_width] = sum.z;
    padded[index + 3u * frame.scratch_width] = sum.w;
}
