// The adjoint of the mirror: a frame pixel gathers every padded pixel that shows it.
//
// The pass supplies `padded_gradient`.

// The first padded position that shows `pixel` the right way round, and the first that shows it flipped.
fn first_images(pixel: u32, axis: u32) -> vec2u {
    let period = 2u * frame.size[axis];
    return (vec2u(pixel, period - 1u - pixel) + frame.mirror_width[axis]) % period;
}

fn fold(pixel: vec2u, channel: u32) -> f32 {
    let columns = first_images(pixel.x, 0u);
    let rows = first_images(pixel.y, 1u);
    var sum = 0.0;
    for (var flips = 0u; flips < 4u; flips++) {
        for (var y = select(rows.x, rows.y, flips >= 2u); y < frame.padded.y; y += 2u * frame.size.y) {
            for (var x = select(columns.x, columns.y, flips % 2u == 1u); x < frame.padded.x; x += 2u * frame.size.x) {
                sum += padded_gradient(x, y, channel);
            }
        }
    }
    return sum;
}
