// First pass: works out both pulls on one row, and transforms them together.

@group(0) @binding(15) var<storage, read_write> spectrum: array<vec4f>;
@group(0) @binding(9) var<storage, read> data: array<f32>;
@group(0) @binding(21) var<storage, read> states: array<vec2f>;
// Where the transform leaves each frequency and its negative.
@group(0) @binding(23) var<storage, read> column_pairs: array<vec2u>;

fn reflected_bend(index: u32) -> f32 {
    let own = unfolded(states[index]);
    return 2.0 * own.z - own.w;
}

fn reflected_bends(at: vec3u) -> vec3f {
    return vec3f(reflected_bend(at.x), reflected_bend(at.y), reflected_bend(at.z));
}

@compute @workgroup_size(THREADS)
fn main(@builtin(workgroup_id) row: vec3u, @builtin(local_invocation_index) thread: u32) {
    if control.stopped != 0u {
        return;
    }
    for (var x = thread; x < LENGTH; x += THREADS) {
        let voxel = vec3u(x, row.xy);
        let around = neighbours(voxel);
        let own = unfolded(states[voxel_index(voxel)]);
        let bend = laplacian(2.0 * own.z - own.w, reflected_bends(around[0]), reflected_bends(around[1]));
        let pull = volume.floor_penalty * (2.0 * own.x - own.y) + volume.roughness_penalty * bend;
        let state = data[voxel_index(voxel)];
        samples[x] = vec2f(pull / pull_scale(), 2.0 * fitted(state, seen_at(voxel)) - state);
    }
    fft_forward(thread);
    for (var bin = thread; bin < bins(); bin += THREADS) {
        let here = samples[column_pairs[bin].x];
        let opposite = samples[column_pairs[bin].y];
        spectrum[(row.y * volume.grid.y + row.x) * bins() + bin] = 0.5 * vec4f(
            pull_scale() * vec2f(here.x + opposite.x, here.y - opposite.y),
            vec2f(here.y + opposite.y, opposite.x - here.x),
        );
    }
}

// The two pulls go through the transform at one scale, or the larger would drown the other in its rounding.
fn pull_scale() -> f32 {
    return volume.floor_penalty + 0.01 * sqrt(volume.roughness_penalty);
}
