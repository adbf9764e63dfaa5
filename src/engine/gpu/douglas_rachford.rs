//! [Douglas–Rachford](crate::engine::douglas_rachford) on a GPU. See `shaders/common/grid.wgsl`.

use super::abi::{self, Slot};
use super::fft;
use super::program::Program;
use super::shader::{Pass, wgsl};
use crate::engine::douglas_rachford::{Penalties, SMOOTHNESS};
use crate::model::blur::Blur;
use crate::model::fourier::roughness;
use crate::model::geometry::Size;
use crate::model::learned::{DEEP, RESPONSES, STATE};
use crate::model::periodic::Grid;
use crate::model::problem::{Problem, Shape};
use crate::model::tv::Tv;

/// The pixels that one workgroup of the terms' pass covers, and those that their pulls reach.
const TILE: Size = Size { width: 32, height: 8 };
const PATCH: Size = Size { width: TILE.width + 2, height: TILE.height + 2 };

/// Upper bounds on the bytes in the largest buffer and in all of them.
pub fn footprint(blur: &Blur, shape: Shape) -> (usize, usize) {
    let plane = 4 * Grid::new(blur).size.area();
    let (channels, patches) = (shape.channels, 4 * PATCH.area() * tiles(Grid::new(blur).size).area());
    let (mut states, mut pulls) =
        ((SMOOTHNESS + shape.filters) * channels * plane, channels * (patches + 2 * plane));
    let mut others = ((shape.constant_planes() + 4) * channels + 2) * plane;
    if shape.is_refined {
        // The learned steps take the place of both, and add a gradient, their ground and the deep layers.
        (states, pulls) = (states.max(RESPONSES / 4 * plane), pulls.max(2 * STATE / 4 * plane));
        others += (channels + 1 + 2 * DEEP / 16) * plane;
    }
    (states.max(pulls), states + pulls + others)
}

/// The complex numbers that a workgroup holds at most.
pub fn longest_line(blur: &Blur) -> usize {
    let size = Grid::new(blur).size;
    size.width.max(size.height)
}

fn tiles(grid: Size) -> Size {
    Size { width: grid.width.div_ceil(TILE.width), height: grid.height.div_ceil(TILE.height) }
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
    let (tiles, is_mirrored) = (tiles(size), problem.blur.is_mirrored());
    program.zeroed(
        Slot::Pulls,
        channels * PATCH.area() * tiles.area() + (1 + usize::from(is_mirrored)) * start.len(),
    );
    program.zeroed(Slot::Watched, channels * problem.watched.size().area().max(1));
    program.zeroed(Slot::Iterate, start.len());
    program.zeroed(Slot::Spectrum, 2 * start.len());
    program.filled(Slot::Splitting, &[abi::Splitting::new(&grid, prior, penalties)]);
    add_tables(program, &problem.blur, &grid);

    program.frame.partial_count = tiles.area() as u32;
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
        fft::columns("split_columns", size, 1, [size.width / 2 + 1, 1, channels])
            .with(wgsl!("passes/split_columns")),
        Pass::new("split_terms", terms, [tiles.width, tiles.height, 1])
            .with(wgsl!("passes/split_terms"))
            .flag("ISOTROPIC", problem.prior.tv == Tv::Isotropic)
            .flag("OPPONENT", prior.chroma.is_opponent())
            .flag("FLOORED", problem.floors.is_some()),
    ];
    let [forward, columns, terms] = passes.map(|pass| {
        on_grid(pass, channels)
            .flag_if_used("CURVED", prior.hessian_weight > 0.0)
            .flag_if_used("MIRRORED", is_mirrored)
    });
    program.passes.extend([forward, columns, rows_back(size, channels), terms]);
    // With `x = 0` the terms' pass leaves their first pulls.
    program.prologue = program.passes.len() - 1..program.passes.len();
    let picture =
        Pass::new("split_picture", wgsl!("passes/split_picture"), [tiles.width, tiles.height, channels]);
    program.epilogue.push(on_grid(picture, channels));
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

fn add_tables(program: &mut Program, blur: &Blur, grid: &Grid) {
    let (size, positions) = (grid.size, fft::positions(&fft::frequencies(grid.size.width)));
    let columns = columns_in_memory(size.width);
    let pairs: Vec<[u32; 2]> =
        columns.iter().map(|&x| [x, (size.width - x) % size.width].map(|x| positions[x] as u32)).collect();

    let down = fft::frequencies(size.height).into_iter().map(|y| roughness(y, size.height) as f32);
    let gains: Vec<f32> = down.chain(columns.iter().map(|&x| roughness(x, size.width) as f32)).collect();
    program.filled(Slot::Twiddles, &fft::twiddles(size));
    program.filled(Slot::ColumnPairs, &pairs);
    program.filled(Slot::Transfer, &fft::transfer(grid.point_spread(blur), size, &columns));
    program.filled(Slot::Roughness, &gains);
}
