// The state that the gates and the next step take.

fn input(block: vec2u, group: u32) -> vec4f {
    return positive(features[block_index(block, STATE + group)]);
}

fn finish(block: vec2u, group: u32, sums: vec4f) {
    features[block_index(block, BLENDED + group)] = features[block_index(block, STATE + group)] + sums;
}
