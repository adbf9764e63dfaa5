// The primal step of `Scheme` in `src/engine/mod.rs`, for one channel of one tile.

@group(0) @binding(3) var<storage, read> probe: array<vec4f>;
@group(0) @binding(4) var<storage, read_write> next_probe: array<vec4f>;
@group(0) @binding(5) var<storage, read_write> anchor: array<vec4f>;
@group(0) @binding(6) var<storage, read_write> reflected: array<vec4f>;
@group(0) @binding(9) var<storage, read> data: array<vec4f>;
@group(0) @binding(18) var<storage, read_write> partial_sums: array<vec4f>;

// The squared norms of one row's change and of its picture, over the watched pixels.
fn watched_squares(change: vec4f, picture: vec4f, quad: u32, row: u32) -> vec2f {
    let columns = quad_columns(quad);
    let share = vec4f(columns >= vec4u(frame.watched_start.x)) * vec4f(columns < vec4u(frame.watched_end.x));
    let squares = vec2f(dot(share * change, change), dot(share * picture, picture));
    return select(vec2f(), squares, row >= frame.watched_start.y && row < frame.watched_end.y);
}

// Stores one row's new state, given its projected point x and its corrected point w.
fn finish_row(site: Site, row: u32, p: vec4f, old_anchor: vec4f, x: vec4f, w: vec4f) -> vec2f {
    let scalars = current_step();
    let index = site.index + row * frame.extent.x;
    if INERTIAL {
        let z = p + scalars.weight * (w - p);
        anchor[index] = z;
        next_probe[index] = z + scalars.momentum * (z - old_anchor);
        reflected[index] = x + (w - p);
        return watched_squares(z - old_anchor, z, site.quad, site.row + row);
    }
    let average = p + scalars.weight * (x - old_anchor);
    let y = average + scalars.momentum * (x - average);
    anchor[index] = x;
    next_probe[index] = y;
    reflected[index] = x + (x - old_anchor);
    return watched_squares(y - p, y, site.quad, site.row + row);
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
    let lower = site.index + frame.extent.x;
    let scalars = current_step();

    var descent = data_gradient(site) + gradient_adjoint(site);
    let p = Patch(probe[site.index], probe[lower]);
    var huber_p = Patch();
    if WAVELET {
        huber_p = huber_gradient(p, site);
        descent += huber_p;
    }

    var x: Patch;
    var w: Patch;
    if INERTIAL {
        x = project_onto_box(p - scalars.tau * descent);
        w = x;
        if WAVELET && HALF_FORWARD {
            w += scalars.correction * (huber_p - huber_gradient(x, site));
        }
    }

    var squares = vec2f();
    if site.inside {
        let old_anchor = Patch(anchor[site.index], anchor[lower]);
        if !INERTIAL {
            x = project_onto_box(old_anchor - scalars.tau * descent);
        }
        squares = finish_row(site, 0u, p[0], old_anchor[0], x[0], w[0]) + finish_row(site, 1u, p[1], old_anchor[1], x[1], w[1]);
    }
    let total = workgroup_sum(thread_rank(site), squares);
    if thread_rank(site) == 0u {
        partial_sums[(tile.z * tiles.y + tile.y) * tiles.x + tile.x] = vec4f(total, 0.0, 0.0);
    }
}
