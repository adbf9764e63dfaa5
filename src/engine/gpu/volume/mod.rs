//! The [method for counted light](crate::model::volume) on a GPU. See `shaders/volume`.

use fearless_simd::Level;

use super::abi::{self, Slot};
use super::assembly::finished;
use super::fft::{self, positions};
use super::program::Program;
use super::shader::{Pass, wgsl};
use crate::model::fourier::roughness;
use crate::model::volume::block::Extent;
use crate::model::volume::problem::{Problem, Sheet};
use crate::simd::fft::complex::LANES;
use crate::simd::fft::volume::VolumeFft;

/// The complex numbers that a workgroup gathers, if its lines are shorter than that. Neighbours share cache lines.
const GATHERED: usize = 1024;

/// Upper bounds on the bytes in the largest buffer and in all of them.
pub fn footprint(grid: Extent) -> (usize, usize) {
    let padded = 4 * (grid.size.width + 2) * grid.size.height * grid.depth;
    (2 * padded, 9 * padded)
}

/// The complex numbers that a workgroup holds at most.
pub fn longest_line(grid: Extent) -> usize {
    grid.size.width.max(2 * grid.size.height).max(2 * grid.depth)
}

/// The workgroups of 32×8 voxels.
fn tiles(grid: Extent) -> [usize; 3] {
    [grid.size.width.div_ceil(32), grid.size.height.div_ceil(8), grid.depth]
}

pub fn assemble(problem: &Problem) -> Program {
    let (grid, Sheet { counts, start }) = (problem.grid, problem.gathered());
    let frame =
        abi::Frame { partial_count: tiles(grid).iter().product::<usize>() as u32, ..Default::default() };
    let mut program = Program {
        frame,
        channels: 1,
        buffers: Vec::new(),
        passes: passes(grid),
        prologue: 0..0,
        epilogue: Vec::new(),
    };
    program.filled(Slot::Observed, &[problem.background_on_grid(), counts].concat());
    program.filled(Slot::States, &Vec::from_iter(start.iter().map(|&height| [height, 0.0])));
    program.filled(Slot::Data, &start);
    program.filled(Slot::Iterate, &start);
    program.zeroed(Slot::Spectrum, 4 * (grid.size.width / 2 + 1) * grid.size.height * grid.depth);
    program.filled(Slot::Splitting, &[abi::Volume::new(problem)]);
    add_tables(&mut program, problem);
    finished(program)
}

/// One iteration's, without the reduction.
pub fn passes(grid: Extent) -> Vec<Pass> {
    let ([width, height, depth], bins) = (grid.sides(), grid.size.width / 2 + 1);
    // A power of two, so that it divides the threads.
    let gathered = |len: usize| 1_usize << (GATHERED / (2 * len)).clamp(1, 64).ilog2();
    let rows = |name: &'static str| fft::rows(name, grid.size, [height, depth, 1]).with(wgsl!("volume/fit"));
    let columns = |is_forward: bool| {
        fft::columns(
            "volume_columns",
            grid.size,
            2 * gathered(height),
            [bins.div_ceil(gathered(height)), depth, 1],
        )
        .with(wgsl!("volume/columns"))
        .flag("FORWARD", is_forward)
    };
    let lines = [(bins * height).div_ceil(gathered(depth)), 1, 1];
    let passes = [
        rows("volume_rows_forward").with(wgsl!("volume/rows_forward")),
        columns(true),
        fft::pass("volume_divide", lines, depth, 2 * gathered(depth), width + height)
            .with(wgsl!("volume/divide")),
        columns(false),
        rows("volume_rows_back").with(wgsl!("volume/rows_back")),
        Pass::new("volume_roughness", wgsl!("common/control", "common/sum", "volume/roughness"), tiles(grid)),
    ];
    passes.map(|pass| pass.with(wgsl!("volume/common"))).into()
}

/// It leaves each workgroup's share in the partial sums.
pub fn objective_pass(grid: Extent) -> Pass {
    Pass::new(
        "volume_objective",
        wgsl!("common/sum", "volume/common", "volume/fit", "volume/objective"),
        tiles(grid),
    )
}

fn add_tables(program: &mut Program, &Problem { grid, psf, weights, .. }: &Problem) {
    let ([width, height, depth], bins) = (grid.sides(), grid.size.width / 2 + 1);
    let (across, [down, deep]) = (positions(&fft::frequencies(width)), [height, depth].map(fft::frequencies));
    let pairs = (0..bins).map(|x| [across[x] as u32, across[(width - x) % width] as u32]);
    program.filled(Slot::ColumnPairs, &Vec::from_iter(pairs));
    program.filled(Slot::Twiddles, &Vec::from_iter(grid.sides().into_iter().flat_map(fft::roots)));

    let in_plane = (0..bins).map(|x| roughness(x, width)).chain(down.iter().map(|&y| roughness(y, height)));
    let metric = in_plane.map(|gain| [gain as f32, weights.haze_share(gain as f32)]);
    let in_depth = deep.iter().map(|&z| [weights.deep_share * roughness(z, depth) as f32, f32::from(z > 0)]);
    program.filled(Slot::Metric, &Vec::from_iter(metric.chain(in_depth)));

    let host = VolumeFft::new(Level::new(), grid);
    let (spectrum, [rows, planes]) =
        (host.forward(psf.around_origin(grid)), host.frequencies().map(|own| positions(&own)));
    let mut transfer = Vec::with_capacity(bins * height * depth);
    for (y, z) in deep.iter().flat_map(|&z| down.iter().map(move |&y| (y, z))) {
        let bin = |x: usize| {
            spectrum.pairs()[(x / LANES * height + rows[y]) * depth + planes[z]].map(|part| part[x % LANES])
        };
        transfer.extend((0..bins).map(bin));
    }
    program.filled(Slot::Transfer, &transfer);
}
