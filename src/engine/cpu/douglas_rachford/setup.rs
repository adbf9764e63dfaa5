//! The constants of one problem, and how its planes lie in memory.

use fearless_simd::Level;

use super::terms::{Mask, Stencil};
use crate::engine::cpu::fft::complex::LANES;
use crate::engine::cpu::fft::plane::PlaneFft;
use crate::engine::cpu::field::Field;
use crate::engine::douglas_rachford::Penalties;
use crate::model::blur::Blur;
use crate::model::geometry::Region;
use crate::model::periodic::Grid;
use crate::model::problem::{Prior, Problem};

/// A row of states holds each term's part in turn. These are where the parts start, in filters.
pub const DATA: usize = 0;
pub const BOUNDS: usize = 1;
pub const VARIATION: usize = 2;
pub const FILTERS: usize = 4;

/// Within a term's part of a row, the order is column, channel, filter.
pub struct Setup {
    pub level: Level,
    pub grid: Grid,
    pub fft: PlaneFft,
    pub channels: usize,
    pub prior: Prior,
    /// The data term's is that of the pulls being formed, and its states are in the units of the earlier one.
    pub penalties: Penalties,
    pub earlier_data_penalty: f64,
    /// The blur, if it is small enough to apply directly. That halves the number of transforms.
    pub stencil: Option<Stencil>,
    /// `b`, blended across the margin.
    pub observed: Field,
    /// On the grid.
    pub watched: Region,
}

impl Setup {
    pub fn new(level: Level, problem: &Problem, penalties: Penalties) -> Self {
        let (grid, channels) = (Grid::new(&problem.blur), problem.channels());
        let (fft, mut observed) =
            (PlaneFft::new(level, grid.size), Field::zeros(channels * grid.size.area()));
        for (channel, plane) in grid.wrap(problem).chunks_exact(grid.size.area()).enumerate() {
            for (row, vectors) in
                observed.vectors_mut().chunks_exact_mut(channels * grid.size.width).enumerate()
            {
                fft.pack(plane, row, vectors[channel..].iter_mut().step_by(channels));
            }
        }
        let (stencil, watched) = (stencil(&problem.blur), problem.watched.placed_in(&grid.frame));
        Self {
            level,
            grid,
            fft,
            channels,
            prior: problem.prior,
            penalties,
            earlier_data_penalty: penalties.data,
            stencil,
            observed,
            watched,
        }
    }

    pub fn width(&self) -> usize {
        self.grid.size.width
    }

    /// The vectors in a row of one filter's outputs.
    pub fn row_len(&self) -> usize {
        self.channels * self.width()
    }

    /// The vectors in a row of the picture. Each channel's line has its wrapped neighbour at both ends.
    pub fn picture_len(&self) -> usize {
        self.channels * (self.width() + 2)
    }

    /// The pairs in a row of the spectrum: `x` for each channel, and then `Tx` unless that needs no transform.
    pub fn spectrum_len(&self) -> usize {
        self.channels * self.fft.across.bins() * if self.stencil.is_some() { 1 } else { 2 }
    }

    /// Zeros, with this many vectors in each row.
    pub fn field(&self, row_len: usize) -> Field {
        Field::zeros(LANES * row_len * self.fft.rows)
    }

    pub fn mask(&self, region: &Region, row: usize) -> Mask {
        Mask { columns: region.x.clone(), lanes: self.fft.lanes_within(row, &region.y) }
    }
}

fn stencil(blur: &Blur) -> Option<Stencil> {
    let mut stencil = [[0.0; 3]; 3];
    for tap in blur.psf.nonzero_taps() {
        let [x, y] = [(tap.x + 1).checked_sub(blur.x.reach[0])?, (tap.y + 1).checked_sub(blur.y.reach[0])?];
        *stencil.get_mut(y)?.get_mut(x)? = tap.weight as f32;
    }
    Some(stencil)
}
