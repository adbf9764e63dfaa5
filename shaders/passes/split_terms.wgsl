// Douglas–Rachford, fourth pass: every term's step at one pixel. The terms are in `shaders/terms`.

@group(0) @binding(5) var<storage, read_write> iterate: array<f32>;
@group(0) @binding(15) var<storage, read> spectrum: array<vec2f>;
@group(0) @binding(18) var<storage, read_write> partial_sums: array<vec4f>;
// s − λz, and 2z − s.
@group(0) @binding(21) var<storage, read_write> states: array<f32>;
@group(0) @binding(22) var<storage, read_write> pulls: array<f32>;

fn picture_at(pixel: vec2u, channel: u32) -> f32 {
    return spectrum[grid_index(pixel, channel)].x;
}

// s, given K x.
fn state(bank: u32, pixel: vec2u, channel: u32, filtered: f32) -> f32 {
    return states[filter_index(bank, pixel, channel)] + splitting.relaxation * filtered;
}

// Stores what follows from s and its excess over the prox.
fn advance(bank: u32, pixel: vec2u, channel: u32, s: f32, excess: f32) {
    let z = s - excess;
    states[filter_index(bank, pixel, channel)] = s - splitting.relaxation * z;
    pulls[filter_index(bank, pixel, channel)] = z - excess;
}

// Keeps the picture, and returns the squares of its change and of itself if the pixel is watched.
fn watch(pixel: vec2u) -> vec2f {
    var squares = vec2f();
    for (var c = 0u; c < CHANNELS; c++) {
        let now = picture_at(pixel, c);
        let terms = vec2f(now - iterate[grid_index(pixel, c)], now);
        squares += terms * terms;
        iterate[grid_index(pixel, c)] = now;
    }
    let watched = is_within(pixel, frame.mirror_width + frame.watched_start, frame.watched_end - frame.watched_start);
    return select(vec2f(), squares, watched);
}

@compute @workgroup_size(32, 8)
fn main(
    @builtin(global_invocation_id) id: vec3u,
    @builtin(workgroup_id) tile: vec3u,
    @builtin(num_workgroups) tiles: vec3u,
    @builtin(local_invocation_index) rank: u32,
) {
    if control.stopped != 0u {
        return;
    }
    var squares = vec2f();
    if all(id.xy < splitting.grid) {
        step_data(id.xy);
        step_bounds(id.xy);
        step_variation(id.xy);
        squares = watch(id.xy);
    }
    let total = workgroup_sum(rank, squares);
    if rank == 0u {
        partial_sums[tile.y * tiles.x + tile.x] = vec4f(total, 0.0, 0.0);
    }
}
