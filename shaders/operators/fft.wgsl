// A complex FFT of LINES lines, in place in workgroup memory.
//
// LENGTH is 5^FIVES · 3^THREES · 4^FOURS · 2^TWOS. The forward transform leaves the frequencies in
// digit-reversed order and the inverse takes them so, as a convolution has no need to sort them. Neither normalises.

// e^(−2πi·k/LENGTH) from TWIDDLE_START on. The host computes them, as WGSL's sine is too coarse.
@group(0) @binding(16) var<storage, read> twiddles: array<vec2f>;

var<workgroup> samples: array<vec2f, LINES * LENGTH>;

const STAGES = FIVES + THREES + FOURS + TWOS;

fn complex_product(a: vec2f, b: vec2f) -> vec2f {
    return vec2f(a.x * b.x - a.y * b.y, a.x * b.y + a.y * b.x);
}

// These two expect each thread to have written `samples`, and leave it ready for any thread to read.
fn fft_forward(thread: u32) {
    var len = LENGTH;
    for (var stage = 0u; stage < STAGES; stage++) {
        workgroupBarrier();
        fft_stage(thread, radix_of(stage), len, 1.0);
        len /= radix_of(stage);
    }
    workgroupBarrier();
}

fn fft_inverse(thread: u32) {
    var len = 1u;
    for (var stage = STAGES; stage > 0u; stage--) {
        len *= radix_of(stage - 1u);
        workgroupBarrier();
        fft_stage(thread, radix_of(stage - 1u), len, -1.0);
    }
    workgroupBarrier();
}

fn radix_of(stage: u32) -> u32 {
    let even = select(2u, 4u, stage < FIVES + THREES + FOURS);
    return select(select(even, 3u, stage < FIVES + THREES), 5u, stage < FIVES);
}

// Butterflies on every run of `len` samples: then twiddles going forward, twiddles first going back.
fn fft_stage(thread: u32, radix: u32, len: u32, direction: f32) {
    let stride = len / radix;
    for (var butterfly = thread; butterfly < LINES * LENGTH / radix; butterfly += THREADS) {
        let offset = butterfly % stride;
        let at = butterfly / stride * len + offset + stride * vec4u(0u, 1u, 2u, 3u);
        let w = twiddles[TWIDDLE_START + offset * (LENGTH / len)] * vec2f(1.0, direction);
        if FIVES > 0u && radix == 5u {
            five_points(at, at.w + stride, w, direction);
            continue;
        }
        var v = mat4x2f(samples[at.x], samples[at.y], vec2f(), vec2f());
        if radix > 2u { v[2] = samples[at.z]; }
        if radix > 3u { v[3] = samples[at.w]; }
        if direction > 0.0 {
            v = twiddled(small_dft(v, radix, direction), w);
        } else {
            v = small_dft(twiddled(v, w), radix, direction);
        }
        samples[at.x] = v[0];
        samples[at.y] = v[1];
        if radix > 2u { samples[at.z] = v[2]; }
        if radix > 3u { samples[at.w] = v[3]; }
    }
}

fn twiddled(v: mat4x2f, w: vec2f) -> mat4x2f {
    let w2 = complex_product(w, w);
    return mat4x2f(v[0], complex_product(v[1], w), complex_product(v[2], w2), complex_product(v[3], complex_product(w2, w)));
}

// A whole butterfly, as five points do not fit the matrices that the others share.
fn five_points(at: vec4u, last: u32, w: vec2f, direction: f32) {
    const COSINES = vec2f(0.30901699, -0.80901699);
    const SINES = vec2f(0.95105652, 0.58778525);
    let first = samples[at.x];
    var v = mat4x2f(samples[at.y], samples[at.z], samples[at.w], samples[last]);
    if direction < 0.0 {
        v = twiddled_from_one(v, w);
    }
    let sums = mat2x2f(v[0] + v[3], v[1] + v[2]);
    let quarter_turn = vec2f(direction, -direction);
    let sides = mat2x2f(quarter_turn * (v[0] - v[3]).yx, quarter_turn * (v[1] - v[2]).yx);
    let near = mat2x2f(first + sums * COSINES, sides * SINES);
    let far = mat2x2f(first + sums * COSINES.yx, sides * vec2f(SINES.y, -SINES.x));
    v = mat4x2f(near[0] + near[1], far[0] + far[1], far[0] - far[1], near[0] - near[1]);
    if direction > 0.0 {
        v = twiddled_from_one(v, w);
    }
    samples[at.x] = first + sums[0] + sums[1];
    samples[at.y] = v[0];
    samples[at.z] = v[1];
    samples[at.w] = v[2];
    samples[last] = v[3];
}

fn twiddled_from_one(v: mat4x2f, w: vec2f) -> mat4x2f {
    let w2 = complex_product(w, w);
    let higher = mat2x2f(complex_product(w2, w), complex_product(w2, w2));
    return mat4x2f(complex_product(v[0], w), complex_product(v[1], w2), complex_product(v[2], higher[0]), complex_product(v[3], higher[1]));
}

fn small_dft(v: mat4x2f, radix: u32, direction: f32) -> mat4x2f {
    // Swapping the parts and scaling by this multiplies by −i going forward, and by i going back.
    let quarter_turn = vec2f(direction, -direction);
    if radix == 2u {
        return mat4x2f(v[0] + v[1], v[0] - v[1], vec2f(), vec2f());
    }
    if radix == 3u {
        let middle = v[0] - 0.5 * (v[1] + v[2]);
        let side = sqrt(0.75) * quarter_turn * (v[1] - v[2]).yx;
        return mat4x2f(v[0] + v[1] + v[2], middle + side, middle - side, vec2f());
    }
    let side = quarter_turn * (v[1] - v[3]).yx;
    return mat4x2f((v[0] + v[2]) + (v[1] + v[3]), (v[0] - v[2]) + side, (v[0] + v[2]) - (v[1] + v[3]), (v[0] - v[2]) - side);
}
