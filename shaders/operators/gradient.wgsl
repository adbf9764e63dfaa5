// L, forward differences that are zero in the last column and row.

@group(0) @binding(6) var<storage, read> reflected: array<vec4f>;

// One quad's differences along x and along y.
fn gradient(quad: u32, row: u32, channel: u32) -> mat2x4f {
    let index = quad_index(quad, row, channel);
    let here = reflected[index];
    let right = vec4f(here.yzw, reflected[index + u32(quad + 1u < frame.extent.x)].x);
    let below = reflected[index + select(0u, frame.extent.x, row + 1u < frame.size.y)];
    return mat2x4f(select(vec4f(), right - here, quad_columns(quad) + 1u < vec4u(frame.size.x)), below - here);
}
