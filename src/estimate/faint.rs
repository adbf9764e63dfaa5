//! The decisions for a picture that gets the [model for counted light](crate::model::volume): stars, or a few photons.

use serde::{Deserialize, Serialize};

use super::busiest::busiest_window;
use super::grey::plane::Plane;
use super::grey::view::around;
use super::sky::Sky;
use super::survey::Survey;
use super::volume::counting::Counting;
use super::volume::weights::{Noise, Sample};
use crate::fitted::counted as fitted;
use crate::model::geometry::{Region, Size};
use crate::model::psf::Psf;
use crate::model::statistics::quantile;
use crate::model::volume::block::{Block, Extent};
use crate::model::volume::terms::Weights;

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Faint {
    pub counting: Counting,
    pub weights: Weights,
    /// The background as a working value, where there is no floor at the sky.
    pub darkest: f32,
}

impl Faint {
    pub fn new(survey: &Survey, psf: &Psf, sky: Option<Sky>, noise: Noise, strength: f64) -> Self {
        let Survey { observation, tone, levels, photon_noise, .. } = survey;
        let region = around(&busiest_window(observation), fitted::PICTURE_SIDE, observation.image.size());
        let (size, extent) = (region.size(), Extent { size: region.size(), depth: 1 });
        let part = observation.part(&region, *tone);
        let (counting, ..) = Counting::of(std::slice::from_ref(&part), size, levels, *photon_noise);
        let values = Plane { size, values: part.values };
        let darkest = quantile(values.boxed(fitted::DIM_REACH).values, fitted::DIM_RANK);
        let values = Block { extent, values: values.values };
        let floors = sky.map(|sky| sky.floors(observation, *tone, &region, size, &Region::whole(size)));
        let background = background(counting, floors, darkest, size);
        let (psf, margin) = (Block::of_psf(psf), psf.width().max(psf.height()).min(fitted::PICTURE_SIDE));
        let sample = Sample::new(values, counting, background, [margin, 0]);
        Self {
            counting,
            darkest,
            weights: sample.weights(&psf, 0.0, false, noise, strength, &fitted::PICTURES),
        }
    }
}

/// In counts. The prior acts on what lies above it, and would leave any kink of it in the result.
pub fn background(counting: Counting, floors: Option<Vec<f32>>, darkest: f32, size: Size) -> Vec<f32> {
    let smoothed = floors.map(|values| Plane { size, values }.boxed(3).boxed(3).values);
    smoothed
        .unwrap_or_else(|| vec![darkest; size.area()])
        .into_iter()
        .map(|floor| counting.count(floor))
        .collect()
}
