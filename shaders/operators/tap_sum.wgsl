// Direct summation over a PSF's non-zero taps, on scratch planes.

struct Tap {
    offset: u32,
    weight: f32,
}

@group(0) @binding(12) var<storage, read> taps: array<Tap>;

// Four rows of one column. The pass supplies `tap_input`, which reads a column at a tap's offset.
fn tap_sum(index: u32) -> vec4f {
    let rows = index + frame.scratch_width * vec4u(0u, 1u, 2u, 3u);
    var sum = vec4f();
    for (var k = 0u; k < frame.tap_count; k++) {
        sum += taps[k].weight * tap_input(rows, taps[k].offset);
    }
    return sum;
}
