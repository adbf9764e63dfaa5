// W and W*, the level-3 Haar transform of `src/model/haar.rs`.
//
// Eight threads, two across and four down, hold an 8×8 block. Each does level 1 and the first half of
// level 2 in its own patch. After one exchange all eight finish the few coarse coefficients, so the
// inverse needs no exchange at all.

struct Coefficients {
    // The patch's own details. Entries [0].x and [0].z have moved on to the fields below.
    fine: Patch,
    // The level-2 details across x, shared with the thread above or below.
    middle: vec2f,
    // What remains of the block's left and right halves.
    left: vec4f,
    right: vec4f,
}

// The weights (c, s) of two pairings.
fn pairings(first: vec2u, span: u32, len: u32) -> mat2x2f {
    let partner = vec2f(min(len - min(first + span, vec2u(len)), vec2u(span)));
    let c = inverseSqrt(1.0 + partner / f32(span));
    return mat2x2f(c, c * sqrt(partner / f32(span)));
}

// Reflects the pairs (x, y) and (z, w). It is its own inverse.
fn reflect_pairs(v: vec4f, weights: mat2x2f) -> vec4f {
    let low = weights[0] * v.xz + weights[1] * v.yw;
    let high = weights[1] * v.xz - weights[0] * v.yw;
    return vec4f(low.x, high.x, low.y, high.y);
}

fn level_one(x: Patch, site: Site) -> Patch {
    let across = pairings(4u * site.quad + vec2u(0u, 2u), 1u, frame.size.x);
    let down = pairings(vec2u(site.row), 1u, frame.size.y);
    let upper = reflect_pairs(x[0], across);
    let lower = reflect_pairs(x[1], across);
    return Patch(down[0].x * upper + down[1].x * lower, down[1].x * upper - down[0].x * lower);
}

fn level_two_across(pair: vec2f, site: Site) -> vec2f {
    return reflect_pairs(pair.xyxy, pairings(vec2u(4u * site.quad), 2u, frame.size.x)).xy;
}

fn level_two_down(coefficients: Coefficients, site: Site) -> Coefficients {
    let block = pairings((site.row & ~7u) + vec2u(0u, 4u), 2u, frame.size.y);
    let own = pairings(vec2u(site.row & ~3u), 2u, frame.size.y);
    return Coefficients(
        coefficients.fine,
        reflect_pairs(coefficients.middle.xyxy, own).xy,
        reflect_pairs(coefficients.left, block),
        reflect_pairs(coefficients.right, block),
    );
}

fn level_three(coefficients: Coefficients, site: Site) -> Coefficients {
    var c = coefficients;
    let across = pairings(vec2u((4u * site.quad) & ~7u), 4u, frame.size.x);
    let down = pairings(vec2u(site.row & ~7u), 4u, frame.size.y);
    let cell = reflect_pairs(reflect_pairs(vec4f(c.left.x, c.right.x, c.left.z, c.right.z), across).xzyw, down);
    c.left = vec4f(cell.x, c.left.y, cell.y, c.left.w);
    c.right = vec4f(cell.z, c.right.y, cell.w, c.right.w);
    return c;
}

// Every thread of the workgroup must call this.
fn analyse(x: Patch, site: Site) -> Coefficients {
    let fine = level_one(x, site);
    let rank = thread_rank(site);
    exchange[rank] = level_two_across(fine[0].xz, site);
    workgroupBarrier();
    let pair = rank & ~TILE_THREADS;
    let corner = rank & ~(3u * TILE_THREADS + 1u);
    let middle = vec2f(exchange[pair].y, exchange[pair + TILE_THREADS].y);
    let gathered = Coefficients(fine, middle, block_column(corner), block_column(corner + 1u));
    workgroupBarrier();
    return level_three(level_two_down(gathered, site), site);
}

fn block_column(top: u32) -> vec4f {
    let ranks = top + TILE_THREADS * vec4u(0u, 1u, 2u, 3u);
    return vec4f(exchange[ranks.x].x, exchange[ranks.y].x, exchange[ranks.z].x, exchange[ranks.w].x);
}

fn synthesise(coefficients: Coefficients, site: Site) -> Patch {
    let c = level_two_down(level_three(coefficients, site), site);
    let column = select(c.left, c.right, (site.thread.x & 1u) != 0u);
    let pair = select(column.xy, column.zw, (site.thread.y & 2u) != 0u);
    let own = select(vec2f(pair.x, c.middle.x), vec2f(pair.y, c.middle.y), (site.thread.y & 1u) != 0u);
    let low = level_two_across(own, site);
    return level_one(Patch(vec4f(low.x, c.fine[0].y, low.y, c.fine[0].w), c.fine[1]), site);
}
