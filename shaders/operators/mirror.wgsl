// The frame with its mirror images (`c b a | a b c`), which is what the blur reads.

@group(0) @binding(3) var<storage, read> search: array<f32>;

fn padded_search(position: vec2u, channel: u32) -> f32 {
    if any(position >= frame.padded) {
        return 0.0;
    }
    let period = 2u * frame.size;
    let phase = (position + period - frame.mirror_width % period) % period;
    let source = min(phase, period - 1u - phase);
    return search[4u * quad_index(0u, source.y, channel) + source.x];
}
