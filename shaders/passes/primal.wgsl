// The primal step of `Scheme` in `src/engine/step.rs`, for one channel of one tile.

@group(0) @binding(3) var<storage, read> search: array<vec4f>;
@group(0) @binding(4) var<storage, read_write> next_search: array<vec4f>;
@group(0) @binding(5) var<storage, read_write> iterate: array<vec4f>;
@group(0) @binding(6) var<storage, read_write> reflected: array<vec4f>;
@group(0) @binding(9) var<storage, read> data: array<vec4f>;
@group(0) @binding(18) var<storage, read_write> partial_sums: array<vec4f>;

// The squared norms of one row's change and of its picture, over the watched pixels.
fn watched_squares(change: vec4f, picture: vec4f, quad: u32, row: u32) -> vec2f {
    let columns = quad_columns(quad);
    let share = vec4f(columns >= vec4u(frame.watched_start.x)) * vec4f(columns < vec4u(frame.watched_end.x));
    let shown = select(picture, min(picture, vec4f(frame.white)), WEIGHTED);
    let moved = select(change, shown - min(picture - change, vec4f(frame.white)), WEIGHTED);
    let squares = vec2f(dot(share * moved, moved), dot(share * shown, shown));
    return select(vec2f(), squares, row >= frame.watched_start.y && row < frame.watched_end.y);
}

// Stores the patch's new state, and returns its share of the sums.
fn store(site: Site, new_iterate: Patch, new_search: Patch, reflection: Patch, change: Patch, picture: Patch) -> vec2f {
    if !site.inside {
        return vec2f();
    }
    let lower = site.index + frame.extent.x;
    iterate[site.index] = new_iterate[0];
    iterate[lower] = new_iterate[1];
    next_search[site.index] = new_search[0];
    next_search[lower] = new_search[1];
    reflected[site.index] = reflection[0];
    reflected[lower] = reflection[1];
    return watched_squares(change[0], picture[0], site.quad, site.row)
        + watched_squares(change[1], picture[1], site.quad, site.row + 1u);
}

fn load_iterate(site: Site) -> Patch {
    // The first patch, which outside threads otherwise read, is being written.
    if !site.inside {
        return Patch();
    }
    return Patch(iterate[site.index], iterate[site.index + frame.extent.x]);
}

fn inertial_step(site: Site, p: Patch, huber_p: Patch, descent: Patch) -> vec2f {
    let scalars = current_step();
    let x = project_onto_box(p - scalars.tau * descent);
    // D x joins last, so that only two patches wait in registers while it is computed.
    let stride = x + scalars.correction * huber_p - p;
    var z = p + scalars.weight * stride;
    var reflection = x + stride;
    if WAVELET && HALF_FORWARD {
        let correction = scalars.correction * huber_gradient(x, site);
        z -= scalars.weight * correction;
        reflection -= correction;
    }
    let change = z - load_iterate(site);
    return store(site, z, z + scalars.momentum * change, reflection, change, z);
}

fn accelerated_step(site: Site, y: Patch, descent: Patch) -> vec2f {
    let scalars = current_step();
    let previous = load_iterate(site);
    let x = project_onto_box(previous - scalars.tau * descent);
    let average = y + scalars.weight * (x - previous);
    let next = average + scalars.momentum * (x - average);
    return store(site, x, next, x + (x - previous), next - y, next);
}

@compute @workgroup_size(16, 16)
fn main(
    @builtin(workgroup_id) tile: vec3u,
    @builtin(num_workgroups) tiles: vec3u,
    @builtin(local_invocation_id) thread: vec3u,
) {
    if control.stopped != 0u {
        return;
    }
    let site = locate(tile, thread.xy);
    var descent = data_gradient(site) + gradient_adjoint(site);
    let p = Patch(search[site.index], search[site.index + frame.extent.x]);
    var huber_p = Patch();
    if WAVELET {
        huber_p = huber_gradient(p, site);
        descent += huber_p;
    }

    var squares: vec2f;
    if INERTIAL {
        squares = inertial_step(site, p, huber_p, descent);
    } else {
        squares = accelerated_step(site, p, descent);
    }
    let total = workgroup_sum(thread_rank(site), squares);
    if thread_rank(site) == 0u {
        partial_sums[(tile.z * tiles.y + tile.y) * tiles.x + tile.x] = vec4f(total, 0.0, 0.0);
    }
}
