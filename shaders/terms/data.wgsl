// The data term. Its filter, the blur, is applied in the Fourier domain.

@group(0) @binding(19) var<storage, read> observed: array<f32>;

fn step_data(pixel: vec2u) {
    let seen = is_within(pixel, splitting.seen_start, frame.observed);
    // The penalty now, and in the next iteration.
    let penalties = vec2f(current_step().tau, current_step().sigma);
    for (var c = 0u; c < CHANNELS; c++) {
        let s = state(DATA, pixel, c, spectrum[grid_index(pixel, c)].y);
        let excess = select(0.0, (s - observed[grid_index(pixel, c)]) / (1.0 + penalties.x), seen);
        let rescaled = excess * (penalties.x / penalties.y);
        advance(DATA, pixel, c, s - excess + rescaled, rescaled);
    }
}
