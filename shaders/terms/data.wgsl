// The data term. Its filter, the blur, is applied in the Fourier domain.

fn step_data(pixel: vec2u) {
    // The penalty now, and in the next iteration.
    let penalties = vec2f(current_step().tau, current_step().sigma);
    let seen = f32(is_within(pixel, splitting.seen_start, frame.observed));
    var blurred = Colour();
    for (var c = 0u; c < CHANNELS; c++) {
        blurred = with_channel(blurred, c, spectrum[grid_index(pixel, c)].y);
    }
    let s = state(DATA, pixel, blurred);
    var excess = to_rgb(s);
    for (var c = 0u; c < CHANNELS; c++) {
        let residual = excess[c] - observed[grid_index(pixel, c)];
        if WEIGHTED {
            let weight = observed[frame.weights_start + grid_index(pixel, c)];
            let limits = slope_limits(weight) / penalties.x;
            excess = with_channel(excess, c, clamp(residual * abs(weight) / (abs(weight) + penalties.x), limits.x, limits.y));
        } else {
            excess = with_channel(excess, c, seen * residual / (1.0 + penalties.x));
        }
    }
    excess = from_rgb(excess);
    let rescaled = excess * (penalties.x / penalties.y);
    advance(DATA, pixel, s - excess + rescaled, rescaled);
}
