//! One instance of the minimisation, as an engine takes it.

use serde::{Deserialize, Serialize};

use super::blur::Blur;
use super::colour::Chroma;
use super::filters::{Filter, GRADIENT, HESSIAN};
use super::fit::{self, Weighting};
use super::geometry::{Region, reflect};
use super::haar::Huber;
use super::learned::guidance::Guidance;
use super::tv::Tv;

/// Everything in the objective but the data term.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Prior {
    pub tv: Tv,
    /// `μ₁`. Zero drops the term.
    pub tv_weight: f64,
    pub huber: Huber,
    /// `μ₃`. Zero drops the term. Only Douglas–Rachford has this and the next.
    pub hessian_weight: f64,
    pub chroma: Chroma,
    /// The box. Either end may be infinite. The forward-backward engines need it to hold zero.
    pub floor: f64,
    pub ceiling: f64,
}

/// A penalty on the lengths of some filters' outputs.
pub struct Smoothness {
    pub filters: &'static [Filter],
    pub norm: Tv,
    pub weight: f64,
}

impl Prior {
    /// The variation, and the curvature if it has a weight.
    pub fn smoothness(&self) -> impl Iterator<Item = Smoothness> + use<> {
        let curvature = Smoothness { filters: &HESSIAN, norm: Tv::Isotropic, weight: self.hessian_weight };
        let variation = Smoothness { filters: &GRADIENT, norm: self.tv, weight: self.tv_weight };
        std::iter::once(variation).chain((self.hessian_weight > 0.0).then_some(curvature))
    }

    /// The TV weight that would smooth about as much as both terms do.
    pub fn strength(&self) -> f64 {
        self.tv_weight + self.hessian_weight
    }

    /// The number of their filters.
    pub fn filter_count(&self) -> usize {
        self.smoothness().map(|term| term.filters.len()).sum()
    }
}

/// An observation with its blur and prior.
#[derive(Clone, Debug)]
pub struct Problem {
    pub blur: Blur,
    /// `b`, plane after plane.
    pub observed: Vec<f32>,
    pub weighting: Option<Weighting>,
    pub prior: Prior,
    /// A floor for each sample of the frame, none below the box's. Only Douglas–Rachford has them.
    pub floors: Option<Vec<f32>>,
    /// The part of the frame over which the primal residuals are summed.
    pub watched: Region,
    /// Where the sensor clipped, or infinity. The data barely holds what is brighter and no one sees it, so
    /// the sums count it as this. It is finite only if there are weights.
    pub white: f32,
    /// If the learned steps are to follow. Only Douglas–Rachford has them, and on colour only with a factor on it.
    pub guidance: Option<Guidance>,
}

/// What a problem's memory depends on, besides its blur.
#[derive(Clone, Copy, Debug)]
pub struct Shape {
    pub channels: usize,
    /// Those of the prior's smoothness terms.
    pub filters: usize,
    pub is_weighted: bool,
    pub has_floors: bool,
    pub is_refined: bool,
}

impl Shape {
    /// The planes that hold one channel's constants.
    pub fn constant_planes(&self) -> usize {
        1 + usize::from(self.is_weighted) + usize::from(self.has_floors)
    }
}

impl Problem {
    pub fn new(blur: Blur, observed: Vec<f32>, prior: Prior) -> Self {
        Self {
            watched: blur.visible(),
            blur,
            observed,
            weighting: None,
            prior,
            floors: None,
            white: f32::INFINITY,
            guidance: None,
        }
    }

    pub fn channels(&self) -> usize {
        self.observed.len() / self.blur.observed().area()
    }

    pub fn observed_planes(&self) -> impl Iterator<Item = &[f32]> {
        self.observed.chunks_exact(self.blur.observed().area())
    }

    pub fn shape(&self) -> Shape {
        Shape {
            channels: self.channels(),
            filters: self.prior.filter_count(),
            is_weighted: self.weighting.is_some(),
            has_floors: self.floors.is_some(),
            is_refined: self.guidance.is_some(),
        }
    }

    /// The data term on one plane of the frame: each observed sample's cost, and the gradient.
    pub fn misfit(&self, channel: usize, plane: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let (costs, slopes) = self.costs(channel, plane);
        (costs, self.blur.adjoint(&slopes))
    }

    /// Those costs, and their slopes.
    pub fn costs(&self, channel: usize, plane: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let area = self.blur.observed().area();
        let residual = self.blur.residual(plane, &self.observed[channel * area..][..area]);
        let Some(Weighting { weights, threshold }) = &self.weighting else {
            return (residual.iter().map(|r| 0.5 * r * r).collect(), residual);
        };
        let each = residual
            .iter()
            .zip(&weights[channel * area..])
            .map(|(&r, &w)| <(f64, f64)>::from(fit::cost(r, w, *threshold)));
        each.unzip()
    }

    /// Lowers the observation and the box by the mean, which it returns. Without a wavelet term the
    /// minimiser falls by as much.
    pub fn subtract_mean(&mut self) -> f32 {
        let mean = (self.observed.iter().map(|&value| f64::from(value)).sum::<f64>()
            / self.observed.len() as f64) as f32;
        self.observed.iter_mut().chain(self.floors.iter_mut().flatten()).for_each(|value| *value -= mean);
        self.white -= mean;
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
    /// For each filter of the prior's smoothness terms, a plane for each channel of `Cx`.
    pub dual: Vec<f32>,
}

/// With no dual variable.
impl From<Vec<f32>> for PrimalDual {
    fn from(picture: Vec<f32>) -> Self {
        Self { picture, dual: Vec::new() }
    }
}

pub fn widen(values: &[f32]) -> Vec<f64> {
    values.iter().map(|&value| f64::from(value)).collect()
}

pub fn narrow(values: &[f64]) -> Vec<f32> {
    values.iter().map(|&value| value as f32).collect()
}
