//! The grey picture that the search looks at, or a part of it at some scale.

use rayon::prelude::*;

use super::plane::Plane;
use crate::estimate::damage::fill::fill;
use crate::estimate::damage::observation::{Observation, Part};
use crate::fitted::blind::search as fitted;
use crate::model::geometry::{Region, Size};
use crate::model::tone::Tone;

#[derive(Clone)]
pub struct View {
    pub grey: Plane,
    /// The share of each pixel that is clipped or missing. None if no pixel is.
    pub doubt: Option<Plane>,
    /// The error that compression added. It is no white noise, but can be hidden under that much of it.
    pub compression: f32,
}

impl View {
    /// The brightness of a region, in working values.
    pub fn of(observation: &Observation, region: &Region, tone: Tone) -> Self {
        const STRIP: usize = 64;
        let (image, size) = (observation.image, region.size());
        let shares: &[f32] = if image.channels() == 1 { &[1.0] } else { &[0.299, 0.587, 0.114] };
        let [mut grey, mut doubt] = [(); 2].map(|()| Plane { size, values: vec![0.0; size.area()] });
        let strips = grey
            .values
            .par_chunks_mut(STRIP * size.width)
            .zip(doubt.values.par_chunks_mut(STRIP * size.width));
        strips.enumerate().for_each(|(strip, (grey, doubt))| {
            let top = region.y.start + strip * STRIP;
            let Part { values, trust } = observation
                .part(&Region { x: region.x.clone(), y: top..top + grey.len() / size.width }, tone);
            for ((values, trust), share) in
                values.chunks_exact(grey.len()).zip(trust.chunks_exact(grey.len())).zip(shares)
            {
                grey.iter_mut().zip(values).for_each(|(grey, value)| *grey += share * value);
                doubt.iter_mut().zip(trust).for_each(|(doubt, &trust)| {
                    *doubt += share * f32::from(trust < 0.0);
                });
            }
        });
        // A narrow hole is filled well enough.
        if observation.missing_count + observation.blank_count > 0 {
            let is_hole = |x: usize, y: usize| {
                observation.sample((region.y.start + y) * image.width() + region.x.start + x).is_none()
            };
            let holes = Plane::from_fn(size, |x, y| f32::from(is_hole(x, y))).summed_within(1);
            doubt
                .values
                .iter_mut()
                .zip(holes.values)
                .filter(|(_, holes)| *holes > 8.5)
                .for_each(|(doubt, _)| *doubt = 1.0);
        }
        Self {
            grey,
            doubt: Some(doubt).filter(Plane::has_light),
            compression: (image.compression_noise() / tone.unit) as f32,
        }
    }

    pub fn size(&self) -> Size {
        self.grey.size
    }

    /// With the highlights painted over, and as much around them as their blur is likely to cover. They obey no
    /// linear blur, and would outweigh a dim scene.
    pub fn without_highlights(mut self) -> Self {
        if self.doubt.is_none() {
            return self;
        }
        let mut doubt = self.clear_of_doubt(fitted::HIGHLIGHT_MARGIN);
        if doubt.has_light() {
            self.grey
                .values
                .iter_mut()
                .zip(&doubt.values)
                .filter(|(_, clear)| **clear == 0.0)
                .for_each(|(value, _)| *value = f32::NAN);
            fill(&mut self.grey.values, self.grey.size);
            // The fill has seams, which must not pass for sharp edges.
            let smooth = self.grey.smoothed(fitted::SEAM_BLUR).values;
            let painted = self
                .grey
                .values
                .iter_mut()
                .zip(smooth)
                .zip(&doubt.values)
                .filter(|(_, clear)| **clear == 0.0);
            painted.for_each(|((value, smooth), _)| *value = smooth);
        }
        doubt.values.iter_mut().for_each(|share| *share = 1.0 - *share);
        Self { doubt: Some(doubt), ..self }
    }

    pub fn noise(&self) -> f32 {
        self.grey.noise().max(fitted::JPEG_NOISE * self.compression)
    }

    pub fn amplified(mut self, gain: f32) -> Self {
        self.grey.values.iter_mut().for_each(|value| *value *= gain);
        Self { compression: gain * self.compression, ..self }
    }

    pub fn reduced(&self, region: &Region, scale: f32) -> Self {
        let doubt = self.doubt.as_ref().map(|doubt| doubt.reduced(region, scale));
        Self {
            grey: self.grey.reduced(region, scale),
            doubt: doubt.filter(Plane::has_light),
            compression: scale * self.compression,
        }
    }

    /// At this scale, about a square of this side, as near to being centred on a region as the picture allows.
    pub fn around(&self, place: &Region, side: usize, scale: f32) -> Self {
        let (Size { width, height }, side) = (self.size(), (side as f32 / scale) as usize);
        let span = |range: &std::ops::Range<usize>, len: usize, across: usize| {
            let span = (side * side / side.min(across)).min(len);
            let start = range.start.midpoint(range.end).saturating_sub(span / 2).min(len - span);
            start..start + span
        };
        self.reduced(&Region { x: span(&place.x, width, height), y: span(&place.y, height, width) }, scale)
    }

    /// 1 where no doubtful pixel is within reach, and 0 elsewhere. The reach shrinks until that leaves enough.
    pub fn clear_of_doubt(&self, reach: usize) -> Plane {
        let Some(doubt) = &self.doubt else {
            return Plane { size: self.size(), values: vec![1.0; self.size().area()] };
        };
        let mut clear = doubt.summed_within(reach);
        clear.values.iter_mut().for_each(|value| *value = f32::from(*value < 0.5));
        let is_enough = clear.values.iter().sum::<f32>() > 0.5 * self.size().area() as f32;
        if is_enough || reach < 2 { clear } else { self.clear_of_doubt(reach / 2) }
    }
}
