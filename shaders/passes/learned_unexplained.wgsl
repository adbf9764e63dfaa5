// Turns the blurred pilot into what it leaves to explain.

@group(0) @binding(15) var<storage, read_write> spectrum: array<vec2f>;

fn unexplained(pixel: vec2u, channel: u32, blurred: f32) -> f32 {
    let at = grid_index(pixel, channel);
    var weight = 1.0;
    if WEIGHTED {
        weight = abs(observed[frame.weights_start + at]);
    }
    let is_seen = is_within(pixel, splitting.seen_start, frame.observed);
    return select(0.0, -fit_slope(blurred, at) / max(max(weight, sqrt(weight)), 1e-37), is_seen);
}

@compute @workgroup_size(32, 8)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if any(id.xy >= learned.size) {
        return;
    }
    let at = vec3u(grid_index(id.xy, 0u), grid_index(id.xy, 1u), grid_index(id.xy, 2u));
    if CHANNELS == 1u {
        spectrum[at.x].x = unexplained(id.xy, 0u, spectrum[at.x].x);
        return;
    }
    let rgb = to_rgb(Colour(spectrum[at.x].x, spectrum[at.y].x, spectrum[at.z].x));
    let left = from_rgb(Colour(unexplained(id.xy, 0u, rgb.x), unexplained(id.xy, 1u, rgb.y), unexplained(id.xy, 2u, rgb.z)));
    spectrum[at.x].x = left.x;
    spectrum[at.y].x = left.y;
    spectrum[at.z].x = left.z;
}
