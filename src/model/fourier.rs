//! Correlation with a PSF through the two-dimensional real FFT, in either precision.

use std::sync::Arc;

use rayon::prelude::*;
use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};
use rustfft::num_complex::Complex;
use rustfft::{Fft, FftNum, FftPlanner};

use super::geometry::Size;
use super::psf::Psf;

/// Lines transformed together, so that each transposition moves whole cache lines.
const LINES: usize = 8;

/// A plane on its way through the stages [`load`](Self::load), [`correlate`](Self::correlate) or
/// [`convolve`](Self::convolve), and then [`store`](Self::store) or [`edit`](Self::edit).
///
/// Both filters are cyclic, on a grid at least as large as the size given to [`new`](Self::new).
pub struct FourierFilter<T: FftNum> {
    rows: RowTransforms<T>,
    column_forward: Arc<dyn Fft<T>>,
    column_inverse: Arc<dyn Fft<T>>,
    /// The PSF's transform, column by column, with the FFT's normalisation folded in.
    transfer: Vec<Complex<T>>,
    by_row: Vec<Complex<T>>,
    by_column: Vec<Complex<T>>,
    /// The rows of `by_row` in use. The rest count as zero.
    live_rows: usize,
}

struct RowTransforms<T> {
    forward: Arc<dyn RealToComplex<T>>,
    inverse: Arc<dyn ComplexToReal<T>>,
    grid: Size,
}

struct RowScratch<T> {
    line: Vec<T>,
    spectra: Vec<Complex<T>>,
    fft: Vec<Complex<T>>,
}

/// The shortest even length from `len` that the FFT handles at full speed.
fn fast_length(len: usize) -> usize {
    let odd_parts = [1, 3, 5, 9, 15, 27, 45];
    odd_parts
        .map(|odd| odd * len.div_ceil(odd).next_power_of_two().max(if odd < 9 { 2 } else { 16 }))
        .into_iter()
        .fold(usize::MAX, usize::min)
}

/// The two-dimensional transform of a complex plane, neither normalised nor tuned.
pub fn transform<T: FftNum>(mut plane: Vec<Complex<T>>, size: Size) -> Vec<Complex<T>> {
    let (mut planner, mut columns) = (FftPlanner::new(), plane.clone());
    planner.plan_fft_forward(size.width).process(&mut plane);
    transpose_lines(&plane, size.width, 0, size.height, &mut columns, size.height);
    planner.plan_fft_forward(size.height).process(&mut columns);
    transpose_lines(&columns, size.height, 0, size.width, &mut plane, size.width);
    plane
}

/// The transform of some points (x, y, weight). Those beyond the grid wrap round.
pub fn transfer(points: impl Iterator<Item = (usize, usize, f64)>, size: Size) -> Vec<Complex<f64>> {
    let mut plane = vec![zero(); size.area()];
    points.for_each(|(x, y, weight)| plane[y % size.height * size.width + x % size.width] += weight);
    transform(plane, size)
}

fn zero<T: FftNum>() -> Complex<T> {
    Complex::new(T::zero(), T::zero())
}

impl<T: FftNum> FourierFilter<T> {
    pub fn new(psf: &Psf, size: Size) -> Self {
        let grid = Size { width: fast_length(size.width), height: fast_length(size.height) };
        let (mut real, mut complex) = (RealFftPlanner::new(), FftPlanner::new());
        let rows = RowTransforms {
            forward: real.plan_fft_forward(grid.width),
            inverse: real.plan_fft_inverse(grid.width),
            grid,
        };
        let spectrum = vec![zero(); rows.bins() * grid.height];
        let mut filter = Self {
            rows,
            column_forward: complex.plan_fft_forward(grid.height),
            column_inverse: complex.plan_fft_inverse(grid.height),
            transfer: spectrum.clone(),
            by_row: spectrum.clone(),
            by_column: spectrum,
            live_rows: 0,
        };
        filter.load(psf.height(), |y, line| {
            for (sample, tap) in line.iter_mut().zip(&psf.taps()[y * psf.width()..][..psf.width()]) {
                *sample = T::from_f64(tap / grid.area() as f64).unwrap_or(T::zero());
            }
        });
        transpose_lines(
            &filter.by_row,
            filter.rows.bins(),
            0,
            psf.height(),
            &mut filter.transfer,
            grid.height,
        );
        filter.column_forward.process(&mut filter.transfer);
        filter
    }

    /// Starts a plane of `count` rows, each written by `fill` into a zeroed line.
    pub fn load(&mut self, count: usize, fill: impl Fn(usize, &mut [T]) + Sync) {
        let rows = &self.rows;
        self.live_rows = count;
        self.by_row[..count * rows.bins()]
            .par_chunks_mut(rows.bins())
            .enumerate()
            .with_min_len(LINES)
            .for_each_init(
                || rows.scratch(),
                |scratch, (y, spectrum)| {
                    scratch.line.fill(T::zero());
                    fill(y, &mut scratch.line);
                    rows.transform(scratch, spectrum);
                },
            );
    }

    /// `out[i] = Σ taps[j] · in[i + j]`: the blur.
    pub fn correlate(&mut self) {
        self.filter_columns(|transfer| transfer.conj());
    }

    /// `out[i] = Σ taps[j] · in[i − j]`: the blur's adjoint.
    pub fn convolve(&mut self) {
        self.filter_columns(|transfer| transfer);
    }

    /// Starts a new plane from the first `count` filtered rows, each changed in place by `change`.
    pub fn edit(&mut self, count: usize, change: impl Fn(usize, &mut [T]) + Sync) {
        let rows = &self.rows;
        self.live_rows = count;
        let out = &mut self.by_row[..count * rows.bins()];
        rows.for_each_line(&self.by_column, out, rows.bins(), |y, scratch, spectrum| {
            change(y, &mut scratch.line);
            rows.transform(scratch, spectrum);
        });
    }

    /// Copies the top left of the filtered plane into `out`, whose rows have the given width.
    pub fn store(&self, out: &mut [T], width: usize) {
        self.rows.for_each_line(&self.by_column, out, width, |_, scratch, row| {
            row.copy_from_slice(&scratch.line[..width]);
        });
    }

    fn filter_columns(&mut self, gain: impl Fn(Complex<T>) -> Complex<T> + Sync) {
        let height = self.rows.grid.height;
        let scratch_len =
            self.column_forward.get_inplace_scratch_len().max(self.column_inverse.get_inplace_scratch_len());
        let groups =
            self.by_column.par_chunks_mut(LINES * height).zip(self.transfer.par_chunks(LINES * height));
        groups.enumerate().for_each_init(
            || vec![zero(); scratch_len],
            |scratch, (group, (columns, transfer))| {
                transpose_lines(
                    &self.by_row,
                    self.rows.bins(),
                    group * LINES,
                    self.live_rows,
                    columns,
                    height,
                );
                self.column_forward.process_with_scratch(columns, scratch);
                for (bin, &transfer) in columns.iter_mut().zip(transfer) {
                    *bin = *bin * gain(transfer);
                }
                self.column_inverse.process_with_scratch(columns, scratch);
            },
        );
    }
}

impl<T: FftNum> RowTransforms<T> {
    fn bins(&self) -> usize {
        self.grid.width / 2 + 1
    }

    fn scratch(&self) -> RowScratch<T> {
        RowScratch {
            line: vec![T::zero(); self.grid.width],
            spectra: vec![zero(); LINES * self.bins()],
            fft: vec![zero(); self.forward.get_scratch_len().max(self.inverse.get_scratch_len())],
        }
    }

    fn transform(&self, scratch: &mut RowScratch<T>, spectrum: &mut [Complex<T>]) {
        self.forward
            .process_with_scratch(&mut scratch.line, spectrum, &mut scratch.fft)
            .expect("the buffers have the plan's lengths");
    }

    /// Brings one filtered row back into `scratch.line` for each row of `out`.
    fn for_each_line<Out: Send>(
        &self,
        by_column: &[Complex<T>],
        out: &mut [Out],
        width: usize,
        consume: impl Fn(usize, &mut RowScratch<T>, &mut [Out]) + Sync,
    ) {
        let bins = self.bins();
        out.par_chunks_mut(LINES * width).enumerate().for_each_init(
            || self.scratch(),
            |scratch, (group, rows)| {
                let spectra = &mut scratch.spectra[..rows.len() / width * bins];
                transpose_lines(by_column, self.grid.height, group * LINES, bins, spectra, bins);
                for (index, row) in rows.chunks_exact_mut(width).enumerate() {
                    let spectrum = &mut scratch.spectra[index * bins..][..bins];
                    // These two are real but for rounding, and realfft insists on it.
                    (spectrum[0].im, spectrum[bins - 1].im) = (T::zero(), T::zero());
                    self.inverse
                        .process_with_scratch(spectrum, &mut scratch.line, &mut scratch.fft)
                        .expect("the buffers have the plan's lengths");
                    consume(group * LINES + index, scratch, row);
                }
            },
        );
    }
}

/// Fills the lines of `out`, each `len` long, with the first `count` entries of consecutive columns of
/// `source` from column `first`, and then with zeros.
fn transpose_lines<T: FftNum>(
    source: &[Complex<T>],
    source_width: usize,
    first: usize,
    count: usize,
    out: &mut [Complex<T>],
    len: usize,
) {
    // Short runs keep the source's cache lines in L1 until every column has taken its share.
    const RUN: usize = 32;
    for (run, block) in source[..count * source_width].chunks(RUN * source_width).enumerate() {
        for (column, line) in (first..source_width).zip(out.chunks_exact_mut(len)) {
            for (entry, row) in line[run * RUN..].iter_mut().zip(block.chunks_exact(source_width)) {
                *entry = row[column];
            }
        }
    }
    out.chunks_exact_mut(len).for_each(|line| line[count..].fill(zero()));
}
