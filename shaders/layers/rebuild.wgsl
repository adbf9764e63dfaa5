// Changes the picture, and leaves that change for the next data step. Each group of sums is one plane's block.

@group(0) @binding(5) var<storage, read_write> iterate: array<f32>;
@group(0) @binding(15) var<storage, read_write> spectrum: array<vec2f>;

fn input(block: vec2u, group: u32) -> vec4f {
    return responses[block_index(block, group)];
}

fn finish(block: vec2u, group: u32, sums: vec4f) {
    for (var part = 0u; part < 4u; part++) {
        let at = grid_index(part_of(block, part), group);
        iterate[at] += sums[part];
        spectrum[at].x = sums[part];
    }
}
