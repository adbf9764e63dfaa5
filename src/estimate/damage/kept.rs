//! The parts of a picture that come back as they are, and how they fade into the rest.

use rayon::prelude::*;

use crate::estimate::grey::plane::Plane;
use crate::model::statistics::mean;

/// Each pixel's share of the input in the result. Where that is 1, the data is left out too.
#[derive(Clone, Debug)]
pub struct Kept {
    /// For each cell. It passes 1 within a part, so that lines between the cells reach 1 at its outline.
    shares: Plane,
    cell: usize,
}

impl Kept {
    /// From a mark on each cell of this side that is to be kept.
    pub fn new(marks: &Plane, cell: usize) -> Self {
        let mut shares = marks.extreme_within(1, f32::max).smoothed(0.7);
        shares
            .values
            .iter_mut()
            .zip(&marks.values)
            .for_each(|(share, mark)| *share = (1.7 * *share - 0.1).max(1.2 * mark));
        Self { shares, cell }
    }

    pub fn at(&self, x: usize, y: usize) -> f32 {
        self.shares.between(x, y, self.cell).min(1.0)
    }

    /// Of the picture.
    pub fn share(&self) -> f32 {
        mean(self.shares.values.iter().map(|share| share.min(1.0)))
    }

    /// Calls `visit` with each pixel of a plane that has a share, its index and that share.
    pub fn for_each<T: Send>(
        &self,
        plane: &mut [T],
        width: usize,
        visit: impl Fn(&mut T, usize, f32) + Sync,
    ) {
        let near = self.shares.extreme_within(1, f32::max);
        plane.par_chunks_mut(width).enumerate().for_each(|(y, row)| {
            let is_near = |x: usize| {
                near.at((x / self.cell).min(near.size.width - 1), (y / self.cell).min(near.size.height - 1))
                    > 0.0
            };
            for (x, value) in row.iter_mut().enumerate().filter(|(x, _)| is_near(*x)) {
                visit(value, y * width + x, self.at(x, y));
            }
        });
    }
}
