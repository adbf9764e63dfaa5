// Douglas–Rachford, third pass: brings one row of x and T x back from the frequency domain.

@group(0) @binding(15) var<storage, read_write> spectrum: array<vec2f>;

@compute @workgroup_size(THREADS)
fn main(@builtin(workgroup_id) row: vec3u, @builtin(local_invocation_index) thread: u32) {
    if control.stopped != 0u {
        return;
    }
    for (var x = thread; x < LENGTH; x += THREADS) {
        samples[x] = spectrum[grid_index(vec2u(x, row.x), row.z)];
    }
    fft_inverse(thread);
    for (var x = thread; x < LENGTH; x += THREADS) {
        spectrum[grid_index(vec2u(x, row.x), row.z)] = samples[x];
    }
}
