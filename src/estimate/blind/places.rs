//! Where in a large picture to look.

use rayon::prelude::*;

use crate::estimate::damage::observation::Observation;
use crate::fitted::blind::places as fitted;
use crate::model::geometry::Region;

/// Places are squares of so many cells a side.
const CELL: usize = 64;
const CELLS: usize = 7;

/// Differences are taken over this many pixels, at pixels this far apart.
const STEP: usize = 8;

/// Parts of a region that do not overlap, from that with the most useful edges down. There is at least one.
pub fn places(observation: &Observation, within: &Region, most: usize) -> Vec<Region> {
    let [across, down] = [&within.x, &within.y].map(|range| range.len().saturating_sub(STEP) / CELL);
    if across.min(down) == 0 || across.max(down) < 3 * CELLS / 2 {
        return vec![within.clone()];
    }
    let corner = |column: usize, row: usize| [within.x.start + column * CELL, within.y.start + row * CELL];
    let scores: Vec<f32> = (0..across * down)
        .into_par_iter()
        .map(|cell| usefulness(observation, corner(cell % across, cell / across)))
        .collect();

    let [wide, high] = [across, down].map(|count| count.min(CELLS));
    let squares = (0..=down - high)
        .flat_map(|y| (0..=across - wide).map(move |x| Region { x: x..x + wide, y: y..y + high }));
    let mut ranked: Vec<(f32, Region)> = squares
        .map(|square| (square.rows(across).flatten().map(|cell| scores[cell]).sum(), square))
        .collect();
    ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
    let (least, mut chosen) = (fitted::LEAST_SHARE * ranked[0].0, Vec::<Region>::new());
    for (_, square) in ranked.into_iter().filter(|(score, _)| *score >= least) {
        if chosen.len() < most && chosen.iter().all(|other| square.within(other).size().area() == 0) {
            chosen.push(square);
        }
    }
    let in_pixels = |square: Region| {
        let ([left, top], [right, bottom]) =
            (corner(square.x.start, square.y.start), corner(square.x.end, square.y.end));
        Region { x: left..right, y: top..bottom }
    };
    chosen.into_iter().map(in_pixels).collect()
}

/// The strength of a cell's edges in the direction where they are weakest. Holes add nothing.
fn usefulness(observation: &Observation, [left, top]: [usize; 2]) -> f32 {
    let (image, mut tensor) = (observation.image, [0.0f64; 3]);
    let at = |x: usize, y: usize| {
        observation.sample(((image.channels() / 2) * image.height() + y) * image.width() + x)
    };
    for (x, y) in
        (top..top + CELL).step_by(STEP).flat_map(|y| (left..left + CELL).step_by(STEP).map(move |x| (x, y)))
    {
        let [Some(here), Some(right), Some(below)] = [at(x, y), at(x + STEP, y), at(x, y + STEP)] else {
            continue;
        };
        let [dx, dy] = [right, below].map(|other| f64::from(other) - f64::from(here));
        tensor = [tensor[0] + dx * dx, tensor[1] + dy * dy, tensor[2] + dx * dy];
    }
    let [xx, yy, xy] = tensor;
    ((xx + yy - (xx - yy).hypot(2.0 * xy)).max(0.0).sqrt() as f32).min(1e30)
}
