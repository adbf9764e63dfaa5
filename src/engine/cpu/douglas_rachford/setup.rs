//! The constants of one problem, and how its planes lie in memory.

use fearless_simd::Level;
use rayon::prelude::*;

use super::terms::{Mask, Stencil};
use crate::engine::douglas_rachford::{Penalties, SMOOTHNESS};
use crate::model::blur::Blur;
use crate::model::fit::NO_THRESHOLD;
use crate::model::geometry::Region;
use crate::model::periodic::Grid;
use crate::model::problem::{Prior, Problem};
use crate::simd::fft::complex::{LANES, Vector};
use crate::simd::fft::plane::PlaneFft;
use crate::simd::field::{Field, Spares};

/// A row of states holds each term's part in turn. Within a part, the order is column, channel, filter.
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
    /// These two are empty if the problem has none.
    pub weights: Field,
    pub floors: Field,
    /// Whether every weight is 0 or ±1, which spares a root and a division.
    pub has_whole_weights: bool,
    pub threshold: f32,
    /// On the grid.
    pub watched: Region,
    pub white: f32,
}

impl Setup {
    pub fn new(level: Level, problem: &Problem, penalties: Penalties, spares: &mut Spares) -> Self {
        let (grid, channels) = (Grid::new(&problem.blur), problem.channels());
        let fft = PlaneFft::new(level, grid.size);
        let mut packed =
            |planes: Option<Vec<f32>>| planes.map(|planes| packed(&fft, &planes, spares)).unwrap_or_default();
        Self {
            observed: packed(Some(grid.wrap(problem))),
            weights: packed(grid.weights(problem)),
            floors: packed(grid.floors(problem)),
            has_whole_weights: problem.weighting.as_ref().is_some_and(|weighting| {
                weighting.weights.iter().fold(true, |all, &weight| all & (weight * weight == weight.abs()))
            }),
            threshold: problem.weighting.as_ref().map_or(NO_THRESHOLD, |weighting| weighting.threshold),
            watched: problem.watched.placed_in(&grid.frame),
            white: problem.white,
            stencil: stencil(&problem.blur),
            prior: problem.prior,
            earlier_data_penalty: penalties.data,
            level,
            grid,
            fft,
            channels,
            penalties,
        }
    }

    /// One of the constant fields, from a row on.
    #[inline(always)]
    pub fn row_of<'a, const C: usize>(&self, field: &'a Field, row: usize) -> &'a [[Vector; C]] {
        field.vectors().get(row * self.row_len()..).unwrap_or_default().as_chunks().0
    }

    /// The vectors in a row of states.
    pub fn states_len(&self) -> usize {
        (SMOOTHNESS + self.prior.filter_count()) * self.row_len()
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
    pub fn field(&self, row_len: usize, spares: &mut Spares) -> Field {
        spares.zeros(LANES * row_len * self.fft.rows)
    }

    pub fn mask(&self, region: &Region, row: usize) -> Mask {
        Mask { columns: region.x.clone(), lanes: self.fft.lanes_within(row, &region.y) }
    }
}

fn packed(fft: &PlaneFft, planes: &[f32], spares: &mut Spares) -> Field {
    let (mut field, channels) = (spares.zeros(planes.len()), planes.len() / fft.size.area());
    field.vectors_mut().par_chunks_exact_mut(channels * fft.size.width).with_min_len(8).enumerate().for_each(
        |(row, vectors)| {
            for (channel, plane) in planes.chunks_exact(fft.size.area()).enumerate() {
                fft.pack(plane, row, vectors[channel..].iter_mut().step_by(channels));
            }
        },
    );
    field
}

fn stencil(blur: &Blur) -> Option<Stencil> {
    let mut stencil = [[0.0; 3]; 3];
    for tap in blur.psf.nonzero_taps() {
        let [x, y] = [(tap.x + 1).checked_sub(blur.x.reach[0])?, (tap.y + 1).checked_sub(blur.y.reach[0])?];
        *stencil.get_mut(y)?.get_mut(x)? = tap.weight as f32;
    }
    Some(stencil)
}
