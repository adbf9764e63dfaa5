//! The grey picture that the search looks at, or a part of it at some scale.

use rayon::prelude::*;

use super::plane::Plane;
use crate::estimate::damage::observation::{Observation, Part};
use crate::fitted::blind::spectrum::VEIL;
use crate::model::colour::luma_shares;
use crate::model::geometry::{Region, Size};
use crate::model::statistics::mean;
use crate::model::tone::Tone;

#[derive(Clone)]
pub struct View {
    pub grey: Plane,
    pub tone: Tone,
    /// The share of each pixel that is clipped, and that which lies in a hole. None if there is none anywhere.
    pub clipped: Option<Plane>,
    pub holes: Option<Plane>,
    /// The white noise that would hide what compression has added.
    pub compression: f32,
}

impl View {
    pub fn hole_share(&self, region: &Region) -> f32 {
        self.holes.as_ref().map_or(0.0, |holes| mean(holes.cropped(region).values.into_iter()))
    }

    /// The brightness of a region, in working values.
    pub fn of(observation: &Observation, region: &Region, tone: Tone) -> Self {
        const STRIP: usize = 64;
        let (image, size) = (observation.image, region.size());
        let shares = luma_shares(image.channels());
        let [mut grey, mut clipped] = [(); 2].map(|()| Plane { size, values: vec![0.0; size.area()] });
        let strips = grey
            .values
            .par_chunks_mut(STRIP * size.width)
            .zip(clipped.values.par_chunks_mut(STRIP * size.width));
        strips.enumerate().for_each(|(strip, (grey, clipped))| {
            let top = region.y.start + strip * STRIP;
            let Part { values, trust } = observation
                .part(&Region { x: region.x.clone(), y: top..top + grey.len() / size.width }, tone);
            for ((values, trust), share) in
                values.chunks_exact(grey.len()).zip(trust.chunks_exact(grey.len())).zip(shares)
            {
                grey.iter_mut().zip(values).for_each(|(grey, value)| *grey += share * value);
                clipped
                    .iter_mut()
                    .zip(trust)
                    .for_each(|(clipped, &trust)| *clipped += share * f32::from(trust < 0.0));
            }
        });
        // A narrow hole is filled well enough.
        let holes = observation.has_gaps().then(|| {
            let is_hole = |x: usize, y: usize| {
                observation.sample((region.y.start + y) * image.width() + region.x.start + x).is_none()
            };
            Plane::from_fn(size, |x, y| f32::from(is_hole(x, y)))
                .extreme_within(1, f32::min)
                .extreme_within(1, f32::max)
        });
        let usual = grey.values.iter().step_by(97).sum::<f32>() / grey.values.len().div_ceil(97) as f32;
        let compression = image.compression().noise / tone.unit;
        Self {
            compression: VEIL * compression as f32 / tone.curve.slope(usual * tone.unit as f32),
            grey,
            tone,
            clipped: Some(clipped).filter(Plane::has_light),
            holes: holes.filter(Plane::has_light),
        }
    }

    pub fn size(&self) -> Size {
        self.grey.size
    }

    /// The shares that do not show the blurred scene.
    pub fn doubts(&self) -> impl Iterator<Item = &Plane> {
        self.clipped.iter().chain(&self.holes)
    }

    pub fn reduced(&self, region: &Region, scale: f32) -> Self {
        let [clipped, holes] = [&self.clipped, &self.holes].map(|shares| {
            shares.as_ref().map(|shares| shares.reduced(region, scale)).filter(Plane::has_light)
        });
        Self {
            grey: self.grey.reduced(region, scale),
            clipped,
            holes,
            compression: scale * self.compression,
            ..*self
        }
    }

    /// At this scale, about a square of this side, as near to being centred on a region as the picture allows.
    pub fn around(&self, place: &Region, side: usize, scale: f32) -> Self {
        self.reduced(&around(place, (side as f32 / scale) as usize, self.size()), scale)
    }
}

/// A region with about the area of a square of this side.
pub fn around(place: &Region, side: usize, Size { width, height }: Size) -> Region {
    let span = |range: &std::ops::Range<usize>, len: usize, across: usize| {
        let span = (side * side / side.min(across)).min(len);
        let start = range.start.midpoint(range.end).saturating_sub(span / 2).min(len - span);
        start..start + span
    };
    Region { x: span(&place.x, width, height), y: span(&place.y, height, width) }
}
