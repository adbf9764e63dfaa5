// Sparse route, second pass: the fit's slope at T x, placed among zeros that the adjoint's taps may read.

@group(0) @binding(13) var<storage, read> padded: array<f32>;
@group(0) @binding(14) var<storage, read_write> residual: array<f32>;

fn tap_input(rows: vec4u, offset: u32) -> vec4f {
    let at = rows + offset;
    return vec4f(padded[at.x], padded[at.y], padded[at.z], padded[at.w]);
}

@compute @workgroup_size(64, 4)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let top = 4u * id.y;
    if control.stopped != 0u || id.x >= frame.observed.x || top >= frame.observed.y {
        return;
    }
    let index = id.z * frame.scratch_len + top * frame.scratch_width + id.x;
    var blurred = tap_sum(index);
    for (var row = 0u; row < min(4u, frame.observed.y - top); row++) {
        let slope = fit_slope(blurred.x, (id.z * frame.observed.y + top + row) * frame.observed.x + id.x);
        residual[frame.residual_start + index + row * frame.scratch_width] = slope;
        blurred = blurred.yzwx;
    }
}
