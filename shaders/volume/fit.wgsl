// The Poisson fit. A negative count is clipped, or missing if it is vast.

// The background's one plane, and then the counts of the seen planes.
@group(0) @binding(19) var<storage, read> observed: array<f32>;

const UNSEEN = -1e30;

// The count and the background.
fn seen_at(voxel: vec3u) -> vec2f {
    if voxel.z >= volume.seen_depth {
        return vec2f(UNSEEN, 0.0);
    }
    return vec2f(observed[voxel_index(voxel + vec3u(0u, 0u, 1u))], observed[voxel_index(vec3u(voxel.xy, 0u))]);
}

fn is_free(count: f32, light: f32) -> bool {
    return count < 0.5 * UNSEEN || (count < 0.0 && light > -count);
}

fn fitted(state: f32, seen: vec2f) -> f32 {
    let lowered = state + seen.y - 1.0 / volume.fit_penalty;
    let light = 0.5 * (lowered + sqrt(lowered * lowered + 4.0 * abs(seen.x) / volume.fit_penalty));
    return select(light - seen.y, state, is_free(seen.x, state + seen.y));
}

