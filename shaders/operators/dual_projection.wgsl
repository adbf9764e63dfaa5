// The projection onto the dual ball of total variation.

// One quad's components along x and y, for each channel.
alias DualQuad = array<mat2x4f, CHANNELS>;

fn project_onto_ball(field: DualQuad) -> DualQuad {
    var u = field;
    let radius = vec4f(frame.tv_weight);
    var length_squared = vec4f();
    for (var c = 0u; c < CHANNELS; c++) {
        length_squared += u[c][0] * u[c][0] + u[c][1] * u[c][1];
    }
    let shrink = radius / max(sqrt(length_squared), radius);
    for (var c = 0u; c < CHANNELS; c++) {
        if ISOTROPIC {
            u[c] = mat2x4f(u[c][0] * shrink, u[c][1] * shrink);
        } else {
            u[c] = mat2x4f(clamp(u[c][0], -radius, radius), clamp(u[c][1], -radius, radius));
        }
    }
    return u;
}
