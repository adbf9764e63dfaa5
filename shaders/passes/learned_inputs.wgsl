// The network's inputs at one block of one plane: the picture less its mean over 6×6 pixels, and the data step.

@group(0) @binding(5) var<storage, read> iterate: array<f32>;
@group(0) @binding(15) var<storage, read> spectrum: array<vec2f>;
@group(0) @binding(22) var<storage, read_write> features: array<vec4f>;

fn pixels_of(block: vec2u, channel: u32) -> vec4u {
    return grid_index(2u * block, channel) + vec4u(0u, 1u, splitting.grid.x, splitting.grid.x + 1u);
}

fn picture_at(block: vec2u, channel: u32) -> vec4f {
    let at = pixels_of(block, channel);
    return vec4f(iterate[at.x], iterate[at.y], iterate[at.z], iterate[at.w]);
}

@compute @workgroup_size(32, 8)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let blocks = learned.size / 2u;
    if any(id.xy >= blocks) {
        return;
    }
    var sums = vec4f();
    for (var near = 0u; near < 9u; near++) {
        sums += picture_at(clamp(id.xy + vec2u(near % 3u, near / 3u), vec2u(1u), blocks) - 1u, id.z);
    }
    let at = pixels_of(id.xy, id.z);
    features[block_index(id.xy, id.z)] = picture_at(id.xy, id.z) - dot(sums, vec4f(1.0)) / 36.0;
    features[block_index(id.xy, CHANNELS + id.z)] = vec4f(spectrum[at.x].x, spectrum[at.y].x, spectrum[at.z].x, spectrum[at.w].x);
}
