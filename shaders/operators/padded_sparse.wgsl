// Where the sparse route leaves the gradient on the padded frame.

@group(0) @binding(13) var<storage, read> padded: array<f32>;

fn padded_gradient(x: u32, y: u32, channel: u32) -> f32 {
    return padded[channel * frame.scratch_len + y * frame.scratch_width + x];
}
