//! Keeps lamps from digging dark holes beside them.
//!
//! A small error in a kernel, times a lamp that is many times white, outweighs all that lies around that lamp. What the
//! fit makes of the dark there means nothing. So the result is kept above most of the darkest light that was seen nearby.

use rayon::prelude::*;

use crate::estimate::grey::plane::Plane;
use crate::fitted::glare as fitted;
use crate::image::Image;
use crate::model::geometry::Size;
use crate::model::psf::Psf;
use crate::simd::lanes::combined;

/// A kernel is so many cells wide.
const CELLS: usize = 6;

/// `white` is the sample value at which the picture is clipped.
pub fn lift_holes(restored: &mut [f32], observed: &Image, psf: &Psf, white: f32) {
    let (size, cell) = (observed.size(), (psf.width().max(psf.height()) / CELLS).max(2));
    let [from, to] = fitted::DAZZLING.map(|times| times * white);
    let brightest = in_cells(restored, size, cell, f32::MIN, f32::max);
    if brightest.values.iter().all(|&peak| peak <= from) {
        return;
    }
    let lamps = Plane {
        values: combined([&brightest.values], |[peak]| ((peak - from) / (to - from)).clamp(0.0, 1.0)),
        ..brightest
    };
    let glare = lamps.extreme_within(CELLS, f32::max).smoothed(fitted::FADES[0]);
    for (restored, observed) in restored.chunks_exact_mut(size.area()).zip(observed.planes()) {
        let sums = in_cells(observed, size, cell, 0.0, |sum, value| sum + value);
        let darkest = sums.extreme_within(CELLS / 3, f32::min).smoothed(fitted::FADES[1]);
        let share = fitted::FLOOR / (cell * cell) as f32;
        let floors = Plane {
            values: combined([&darkest.values, &glare.values], |[sum, glare]| share * sum * glare),
            ..darkest
        };
        restored.par_chunks_mut(size.width).enumerate().for_each(|(y, row)| {
            for (x, value) in row.iter_mut().enumerate() {
                // Far from any lamp there is no floor, not even at zero.
                *value = Some(floors.between(x, y, cell))
                    .filter(|&floor| floor > 0.0)
                    .map_or(*value, |floor| value.max(floor));
            }
        });
    }
}

/// Folds each cell's values, over all planes. A cell at the edge repeats the last row or column.
fn in_cells(planes: &[f32], size: Size, cell: usize, start: f32, fold: impl Fn(f32, f32) -> f32) -> Plane {
    Plane::from_fn(
        Size { width: size.width.div_ceil(cell), height: size.height.div_ceil(cell) },
        |column, row| {
            let span = |at: usize, len: usize| (at * cell..(at + 1) * cell).map(move |at| at.min(len - 1));
            let rows = planes
                .chunks_exact(size.area())
                .flat_map(|plane| span(row, size.height).map(move |y| &plane[y * size.width..]));
            rows.flat_map(|line| span(column, size.width).map(move |x| line[x])).fold(start, &fold)
        },
    )
}
