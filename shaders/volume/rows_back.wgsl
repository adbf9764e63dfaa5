// Fifth pass: brings one row of x and T x back from the frequency domain, and steps the fit's state.

@group(0) @binding(15) var<storage, read> spectrum: array<vec4f>;
@group(0) @binding(9) var<storage, read_write> data: array<f32>;
@group(0) @binding(5) var<storage, read_write> iterate: array<f32>;
@group(0) @binding(23) var<storage, read> column_pairs: array<vec2u>;

@compute @workgroup_size(THREADS)
fn main(@builtin(workgroup_id) row: vec3u, @builtin(local_invocation_index) thread: u32) {
    if control.stopped != 0u {
        return;
    }
    for (var bin = thread; bin < bins(); bin += THREADS) {
        let both = spectrum[(row.y * volume.grid.y + row.x) * bins() + bin];
        samples[column_pairs[bin].y] = vec2f(both.x + both.w, both.z - both.y);
        samples[column_pairs[bin].x] = vec2f(both.x - both.w, both.z + both.y);
    }
    fft_inverse(thread);
    for (var x = thread; x < LENGTH; x += THREADS) {
        let voxel = vec3u(x, row.xy);
        let state = data[voxel_index(voxel)];
        data[voxel_index(voxel)] = state + volume.relaxation * (samples[x].y - fitted(state, seen_at(voxel)));
        iterate[voxel_index(voxel)] = samples[x].x;
    }
}
