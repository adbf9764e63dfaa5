// The responses to the picture and to the data step.

fn input(block: vec2u, group: u32) -> vec4f {
    return features[block_index(block, group)];
}

fn finish(block: vec2u, group: u32, sums: vec4f) {
    responses[block_index(block, group)] = sums;
}
