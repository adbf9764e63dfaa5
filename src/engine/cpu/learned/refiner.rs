//! The three steps in turn, in memory that the solve no longer needs.

use std::ops::Range;
use std::sync::LazyLock;

use rayon::prelude::*;

use super::data::Filter;
use super::patch::{Patch, Rings, SIDE_HALO, Step};
use crate::model::fit::NO_THRESHOLD;
use crate::model::geometry::{Region, Size};
use crate::model::learned::guidance::Guidance;
use crate::model::learned::tuning::Tuning;
use crate::model::learned::weights::{Layers, Taps, Weights};
use crate::model::learned::{STATE, STEPS, ground, unexplained};
use crate::model::periodic::Grid;
use crate::model::problem::Problem;
use crate::simd::lanes::VectorUnit;
use crate::simd::layer::Layer;

/// In blocks. With its halo a patch is at most this wide, which keeps its rows in the second-level cache.
const WIDEST: usize = 288;
/// A shorter one would be mostly halo.
const LEAST_HEIGHT: usize = 48;

/// The planes that hold the state, of which one step reads a copy while it writes the next.
pub const STATE_PLANES: usize = 2 * STATE / 4;

pub struct Refiner<'a> {
    pub unit: VectorUnit,
    pub filter: Filter<'a>,
    /// These are of the filter's size. The first two have a plane for each channel.
    pub pull: &'a mut [f32],
    pub change: &'a mut [f32],
    pub states: &'a mut [f32],
}

impl Refiner<'_> {
    /// The picture is in opponent colours.
    pub fn run(self, problem: &Problem, guidance: &Guidance, picture: &mut [f32]) {
        let Self { unit, mut filter, pull, change, states } = self;
        let (size, channels, ground) = (filter.size, problem.channels(), ground(problem, guidance));
        let blocks = Size { width: size.width / 2, height: size.height / 2 };
        let (mut carried, mut next) = states.split_at_mut(states.len() / 2);
        filter.blur(picture, change);
        leave_unexplained(problem, size, change);
        let [columns, rows] = cuts(blocks);
        for (index, tuning) in Tuning::of(problem, guidance).iter().enumerate() {
            filter.pull(index == 0, change, tuning, pull);
            let (layers, situate) = (&layers(channels)[index], &Weights::of(channels)[index].situate);
            let situate = [0, 1].map(|part| situate.map(|weights| weights[part]));
            let state = if index == 0 { &[] } else { &*carried };
            let step = Step {
                unit,
                layers,
                tuning,
                situate,
                blocks,
                channels,
                picture,
                pull,
                ground: &ground,
                state,
            };
            let patches = patches([&columns, &rows], if index + 1 < STEPS { next } else { &mut [] }, change);
            let rings = || Rings::new(&step, columns[0].len());
            patches.into_par_iter().for_each_init(rings, |rings, patch| patch.sweep(&step, rings));
            let pieces = picture.par_chunks_mut(1 << 16).zip(change.par_chunks(1 << 16));
            pieces.for_each(|(sums, more)| sums.iter_mut().zip(more).for_each(|(sum, more)| *sum += more));
            (carried, next) = (next, carried);
        }
    }
}

pub fn layers(channels: usize) -> &'static [Layers<Layer>; STEPS] {
    static GREY: LazyLock<[Layers<Layer>; STEPS]> = LazyLock::new(|| Weights::of(1).each_ref().map(packed));
    static COLOUR: LazyLock<[Layers<Layer>; STEPS]> = LazyLock::new(|| Weights::of(3).each_ref().map(packed));
    if channels == 1 { &GREY } else { &COLOUR }
}

fn packed(Weights { layers, .. }: &Weights) -> Layers<Layer> {
    // Its few outputs would leave most of a vector empty, so each of its nine taps becomes outputs of its own.
    let rebuild = &layers.rebuild;
    let by_tap =
        (0..9).flat_map(|tap| (0..rebuild.outputs).flat_map(move |n| rebuild.at(n, tap / 3, tap % 3)));
    Layers {
        rebuild: Layer::new(rebuild.inputs, 1, &Vec::from_iter(by_tap.copied()), &[]),
        ..layers.map(|Taps { inputs, side, values, .. }| Layer::new(*inputs, *side, values, &[]))
    }
}

/// Turns the blurred pilot into what it leaves to explain.
fn leave_unexplained(problem: &Problem, size: Size, planes: &mut [f32]) {
    let (seen, channels) = (Grid::new(&problem.blur).seen, problem.channels());
    let mut rows: Vec<Vec<&mut [f32]>> = (0..size.height).map(|_| Vec::with_capacity(channels)).collect();
    planes.chunks_exact_mut(size.width).zip((0..size.height).cycle()).for_each(|(row, y)| rows[y].push(row));
    let (chroma, ones) = (problem.prior.chroma, vec![1.0; seen.x.len()]);
    rows.into_par_iter().enumerate().with_min_len(16).for_each_init(Vec::new, |lines, (y, mut rows)| {
        lines.clear();
        for row in &mut rows {
            lines.extend_from_slice(&row[seen.x.clone()]);
            row.fill(0.0);
        }
        if !seen.y.contains(&y) {
            return;
        }
        chroma.rotate_back(lines);
        for (channel, line) in lines.chunks_exact_mut(seen.x.len()).enumerate() {
            let (start, fit) =
                ((channel * seen.y.len() + y - seen.y.start) * line.len(), problem.weighting.as_ref());
            let (weights, threshold) =
                fit.map_or((&ones[..], NO_THRESHOLD), |fit| (&fit.weights[start..], fit.threshold));
            for ((value, observed), &weight) in line.iter_mut().zip(&problem.observed[start..]).zip(weights) {
                *value = unexplained(*value - observed, weight, threshold);
            }
        }
        chroma.rotate(lines);
        for (row, line) in rows.into_iter().zip(lines.chunks_exact(seen.x.len())) {
            row[seen.x.clone()].copy_from_slice(line);
        }
    });
}

/// The patches' columns and rows: as few as share out evenly among the threads. The first are the largest.
fn cuts(blocks: Size) -> [Vec<Range<usize>>; 2] {
    let (across, threads) = (blocks.width.div_ceil(WIDEST - 2 * SIDE_HALO), rayon::current_num_threads());
    let most = (blocks.height / LEAST_HEIGHT).max(1);
    let down = (1..most).find(|down| (across * down).is_multiple_of(threads)).unwrap_or(most);
    [(blocks.width, across), (blocks.height, down)].map(|(len, count)| {
        let step = len.div_ceil(count).next_multiple_of(2);
        (0..len).step_by(step).map(|start| start..len.min(start + step)).collect()
    })
}

fn patches<'a>(
    [columns, rows]: [&[Range<usize>]; 2],
    state: &'a mut [f32],
    change: &'a mut [f32],
) -> Vec<Patch<'a>> {
    let [width, height] = [columns, rows].map(|cuts| cuts.last().map_or(0, |last| last.end));
    // A plane that has so many values across and down for each block, as each patch's rows.
    let shared = |plane: &'a mut [f32], across: usize, down: usize| {
        let mut parts: Vec<Vec<&mut [f32]>> = (0..rows.len() * columns.len()).map(|_| Vec::new()).collect();
        for (y, row) in plane.chunks_exact_mut(across * width).enumerate() {
            let own = &mut parts[y / (down * rows[0].len()) * columns.len()..];
            own.iter_mut()
                .zip(row.chunks_mut(across * columns[0].len()))
                .for_each(|(rows, row)| rows.push(row));
        }
        parts.into_iter()
    };
    let mut planes =
        Vec::from_iter(change.chunks_exact_mut(4 * width * height).map(|plane| shared(plane, 2, 2)));
    let cores = rows.iter().flat_map(|y| columns.iter().map(|x| Region { x: x.clone(), y: y.clone() }));
    let patch =
        |(core, state)| Patch { core, state, change: planes.iter_mut().filter_map(Iterator::next).collect() };
    cores.zip(shared(state, STATE, 1)).map(patch).collect()
}
