//! Putting the tiles' results together.

use super::tiles::Tile;
use crate::model::blur::Blur;
use crate::model::geometry::Size;
use crate::model::problem::{PrimalDual, Prior};
use crate::model::tone::Tone;

/// A feasible primal-dual pair on the whole frame, plane after plane.
pub struct Mosaic {
    frame: Size,
    pub picture: Vec<f32>,
    /// `L*u`, which is all that the certificate needs of `u` and takes half the memory.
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

    /// Adds a tile's share. Blends of feasible points are feasible, as the box and the ball are convex.
    pub fn add(&mut self, tile: &Tile, pair: &PrimalDual, prior: &Prior) {
        let (size, frame) = (tile.region().size(), self.frame);
        let (across, channels) = (tile.x.shares(), self.picture.len() / frame.area());
        let mut field = Vec::with_capacity(2 * channels * size.width);
        for ((y, row), down) in tile.region().rows(frame.width).enumerate().zip(tile.y.shares()) {
            let local = y * size.width..(y + 1) * size.width;
            field.clear();
            for component in pair.dual.chunks_exact(size.area()) {
                field.extend(component[local.clone()].iter().map(|&value| f64::from(value)));
            }
            // Relaxation can carry either variable a little outside its set.
            prior.tv.project(&mut field, Size { width: size.width, height: 1 }, prior.tv_weight);

            for channel in 0..channels {
                let start = channel * frame.area() + row.start;
                let values = &pair.picture[channel * size.area()..][local.clone()];
                for ((sum, value), share) in self.picture[start..].iter_mut().zip(values).zip(&across) {
                    *sum += down * share * value.clamp(prior.floor as f32, prior.ceiling as f32);
                }
                let last_row = y + 1 == size.height;
                for (axis, step, count) in
                    [(0, 1, size.width - 1), (1, frame.width, if last_row { 0 } else { size.width })]
                {
                    let component = &field[(axis * channels + channel) * size.width..][..count];
                    for (sign, offset) in [(-down, 0), (down, step)].into_iter().filter(|_| count > 0) {
                        for ((sum, &value), share) in
                            self.dual_image[start + offset..].iter_mut().zip(component).zip(&across)
                        {
                            *sum += sign * share * value as f32;
                        }
                    }
                }
            }
        }
    }

    /// The visible part, on the input's scale. It is cropped in place, to need no second picture.
    pub fn into_samples(self, blur: &Blur, tone: Tone) -> Vec<f32> {
        let (mut samples, size) = (self.picture, blur.observed());
        let mut len = 0;
        for channel in 0..samples.len() / self.frame.area() {
            for row in blur.visible().rows(self.frame.width) {
                let start = channel * self.frame.area() + row.start;
                samples.copy_within(start..start + size.width, len);
                len += size.width;
            }
        }
        samples.truncate(len);
        samples.iter_mut().for_each(|sample| *sample = tone.to_sample(*sample));
        samples
    }
}
