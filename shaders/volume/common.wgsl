// The method for counted light: see `src/model/volume`. The fit's state is in `data`, and the roughness's two are in
// `states` as a height and a bend. Each bin of `spectrum` holds that of x or its pull, and then that of T x or the fit's pull.

struct Volume {
    grid: vec3u,
    seen_depth: u32,
    roughness: f32,
    softening: f32,
    deep_share: f32,
    haze_variance: f32,
    fit_penalty: f32,
    floor_penalty: f32,
    roughness_penalty: f32,
    relaxation: f32,
}

@group(0) @binding(20) var<uniform> volume: Volume;

fn voxel_index(voxel: vec3u) -> u32 {
    return (voxel.z * volume.grid.y + voxel.y) * volume.grid.x + voxel.x;
}

// The frequencies across, from 0 to half the width.
fn bins() -> u32 {
    return volume.grid.x / 2u + 1u;
}

// The six neighbours' indices, on the periodic grid: those before, and those after along each axis.
fn neighbours(voxel: vec3u) -> array<vec3u, 2> {
    let strides = vec3u(1u, volume.grid.x, volume.grid.x * volume.grid.y);
    let span = strides * (volume.grid - 1u);
    let here = vec3u(voxel_index(voxel));
    return array(
        select(here - strides, here + span, voxel == vec3u()),
        select(here + strides, here - span, voxel + 1u == volume.grid),
    );
}

fn laplacian(here: f32, before: vec3f, after: vec3f) -> f32 {
    return dot(before + after - 2.0 * here, vec3f(1.0, 1.0, volume.deep_share));
}

fn knee() -> f32 {
    return 2.0 * volume.roughness / volume.roughness_penalty + volume.softening;
}

// z_x, s_x, z_v and s_v.
fn unfolded(state: vec2f) -> vec4f {
    let picture = max(state.x, 0.0);
    let ratio = state.y / (picture + knee());
    let pressed = state.x - volume.roughness / volume.floor_penalty * ratio * ratio;
    return vec4f(picture, pressed, ratio * (picture + volume.softening), state.y);
}

// Of a workgroup that covers 32×8 voxels.
fn tile_index(tile: vec3u) -> u32 {
    let counts = (volume.grid.xy + vec2u(31u, 7u)) / vec2u(32u, 8u);
    return (tile.z * counts.y + tile.y) * counts.x + tile.x;
}

