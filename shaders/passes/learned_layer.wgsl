// One layer of the network. Its file in `shaders/layers` gives `input`, and takes each group of sums in `finish`.
//
// A thread holds a column of two places for up to four groups of outputs; more would cost occupancy. A workgroup's threads
// all take the same weights at the same time, so those come through the scalar cache, and the loop is nearly all multiply-adds.

@group(0) @binding(21) var<storage, read_write> responses: array<vec4f>;
@group(0) @binding(22) var<storage, read_write> features: array<vec4f>;
@group(0) @binding(28) var<storage, read_write> deep: array<vec4f>;
// Each block's precision and situation, in turn.
@group(0) @binding(29) var<storage, read> ground: array<f32>;
// From FILTERS_START on, by workgroup, group of inputs, column, row and group of outputs.
@group(0) @binding(30) var<storage, read> filters: array<mat4x4f>;

// One group at two places, from top to bottom.
alias Column = mat2x4f;

fn positive(values: vec4f) -> vec4f {
    return max(values, vec4f());
}

fn add_weighted(sum: vec4f, weights: mat4x4f, values: vec4f) -> vec4f {
    return fma(weights[3], values.wwww, fma(weights[2], values.zzzz, fma(weights[1], values.yyyy, fma(weights[0], values.xxxx, sum))));
}

fn add_column(sums: Column, at: u32, values: Column) -> Column {
    let weights = filters[at];
    return Column(add_weighted(sums[0], weights, values[0]), add_weighted(sums[1], weights, values[1]));
}

// Before the start a place wraps round, and so fails the same test.
fn bordered(place: vec2u, group: u32) -> vec4f {
    let size = learned.size / SHRINKING;
    return select(vec4f(), input(min(place, size - 1u), group), all(place < size));
}

fn finish_column(top: vec2u, group: u32, sums: Column) {
    finish(top, group, sums[0]);
    if top.y + 1u < learned.size.y / SHRINKING {
        finish(top + vec2u(0u, 1u), group, sums[1]);
    }
}

@compute @workgroup_size(32, 4)
fn main(@builtin(global_invocation_id) id: vec3u, @builtin(workgroup_id) workgroup: vec3u) {
    let top = id.xy * vec2u(1u, 2u);
    var first = Column();
    var second = Column();
    var third = Column();
    var fourth = Column();
    for (var line = 0u; line < INPUT_GROUPS * SIDE; line++) {
        let group = line / SIDE;
        let start = top + vec2u(line % SIDE, 0u) - SIDE / 2u;
        var values = Column(vec4f(), bordered(start, group));
        for (var row = 0u; row < SIDE; row++) {
            values = Column(values[1], bordered(start + vec2u(0u, 1u + row), group));
            let at = FILTERS_START + ((workgroup.z * INPUT_GROUPS * SIDE + line) * SIDE + row) * OUTPUT_GROUPS;
            first = add_column(first, at, values);
            if OUTPUT_GROUPS > 1u { second = add_column(second, at + 1u, values); }
            if OUTPUT_GROUPS > 2u { third = add_column(third, at + 2u, values); }
            if OUTPUT_GROUPS > 3u { fourth = add_column(fourth, at + 3u, values); }
        }
    }
    if any(top >= learned.size / SHRINKING) {
        return;
    }
    finish_column(top, OUTPUT_GROUPS * workgroup.z, first);
    if OUTPUT_GROUPS > 1u { finish_column(top, OUTPUT_GROUPS * workgroup.z + 1u, second); }
    if OUTPUT_GROUPS > 2u { finish_column(top, OUTPUT_GROUPS * workgroup.z + 2u, third); }
    if OUTPUT_GROUPS > 3u { finish_column(top, OUTPUT_GROUPS * workgroup.z + 3u, fourth); }
}
