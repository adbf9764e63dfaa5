//! The three-dimensional real transform: that of [planes](super::plane), with one in depth while their columns are at hand.
//!
//! A spectrum is a list of *lines*. Each holds one frequency down and eight across, at every frequency in depth.

use std::sync::{Mutex, PoisonError};

use fearless_simd::Level;

use super::complex::{LANES, Pair, Vector};
use super::line::LineFft;
use super::plane::PlaneFft;
use crate::model::fourier::roughness;
use crate::model::volume::block::Extent;
use crate::simd::field::Field;

/// The pairs of one volume that are transformed in depth together. They stay in the first-level cache.
const BATCH: usize = 192;

pub struct VolumeFft {
    pub plane: PlaneFft,
    deep: LineFft,
    pub grid: Extent,
}

/// A value for each frequency along each axis, in a spectrum's order.
pub struct ByAxis {
    /// For each group of eight.
    pub across: Vec<Vector>,
    pub down: Vec<f32>,
    pub deep: Vec<f32>,
}

impl VolumeFft {
    pub fn new(level: Level, grid: Extent) -> Self {
        Self { plane: PlaneFft::new(level, grid.size), deep: LineFft::new(level, grid.depth), grid }
    }

    /// The floats in one volume's spectrum.
    pub fn spectrum_len(&self) -> usize {
        2 * self.plane.across.bins() * self.grid.size.height * self.grid.depth
    }

    /// What there and back multiplies by.
    pub fn gain(&self) -> f32 {
        2.0 * self.grid.count() as f32
    }

    /// The frequency at each position down, and at each in depth.
    pub fn frequencies(&self) -> [Vec<usize>; 2] {
        [self.plane.down.frequencies(), self.deep.frequencies()]
    }

    /// From the gain of the second difference.
    pub fn by_axis(&self, value: impl Fn(f32) -> f32) -> ByAxis {
        let ([width, height, depth], [down, deep]) = (self.grid.sides(), self.frequencies());
        let at = |frequency: usize, len: usize| value(roughness(frequency, len) as f32);
        let group = |group: usize| std::array::from_fn(|lane| at(group * LANES + lane, width));
        ByAxis {
            across: (0..self.plane.groups()).map(group).collect(),
            down: down.into_iter().map(|frequency| at(frequency, height)).collect(),
            deep: deep.into_iter().map(|frequency| at(frequency, depth)).collect(),
        }
    }

    /// Room for the tasks of [`filter`](Self::filter). Each holds eight columns of every plane, so there is one a thread.
    pub fn buffers(&self) -> Vec<Field> {
        let count = rayon::current_num_threads().min(crate::tasks::task_count(self.grid.count()));
        (0..count.min(self.plane.groups())).map(|_| Field::default()).collect()
    }

    /// Takes `N` volumes whose rows are transformed to the frequency domain, lets `edit` change them, and brings them back.
    ///
    /// Each row of `spectrum` holds each plane of each volume, with the volumes changing fastest. `edit` gets the index
    /// of a line, and some lines from there of each volume, which are all of one group across.
    pub fn filter<const N: usize>(
        &self,
        spectrum: &mut [Pair],
        buffers: &mut [Field],
        edit: impl Fn(usize, [&mut [Pair]; N]) + Sync,
    ) {
        let (rows, depth) = (self.plane.rows, self.grid.depth);
        let batch = (BATCH / depth).clamp(1, rows);
        self.plane.filter_columns(spectrum, buffers, |block, planes| {
            let mut scratch = Field::zeros(2 * LANES * N * batch * depth);
            for first in (0..rows).step_by(batch) {
                let (count, positions) = (batch.min(rows - first), first..rows.min(first + batch));
                let lines = &mut scratch.pairs_mut()[..N * count * depth];
                let start = |plane: usize| plane % N * count * depth + plane / N;
                for (plane, pairs) in planes.chunks_exact(rows).enumerate() {
                    let targets = lines[start(plane)..].iter_mut().step_by(depth);
                    targets.zip(&pairs[positions.clone()]).for_each(|(target, pair)| *target = *pair);
                }
                self.deep.forward(lines);
                let mut volumes = lines.chunks_exact_mut(count * depth);
                edit(block * rows + first, std::array::from_fn(|_| volumes.next().unwrap_or_default()));
                self.deep.inverse(lines);
                for (plane, pairs) in planes.chunks_exact_mut(rows).enumerate() {
                    let sources = lines[start(plane)..].iter().step_by(depth);
                    pairs[positions.clone()]
                        .iter_mut()
                        .zip(sources)
                        .for_each(|(pair, source)| *pair = *source);
                }
            }
        });
    }

    /// The transform of plain values on the grid.
    pub fn forward(&self, values: Vec<f32>) -> Field {
        let mut rows = Field::zeros(self.spectrum_len());
        self.plane.forward_rows(&values, self.grid.size, rows.pairs_mut());
        drop(values);
        let (mut spectrum, Extent { size, depth }) = (Field::zeros(self.spectrum_len()), self.grid);
        let groups =
            Vec::from_iter(spectrum.pairs_mut().chunks_exact_mut(size.height * depth).map(Mutex::new));
        self.filter(rows.pairs_mut(), &mut self.buffers(), |line, [lines]| {
            let mut group = groups[line / size.height].lock().unwrap_or_else(PoisonError::into_inner);
            let targets = group[line % size.height * depth..].as_flattened_mut().as_flattened_mut();
            let doubled = lines.as_flattened().as_flattened();
            targets.iter_mut().zip(doubled).for_each(|(target, doubled)| *target = 0.5 * doubled);
        });
        spectrum
    }

    /// The way back.
    pub fn inverse(&self, spectrum: &[Pair]) -> Vec<f32> {
        let (mut rows, scale) = (Field::zeros(self.spectrum_len()), 2.0 / self.gain());
        self.filter(rows.pairs_mut(), &mut self.buffers(), |line, [lines]| {
            let sources = spectrum[line * self.grid.depth..].as_flattened().as_flattened();
            let targets = lines.as_flattened_mut().as_flattened_mut();
            targets.iter_mut().zip(sources).for_each(|(target, source)| *target = scale * source);
        });
        let mut values = crate::huge_pages::zeros(self.grid.count());
        self.plane.inverse_rows(rows.pairs(), self.grid.size, &mut values);
        values
    }
}
