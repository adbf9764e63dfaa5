// Douglas–Rachford, first pass: applies the filters' adjoints to the terms' pulls, and transforms one row.

@group(0) @binding(15) var<storage, read_write> spectrum: array<vec2f>;
@group(0) @binding(22) var<storage, read> pulls: array<f32>;

fn pull(bank: u32, pixel: vec2u, channel: u32) -> f32 {
    return pulls[filter_index(bank, pixel, channel)];
}

fn variation_adjoint(pixel: vec2u, c: u32) -> f32 {
    return (pull(VARIATION, neighbour(pixel, -1, 0), c) - pull(VARIATION, pixel, c))
        + (pull(VARIATION + 1u, neighbour(pixel, 0, -1), c) - pull(VARIATION + 1u, pixel, c));
}

@compute @workgroup_size(THREADS)
fn main(@builtin(workgroup_id) row: vec3u, @builtin(local_invocation_index) thread: u32) {
    if control.stopped != 0u {
        return;
    }
    for (var x = thread; x < LENGTH; x += THREADS) {
        let pixel = vec2u(x, row.x);
        let others = splitting.bounds_penalty * pull(BOUNDS, pixel, row.z)
            + splitting.variation_penalty * variation_adjoint(pixel, row.z);
        // Both parts are kept at the picture's scale, or the larger would drown the other in its rounding.
        samples[x] = vec2f(others / splitting.bounds_penalty, pull(DATA, pixel, row.z));
    }
    fft_forward(thread);
    for (var x = thread; x < LENGTH; x += THREADS) {
        spectrum[grid_index(vec2u(x, row.x), row.z)] = samples[x];
    }
}
