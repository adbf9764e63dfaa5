// The projection onto the box.

fn project_onto_box(x: Patch) -> Patch {
    let low = vec4f(frame.floor);
    let high = vec4f(frame.ceiling);
    return Patch(clamp(x[0], low, high), clamp(x[1], low, high));
}
