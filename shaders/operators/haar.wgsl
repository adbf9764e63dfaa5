// W and W*, the level-3 Haar transform of `src/model/haar.rs`.
//
// Eight threads, two across and four down, hold an 8×8 block. Each does level 1 and the first half of
// level 2 in its own patch. After one exchange each finishes the few coarser coefficients that its patch
// depends on, so the inverse needs no exchange at all.

struct Coefficients {
    // The patch's level-1 details. Entries [0].x and [0].z have moved on to the fields below.
    fine: Patch,
    // The level-2 cell of this thread and the one above or below it, column by column. Its x has moved on.
    middle: vec4f,
    // The block's level-3 cell, column by column.
    coarse: vec4f,
}

// By block, by level-2 cell, and by upper and lower thread. Nesting keeps most indices constant, which
// spares their bounds checks and the registers for their addresses.
var<workgroup> exchange: array<array<array<vec2f, 2>, 4>, 32>;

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

// Level 1 pairs equals, or leaves a pixel alone. Choosing between the two needs no registers for weights.
fn butterfly(a: vec4f, b: vec4f, paired: vec4<bool>) -> mat2x4f {
    return mat2x4f(select(a, sqrt(0.5) * (a + b), paired), select(vec4f(), sqrt(0.5) * (a - b), paired));
}

fn level_one(x: Patch, site: Site) -> Patch {
    let paired = quad_columns(site.quad).ywyw < vec4u(frame.size.x);
    let across = butterfly(vec4f(x[0].xz, x[1].xz), vec4f(x[0].yw, x[1].yw), paired);
    let upper = vec4f(across[0].x, across[1].x, across[0].y, across[1].y);
    let lower = vec4f(across[0].z, across[1].z, across[0].w, across[1].w);
    return butterfly(upper, lower, vec4(site.row + 1u < frame.size.y));
}

fn level_two_across(pair: vec2f, site: Site) -> vec2f {
    return reflect_pairs(pair.xyxy, pairings(vec2u(4u * site.quad), 2u, frame.size.x)).xy;
}

fn level_two_down(cell: vec4f, site: Site) -> vec4f {
    return reflect_pairs(cell, pairings(vec2u(site.row & ~3u), 2u, frame.size.y));
}

fn level_three(cell: vec4f, site: Site) -> vec4f {
    let across = pairings(vec2u((4u * site.quad) & ~7u), 4u, frame.size.x);
    let down = pairings(vec2u(site.row & ~7u), 4u, frame.size.y);
    return reflect_pairs(reflect_pairs(cell.xzyw, across).xzyw, down);
}

// Every thread of the workgroup must call this.
fn analyse(x: Patch, site: Site) -> Coefficients {
    let fine = level_one(x, site);
    let block = site.thread.y / 4u * (TILE_THREADS / 2u) + site.thread.x / 2u;
    let pair = site.thread.x % 2u * 2u + site.thread.y / 2u % 2u;
    exchange[block][pair][site.thread.y % 2u] = level_two_across(fine[0].xz, site);
    workgroupBarrier();
    let own = exchange[block][pair];
    let middle = vec4f(own[0], own[1]).xzyw;
    let pairs = exchange[block];
    let down = pairings((site.row & ~7u) + vec2u(0u, 4u), 2u, frame.size.y);
    let left = reflect_pairs(vec4f(pairs[0][0].x, pairs[0][1].x, pairs[1][0].x, pairs[1][1].x), down);
    let right = reflect_pairs(vec4f(pairs[2][0].x, pairs[2][1].x, pairs[3][0].x, pairs[3][1].x), down);
    let coarse = vec4f(left.xz, right.xz);
    workgroupBarrier();
    return Coefficients(fine, level_two_down(middle, site), level_three(coarse, site));
}

fn synthesise(c: Coefficients, site: Site) -> Patch {
    let averages = level_three(c.coarse, site);
    let column = select(averages.xy, averages.zw, (site.thread.x & 1u) != 0u);
    let cell = level_two_down(vec4f(select(column.x, column.y, (site.thread.y & 2u) != 0u), c.middle.yzw), site);
    let low = level_two_across(select(cell.xz, cell.yw, (site.thread.y & 1u) != 0u), site);
    return level_one(Patch(vec4f(low.x, c.fine[0].y, low.y, c.fine[0].w), c.fine[1]), site);
}
