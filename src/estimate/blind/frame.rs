//! A view on a periodic grid, whose margin is not observed, and differences on that grid.

use super::view::View;
use crate::fitted::blind::search::CLEAR_SHARE;
use crate::model::geometry::{Region, Size};
use crate::simd::fft::whole::{Fft, Spectrum};
use crate::simd::lanes::widely;

/// Forward differences along x, and along y.
pub type Gradient = [Vec<f32>; 2];

pub struct Frame {
    pub fft: Fft,
    /// The view in the top left corner, blended from each edge to the opposite one across the margin.
    pub observed: Vec<f32>,
    /// 1 where that is the blurred scene, and 0 elsewhere.
    is_known: Vec<f32>,
    /// 1 where the gradient of `observed` is that of the blurred scene, and 0 elsewhere.
    pub is_sound: Vec<f32>,
    /// The same where an edge of the scene can be made out, which holds in the margin too.
    pub is_clear: Vec<f32>,
    /// The gain of `∇*∇` in each bin.
    pub roughness: Vec<f32>,
}

pub fn roughness(x: f32, y: f32) -> f32 {
    4.0 - 2.0 * (x.cos() + y.cos())
}

/// Which of so many equal wedges a frequency lies in. The axes run through the middles of two.
pub fn sector([x, y]: [f32; 2], count: usize) -> usize {
    (count as f32 * (y.atan2(x) / std::f32::consts::PI + 0.5)).round() as usize % count
}

impl Frame {
    /// For kernels of this reach.
    pub fn new(view: &View, reach: usize) -> Self {
        let seen = view.size();
        let fft = Fft::covering(Size { width: seen.width + 2 * reach, height: seen.height + 2 * reach });
        let Size { width, height } = fft.size();
        let embedded = |plane: &[f32], around: f32| {
            let mut grid = vec![around; width * height];
            let rows = Region::whole(seen).rows(width).zip(plane.chunks_exact(seen.width));
            rows.for_each(|(at, row)| grid[at].copy_from_slice(row));
            grid
        };
        let mut observed = embedded(&view.grey.values, 0.0);
        let mut blend = |first: usize, step: usize, known: usize, len: usize| {
            let (from, to) = (observed[first + (known - 1) * step], observed[first]);
            for at in known..len {
                observed[first + at * step] =
                    from + (to - from) * (at + 1 - known) as f32 / (len + 1 - known) as f32;
            }
        };
        (0..seen.height).for_each(|y| blend(y * width, 1, seen.width, width));
        (0..width).for_each(|x| blend(x, width, seen.height, height));

        let mut known = vec![1.0; seen.area()];
        known
            .iter_mut()
            .zip(view.doubt.iter().flat_map(|doubt| &doubt.values))
            .for_each(|(mark, &doubt)| *mark = f32::from(doubt < 0.25));
        let clear = view.clear_of_doubt((reach as f32 * CLEAR_SHARE) as usize).values;
        let mut is_sound = embedded(&clear, 0.0);
        is_sound[seen.width - 1..].iter_mut().step_by(width).for_each(|mark| *mark = 0.0);
        is_sound[(seen.height - 1) * width..].fill(0.0);
        Self {
            is_known: embedded(&known, 0.0),
            is_clear: embedded(&clear, 1.0),
            roughness: fft.roughness(),
            is_sound,
            observed,
            fft,
        }
    }

    /// The observation, with what is not known of it taken from a blurred scene.
    pub fn completed(&mut self, blurred: Spectrum) -> Spectrum {
        let mut plane = self.fft.inverse(blurred);
        let pixels = plane.iter_mut().zip(self.observed.iter().zip(&self.is_known));
        widely(
            #[inline(always)]
            || pixels.for_each(|(value, (observed, is_known))| *value += is_known * (observed - *value)),
        );
        self.fft.forward(plane)
    }

    /// The gradient, multiplied by a function of its squared length.
    pub fn differentiate(
        &self,
        plane: &[f32],
        [along_x, along_y]: &mut Gradient,
        factor: impl Fn(f32) -> f32 + Copy,
    ) {
        let width = self.fft.size().width;
        let rows = plane.chunks_exact(width).zip(plane.chunks_exact(width).cycle().skip(1));
        for ((row, next), (xs, ys)) in
            rows.zip(along_x.chunks_exact_mut(width).zip(along_y.chunks_exact_mut(width)))
        {
            widely(
                #[inline(always)]
                || differentiate_row(row, next, xs, ys, factor),
            );
        }
    }

    pub fn gradient(&self, plane: &[f32]) -> Gradient {
        let mut gradient = [self.fft.zeros(), self.fft.zeros()];
        self.differentiate(plane, &mut gradient, |_| 1.0);
        gradient
    }

    /// The transform of `∇*` applied to a gradient. It takes over the plane's memory.
    pub fn adjoint(&mut self, [along_x, along_y]: &Gradient, mut plane: Vec<f32>) -> Spectrum {
        let Size { width, height } = self.fft.size();
        let downs = along_y.chunks_exact(width).zip(along_y.chunks_exact(width).cycle().skip(height - 1));
        widely(
            #[inline(always)]
            || {
                for ((row, xs), (ys, above)) in
                    plane.chunks_exact_mut(width).zip(along_x.chunks_exact(width)).zip(downs)
                {
                    row[0] = xs[width - 1] - xs[0] + above[0] - ys[0];
                    let differences = xs.iter().zip(&xs[1..]).zip(above[1..].iter().zip(&ys[1..]));
                    row[1..]
                        .iter_mut()
                        .zip(differences)
                        .for_each(|(value, ((left, x), (above, y)))| *value = left - x + above - y);
                }
            },
        );
        self.fft.forward(plane)
    }
}

#[inline(always)]
fn differentiate_row(row: &[f32], next: &[f32], xs: &mut [f32], ys: &mut [f32], factor: impl Fn(f32) -> f32) {
    let scaled = |here: f32, right: f32, below: f32| {
        let (x, y) = (right - here, below - here);
        let factor = factor(x * x + y * y);
        (factor * x, factor * y)
    };
    let last = row.len() - 1;
    for ((x, y), ((&here, &right), &below)) in
        xs.iter_mut().zip(&mut *ys).zip(row.iter().zip(&row[1..]).zip(next))
    {
        (*x, *y) = scaled(here, right, below);
    }
    (xs[last], ys[last]) = scaled(row[last], row[0], next[last]);
}
