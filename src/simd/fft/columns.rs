//! The complex transform of eight columns at once.
//!
//! Lane `l` of row `r` holds the grid's row `l · rows + r`. So the first stage's eight inputs are the lanes
//! of one vector, and that stage is fused with the transposition that brings columns into lanes. It leaves
//! eight blocks, which are transformed one by one while they fit the first-level cache.

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, f32x8};

use super::complex::{Complex, LANES, Pair, transposed};
use super::line::{LineFft, butterfly, twiddles};
use crate::simd::lanes::prefetch;

pub struct ColumnFft {
    level: Level,
    twiddles: Vec<[f32; 2]>,
    /// Finishes the transform of a block, and starts its inverse.
    pub block: LineFft,
}

/// Eight neighbouring columns of one row of a spectrum.
pub type Group = [Pair; LANES];

impl ColumnFft {
    pub fn new(level: Level, rows: usize) -> Self {
        Self { level, twiddles: twiddles(LANES, rows), block: LineFft::new(level, rows) }
    }

    /// The frequency at each position of each block in turn.
    pub fn frequencies(&self) -> Vec<usize> {
        let within = self.block.frequencies();
        (0..LANES).flat_map(|block| within.iter().map(move |frequency| block + LANES * frequency)).collect()
    }

    /// The first stage, from one group of each row into blocks that start `stride` apart.
    pub fn gather(&self, rows: &[&mut [Group]], group: usize, blocks: &mut [Pair], stride: usize) {
        dispatch!(self.level, simd => {
            for (index, (row, twiddles)) in rows.iter().zip(self.twiddles.as_chunks().0).enumerate() {
                prefetch_next(&row[group], 0..LANES / 2);
                let mut points = [Complex::splat(simd, [0.0; 2]); LANES];
                for (point, pair) in points.iter_mut().zip(&row[group]) {
                    *point = Complex::load(simd, pair);
                }
                let points = butterfly::<_, LANES, false>(simd, exchanged(simd, points), Some(twiddles));
                for (block, point) in points.into_iter().enumerate() {
                    point.store(&mut blocks[block * stride + index]);
                }
            }
        });
    }

    /// The inverse of [`gather`](Self::gather).
    pub fn scatter(&self, blocks: &[Pair], stride: usize, rows: &mut [&mut [Group]], group: usize) {
        dispatch!(self.level, simd => {
            for (index, (row, twiddles)) in rows.iter_mut().zip(self.twiddles.as_chunks().0).enumerate() {
                prefetch_next(&row[group], LANES / 2..LANES);
                let mut points = [Complex::splat(simd, [0.0; 2]); LANES];
                for (block, point) in points.iter_mut().enumerate() {
                    *point = Complex::load(simd, &blocks[block * stride + index]);
                }
                let points = exchanged(simd, butterfly::<_, LANES, true>(simd, points, Some(twiddles)));
                for (point, pair) in points.into_iter().zip(&mut row[group]) {
                    point.store(pair);
                }
            }
        });
    }
}

/// Some pairs of the group after this one. The rows are too far apart for the hardware to see what comes next.
#[inline(always)]
fn prefetch_next(group: &Group, pairs: std::ops::Range<usize>) {
    for pair in pairs {
        prefetch(group[0].as_flattened(), 2 * LANES * (LANES + pair));
    }
}

/// Exchanges the roles of index and lane.
#[inline(always)]
fn exchanged<S: Simd>(simd: S, mut points: [Complex<S>; LANES]) -> [Complex<S>; LANES] {
    let [mut re, mut im] = [[f32x8::splat(simd, 0.0); LANES]; 2];
    for lane in 0..LANES {
        (re[lane], im[lane]) = (points[lane].re, points[lane].im);
    }
    let (re, im) = (transposed(simd, re), transposed(simd, im));
    for lane in 0..LANES {
        points[lane] = Complex { re: re[lane], im: im[lane] };
    }
    points
}
