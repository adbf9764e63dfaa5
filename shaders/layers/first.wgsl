// The first of two layers at half the resolution.

fn input(place: vec2u, group: u32) -> vec4f {
    return positive(deep[deep_index(place, DEEP + group)]);
}

fn finish(place: vec2u, group: u32, sums: vec4f) {
    deep[deep_index(place, INNER + group)] = positive(sums);
}
