//! [Douglas–Rachford](crate::engine::douglas_rachford) on a GPU. See `shaders/common/grid.wgsl`.

use super::abi::{self, Slot};
use super::fft;
use super::program::Program;
use super::shader::{Pass, wgsl};
use crate::engine::douglas_rachford::{Metric, Penalties};
use crate::model::blur::Blur;
use crate::model::geometry::Size;
use crate::model::periodic::Grid;
use crate::model::problem::Problem;
use crate::model::tv::Tv;

/// The terms' filters in all, and where those of the variation start.
const FILTERS: usize = 4;
pub const VARIATION: usize = 2;

/// The pixels that one workgroup of the terms' pass covers.
const TILE: Size = Size { width: 32, height: 8 };

/// Upper bounds on the bytes in the largest buffer and in all of them.
pub fn footprint(blur: &Blur, channels: usize) -> (usize, usize) {
    let plane = 4 * Grid::new(blur).size.area();
    (FILTERS * channels * plane, ((2 * FILTERS + 4) * channels + 2) * plane)
}

/// The complex numbers that a workgroup holds at most.
pub fn longest_line(blur: &Blur) -> usize {
    let size = Grid::new(blur).size;
    size.width.max(2 * size.height)
}

/// Adds the buffers, and every pass but the reduction.
pub fn add(program: &mut Program, problem: &Problem, penalties: &Penalties) {
    let (grid, channels) = (Grid::new(&problem.blur), program.channels);
    let (size, start) = (grid.size, grid.wrap(problem));
    program.filled(Slot::Observed, &start);
    program.partly_filled(Slot::States, &start.repeat(VARIATION), FILTERS * start.len());
    program.zeroed(Slot::Pulls, FILTERS * start.len());
    program.zeroed(Slot::Iterate, start.len());
    program.zeroed(Slot::Spectrum, 2 * start.len());
    program.filled(Slot::Splitting, &[abi::Splitting::new(&grid, penalties)]);
    add_tables(program, &problem.blur, &grid, penalties);

    let tiles = [size.width.div_ceil(TILE.width), size.height.div_ceil(TILE.height), 1];
    program.frame.partial_count = (tiles[0] * tiles[1]) as u32;
    let terms = wgsl!("common/control", "common/sum", "terms/data", "terms/bounds", "terms/variation");
    let passes = [
        fft::rows("split_rows_forward", size, [size.height, 1, channels])
            .with(wgsl!("passes/split_rows_forward")),
        fft::columns("split_columns", size, 2, [size.width / 2 + 1, 1, channels])
            .with(wgsl!("passes/split_columns")),
        fft::rows("split_rows_back", size, [size.height, 1, channels]).with(wgsl!("passes/split_rows_back")),
        Pass::new("split_terms", terms, tiles)
            .with(wgsl!("passes/split_terms"))
            .flag("ISOTROPIC", problem.prior.tv == Tv::Isotropic)
            .flag("MIRRORED", problem.blur.is_mirrored()),
    ];
    program.passes.extend(passes.map(|pass| pass.with(wgsl!("common/grid")).number("CHANNELS", channels)));
    // With `x = 0` the terms' pass leaves their first pulls.
    program.prologue = program.passes.len() - 1..program.passes.len();
}

fn add_tables(program: &mut Program, blur: &Blur, grid: &Grid, penalties: &Penalties) {
    let (size, mut positions) = (grid.size, vec![0; grid.size.width]);
    fft::frequencies(size.width).into_iter().zip(0..).for_each(|(x, position)| positions[x] = position);
    // In the order of memory, so that neighbouring workgroups share their cache lines.
    let mut columns: Vec<usize> = (0..=size.width / 2).collect();
    columns.sort_by_key(|&x| positions[x]);
    let pairs: Vec<[u32; 2]> =
        columns.iter().map(|&x| [positions[x], positions[(size.width - x) % size.width]]).collect();

    let (transfer, metric) =
        (fft::transfer(grid.point_spread(blur), size, &columns), Metric::new(penalties, size));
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
