//! How steep a picture's strongest edges are.

use crate::estimate::grey::plane::Plane;
use crate::model::geometry::Region;
use crate::model::statistics::quantile;

/// The strongest steps are those at this rank, where pure noise has so many times its variance.
const RANK: f32 = 0.998;
const NOISE_AT_RANK: f32 = 19.1;
/// Reducing a flat picture leaves smaller steps than this.
const ROUNDING: f32 = 1e-5;

/// The height of the strongest steps over a few pixels, as a share of that over many, in the direction where
/// this is least. None if in some direction no step stands out from the noise.
pub fn steepness(grey: &Plane, lengths: [usize; 2]) -> Option<f32> {
    steepness_over(grey.noise(), grey, lengths)
}

/// The steepness at two scales, and how the noise falls with the scale. An enlargement has none at the finest.
pub fn softness(grey: &Plane) -> [f32; 4] {
    let [fine, coarse] = [[1, 4], [3, 12]].map(|lengths| steepness_over(0.0, grey, lengths).unwrap_or(0.0));
    let [own, halved, quartered] =
        [1.0, 0.5, 0.25].map(|scale| (grey.reduced(&Region::whole(grey.size), scale).noise() + 1e-4).ln());
    [fine, coarse, halved - own, quartered - halved]
}

pub fn steepness_over(noise: f32, grey: &Plane, lengths: [usize; 2]) -> Option<f32> {
    let along = |direction: [isize; 2]| {
        let [near, far] = lengths.map(|pixels| {
            let step = strongest_step(grey, direction.map(|unit| unit * pixels as isize));
            (step * step - NOISE_AT_RANK * noise * noise).max(0.0).sqrt()
        });
        (far > (3.0 * noise).max(ROUNDING)).then(|| near / far)
    };
    [[1, 0], [0, 1], [1, 1], [-1, 1]]
        .into_iter()
        .try_fold(f32::MAX, |least, direction| Some(least.min(along(direction)?)))
}

fn strongest_step(grey: &Plane, [right, down]: [isize; 2]) -> f32 {
    let (width, margin) = (grey.size.width, right.unsigned_abs());
    let offset = (down as usize * width).wrapping_add_signed(right);
    let mut steps = Vec::with_capacity(grey.values.len() / 3 + width);
    // Every third row shows as much.
    for start in (0..grey.size.height - down as usize)
        .step_by(3)
        .map(|y| y * width + if right < 0 { margin } else { 0 })
    {
        let [here, there] = [start, start + offset].map(|start| &grey.values[start..][..width - margin]);
        steps.extend(here.iter().zip(there).map(|(a, b)| (a - b).abs()));
    }
    quantile(steps, RANK)
}
