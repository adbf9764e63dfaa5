//! Products of a row-major matrix with a vector, on the widest vectors that the machine has.

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, f64x4};

use super::vector::{add_scaled, dot};

/// Rows taken together, so that they share the loads of the vector.
const BAND: usize = 4;
const LANES: usize = 4;

/// `out = Mx`
pub(super) fn multiply(entries: &[f64], x: &[f64], out: &mut [f64]) {
    dispatch!(Level::new(), simd => {
        for (index, out) in out.chunks_mut(BAND).enumerate() {
            out.copy_from_slice(&dots(simd, band(entries, index, out.len(), x.len()), x)[..out.len()]);
        }
    });
}

/// `out = M*u`
pub(super) fn multiply_transposed(entries: &[f64], u: &[f64], out: &mut [f64]) {
    out.fill(0.0);
    dispatch!(Level::new(), simd => {
        for (index, u) in u.chunks(BAND).enumerate() {
            add_rows(simd, band(entries, index, u.len(), out.len()), u, out);
        }
    });
}

/// `misfit = Mx − b` and `out = M*misfit`. Large products wait on memory, so this reads the matrix once.
pub(super) fn misfit_gradient(entries: &[f64], x: &[f64], b: &[f64], misfit: &mut [f64], out: &mut [f64]) {
    out.fill(0.0);
    dispatch!(Level::new(), simd => {
        for (index, (misfit, b)) in misfit.chunks_mut(BAND).zip(b.chunks(BAND)).enumerate() {
            let rows = band(entries, index, b.len(), x.len());
            for ((misfit, product), b) in misfit.iter_mut().zip(dots(simd, rows, x)).zip(b) {
                *misfit = product - b;
            }
            add_rows(simd, rows, misfit, out);
        }
    });
}

/// The rows of one band. A band of fewer rows repeats its last.
#[inline(always)]
fn band(entries: &[f64], index: usize, height: usize, columns: usize) -> [&[f64]; BAND] {
    std::array::from_fn(|row| &entries[(index * BAND + row.min(height - 1)) * columns..][..columns])
}

#[inline(always)]
fn dots<S: Simd>(simd: S, rows: [&[f64]; BAND], x: &[f64]) -> [f64; BAND] {
    let (vectors, rest) = x.as_chunks::<LANES>();
    let whole = rows.map(|row| &row.as_chunks::<LANES>().0[..vectors.len()]);
    let mut sums = [f64x4::splat(simd, 0.0); BAND];
    for (index, x) in vectors.iter().enumerate() {
        for (sum, row) in sums.iter_mut().zip(whole) {
            *sum = f64x4::from_slice(simd, &row[index]).mul_add(f64x4::from_slice(simd, x), *sum);
        }
    }
    let tail = |row: &[f64]| dot(&row[x.len() - rest.len()..], rest);
    std::array::from_fn(|row| sums[row].as_slice().iter().sum::<f64>() + tail(rows[row]))
}

/// `out += Σ factor · row`, over as many rows as there are factors.
#[inline(always)]
fn add_rows<S: Simd>(simd: S, rows: [&[f64]; BAND], factors: &[f64], out: &mut [f64]) {
    let factors: [f64; BAND] = std::array::from_fn(|row| factors.get(row).copied().unwrap_or(0.0));
    let (vectors, rest) = out.as_chunks_mut::<LANES>();
    let whole = rows.map(|row| &row.as_chunks::<LANES>().0[..vectors.len()]);
    for (index, out) in vectors.iter_mut().enumerate() {
        let mut sum = f64x4::from_slice(simd, out);
        for (row, factor) in whole.into_iter().zip(factors) {
            sum = f64x4::from_slice(simd, &row[index]).mul_add(factor, sum);
        }
        sum.store_slice(out);
    }
    for (row, factor) in rows.into_iter().zip(factors) {
        add_scaled(rest, factor, &row[row.len() - rest.len()..]);
    }
}
