// Sparse route, first pass: copies the search point with its mirror images, so that the taps need no edge cases.

@group(0) @binding(13) var<storage, read_write> padded: array<f32>;

@compute @workgroup_size(64, 4)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if control.stopped == 0u && all(id.xy < frame.padded) {
        padded[id.z * frame.scratch_len + id.y * frame.scratch_width + id.x] = padded_search(id.xy, id.z);
    }
}
