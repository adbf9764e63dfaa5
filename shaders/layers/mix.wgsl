// The responses' sizes join the state that the last step left.

fn input(block: vec2u, group: u32) -> vec4f {
    let size = abs(responses[block_index(block, group)]) * learned.scale[group];
    return log(1.0 + size * ground[3u * block_index(block, 0u)]);
}

fn finish(block: vec2u, group: u32, sums: vec4f) {
    let at = 3u * block_index(block, 0u);
    let situation = ground[at + 1u] * learned.situate[group] + ground[at + 2u] * learned.situate[8u + group];
    let carried = select(vec4f(), features[block_index(block, BLENDED + group)], learned.stage > 1u);
    features[block_index(block, STATE + group)] = carried + sums + learned.bias[group] + situation;
}
