//! Choosing tiles that fit the memory budget and the device.

use std::ops::Range;

use super::tiles::{Tile, grid, spans};
use crate::error::Error;
use crate::estimate::overlap::{FADE, Overlap};
use crate::fitted::overlap as fitted;
use crate::model::blur::Blur;
use crate::model::field::Field;
use crate::model::geometry::Region;
use crate::model::haar::BLOCK;
use crate::solver::hardware::Backend;
use crate::solver::job::Job;

const DEFAULT_MEMORY: usize = 512_000_000;

/// With no budget given, memory grows up to this before the overlap may multiply the work by more than that.
const AMPLE_MEMORY: usize = 2_048_000_000;
const BEARABLE_WORK: usize = 4;

pub struct Tiling {
    pub tiles: Vec<Tile>,
    /// Whether the overlap is less than the full one.
    pub is_cramped: bool,
}

/// The first tile sets the others' number of iterations. It is the one with the watched window, widened to
/// hold all of that if the budget allows, or else the middle one.
pub fn tiling(
    job: &Job,
    backend: &Backend,
    memory: Option<usize>,
    watched: Option<&Region>,
) -> Result<Tiling, Error> {
    let (shape, overlap) = (job.shape(), Overlap::new(&job.blur.psf, job.scales.tv_strength));
    // The host's own copies while it loads a tile or takes it back.
    let duals = if job.has_bound() { shape.filters } else { 0 };
    let held = if shape.is_refined { shape.constant_planes() } else { usize::from(shape.has_floors) };
    let host_planes = (3 + shape.constant_planes()).max(duals + 2 + held);
    // Someone who sets a budget has chosen memory over time.
    let max_work = if memory.is_some() { 9 } else { 2 };
    let fits = |blur: &Blur, budget: usize| {
        let engine = backend.engine.footprint(blur, shape, job.scheme);
        engine.is_some_and(|bytes| bytes + host_planes * 4 * shape.channels * blur.frame().area() <= budget)
    };
    let within = |budget: usize| {
        widest_overlap(&job.blur, overlap, max_work, |blur| fits(blur, budget)).filter(|tiling| {
            let is_bearable = work(&tiling.tiles) <= BEARABLE_WORK * job.blur.frame().area();
            is_bearable || memory.is_some() || budget >= AMPLE_MEMORY
        })
    };
    let mut budgets =
        std::iter::successors(Some(memory.unwrap_or(DEFAULT_MEMORY)), |budget| budget.checked_mul(2));
    let (budget, Tiling { mut tiles, is_cramped }) =
        budgets.find_map(|budget| Some((budget, within(budget)?))).ok_or_else(|| {
            let psf = &job.blur.psf;
            Error::TooLarge(format!(
                "with a {}×{} PSF even the smallest tile is beyond the limits of {}; use the CPU",
                psf.width(),
                psf.height(),
                backend.name
            ))
        })?;
    if memory.is_some_and(|memory| budget > memory) {
        return Err(Error::TooLarge(format!(
            "the memory budget is too small for even one tile; allow {} MB",
            budget.div_ceil(1_000_000)
        )));
    }
    let focus = watched.cloned().unwrap_or(Region::whole(job.blur.frame()));
    let middle = |range: &Range<usize>| (range.start + range.end) / 2;
    let first = tiles
        .iter()
        .position(|tile| tile.x.core.contains(&middle(&focus.x)) && tile.y.core.contains(&middle(&focus.y)));
    tiles[..=first.unwrap_or(0)].rotate_right(1);
    if let Some(window) = watched.filter(|_| !job.blur.psf.varies()) {
        let (frame, [across, down]) = (job.blur.frame(), overlap.full);
        let wider = Tile {
            x: tiles[0].x.reaching(&window.x, across, frame.width),
            y: tiles[0].y.reaching(&window.y, down, frame.height),
        };
        if fits(&job.blur.window(&wider.region()).0, budget) {
            tiles[0] = wider;
        }
    }
    Ok(Tiling { tiles, is_cramped })
}

/// Tiles that each satisfy `fits`, with as much of the overlap as at most `max_work` times the work allows.
fn widest_overlap(
    blur: &Blur,
    overlap: Overlap,
    max_work: usize,
    fits: impl Fn(&Blur) -> bool,
) -> Option<Tiling> {
    let shorter = |halos: &[usize; 2]| {
        (*halos != overlap.least).then(|| [0, 1].map(|axis| overlap.least[axis].max(halos[axis] * 3 / 4)))
    };
    std::iter::successors(Some(overlap.full), shorter).find_map(|halos| {
        let tiles = fewest(blur, halos, &fits)?;
        let affordable = work(&tiles) <= max_work * blur.frame().area() || halos == overlap.least;
        affordable.then_some(Tiling { tiles, is_cramped: halos != overlap.full })
    })
}

fn work(tiles: &[Tile]) -> usize {
    tiles.iter().map(|tile| tile.region().size().area()).sum()
}

/// So many tiles across and down that a field's kernel changes little within each, as far as that is affordable.
fn following(blur: &Blur, halos: [usize; 2]) -> [usize; 2] {
    let (lengths, mut counts) = ([blur.x.frame(), blur.y.frame()], [1, 1]);
    let Some(slopes) = blur.psf.field().map(Field::slopes) else { return counts };
    let most_work = (fitted::FIELD_WORK * blur.frame().area() as f64).max(fitted::FIELD_LEAST_WORK);
    loop {
        // A core must hold the fades at both of its ends.
        let has_room =
            |axis: usize| lengths[axis] / (counts[axis] + 1) >= 2 * FADE + BLOCK + blur.x.taps() / 2;
        let travels = [0, 1]
            .map(|axis| f32::from(has_room(axis)) * slopes[axis] * (lengths[axis] / counts[axis]) as f32);
        let (axis, mut more) = (usize::from(travels[1] > travels[0]), counts);
        more[axis] += 1;
        if travels[axis] <= fitted::FIELD_TRAVEL || work(&grid(blur, more, halos)) as f64 > most_work {
            return counts;
        }
        counts = more;
    }
}

fn fewest(blur: &Blur, halos: [usize; 2], fits: impl Fn(&Blur) -> bool) -> Option<Vec<Tile>> {
    let (lengths, mut counts) = ([blur.x.frame(), blur.y.frame()], following(blur, halos));
    loop {
        let largest = |axis: usize| {
            spans(lengths[axis], counts[axis], halos[axis])
                .into_iter()
                .map(|span| span.whole)
                .max_by_key(Range::len)
                .unwrap_or_default()
        };
        if fits(&blur.window(&Region { x: largest(0), y: largest(1) }).0) {
            return Some(grid(blur, counts, halos));
        }
        // Cut where the cores are longest against their halos, but never shorter than those.
        let room = |axis: usize| lengths[axis] as f64 / ((counts[axis] + 1) * halos[axis]) as f64;
        let axis = usize::from(room(1) >= room(0));
        if room(axis) < 1.0 {
            return None;
        }
        counts[axis] += 1;
    }
}
