// What every pass knows of the problem. `src/engine/gpu/abi.rs` holds the host's twins of these structs.
//
// A plane on the frame is stored as quads of four pixels, padded with zeros to whole 8×8 blocks. Every
// pass keeps the padding zero.

struct Frame {
    size: vec2u,
    // The padded plane, in quads across and rows down.
    extent: vec2u,
    watched_start: vec2u,
    watched_end: vec2u,
    observed: vec2u,
    // The frame with its mirror images, and how many of those precede it.
    padded: vec2u,
    mirror_width: vec2u,
    // The quads (x) and groups of four rows (y) over which a separable blur is a plain convolution.
    interior_start: vec2u,
    interior_end: vec2u,
    // The blurs' own scratch planes: their row length and the length of a channel.
    scratch_width: u32,
    scratch_len: u32,
    floor: f32,
    ceiling: f32,
    tv_weight: f32,
    huber_lipschitz: f32,
    huber_delta: f32,
    partial_count: u32,
    tap_count: u32,
    residual_start: u32,
    fit_threshold: f32,
    // Where the weights follow the samples in `observed`, if there are any.
    weights_start: u32,
    white: f32,
    reserved: u32,
}

struct Step {
    tau: f32,
    sigma: f32,
    correction: f32,
    weight: f32,
    momentum: f32,
    stop_dual_share: f32,
    stop_relative: f32,
    stop_absolute: f32,
}

struct Control {
    iteration: u32,
    stopped: u32,
    // Counts every iteration dispatched, stopped or not, so that the host can tell if a batch was dropped.
    heartbeat: u32,
    reserved: u32,
    // Iteration n's (primal change, primal norm, dual change, dual norm), at n % MAX_BATCH.
    sums: array<vec4f, MAX_BATCH>,
}

@group(0) @binding(0) var<uniform> frame: Frame;
@group(0) @binding(1) var<uniform> steps: array<Step, MAX_BATCH>;

fn quad_index(quad: u32, row: u32, plane: u32) -> u32 {
    return (plane * frame.extent.y + row) * frame.extent.x + quad;
}

fn quad_columns(quad: u32) -> vec4u {
    return 4u * quad + vec4u(0u, 1u, 2u, 3u);
}
