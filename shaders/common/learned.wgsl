// What the passes of the learned steps share: see `src/model/learned`.
//
// The real part of `spectrum` takes each plane to the FFT and back. Features are planes of vectors, each of which
// holds a group of four channels.

struct Learned {
    // The pixels that the steps work on, from the grid's corner.
    size: vec2u,
    // 0 while the pilot is blurred, and then the step's number.
    stage: u32,
    reserved: u32,
    damping: array<vec4f, 2>,
    scale: array<vec4f, 16>,
    bias: array<vec4f, 8>,
    shift: array<vec4f, 16>,
    // The state's weights on the two parts of a block's situation.
    situate: array<vec4f, 16>,
}

// Not a uniform: lavapipe 22.3 crashes when it specialises these passes on one.
@group(0) @binding(25) var<storage, read> learned: Learned;

// In `features`: the inputs and then the state up to `blend`, and the state after it. In `deep`: q, and `first` of it.
const STATE = 0u;
const BLENDED = 8u;
const DEEP = 0u;
const INNER = 12u;

fn block_index(block: vec2u, group: u32) -> u32 {
    return (group * (learned.size.y / 2u) + block.y) * (learned.size.x / 2u) + block.x;
}

fn deep_index(place: vec2u, group: u32) -> u32 {
    return (group * (learned.size.y / 4u) + place.y) * (learned.size.x / 4u) + place.x;
}

// One of the 2×2 that something holds, in reading order.
fn part_of(whole: vec2u, part: u32) -> vec2u {
    return 2u * whole + vec2u(part % 2u, part / 2u);
}
