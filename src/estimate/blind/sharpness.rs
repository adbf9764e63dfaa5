//! How steep a picture's strongest edges are.

use super::plane::{Plane, quantile};
use super::view::View;

/// The strongest steps are those at this rank, where pure noise has so many times its variance.
const RANK: f32 = 0.998;
const NOISE_AT_RANK: f32 = 19.1;

const HIGHLIGHT_RIM: usize = 3;

/// The height of the strongest steps over a few pixels, as a share of that over many, in the direction where
/// this is least. None if no step stands out from the noise.
pub fn steepness(view: &View, lengths: [usize; 2]) -> Option<f32> {
    // A clipped highlight has a hard edge however blurred it is.
    let (clear, noise) = (view.clear_of_doubt(HIGHLIGHT_RIM), view.grey.noise());
    let along = |direction: [isize; 2]| {
        let [near, far] = lengths.map(|pixels| {
            let step = strongest_step(&view.grey, &clear, direction.map(|unit| unit * pixels as isize));
            (step * step - NOISE_AT_RANK * noise * noise).max(0.0).sqrt()
        });
        (far > 3.0 * noise).then(|| near / far)
    };
    [[1, 0], [0, 1], [1, 1], [-1, 1]].into_iter().filter_map(along).reduce(f32::min)
}

fn strongest_step(grey: &Plane, clear: &Plane, [right, down]: [isize; 2]) -> f32 {
    let (width, margin) = (grey.size.width, right.unsigned_abs());
    let offset = (down as usize * width).wrapping_add_signed(right);
    let mut steps = Vec::with_capacity(grey.values.len());
    for start in (0..grey.size.height - down as usize).map(|y| y * width + if right < 0 { margin } else { 0 })
    {
        let [here, there] = [start, start + offset]
            .map(|start| grey.values[start..][..width - margin].iter().zip(&clear.values[start..]));
        steps.extend(here.zip(there).map(|((a, is_a), (b, is_b))| (a - b).abs() * is_a * is_b));
    }
    quantile(steps, RANK)
}
