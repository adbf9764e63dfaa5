//! A view in the corner of a periodic grid, whose margin is not observed.

use std::ops::{Deref, Range};
use std::sync::Arc;

use super::plane::Plane;
use super::view::View;
use crate::fitted::blind::trained as fitted;
use crate::model::geometry::{Region, Size};
use crate::model::periodic::continued;
use crate::model::statistics::{MEDIAN_DEVIATION, median};
use crate::simd::fft::whole::{Fft, Spectrum};
use crate::simd::lanes::{combined, sum, widely};

/// Periodic forward differences along x, and along y.
pub type Gradient = [Vec<f32>; 2];

/// A clone shares the planes, and can work on another thread.
#[derive(Clone)]
pub struct Frame {
    pub fft: Fft,
    planes: Arc<Planes>,
}

impl Deref for Frame {
    type Target = Planes;

    fn deref(&self) -> &Planes {
        &self.planes
    }
}

/// Marks are 1 where they apply, and 0 elsewhere.
pub struct Planes {
    /// The view, [`continued`] across the margin.
    pub observed: Vec<f32>,
    spectrum: Spectrum,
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
        let mut fft =
            Fft::covering(Size { width: with_margin(seen.width), height: with_margin(seen.height) });
        let Size { width, height } = fft.size();
        let embedded = |plane: Option<&Plane>, value: fn(f32) -> f32| {
            let mut grid = vec![0.0; width * height];
            for (y, at) in Region::whole(seen).rows(width).enumerate() {
                match plane {
                    Some(plane) => grid[at]
                        .iter_mut()
                        .zip(&plane.values[y * seen.width..])
                        .for_each(|(own, share)| *own = value(*share)),
                    None => grid[at].fill(value(0.0)),
                }
            }
            grid
        };
        let observed = continued(&view.grey.values, seen, fft.size());
        let is_known = embedded(view.holes.as_ref(), |share| f32::from(share < 0.5));
        let [across, down] = gradient(&is_known, width);
        let is_sound = combined([&is_known, &across, &down], |[here, x, y]| here * (here + x) * (here + y));
        let slopes =
            gradient(&observed, width).map(|part| combined([&part, &is_sound], |[slope, mark]| slope * mark));
        let twists = (0..seen.height / 2).flat_map(|y| (0..seen.width / 2).map(move |x| 2 * (y * width + x)));
        let twists = twists
            .filter(|&at| is_sound[at] > 0.0)
            .map(|at| (observed[at + width + 1] - observed[at + width] - slopes[0][at]).abs());
        // Four samples make up a twist.
        let (noise, count) = (median(twists.collect()) / (2.0 * MEDIAN_DEVIATION), sum(&is_sound).max(1.0));
        let [least, on_noise] = fitted::DAMPING;
        let planes = Planes {
            damping: least + on_noise * noise * noise / (sum(&squares(&slopes)) / count + 1e-12),
            is_clipped: embedded(view.clipped.as_ref(), |share| share),
            roughness: fft.roughness(),
            spectrum: fft.forward(&observed),
            observed,
            is_known,
            is_sound,
            count,
            slopes,
            noise,
        };
        Self { fft, planes: Arc::new(planes) }
    }

    pub fn gradient(&self, plane: &[f32]) -> Gradient {
        gradient(plane, self.fft.size().width)
    }

    /// The gradient's squared length.
    pub fn steepness(&self, plane: &[f32]) -> Vec<f32> {
        let mut squares = vec![0.0; plane.len()];
        for_each_row(plane, self.fft.size().width, |at, [here, right, below]| {
            for (square, (here, (right, below))) in
                squares[at].iter_mut().zip(here.iter().zip(right.iter().zip(below)))
            {
                *square = (right - here).powi(2) + (below - here).powi(2);
            }
        });
        squares
    }

    /// The transform of `∇*` applied to a share of the gradient, which follows from its square and the usual slope there.
    pub fn pull(&mut self, scene: &[f32], usual: &[f32], share: impl Fn(f32, f32) -> f32) -> Spectrum {
        let width = self.fft.size().width;
        let [mut pull, mut across, mut down, mut above] =
            [scene.len(), width + 1, width, width].map(|len| vec![0.0; len]);
        for_each_row(
            scene,
            width,
            #[inline(always)]
            |at, [here, right, below]| {
                let (usual, kept) = (&usual[at.clone()], across[1..].iter_mut().zip(&mut down));
                for ((across, down), ((here, usual), (right, below))) in
                    kept.zip(here.iter().zip(usual).zip(right.iter().zip(below)))
                {
                    let (x, y) = (right - here, below - here);
                    let share = share(x * x + y * y, *usual);
                    (*across, *down) = (share * x, share * y);
                }
                across[0] = across[width];
                let terms = across.iter().zip(&across[1..]).zip(above.iter().zip(&down));
                for (pull, ((left, across), (above, down))) in pull[at].iter_mut().zip(terms) {
                    *pull = left - across + above - down;
                }
                std::mem::swap(&mut above, &mut down);
            },
        );
        pull.iter_mut().zip(above).for_each(|(first, last)| *first += last);
        self.fft.forward(&pull)
    }

    /// The mean of a plane where the gradient is known.
    pub fn mean(&self, plane: &[f32]) -> f32 {
        sum(&combined([plane, &self.is_sound], |[value, mark]| value * mark)) / self.count
    }

    pub fn smoothed(&mut self, plane: &[f32], sigma: f32) -> Vec<f32> {
        let gains = combined([&self.roughness], |[roughness]| bell(sigma * sigma * roughness));
        let spectrum = self.fft.forward(plane).filtered(gains);
        self.fft.inverse(spectrum)
    }

    /// The scene whose blurred picture fits the data best, with this weight on its squared gradient.
    pub fn solve(&mut self, data: Spectrum, gain: &[f32], weight: f32) -> Vec<f32> {
        let gains = gain
            .iter()
            .zip(&self.planes.roughness)
            .map(|(gain, roughness)| (gain + weight * roughness).recip());
        self.fft.inverse(data.filtered(gains))
    }

    /// The observation's transform, with its margin and highlights taken from a blurred scene.
    pub fn completed(&mut self, blurred: &[f32]) -> Spectrum {
        self.fft.forward(&combined(
            [blurred, &self.observed, &self.is_known, &self.is_clipped],
            |[blurred, seen, known, clipped]| {
                seen + (1.0 - known) * (blurred - seen) + clipped * (blurred - seen).max(0.0)
            },
        ))
    }

    /// `T*` applied to the observation, as a linear restoration completes it.
    pub fn data(&mut self, transfer: &Spectrum, gain: &[f32]) -> Spectrum {
        (0..2).fold(self.spectrum.clone().times_conjugate(transfer), |data, _| {
            let blurred = self.solve(data.times(transfer), gain, self.damping);
            self.completed(&blurred).times_conjugate(transfer)
        })
    }
}

/// `exp(−square / 2)`. Far out it is zero, and not a number so small as to slow the arithmetic.
pub fn bell(square: f32) -> f32 {
    if square < 40.0 { (-0.5 * square).exp() } else { 0.0 }
}

fn gradient(plane: &[f32], width: usize) -> Gradient {
    let mut gradient = [(); 2].map(|()| Vec::with_capacity(plane.len()));
    for_each_row(plane, width, |_, [here, others @ ..]| {
        for (slopes, next) in gradient.iter_mut().zip(others) {
            slopes.extend(next.iter().zip(here).map(|(next, here)| next - here));
        }
    });
    gradient
}

/// Hands over each row's place, and its values with those to their right and those below them.
#[inline(always)]
fn for_each_row(plane: &[f32], width: usize, mut visit: impl FnMut(Range<usize>, [&[f32]; 3])) {
    let mut right = vec![0.0; width];
    widely(
        #[inline(always)]
        || {
            for start in (0..plane.len()).step_by(width) {
                let here = &plane[start..][..width];
                right[..width - 1].copy_from_slice(&here[1..]);
                right[width - 1] = here[0];
                visit(start..start + width, [here, &right, &plane[(start + width) % plane.len()..][..width]]);
            }
        },
    );
}
