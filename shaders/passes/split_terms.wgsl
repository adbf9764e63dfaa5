// Douglas–Rachford, fourth pass: every term's step at one pixel, and the filters' adjoints on their pulls.
// The terms are in `shaders/terms`.

// The watched part of the picture before this iteration.
@group(0) @binding(5) var<storage, read_write> watched: array<f32>;
@group(0) @binding(15) var<storage, read> spectrum: array<vec2f>;
@group(0) @binding(18) var<storage, read_write> partial_sums: array<vec4f>;
// s − λz, and 2z − s.
@group(0) @binding(21) var<storage, read_write> states: array<f32>;
@group(0) @binding(22) var<storage, read_write> pulls: array<f32>;

// This pixel's pulls, for each filter.
var<private> own_pulls: array<Colour, 7>;
var<workgroup> adjoints: array<f32, CHANNELS * PATCH.x * PATCH.y>;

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
    // Under a mirror one thread steps several pixels' bounds.
    let is_stored = bank == DATA || (bank == BOUNDS && MIRRORED);
    for (var c = 0u; c < CHANNELS; c++) {
        states[filter_index(bank, pixel, c)] = s[c] - splitting.relaxation * z[c];
        if is_stored {
            pulls[pull_index(bank, pixel, c)] = z[c] - excess[c];
        }
    }
    own_pulls[bank] = select(z - excess, Colour(), is_stored);
}

// All threads add at the same offset, so no two meet.
fn add_to_patch(thread: vec2u, dx: i32, dy: i32, value: Colour) {
    let place = vec2u(vec2i(thread) + vec2i(1 + dx, 1 + dy));
    workgroupBarrier();
    for (var c = 0u; c < CHANNELS; c++) {
        adjoints[(c * PATCH.y + place.y) * PATCH.x + place.x] += value[c];
    }
}

// Leaves Σ ρ K*(2z − s) over all terms but the data's. It is divided by the bounds' ρ, which keeps it at the picture's
// scale: in their shared transform the larger of two planes would drown the other in its rounding.
fn write_patch(tile: vec2u, thread: vec2u, rank: u32) {
    const LEN = CHANNELS * PATCH.x * PATCH.y;
    for (var at = rank; at < LEN; at += TILE.x * TILE.y) {
        adjoints[at] = 0.0;
    }
    let slope = colour_gains() * (splitting.variation_penalty / splitting.bounds_penalty);
    let bend = colour_gains() * (splitting.curvature_penalty / splitting.bounds_penalty);
    let x = slope * own_pulls[VARIATION];
    let y = slope * own_pulls[VARIATION + 1u];
    let xx = bend * own_pulls[CURVATURE];
    let yy = bend * own_pulls[CURVATURE + 1u];
    let xy = sqrt(2.0) * bend * own_pulls[CURVATURE + 2u];
    add_to_patch(thread, 0, 0, own_pulls[BOUNDS] - (x + y) - 2.0 * (xx + yy) + xy);
    add_to_patch(thread, 1, 0, x + xx - xy);
    add_to_patch(thread, 0, 1, y + yy - xy);
    if CURVED {
        add_to_patch(thread, -1, 0, xx);
        add_to_patch(thread, 0, -1, yy);
        add_to_patch(thread, 1, 1, xy);
    }
    workgroupBarrier();
    for (var at = rank; at < LEN; at += TILE.x * TILE.y) {
        let place = tile * PATCH + vec2u(at % PATCH.x, at / PATCH.x % PATCH.y);
        pulls[patch_index(place, at / (PATCH.x * PATCH.y))] = adjoints[at];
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

// The squares of the picture's change and of itself, if the pixel is watched.
fn watch(pixel: vec2u) -> vec2f {
    let start = frame.mirror_width + frame.watched_start;
    let size = frame.watched_end - frame.watched_start;
    if !is_within(pixel, start, size) {
        return vec2f();
    }
    let shown = below_white(picture_at(pixel));
    var change = shown;
    for (var c = 0u; c < CHANNELS; c++) {
        let at = (c * size.y + pixel.y - start.y) * size.x + pixel.x - start.x;
        change = with_channel(change, c, shown[c] - watched[at]);
        watched[at] = shown[c];
    }
    return vec2f(dot(change, change), dot(shown, shown));
}

@compute @workgroup_size(TILE.x, TILE.y)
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
    write_patch(tile.xy, id.xy % TILE, rank);
    let total = workgroup_sum(rank, squares);
    if rank == 0u {
        partial_sums[tile.y * tiles.x + tile.x] = vec4f(total, 0.0, 0.0);
    }
}
