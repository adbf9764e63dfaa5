// The last pass of the sparse and FFT routes: folds the gradient onto the frame, for the primal pass.

@group(0) @binding(9) var<storage, read_write> data: array<f32>;

@compute @workgroup_size(64, 4)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if control.stopped == 0u && all(id.xy < frame.size) {
        data[4u * quad_index(0u, id.y, id.z) + id.x] = fold(id.xy, id.z);
    }
}
