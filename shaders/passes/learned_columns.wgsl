// Blurs the pilot, or takes a data step, at one frequency across. The plane is real, so its negative follows.

@group(0) @binding(15) var<storage, read_write> spectrum: array<vec2f>;
@group(0) @binding(23) var<storage, read> column_pairs: array<vec2u>;
@group(0) @binding(17) var<storage, read> transfer: array<vec2f>;
// The gain of ∇*∇ down, in the FFT's order, and then across for each column.
@group(0) @binding(26) var<storage, read> roughness: array<f32>;
// T*(r − T(z − z₀)).
@group(0) @binding(27) var<storage, read_write> gradient: array<vec2f>;

@compute @workgroup_size(THREADS)
fn main(
    @builtin(workgroup_id) column: vec3u,
    @builtin(num_workgroups) columns: vec3u,
    @builtin(local_invocation_index) thread: u32,
) {
    let pair = column_pairs[column.x];
    for (var y = thread; y < LENGTH; y += THREADS) {
        samples[y] = spectrum[grid_index(vec2u(pair.x, y), column.z)];
    }
    fft_forward(thread);
    let factors = learned.damping[min(column.z, 1u)];
    for (var y = thread; y < LENGTH; y += THREADS) {
        let gain = transfer[column.x * LENGTH + y];
        var value = complex_product(samples[y], gain);
        if learned.stage > 0u {
            let at = (column.z * columns.x + column.x) * LENGTH + y;
            if learned.stage == 1u {
                value = complex_product(samples[y], gain * vec2f(1.0, -1.0));
            } else {
                value = gradient[at] - dot(gain, gain) * samples[y];
            }
            gradient[at] = value;
            let rough = roughness[y] + roughness[LENGTH + column.x];
            value /= dot(gain, gain) + factors.x + rough * (factors.y + rough * factors.z);
        }
        samples[y] = value / f32(splitting.grid.x * LENGTH);
    }
    fft_inverse(thread);
    for (var y = thread; y < LENGTH; y += THREADS) {
        spectrum[grid_index(vec2u(pair.y, y), column.z)] = samples[y] * vec2f(1.0, -1.0);
        spectrum[grid_index(vec2u(pair.x, y), column.z)] = samples[y];
    }
}
