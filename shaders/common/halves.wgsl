// The PSF is real, so one complex plane can carry two real ones through the FFT: the upper half of the
// observed picture as its real part, and the lower half as its imaginary part.

@group(0) @binding(15) var<storage, read_write> spectrum: array<vec2f>;

fn observed_half() -> u32 {
    return (frame.observed.y + 1u) / 2u;
}

// The padded rows that one half depends on.
fn padded_half() -> u32 {
    return observed_half() + frame.padded.y - frame.observed.y;
}

fn spectrum_index(x: u32, y: u32, channel: u32) -> u32 {
    return channel * frame.scratch_len + y * frame.scratch_width + x;
}
