// Back to the state. The groups of sums are those of four blocks in turn.

fn input(place: vec2u, group: u32) -> vec4f {
    return positive(deep[deep_index(place, DEEP + group)]);
}

fn finish(place: vec2u, group: u32, sums: vec4f) {
    features[block_index(part_of(place, group / 8u), STATE + group % 8u)] += sums;
}
