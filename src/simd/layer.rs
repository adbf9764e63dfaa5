//! One layer of a small convolutional network, a row at a time, on pixels whose channels lie side by side.

use fearless_simd::prelude::*;

use super::field::Field;
use super::lanes::{Kernel, Lanes, MAX_LANES, VectorUnit};

/// Rows are worked on in runs of this many pixels, so each needs room for a last run that passes its end.
pub const RUN: usize = 12;

/// A side of 3 keeps the resolution, 2 halves it, and 1 mixes channels.
pub struct Layer {
    pub side: usize,
    pub inputs: usize,
    /// Padded to whole vectors.
    pub outputs: usize,
    groups: Vec<Group>,
}

/// Outputs whose sums are in the registers together.
struct Group {
    first: usize,
    len: usize,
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
        let len = side * side * inputs;
        let (outputs, mut groups, mut first) =
            ((taps.len() / len).next_multiple_of(MAX_LANES), Vec::new(), 0);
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

    /// The multiply-adds for one pixel of the output.
    pub fn work(&self) -> usize {
        self.side * self.side * self.inputs * self.outputs
    }

    /// Each of the `rows` starts with the first pixel that the first sum reads.
    pub fn sum_row(&self, unit: VectorUnit, rows: &[&[f32]], sums: Sums) {
        unit.run(Row { layer: self, rows, sums });
    }
}

struct Row<'a> {
    layer: &'a Layer,
    rows: &'a [&'a [f32]],
    sums: Sums<'a>,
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
        let (Layer { side, inputs, outputs, .. }, lanes) = (self.layer, V::LEN as u32);
        let (pitch, len) = (self.layer.step() * inputs, side * inputs);
        let (biases, weights) = group.weights.split_at(group.len);
        let least = V::splat(simd, if self.sums.are_rectified { 0.0 } else { f32::MIN });
        for x in (0..self.sums.width).step_by(P) {
            let mut sums = [V::load_many::<N>(simd, biases, part, lanes); P];
            for (row, weights) in self.rows.iter().zip(weights.chunks_exact(len * group.len)) {
                let pixels = &row[x * pitch..][..(P - 1) * pitch + len];
                for (input, weights) in (0..len).zip(weights.chunks_exact(group.len)) {
                    let taps = V::load_many::<N>(simd, weights, part, lanes);
                    for (pixel, sums) in sums.iter_mut().enumerate() {
                        // SAFETY: `pixel` is under P and `input` under `len`, and `pixels` was cut to hold that.
                        let value = V::splat(simd, unsafe { *pixels.get_unchecked(pixel * pitch + input) });
                        for (sum, tap) in sums.iter_mut().zip(taps) {
                            *sum = value.mul_add(tap, *sum);
                        }
                    }
                }
            }
            for (pixel, mut sums) in sums.into_iter().enumerate() {
                let output =
                    &mut self.sums.output[(x + pixel) * outputs + group.first + part..][..N * V::LEN];
                for (vector, sum) in sums.iter_mut().enumerate() {
                    if self.sums.are_added {
                        *sum += V::load(simd, output, vector * V::LEN);
                    }
                    *sum = sum.max(least);
                }
                V::store_many(sums, output, 0, lanes);
            }
        }
    }
}
