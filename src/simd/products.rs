//! The sums of products that make one row of a layer's output.

use std::ops::Range;

use fearless_simd::prelude::*;

use super::field::Field;
use super::lanes::{Kernel, Lanes, MAX_LANES};

/// Rows are worked on in runs of this many pixels, so each needs room for a last run that passes its end.
pub const RUN: usize = 12;

/// Outputs whose sums are in the registers together.
pub struct Group {
    pub first: usize,
    pub len: usize,
    /// The biases, and then the weights on each input in turn.
    pub weights: Field,
}

/// Where a row's sums go.
pub struct Sums<'a> {
    pub width: usize,
    pub output: &'a mut [f32],
    /// Whether they are added to what is there.
    pub are_added: bool,
    /// Whether negative results become zero.
    pub are_rectified: bool,
}

/// These take `N` vectors of the outputs, from `part` on.
impl Group {
    #[inline(always)]
    pub fn biases<S: Simd, V: Lanes<S>, const N: usize>(&self, simd: S, part: usize) -> [V; N] {
        V::load_many(simd, &self.weights, part, V::LEN as u32)
    }

    /// Adds the products of some inputs' weights with `P` pixels, which lie `pitch` apart.
    #[inline(always)]
    pub fn accumulate<S: Simd, V: Lanes<S>, const P: usize, const N: usize>(
        &self,
        simd: S,
        part: usize,
        inputs: Range<usize>,
        (pixels, pitch): (&[f32], usize),
        sums: &mut [[V; N]; P],
    ) {
        let (len, weights) = (inputs.len(), &self.weights[(1 + inputs.start) * self.len..]);
        let pixels = &pixels[..(P - 1) * pitch + len];
        for (input, weights) in (0..len).zip(weights.chunks_exact(self.len)) {
            let taps = V::load_many::<N>(simd, weights, part, V::LEN as u32);
            for (pixel, sums) in sums.iter_mut().enumerate() {
                // SAFETY: `pixel` is under P and `input` under `len`, and `pixels` was cut to hold that.
                let value = V::splat(simd, unsafe { *pixels.get_unchecked(pixel * pitch + input) });
                for (sum, tap) in sums.iter_mut().zip(taps) {
                    *sum = value.mul_add(tap, *sum);
                }
            }
        }
    }
}

pub struct Row<'a> {
    pub groups: &'a [Group],
    pub inputs: usize,
    pub outputs: usize,
    /// The input's pixels for each of the output's.
    pub step: usize,
    /// As many as the layer's side.
    pub rows: &'a [&'a [f32]],
    pub sums: Sums<'a>,
}

impl Kernel for Row<'_> {
    #[inline(always)]
    fn run<S: Simd, V: Lanes<S>>(mut self, simd: S) {
        for group in self.groups {
            // The sums fill most of the registers: 32 with vectors of 16 lanes, and 16 otherwise.
            match (V::LEN, group.len / MAX_LANES) {
                (MAX_LANES, 1) => self.sweep::<S, V, RUN, 1>(simd, group, 0),
                (MAX_LANES, 2) => self.sweep::<S, V, RUN, 2>(simd, group, 0),
                (MAX_LANES, _) => self.sweep::<S, V, { RUN / 2 }, 3>(simd, group, 0),
                _ => {
                    for part in (0..group.len).step_by(MAX_LANES) {
                        self.sweep::<S, V, { RUN / 2 }, 2>(simd, group, part);
                    }
                }
            }
        }
    }
}

impl Row<'_> {
    /// `P` pixels at a time, and `N` vectors of the group's outputs from `part` on.
    #[inline(always)]
    fn sweep<S: Simd, V: Lanes<S>, const P: usize, const N: usize>(
        &mut self,
        simd: S,
        group: &Group,
        part: usize,
    ) {
        let (pitch, len) = (self.step * self.inputs, self.rows.len() * self.inputs);
        for x in (0..self.sums.width).step_by(P) {
            let mut sums = [group.biases::<S, V, N>(simd, part); P];
            for (row, pixels) in self.rows.iter().enumerate() {
                group.accumulate(
                    simd,
                    part,
                    row * len..(row + 1) * len,
                    (&pixels[x * pitch..], pitch),
                    &mut sums,
                );
            }
            for (x, sums) in (x..).zip(sums) {
                self.store(simd, x, group.first + part, sums);
            }
        }
    }

    /// Finishes some of a pixel's outputs, from this one on.
    #[inline(always)]
    pub fn store<S: Simd, V: Lanes<S>, const N: usize>(
        &mut self,
        simd: S,
        x: usize,
        first: usize,
        mut sums: [V; N],
    ) {
        let least = V::splat(simd, if self.sums.are_rectified { 0.0 } else { f32::MIN });
        let output = &mut self.sums.output[x * self.outputs + first..][..N * V::LEN];
        for (vector, sum) in sums.iter_mut().enumerate() {
            if self.sums.are_added {
                *sum += V::load(simd, output, vector * V::LEN);
            }
            *sum = sum.max(least);
        }
        V::store_many(sums, output, 0, V::LEN as u32);
    }
}
