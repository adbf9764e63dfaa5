//! A view in the corner of a periodic grid, whose margin is not observed.

use super::plane::{Plane, combined, median, sum};
use super::view::View;
use crate::fitted::blind::trained as fitted;
use crate::model::geometry::{Region, Size};
use crate::simd::fft::whole::{Fft, Spectrum};

/// Periodic forward differences along x, and along y.
pub type Gradient = [Vec<f32>; 2];

/// Marks are 1 where they apply, and 0 elsewhere.
pub struct Frame {
    pub fft: Fft,
    /// The view, [`wrapped`].
    pub observed: Vec<f32>,
    pub is_known: Vec<f32>,
    pub is_clipped: Vec<f32>,
    /// Where the gradient is known, and in how many pixels.
    pub is_sound: Vec<f32>,
    pub count: f32,
    /// That gradient.
    pub slopes: Gradient,
    /// The gain of `∇*∇` in each bin.
    pub roughness: Vec<f32>,
    pub noise: f32,
    /// The weight on the squared gradient that suits a linear restoration.
    pub damping: f32,
}

pub fn squares([along_x, along_y]: &Gradient) -> Vec<f32> {
    combined([along_x, along_y], |[x, y]| x * x + y * y)
}

impl Frame {
    /// For kernels in a square of this side.
    pub fn new(view: &View, side: usize) -> Self {
        let (seen, with_margin) = (view.size(), |len: usize| (len + 3 * side / 4).max(side));
        let fft = Fft::covering(Size { width: with_margin(seen.width), height: with_margin(seen.height) });
        let Size { width, height } = fft.size();
        let embedded = |plane: Option<&Plane>, value: fn(f32) -> f32| {
            let mut grid = vec![0.0; width * height];
            for (y, at) in Region::whole(seen).rows(width).enumerate() {
                grid[at]
                    .iter_mut()
                    .enumerate()
                    .for_each(|(x, own)| *own = value(plane.map_or(0.0, |plane| plane.at(x, y))));
            }
            grid
        };
        let observed = wrapped(&view.grey, fft.size());
        let is_known = embedded(view.holes.as_ref(), |share| f32::from(share < 0.5));
        let [across, down] = gradient(&is_known, width);
        let is_sound = combined([&is_known, &across, &down], |[here, x, y]| here * (here + x) * (here + y));
        let slopes =
            gradient(&observed, width).map(|part| combined([&part, &is_sound], |[slope, mark]| slope * mark));
        let twists = (0..seen.height / 2).flat_map(|y| (0..seen.width / 2).map(move |x| 2 * (y * width + x)));
        let twists = twists
            .filter(|&at| is_sound[at] > 0.0)
            .map(|at| (observed[at + width + 1] - observed[at + width] - slopes[0][at]).abs());
        // Four samples make up a twist, and the median size of a normal number is 0.6745 of its deviation.
        let (noise, count) = (median(twists.collect()) / 1.349, sum(&is_sound).max(1.0));
        let [least, on_noise] = fitted::DAMPING;
        Self {
            damping: least + on_noise * noise * noise / (sum(&squares(&slopes)) / count + 1e-12),
            is_clipped: embedded(view.clipped.as_ref(), |share| share),
            roughness: fft.roughness(),
            fft,
            observed,
            is_known,
            is_sound,
            count,
            slopes,
            noise,
        }
    }

    pub fn forward(&mut self, plane: &[f32]) -> Spectrum {
        let mut copy = self.fft.zeros();
        copy.copy_from_slice(plane);
        self.fft.forward(copy)
    }

    pub fn gradient(&self, plane: &[f32]) -> Gradient {
        gradient(plane, self.fft.size().width)
    }

    /// The transform of `∇*` applied to a gradient.
    pub fn adjoint(&mut self, [along_x, along_y]: &Gradient) -> Spectrum {
        let (width, mut left, mut above) = (self.fft.size().width, along_x.clone(), along_y.clone());
        left.chunks_exact_mut(width).for_each(|row| row.rotate_right(1));
        above.rotate_right(width);
        self.forward(&combined([&left, along_x, &above, along_y], |[left, x, above, y]| left - x + above - y))
    }

    /// The mean of a plane where the gradient is known.
    pub fn mean(&self, plane: &[f32]) -> f32 {
        sum(&combined([plane, &self.is_sound], |[value, mark]| value * mark)) / self.count
    }

    pub fn smoothed(&mut self, plane: &[f32], sigma: f32) -> Vec<f32> {
        let gains = combined([&self.roughness], |[roughness]| bell(sigma * sigma * roughness));
        let spectrum = self.forward(plane).filtered(gains);
        self.fft.inverse(spectrum)
    }

    /// The scene whose blurred picture fits the data best, with this weight on its squared gradient.
    pub fn solve(&mut self, data: Spectrum, gain: &[f32], weight: f32) -> Vec<f32> {
        self.fft.inverse(data.filtered(combined([gain, &self.roughness], |[gain, roughness]| {
            (gain + weight * roughness).recip()
        })))
    }

    /// The observation's transform, with its margin and highlights taken from a blurred scene.
    pub fn completed(&mut self, blurred: &[f32]) -> Spectrum {
        self.forward(&combined(
            [blurred, &self.observed, &self.is_known, &self.is_clipped],
            |[blurred, seen, known, clipped]| {
                seen + (1.0 - known) * (blurred - seen) + clipped * (blurred - seen).max(0.0)
            },
        ))
    }

    /// `T*` applied to the observation, as a linear restoration completes it.
    pub fn data(&mut self, transfer: &Spectrum) -> Spectrum {
        let (gain, observed) = (transfer.power(), self.observed.clone());
        (0..2).fold(self.forward(&observed).times_conjugate(transfer), |data, _| {
            let blurred = self.solve(data.times(transfer), &gain, self.damping);
            self.completed(&blurred).times_conjugate(transfer)
        })
    }
}

/// A plane in the corner of a periodic grid, blended from each edge to the opposite one across the margin.
pub fn wrapped(plane: &Plane, Size { width, height }: Size) -> Vec<f32> {
    let (seen, mut grid) = (plane.size, vec![0.0; width * height]);
    let share = |at: usize, known: usize, len: usize| (at + 1 - known) as f32 / (len + 1 - known) as f32;
    for (line, row) in grid.chunks_exact_mut(width).zip(plane.rows()) {
        let (from, to) = (row[seen.width - 1], row[0]);
        line[..seen.width].copy_from_slice(row);
        (seen.width..width).for_each(|x| line[x] = from + (to - from) * share(x, seen.width, width));
    }
    let (rows, margin) = grid.split_at_mut(seen.height * width);
    for (line, y) in margin.chunks_exact_mut(width).zip(seen.height..) {
        let (ends, share) = (rows[rows.len() - width..].iter().zip(&*rows), share(y, seen.height, height));
        line.iter_mut().zip(ends).for_each(|(own, (from, to))| *own = from + (to - from) * share);
    }
    grid
}

/// `exp(−square / 2)`. Far out it is zero, and not a number so small as to slow the arithmetic.
pub fn bell(square: f32) -> f32 {
    if square < 40.0 { (-0.5 * square).exp() } else { 0.0 }
}

fn gradient(plane: &[f32], width: usize) -> Gradient {
    let (mut right, below) = (plane.to_vec(), [&plane[width..], &plane[..width]].concat());
    right.chunks_exact_mut(width).for_each(|row| row.rotate_left(1));
    [right, below].map(|next| combined([&next, plane], |[next, here]| next - here))
}
