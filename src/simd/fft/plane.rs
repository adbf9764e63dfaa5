//! The two-dimensional real transform, as a sweep of rows and a sweep of columns.
//!
//! A plane is stored as `height / 8` rows of vectors, and lane `l` of row `r` holds the grid's row
//! `l · rows + r`. Transforms along x and stencils then work on whole vectors, with no shuffles.

use std::ops::Range;

use fearless_simd::Level;
use rayon::prelude::*;

use super::columns::{ColumnFft, Group};
use super::complex::{LANES, Pair, Vector};
use super::rows::RowFft;
use crate::model::geometry::Size;
use crate::simd::field::Field;

pub struct PlaneFft {
    pub size: Size,
    /// The number of rows of vectors.
    pub rows: usize,
    pub across: RowFft,
    pub down: ColumnFft,
}

impl PlaneFft {
    /// For the size of a [`Grid`](crate::model::periodic::Grid).
    pub fn new(level: Level, size: Size) -> Self {
        let rows = size.height / LANES;
        Self { size, rows, across: RowFft::new(level, size.width), down: ColumnFft::new(level, rows) }
    }

    /// What there and back multiplies by.
    pub fn gain(&self) -> f64 {
        2.0 * self.size.area() as f64
    }

    /// The number of groups of eight columns in a spectrum.
    pub fn groups(&self) -> usize {
        self.across.bins() / LANES
    }

    /// 1 in the lanes of a row that lie within a range of the grid's rows, and 0 in the others.
    pub fn lanes_within(&self, row: usize, range: &Range<usize>) -> Vector {
        std::array::from_fn(|lane| f32::from(range.contains(&(lane * self.rows + row))))
    }

    /// Copies one row of vectors out of a plain plane.
    pub fn pack<'a>(&self, plane: &[f32], row: usize, vectors: impl Iterator<Item = &'a mut Vector>) {
        let width = self.size.width;
        let lines: [&[f32]; LANES] =
            std::array::from_fn(|lane| &plane[(lane * self.rows + row) * width..][..width]);
        vectors.zip(0..width).for_each(|(vector, x)| *vector = lines.map(|line| line[x]));
    }

    /// The inverse of [`pack`](Self::pack).
    pub fn unpack<'a>(&self, vectors: impl Iterator<Item = &'a Vector>, row: usize, plane: &mut [f32]) {
        for (vector, x) in vectors.zip(0..self.size.width) {
            for (lane, &value) in vector.iter().enumerate() {
                plane[(lane * self.rows + row) * self.size.width + x] = value;
            }
        }
    }

    /// Takes the columns of some planes to the frequency domain, lets `edit` change them, and brings them back.
    ///
    /// Each row of `spectrum` holds the planes' half spectra in turn. `edit` gets the index of a block among
    /// those of all groups, and that block of each plane in turn. Each of the `buffers` serves one thread.
    pub fn filter_columns(
        &self,
        spectrum: &mut [Pair],
        buffers: &mut [Field],
        edit: impl Fn(usize, &mut [Pair]) + Sync,
    ) {
        let (rows, groups) = (self.rows, self.groups());
        let (planes, share) = (spectrum.len() / (rows * self.across.bins()), groups.div_ceil(buffers.len()));
        let mut tasks: Vec<Vec<Vec<&mut [Group]>>> =
            buffers.iter().map(|_| (0..planes).map(|_| Vec::with_capacity(rows)).collect()).collect();
        for (index, line) in spectrum.as_chunks_mut().0.chunks_exact_mut(groups).enumerate() {
            line.chunks_mut(share).zip(&mut tasks).for_each(|(part, task)| task[index % planes].push(part));
        }
        // An odd number of cache lines, so that the blocks fall in different cache sets.
        let stride = (planes * rows) | 1;
        tasks.par_iter_mut().zip(buffers).enumerate().for_each(|(task, (parts, buffer))| {
            if buffer.len() != 2 * LANES * LANES * stride {
                buffer.reset(2 * LANES * LANES * stride);
            }
            let buffer = buffer.pairs_mut();
            for group in 0..parts[0].first().map_or(0, |part| part.len()) {
                for (plane, parts) in parts.iter().enumerate() {
                    self.down.gather(parts, group, &mut buffer[plane * rows..], stride);
                }
                for (block, lines) in buffer.chunks_exact_mut(stride).enumerate() {
                    let lines = &mut lines[..planes * rows];
                    self.down.block.forward(lines);
                    edit((task * share + group) * LANES + block, lines);
                    self.down.block.inverse(lines);
                }
                for (plane, parts) in parts.iter_mut().enumerate() {
                    self.down.scatter(&buffer[plane * rows..], stride, parts, group);
                }
            }
        });
    }

    /// Twice the transform of a plain plane, in the order in which [`filter_columns`](Self::filter_columns)
    /// shows its blocks.
    pub fn transform(&self, plane: &[f32], out: &mut [Pair]) {
        let mut spectrum = Field::zeros(2 * LANES * self.rows * self.across.bins());
        let mut line = vec![[0.0; LANES]; self.size.width];
        let mut rows: Vec<&mut [Group]> = Vec::new();
        for (row, spectrum) in spectrum.pairs_mut().chunks_exact_mut(self.across.bins()).enumerate() {
            self.pack(plane, row, line.iter_mut());
            self.across.forward(&mut line, spectrum);
            rows.push(spectrum.as_chunks_mut().0);
        }
        out.par_chunks_exact_mut(self.size.height).enumerate().for_each(|(group, blocks)| {
            self.down.gather(&rows, group, blocks, self.rows);
            self.down.block.forward(blocks);
        });
    }
}
