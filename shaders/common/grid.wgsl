// The periodic grid of Douglas–Rachford: see `src/engine/douglas_rachford.rs`.
//
// One complex plane carries two real ones through the FFT: the other terms' pull and the data term's on the
// way there, and x and T x on the way back.

struct Splitting {
    grid: vec2u,
    // Where the observed pixels start. The frame starts at `frame.mirror_width`.
    seen_start: vec2u,
    relaxation: f32,
    bounds_penalty: f32,
    variation_penalty: f32,
    curvature_penalty: f32,
    hessian_weight: f32,
    chroma: f32,
}

@group(0) @binding(20) var<uniform> splitting: Splitting;

// Each filter has a plane for each channel in `states`. These are the terms' first filters.
const DATA = 0u;
const BOUNDS = 1u;
const VARIATION = 2u;
const CURVATURE = 4u;

fn grid_index(pixel: vec2u, channel: u32) -> u32 {
    return (channel * splitting.grid.y + pixel.y) * splitting.grid.x + pixel.x;
}

fn filter_index(bank: u32, pixel: vec2u, channel: u32) -> u32 {
    return grid_index(pixel, bank * CHANNELS + channel);
}

fn colour_gain(channel: u32) -> f32 {
    return select(splitting.chroma, 1.0, channel == 0u);
}

fn neighbour(pixel: vec2u, dx: i32, dy: i32) -> vec2u {
    let moved = vec2u(vec2i(pixel + splitting.grid) + vec2i(dx, dy));
    let once = select(moved, moved - splitting.grid, moved >= splitting.grid);
    return select(once, once - splitting.grid, once >= splitting.grid);
}

// Below the start the difference wraps round, and so fails the same test.
fn is_within(pixel: vec2u, start: vec2u, size: vec2u) -> bool {
    return all(pixel - start < size);
}

// The pixels that a workgroup of the terms' pass covers. Their pulls reach one pixel further, and that is its patch.
const TILE = vec2u(32u, 8u);
const PATCH = TILE + 2u;

// `pulls` holds a plane of patches for each channel, then the data term's planes, and under a mirror the bounds'.
fn patch_index(place: vec2u, channel: u32) -> u32 {
    let size = (splitting.grid + TILE - 1u) / TILE * PATCH;
    return (channel * size.y + place.y) * size.x + place.x;
}

fn pull_index(bank: u32, pixel: vec2u, channel: u32) -> u32 {
    return patch_index(vec2u(), CHANNELS) + filter_index(bank, pixel, channel);
}
