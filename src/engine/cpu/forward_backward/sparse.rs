//! The blur and its adjoint, summed directly over the taps.

use fearless_simd::prelude::*;
use rayon::prelude::*;

use crate::model::blur::Blur;
use crate::model::geometry::Size;
use crate::simd::field::Field;
use crate::simd::lanes::{Kernel, Lanes, MAX_LANES, VectorUnit};

/// The fewest rows worth a task.
const ROWS_PER_TASK: usize = 16;

pub fn for_each_row(plane: &mut [f32], width: usize, rows: usize, work: impl Fn(usize, &mut [f32]) + Sync) {
    let rows = plane[..rows * width].par_chunks_mut(width).with_min_len(ROWS_PER_TASK);
    rows.enumerate().for_each(|(y, row)| work(y, row));
}

pub struct SparseFilter {
    unit: VectorUnit,
    pub width: usize,
    /// (offset, weight) of each tap, for the blur and for its adjoint.
    forward: Vec<(usize, f32)>,
    backward: Vec<(usize, f32)>,
    /// The same along x, if the PSF is separable. The others then go along y.
    across: Option<[Vec<(usize, f32)>; 2]>,
    /// `Tx − b`, with enough zeros before it (up to `residual_start`) and after it for the adjoint's taps.
    residual: Field,
    residual_start: usize,
}

impl SparseFilter {
    pub fn new(blur: &Blur, unit: VectorUnit) -> Self {
        let width = blur.padded().width.next_multiple_of(MAX_LANES);
        let line = |taps: &[f64], step: usize| -> Vec<(usize, f32)> {
            taps.iter().enumerate().map(|(n, &weight)| (n * step, weight as f32)).collect()
        };
        let (forward, across) = match blur.psf.factors().filter(|[x, y]| x.len().min(y.len()) > 2) {
            Some([along_x, along_y]) => {
                let reversed: Vec<f64> = along_x.iter().rev().copied().collect();
                (line(&along_y, width), Some([line(&along_x, 1), line(&reversed, 1)]))
            }
            None => (
                blur.psf.nonzero_taps().map(|tap| (tap.y * width + tap.x, tap.weight as f32)).collect(),
                None,
            ),
        };
        let residual_start = blur.psf.height() * width;
        let backward = forward.iter().map(|&(offset, weight)| (residual_start - offset, weight)).collect();
        let residual = Field::zeros(residual_start + blur.padded().height * width);
        Self { unit, width, forward, backward, across, residual, residual_start }
    }

    pub fn run(
        &mut self,
        padded: &mut [f32],
        size: Size,
        padded_size: Size,
        pad: impl Fn(usize, &mut [f32]) + Sync,
        to_slopes: impl Fn(usize, &mut [f32]) + Sync,
    ) {
        let width = self.width;
        for_each_row(padded, width, padded_size.height, pad);
        let rows = self.residual[self.residual_start..][..size.height * width].par_chunks_mut(width);
        let (seen, reach) = (size.width.next_multiple_of(MAX_LANES), padded_size.width - size.width);
        let scratch = || vec![0.0; if self.across.is_some() { 2 * width + reach } else { 0 }];
        rows.with_min_len(ROWS_PER_TASK).enumerate().for_each_init(scratch, |line, (y, row)| {
            let sum = |taps: &[(usize, f32)], input: &[f32], out: &mut [f32]| {
                self.unit.run(TapSum { taps, input, out })
            };
            let Some([there, back]) = &self.across else {
                sum(&self.forward, &padded[y * width..], &mut row[..seen]);
                return to_slopes(y, row);
            };
            // The line starts with the zeros that the adjoint reads to the left of the picture.
            sum(&self.forward, &padded[y * width..], &mut line[reach..reach + width]);
            sum(there, &line[reach..], &mut row[..seen]);
            to_slopes(y, row);
            line[reach..reach + width].copy_from_slice(row);
            sum(back, line, row);
        });
        for_each_row(padded, width, padded_size.height, |y, out| {
            self.unit.run(TapSum { taps: &self.backward, input: &self.residual[y * width..], out });
        });
    }
}

/// `out[x] = Σ weight · input[x + offset]`.
struct TapSum<'a> {
    taps: &'a [(usize, f32)],
    input: &'a [f32],
    out: &'a mut [f32],
}

impl Kernel for TapSum<'_> {
    #[inline(always)]
    fn run<S: Simd, V: Lanes<S>>(mut self, simd: S) {
        // Eight independent sums hide the latency of the multiply-add.
        let done = self.groups::<S, V, 8>(simd, 0);
        let done = self.groups::<S, V, 2>(simd, done);
        self.groups::<S, V, 1>(simd, done);
    }
}

impl TapSum<'_> {
    #[inline(always)]
    fn groups<S: Simd, V: Lanes<S>, const N: usize>(&mut self, simd: S, mut x: usize) -> usize {
        while x + N * V::LEN <= self.out.len() {
            let mut sums = [V::splat(simd, 0.0); N];
            for &(offset, weight) in self.taps {
                let inputs = V::load_many::<N>(simd, self.input, x + offset, V::LEN as u32);
                for (sum, input) in sums.iter_mut().zip(inputs) {
                    *sum = input.mul_add(weight, *sum);
                }
            }
            V::store_many(sums, self.out, x, V::LEN as u32);
            x += N * V::LEN;
        }
        x
    }
}
