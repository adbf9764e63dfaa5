// The second half of a separable T*T: a patch of the rows from `blur_down`, filtered along x.
//
// The data term supplies `line_quad`, which reads those rows.

fn blur_across(site: Site) -> Patch {
    var sum = Patch();
    if is_interior(site.quad, 0u) {
        for (var k = 0u; k < SPAN_X; k++) {
            sum += interior_blocks[k] * Patch(line_quad(site, k, 0u), line_quad(site, k, 1u));
        }
    } else {
        let first = end_rank(site.quad, 0u) * SPAN_X;
        let end = min(SPAN_X, frame.extent.x + REACH_X - site.quad);
        for (var k = REACH_X - min(site.quad, REACH_X); k < end; k++) {
            let at = 4u * (first + k);
            let block = mat4x4f(end_blocks[at], end_blocks[at + 1u], end_blocks[at + 2u], end_blocks[at + 3u]);
            sum += block * Patch(line_quad(site, k, 0u), line_quad(site, k, 1u));
        }
    }
    return sum;
}
