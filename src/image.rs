//! The picture type that the whole crate exchanges.

use std::sync::OnceLock;

use serde::{Deserialize, Serialize};

use crate::compression::Compression;
use crate::model::geometry::{Region, Size};

/// A picture as planes of `f32`: one plane per channel, each stored row by row from the top.
#[derive(Clone)]
pub struct Image {
    width: usize,
    height: usize,
    channels: usize,
    samples: Vec<f32>,
    /// Measured when it is first asked for.
    compression: OnceLock<Compression>,
    /// What a JPEG's tables say, which holds even where too few pixels show it.
    stated_noise: f64,
    /// Whether 1 is the full scale of the integers that it was read from, or restored from.
    has_full_scale: bool,
    /// The pixels to disregard. Empty if there are none.
    mask: Vec<bool>,
    /// Where it lies in a larger picture.
    corner: [usize; 2],
    stated: Stated,
}

/// What a file's header says about its pixels.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Stated {
    /// The colours of a mosaic's first two pixels in its first two rows.
    pub filters: Option<[u8; 4]>,
    /// A pixel's side on the sky, in arcseconds.
    pub pitch: Option<f64>,
    /// How many of a PSF's pixels make one of its detector's.
    pub oversampling: Option<f64>,
}

/// Why some samples do not make an [`Image`].
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum ImageError {
    /// The picture has no pixels, or more than [`Image::MAX_PIXELS`].
    #[error("a picture of {width}×{height} is outside the limits of 1 to {} pixels", Image::MAX_PIXELS)]
    #[non_exhaustive]
    Size {
        /// The width asked for.
        width: usize,
        /// The height asked for.
        height: usize,
    },
    /// The picture is neither grey nor RGB.
    #[error("a picture has 1 channel (grey) or 3 (RGB), not {0}; restore other channels one by one")]
    Channels(usize),
    /// The number of samples is not width × height × channels.
    #[error("the picture's size calls for {expected} samples, but there are {found}")]
    #[non_exhaustive]
    SampleCount {
        /// Width × height × channels.
        expected: usize,
        /// The number given.
        found: usize,
    },
    /// A sample is infinite, or NaN where none may be missing.
    #[error(
        "the pixel at column {x}, row {y} is not a finite number; replace infinite values first, and NaN where it cannot stand for a missing pixel"
    )]
    #[non_exhaustive]
    NotFinite {
        /// The pixel's column, from 0.
        x: usize,
        /// The pixel's row, from 0.
        y: usize,
    },
}

impl Image {
    /// The most pixels that a picture may have: a gigapixel.
    pub const MAX_PIXELS: usize = 1 << 30;

    /// Takes `channels` planes (1 or 3) of `width` × `height` finite samples, one after the other.
    pub fn new(width: usize, height: usize, channels: usize, samples: Vec<f32>) -> Result<Self, ImageError> {
        Self::checked(width, height, channels, samples, f32::is_finite)
    }

    /// As [`Image::new`], but NaN marks a sample that is missing. A restoration disregards it, and leaves it NaN.
    pub fn with_missing(
        width: usize,
        height: usize,
        channels: usize,
        samples: Vec<f32>,
    ) -> Result<Self, ImageError> {
        Self::checked(width, height, channels, samples, |sample| !sample.is_infinite())
    }

    /// Takes one mark for each pixel. A restoration disregards the marked pixels, and leaves them as they are.
    pub fn with_mask(self, disregarded: Vec<bool>) -> Result<Self, ImageError> {
        if disregarded.len() != self.size().area() {
            return Err(ImageError::SampleCount { expected: self.size().area(), found: disregarded.len() });
        }
        Ok(Self { mask: disregarded, compression: OnceLock::new(), ..self })
    }

    /// Says that this is a part of a larger picture, with its corner at this column and row. That matters only for
    /// a blur that [varies](crate::Psf::varies).
    #[must_use]
    pub fn placed_at(self, left: usize, top: usize) -> Self {
        Self { corner: [left, top].map(|at| at.min(Self::MAX_PIXELS)), ..self }
    }

    pub(crate) fn corner(&self) -> [usize; 2] {
        self.corner
    }

    /// Where a region of it lies in the larger picture.
    pub(crate) fn in_whole(&self, Region { x, y }: &Region) -> Region {
        let [left, top] = self.corner;
        Region { x: left + x.start..left + x.end, y: top + y.start..top + y.end }
    }

    fn checked(
        width: usize,
        height: usize,
        channels: usize,
        samples: Vec<f32>,
        is_allowed: impl Fn(f32) -> bool,
    ) -> Result<Self, ImageError> {
        let pixels = Self::checked_pixels(width, height)?;
        if !matches!(channels, 1 | 3) {
            return Err(ImageError::Channels(channels));
        }
        if samples.len() != pixels * channels {
            return Err(ImageError::SampleCount { expected: pixels * channels, found: samples.len() });
        }
        if let Some(index) = samples.iter().position(|&sample| !is_allowed(sample)) {
            return Err(ImageError::NotFinite { x: index % width, y: index % pixels / width });
        }
        Ok(Self {
            width,
            height,
            channels,
            samples,
            compression: OnceLock::new(),
            stated_noise: 0.0,
            has_full_scale: false,
            mask: Vec::new(),
            corner: [0; 2],
            stated: Stated::default(),
        })
    }

    /// The number of pixels at this size, if it is within the limits.
    pub(crate) fn checked_pixels(width: usize, height: usize) -> Result<usize, ImageError> {
        width
            .checked_mul(height)
            .filter(|pixels| (1..=Self::MAX_PIXELS).contains(pixels))
            .ok_or(ImageError::Size { width, height })
    }

    /// A picture of the same shape, from samples that are known not to be infinite.
    pub(crate) fn with_samples(&self, samples: Vec<f32>) -> Self {
        assert_eq!(samples.len(), self.samples.len());
        Self { samples, compression: OnceLock::new(), stated_noise: 0.0, mask: Vec::new(), ..*self }
    }

    /// Notes the error that the picture's file is known to have added, which its pixels may not show.
    #[doc(hidden)]
    #[must_use]
    pub fn with_compression_noise(self, stated_noise: f64) -> Self {
        Self { stated_noise, ..self }
    }

    #[doc(hidden)]
    pub fn stated_noise(&self) -> f64 {
        self.stated_noise
    }

    pub(crate) fn with_stated(self, stated: Stated) -> Self {
        Self { stated, ..self }
    }

    pub(crate) fn stated(&self) -> Stated {
        self.stated
    }

    /// Spares the search for a JPEG's traces, in a picture that cannot have been one.
    pub(crate) fn without_traces(self) -> Self {
        Self { compression: OnceLock::from(Compression::default()), ..self }
    }

    /// With the mask of a picture of the same size.
    pub(crate) fn masked_as(self, other: &Self) -> Self {
        Self { mask: other.mask.clone(), ..self }
    }

    /// Some pixels of a grey picture, as one of this size.
    pub(crate) fn picked(
        &self,
        Size { width, height }: Size,
        pixels: impl Iterator<Item = usize> + Clone,
    ) -> Self {
        let mask = pixels.clone().filter_map(|at| self.mask.get(at).copied()).collect();
        let (samples, compression) = (pixels.map(|at| self.samples[at]).collect(), OnceLock::new());
        Self { width, height, samples, mask, compression, corner: [0; 2], stated: Stated::default(), ..*self }
    }

    pub(crate) fn with_full_scale(self, has_full_scale: bool) -> Self {
        Self { has_full_scale, ..self }
    }

    pub(crate) fn has_full_scale(&self) -> bool {
        self.has_full_scale
    }

    pub(crate) fn compression(&self) -> Compression {
        let seen = *self.compression.get_or_init(|| Compression::of(&self.samples, &self.mask, self.size()));
        if seen.noise > 0.0 { seen } else { Compression { noise: self.stated_noise, ..seen } }
    }

    pub(crate) fn mask(&self) -> &[bool] {
        &self.mask
    }

    /// One channel as a grey picture.
    pub(crate) fn channel(&self, channel: usize) -> Self {
        let samples = self.samples[channel * self.size().area()..][..self.size().area()].to_vec();
        Self {
            channels: 1,
            samples,
            mask: self.mask.clone(),
            compression: OnceLock::new(),
            stated_noise: self.compression().noise,
            ..*self
        }
    }

    /// From one grey picture or three.
    #[cfg(feature = "cli")]
    pub(crate) fn of_channels(mut channels: Vec<Self>) -> Self {
        let mut image = channels.remove(0);
        image.channels += channels.len();
        channels.iter().for_each(|other| image.samples.extend(&other.samples));
        image
    }

    pub(crate) fn size(&self) -> Size {
        Size { width: self.width, height: self.height }
    }

    /// The number of columns.
    pub fn width(&self) -> usize {
        self.width
    }

    /// The number of rows.
    pub fn height(&self) -> usize {
        self.height
    }

    /// 1 for grey, 3 for RGB.
    pub fn channels(&self) -> usize {
        self.channels
    }

    /// Every plane, one after the other.
    pub fn samples(&self) -> &[f32] {
        &self.samples
    }

    /// Gives up the samples without copying them.
    pub fn into_samples(self) -> Vec<f32> {
        self.samples
    }

    /// A measure of fine detail, to which noise adds nothing. It is −∞ if every pixel is missing or masked.
    pub fn detail(&self) -> f64 {
        let is_masked = |index: usize| !self.mask.is_empty() && self.mask[index % self.mask.len()];
        let value = |index: usize| if is_masked(index) { f64::NAN } else { self.samples[index].into() };
        if (0..self.samples.len()).all(|index| value(index).is_nan()) {
            return f64::NEG_INFINITY;
        }
        // Each step along a row, times the one below it.
        let step = |index: usize| value(index + 2) - value(index);
        let products = (self.width..self.samples.len().saturating_sub(2))
            .map(|index| step(index) * step(index - self.width));
        products.filter(|product| !product.is_nan()).sum()
    }

    /// The planes in channel order.
    pub fn planes(&self) -> impl ExactSizeIterator<Item = &[f32]> {
        self.samples.chunks_exact(self.width * self.height)
    }
}

impl PartialEq for Image {
    fn eq(&self, other: &Self) -> bool {
        (self.width, self.height, &self.samples) == (other.width, other.height, &other.samples)
    }
}

impl std::fmt::Debug for Image {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(formatter, "Image({}×{}×{})", self.width, self.height, self.channels)
    }
}
