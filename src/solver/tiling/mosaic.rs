//! Putting the tiles' results together.

use super::tiles::Tile;
use crate::model::blur::Blur;
use crate::model::colour::Chroma;
use crate::model::geometry::{Region, Size};
use crate::model::problem::{PrimalDual, Prior, Smoothness};
use crate::model::tone::Tone;

/// A feasible primal-dual pair on the whole frame, plane after plane.
pub struct Mosaic {
    frame: Size,
    pub picture: Vec<f32>,
    /// `Σ K*u` over the smoothness terms, which is all that the certificate needs of their many planes.
    pub dual_image: Vec<f32>,
}

impl Mosaic {
    pub fn new(frame: Size, channels: usize) -> Self {
        Self {
            frame,
            picture: vec![0.0; channels * frame.area()],
            dual_image: vec![0.0; channels * frame.area()],
        }
    }

    /// Adds a tile's share. Blends of feasible points are feasible, as the box and the balls are convex.
    /// A tile that was never solved has no dual variable.
    pub fn add(&mut self, tile: &Tile, pair: &PrimalDual, prior: &Prior, floors: Option<&[f32]>) {
        let (size, frame, across, down) =
            (tile.region().size(), self.frame, tile.x.shares(), tile.y.shares());
        let (floor, ceiling) = (prior.floor as f32, prior.ceiling as f32);
        for (channel, plane) in self.picture.chunks_exact_mut(frame.area()).enumerate() {
            for (y, row) in tile.region().rows(frame.width).enumerate() {
                let start = channel * size.area() + y * size.width;
                for (x, (sum, share)) in plane[row].iter_mut().zip(&across).enumerate() {
                    let floor = floors.map_or(floor, |floors| floors[start + x]);
                    *sum += down[y] * share * pair.picture[start + x].max(floor).min(ceiling);
                }
            }
        }
        let mut fields = &pair.dual[..];
        for term in prior.smoothness().filter(|_| !pair.dual.is_empty()) {
            let field;
            (field, fields) = fields.split_at(term.filters.len() * pair.picture.len());
            self.add_dual(tile, &term, prior.chroma, field);
        }
    }

    fn add_dual(&mut self, tile: &Tile, term: &Smoothness, chroma: Chroma, field: &[f32]) {
        let (size, frame, across) = (tile.region().size(), self.frame, tile.x.shares());
        let (mut rows, line) = (Vec::new(), Size { width: size.width, height: 1 });
        for ((y, row), down) in tile.region().rows(frame.width).enumerate().zip(tile.y.shares()) {
            rows.clear();
            for plane in field.chunks_exact(size.area()) {
                rows.extend(plane[y * size.width..][..size.width].iter().map(|&value| f64::from(value)));
            }
            // Relaxation can carry the variable a little outside its ball.
            term.norm.project(&mut rows, line, term.weight);

            let len = rows.len() / term.filters.len();
            for (filter, rows) in term.filters.iter().zip(rows.chunks_exact_mut(len)) {
                let counted = filter.counted(&Region::whole(size));
                if !counted.y.contains(&y) || counted.x.is_empty() {
                    continue;
                }
                chroma.adjoint(rows);
                for (values, plane) in
                    rows.chunks_exact(size.width).zip(self.dual_image.chunks_exact_mut(frame.area()))
                {
                    for (offset, weight) in filter.taps(frame.width) {
                        let sums = &mut plane[(row.start + counted.x.start).wrapping_add_signed(offset)..];
                        for ((sum, &value), share) in
                            sums.iter_mut().zip(&values[counted.x.clone()]).zip(&across[counted.x.clone()])
                        {
                            *sum += weight * down * share * value as f32;
                        }
                    }
                }
            }
        }
    }

    /// The visible part, on the input's scale.
    pub fn into_samples(self, blur: &Blur, tone: Tone) -> Vec<f32> {
        let mut samples = self.picture;
        blur.visible().crop_in_place(&mut samples, self.frame);
        samples.iter_mut().for_each(|sample| *sample = tone.to_sample(*sample));
        samples
    }
}
