// Douglas–Rachford, fourth pass: every term's step at one pixel. The terms are in `shaders/terms`.

@group(0) @binding(5) var<storage, read_write> iterate: array<f32>;
@group(0) @binding(15) var<storage, read> spectrum: array<vec2f>;
@group(0) @binding(18) var<storage, read_write> partial_sums: array<vec4f>;
// s − λz, and 2z − s.
@group(0) @binding(21) var<storage, read_write> states: array<f32>;
@group(0) @binding(22) var<storage, read_write> pulls: array<f32>;

fn colour_gains() -> Colour {
    return Colour(1.0, splitting.chroma, splitting.chroma);
}

fn picture_at(pixel: vec2u) -> Colour {
    var colour = Colour();
    for (var c = 0u; c < CHANNELS; c++) {
        colour = with_channel(colour, c, spectrum[grid_index(pixel, c)].x);
    }
    return colour;
}

// s, given K x.
fn state(bank: u32, pixel: vec2u, filtered: Colour) -> Colour {
    var s = splitting.relaxation * filtered;
    for (var c = 0u; c < CHANNELS; c++) {
        s = with_channel(s, c, s[c] + states[filter_index(bank, pixel, c)]);
    }
    return s;
}

// Stores what follows from s and its excess over the prox.
fn advance(bank: u32, pixel: vec2u, s: Colour, excess: Colour) {
    let z = s - excess;
    for (var c = 0u; c < CHANNELS; c++) {
        states[filter_index(bank, pixel, c)] = s[c] - splitting.relaxation * z[c];
        pulls[filter_index(bank, pixel, c)] = z[c] - excess[c];
    }
}

// 1 if a filter that reaches so far back and ahead stays within the frame.
fn counted(pixel: vec2u, back: vec2u, ahead: vec2u) -> f32 {
    return f32(is_within(pixel, frame.mirror_width + back, frame.size - min(back + ahead, frame.size)));
}

// The factor that projects a vector onto a ball. A length above zero keeps a radius of zero from giving NaN.
fn shrinkage(length_squared: f32, radius: f32) -> f32 {
    return radius / max(sqrt(length_squared + 1e-37), radius);
}

fn below_white(colour: Colour) -> Colour {
    return select(Colour(), min(to_rgb(colour), Colour(frame.white)), vec3u(0u, 1u, 2u) < vec3u(CHANNELS));
}

// Keeps the picture, and returns the squares of its change and of itself if the pixel is watched.
fn watch(pixel: vec2u) -> vec2f {
    let now = picture_at(pixel);
    var before = Colour();
    for (var c = 0u; c < CHANNELS; c++) {
        before = with_channel(before, c, iterate[grid_index(pixel, c)]);
        iterate[grid_index(pixel, c)] = now[c];
    }
    let shown = below_white(now);
    let change = shown - below_white(before);
    let watched = is_within(pixel, frame.mirror_width + frame.watched_start, frame.watched_end - frame.watched_start);
    return select(vec2f(), vec2f(dot(change, change), dot(shown, shown)), watched);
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
        if CURVED {
            step_curvature(id.xy);
        }
        squares = watch(id.xy);
    }
    let total = workgroup_sum(rank, squares);
    if rank == 0u {
        partial_sums[tile.y * tiles.x + tile.x] = vec4f(total, 0.0, 0.0);
    }
}
