//! [Douglas–Rachford](crate::engine::douglas_rachford) on a GPU. See `shaders/common/grid.wgsl`.

use super::abi::{self, Slot};
use super::fft;
use super::program::Program;
use super::shader::{Pass, wgsl};
use crate::engine::douglas_rachford::{Metric, Penalties, SMOOTHNESS};
use crate::model::blur::Blur;
use crate::model::geometry::Size;
use crate::model::learned::{DEEP, RESPONSES, STATE};
use crate::model::periodic::Grid;
use crate::model::problem::{Problem, Shape};
use crate::model::tv::Tv;

/// The pixels that one workgroup of the terms' pass covers.
const TILE: Size = Size { width: 32, height: 8 };

/// Upper bounds on the bytes in the largest buffer and in all of them.
pub fn footprint(blur: &Blur, shape: Shape) -> (usize, usize) {
    let plane = 4 * Grid::new(blur).size.area();
    let (states, steps) = ((SMOOTHNESS + shape.filters) * shape.channels, usize::from(shape.is_refined));
    // The learned steps take the place of the states and the pulls, and add a gradient, their ground and the deep layers.
    let states = states.max(steps * RESPONSES.max(2 * STATE) / 4);
    let others = (shape.constant_planes() + 3 + steps) * shape.channels + 2 + steps * (1 + 2 * DEEP / 16);
    (states * plane, (2 * states + others) * plane)
}

/// The complex numbers that a workgroup holds at most.
pub fn longest_line(blur: &Blur) -> usize {
    let size = Grid::new(blur).size;
    size.width.max(2 * size.height)
}

/// Adds the buffers, and every pass but the reduction.
pub fn add(program: &mut Program, problem: &Problem, penalties: &Penalties) {
    let (grid, channels) = (Grid::new(&problem.blur), program.channels);
    let (size, mut start, prior) = (grid.size, grid.wrap(problem), &problem.prior);
    let filters = SMOOTHNESS + prior.filter_count();
    let extras = [grid.weights(problem), grid.floors(problem)].map(Option::unwrap_or_default);
    program.frame.weights_start = start.len() as u32;
    program.filled(Slot::Observed, &[&start[..], &extras[0], &extras[1]].concat());
    prior.chroma.rotate(&mut start);
    program.partly_filled(Slot::States, &start.repeat(SMOOTHNESS), filters * start.len());
    program.zeroed(Slot::Pulls, filters * start.len());
    program.zeroed(Slot::Iterate, start.len());
    program.zeroed(Slot::Spectrum, 2 * start.len());
    program.filled(Slot::Splitting, &[abi::Splitting::new(&grid, prior, penalties)]);
    add_tables(program, problem, &grid, penalties);

    let tiles = [size.width.div_ceil(TILE.width), size.height.div_ceil(TILE.height), 1];
    program.frame.partial_count = (tiles[0] * tiles[1]) as u32;
    let terms = wgsl!(
        "common/colour",
        "common/control",
        "common/sum",
        "operators/fit",
        "terms/data",
        "terms/bounds",
        "terms/variation",
        "terms/curvature"
    );
    let passes = [
        fft::rows("split_rows_forward", size, [size.height, 1, channels])
            .with(wgsl!("passes/split_rows_forward")),
        fft::columns("split_columns", size, 2, [size.width / 2 + 1, 1, channels])
            .with(wgsl!("passes/split_columns")),
        Pass::new("split_terms", terms, tiles)
            .with(wgsl!("passes/split_terms"))
            .flag("ISOTROPIC", problem.prior.tv == Tv::Isotropic)
            .flag("OPPONENT", prior.chroma.is_opponent())
            .flag("FLOORED", problem.floors.is_some())
            .flag("MIRRORED", problem.blur.is_mirrored()),
    ];
    let [forward, columns, terms] =
        passes.map(|pass| on_grid(pass, channels).flag_if_used("CURVED", prior.hessian_weight > 0.0));
    program.passes.extend([forward, columns, rows_back(size, channels), terms]);
    // With `x = 0` the terms' pass leaves their first pulls.
    program.prologue = program.passes.len() - 1..program.passes.len();
}

pub fn on_grid(pass: Pass, channels: usize) -> Pass {
    pass.with(wgsl!("common/grid")).number("CHANNELS", channels)
}

pub fn rows_back(grid: Size, channels: usize) -> Pass {
    on_grid(fft::rows("split_rows_back", grid, [grid.height, 1, channels]), channels)
        .with(wgsl!("passes/split_rows_back"))
}

/// The frequencies across from 0 to half the width, in the order of memory, so that neighbouring workgroups share
/// their cache lines.
pub fn columns_in_memory(width: usize) -> Vec<usize> {
    fft::frequencies(width).into_iter().filter(|&x| x <= width / 2).collect()
}

fn add_tables(
    program: &mut Program,
    Problem { blur, prior, .. }: &Problem,
    grid: &Grid,
    penalties: &Penalties,
) {
    let (size, mut positions) = (grid.size, vec![0; grid.size.width]);
    fft::frequencies(size.width).into_iter().zip(0..).for_each(|(x, position)| positions[x] = position);
    let columns = columns_in_memory(size.width);
    let pairs: Vec<[u32; 2]> =
        columns.iter().map(|&x| [positions[x], positions[(size.width - x) % size.width]]).collect();

    let (transfer, metric) =
        (fft::transfer(grid.point_spread(blur), size, &columns), Metric::new(prior, penalties, size));
    let rows = fft::frequencies(size.height);
    let gains: Vec<f32> = columns
        .iter()
        .flat_map(|&x| rows.iter().map(move |&y| (x, y)))
        .map(|(x, y)| metric.at([x], y)[0] as f32)
        .collect();
    program.filled(Slot::Twiddles, &fft::twiddles(size));
    program.filled(Slot::ColumnPairs, &pairs);
    program.filled(Slot::Transfer, &transfer.into_iter().map(fft::narrow).collect::<Vec<[f32; 2]>>());
    program.filled(Slot::Metric, &gains);
}
