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

fn curvature_adjoint(pixel: vec2u, c: u32) -> f32 {
    let xx = pull(CURVATURE, neighbour(pixel, -1, 0), c) + pull(CURVATURE, neighbour(pixel, 1, 0), c);
    let yy = pull(CURVATURE + 1u, neighbour(pixel, 0, -1), c) + pull(CURVATURE + 1u, neighbour(pixel, 0, 1), c);
    let xy = (pull(CURVATURE + 2u, pixel, c) - pull(CURVATURE + 2u, neighbour(pixel, -1, 0), c))
        - (pull(CURVATURE + 2u, neighbour(pixel, 0, -1), c) - pull(CURVATURE + 2u, neighbour(pixel, -1, -1), c));
    return xx + yy - 2.0 * (pull(CURVATURE, pixel, c) + pull(CURVATURE + 1u, pixel, c)) + sqrt(2.0) * xy;
}

@compute @workgroup_size(THREADS)
fn main(@builtin(workgroup_id) row: vec3u, @builtin(local_invocation_index) thread: u32) {
    if control.stopped != 0u {
        return;
    }
    for (var x = thread; x < LENGTH; x += THREADS) {
        let pixel = vec2u(x, row.x);
        var smoothness = splitting.variation_penalty * variation_adjoint(pixel, row.z);
        if CURVED {
            smoothness += splitting.curvature_penalty * curvature_adjoint(pixel, row.z);
        }
        let others = splitting.bounds_penalty * pull(BOUNDS, pixel, row.z) + colour_gain(row.z) * smoothness;
        // Both parts are kept at the picture's scale, or the larger would drown the other in its rounding.
        samples[x] = vec2f(others / splitting.bounds_penalty, pull(DATA, pixel, row.z));
    }
    fft_forward(thread);
    for (var x = thread; x < LENGTH; x += THREADS) {
        spectrum[grid_index(vec2u(x, row.x), row.z)] = samples[x];
    }
}
