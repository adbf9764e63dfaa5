//! The two-dimensional real transform, as a sweep of rows and a sweep of columns.
//!
//! A plane is stored as `height / 8` rows of vectors, and lane `l` of row `r` holds the grid's row
//! `l · rows + r`. Transforms along x and stencils then work on whole vectors, with no shuffles.

use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, f32x8};
use rayon::prelude::*;

use super::columns::{ColumnFft, Group};
use super::complex::{LANES, Pair, Vector, transposed};
use super::rows::RowFft;
use crate::huge_pages;
use crate::model::geometry::{Region, Size};
use crate::simd::field::Field;

const _: () = assert!(crate::model::periodic::ROW_GROUPS == LANES);

pub struct PlaneFft {
    level: Level,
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
        Self { level, size, rows, across: RowFft::new(level, size.width), down: ColumnFft::new(level, rows) }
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

    /// A region of some planes, as plain ones. `planes` gives where each starts in a row of `field`, and its step
    /// from one column to the next.
    pub fn unpack(&self, field: &[Vector], planes: &[(usize, usize)], region: &Region) -> Vec<f32> {
        let (size, level) = (region.size(), self.level);
        let mut plain = huge_pages::zeros(planes.len() * size.area());
        let mut lines: Vec<Vec<[&mut [f32]; LANES]>> =
            (0..self.rows).map(|_| planes.iter().map(|_| Default::default()).collect()).collect();
        for (index, line) in plain.chunks_exact_mut(size.width).enumerate() {
            let y = region.y.start + index % size.height;
            lines[y % self.rows][index / size.height][y / self.rows] = line;
        }
        let rows = lines.into_par_iter().zip(field.par_chunks_exact(field.len() / self.rows));
        rows.with_min_len(8).for_each(|(lines, row)| {
            for (mut lines, (start, step)) in lines.into_iter().zip(planes) {
                dispatch!(level, simd => {
                    for x in (0..size.width).step_by(LANES) {
                        let mut block = [f32x8::splat(simd, 0.0); LANES];
                        for (vector, x) in block.iter_mut().zip(region.x.start + x..region.x.end) {
                            *vector = f32x8::load_array_ref(simd, &row[start + x * step]);
                        }
                        for (line, vector) in lines.iter_mut().zip(transposed(simd, block)) {
                            let rest = line.get_mut(x..).unwrap_or_default();
                            match rest.first_chunk_mut() {
                                Some(whole) => vector.store_array(whole),
                                None => rest.copy_from_slice(&vector.as_slice()[..rest.len()]),
                            }
                        }
                    }
                });
            }
        });
        plain
    }

    /// Takes the columns of some planes to the frequency domain, lets `edit` change them, and brings them back.
    ///
    /// Each row of `spectrum` holds the planes' half spectra in turn. `edit` gets the index of a block among
    /// those of all groups, and that block of each plane in turn. Each of the `buffers` serves one task.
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
        crate::tasks::for_each(tasks.iter_mut().zip(buffers).enumerate(), |(task, (parts, buffer))| {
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
        let rows = spectrum.pairs_mut().par_chunks_exact_mut(self.across.bins()).enumerate().with_min_len(8);
        let rows: Vec<&mut [Group]> = rows
            .map_init(
                || vec![[0.0; LANES]; self.size.width],
                |line, (row, spectrum)| {
                    self.pack(plane, row, line.iter_mut());
                    self.across.forward(line, spectrum);
                    spectrum.as_chunks_mut().0
                },
            )
            .collect();
        out.par_chunks_exact_mut(self.size.height).enumerate().for_each(|(group, blocks)| {
            self.down.gather(&rows, group, blocks, self.rows);
            self.down.block.forward(blocks);
        });
    }
}
