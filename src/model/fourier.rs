//! The two-dimensional Fourier transform in float64, for the reference engine, plans and tables. It is not tuned.

use std::collections::BTreeMap;
use std::f64::consts::PI;

use rustfft::FftPlanner;
use rustfft::num_complex::Complex64;

use super::geometry::Size;

/// Not normalised. The planes lie one after another.
pub fn transform(mut planes: Vec<Complex64>, size: Size) -> Vec<Complex64> {
    /// Columns that are gathered together, so that each row gives whole cache lines.
    const COLUMNS: usize = 8;
    let (Size { width, height }, mut planner) = (size, FftPlanner::new());
    planner.plan_fft_forward(width).process(&mut planes);
    let down = planner.plan_fft_forward(height);
    let [mut columns, mut scratch] =
        [COLUMNS * height, down.get_inplace_scratch_len()].map(|len| vec![Complex64::ZERO; len]);
    for plane in planes.chunks_exact_mut(size.area()) {
        for first in (0..width).step_by(COLUMNS) {
            let (own, count) = (first..width.min(first + COLUMNS), COLUMNS.min(width - first));
            for (y, row) in plane.chunks_exact(width).enumerate() {
                row[own.clone()].iter().enumerate().for_each(|(x, bin)| columns[x * height + y] = *bin);
            }
            down.process_with_scratch(&mut columns[..count * height], &mut scratch);
            for (y, row) in plane.chunks_exact_mut(width).enumerate() {
                row[own.clone()].iter_mut().enumerate().for_each(|(x, bin)| *bin = columns[x * height + y]);
            }
        }
    }
    planes
}

/// The transform of some points (x, y, weight), a column at a time. Only the rows that hold a point are kept, so a
/// large grid takes little memory. Points beyond it wrap round.
pub fn transfer_columns(
    points: impl Iterator<Item = (usize, usize, f64)>,
    Size { width, height }: Size,
) -> impl Fn(usize) -> Vec<Complex64> {
    let (mut planner, mut rows) = (FftPlanner::new(), BTreeMap::new());
    for (x, y, weight) in points {
        rows.entry(y % height).or_insert_with(|| vec![Complex64::ZERO; width])[x % width] += weight;
    }
    let [across, down] = [width, height].map(|len| planner.plan_fft_forward(len));
    rows.values_mut().for_each(|row| across.process(row));
    move |x| {
        let mut column = vec![Complex64::ZERO; height];
        rows.iter().for_each(|(&y, row)| column[y] = row[x]);
        down.process(&mut column);
        column
    }
}

/// The same, row by row.
pub fn transfer(points: impl Iterator<Item = (usize, usize, f64)>, size: Size) -> Vec<Complex64> {
    let columns = Vec::from_iter((0..size.width).map(transfer_columns(points, size)));
    (0..size.height).flat_map(|y| columns.iter().map(move |column| column[y])).collect()
}

/// The gain of `∇*∇`, or of the second difference without its sign, at a frequency of a periodic axis.
pub fn roughness(frequency: usize, len: usize) -> f64 {
    4.0 * (PI * frequency as f64 / len as f64).sin().powi(2)
}

/// Hann's window, with a height of 1.
pub fn hann(len: usize) -> Vec<f32> {
    (0..len).map(|at| (PI * (at as f64 + 0.5) / len as f64).sin().powi(2) as f32).collect()
}

/// The least multiple of `step` from `len` on whose only prime factors are 2, 3 and 5.
pub fn smooth_multiple(len: usize, step: usize) -> usize {
    let is_smooth = |count: &usize| {
        let without = |mut rest: usize, prime: usize| {
            while rest.is_multiple_of(prime) {
                rest /= prime;
            }
            rest
        };
        [2, 3, 5].into_iter().fold(*count, without) == 1
    };
    let least = len.div_ceil(step);
    step * (least..).find(is_smooth).unwrap_or(least)
}

/// The frequency at each position of an in-place transform's output, whose stages have these radices.
pub fn digit_reversed(radices: &[usize]) -> Vec<usize> {
    radices.iter().rev().fold(vec![0], |inner, &radix| {
        (0..radix).flat_map(|digit| inner.iter().map(move |frequency| digit + radix * frequency)).collect()
    })
}
