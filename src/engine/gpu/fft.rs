//! The host's side of `shaders/operators/fft.wgsl`.

use std::f64::consts::TAU;

use rustfft::num_complex::Complex64;

use super::shader::{Pass, wgsl};
use crate::model::fourier::{self, digit_reversed};
use crate::model::geometry::Size;

/// The radix of each stage of the forward transform.
fn radices(mut len: usize) -> Vec<usize> {
    let mut radices = Vec::new();
    for radix in [5, 3, 4, 2] {
        while len.is_multiple_of(radix) {
            radices.push(radix);
            len /= radix;
        }
    }
    radices
}

/// The frequency at each position of the forward transform's output.
pub fn frequencies(len: usize) -> Vec<usize> {
    digit_reversed(&radices(len))
}

/// Where each frequency lies.
pub fn positions(frequencies: &[usize]) -> Vec<usize> {
    let mut positions = vec![0; frequencies.len()];
    frequencies.iter().enumerate().for_each(|(position, &frequency)| positions[frequency] = position);
    positions
}

/// Those of a row, and then those of a column.
pub fn twiddles(grid: Size) -> Vec<[f32; 2]> {
    roots(grid.width).chain(roots(grid.height)).collect()
}

pub fn roots(len: usize) -> impl Iterator<Item = [f32; 2]> {
    (0..len).map(move |k| narrow(Complex64::cis(-TAU * k as f64 / len as f64)))
}

/// A pass whose workgroups each transform one row.
pub fn rows(name: &'static str, grid: Size, workgroups: [usize; 3]) -> Pass {
    pass(name, workgroups, grid.width, 1, 0)
}

/// A pass whose workgroups each transform some columns.
pub fn columns(name: &'static str, grid: Size, lines: usize, workgroups: [usize; 3]) -> Pass {
    pass(name, workgroups, grid.height, lines, grid.width)
}

/// A pass whose workgroups each transform some lines, with the twiddles from this one on.
pub fn pass(
    name: &'static str,
    workgroups: [usize; 3],
    len: usize,
    lines: usize,
    first_twiddle: usize,
) -> Pass {
    let stages = |radix: usize| radices(len).iter().filter(|&&r| r == radix).count();
    Pass::new(name, wgsl!("common/control", "operators/fft"), workgroups)
        .number("TWIDDLE_START", first_twiddle)
        .number("LENGTH", len)
        .number("LINES", lines)
        .number("THREADS", (lines * len / 4).next_power_of_two().clamp(64, 256))
        .number("FIVES", stages(5))
        .number("THREES", stages(3))
        .number("FOURS", stages(4))
        .number("TWOS", stages(2))
}

/// The transform of some points (x, y, weight), at the given frequencies across: column by column, and in the
/// shader's order within each.
pub fn transfer(
    points: impl Iterator<Item = (usize, usize, f64)>,
    grid: Size,
    columns: &[usize],
) -> Vec<[f32; 2]> {
    let (column_at, rows) = (fourier::transfer_columns(points, grid), frequencies(grid.height));
    let in_order = |column: Vec<Complex64>| rows.iter().map(move |&y| narrow(column[y]));
    columns.iter().map(|&x| column_at(x)).flat_map(in_order).collect()
}

fn narrow(value: Complex64) -> [f32; 2] {
    [value.re as f32, value.im as f32]
}
