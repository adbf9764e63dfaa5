// L*, the negative divergence. The field is zero in the last column (along x) and the last row (along y).

@group(0) @binding(7) var<storage, read> dual: array<vec4f>;

fn gradient_adjoint(site: Site) -> Patch {
    let along_y = site.index + quad_index(0u, 0u, CHANNELS);
    var above = vec4f();
    if site.inside && site.row > 0u {
        above = dual[along_y - frame.extent.x];
    }
    let upper = dual[along_y];
    let lower = dual[along_y + frame.extent.x];
    return Patch(
        adjoint_along_x(site.index) + (above - upper),
        adjoint_along_x(site.index + frame.extent.x) + (upper - lower),
    );
}

fn adjoint_along_x(index: u32) -> vec4f {
    // Before a row comes the end of another, which is zero. The very first has nothing before it.
    let left = select(dual[max(index, 1u) - 1u].w, 0.0, index == 0u);
    let here = dual[index];
    return vec4f(left, here.xyz) - here;
}
