//! Plausible values for missing samples. They only start the iteration and steady the estimates.

use crate::model::geometry::Size;

/// Replaces each NaN in a plane: by a pair of opposite neighbours if it has one, and otherwise from the
/// nearest values along its row or column. A plane with no values at all becomes zero.
pub fn fill(plane: &mut [f32], Size { width, height }: Size) {
    const RUN: usize = 64;
    let has_hole = |(_, run): &(usize, &[f32])| run.iter().fold(false, |any, value| any | value.is_nan());
    let runs = (0..).step_by(RUN).zip(plane.chunks(RUN)).filter(has_hole);
    let (mut bridged, mut count_of_holes) = (Vec::new(), 0);
    for at in runs.flat_map(|(first, run)| first..first + run.len()).filter(|&at| plane[at].is_nan()) {
        count_of_holes += 1;
        let (x, y) = (at % width, at / width);
        let steps = [(x > 0 && x + 1 < width, 1), (y > 0 && y + 1 < height, width)];
        let pairs =
            steps.into_iter().filter(|(fits, _)| *fits).map(|(_, step)| plane[at - step] + plane[at + step]);
        let (sum, count) = pairs
            .filter(|sum| !sum.is_nan())
            .fold((0.0, 0.0), |(sum, count), pair| (sum + pair, count + 2.0));
        bridged.extend((count > 0.0).then_some((at, sum / count)));
    }
    bridged.iter().for_each(|&(at, value)| plane[at] = value);
    if bridged.len() == count_of_holes {
        return;
    }

    // Two sweeps carry each value to the holes that it is nearest to.
    let mut distances: Vec<u32> =
        plane.iter().map(|value| if value.is_nan() { u32::MAX - 1 } else { 0 }).collect();
    let mut take = |at: usize, from: usize| {
        if distances[from] + 1 < distances[at] {
            (distances[at], plane[at]) = (distances[from] + 1, plane[from]);
        }
    };
    for (y, x) in (0..height).flat_map(|y| (0..width).map(move |x| (y, x))) {
        take(y * width + x, y * width + x.saturating_sub(1));
        take(y * width + x, y.saturating_sub(1) * width + x);
    }
    for (y, x) in (0..height).rev().flat_map(|y| (0..width).rev().map(move |x| (y, x))) {
        take(y * width + x, y * width + (x + 1).min(width - 1));
        take(y * width + x, (y + 1).min(height - 1) * width + x);
    }
    plane.iter_mut().filter(|value| value.is_nan()).for_each(|value| *value = 0.0);
}
