//! One layer of a small convolutional network, a row at a time, on pixels whose channels lie side by side.

use std::ops::Range;

use fearless_simd::prelude::*;

use super::field::Field;
use super::lanes::{Kernel, Lanes, MAX_LANES, VectorUnit};
use super::winograd::{self, POINTS, Tiled};

/// Rows are worked on in runs of this many pixels, so each needs room for a last run that passes its end.
pub const RUN: usize = 12;

/// A side of 3 keeps the resolution, 2 halves it, and 1 mixes channels.
pub struct Layer {
    pub side: usize,
    pub inputs: usize,
    /// Padded to whole vectors.
    pub outputs: usize,
    pub(super) groups: Vec<Group>,
}

/// Outputs whose sums are in the registers together.
pub(super) struct Group {
    pub first: usize,
    pub len: usize,
    /// The biases, and then the weights on each input in turn.
    weights: Field,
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

impl Layer {
    /// `taps` are by output, row, column and input. Outputs beyond the `biases` have none.
    pub fn new(inputs: usize, side: usize, taps: &[f32], biases: &[f32]) -> Self {
        let (mut len, mut taps) = (side * side * inputs, taps.to_vec());
        if winograd::suits(side, inputs) {
            let at_point = |at: usize| {
                let (output, point, row) = (at / (2 * len), at / (3 * inputs) % POINTS, at / inputs % 3);
                let first = output * len + 3 * row * inputs + at % inputs;
                winograd::at_points([0, 1, 2].map(|column| taps[first + column * inputs]))[point]
            };
            (taps, len) = ((0..2 * taps.len()).map(at_point).collect(), 2 * len);
        }
        let (outputs, mut groups, mut first, taps) =
            ((taps.len() / len).next_multiple_of(MAX_LANES), Vec::new(), 0, &taps);
        while first < outputs {
            // Two vectors at a time, or three where one would be left over: a lone one waits for its loads.
            let own = first..if outputs - first <= 3 * MAX_LANES { outputs } else { first + 2 * MAX_LANES };
            let on = |input: usize| own.clone().map(move |output| taps.get(output * len + input));
            let weights = own.clone().map(|output| biases.get(output)).chain((0..len).flat_map(on));
            let weights = Vec::from_iter(weights.map(|weight| weight.copied().unwrap_or(0.0)));
            groups.push(Group { first, len: own.len(), weights: Field::from_slice(&weights) });
            first = own.end;
        }
        Self { side, inputs, outputs, groups }
    }

    /// Takes each output's taps, and then the biases.
    pub fn read(numbers: &mut impl Iterator<Item = f32>, inputs: usize, outputs: usize, side: usize) -> Self {
        let taps: Vec<f32> = numbers.take(outputs * side * side * inputs).collect();
        Self::new(inputs, side, &taps, &numbers.take(outputs).collect::<Vec<f32>>())
    }

    /// The input's pixels for each of the output's, along either axis.
    pub fn step(&self) -> usize {
        if self.side == 2 { 2 } else { 1 }
    }

    /// The multiply-adds that are done for one pixel of the output.
    pub fn work(&self) -> usize {
        let halved = usize::from(winograd::suits(self.side, self.inputs));
        (self.side * self.side * self.inputs * self.outputs) >> halved
    }

    /// Each of the `rows` starts with the first pixel that the first sum reads.
    pub fn sum_row(&self, unit: VectorUnit, rows: &[&[f32]], sums: Sums) {
        let row = Row { layer: self, rows, sums };
        if winograd::suits(self.side, self.inputs) { unit.run(Tiled(row)) } else { unit.run(row) }
    }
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

pub(super) struct Row<'a> {
    pub layer: &'a Layer,
    pub rows: &'a [&'a [f32]],
    pub sums: Sums<'a>,
}

impl Kernel for Row<'_> {
    #[inline(always)]
    fn run<S: Simd, V: Lanes<S>>(mut self, simd: S) {
        for group in &self.layer.groups {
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
        let (pitch, len) = (self.layer.step() * self.layer.inputs, self.layer.side * self.layer.inputs);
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
        let output = &mut self.sums.output[x * self.layer.outputs + first..][..N * V::LEN];
        for (vector, sum) in sums.iter_mut().enumerate() {
            if self.sums.are_added {
                *sum += V::load(simd, output, vector * V::LEN);
            }
            *sum = sum.max(least);
        }
        V::store_many(sums, output, 0, V::LEN as u32);
    }
}
