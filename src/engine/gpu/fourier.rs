//! The FFT route on a GPU. See `shaders/operators/fft.wgsl` and `shaders/common/halves.wgsl`.

use std::f64::consts::TAU;

use rustfft::FftPlanner;
use rustfft::num_complex::Complex64;

use super::abi::Slot;
use super::program::Program;
use super::shader::{Pass, wgsl};
use crate::model::blur::Blur;
use crate::model::geometry::Size;
use crate::model::psf::Psf;

/// The complex plane that carries both halves of the padded frame.
pub fn grid(blur: &Blur) -> Size {
    Size { width: supported_length(blur.x.padded()), height: supported_length(padded_half(blur)) }
}

fn padded_half(blur: &Blur) -> usize {
    blur.y.observed.div_ceil(2) + blur.y.taps() - 1
}

fn supported_length(len: usize) -> usize {
    [1, 3, 9]
        .map(|odd| odd * len.div_ceil(odd).next_power_of_two().max(4))
        .into_iter()
        .fold(usize::MAX, usize::min)
}

/// The radix of each stage of the forward transform.
fn radices(mut len: usize) -> Vec<usize> {
    let mut radices = Vec::new();
    for radix in [3, 4, 2] {
        while len.is_multiple_of(radix) {
            radices.push(radix);
            len /= radix;
        }
    }
    radices
}

/// The frequency at each position of the forward transform's output.
fn frequencies(len: usize) -> Vec<usize> {
    radices(len).iter().rev().fold(vec![0], |inner, &radix| {
        (0..radix).flat_map(|digit| inner.iter().map(move |frequency| digit + radix * frequency)).collect()
    })
}

/// Adds the route's buffers and passes, and returns the WGSL that reads their result.
pub fn add(program: &mut Program, blur: &Blur) -> &'static str {
    let (grid, channels) = (grid(blur), program.channels);
    program.frame.scratch_width = grid.width as u32;
    program.frame.scratch_len = grid.area() as u32;
    let roots = |len: usize| (0..len).map(move |k| narrow(Complex64::cis(-TAU * k as f64 / len as f64)));
    program.filled(Slot::Twiddles, &roots(grid.width).chain(roots(grid.height)).collect::<Vec<[f32; 2]>>());
    program.filled(Slot::Transfer, &transfer(&blur.psf, grid));
    program.zeroed(Slot::Spectrum, 2 * channels * grid.area());

    let lines = |name: &'static str, files: &str, count: usize, len: usize, twiddle_start: usize| {
        let stages = |radix: usize| radices(len).iter().filter(|&&r| r == radix).count();
        Pass::new(name, wgsl!("common/control", "common/halves", "operators/fft"), [count, 1, channels])
            .with(files)
            .number("LENGTH", len)
            .number("THREADS", (len / 4).next_power_of_two().clamp(64, 256))
            .number("THREES", stages(3))
            .number("FOURS", stages(4))
            .number("TWOS", stages(2))
            .number("TWIDDLE_START", twiddle_start)
    };
    let rows = |name: &'static str, files: &str, count: usize| lines(name, files, count, grid.width, 0);
    program.passes.push(rows(
        "fft_rows_forward",
        wgsl!("operators/mirror", "passes/fft_rows_forward"),
        padded_half(blur),
    ));
    for (adjoint, count) in [(false, blur.y.observed.div_ceil(2)), (true, padded_half(blur))] {
        let columns = lines("fft_columns", wgsl!("passes/fft_columns"), grid.width, grid.height, grid.width);
        let back = rows("fft_rows_back", wgsl!("passes/fft_rows_back"), count);
        program.passes.extend([columns, back].map(|pass| pass.flag("ADJOINT", adjoint)));
    }
    wgsl!("common/halves", "operators/padded_fourier")
}

/// The PSF's normalised transform, column by column, in the shader's order.
fn transfer(psf: &Psf, grid: Size) -> Vec<[f32; 2]> {
    let mut planner = FftPlanner::new();
    let mut rows = vec![Complex64::ZERO; psf.height() * grid.width];
    psf.nonzero_taps().for_each(|tap| rows[tap.y * grid.width + tap.x].re = tap.weight / grid.area() as f64);
    planner.plan_fft_forward(grid.width).process(&mut rows);

    let (down, order) = (planner.plan_fft_forward(grid.height), frequencies(grid.height));
    let mut transfer = Vec::with_capacity(grid.area());
    for x in frequencies(grid.width) {
        let mut column: Vec<Complex64> = rows[x..].iter().step_by(grid.width).copied().collect();
        column.resize(grid.height, Complex64::ZERO);
        down.process(&mut column);
        transfer.extend(order.iter().map(|&y| narrow(column[y])));
    }
    transfer
}

fn narrow(value: Complex64) -> [f32; 2] {
    [value.re as f32, value.im as f32]
}
