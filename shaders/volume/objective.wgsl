// After the loop: each tile's share of the two terms, each at its own prox.

@group(0) @binding(9) var<storage, read> data: array<f32>;
@group(0) @binding(21) var<storage, read> states: array<vec2f>;
@group(0) @binding(18) var<storage, read_write> partial_sums: array<vec4f>;

@compute @workgroup_size(32, 8)
fn main(
    @builtin(global_invocation_id) voxel: vec3u,
    @builtin(workgroup_id) tile: vec3u,
    @builtin(local_invocation_index) rank: u32,
) {
    var costs = vec2f();
    if all(voxel < volume.grid) {
        let seen = seen_at(voxel);
        let light = max(fitted(data[voxel_index(voxel)], seen) + seen.y, 1e-15);
        let count = clamp(abs(seen.x), 1e-15, 1e15);
        // A GPU's logarithm is coarse near 1, where its series is not.
        let excess = light / count - 1.0;
        let series = excess * excess * (0.5 - excess * (1.0 / 3.0 - 0.25 * excess));
        let divergence = count * select(excess - log(light / count), series, abs(excess) < 0.03);
        let own = unfolded(states[voxel_index(voxel)]);
        costs = vec2f(
            select(divergence, 0.0, is_free(seen.x, light)),
            volume.roughness * own.z * own.z / (own.x + volume.softening),
        );
    }
    let total = workgroup_sum(rank, costs);
    if rank == 0u {
        partial_sums[tile_index(tile)] = vec4f(total, 0.0, 0.0);
    }
}
