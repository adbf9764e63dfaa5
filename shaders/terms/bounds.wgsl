// The box, and the mirror. Its filter is the identity.

fn bounds_state(pixel: vec2u, channel: u32) -> f32 {
    return state(BOUNDS, pixel, channel, picture_at(pixel, channel));
}

// The next padded position that shows the same frame pixel as `position`. Images alternate in direction.
fn next_image(position: u32, axis: u32) -> u32 {
    let size = frame.size[axis];
    let phase = (position + size - frame.mirror_width[axis] % size) % size;
    return position + 2u * (size - phase) - 1u;
}

// A position is the first that shows its frame pixel unless there is room for a reflection before it.
fn is_first_image(position: u32, axis: u32) -> bool {
    return next_image(position, axis) < 2u * frame.size[axis];
}

fn step_bounds(pixel: vec2u) {
    if !MIRRORED || any(pixel >= frame.padded) {
        for (var c = 0u; c < CHANNELS; c++) {
            let s = bounds_state(pixel, c);
            advance(BOUNDS, pixel, c, s, s - clamp(s, frame.floor, frame.ceiling));
        }
    } else if is_first_image(pixel.x, 0u) && is_first_image(pixel.y, 1u) {
        // One thread serves all of a pixel's images, so that none is read after it has moved on.
        for (var c = 0u; c < CHANNELS; c++) {
            var sum = vec2f();
            for (var y = pixel.y; y < frame.padded.y; y = next_image(y, 1u)) {
                for (var x = pixel.x; x < frame.padded.x; x = next_image(x, 0u)) {
                    sum += vec2f(bounds_state(vec2u(x, y), c), 1.0);
                }
            }
            let z = clamp(sum.x / sum.y, frame.floor, frame.ceiling);
            for (var y = pixel.y; y < frame.padded.y; y = next_image(y, 1u)) {
                for (var x = pixel.x; x < frame.padded.x; x = next_image(x, 0u)) {
                    let s = bounds_state(vec2u(x, y), c);
                    advance(BOUNDS, vec2u(x, y), c, s, s - z);
                }
            }
        }
    }
}
