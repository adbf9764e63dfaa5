//! `T*T` for a separable PSF, computed a band at a time inside the primal step.

use std::ops::Range;

use fearless_simd::prelude::*;

use super::field::{Field, GUARD, Layout};
use super::lanes::{Lanes, MAX_LANES};
use crate::model::haar::BLOCK;
use crate::model::normal_matrix::NormalMatrix;

/// The two normal matrices, tabulated as the kernels read them.
pub struct SeparableFilter {
    layout: Layout,
    radius: [usize; 2],
    /// One vector per tap: first for each vector at the left end, then for the interior, then the right end.
    across: Field,
    /// The vectors that share the interior's weights.
    interior: Range<usize>,
    /// For each four rows in turn, their weights on each input row.
    down: Vec<[f32; 4]>,
}

impl SeparableFilter {
    pub fn new([along_x, along_y]: &[NormalMatrix; 2], layout: Layout, lanes: usize) -> Self {
        let first = along_x.interior.start.div_ceil(lanes);
        let interior = first..(along_x.interior.end / lanes).max(first + 1);
        let mut across = Vec::new();
        for vector in (0..=first).chain(interior.end..along_x.len.div_ceil(lanes)) {
            for tap in 0..along_x.taps.len() {
                across.extend((0..lanes).map(|lane| along_x.weight(vector * lanes + lane, tap)));
            }
        }
        Self {
            layout,
            radius: [along_x.radius, along_y.radius],
            across: Field::from_slice(&across),
            interior,
            down: (0..layout.bands() * BLOCK).step_by(4).flat_map(|row| along_y.quad(row)).collect(),
        }
    }

    /// The zeros before each row of the buffer between the two directions.
    fn margin(&self) -> usize {
        self.radius[0].next_multiple_of(2 * MAX_LANES)
    }

    fn line_stride(&self) -> usize {
        self.margin() + self.layout.stride
    }

    pub fn buffer_len(&self) -> usize {
        BLOCK * self.line_stride() + self.margin()
    }

    /// Filters one channel of a band along y, into `lines`.
    #[inline(always)]
    pub fn down<S: Simd, V: Lanes<S>>(
        &self,
        simd: S,
        field: &[f32],
        channel: usize,
        band: usize,
        lines: &mut [f32],
    ) {
        let (layout, radius) = (self.layout, self.radius[1]);
        let (span, pitch) = (2 * radius + 4, layout.pitch());
        for x in (0..layout.frame.width).step_by(2 * V::LEN) {
            for quad in 0..BLOCK / 4 {
                let top = band * BLOCK + 4 * quad;
                let skipped = radius.saturating_sub(top);
                let first_input = top + skipped - radius;
                let weights = &self.down[top / 4 * span..][skipped..span];
                let inputs = field[first_input * pitch..].chunks_exact(pitch);
                let at = channel * layout.stride + GUARD + x;
                let mut sums = [[V::splat(simd, 0.0); 4]; 2];
                for (row, weights) in inputs.zip(weights) {
                    let [left, right] = V::load_many(simd, row, at, V::LEN as u32);
                    for (index, &weight) in weights.iter().enumerate() {
                        sums[0][index] = left.mul_add(weight, sums[0][index]);
                        sums[1][index] = right.mul_add(weight, sums[1][index]);
                    }
                }
                let out = 4 * quad * self.line_stride() + self.margin() + x;
                V::store_many(sums[0], lines, out, self.line_stride() as u32);
                V::store_many(sums[1], lines, out + V::LEN, self.line_stride() as u32);
            }
        }
    }

    /// Filters `lines` along x, for the block at column `x`.
    #[inline(always)]
    pub fn across<S: Simd, V: Lanes<S>>(&self, simd: S, lines: &[f32], x: usize) -> [V; BLOCK] {
        let (vector, taps) = (x / V::LEN, 2 * self.radius[0] + 1);
        let entry = vector.min(self.interior.start) + (vector + 1).saturating_sub(self.interior.end);
        let weights = self.across[entry * taps * V::LEN..][..taps * V::LEN].chunks_exact(V::LEN);
        let stride = self.line_stride() as u32;
        let windows =
            lines[self.margin() + x - self.radius[0]..].windows((BLOCK - 1) * stride as usize + V::LEN);
        let mut sums = [V::splat(simd, 0.0); BLOCK];
        for (window, weight) in windows.zip(weights) {
            let (inputs, weight) =
                (V::load_many::<BLOCK>(simd, window, 0, stride), V::from_slice(simd, weight));
            for (sum, input) in sums.iter_mut().zip(inputs) {
                *sum = input.mul_add(weight, *sum);
            }
        }
        sums
    }
}
