// Douglas–Rachford, second pass: solves for x and T x at one frequency across, and its negative.
//
// The two columns are untangled into those of the two real planes, which lie one after the other in `samples`.

@group(0) @binding(15) var<storage, read_write> spectrum: array<vec2f>;
// Where the rows' transform leaves each frequency and its negative.
@group(0) @binding(23) var<storage, read> column_pairs: array<vec2u>;
// For each of those columns, in the FFT's order: the blur's transform, and the smoothness terms' metric.
@group(0) @binding(17) var<storage, read> transfer: array<vec2f>;
@group(0) @binding(24) var<storage, read> metric: array<f32>;

@compute @workgroup_size(THREADS)
fn main(@builtin(workgroup_id) column: vec3u, @builtin(local_invocation_index) thread: u32) {
    if control.stopped != 0u {
        return;
    }
    let pair = column_pairs[column.x];
    for (var y = thread; y < LENGTH; y += THREADS) {
        let here = spectrum[grid_index(vec2u(pair.x, y), column.z)];
        let opposite = spectrum[grid_index(vec2u(pair.y, y), column.z)];
        samples[y] = 0.5 * vec2f(here.x + opposite.x, here.y - opposite.y);
        samples[LENGTH + y] = 0.5 * vec2f(here.y + opposite.y, opposite.x - here.x);
    }
    fft_forward(thread);
    let data_penalty = current_step().tau;
    let normalisation = 1.0 / f32(splitting.grid.x * LENGTH);
    for (var y = thread; y < LENGTH; y += THREADS) {
        let gain = transfer[column.x * LENGTH + y];
        let total = splitting.bounds_penalty * samples[y]
            + data_penalty * complex_product(samples[LENGTH + y], gain * vec2f(1.0, -1.0));
        let others = splitting.bounds_penalty + colour_gain(column.z) * colour_gain(column.z) * metric[column.x * LENGTH + y];
        let x = total * (normalisation / (data_penalty * dot(gain, gain) + others));
        samples[y] = x;
        samples[LENGTH + y] = complex_product(x, gain);
    }
    fft_inverse(thread);
    for (var y = thread; y < LENGTH; y += THREADS) {
        let x = samples[y];
        let blurred = samples[LENGTH + y];
        spectrum[grid_index(vec2u(pair.y, y), column.z)] = vec2f(x.x + blurred.y, blurred.x - x.y);
        spectrum[grid_index(vec2u(pair.x, y), column.z)] = vec2f(x.x - blurred.y, blurred.x + x.y);
    }
}
