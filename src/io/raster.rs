//! Samples as a decoder leaves them, and their conversion to an upright page of planes.

use super::error::Problem;
use super::exif::Exif;
use super::page::{Metadata, Page};
use super::sample::{Kind, SampleType};
use super::source::zeroed;
use crate::image::{Image, Stated};

/// What a pixel's first channels mean. One more channel after them is alpha.
pub(super) enum Colour {
    Grey,
    WhiteIsZero,
    /// The red, green and blue tables that the one channel indexes.
    Palette([Vec<f32>; 3]),
    Rgb,
    YCbCr(YCbCr),
    Cmyk,
}

/// How 8-bit codes stand for brightness and colour differences.
pub(super) struct YCbCr {
    /// For each of the three, the code of zero and that of its full value.
    pub ranges: [[f64; 2]; 3],
    /// The shares of red, green and blue in brightness.
    pub luma: [f64; 3],
}

impl YCbCr {
    fn to_rgb(&self, codes: [f64; 3]) -> [f64; 3] {
        let [y, cb, cr]: [f64; 3] =
            std::array::from_fn(|n| (codes[n] - self.ranges[n][0]) / (self.ranges[n][1] - self.ranges[n][0]));
        let [in_red, in_green, in_blue] = self.luma;
        let [red, blue] = [(cr, in_red), (cb, in_blue)]
            .map(|(difference, share)| y + difference * 127.0 / 255.0 * 2.0 * (1.0 - share));
        [red, (y - in_red * red - in_blue * blue) / in_green, blue]
    }
}

impl Colour {
    pub fn channels(&self) -> usize {
        match self {
            Self::Grey | Self::WhiteIsZero | Self::Palette(_) => 1,
            Self::Rgb | Self::YCbCr(_) => 3,
            Self::Cmyk => 4,
        }
    }
}

/// The distance in samples to the next column, row and channel.
#[derive(Clone, Copy)]
pub(super) struct Strides {
    pub x: usize,
    pub y: usize,
    pub channel: usize,
}

impl Strides {
    #[inline]
    fn index(self, x: usize, y: usize, channel: usize) -> usize {
        x * self.x + y * self.y + channel * self.channel
    }
}

/// A decoded picture in its file's own sample type and layout, in the machine's byte order.
pub(super) struct Raster {
    pub width: usize,
    pub height: usize,
    pub channels: usize,
    pub sample: SampleType,
    pub bytes: Vec<u8>,
    pub strides: Strides,
    /// The standard deviation of what lossy compression added, as a fraction of full scale.
    pub compression_noise: f64,
    pub stated: Stated,
    pub full_scale: f64,
    /// A value is the first of these, plus the second times what is stored.
    pub scaling: [f64; 2],
    /// The stored value that marks a missing sample.
    pub blank: Option<f64>,
    pub colour: Colour,
    pub premultiplied: bool,
    /// The EXIF code, 1 to 8, for how the stored rows lie in the picture that a viewer shows.
    pub orientation: u64,
    pub metadata: Metadata,
}

impl Raster {
    /// A blank raster of interleaved grey or RGB, with alpha if `channels` is even.
    pub fn new(width: usize, height: usize, channels: usize, sample: SampleType) -> Result<Self, Problem> {
        Ok(Self {
            width,
            height,
            channels,
            sample,
            bytes: zeroed(Image::checked_pixels(width, height)?.saturating_mul(channels * sample.size()))?,
            strides: Strides { x: channels, y: width * channels, channel: 1 },
            full_scale: sample.full_scale(),
            scaling: [0.0, 1.0],
            blank: None,
            colour: if channels < 3 { Colour::Grey } else { Colour::Rgb },
            premultiplied: false,
            orientation: 1,
            compression_noise: 0.0,
            stated: Stated::default(),
            metadata: Metadata::new(sample),
        })
    }

    /// Takes a file's EXIF block, its orientation and, failing another, its resolution.
    pub fn attach_exif(&mut self, block: &[u8], warnings: &mut Vec<String>) {
        let Some(mut exif) = Exif::from_block(block) else {
            warnings
                .push("the EXIF data is damaged and was left out; check that the picture is upright".into());
            return;
        };
        self.orientation = exif.take_orientation().unwrap_or(1);
        self.metadata.resolution = self.metadata.resolution.or(exif.resolution());
        self.metadata.exif = Some(exif);
    }

    /// A sample, before it is divided by the full scale.
    #[inline]
    pub fn value(&self, x: usize, y: usize, channel: usize) -> f64 {
        self.scaled(self.sample.load(&self.bytes[self.strides.index(x, y, channel) * self.sample.size()..]))
    }

    #[inline]
    fn scaled(&self, stored: f64) -> f64 {
        if self.blank == Some(stored) { f64::NAN } else { self.scaling[0] + self.scaling[1] * stored }
    }

    /// The full scale of the fewest bytes that hold every value. Arrays have wide integers by default, so such a
    /// type says nothing of the range, and its own full scale would turn a picture black.
    pub fn scale_of_counts(&self) -> f64 {
        let places = (0..self.channels * self.height).flat_map(|row| (0..self.width).map(move |x| (x, row)));
        let peak = places.fold(0.0, |peak: f64, (x, row)| {
            peak.max(self.value(x, row % self.height, row / self.height).abs())
        });
        (1..8).map(|bytes| 256_f64.powi(bytes) - 1.0).find(|&scale| scale >= peak).unwrap_or(self.full_scale)
    }

    /// One channel as a grey raster.
    pub fn band(&self, channel: usize) -> Result<Self, Problem> {
        let (mut band, size) = (Self::new(self.width, self.height, 1, self.sample)?, self.sample.size());
        for (pixel, bytes) in band.bytes.chunks_exact_mut(size).enumerate() {
            let index = self.strides.index(pixel % self.width, pixel / self.width, channel);
            bytes.copy_from_slice(&self.bytes[index * size..][..size]);
        }
        Ok(Self {
            full_scale: self.full_scale,
            blank: self.blank,
            orientation: self.orientation,
            metadata: self.metadata.clone(),
            ..band
        })
    }

    pub fn has_alpha(&self) -> bool {
        self.channels > self.colour.channels()
    }

    pub fn into_page(self, warnings: &mut Vec<String>) -> Result<Page, Problem> {
        let fraction = |x, y, channel| self.value(x, y, channel) / self.full_scale;
        let alpha_at = |x, y| fraction(x, y, self.colour.channels());
        let straight = |x, y, channel| match self.premultiplied && alpha_at(x, y) > 0.0 {
            true => fraction(x, y, channel) / alpha_at(x, y),
            false => fraction(x, y, channel),
        };
        let image =
            match &self.colour {
                // Nearly every photograph.
                Colour::Grey | Colour::Rgb if self.sample == SampleType::U8 && !self.premultiplied => {
                    let fractions: [f64; 256] =
                        std::array::from_fn(|code| self.scaled(code as f64) / self.full_scale);
                    self.upright_planes(self.colour.channels(), |x, y, channel| {
                        fractions[usize::from(self.bytes[self.strides.index(x, y, channel)])]
                    })
                }
                Colour::Grey | Colour::Rgb => self.upright_planes(self.colour.channels(), straight),
                Colour::WhiteIsZero => self.upright_planes(1, |x, y, _| 1.0 - straight(x, y, 0)),
                Colour::Palette(tables) => self
                    .upright_planes(3, |x, y, channel| tables[channel][self.value(x, y, 0) as usize].into()),
                Colour::YCbCr(coding) => self.upright_planes(3, |x, y, channel| {
                    coding.to_rgb([0, 1, 2].map(|code| self.value(x, y, code)))[channel].clamp(0.0, 1.0)
                }),
                Colour::Cmyk => self
                    .upright_planes(3, |x, y, ink| (1.0 - straight(x, y, ink)) * (1.0 - straight(x, y, 3))),
            }?
            .with_compression_noise(self.compression_noise)
            .with_stated(self.stated)
            .with_full_scale(self.sample.kind() == Kind::Unsigned);
        let alpha = self.has_alpha().then(|| self.upright_planes(1, |x, y, _| alpha_at(x, y))).transpose()?;

        let transposed = self.is_transposed();
        let mut metadata = self.metadata;
        if matches!(self.colour, Colour::Cmyk) {
            metadata.icc = None;
            warnings.push(CMYK_WARNING.into());
        }
        if metadata.exif.as_mut().is_some_and(|exif| exif.mark_upright(transposed)) {
            metadata.dropped.push("a thumbnail".to_owned());
        }
        metadata.xmp.iter_mut().for_each(|xmp| xmp.update(self.orientation > 1));
        if let Some(resolution) = metadata.resolution.as_mut().filter(|_| transposed) {
            resolution.density.reverse();
        }
        Ok(Page { image, alpha, metadata })
    }

    fn is_transposed(&self) -> bool {
        matches!(self.orientation, 5..=8)
    }

    /// Builds the planes that a viewer would show from `stored(x, y, channel)`, with no copy between.
    fn upright_planes(
        &self,
        channels: usize,
        stored: impl Fn(usize, usize, usize) -> f64,
    ) -> Result<Image, Problem> {
        let transposed = self.is_transposed();
        let (width, height) = if transposed { (self.height, self.width) } else { (self.width, self.height) };
        let mirrored_x = matches!(self.orientation, 2 | 3 | 7 | 8);
        let mirrored_y = matches!(self.orientation, 3 | 4 | 6 | 7);
        let mut samples: Vec<f32> = zeroed((width * height).saturating_mul(channels))?;
        for (index, row) in samples.chunks_exact_mut(width).enumerate() {
            let (channel, down) = (index / height, index % height);
            for (across, sample) in row.iter_mut().enumerate() {
                let (x, y) = if transposed { (down, across) } else { (across, down) };
                let x = if mirrored_x { self.width - 1 - x } else { x };
                let y = if mirrored_y { self.height - 1 - y } else { y };
                *sample = stored(x, y, channel) as f32;
            }
        }
        Ok(Image::with_missing(width, height, channels, samples)?)
    }
}

pub(super) const CMYK_WARNING: &str = "CMYK was converted to RGB without its colour profile; \
     for exact colours, convert it in an image editor first";
