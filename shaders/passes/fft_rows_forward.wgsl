// FFT route, first pass: transforms one row of each half of the padded search point.

@compute @workgroup_size(THREADS)
fn main(@builtin(workgroup_id) row: vec3u, @builtin(local_invocation_index) thread: u32) {
    if control.stopped != 0u {
        return;
    }
    for (var x = thread; x < LENGTH; x += THREADS) {
        samples[x] = vec2f(padded_search(vec2u(x, row.x), row.z), padded_search(vec2u(x, row.x + observed_half()), row.z));
    }
    fft_forward(thread);
    for (var x = thread; x < LENGTH; x += THREADS) {
        spectrum[spectrum_index(x, row.x, row.z)] = samples[x];
    }
}
