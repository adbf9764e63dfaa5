//! The last few rows of one layer's output.

use crate::simd::field::Field;
use crate::simd::lanes::VectorUnit;
use crate::simd::layer::Layer;
use crate::simd::products::{RUN, Sums};

/// Each row has a pixel of zeros at both ends, and the rows outside the picture are zeros.
pub struct Ring {
    pub width: usize,
    height: usize,
    pub channels: usize,
    /// The rows that are kept. One of zeros follows them.
    depth: usize,
    stride: usize,
    values: Field,
}

impl Ring {
    /// For rows of up to `width` pixels, in a picture of this height.
    pub fn new(width: usize, height: usize, channels: usize, depth: usize) -> Self {
        let stride = (width.next_multiple_of(2 * RUN) + 2) * channels;
        Self { width, height, channels, depth, stride, values: Field::zeros((depth + 1) * stride) }
    }

    /// From the zero before the row on.
    #[inline(always)]
    pub fn bordered(&self, y: isize) -> &[f32] {
        let slot =
            usize::try_from(y).ok().filter(|&y| y < self.height).map_or(self.depth, |y| y % self.depth);
        &self.values[slot * self.stride..][..self.stride]
    }

    #[inline(always)]
    pub fn row(&self, y: usize) -> &[f32] {
        &self.bordered(y as isize)[self.channels..][..self.width * self.channels]
    }

    /// To be overwritten.
    #[inline(always)]
    pub fn row_mut(&mut self, y: usize) -> &mut [f32] {
        let (len, channels) = (self.width * self.channels, self.channels);
        let (row, after) = self.with_room(y).split_at_mut(len);
        after[..channels].fill(0.0);
        row
    }

    fn with_room(&mut self, y: usize) -> &mut [f32] {
        &mut self.values[y % self.depth * self.stride..][self.channels..self.stride]
    }

    /// Makes row `y` a layer's output, or adds that to it.
    pub fn take(&mut self, y: usize, unit: VectorUnit, layer: &Layer, input: &Self, write: Write) {
        let (inset, first) = (usize::from(layer.side < 3) * input.channels, (layer.step() * y) as isize);
        let rows = [0, 1, 2].map(|row| &input.bordered(first + row - layer.side as isize / 3)[inset..]);
        let (are_added, are_rectified) = (
            matches!(write, Write::Add | Write::AddAndRectify),
            matches!(write, Write::Rectified | Write::AddAndRectify),
        );
        let sums = Sums { width: self.width, output: self.with_room(y), are_added, are_rectified };
        layer.sum_row(unit, &rows[..layer.side], sums);
        // The last run may have passed the end.
        self.row_mut(y);
    }

    /// Makes row `y` the positive part of another's.
    #[inline(always)]
    pub fn rectify(&mut self, y: usize, other: &Self) {
        for (own, &value) in self.row_mut(y).iter_mut().zip(other.row(y)) {
            *own = if value > 0.0 { value } else { 0.0 };
        }
    }
}

#[derive(Clone, Copy)]
pub enum Write {
    Plain,
    Rectified,
    Add,
    AddAndRectify,
}
