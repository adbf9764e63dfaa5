//! The part of a picture with most to see, whose change decides when a run stops.
//!
//! A large picture is judged by its busiest window. A small subject then settles however much plain
//! background surrounds it, and one tile can find the count that the whole picture would stop at.

use std::ops::Range;

use rayon::prelude::*;

use crate::estimate::damage::observation::Observation;
use crate::model::geometry::{Region, Size};

/// Windows are this many cells a side, and start on a cell.
const CELL: usize = 64;
const CELLS: usize = 4;

/// Differences are taken over this many pixels, which a blur weakens less than it does neighbours'.
const STEP: usize = 4;

/// An axis up to this long is watched whole.
const WHOLE: usize = 3 * CELLS * CELL / 2;

/// In the picture's coordinates.
pub fn busiest_window(observation: &Observation) -> Region {
    let (image, Size { width, height }) = (observation.image, observation.image.size());
    let cell_row = |top: usize| {
        let mut energies = vec![0.0; width.div_ceil(CELL)];
        for channel in 0..image.channels() {
            let at = |x: usize, y: usize| {
                observation.sample((channel * height + y.min(height - 1)) * width + x.min(width - 1))
            };
            for (x, y) in (top..height.min(top + CELL))
                .step_by(STEP)
                .flat_map(|y| (0..width).step_by(STEP).map(move |x| (x, y)))
            {
                if let [Some(here), Some(right), Some(below)] = [at(x, y), at(x + STEP, y), at(x, y + STEP)] {
                    energies[x / CELL] += f64::from(right - here).powi(2) + f64::from(below - here).powi(2);
                }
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
