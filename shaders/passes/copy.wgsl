// A plain copy of one plane, a float per thread: the yardstick of the benchmarks.

@group(0) @binding(3) var<storage, read> search: array<f32>;
@group(0) @binding(6) var<storage, read_write> reflected: array<f32>;

@compute @workgroup_size(64, 4)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let width = 4u * frame.extent.x;
    if id.x < width && id.y < frame.extent.y {
        reflected[id.y * width + id.x] = search[id.y * width + id.x];
    }
}
