//! The layers of a small convolutional network, on pixels whose channels lie side by side.

use fearless_simd::prelude::*;
use rayon::prelude::*;

use super::lanes::{Kernel, Lanes, MAX_LANES, VectorUnit};
use crate::model::geometry::Size;

/// Rows are worked on in runs of this many pixels.
const RUN: usize = 12;

/// The multiply-adds that repay a task of their own.
const WORK_PER_TASK: usize = 1 << 23;

/// Pixels within a border of zeros. Each row has room for a last run that passes its end.
pub struct Features {
    pub size: Size,
    pub channels: usize,
    values: Vec<f32>,
}

/// Memory to use again: touching fresh pages takes as long as a layer does.
#[derive(Default)]
pub struct Spares(Vec<Vec<f32>>);

impl Spares {
    /// With any values in the pixels, which are to be overwritten.
    pub fn take(&mut self, size: Size, channels: usize) -> Features {
        let mut features = Features { size, channels, values: self.0.pop().unwrap_or_default() };
        let (stride, end) = (features.stride(), (size.width + 1) * channels);
        features.values.resize((size.height + 2) * stride + 2 * RUN * channels, 0.0);
        let (above, rest) = features.values.split_at_mut(stride);
        let (rows, below) = rest.split_at_mut(size.height * stride);
        for row in rows.chunks_exact_mut(stride) {
            row[..channels].fill(0.0);
            row[end..].fill(0.0);
        }
        above.fill(0.0);
        below.fill(0.0);
        features
    }

    pub fn keep(&mut self, features: Features) {
        self.0.push(features.values);
    }
}

impl Features {
    fn stride(&self) -> usize {
        (self.size.width.next_multiple_of(RUN) + 2) * self.channels
    }

    #[inline]
    pub fn row(&self, y: usize) -> &[f32] {
        &self.values[(y + 1) * self.stride() + self.channels..][..self.size.width * self.channels]
    }

    #[inline]
    pub fn row_mut(&mut self, y: usize) -> &mut [f32] {
        let start = (y + 1) * self.stride() + self.channels;
        &mut self.values[start..][..self.size.width * self.channels]
    }

    pub fn pixels(&self) -> impl Iterator<Item = &[f32]> {
        (0..self.size.height).flat_map(|y| self.row(y).chunks_exact(self.channels))
    }

    /// Adds features of half the size, each of whose pixels holds a block of 2×2, and cuts off what is negative.
    pub fn add_unfolded(&mut self, folded: &Self) {
        let pair = 2 * self.channels;
        for y in 0..self.size.height {
            let halves = folded.row(y / 2)[y % 2 * pair..].chunks(folded.channels);
            for (sums, values) in self.row_mut(y).chunks_exact_mut(pair).zip(halves) {
                sums.iter_mut().zip(values).for_each(|(sum, value)| *sum = (*sum + value).max(0.0));
            }
        }
    }
}

/// What follows a layer's sums.
#[derive(Clone, Copy, PartialEq)]
pub enum Finish {
    Linear,
    /// Negative values become zero.
    Rectified,
    /// The input is added first.
    Residual,
}

/// A side of 3 keeps the resolution, 2 halves it, and 1 mixes channels.
pub struct Layer {
    side: usize,
    /// For each group of outputs: the biases, and then the weights on each input in turn.
    groups: Vec<Vec<f32>>,
    /// Padded to whole vectors.
    outputs: usize,
}

impl Layer {
    /// Takes each output's weights, by row, column and channel, and then the biases.
    pub fn read(numbers: &mut impl Iterator<Item = f32>, inputs: usize, outputs: usize, side: usize) -> Self {
        let len = side * side * inputs;
        let (weights, padded): (Vec<f32>, _) =
            (numbers.take(outputs * (len + 1)).collect(), outputs.next_multiple_of(MAX_LANES));
        let weight = |output: usize, input: Option<usize>| match output < outputs {
            true => weights[input.map_or(outputs * len + output, |input| output * len + input)],
            false => 0.0,
        };
        let group = |first: usize| {
            let inputs = std::iter::once(None).chain((0..len).map(Some));
            let outputs = first..padded.min(first + 2 * MAX_LANES);
            inputs.flat_map(|input| outputs.clone().map(move |output| weight(output, input))).collect()
        };
        Self { side, groups: (0..padded).step_by(2 * MAX_LANES).map(group).collect(), outputs: padded }
    }

    pub fn apply(&self, input: &Features, finish: Finish, spares: &mut Spares) -> Features {
        self.apply_on(VectorUnit::detect(), input, finish, spares)
    }

    pub fn apply_on(
        &self,
        unit: VectorUnit,
        input: &Features,
        finish: Finish,
        spares: &mut Spares,
    ) -> Features {
        let [width, height] = [input.size.width, input.size.height].map(|len| len / self.step());
        let mut output = spares.take(Size { width, height }, self.outputs);
        let (stride, work) = (output.stride(), width * self.groups.iter().map(Vec::len).sum::<usize>());
        let rows = output.values[stride..][..height * stride].par_chunks_exact_mut(stride).enumerate();
        rows.with_min_len(WORK_PER_TASK / work + 1).for_each(|(y, row)| {
            let row = &mut row[self.outputs..];
            unit.run(Row { layer: self, input, finish, y, width, output: row });
            row[width * self.outputs..].fill(0.0);
        });
        output
    }

    fn step(&self) -> usize {
        if self.side == 2 { 2 } else { 1 }
    }
}

struct Row<'a> {
    layer: &'a Layer,
    input: &'a Features,
    finish: Finish,
    y: usize,
    width: usize,
    output: &'a mut [f32],
}

impl Kernel for Row<'_> {
    #[inline(always)]
    fn run<S: Simd, V: Lanes<S>>(mut self, simd: S) {
        let Self { layer, width, .. } = self;
        for (weights, first) in layer.groups.iter().zip((0..).step_by(2 * MAX_LANES)) {
            let len = (layer.outputs - first).min(2 * MAX_LANES);
            // The sums fill most of the registers: 32 with vectors of 16 lanes, and 16 otherwise.
            match (V::LEN, len) {
                (MAX_LANES, MAX_LANES) => {
                    for x in (0..width).step_by(RUN) {
                        self.block::<S, V, RUN, 1>(simd, x, first, weights, len);
                    }
                }
                (MAX_LANES, _) => {
                    for x in (0..width).step_by(RUN) {
                        self.block::<S, V, RUN, 2>(simd, x, first, weights, len);
                    }
                }
                _ => {
                    for part in (0..len).step_by(MAX_LANES) {
                        for x in (0..width).step_by(RUN / 2) {
                            self.block::<S, V, { RUN / 2 }, 2>(simd, x, first + part, &weights[part..], len);
                        }
                    }
                }
            }
        }
    }
}

impl Row<'_> {
    /// `P` pixels from `x` on, and `N` vectors of outputs from `first` on, whose weights are `spacing` apart.
    #[inline(always)]
    fn block<S: Simd, V: Lanes<S>, const P: usize, const N: usize>(
        &mut self,
        simd: S,
        x: usize,
        first: usize,
        weights: &[f32],
        spacing: usize,
    ) {
        let (Layer { side, outputs, .. }, Features { channels, values, .. }) = (self.layer, self.input);
        let (step, stride, len) = (self.layer.step(), self.input.stride(), side * channels);
        let inset = usize::from(*side < 3);
        let corner = (step * self.y + inset) * stride + (step * x + inset) * channels;
        let mut sums = [V::load_many::<N>(simd, weights, 0, V::LEN as u32); P];
        for row in 0..*side {
            let pixels = &values[corner + row * stride..][..(P - 1) * step * channels + len];
            for input in 0..len {
                let taps = V::load_many::<N>(simd, weights, (1 + row * len + input) * spacing, V::LEN as u32);
                for (pixel, sums) in sums.iter_mut().enumerate() {
                    // SAFETY: `pixel` is under P and `input` under `len`, and `pixels` was cut to hold that.
                    let value =
                        V::splat(simd, unsafe { *pixels.get_unchecked(pixel * step * channels + input) });
                    for (sum, tap) in sums.iter_mut().zip(taps) {
                        *sum = value.mul_add(tap, *sum);
                    }
                }
            }
        }
        let least = V::splat(simd, if self.finish == Finish::Linear { f32::MIN } else { 0.0 });
        for (pixel, mut sums) in sums.into_iter().enumerate() {
            let own = (self.y + 1) * stride + (x + pixel + 1) * channels + first;
            for (part, sum) in sums.iter_mut().enumerate() {
                if self.finish == Finish::Residual {
                    *sum += V::load(simd, values, own + part * V::LEN);
                }
                *sum = sum.max(least);
            }
            V::store_many(sums, self.output, (x + pixel) * outputs + first, V::LEN as u32);
        }
    }
}
