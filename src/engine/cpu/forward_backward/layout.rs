//! How planes lie in memory.

use crate::model::geometry::Size;
use crate::model::haar::BLOCK;
use crate::simd::field::Field;
use crate::simd::lanes::MAX_LANES;

/// Zeros before each row, so that its first pixel has a left neighbour.
pub const GUARD: usize = MAX_LANES;

/// Rows from the top, each holding its channels side by side, so that a band of rows is one slice.
///
/// The frame is padded with zeros to whole blocks and vectors. Every kernel keeps the padding zero.
#[derive(Clone, Copy, Debug, Default)]
pub struct Layout {
    pub frame: Size,
    pub channels: usize,
    /// From one channel to the next.
    pub stride: usize,
}

impl Layout {
    pub fn new(frame: Size, channels: usize) -> Self {
        // An odd number of cache lines, so that the rows of a block fall in different cache sets.
        Self { frame, channels, stride: GUARD + frame.width.next_multiple_of(2 * MAX_LANES) }
    }

    /// From one row to the next.
    pub fn pitch(&self) -> usize {
        self.channels * self.stride
    }

    pub fn bands(&self) -> usize {
        self.frame.height.div_ceil(BLOCK)
    }

    pub fn band_len(&self) -> usize {
        BLOCK * self.pitch()
    }

    pub fn field_len(&self) -> usize {
        self.bands() * self.band_len()
    }

    pub fn row_start(&self, channel: usize, y: usize) -> usize {
        y * self.pitch() + channel * self.stride + GUARD
    }

    /// Where each row of each plane starts, in the order of plain planes.
    fn row_starts(self) -> impl Iterator<Item = usize> {
        (0..self.channels)
            .flat_map(move |channel| (0..self.frame.height).map(move |y| self.row_start(channel, y)))
    }

    /// Lays plain planes out in a field of this layout.
    pub fn scatter(&self, planes: &[f32], field: &mut Field) {
        field.reset(self.field_len());
        for (start, row) in self.row_starts().zip(planes.chunks_exact(self.frame.width)) {
            field[start..start + row.len()].copy_from_slice(row);
        }
    }

    /// Appends a field to plain planes.
    pub fn gather(&self, field: &[f32], planes: &mut Vec<f32>) {
        planes.reserve(self.channels * self.frame.area());
        self.row_starts().for_each(|start| planes.extend_from_slice(&field[start..start + self.frame.width]));
    }
}
