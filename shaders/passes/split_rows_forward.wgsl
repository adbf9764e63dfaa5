// Douglas–Rachford, first pass: joins the patches of the terms' pulls, and transforms one row.

@group(0) @binding(15) var<storage, read_write> spectrum: array<vec2f>;
@group(0) @binding(22) var<storage, read> pulls: array<f32>;

// A pixel's place in its own patch, and along each axis that in the rim of the next one, if there is one.
fn joined(pixel: vec2u, channel: u32) -> f32 {
    let own = place_of(pixel);
    let after = neighbour(pixel, 1, 1);
    let is_first = pixel % TILE == vec2u();
    let other = select(place_of(after) - 1u, place_of(neighbour(pixel, -1, -1)) + 1u, is_first);
    let has_other = is_first | (after % TILE == vec2u());
    var sum = pulls[patch_index(own, channel)];
    if has_other.x { sum += pulls[patch_index(vec2u(other.x, own.y), channel)]; }
    if has_other.y { sum += pulls[patch_index(vec2u(own.x, other.y), channel)]; }
    if all(has_other) { sum += pulls[patch_index(other, channel)]; }
    return sum;
}

fn place_of(pixel: vec2u) -> vec2u {
    return pixel / TILE * PATCH + pixel % TILE + 1u;
}

@compute @workgroup_size(THREADS)
fn main(@builtin(workgroup_id) row: vec3u, @builtin(local_invocation_index) thread: u32) {
    if control.stopped != 0u {
        return;
    }
    for (var x = thread; x < LENGTH; x += THREADS) {
        let pixel = vec2u(x, row.x);
        var others = joined(pixel, row.z);
        if MIRRORED {
            others += pulls[pull_index(BOUNDS, pixel, row.z)];
        }
        samples[x] = vec2f(others, pulls[pull_index(DATA, pixel, row.z)]);
    }
    fft_forward(thread);
    for (var x = thread; x < LENGTH; x += THREADS) {
        spectrum[grid_index(vec2u(x, row.x), row.z)] = samples[x];
    }
}
