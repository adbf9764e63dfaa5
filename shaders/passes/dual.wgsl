// The dual step of `Scheme` in `src/engine/step.rs`, for all channels of one tile.

// What the primal step reads (q in FPDHF), and FPDHF's u.
@group(0) @binding(7) var<storage, read_write> dual: array<vec4f>;
@group(0) @binding(8) var<storage, read_write> dual_iterate: array<vec4f>;
@group(0) @binding(18) var<storage, read_write> partial_sums: array<vec4f>;

// Stores one component's new state. In FPDHF it returns the squared norms of the change and of u.
fn finish_component(index: u32, v: vec4f) -> vec2f {
    if !INERTIAL {
        dual[index] = v;
        return vec2f();
    }
    let scalars = current_step();
    // Read again, from cache: keeping it would take the registers that occupancy needs.
    let q = dual[index];
    let u = q + scalars.weight * (v - q);
    let change = u - dual_iterate[index];
    dual_iterate[index] = u;
    dual[index] = u + scalars.momentum * change;
    return vec2f(dot(change, change), dot(u, u));
}

fn update_quad(quad: u32, row: u32) -> vec2f {
    var v: DualQuad;
    for (var c = 0u; c < CHANNELS; c++) {
        let q = mat2x4f(dual[quad_index(quad, row, c)], dual[quad_index(quad, row, CHANNELS + c)]);
        v[c] = q + current_step().sigma * gradient(quad, row, c);
    }
    v = project_onto_ball(v);
    var squares = vec2f();
    for (var c = 0u; c < CHANNELS; c++) {
        squares += finish_component(quad_index(quad, row, c), v[c][0]);
        squares += finish_component(quad_index(quad, row, CHANNELS + c), v[c][1]);
    }
    return squares;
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
    var squares = vec2f();
    if site.inside {
        for (var row = site.row; row < min(site.row + 2u, frame.size.y); row++) {
            squares += update_quad(site.quad, row);
        }
    }
    if INERTIAL {
        let total = workgroup_sum(thread_rank(site), squares);
        if thread_rank(site) == 0u {
            partial_sums[(CHANNELS * tiles.y + tile.y) * tiles.x + tile.x] = vec4f(0.0, 0.0, total);
        }
    }
}
