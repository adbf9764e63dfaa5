//! How a plan reads a picture: which samples it trusts, and how far.

use serde::{Deserialize, Serialize};

use super::damage::clipping::Top;
use super::damage::observation::{Observation, Part};
use super::damage::outliers::OutlierTest;
use super::grey::plane::Plane;
use super::photon::NoiseCurve;
use super::sharp_parts::SharpTest;
use crate::fitted;
use crate::image::Image;
use crate::model::fit::{NO_THRESHOLD, Weighting};
use crate::model::geometry::Region;
use crate::model::problem::Prior;
use crate::model::psf::Psf;
use crate::model::tone::Tone;

/// A pixel's level is the mean over this many pixels to each side, so that its own noise does not set its weight.
const SMOOTHING: usize = 2;

/// Rules, which hold for every picture that the plan serves.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Sensor {
    /// The most of a picture that a blank border may fill. With zero none is sought.
    pub blank_share: f64,
    pub outliers: Option<OutlierTest>,
    pub sharp_parts: Option<SharpTest>,
    /// For each channel of the picture that was planned from.
    pub tops: [Top; 3],
    /// In a channel that has a ceiling, samples count as clipped from here on too.
    pub shoulder: f32,
    pub photons: Option<Photons>,
    pub slopes: Option<Slopes>,
    /// The fit's threshold, in working values.
    pub threshold: f32,
    /// Whether the threshold applies even to a picture in which nothing was found.
    pub is_always_robust: bool,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Photons {
    pub curve: NoiseCurve,
    /// The variance that has a weight of 1.
    pub variance: f32,
    pub least_weight: f32,
    pub most_weight: f32,
}

impl Photons {
    pub fn weight(&self, level: f32) -> f32 {
        (self.variance / self.curve.variance(level)).clamp(self.least_weight, self.most_weight)
    }
}

/// Under a tone curve each sample counts by the curve's slope. That keeps the balance of fit and prior what it is in
/// the file's own values, from the shadows to the shoulder, where the samples say next to nothing.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Slopes {
    /// The slope that has a weight of 1.
    pub usual: f32,
    pub least_weight: f32,
    pub most_weight: f32,
}

impl Sensor {
    /// Least squares on every sample that is there.
    pub const PLAIN: Self = Self {
        blank_share: 0.0,
        outliers: None,
        sharp_parts: None,
        tops: [Top::UNSOUGHT; 3],
        shoulder: f32::INFINITY,
        photons: None,
        slopes: None,
        threshold: NO_THRESHOLD,
        is_always_robust: false,
    };

    /// The damage in a picture. If that is brighter than any before, its ceilings become the sensor's.
    pub fn observe<'a>(&mut self, image: &'a Image, psf: &Psf) -> Observation<'a> {
        let mut observation = Observation::new(image);
        if self.blank_share > 0.0 {
            observation.find_blanks(self.blank_share);
        }
        self.outliers.iter().for_each(|test| observation.find_outliers(test));
        if self.tops[0].is_sought() {
            self.tops.iter_mut().zip(observation.tops()).for_each(|(top, own)| *top = top.beside(own));
        }
        observation.ceilings = self.ceilings();
        self.sharp_parts.iter().for_each(|test| test.apply(&mut observation, psf));
        observation
    }

    /// For each channel, the sample value from which it is clipped, or infinity.
    pub fn ceilings(&self) -> [f32; 3] {
        self.tops
            .map(|Top { ceiling, .. }| if ceiling.is_finite() { ceiling.min(self.shoulder) } else { ceiling })
    }

    /// The highest ceiling as a working value, or infinity.
    pub fn white(&self, tone: Tone) -> f32 {
        let ceilings = self.ceilings().into_iter().filter(|ceiling| ceiling.is_finite());
        ceilings.reduce(f32::max).map_or(f32::INFINITY, |ceiling| tone.to_working(ceiling))
    }

    /// The share of a picture's samples that are clipped, if there is a ceiling.
    pub fn clipped_share(&self, observation: &Observation) -> Option<f64> {
        self.ceilings().iter().any(|ceiling| ceiling.is_finite()).then(|| observation.clipped_share())
    }

    pub fn most_weight(&self) -> f64 {
        let most =
            self.photons.map(|photons| photons.most_weight).or(self.slopes.map(|slopes| slopes.most_weight));
        most.unwrap_or(1.0).into()
    }

    pub fn limit_weights(&mut self, most: f32) {
        self.photons.iter_mut().for_each(|photons| photons.most_weight = most);
        self.slopes.iter_mut().for_each(|slopes| slopes.most_weight = most);
    }

    fn goes_by_level(&self) -> bool {
        self.photons.is_some() || self.slopes.is_some()
    }

    #[inline]
    fn weight(&self, level: f32, tone: Tone) -> f32 {
        match (self.photons, self.slopes) {
            (Some(photons), _) => photons.weight(level),
            (_, Some(slopes)) => (tone.curve.slope(level * tone.unit as f32) / slopes.usual)
                .clamp(slopes.least_weight, slopes.most_weight),
            (None, None) => 1.0,
        }
    }

    /// Whether plain least squares would not do for this picture.
    pub fn weighs(&self, observation: &Observation) -> bool {
        self.is_always_robust
            || self.goes_by_level()
            || observation.has_holes()
            || observation.clipped_count() > 0
    }

    /// A region's working values, and their weights.
    pub fn read(&self, observation: &Observation, region: &Region, tone: Tone) -> (Vec<f32>, Weighting) {
        let wider = region.grown(if self.goes_by_level() { SMOOTHING } else { 0 }, observation.image.size());
        let Part { mut values, trust: mut weights } = observation.part(&wider, tone);
        if self.goes_by_level() {
            let area = wider.size().area();
            for (weights, plane) in weights.chunks_exact_mut(area).zip(values.chunks_exact(area)) {
                weights
                    .iter_mut()
                    .zip(Plane { size: wider.size(), values: plane.to_vec() }.boxed(SMOOTHING).values)
                    .for_each(|(weight, level)| *weight *= self.weight(level, tone));
            }
            [&mut values, &mut weights]
                .into_iter()
                .for_each(|planes| region.within(&wider).crop_in_place(planes, wider.size()));
        }
        (values, Weighting { weights, threshold: self.threshold })
    }
}

/// A few times the noise, or more under a prior so strong that it would turn small features into outliers.
pub fn threshold(noise: f64, prior: &Prior) -> f32 {
    (fitted::outliers::THRESHOLD * noise).max(fitted::outliers::THRESHOLD_OVER_PRIOR * prior.strength())
        as f32
}
