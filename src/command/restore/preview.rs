//! The picture for `--preview`: a crop before and after, and the blur.

use super::blur_panel::BlurPanel;
use crate::{Image, ImageError, Restoration};

/// The most that the crop measures, and the least that each panel is enlarged to.
const SIDE: usize = 384;
const GAP: usize = 8;

pub fn preview(before: &Image, restoration: &Restoration) -> Result<Image, ImageError> {
    let after = &restoration.image;
    let side = SIDE.min(before.width()).min(before.height());
    let ([left, top], panel) = (most_changed(before, after, side), SIDE.div_ceil(side) * side);
    let at = |image: &Image, channel: usize, x: usize, y: usize| {
        image.samples()[(channel % image.channels() * image.height() + y) * image.width() + x]
    };
    let cropped = |image: &Image, channel: usize, x: usize, y: usize| {
        at(image, channel, left + x * side / panel, top + y * side / panel)
    };
    let [black, white] = levels(
        (0..before.channels() * panel * panel)
            .map(|n| cropped(before, n / panel / panel, n % panel, n / panel % panel)),
    );

    let blur = BlurPanel::new(restoration, panel);
    let sample = |channel: usize, x: usize, y: usize| match (x / (panel + GAP), x % (panel + GAP)) {
        (_, x) if x >= panel => 1.0,
        (part @ (0 | 1), x) => (cropped([before, after][part], channel, x, y) - black) / (white - black),
        (_, x) => {
            blur.at(channel, x, y, |x, y| (at(before, before.channels() / 2, x, y) - black) / (white - black))
        }
    };
    let (width, channels) = (3 * panel + 2 * GAP, before.channels().max(blur.channels()));
    let samples =
        (0..channels * panel * width).map(|n| sample(n / width / panel, n % width, n / width % panel));
    Image::new(
        width,
        panel,
        channels,
        samples.map(|sample| if sample > 0.0 { sample.min(1.0) } else { 0.0 }).collect(),
    )
}

/// The corner of the square in which the two differ most.
fn most_changed(before: &Image, after: &Image, side: usize) -> [usize; 2] {
    let starts = |len: usize| (0..=len - side).step_by(side.div_ceil(4));
    let change = |&[left, top]: &[usize; 2]| {
        let pixels = (top..top + side)
            .step_by(3)
            .flat_map(|y| (left..left + side).step_by(3).map(move |x| y * before.width() + x));
        let changes = pixels.map(|pixel| f64::from(before.samples()[pixel] - after.samples()[pixel]).abs());
        changes.filter(|change| change.is_finite()).sum::<f64>()
    };
    let corners = starts(before.height()).flat_map(|top| starts(before.width()).map(move |left| [left, top]));
    corners
        .map(|corner| (change(&corner), corner))
        .max_by(|a, b| a.0.total_cmp(&b.0))
        .map_or([0; 2], |(_, corner)| corner)
}

/// The values to show as black and as white. Only counts and dim frames are stretched.
fn levels(samples: impl Iterator<Item = f32>) -> [f32; 2] {
    let mut sorted: Vec<f32> = samples.filter(|sample| !sample.is_nan()).collect();
    sorted.sort_unstable_by(f32::total_cmp);
    match [sorted.get(sorted.len() / 200), sorted.get(sorted.len() * 199 / 200)] {
        [Some(&low), Some(&high)] if high > low && !(low > -0.1 && (0.3..1.1).contains(&high)) => [low, high],
        _ => [0.0, 1.0],
    }
}
