// The first half of a wide separable blur: filters the search point along y into the second half of `data`.

@group(0) @binding(3) var<storage, read> search: array<vec4f>;
@group(0) @binding(9) var<storage, read_write> data: array<vec4f>;

@compute @workgroup_size(16, 16)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if control.stopped != 0u || id.x >= frame.extent.x || 4u * id.y >= frame.extent.y {
        return;
    }
    let rows = blur_down(id.x, id.y, id.z);
    let index = quad_index(id.x, 4u * id.y, CHANNELS + id.z);
    data[index] = rows[0];
    data[index + frame.extent.x] = rows[1];
    data[index + 2u * frame.extent.x] = rows[2];
    data[index + 3u * frame.extent.x] = rows[3];
}
