//! A picture together with what is known to be wrong in it.

use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;

use super::clipping::{self, Top};
use super::kept::Kept;
use super::outliers::OutlierTest;
use super::{blank, fill};
use crate::error::Error;
use crate::image::Image;
use crate::model::geometry::Region;
use crate::model::tone::Tone;
use crate::simd::lanes::range;

#[derive(Clone)]
pub struct Observation<'a> {
    pub image: &'a Image,
    /// The pixels that are masked, blank or sharp. Empty if there are none.
    excluded: Vec<bool>,
    /// The outliers' indices among the samples, in order.
    outliers: Vec<usize>,
    /// For each channel, the sample value from which it is clipped, or infinity.
    pub ceilings: [f32; 3],
    /// Of pixels.
    pub blank_count: usize,
    /// Of samples: those that are NaN or masked.
    pub missing_count: usize,
    /// The parts that the blur has spared, if there are any.
    pub kept: Option<Arc<Kept>>,
}

/// Some part of an observation, plane after plane.
pub struct Part {
    /// Working values, with the holes filled.
    pub values: Vec<f32>,
    /// 1 where a sample is sound, −1 where it is clipped and 0 where it says nothing.
    pub trust: Vec<f32>,
}

impl<'a> Observation<'a> {
    /// With only the picture's own NaN and mask.
    pub fn new(image: &'a Image) -> Self {
        let (excluded, area) = (image.mask().to_vec(), image.size().area());
        let is_missing = |(index, sample): &(usize, &f32)| sample.is_nan() || excluded[index % area];
        let missing_count = match excluded.is_empty() {
            true => image.samples().iter().filter(|sample| sample.is_nan()).count(),
            false => image.samples().iter().enumerate().filter(is_missing).count(),
        };
        Self {
            image,
            excluded,
            outliers: Vec::new(),
            ceilings: [f32::INFINITY; 3],
            blank_count: 0,
            missing_count,
            kept: None,
        }
    }

    pub fn require_samples(&self) -> Result<(), Error> {
        if self.missing_count < self.image.samples().len() {
            return Ok(());
        }
        let advice = "check the mask, in which black marks what to disregard";
        Err(Error::Setting(format!("every pixel is masked or NaN, so there is nothing to restore; {advice}")))
    }

    pub fn find_blanks(&mut self, most_share: f64) {
        self.blank_count = blank::exclude(self.image, most_share, &mut self.excluded);
    }

    /// The value of its blank pixels, if it has some and all others are higher.
    pub fn blank_value(&self) -> Option<f32> {
        if self.blank_count == 0 {
            return None;
        }
        let lowest = self.image.samples().iter().copied().fold(f32::MAX, f32::min);
        let [low, high] = self.range();
        (lowest < low && low < high).then_some(lowest)
    }

    /// Takes every pixel of a grey picture that has this value for blank.
    pub fn blank_out(&mut self, value: f32) {
        self.excluded.resize(self.image.size().area(), false);
        for (is_excluded, _) in
            self.excluded.iter_mut().zip(self.image.samples()).filter(|(_, own)| **own == value)
        {
            self.blank_count += usize::from(!std::mem::replace(is_excluded, true));
        }
    }

    pub fn find_outliers(&mut self, test: &OutlierTest) {
        self.outliers = test.find(self.image, &self.excluded);
    }

    /// If that would leave next to no data, they are only put back in the end.
    pub fn keep(&mut self, kept: Kept) {
        let mut excluded = self.excluded.clone();
        excluded.resize(self.image.size().area(), false);
        kept.for_each(&mut excluded, self.image.width(), |is_excluded, _, share| {
            *is_excluded |= share >= 1.0
        });
        let is_data = |(is_excluded, sample): &(&bool, &f32)| !**is_excluded && !sample.is_nan();
        if excluded.iter().zip(self.image.samples()).filter(is_data).count() > excluded.len() / 100 {
            self.excluded = excluded;
        }
        self.kept = Some(Arc::new(kept));
    }

    /// For each channel.
    pub fn tops(&self) -> [Top; 3] {
        let (mut tops, noise) = ([Top::UNSOUGHT; 3], self.image.compression().noise);
        let own = tops[..self.image.channels()].par_iter_mut().enumerate();
        own.for_each(|(channel, top)| *top = clipping::top(self.runs(channel), noise));
        tops
    }

    /// The pixels that have an outlier in any channel.
    pub fn outlier_count(&self) -> usize {
        let mut pixels: Vec<usize> =
            self.outliers.iter().map(|index| index % self.image.size().area()).collect();
        pixels.sort_unstable();
        pixels.dedup();
        pixels.len()
    }

    /// Of samples.
    pub fn clipped_count(&self) -> usize {
        let count = |(channel, &ceiling): (usize, &f32)| match ceiling.is_finite() {
            true => {
                self.runs(channel).map(|run| run.iter().filter(|&&sample| sample >= ceiling).count()).sum()
            }
            false => 0,
        };
        self.ceilings[..self.image.channels()].par_iter().enumerate().map(count).sum()
    }

    pub fn clipped_share(&self) -> f64 {
        self.clipped_count() as f64 / self.image.samples().len() as f64
    }

    /// Whether any of its holes can be wider than an outlier.
    pub fn has_gaps(&self) -> bool {
        self.missing_count + self.blank_count > 0 || self.kept.is_some()
    }

    pub fn is_mostly_missing(&self) -> bool {
        2 * (self.missing_count / self.image.channels() + self.blank_count) > self.image.size().area()
    }

    pub fn has_holes(&self) -> bool {
        self.has_gaps() || !self.outliers.is_empty()
    }

    /// A sample, unless it says nothing.
    pub fn sample(&self, index: usize) -> Option<f32> {
        let is_excluded = !self.excluded.is_empty() && self.excluded[index % self.excluded.len()];
        let sample = self.image.samples()[index];
        (!sample.is_nan() && !is_excluded && self.outliers.binary_search(&index).is_err()).then_some(sample)
    }

    /// The stretches of a channel between its excluded pixels and outliers. They may hold NaN.
    pub fn runs(&self, channel: usize) -> impl Iterator<Item = &'a [f32]> {
        let area = self.image.size().area();
        let (start, samples) = (channel * area, self.image.samples());
        let cuts = self.outliers_in(start..start + area);
        let starts = std::iter::once(start).chain(cuts.iter().map(|cut| cut + 1));
        starts.zip(cuts.iter().copied().chain([start + area])).flat_map(move |(mut at, end)| {
            std::iter::from_fn(move || {
                let marks = self.excluded.get(at - start..end - start).unwrap_or_default();
                let first = at + marks.iter().take_while(|&&excluded| excluded).count();
                at = marks[first - at..].iter().position(|&excluded| excluded).map_or(end, |len| first + len);
                (first < end).then(|| &samples[first..at])
            })
        })
    }

    fn outliers_in(&self, range: Range<usize>) -> &[usize] {
        let [start, end] =
            [range.start, range.end].map(|at| self.outliers.partition_point(|&index| index < at));
        &self.outliers[start..end]
    }

    /// The least and the greatest sample that says something.
    pub fn range(&self) -> [f32; 2] {
        let runs = Vec::from_iter((0..self.image.channels()).flat_map(|channel| self.runs(channel)));
        let ranges = runs.into_par_iter().flat_map(|run| run.par_chunks(1 << 18)).map(range);
        ranges.reduce(|| range(&[]), |[low, high], own| [low.min(own[0]), high.max(own[1])])
    }

    pub fn part(&self, region: &Region, tone: Tone) -> Part {
        let (size, len) = (self.image.size(), region.size().area());
        let mut values = region.crop(self.image.samples(), size, |sample| sample);
        let mut trust = crate::huge_pages::with_capacity(values.len());
        for (channel, plane) in values.chunks_exact_mut(len).enumerate() {
            let (start, ceiling) = (channel * size.area(), self.ceilings[channel]);
            for (values, row) in plane.chunks_exact_mut(region.x.len()).zip(region.rows(size.width)) {
                let marks = self.excluded.get(row.clone()).unwrap_or_default();
                values
                    .iter_mut()
                    .zip(marks)
                    .filter(|(_, excluded)| **excluded)
                    .for_each(|(value, _)| *value = f32::NAN);
                for index in self.outliers_in(start + row.start..start + row.end) {
                    values[index - start - row.start] = f32::NAN;
                }
            }
            trust.extend(plane.iter().map(|&value| f32::from(value < ceiling) - f32::from(value >= ceiling)));
            if self.has_holes() {
                fill::fill(plane, region.size());
            }
            tone.all_to_working(plane);
        }
        Part { values, trust }
    }

    /// Gives a restored picture's missing, masked, blank and sharp samples back their values.
    pub fn put_back(&self, restored: &mut [f32]) {
        if !self.has_gaps() {
            return;
        }
        for (restored, plane) in restored.chunks_exact_mut(self.image.size().area()).zip(self.image.planes())
        {
            if let Some(kept) = &self.kept {
                kept.for_each(restored, self.image.width(), |own, at, share| {
                    *own = share * plane[at] + (1.0 - share) * *own
                });
            }
            for (pixel, (restored, &sample)) in restored.iter_mut().zip(plane).enumerate() {
                if sample.is_nan() || self.excluded.get(pixel) == Some(&true) {
                    *restored = sample;
                }
            }
        }
    }
}
