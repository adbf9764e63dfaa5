// Total variation. Its filters are the forward differences along x and y.

fn step_variation(pixel: vec2u) {
    let counted = vec2f(
        f32(is_within(pixel, frame.mirror_width, frame.size - vec2u(1u, 0u))),
        f32(is_within(pixel, frame.mirror_width, frame.size - vec2u(0u, 1u))),
    );
    var s: array<vec2f, CHANNELS>;
    // A length above zero keeps a radius of zero from giving NaN.
    var length_squared = 1e-37;
    for (var c = 0u; c < CHANNELS; c++) {
        let here = picture_at(pixel, c);
        s[c] = vec2f(
            state(VARIATION, pixel, c, picture_at(neighbour(pixel, 1, 0), c) - here),
            state(VARIATION + 1u, pixel, c, picture_at(neighbour(pixel, 0, 1), c) - here),
        );
        length_squared += dot(counted * s[c], s[c]);
    }
    let radius = frame.tv_weight / splitting.variation_penalty;
    let shrink = radius / max(sqrt(length_squared), radius);
    for (var c = 0u; c < CHANNELS; c++) {
        let excess = counted * select(clamp(s[c], vec2f(-radius), vec2f(radius)), shrink * s[c], ISOTROPIC);
        advance(VARIATION, pixel, c, s[c].x, excess.x);
        advance(VARIATION + 1u, pixel, c, s[c].y, excess.y);
    }
}
