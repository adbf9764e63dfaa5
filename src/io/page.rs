//! A picture together with everything that its file said about it.

use super::envelope::{Band, Envelope};
use super::exif::Exif;
use super::iptc::Iptc;
use super::private::Private;
use super::resolution::Resolution;
use super::sample::SampleType;
use super::xmp::Xmp;
use crate::image::Image;
use crate::settings::Settings;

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

/// The pixels that an alpha channel hides, if a restoration with these settings is to disregard them.
pub fn transparent(alpha: &[f32], settings: &Settings) -> Option<Vec<bool>> {
    let marks = Vec::from_iter(alpha.iter().map(|&opacity| opacity <= 0.0));
    // Some programs leave an unused alpha channel at zero.
    (!settings.is_pinned() && marks.contains(&true) && marks.contains(&false)).then_some(marks)
}

/// All that a page's file says besides its samples, and that its output should keep.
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
    pub(super) xmp: Option<Xmp>,
    pub(super) iptc: Option<Iptc>,
    /// A JPEG's.
    pub(super) comments: Vec<Vec<u8>>,
    pub(super) private: Option<Private>,
    /// The value that a GeoTIFF stores for a missing sample.
    pub(super) no_data: Option<f64>,
    /// What the file held that would be false of any output.
    pub(super) dropped: Vec<String>,
    pub(super) resolution: Option<Resolution>,
    pub(super) envelope: Option<Envelope>,
    pub(super) band: Option<Band>,
    /// Whether a stack's description has the colours in planes of their own.
    pub(super) is_planar: bool,
    /// The table of colours that a microscope's grey picture is shown in, as TIFF stores it.
    pub(super) lookup_table: Option<Vec<u64>>,
    /// What was done to the picture.
    pub(super) history: Option<String>,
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
            xmp: None,
            iptc: None,
            comments: Vec::new(),
            private: None,
            no_data: None,
            dropped: Vec::new(),
            resolution: None,
            envelope: None,
            band: None,
            is_planar: false,
            lookup_table: None,
            history: None,
        }
    }

    /// What turns the page's samples back into its file's numbers.
    pub fn full_scale(&self) -> f64 {
        self.count_scale.unwrap_or(self.sample.full_scale())
    }

    /// Whether the samples are floats, which have no full scale.
    pub fn is_float(&self) -> bool {
        self.requested.unwrap_or(self.sample).is_float()
    }

    /// Asks for unsigned samples in the output: 8-bit for `bits` up to 8, otherwise 16-bit.
    #[must_use]
    pub fn with_depth(self, bits: u8) -> Self {
        self.with_samples(if bits <= 8 { Depth::Eight } else { Depth::Sixteen })
    }

    /// Asks for samples of this type in the output.
    #[must_use]
    pub fn with_samples(self, depth: Depth) -> Self {
        let sample = match depth {
            Depth::Eight => SampleType::U8,
            Depth::Sixteen => SampleType::U16,
            Depth::Float => SampleType::F32,
        };
        Self { requested: Some(sample), ..self }
    }

    /// Notes what was done to the picture, for a format that keeps a history.
    #[must_use]
    pub fn with_history(self, history: &str) -> Self {
        Self { history: Some(history.to_owned()), ..self }
    }
}

/// A sample type that an output can be asked for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Depth {
    /// Unsigned integers of 8 bits.
    Eight,
    /// Unsigned integers of 16 bits.
    Sixteen,
    /// Floats of 32 bits, which have no ceiling.
    Float,
}

/// PNG's own ways to describe colour without a profile.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct PngColour {
    pub srgb: Option<png::SrgbRenderingIntent>,
    pub gamma: Option<png::ScaledFloat>,
    pub chromaticities: Option<png::SourceChromaticities>,
    /// The cICP chunk, which marks wide-gamut and HDR pictures.
    pub code_points: Option<[u8; 4]>,
}
