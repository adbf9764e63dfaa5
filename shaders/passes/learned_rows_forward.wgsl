// Transforms one row of the pilot, or of what the pass before has left in `spectrum`.

@group(0) @binding(5) var<storage, read> iterate: array<f32>;
@group(0) @binding(15) var<storage, read_write> spectrum: array<vec2f>;

@compute @workgroup_size(THREADS)
fn main(@builtin(workgroup_id) row: vec3u, @builtin(local_invocation_index) thread: u32) {
    for (var x = thread; x < LENGTH; x += THREADS) {
        let at = grid_index(vec2u(x, row.x), row.z);
        var value = 0.0;
        if all(vec2u(x, row.x) < learned.size) {
            if learned.stage == 0u { value = iterate[at]; } else { value = spectrum[at].x; }
        }
        samples[x] = vec2f(value, 0.0);
    }
    fft_forward(thread);
    for (var x = thread; x < LENGTH; x += THREADS) {
        spectrum[grid_index(vec2u(x, row.x), row.z)] = samples[x];
    }
}
