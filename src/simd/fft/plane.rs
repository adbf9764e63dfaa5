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
use crate::model::fourier::smooth_multiple;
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

    /// On the least fast grid that holds this size.
    pub fn covering(level: Level, Size { width, height }: Size) -> Self {
        let side = |len: usize| smooth_multiple(len.max(2 * LANES), LANES);
        Self::new(level, Size { width: side(width), height: side(height) })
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

    /// The same into one line, by whole blocks.
    pub fn interleave(&self, plane: &[f32], row: usize, line: &mut [f32]) {
        let (width, vectors) = (self.size.width, line.as_chunks_mut().0);
        let lines = std::array::from_fn(|lane| &plane[(lane * self.rows + row) * width..][..width]);
        self.gather(lines, vectors);
        (width / LANES * LANES..width).for_each(|x| vectors[x] = lines.map(|line| line[x]));
    }

    /// A region of some planes, as plain ones. `planes` gives where each starts in a row of `field`, and its step
    /// from one column to the next.
    pub fn unpack(&self, field: &[Vector], planes: &[(usize, usize)], region: &Region) -> Vec<f32> {
        let mut plain = huge_pages::zeros(planes.len() * region.size().area());
        let rows = self
            .lines(&mut plain, region)
            .into_par_iter()
            .zip(field.par_chunks_exact(field.len() / self.rows));
        rows.with_min_len(8).for_each(|(lines, row)| {
            for (lines, (start, step)) in lines.into_iter().zip(planes) {
                self.spread(&row[start + region.x.start * step..], *step, region.x.len(), lines);
            }
        });
        plain
    }

    /// For each row of vectors and each of a region's plain planes, the lanes' lines. Those outside the region are empty.
    fn lines<'a>(&self, planes: &'a mut [f32], region: &Region) -> Vec<Vec<[&'a mut [f32]; LANES]>> {
        let (size, count) = (region.size(), planes.len() / region.size().area());
        let mut lines: Vec<Vec<[&mut [f32]; LANES]>> =
            (0..self.rows).map(|_| (0..count).map(|_| Default::default()).collect()).collect();
        for (index, line) in planes.chunks_exact_mut(size.width).enumerate() {
            let y = region.y.start + index % size.height;
            lines[y % self.rows][index / size.height][y / self.rows] = line;
        }
        lines
    }

    /// Copies so many vectors, which lie `step` apart, into their lanes' lines.
    fn spread(&self, vectors: &[Vector], step: usize, count: usize, mut lines: [&mut [f32]; LANES]) {
        dispatch!(self.level, simd => {
            for x in (0..count).step_by(LANES) {
                let mut block = [f32x8::splat(simd, 0.0); LANES];
                for (vector, x) in block.iter_mut().zip(x..count) {
                    *vector = f32x8::load_array_ref(simd, &vectors[x * step]);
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

    /// The inverse of that, with zeros where the lines end. It fills whole blocks of vectors.
    fn gather(&self, lines: [&[f32]; LANES], vectors: &mut [Vector]) {
        dispatch!(self.level, simd => {
            for (x, vectors) in (0..).step_by(LANES).zip(vectors.chunks_exact_mut(LANES)) {
                let mut block = [f32x8::splat(simd, 0.0); LANES];
                for (vector, line) in block.iter_mut().zip(lines) {
                    let rest = line.get(x..).unwrap_or_default();
                    match rest.first_chunk() {
                        Some(whole) => *vector = f32x8::load_array_ref(simd, whole),
                        None => vector.as_mut_slice()[..rest.len()].copy_from_slice(rest),
                    }
                }
                transposed(simd, block).into_iter().zip(vectors).for_each(|(own, vector)| own.store_array(vector));
            }
        });
    }

    /// Transforms the rows of plain planes of this size, which lie in the grid's corner among zeros. Each row of
    /// `spectrum` holds their half spectra in turn.
    pub fn forward_rows(&self, planes: &[f32], size: Size, spectrum: &mut [Pair]) {
        let rows = spectrum.par_chunks_exact_mut(planes.len() / size.area() * self.across.bins());
        rows.enumerate().with_min_len(8).for_each_init(
            || self.line(),
            |line, (row, spectra)| {
                for (plane, spectrum) in
                    planes.chunks_exact(size.area()).zip(spectra.chunks_exact_mut(self.across.bins()))
                {
                    let own = |lane: usize| {
                        plane.chunks_exact(size.width).nth(lane * self.rows + row).unwrap_or_default()
                    };
                    self.gather(std::array::from_fn(own), line);
                    self.across.forward(&mut line[..self.size.width], spectrum);
                    spectrum[self.size.width / 2 + 1..].fill([[0.0; LANES]; 2]);
                }
            },
        );
    }

    /// The way back from there.
    pub fn inverse_rows(&self, spectrum: &[Pair], size: Size, planes: &mut [f32]) {
        let rows = self.lines(planes, &Region::whole(size)).into_par_iter();
        let rows = rows.zip(spectrum.par_chunks_exact(spectrum.len() / self.rows)).with_min_len(8);
        rows.for_each_init(
            || self.line(),
            |line, (lines, spectra)| {
                for (lines, spectrum) in lines.into_iter().zip(spectra.chunks_exact(self.across.bins())) {
                    self.across.inverse(spectrum, &mut line[..self.size.width]);
                    self.spread(line, 1, size.width, lines);
                }
            },
        );
    }

    fn line(&self) -> Vec<Vector> {
        vec![[0.0; LANES]; self.size.width.next_multiple_of(LANES)]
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
        self.forward_rows(plane, self.size, spectrum.pairs_mut());
        let rows: Vec<&mut [Group]> =
            spectrum.pairs_mut().as_chunks_mut().0.chunks_exact_mut(self.groups()).collect();
        out.par_chunks_exact_mut(self.size.height).enumerate().for_each(|(group, blocks)| {
            self.down.gather(&rows, group, blocks, self.rows);
            self.down.block.forward(blocks);
        });
    }
}
