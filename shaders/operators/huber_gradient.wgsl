// D x = μ₂ W* clamp(W x / δ, −1, 1). Every thread of the workgroup must call it.

fn huber_gradient(x: Patch, site: Site) -> Patch {
    let c = analyse(x, site);
    let fine = Patch(saturate_at_delta(c.fine[0]), saturate_at_delta(c.fine[1]));
    let clamped = Coefficients(fine, saturate_at_delta(c.middle), saturate_at_delta(c.coarse));
    return frame.huber_lipschitz * synthesise(clamped, site);
}

fn saturate_at_delta(v: vec4f) -> vec4f {
    return clamp(v, vec4f(-frame.huber_delta), vec4f(frame.huber_delta));
}
