//! A colour camera's frame before demosaicing. Its pixels alternate between four planes.

use crate::fitted::bayer as fitted;
use crate::image::Image;
use crate::model::geometry::{Size, scattered};
use crate::model::statistics::median;

/// Whether its file says that a picture is a mosaic, or its pixels show it.
pub fn is_mosaic(image: &Image) -> bool {
    let has_room = image.channels() == 1 && image.width().min(image.height()) >= 2;
    has_room && (image.stated().filters.is_some() || alternates(image))
}

/// In words.
pub fn description(image: &Image) -> String {
    let filters = image.stated().filters.map(|filters| format!(" ({})", String::from_utf8_lossy(&filters)));
    format!("a Bayer mosaic{}, restored as four planes", filters.unwrap_or_default())
}

/// Unlike any scene, the filters' differences keep their sign from one cell to the next. They show at the highest
/// frequency along the diagonal, or else along both axes.
fn alternates(image: &Image) -> bool {
    let (Size { width, height }, side) = (image.size(), fitted::BLOCK);
    let [across, down] = [width, height].map(|len| len.saturating_sub(2) / side);
    let coherence = |n: usize| {
        let block = scattered(n, across * down);
        let (mut sums, mut powers, mut level) = ([0.0; 3], [f64::MIN_POSITIVE; 3], 0.0);
        for (x, y) in (1..=side).flat_map(|y| (1..=side).map(move |x| (x, y))) {
            let here = (block / across * side + y) * width + block % across * side + x;
            let along = |at: usize, middle: f64| {
                let row = &image.samples()[at - 1..=at + 1];
                f64::from(row[0]) + middle * f64::from(row[1]) + f64::from(row[2])
            };
            level += f64::from(image.samples()[here]).abs();
            // Each filter passes one of the three waves, and stops the other two.
            for (wave, [on_x, on_y]) in [[1, 1], [1, 0], [0, 1]].into_iter().enumerate() {
                let [middle_x, middle_y] = [on_x, on_y].map(|is_on| 2.0 - 4.0 * is_on as f64);
                let value = along(here - width, middle_x)
                    + middle_y * along(here, middle_x)
                    + along(here + width, middle_x);
                sums[wave] += if (on_x * x + on_y * y) % 2 == 0 { value } else { -value };
                powers[wave] += value * value;
            }
        }
        // The filters have a gain of 16.
        let sums = sums.map(|sum| if sum.abs() < 16.0 * fitted::LEAST_HEIGHT * level { 0.0 } else { sum });
        let [diagonal, on_x, on_y] =
            [0, 1, 2].map(|wave| sums[wave].powi(2) / (powers[wave] * (side * side) as f64));
        diagonal.max(on_x.min(on_y)) as f32
    };
    let shares = (0..fitted::MOST_BLOCKS.min(across * down)).map(coherence).filter(|share| !share.is_nan());
    median(shares.collect()) > fitted::LEAST_COHERENCE
}

/// The columns and rows of one of the four planes. They are numbered as in the whole picture, of which this may be a part.
fn lattice(image: &Image, plane: usize) -> [std::iter::StepBy<std::ops::Range<usize>>; 2] {
    let [left, top] = image.corner();
    [((plane + left) % 2..image.width()).step_by(2), ((plane / 2 + top) % 2..image.height()).step_by(2)]
}

/// The indices of a plane's pixels.
pub fn pixels(image: &Image, plane: usize) -> impl Iterator<Item = usize> + Clone {
    let ([columns, rows], width) = (lattice(image, plane), image.width());
    rows.flat_map(move |y| columns.clone().map(move |x| y * width + x))
}

pub fn plane(image: &Image, plane: usize) -> Image {
    let [width, height] = lattice(image, plane).map(Iterator::count);
    image.picked(Size { width, height }, pixels(image, plane))
}

/// The green pixels, with cubics between them, which add no blur. The search for the blur looks at this.
pub fn green(image: &Image) -> Image {
    let samples = image.samples();
    let unlikeness = |[one, other]: [usize; 2]| {
        let gaps =
            pixels(image, one).zip(pixels(image, other)).map(|(a, b)| f64::from(samples[a] - samples[b]));
        gaps.filter(|gap| !gap.is_nan()).sum::<f64>().abs()
    };
    let starts_green = match image.stated().filters {
        Some(filters) => filters[0] == b'G',
        None => unlikeness([0, 3]) < unlikeness([1, 2]),
    };
    let (Size { width, height }, [left, top]) = (image.size(), image.corner());
    let value = |index: usize| {
        let (x, y) = (index % width, index / width);
        if (x + left + y + top).is_multiple_of(2) == starts_green {
            return samples[index];
        }
        // A mirror through the outer pixels keeps the colours in step.
        let moved = |at: usize, by: isize, len: usize| {
            (len - 1).abs_diff((len - 1).abs_diff((at as isize + by).unsigned_abs())).min(len - 1)
        };
        let cross =
            |by: isize| samples[y * width + moved(x, by, width)] + samples[moved(y, by, height) * width + x];
        (9.0 / 32.0 * (cross(-1) + cross(1)) - 1.0 / 32.0 * (cross(-3) + cross(3))).clamp(f32::MIN, f32::MAX)
    };
    image.with_samples((0..samples.len()).map(value).collect()).masked_as(image)
}
