// Third pass: transforms some neighbouring lines in depth, solves for x and T x, and transforms them back.

@group(0) @binding(15) var<storage, read_write> spectrum: array<vec4f>;
@group(0) @binding(17) var<storage, read> transfer: array<vec2f>;
// The second difference's gain and the haze's share: at each frequency across, then down, and then in depth.
@group(0) @binding(24) var<storage, read> metric: array<vec2f>;

const COLUMNS = LINES / 2u;

@compute @workgroup_size(THREADS)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
    if control.stopped != 0u {
        return;
    }
    let plane = bins() * volume.grid.y;
    let line = group.x * COLUMNS + thread % COLUMNS;
    let first = min(line, plane - 1u);
    let own = thread % COLUMNS * LENGTH + vec2u(0u, COLUMNS * LENGTH);
    for (var z = thread / COLUMNS; z < LENGTH; z += THREADS / COLUMNS) {
        let both = spectrum[first + z * plane];
        samples[own.x + z] = both.xy;
        samples[own.y + z] = both.zw;
    }
    fft_forward(thread);
    let across = metric[first % bins()];
    let down = metric[bins() + first / bins()];
    let normalisation = 1.0 / f32(volume.grid.x * volume.grid.y * LENGTH);
    for (var z = thread / COLUMNS; z < LENGTH; z += THREADS / COLUMNS) {
        let deep = metric[bins() + volume.grid.y + z];
        let bend = across.x + down.x + deep.x;
        let haze = across.y * down.y * deep.y;
        let whole = transfer[first + z * plane];
        let gain = (1.0 - haze) * whole;
        let goal = samples[own.y + z];
        let pull = samples[own.x + z] + volume.fit_penalty * complex_product(goal, gain * vec2f(1.0, -1.0));
        let weight = volume.fit_penalty * dot(gain, whole) + volume.floor_penalty + volume.roughness_penalty * bend * bend;
        let x = pull * (normalisation / weight);
        samples[own.x + z] = x;
        samples[own.y + z] = complex_product(x, gain) + haze * normalisation * goal;
    }
    fft_inverse(thread);
    for (var z = thread / COLUMNS; z < LENGTH && line < plane; z += THREADS / COLUMNS) {
        spectrum[first + z * plane] = vec4f(samples[own.x + z], samples[own.y + z]);
    }
}
