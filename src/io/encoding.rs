//! Fitting a page to what an output format can hold, with a warning for each loss.

use std::io::{self, Write};

use super::error::Problem;
use super::exif::Exif;
use super::format::Format;
use super::page::{Metadata, Page};
use super::resolution::Resolution;
use super::sample::{ByteOrder, SampleType};
use super::source::zeroed;
use crate::image::Image;

/// A page as an encoder will store it.
pub(super) struct Encoding<'a> {
    pub width: usize,
    pub height: usize,
    pub sample: SampleType,
    pub metadata: &'a Metadata,
    pub icc: Option<&'a [u8]>,
    pub exif: Option<&'a Exif>,
    pub warnings: Vec<String>,
    format: Format,
    channels: Vec<(&'a [f32], Levels)>,
}

impl<'a> Encoding<'a> {
    pub fn new(page: &'a Page, format: Format) -> Result<Self, Problem> {
        let Page { image, alpha, metadata } = page;
        let (width, height) = (image.width(), image.height());
        if width.max(height) > format.max_side() {
            return Err(Problem::TooLargeForFormat { format, max_side: format.max_side() });
        }
        if alpha
            .as_ref()
            .is_some_and(|alpha| (alpha.width(), alpha.height(), alpha.channels()) != (width, height, 1))
        {
            return Err(Problem::AlphaShape);
        }
        let mut encoding = Self {
            width,
            height,
            sample: stored_type(metadata, format),
            metadata,
            icc: metadata.icc.as_deref(),
            exif: metadata.exif.as_ref(),
            warnings: Vec::new(),
            format,
            channels: Vec::new(),
        };
        encoding.fit_depth();
        encoding.fit_channels(image, alpha.as_ref());
        encoding.fit_metadata();
        Ok(encoding)
    }

    fn fit_depth(&mut self) {
        let (format, stored) = (self.format, self.sample);
        let wanted = self.metadata.requested.unwrap_or(self.metadata.sample);
        let holds_counts = self.metadata.requested.is_none()
            && self.metadata.count_scale.is_some_and(|scale| scale == stored.full_scale());
        if stored != wanted && !stored.is_float() && !holds_counts {
            self.warnings.push(format!(
                "{format} cannot hold {wanted} samples, so they were stored as {stored}; a .tif or .npy file keeps them"
            ));
        }
        if format == Format::Jpeg {
            self.warnings
                .push("JPEG is lossy and discards some of the detail; a .png file keeps it all".into());
        }
    }

    fn fit_channels(&mut self, image: &'a Image, alpha: Option<&'a Image>) {
        self.add_planes(image);
        let needs_rgb = self.format == Format::WebP || (self.format == Format::Bmp && alpha.is_some());
        if image.channels() == 1 && needs_rgb {
            self.channels = self.channels.repeat(3);
            self.warnings
                .push(format!("grey was stored as RGB, as {} requires; a .png file keeps it", self.format));
            // A grey profile is invalid in an RGB file.
            if self.icc.take().is_some() {
                self.leave_out("grey ICC profile");
            }
        }
        match alpha {
            Some(_) if self.format == Format::Jpeg => self.leave_out("alpha channel"),
            Some(alpha) => self.add_planes(alpha),
            None => {}
        }
    }

    fn add_planes(&mut self, image: &'a Image) {
        if !self.sample.is_float()
            && self.metadata.sample.is_float()
            && image.samples().iter().any(|sample| sample.is_nan())
        {
            self.warnings
                .push("missing pixels (NaN) were stored as black; a .tif or .npy file keeps them".into());
        }
        let levels = if self.sample.is_float() {
            Levels { black: 0.0, gain: self.metadata.count_scale.unwrap_or(1.0) }
        } else if self.metadata.sample.is_float() {
            Levels::fit(image.samples(), self.sample.full_scale(), &mut self.warnings)
        } else if self.sample != self.metadata.sample {
            let counts = self.metadata.count_scale.unwrap_or(self.metadata.sample.full_scale());
            Levels::narrow(image.samples(), counts, self.sample.full_scale(), &mut self.warnings)
        } else {
            Levels { black: 0.0, gain: self.sample.full_scale() }
        };
        self.channels.extend(image.planes().map(|plane| (plane, levels)));
    }

    fn fit_metadata(&mut self) {
        if !self.format.holds_icc_and_exif() {
            if self.icc.take().is_some() {
                self.leave_out("ICC profile");
            }
            if self.exif.take().is_some() {
                self.leave_out("EXIF data");
            }
        }
        if !self.format.holds_resolution() {
            // WebP has no field of its own, but its EXIF may say the same.
            let in_exif = self.exif.and_then(Exif::resolution);
            if self.metadata.resolution.is_some() && in_exif.is_none() {
                self.leave_out("resolution");
            }
        }
    }

    /// The resolution in a format's own terms. One that `express` cannot put in them is warned about.
    pub fn resolution<T>(&mut self, express: impl FnOnce(Resolution) -> Option<T>) -> Option<T> {
        let expressed = express(self.metadata.resolution?);
        if expressed.is_none() {
            self.leave_out("resolution");
        }
        expressed
    }

    pub fn leave_out(&mut self, what: &str) {
        self.warnings
            .push(format!("the {what} was left out of the {} file; a .tif file keeps it", self.format));
    }

    /// The channels stored, alpha included.
    pub fn channels(&self) -> usize {
        self.channels.len()
    }

    pub fn has_alpha(&self) -> bool {
        self.channels().is_multiple_of(2)
    }

    pub fn row_bytes(&self) -> usize {
        self.width * self.channels() * self.sample.size()
    }

    /// Streams the interleaved samples row by row from the top.
    pub fn write_samples(&self, output: &mut impl Write, order: ByteOrder) -> io::Result<()> {
        let mut row = Vec::with_capacity(self.row_bytes());
        for y in 0..self.height {
            row.clear();
            for index in y * self.width..(y + 1) * self.width {
                for (plane, levels) in &self.channels {
                    self.sample.store((f64::from(plane[index]) - levels.black) * levels.gain, &mut row);
                }
            }
            ByteOrder::Little.convert(order, &mut row, self.sample.size());
            output.write_all(&row)?;
        }
        Ok(())
    }

    /// All the interleaved samples, for an encoder that cannot take them row by row.
    pub fn samples(&self, order: ByteOrder) -> Result<Vec<u8>, Problem> {
        let mut bytes = zeroed(self.row_bytes() * self.height)?;
        self.write_samples(&mut bytes.as_mut_slice(), order).map_err(Problem::Write)?;
        Ok(bytes)
    }
}

/// The type nearest to the page's own that `format` has.
fn stored_type(metadata: &Metadata, format: Format) -> SampleType {
    let wanted = metadata.requested.unwrap_or(metadata.sample);
    // The full scale of a wide integer array comes from its values, not from its type.
    let wide_counts = metadata.count_scale.filter(|_| wanted.size() > 2);
    match format {
        Format::Npy => SampleType::F32,
        Format::Tiff if wide_counts.is_some() || wanted == SampleType::F16 => SampleType::F32,
        Format::Tiff => wanted,
        Format::Png | Format::Pnm if wanted.size() > 1 && wide_counts != Some(255.0) => SampleType::U16,
        Format::Png | Format::Pnm | Format::Jpeg | Format::WebP | Format::Bmp => SampleType::U8,
    }
}

/// A sample is stored as (sample − `black`) × `gain`.
#[derive(Clone, Copy)]
struct Levels {
    black: f64,
    gain: f64,
}

impl Levels {
    /// Fits integers whose full scale is `counts` to another type. They keep their fraction of full scale,
    /// unless that would lose the picture: negative values, or small counts in a wide type.
    fn narrow(samples: &[f32], counts: f64, full_scale: f64, warnings: &mut Vec<String>) -> Self {
        let (low, high) = samples
            .iter()
            .fold((0.0, 0.0), |(low, high): (f64, f64), &x| (low.min(x.into()), high.max(x.into())));
        let signed = low * counts <= -0.5;
        let faint = high * full_scale < 16.0 && high * counts >= 0.5 && counts > full_scale;
        if !signed && !faint {
            return Self { black: 0.0, gain: full_scale };
        }
        let gain = counts.min(full_scale / (high - low));
        warnings.push(format!(
            "the counts run from {:.0} to {:.0}, and were stored from 0 to {:.0} to fit; a .tif or .npy file keeps them",
            low * counts, high * counts, (high - low) * gain
        ));
        Self { black: low, gain }
    }

    /// Fits floats, which promise no range, to integers. Noise and ringing around 0 to 1 are
    /// clipped; data on another scale is rescaled, since clipping would leave it white.
    fn fit(samples: &[f32], full_scale: f64, warnings: &mut Vec<String>) -> Self {
        let strays =
            samples.iter().filter(|sample| !sample.is_nan() && !(-0.1..=1.1).contains(*sample)).count();
        let clipping = Self { black: 0.0, gain: full_scale };
        if strays == 0 {
            return clipping;
        }
        let (low, high) =
            samples.iter().fold((f32::MAX, f32::MIN), |(low, high), &x| (low.min(x), high.max(x)));
        let (black, white) = (f64::from(low.min(0.0)), f64::from(high.max(1.0)));
        let (levels, action) = if strays > samples.len() / 4 || low < -1.0 || high > 2.0 {
            let span = white - black;
            let shift = if black < 0.0 { format!("raised by {} and ", -low) } else { String::new() };
            (Self { black, gain: full_scale / span }, format!("{shift}divided by {}", span as f32))
        } else {
            (clipping, "clipped".into())
        };
        warnings.push(format!(
            "the values run from {low} to {high} and were {action} to fit 0 to 1; a .tif or .npy file keeps them"
        ));
        levels
    }
}
