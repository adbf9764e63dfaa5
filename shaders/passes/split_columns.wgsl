// Douglas–Rachford, second pass: solves for x and T x at one frequency across, and its negative.
//
// The two columns are untangled into those of the two real planes, which take turns in `samples`. While one is there the
// threads hold the other, so a column can be as long as a row.

@group(0) @binding(15) var<storage, read_write> spectrum: array<vec2f>;
// Where the rows' transform leaves each frequency and its negative.
@group(0) @binding(23) var<storage, read> column_pairs: array<vec2u>;
// For each of those columns, the blur's transform in the FFT's order.
@group(0) @binding(17) var<storage, read> transfer: array<vec2f>;
// The gain of ∇*∇ down, in that order, and then across for each column.
@group(0) @binding(26) var<storage, read> roughness: array<f32>;

const TURNS = (LENGTH + THREADS - 1u) / THREADS;
var<private> held: array<vec2f, TURNS>;

fn exchange(thread: u32) {
    for (var turn = 0u; turn < TURNS; turn++) {
        let y = turn * THREADS + thread;
        if y < LENGTH {
            let own = samples[y];
            samples[y] = held[turn];
            held[turn] = own;
        }
    }
}

@compute @workgroup_size(THREADS)
fn main(@builtin(workgroup_id) column: vec3u, @builtin(local_invocation_index) thread: u32) {
    if control.stopped != 0u {
        return;
    }
    let pair = column_pairs[column.x];
    for (var turn = 0u; turn < TURNS; turn++) {
        let y = turn * THREADS + thread;
        if y < LENGTH {
            let here = spectrum[grid_index(vec2u(pair.x, y), column.z)];
            let opposite = spectrum[grid_index(vec2u(pair.y, y), column.z)];
            samples[y] = 0.5 * vec2f(here.x + opposite.x, here.y - opposite.y);
            held[turn] = 0.5 * vec2f(here.y + opposite.y, opposite.x - here.x);
        }
    }
    for (var line = 0u; line < 2u; line++) {
        fft_forward(thread);
        exchange(thread);
    }
    let data_penalty = current_step().tau;
    let normalisation = 1.0 / f32(splitting.grid.x * LENGTH);
    for (var turn = 0u; turn < TURNS; turn++) {
        let y = turn * THREADS + thread;
        if y < LENGTH {
            let gain = transfer[column.x * LENGTH + y];
            let total = splitting.bounds_penalty * samples[y] + data_penalty * complex_product(held[turn], gain * vec2f(1.0, -1.0));
            let rough = roughness[y] + roughness[LENGTH + column.x];
            let metric = rough * (splitting.variation_penalty + f32(CURVED) * splitting.curvature_penalty * rough);
            let others = splitting.bounds_penalty + colour_gain(column.z) * colour_gain(column.z) * metric;
            let x = total * (normalisation / (data_penalty * dot(gain, gain) + others));
            samples[y] = x;
            held[turn] = complex_product(x, gain);
        }
    }
    for (var line = 0u; line < 2u; line++) {
        fft_inverse(thread);
        exchange(thread);
    }
    for (var turn = 0u; turn < TURNS; turn++) {
        let y = turn * THREADS + thread;
        if y < LENGTH {
            let x = samples[y];
            spectrum[grid_index(vec2u(pair.y, y), column.z)] = vec2f(x.x + held[turn].y, held[turn].x - x.y);
            spectrum[grid_index(vec2u(pair.x, y), column.z)] = vec2f(x.x - held[turn].y, held[turn].x + x.y);
        }
    }
}
