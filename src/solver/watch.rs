//! The part of a picture whose change decides when a run stops.
//!
//! A large picture is judged by its busiest window. A small subject then settles however much plain
//! background surrounds it, and one tile can find the count that the whole picture would stop at.

use std::ops::Range;

use rayon::prelude::*;

use crate::image::Image;
use crate::model::geometry::Region;

/// Windows are this many cells a side, and start on a cell.
const CELL: usize = 64;
const CELLS: usize = 4;

/// Differences are taken over this many pixels, which a blur weakens less than it does neighbours'.
const STEP: usize = 4;

/// An axis up to this long is watched whole.
const WHOLE: usize = 3 * CELLS * CELL / 2;

/// In the picture's coordinates.
pub fn busiest_window(image: &Image) -> Region {
    let (width, height) = (image.width(), image.height());
    let cell_row = |top: usize| {
        let mut energies = vec![0.0; width.div_ceil(CELL)];
        for (plane, y) in image
            .planes()
            .flat_map(|plane| (top..height.min(top + CELL)).step_by(STEP).map(move |y| (plane, y)))
        {
            let at = |x: usize, y: usize| f64::from(plane[y.min(height - 1) * width + x.min(width - 1)]);
            for x in (0..width).step_by(STEP) {
                energies[x / CELL] +=
                    (at(x + STEP, y) - at(x, y)).powi(2) + (at(x, y + STEP) - at(x, y)).powi(2);
            }
        }
        energies
    };
    let cells: Vec<Vec<f64>> =
        (0..height.div_ceil(CELL)).into_par_iter().map(|row| cell_row(row * CELL)).collect();
    let energy = |window: &Region| {
        let covered = |range: &Range<usize>| range.start / CELL..range.end.div_ceil(CELL);
        cells[covered(&window.y)].iter().flat_map(|row| &row[covered(&window.x)]).sum::<f64>()
    };
    let windows = spans(height).flat_map(|y| spans(width).map(move |x| Region { x, y: y.clone() }));
    windows.max_by(|a, b| energy(a).total_cmp(&energy(b))).unwrap_or_default()
}

fn spans(len: usize) -> impl Iterator<Item = Range<usize>> {
    let side = if len <= WHOLE { len } else { CELLS * CELL };
    (0..=len - side).step_by(CELL).map(move |start| start..start + side)
}
