// A pixel's channels together. A grey picture uses only the first part, and keeps the others zero.

alias Colour = vec3f;

// See `src/model/colour.rs`.
const OPPONENT_COLOURS = mat3x3f(vec3f(1.0) / sqrt(3.0), vec3f(1.0, 0.0, -1.0) / sqrt(2.0), vec3f(1.0, -2.0, 1.0) / sqrt(6.0));

fn to_rgb(colour: Colour) -> Colour {
    return select(colour, OPPONENT_COLOURS * colour, OPPONENT);
}

fn from_rgb(colour: Colour) -> Colour {
    return select(colour, colour * OPPONENT_COLOURS, OPPONENT);
}
