// Total variation. Its filters are the forward differences along x and y.

fn step_variation(pixel: vec2u) {
    let here = picture_at(pixel);
    let along_x = state(VARIATION, pixel, colour_gains() * (picture_at(neighbour(pixel, 1, 0)) - here));
    let along_y = state(VARIATION + 1u, pixel, colour_gains() * (picture_at(neighbour(pixel, 0, 1)) - here));
    var excess = mat2x3f(counted(pixel, vec2u(), vec2u(1u, 0u)) * along_x, counted(pixel, vec2u(), vec2u(0u, 1u)) * along_y);
    let radius = frame.tv_weight / splitting.variation_penalty;
    if ISOTROPIC {
        excess *= shrinkage(dot(excess[0], excess[0]) + dot(excess[1], excess[1]), radius);
    } else {
        excess = mat2x3f(clamp(excess[0], Colour(-radius), Colour(radius)), clamp(excess[1], Colour(-radius), Colour(radius)));
    }
    advance(VARIATION, pixel, along_x, excess[0]);
    advance(VARIATION + 1u, pixel, along_y, excess[1]);
}
