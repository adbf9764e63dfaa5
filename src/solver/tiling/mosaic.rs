//! Putting the tiles' results together.

use std::ops::Range;

use rayon::prelude::*;

use super::tiles::Tile;
use crate::huge_pages;
use crate::model::blur::Blur;
use crate::model::geometry::{Region, Size};
use crate::model::problem::{PrimalDual, Prior, Smoothness};
use crate::model::tone::Tone;
use crate::model::tv::Tv;

/// The rows that one task adds.
const BAND: usize = 32;

/// A band's rows of the mosaic, channel after channel, over the tile's columns.
type Rows<'a> = Vec<&'a mut [f32]>;

/// A feasible primal-dual pair on the whole frame, plane after plane.
pub struct Mosaic {
    frame: Size,
    pub picture: Vec<f32>,
    /// `Σ K*u` over the smoothness terms, which is all that the certificate needs of their many planes.
    /// It is empty if no bound is sought.
    pub dual_image: Vec<f32>,
}

impl Mosaic {
    pub fn new(frame: Size, channels: usize, has_dual: bool) -> Self {
        Self {
            frame,
            picture: huge_pages::zeros(channels * frame.area()),
            dual_image: huge_pages::zeros(usize::from(has_dual) * channels * frame.area()),
        }
    }

    /// Adds a tile's share. Blends of feasible points are feasible, as the box and the balls are convex.
    /// A tile that was never solved has no dual variable.
    pub fn add(&mut self, tile: &Tile, pair: &PrimalDual, prior: &Prior, floors: Option<&[f32]>) {
        let (region, frame, channels) = (tile.region(), self.frame, self.picture.len() / self.frame.area());
        let share = Share {
            pair,
            prior,
            floors,
            size: region.size(),
            across: tile.x.shares(),
            down: tile.y.shares(),
        };
        let mut bands: Vec<[Rows; 2]> =
            (0..region.y.len().div_ceil(BAND)).map(|_| [(); 2].map(|()| Rows::new())).collect();
        for (which, planes) in [&mut self.picture, &mut self.dual_image].into_iter().enumerate() {
            let rows = planes.chunks_exact_mut(frame.area()).flat_map(|plane| {
                plane.chunks_exact_mut(frame.width).skip(region.y.start).take(region.y.len()).enumerate()
            });
            rows.for_each(|(y, row)| bands[y / BAND][which].push(&mut row[region.x.clone()]));
        }
        bands.into_par_iter().enumerate().for_each(|(index, [picture, mut dual_image])| {
            let band = index * BAND..index * BAND + picture.len() / channels;
            share.add_picture(&band, picture);
            let mut fields = &pair.dual[..];
            for term in prior.smoothness().filter(|_| !pair.dual.is_empty()) {
                let field;
                (field, fields) = fields.split_at(term.filters.len() * pair.picture.len());
                share.add_dual(&band, &term, field, &mut dual_image);
            }
        });
    }

    /// The visible part, on the input's scale.
    pub fn into_samples(self, blur: &Blur, tone: Tone) -> Vec<f32> {
        let mut samples = self.picture;
        blur.visible().crop_in_place(&mut samples, self.frame);
        samples.par_iter_mut().with_min_len(1 << 16).for_each(|sample| *sample = tone.to_sample(*sample));
        samples
    }
}

/// A tile's result, and how much it counts along each axis.
struct Share<'a> {
    pair: &'a PrimalDual,
    prior: &'a Prior,
    floors: Option<&'a [f32]>,
    size: Size,
    across: Vec<f32>,
    down: Vec<f32>,
}

impl Share<'_> {
    fn add_picture(&self, band: &Range<usize>, rows: Rows) {
        let (floor, ceiling) = (self.prior.floor as f32, self.prior.ceiling as f32);
        for (index, sums) in rows.into_iter().enumerate() {
            let y = band.start + index % band.len();
            let start = index / band.len() * self.size.area() + y * self.size.width;
            let values = self.pair.picture[start..].iter().zip(&self.across).enumerate();
            for (sum, (x, (value, share))) in sums.iter_mut().zip(values) {
                let floor = self.floors.map_or(floor, |floors| floors[start + x]);
                *sum += self.down[y] * share * value.max(floor).min(ceiling);
            }
        }
    }

    /// The filters reach one row, so the rows beside the band add to it too.
    fn add_dual(&self, band: &Range<usize>, term: &Smoothness, field: &[f32], rows: &mut Rows) {
        let (size, mut duals) = (self.size, Vec::new());
        for y in (band.start.saturating_sub(1)..size.height.min(band.end + 1)).filter(|&y| self.down[y] > 0.0)
        {
            duals.clear();
            field
                .chunks_exact(size.area())
                .for_each(|plane| duals.extend_from_slice(&plane[y * size.width..][..size.width]));
            let factors = self.factors(&mut duals, term, y);
            let len = duals.len() / term.filters.len();
            for (filter, lines) in term.filters.iter().zip(duals.chunks_exact_mut(len)) {
                let counted = filter.counted(&Region::whole(size));
                if !counted.y.contains(&y) || counted.x.is_empty() {
                    continue;
                }
                self.prior.chroma.adjoint(lines);
                for (channel, line) in lines.chunks_exact(size.width).enumerate() {
                    for ([dx, dy], weight) in
                        filter.taps().filter(|([_, dy], _)| band.contains(&y.wrapping_add_signed(*dy)))
                    {
                        let row = &mut rows[channel * band.len() + y.wrapping_add_signed(dy) - band.start];
                        let values = line[counted.x.clone()].iter().zip(&factors[counted.x.clone()]);
                        for (sum, (value, factor)) in
                            row[counted.x.start.wrapping_add_signed(dx)..].iter_mut().zip(values)
                        {
                            *sum += weight * factor * value;
                        }
                    }
                }
            }
        }
    }

    /// Each pixel's share of a row. Relaxation can carry the variable a little outside its ball, so a box clamps it,
    /// and a round one lowers its share.
    fn factors(&self, duals: &mut [f32], term: &Smoothness, y: usize) -> Vec<f32> {
        let (radius, mut squares) = (term.weight as f32, vec![0.0; self.size.width]);
        if term.norm == Tv::Anisotropic || radius == 0.0 {
            duals.iter_mut().for_each(|value| *value = value.clamp(-radius, radius));
        } else {
            for line in duals.chunks_exact(self.size.width) {
                squares.iter_mut().zip(line).for_each(|(sum, value)| *sum += (value / radius).powi(2));
            }
        }
        squares
            .iter()
            .zip(&self.across)
            .map(|(square, share): (&f32, _)| self.down[y] * share / square.max(1.0).sqrt())
            .collect()
    }
}
