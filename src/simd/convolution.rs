//! A network's [layers](Layer) on whole pictures.

use rayon::prelude::*;

use super::lanes::{VectorUnit, widely};
use super::layer::Layer;
use super::products::{RUN, Sums};
use crate::model::geometry::Size;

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
            let pairs = self.row_mut(y).chunks_exact_mut(pair).zip(halves);
            widely(
                #[inline(always)]
                || {
                    for (sums, values) in pairs {
                        for (sums, values) in
                            sums.as_chunks_mut::<16>().0.iter_mut().zip(values.as_chunks::<16>().0)
                        {
                            *sums = std::array::from_fn(|n| (sums[n] + values[n]).max(0.0));
                        }
                    }
                },
            );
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

impl Layer {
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
        let (stride, inset) = (output.stride(), usize::from(self.side < 3));
        let (are_added, are_rectified) = (finish == Finish::Residual, finish != Finish::Linear);
        let rows = output.values[stride..][..height * stride].par_chunks_exact_mut(stride).enumerate();
        rows.with_min_len(WORK_PER_TASK / (width * self.work()) + 1).for_each(|(y, row)| {
            let output = &mut row[self.outputs..];
            if are_added {
                output[..width * self.outputs].copy_from_slice(input.row(y));
            }
            let corner = (self.step() * y + inset) * input.stride() + inset * input.channels;
            let rows = [0, 1, 2].map(|row| &input.values[corner + row.min(self.side - 1) * input.stride()..]);
            self.sum_row(unit, &rows[..self.side], Sums { width, output, are_added, are_rectified });
            output[width * self.outputs..].fill(0.0);
        });
        output
    }
}
