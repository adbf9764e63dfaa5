// Sixth pass: steps the roughness's states, and takes their prox.

@group(0) @binding(5) var<storage, read> iterate: array<f32>;
@group(0) @binding(21) var<storage, read_write> states: array<vec2f>;
@group(0) @binding(18) var<storage, read_write> partial_sums: array<vec4f>;

fn picture_at(at: vec3u) -> vec3f {
    return vec3f(iterate[at.x], iterate[at.y], iterate[at.z]);
}

// u solves u²(u − y) = c. The start is within a quarter of it, which leaves three of Newton's steps to take.
fn solved_height(picture: f32, bend: f32) -> f32 {
    let y = picture + knee();
    let c = volume.roughness / volume.floor_penalty * bend * bend;
    let logs = log2(vec2f(abs(y), c) + 1e-30);
    let bound = select(0.5 * (logs.y - logs.x), logs.y - 2.0 * logs.x, y > 0.0);
    var u = max(max(y, 0.0) + 0.75 * exp2(min(bound, logs.y / 3.0)), knee());
    for (var step = 0u; step < 3u; step++) {
        u = max((u * u * (2.0 * u - y) + c) / (u * (3.0 * u - 2.0 * y)), knee());
    }
    let pressing = picture + c / (knee() * knee());
    return select(pressing, u - knee(), pressing > 0.0);
}

@compute @workgroup_size(32, 8)
fn main(
    @builtin(global_invocation_id) voxel: vec3u,
    @builtin(workgroup_id) tile: vec3u,
    @builtin(local_invocation_index) rank: u32,
) {
    if control.stopped != 0u {
        return;
    }
    var sums = vec2f();
    if all(voxel < volume.grid) {
        let around = neighbours(voxel);
        let x = iterate[voxel_index(voxel)];
        let own = unfolded(states[voxel_index(voxel)]);
        let change = volume.relaxation * (x - own.x);
        let bend = own.w + volume.relaxation * (laplacian(x, picture_at(around[0]), picture_at(around[1])) - own.z);
        states[voxel_index(voxel)] = vec2f(solved_height(own.y + change, bend), bend);
        sums = vec2f(change * change, x * x);
    }
    let total = workgroup_sum(rank, sums);
    if rank == 0u {
        partial_sums[tile_index(tile)] = vec4f(total, 0.0, 0.0);
    }
}
