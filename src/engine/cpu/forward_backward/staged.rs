//! The data term's gradient `T*(Tx − b)` as a stage of its own, for any PSF.

use fearless_simd::prelude::*;
use rayon::prelude::*;

use super::layout::Layout;
use crate::engine::cpu::field::Field;
use crate::engine::cpu::lanes::{Kernel, Lanes, MAX_LANES, VectorUnit};
use crate::model::blur::Blur;
use crate::model::fourier::FourierFilter;
use crate::model::geometry::Size;
use crate::model::problem::Problem;

/// The fewest rows worth a task.
const ROWS_PER_TASK: usize = 16;

pub struct StagedGradient {
    blur: Blur,
    observed: Vec<f32>,
    filter: Filter,
    /// One channel on the padded frame, with rows `width` apart.
    padded: Field,
    width: usize,
}

enum Filter {
    Sparse(SparseFilter),
    Fourier(FourierFilter<f32>),
}

impl StagedGradient {
    pub fn sparse(problem: &Problem, unit: VectorUnit) -> Self {
        let filter = SparseFilter::new(&problem.blur, unit);
        Self::new(problem, filter.width, Filter::Sparse(filter))
    }

    pub fn fourier(problem: &Problem) -> Self {
        let padded = problem.blur.padded();
        Self::new(problem, padded.width, Filter::Fourier(FourierFilter::new(&problem.blur.psf, padded)))
    }

    fn new(problem: &Problem, width: usize, filter: Filter) -> Self {
        // The spare row takes the reads that whole vectors make past the last one.
        let padded = Field::zeros((problem.blur.padded().height + 1) * width);
        Self { blur: problem.blur.clone(), observed: problem.observed.clone(), filter, padded, width }
    }

    pub fn compute(&mut self, layout: Layout, search: &[f32], gradient: &mut [f32]) {
        let Self { blur, observed, filter, padded, width } = self;
        let (size, padded_size) = (blur.observed(), blur.padded());
        for (channel, observed) in observed.chunks_exact(size.area()).enumerate() {
            let pad = |y: usize, row: &mut [f32]| {
                blur.pad_row(&search[layout.row_start(channel, blur.y.source(y))..], row)
            };
            let subtract_observed = |y: usize, row: &mut [f32]| {
                row.iter_mut()
                    .zip(&observed[y * size.width..][..size.width])
                    .for_each(|(value, b)| *value -= b);
                row[size.width..].fill(0.0);
            };
            match filter {
                Filter::Sparse(sparse) => sparse.run(padded, size, padded_size, pad, subtract_observed),
                Filter::Fourier(fourier) => {
                    fourier.load(padded_size.height, pad);
                    fourier.correlate();
                    fourier.edit(size.height, subtract_observed);
                    fourier.convolve();
                    fourier.store(&mut padded[..padded_size.area()], *width);
                }
            }
            let (start, own_rows) =
                (layout.row_start(channel, 0), &padded[blur.y.mirror_width(0) * *width..]);
            for_each_row(gradient, layout.pitch(), layout.frame.height, |y, row| {
                row[start..start + layout.frame.width].fill(0.0);
                blur.fold_row(&own_rows[y * *width..], &mut row[start..]);
            });
            for y in blur.y.mirror_images() {
                blur.fold_row(
                    &padded[y * *width..],
                    &mut gradient[layout.row_start(channel, blur.y.source(y))..],
                );
            }
        }
    }
}

fn for_each_row(plane: &mut [f32], width: usize, rows: usize, work: impl Fn(usize, &mut [f32]) + Sync) {
    let rows = plane[..rows * width].par_chunks_mut(width).with_min_len(ROWS_PER_TASK);
    rows.enumerate().for_each(|(y, row)| work(y, row));
}

/// Direct summation over the PSF's non-zero taps.
struct SparseFilter {
    unit: VectorUnit,
    width: usize,
    /// (offset, weight) of each tap, for the blur and for its adjoint.
    forward: Vec<(usize, f32)>,
    backward: Vec<(usize, f32)>,
    /// `Tx − b`, with enough zeros before it (up to `residual_start`) and after it for the adjoint's taps.
    residual: Field,
    residual_start: usize,
}

impl SparseFilter {
    fn new(blur: &Blur, unit: VectorUnit) -> Self {
        let width = blur.padded().width.next_multiple_of(MAX_LANES);
        let forward: Vec<(usize, f32)> =
            blur.psf.nonzero_taps().map(|tap| (tap.y * width + tap.x, tap.weight as f32)).collect();
        let residual_start = blur.psf.height() * width;
        let backward = forward.iter().map(|&(offset, weight)| (residual_start - offset, weight)).collect();
        let residual = Field::zeros(residual_start + blur.padded().height * width);
        Self { unit, width, forward, backward, residual, residual_start }
    }

    fn run(
        &mut self,
        padded: &mut [f32],
        size: Size,
        padded_size: Size,
        pad: impl Fn(usize, &mut [f32]) + Sync,
        subtract_observed: impl Fn(usize, &mut [f32]) + Sync,
    ) {
        let width = self.width;
        for_each_row(padded, width, padded_size.height, pad);
        for_each_row(&mut self.residual[self.residual_start..], width, size.height, |y, row| {
            let out = &mut row[..size.width.next_multiple_of(MAX_LANES)];
            self.unit.run(TapSum { taps: &self.forward, input: &padded[y * width..], out });
            subtract_observed(y, row);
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
