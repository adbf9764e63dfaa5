//! Pictures that are several grey ones, each of which needs a plan of its own.

use serde::{Deserialize, Serialize};

use super::bayer;
use crate::image::Image;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Split {
    /// R, G and B each have their own blur.
    Blurs,
    /// They share no edges, or have too few photons to show any.
    Dyes,
    Mosaic,
}

impl Split {
    pub fn count(self) -> usize {
        if self == Self::Mosaic { 4 } else { 3 }
    }

    /// How many of the picture's pixels one of a part's stands for, along each axis.
    pub fn stride(self) -> usize {
        if self == Self::Mosaic { 2 } else { 1 }
    }

    pub fn part(self, image: &Image, part: usize) -> Image {
        if self == Self::Mosaic { bayer::plane(image, part) } else { image.channel(part) }
    }

    /// Puts a part's samples in their places among those of a picture like this one.
    pub fn put(self, image: &Image, part: usize, own: &[f32], samples: &mut [f32]) {
        match self {
            Self::Mosaic => {
                bayer::pixels(image, part).zip(own).for_each(|(at, &sample)| samples[at] = sample)
            }
            Self::Blurs | Self::Dyes => samples[part * own.len()..][..own.len()].copy_from_slice(own),
        }
    }

    pub fn description(self, image: &Image) -> String {
        match self {
            Self::Blurs => "a PSF for each channel".to_owned(),
            Self::Dyes => "unrelated channels, restored one by one".to_owned(),
            Self::Mosaic => bayer::description(image),
        }
    }
}
