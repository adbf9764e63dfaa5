// Where the FFT route leaves the gradient on the padded frame: in two halves that overlap.

fn padded_gradient(x: u32, y: u32, channel: u32) -> f32 {
    var sum = 0.0;
    if y < padded_half() {
        sum += spectrum[spectrum_index(x, y, channel)].x;
    }
    if y >= observed_half() {
        sum += spectrum[spectrum_index(x, y - observed_half(), channel)].y;
    }
    return sum;
}
