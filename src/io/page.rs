//! A picture together with everything that its file said about it.

use super::exif::Exif;
use super::resolution::Resolution;
use super::sample::SampleType;
use crate::image::Image;

/// One picture of a file, upright, with integer samples as fractions of full scale.
#[derive(Clone, Debug)]
pub struct Page {
    /// The grey or RGB planes.
    pub image: Image,
    /// Opacity, as one plane of the same size. The colours are not multiplied by it.
    pub alpha: Option<Image>,
    /// What an output should keep of the input.
    pub metadata: Metadata,
}

impl Page {
    /// A page of float samples with no alpha and no metadata.
    pub fn new(image: Image) -> Self {
        Self { image, alpha: None, metadata: Metadata::new(SampleType::F32) }
    }
}

/// The sample type, colour profile, EXIF and resolution of a page.
#[derive(Clone, Debug)]
pub struct Metadata {
    /// The type that the input stored.
    pub(super) sample: SampleType,
    /// The type asked for in its place.
    pub(super) requested: Option<SampleType>,
    /// What an integer array was divided by, so that a float output can return to its counts.
    pub(super) count_scale: Option<f64>,
    /// Whether a grey array had the shape (height, width, 1).
    pub(super) channel_axis: bool,
    pub(super) icc: Option<Vec<u8>>,
    pub(super) png_colour: PngColour,
    pub(super) exif: Option<Exif>,
    pub(super) resolution: Option<Resolution>,
}

impl Metadata {
    pub(super) fn new(sample: SampleType) -> Self {
        Self {
            sample,
            requested: None,
            count_scale: None,
            channel_axis: false,
            icc: None,
            png_colour: PngColour::default(),
            exif: None,
            resolution: None,
        }
    }

    /// Whether the samples are floats, which have no full scale.
    pub fn is_float(&self) -> bool {
        self.requested.unwrap_or(self.sample).is_float()
    }

    /// Asks for unsigned samples in the output: 8-bit for `bits` up to 8, otherwise 16-bit.
    #[must_use]
    pub fn with_depth(self, bits: u8) -> Self {
        Self { requested: Some(if bits <= 8 { SampleType::U8 } else { SampleType::U16 }), ..self }
    }
}

/// PNG's own ways to describe colour without a profile.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct PngColour {
    pub srgb: Option<png::SrgbRenderingIntent>,
    pub gamma: Option<png::ScaledFloat>,
    pub chromaticities: Option<png::SourceChromaticities>,
}
