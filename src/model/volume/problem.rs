//! One instance of the minimisation, as an engine takes it.

use rayon::prelude::*;

use super::block::{Block, Extent};
use super::terms::{UNSEEN, Weights};
use crate::model::geometry::{Region, Size};
use crate::model::periodic::{blended, continued, shares_of_gap};

/// One plane of a problem.
pub struct Sheet {
    /// [Negative](UNSEEN) where they are missing or clipped.
    pub counts: Vec<f32>,
    /// A first guess at `Tx`.
    pub start: Vec<f32>,
}

/// The planes are made as an engine asks for them, so that no second copy of a large stack is held.
#[derive(Clone, Copy)]
pub struct Problem<'a> {
    /// It lies in the grid's corner. The rest of the grid has no data.
    pub seen: Extent,
    pub grid: Extent,
    pub sheet: &'a (dyn Fn(usize) -> Sheet + Sync),
    /// One plane, which serves for all.
    pub background: &'a [f32],
    /// With a sum of 1.
    pub psf: &'a Block,
    pub weights: Weights,
}

/// What an engine gives back.
pub struct Solution {
    /// `x` where it was seen, plane after plane. It may be a little under zero.
    pub picture: Vec<f32>,
    /// The sum of the two terms, each at its own prox.
    pub objective: f64,
}

impl Problem<'_> {
    /// Hands each of the grid's planes to `take` with the target of that depth, side by side. Beyond the stack there are
    /// no counts.
    pub fn for_each_sheet<T: Send>(&self, targets: Vec<T>, take: impl Fn(T, Sheet) + Sync) {
        let on_grid = |z: usize| {
            let Sheet { counts, start } = (self.sheet)(z);
            Sheet {
                counts: self.embedded(&counts, UNSEEN),
                start: continued(&start, self.seen.size, self.grid.size),
            }
        };
        let shares = Vec::from_iter(shares_of_gap(self.seen.depth, self.grid.depth));
        let ends = (!shares.is_empty()).then(|| [self.seen.depth - 1, 0].map(|z| on_grid(z).start));
        targets.into_par_iter().enumerate().for_each(|(z, target)| {
            let sheet = match (z.checked_sub(self.seen.depth), &ends) {
                (Some(beyond), Some([last, first])) => {
                    Sheet { counts: Vec::new(), start: blended(last, first, shares[beyond]).collect() }
                }
                _ => on_grid(z),
            };
            take(target, sheet);
        });
    }

    /// The counts of the seen planes and the start of all, on the grid.
    pub fn gathered(&self) -> Sheet {
        let area = self.grid.size.area();
        let [mut counts, mut start] = [(); 2].map(|()| vec![0.0; self.grid.count()]);
        let targets = counts.chunks_exact_mut(area).zip(start.chunks_exact_mut(area)).collect();
        self.for_each_sheet(targets, |(counts, start), sheet| {
            counts[..sheet.counts.len()].copy_from_slice(&sheet.counts);
            start.copy_from_slice(&sheet.start);
        });
        counts.truncate(self.seen.depth * area);
        Sheet { counts, start }
    }

    pub fn background_on_grid(&self) -> Vec<f32> {
        self.embedded(self.background, 0.0)
    }

    fn embedded(&self, plane: &[f32], fill: f32) -> Vec<f32> {
        let (Size { width, .. }, mut values) = (self.seen.size, vec![fill; self.grid.size.area()]);
        let rows = Region::whole(self.seen.size).rows(self.grid.size.width);
        rows.zip(plane.chunks_exact(width)).for_each(|(at, row)| values[at].copy_from_slice(row));
        values
    }
}

/// The seen part of some values on a grid.
pub fn cropped(mut values: Vec<f32>, grid: Extent, seen: Extent) -> Vec<f32> {
    values.truncate(seen.depth * grid.size.area());
    Region::whole(seen.size).crop_in_place(&mut values, grid.size);
    values
}
