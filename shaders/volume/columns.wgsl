// Second and fourth passes: transforms some neighbouring columns of one plane, FORWARD or back.

@group(0) @binding(15) var<storage, read_write> spectrum: array<vec4f>;

const COLUMNS = LINES / 2u;

@compute @workgroup_size(THREADS)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
    if control.stopped != 0u {
        return;
    }
    let column = thread % COLUMNS;
    let bin = group.x * COLUMNS + column;
    let first = group.y * LENGTH * bins() + min(bin, bins() - 1u);
    for (var y = thread / COLUMNS; y < LENGTH; y += THREADS / COLUMNS) {
        let both = spectrum[first + y * bins()];
        samples[column * LENGTH + y] = both.xy;
        samples[(COLUMNS + column) * LENGTH + y] = both.zw;
    }
    if FORWARD {
        fft_forward(thread);
    } else {
        fft_inverse(thread);
    }
    for (var y = thread / COLUMNS; y < LENGTH && bin < bins(); y += THREADS / COLUMNS) {
        spectrum[first + y * bins()] = vec4f(samples[column * LENGTH + y], samples[(COLUMNS + column) * LENGTH + y]);
    }
}
