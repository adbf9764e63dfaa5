// To half the resolution. The groups are those of four blocks in turn.

fn input(place: vec2u, group: u32) -> vec4f {
    return positive(features[block_index(part_of(place, group / 8u), STATE + group % 8u)]);
}

fn finish(place: vec2u, group: u32, sums: vec4f) {
    deep[deep_index(place, DEEP + group)] = sums;
}
