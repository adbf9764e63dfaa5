// A pixel's channels together. A grey picture uses only the first part, and keeps the others zero.

alias Colour = vec3f;

// DirectX's older compiler, FXC, rejects `colour[channel] = value` in a loop.
fn with_channel(colour: Colour, channel: u32, value: f32) -> Colour {
    return select(colour, Colour(value), vec3u(0u, 1u, 2u) == vec3u(channel));
}

// See `src/model/colour.rs`.
const OPPONENT_COLOURS = mat3x3f(vec3f(1.0) / sqrt(3.0), vec3f(1.0, 0.0, -1.0) / sqrt(2.0), vec3f(1.0, -2.0, 1.0) / sqrt(6.0));

fn to_rgb(colour: Colour) -> Colour {
    return select(colour, OPPONENT_COLOURS * colour, OPPONENT);
}

fn from_rgb(colour: Colour) -> Colour {
    return select(colour, colour * OPPONENT_COLOURS, OPPONENT);
}
