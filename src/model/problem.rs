//! One instance of the minimisation, as an engine takes it.

use super::blur::Blur;
use super::geometry::{Region, reflect};
use super::haar::Huber;
use super::tv::Tv;

/// Everything in the objective but the data term.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Prior {
    pub tv: Tv,
    /// `μ₁`. Zero drops the term, and the dual variable with it.
    pub tv_weight: f64,
    pub huber: Huber,
    /// The box. Either end may be infinite. The forward-backward engines need it to hold zero.
    pub floor: f64,
    pub ceiling: f64,
}

/// An observation with its blur and prior.
#[derive(Clone, Debug)]
pub struct Problem {
    pub blur: Blur,
    /// `b`, plane after plane.
    pub observed: Vec<f32>,
    pub prior: Prior,
    /// The part of the frame over which the primal residuals are summed.
    pub watched: Region,
}

impl Problem {
    pub fn new(blur: Blur, observed: Vec<f32>, prior: Prior) -> Self {
        Self { watched: blur.visible(), blur, observed, prior }
    }

    pub fn channels(&self) -> usize {
        self.observed.len() / self.blur.observed().area()
    }

    pub fn observed_planes(&self) -> impl Iterator<Item = &[f32]> {
        self.observed.chunks_exact(self.blur.observed().area())
    }

    /// Lowers the observation and the box by the mean, which it returns. Without a wavelet term the
    /// minimiser falls by as much.
    pub fn subtract_mean(&mut self) -> f32 {
        let mean = (self.observed.iter().map(|&value| f64::from(value)).sum::<f64>()
            / self.observed.len() as f64) as f32;
        self.observed.iter_mut().for_each(|value| *value -= mean);
        self.prior.floor -= f64::from(mean);
        self.prior.ceiling -= f64::from(mean);
        mean
    }

    /// The first iterate: the observation, mirrored into any margin.
    pub fn start(&self) -> Vec<f32> {
        let (frame, size, visible) = (self.blur.frame(), self.blur.observed(), self.blur.visible());
        let columns: Vec<usize> =
            (0..frame.width).map(|x| reflect(x as isize - visible.x.start as isize, size.width)).collect();
        let mut start = Vec::with_capacity(self.channels() * frame.area());
        for plane in self.observed_planes() {
            for y in 0..frame.height {
                let row = &plane[reflect(y as isize - visible.y.start as isize, size.height) * size.width..];
                start.extend(columns.iter().map(|&x| row[x]));
            }
        }
        start
    }

    /// `T*b`, plane after plane.
    pub fn back_projection(&self) -> Vec<f32> {
        let mut planes = Vec::with_capacity(self.channels() * self.blur.frame().area());
        for plane in self.observed_planes() {
            planes.extend(self.blur.adjoint(&widen(plane)).into_iter().map(|value| value as f32));
        }
        planes
    }
}

/// An iterate on the frame, plane after plane.
#[derive(Clone, Debug)]
pub struct PrimalDual {
    pub picture: Vec<f32>,
    /// A field as in [`super::tv`].
    pub dual: Vec<f32>,
}

pub fn widen(values: &[f32]) -> Vec<f64> {
    values.iter().map(|&value| f64::from(value)).collect()
}

pub fn narrow(values: &[f64]) -> Vec<f32> {
    values.iter().map(|&value| value as f32).collect()
}
