// Weighs each response.

fn input(block: vec2u, group: u32) -> vec4f {
    return positive(features[block_index(block, BLENDED + group)]);
}

fn finish(block: vec2u, group: u32, sums: vec4f) {
    let opening = clamp(sums + learned.shift[group], vec4f(-30.0), vec4f(30.0));
    responses[block_index(block, group)] /= 1.0 + exp(-opening);
}
