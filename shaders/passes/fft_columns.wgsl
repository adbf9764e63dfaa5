// FFT route, second and fourth pass: takes one column to the frequency domain, applies T or T*, and
// brings it back.

// The PSF's normalised transform, column by column, in the FFT's order.
@group(0) @binding(17) var<storage, read> transfer: array<vec2f>;

@compute @workgroup_size(THREADS)
fn main(@builtin(workgroup_id) column: vec3u, @builtin(local_invocation_index) thread: u32) {
    if control.stopped != 0u {
        return;
    }
    let rows_in = select(padded_half(), observed_half(), ADJOINT);
    let rows_out = select(observed_half(), padded_half(), ADJOINT);
    for (var y = thread; y < LENGTH; y += THREADS) {
        samples[y] = vec2f();
        if y < rows_in {
            samples[y] = spectrum[spectrum_index(column.x, y, column.z)];
        }
    }
    fft_forward(thread);
    for (var y = thread; y < LENGTH; y += THREADS) {
        let gain = transfer[column.x * LENGTH + y] * vec2f(1.0, select(-1.0, 1.0, ADJOINT));
        samples[y] = complex_product(samples[y], gain);
    }
    fft_inverse(thread);
    for (var y = thread; y < rows_out; y += THREADS) {
        spectrum[spectrum_index(column.x, y, column.z)] = samples[y];
    }
}
