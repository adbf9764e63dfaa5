// The second-order term. Its filters are ∂xx, ∂yy and √2 ∂xy.

fn step_curvature(pixel: vec2u) {
    let here = picture_at(pixel);
    let right = picture_at(neighbour(pixel, 1, 0)) - here;
    let below = picture_at(neighbour(pixel, 0, 1)) - here;
    let twist = sqrt(2.0) * (picture_at(neighbour(pixel, 1, 1)) - here - right - below);
    let xx = state(CURVATURE, pixel, colour_gains() * (picture_at(neighbour(pixel, -1, 0)) - here + right));
    let yy = state(CURVATURE + 1u, pixel, colour_gains() * (picture_at(neighbour(pixel, 0, -1)) - here + below));
    let xy = state(CURVATURE + 2u, pixel, colour_gains() * twist);
    let shares = vec3f(
        counted(pixel, vec2u(1u, 0u), vec2u(1u, 0u)),
        counted(pixel, vec2u(0u, 1u), vec2u(0u, 1u)),
        counted(pixel, vec2u(), vec2u(1u)),
    );
    let length_squared = dot(shares, vec3f(dot(xx, xx), dot(yy, yy), dot(xy, xy)));
    let shrunk = shares * shrinkage(length_squared, splitting.hessian_weight / splitting.curvature_penalty);
    advance(CURVATURE, pixel, xx, shrunk.x * xx);
    advance(CURVATURE + 1u, pixel, yy, shrunk.y * yy);
    advance(CURVATURE + 2u, pixel, xy, shrunk.z * xy);
}
