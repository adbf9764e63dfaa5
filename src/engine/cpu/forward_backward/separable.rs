//! `T*T` for a separable PSF, computed a band at a time inside the primal step.

use std::ops::Range;

use fearless_simd::prelude::*;

use super::layout::{GUARD, Layout};
use crate::model::haar::BLOCK;
use crate::model::normal_matrix::NormalMatrix;
use crate::simd::field::Field;
use crate::simd::lanes::{Kernel, Lanes, MAX_LANES, prefetch};

/// The two normal matrices, tabulated as the kernels read them.
pub struct SeparableFilter {
    layout: Layout,
    /// The one along x is rounded up to an even number.
    radius: [usize; 2],
    /// A pair of weight vectors for every second input, as [`across`](Self::across) describes: for each
    /// vector at the left end, for the interior, and for each at the right end.
    across: Field,
    /// The vectors that share the interior's weights. Vector 0 lies left of the frame.
    interior: Range<usize>,
    /// For each four rows in turn, their weights on each input row.
    down: Vec<[f32; 4]>,
}

impl SeparableFilter {
    pub fn new([along_x, along_y]: &[NormalMatrix; 2], layout: Layout, lanes: usize) -> Self {
        let radius = [along_x.radius.next_multiple_of(2), along_y.radius];
        let first = along_x.interior.start.div_ceil(lanes) + 1;
        let interior = first..((along_x.interior.end - 1) / lanes + 1).max(first + 1);
        let mut across = Vec::new();
        for vector in (0..=first).chain(interior.end..=along_x.len.div_ceil(lanes)) {
            for (tap, ahead) in (0..=radius[0]).flat_map(|pair| [(2 * pair, 0), (2 * pair, 1)]) {
                let tap = (tap + along_x.radius).wrapping_sub(radius[0] + ahead);
                across
                    .extend((0..lanes).map(|lane| {
                        along_x.weight((vector * lanes + lane + ahead).wrapping_sub(lanes), tap)
                    }));
            }
        }
        let down = (0..layout.bands() * BLOCK).step_by(4).flat_map(|row| along_y.quad(row)).collect();
        Self { layout, radius, across: Field::from_slice(&across), interior, down }
    }

    /// The room before each row of the buffer between the two directions. It is read with zero weights.
    fn margin(&self) -> usize {
        (self.radius[0] + MAX_LANES).next_multiple_of(2 * MAX_LANES)
    }

    pub fn line_stride(&self) -> usize {
        self.margin() + self.layout.stride
    }

    pub fn buffer_len(&self) -> usize {
        BLOCK * self.line_stride() + self.margin()
    }

    /// Filters one channel of a band along y, into `lines`.
    #[inline(always)]
    fn down<S: Simd, V: Lanes<S>>(
        &self,
        simd: S,
        field: &[f32],
        channel: usize,
        band: usize,
        lines: &mut [f32],
    ) {
        let (layout, radius) = (self.layout, self.radius[1]);
        let (span, pitch, line_stride) = (2 * radius + 4, layout.pitch(), self.line_stride());
        for top in (band * BLOCK..).step_by(4).take(BLOCK / 4) {
            let inputs = top.saturating_sub(radius)..(top + 4 + radius).min(layout.bands() * BLOCK);
            let weights = &self.down[top / 4 * span + inputs.start + radius - top..][..inputs.len()];
            let rows = field[inputs.start * pitch..inputs.end * pitch].chunks_exact(pitch);
            let lines = &mut lines[top % BLOCK * line_stride + self.margin()..];
            for x in (0..layout.frame.width).step_by(2 * V::LEN) {
                let mut sums = [[V::splat(simd, 0.0); 4]; 2];
                for (row, weights) in rows.clone().zip(weights) {
                    let [left, right] =
                        V::load_many(simd, row, channel * layout.stride + GUARD + x, V::LEN as u32);
                    for (index, &weight) in weights.iter().enumerate() {
                        sums[0][index] = left.mul_add(weight, sums[0][index]);
                        sums[1][index] = right.mul_add(weight, sums[1][index]);
                    }
                }
                V::store_many(sums[0], lines, x, line_stride as u32);
                V::store_many(sums[1], lines, x + V::LEN, line_stride as u32);
            }
        }
    }

    /// Filters `lines` along x in place, leaving each row at its line's start. `idle` is called once for each
    /// `4 · V::LEN` samples, with their rank.
    ///
    /// Misaligned loads are the limit here, so only every second input is loaded. It serves this pixel's
    /// even taps and the next pixel's odd ones, whose sums then move one lane on.
    #[inline(always)]
    fn across<S: Simd, V: Lanes<S>>(&self, simd: S, lines: &mut [f32], idle: impl Fn(usize)) {
        let (loads, stride) = (self.radius[0] + 1, self.line_stride() as u32);
        let (vectors, zero) = (self.layout.frame.width.div_ceil(V::LEN), V::splat(simd, 0.0));
        for quad in 0..BLOCK / 4 {
            let lines = &mut lines[4 * quad * self.line_stride()..];
            let mut carry = [zero; 4];
            for vector in 0..=vectors {
                idle(quad * vectors + vector);
                let entry = vector.min(self.interior.start) + (vector + 1).saturating_sub(self.interior.end);
                let weights = &self.across[entry * loads * 2 * V::LEN..][..loads * 2 * V::LEN];
                let mut inputs = &lines[self.margin() + vector * V::LEN - V::LEN - self.radius[0]..];
                let (mut even, mut odd) = ([zero; 4], [zero; 4]);
                for weights in weights.chunks_exact(2 * V::LEN) {
                    let [even_weights, odd_weights] = V::load_many(simd, weights, 0, V::LEN as u32);
                    for (row, input) in V::load_many::<4>(simd, inputs, 0, stride).into_iter().enumerate() {
                        (even[row], odd[row]) =
                            (input.mul_add(even_weights, even[row]), input.mul_add(odd_weights, odd[row]));
                    }
                    inputs = &inputs[2..];
                }
                for row in 0..4 {
                    even[row] += odd[row].shifted_in(carry[row]);
                }
                carry = odd;
                if vector > 0 {
                    V::store_many(even, lines, (vector - 1) * V::LEN, stride);
                }
            }
        }
    }
}

/// `T*T` on one channel of one band.
pub struct FilterBand<'a> {
    pub filter: &'a SeparableFilter,
    pub band: usize,
    pub channel: usize,
    /// The whole field.
    pub search: &'a [f32],
    /// Receives the rows, [`SeparableFilter::line_stride`] apart.
    pub lines: &'a mut [f32],
    /// Bands that will soon be needed. Memory is idle during the filter, so they are fetched meanwhile.
    pub upcoming: [&'a [f32]; 5],
}

impl Kernel for FilterBand<'_> {
    #[inline(always)]
    fn run<S: Simd, V: Lanes<S>>(self, simd: S) {
        let Self { filter, band, channel, search, lines, upcoming } = self;
        let share = channel * BLOCK * filter.layout.stride;
        let next_rows = ((band + 1) * BLOCK + filter.radius[1]) * filter.layout.pitch();
        filter.down::<S, V>(simd, search, channel, band, lines);
        filter.across::<S, V>(simd, lines, |rank| {
            for line in 0..V::LEN / 4 {
                let at = share + 4 * V::LEN * rank + 16 * line;
                prefetch(search, next_rows + at);
                upcoming.iter().for_each(|field| prefetch(field, at));
            }
        });
    }
}
