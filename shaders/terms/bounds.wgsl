// The box, and the mirror. Its filter is the identity.

fn bounds_state(pixel: vec2u) -> Colour {
    return state(BOUNDS, pixel, picture_at(pixel));
}

fn bounded(s: Colour, pixel: vec2u) -> Colour {
    var floors = Colour(frame.floor);
    if FLOORED {
        // They come last in `observed`.
        for (var c = 0u; c < CHANNELS; c++) {
            floors = with_channel(floors, c, observed[filter_index(1u + u32(WEIGHTED), pixel, c)]);
        }
    }
    return from_rgb(min(max(to_rgb(s), floors), Colour(frame.ceiling)));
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
        let s = bounds_state(pixel);
        advance(BOUNDS, pixel, s, s - bounded(s, pixel));
    } else if is_first_image(pixel.x, 0u) && is_first_image(pixel.y, 1u) {
        // One thread serves all of a pixel's images, so that none is read after it has moved on.
        var sum = vec4f();
        for (var y = pixel.y; y < frame.padded.y; y = next_image(y, 1u)) {
            for (var x = pixel.x; x < frame.padded.x; x = next_image(x, 0u)) {
                sum += vec4f(bounds_state(vec2u(x, y)), 1.0);
            }
        }
        let z = bounded(sum.xyz / sum.w, pixel);
        for (var y = pixel.y; y < frame.padded.y; y = next_image(y, 1u)) {
            for (var x = pixel.x; x < frame.padded.x; x = next_image(x, 0u)) {
                let s = bounds_state(vec2u(x, y));
                advance(BOUNDS, vec2u(x, y), s, s - z);
            }
        }
    }
}
