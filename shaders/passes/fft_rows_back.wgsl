// FFT route, third and fifth pass: brings one row back from the frequency domain. After T it takes the
// fit's slope, drops what lies outside it, and sends the row forward again for T*.

fn residual_at(blurred: f32, position: vec2u, channel: u32) -> f32 {
    if any(position >= frame.observed) {
        return 0.0;
    }
    return fit_slope(blurred, (channel * frame.observed.y + position.y) * frame.observed.x + position.x);
}

@compute @workgroup_size(THREADS)
fn main(@builtin(workgroup_id) row: vec3u, @builtin(local_invocation_index) thread: u32) {
    if control.stopped != 0u {
        return;
    }
    for (var x = thread; x < LENGTH; x += THREADS) {
        samples[x] = spectrum[spectrum_index(x, row.x, row.z)];
    }
    fft_inverse(thread);
    if !ADJOINT {
        for (var x = thread; x < LENGTH; x += THREADS) {
            let upper = residual_at(samples[x].x, vec2u(x, row.x), row.z);
            samples[x] = vec2f(upper, residual_at(samples[x].y, vec2u(x, row.x + observed_half()), row.z));
        }
        fft_forward(thread);
    }
    for (var x = thread; x < LENGTH; x += THREADS) {
        spectrum[spectrum_index(x, row.x, row.z)] = samples[x];
    }
}
