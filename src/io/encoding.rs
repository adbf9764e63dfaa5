//! Fitting a page's samples to what an output format can hold, with a warning for each loss.

use super::envelope::Envelope;
use super::error::Problem;
use super::exif::Exif;
use super::format::Format;
use super::levels::{Levels, light_lost};
use super::page::{Metadata, Page};
use super::sample::SampleType;
use crate::image::Image;

/// The type that was read and the one that is stored, and the levels between them.
pub(super) type Steady = ([SampleType; 2], Levels);

/// A page as an encoder will store it.
pub(super) struct Encoding<'a> {
    pub width: usize,
    pub height: usize,
    pub sample: SampleType,
    pub metadata: &'a Metadata,
    pub icc: Option<&'a [u8]>,
    pub exif: Option<&'a Exif>,
    pub warnings: Vec<String>,
    /// The levels that a depth which was asked for led to.
    pub steady: Option<Steady>,
    pub format: Format,
    pub channels: Vec<(&'a [f32], Levels)>,
}

impl<'a> Encoding<'a> {
    /// A later page of a stack takes the `steady` levels of the first, so that their values compare.
    pub fn new(page: &'a Page, format: Format, steady: Option<Steady>) -> Result<Self, Problem> {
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
            steady,
            format,
            channels: Vec::new(),
        };
        encoding.fit_depth();
        encoding.fit_channels(image, alpha.as_ref());
        encoding.warn_of_losses();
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
        self.add_planes(image, true);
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
            Some(_) if matches!(self.format, Format::Jpeg | Format::Fits) => self.leave_out("alpha channel"),
            Some(alpha) => self.add_planes(alpha, false),
            None => {}
        }
    }

    fn add_planes(&mut self, image: &'a Image, is_light: bool) {
        if !self.sample.is_float()
            && self.metadata.no_data.map_or(self.metadata.sample.is_float(), |_| self.format != Format::Tiff)
            && image.samples().iter().any(|sample| sample.is_nan())
        {
            self.warnings
                .push("missing pixels (NaN) were stored as black; a .tif or .npy file keeps them".into());
        }
        let levels = if self.sample.is_float() {
            // Those who measure want their counts, and photographers' programs want floats from 0 to 1.
            let keeps_counts = is_light
                && (self.format == Format::Fits
                    || (self.metadata.requested.is_some() && image.channels() == 1));
            Levels {
                black: 0.0,
                gain: self.metadata.count_scale.unwrap_or(if keeps_counts {
                    self.metadata.sample.full_scale()
                } else {
                    1.0
                }),
            }
        } else if let Some(levels) = self.asked_levels(image).filter(|_| is_light) {
            levels.check(image.samples(), self.sample.full_scale(), &mut self.warnings);
            self.steady.insert(([self.metadata.sample, self.sample], levels)).1
        } else if self.metadata.sample.is_float() {
            Levels::fit(image.samples(), self.sample.full_scale(), &mut self.warnings)
        } else if self.sample != self.metadata.sample {
            let counts = self.metadata.full_scale();
            Levels::narrow(image.samples(), counts, self.sample.full_scale(), &mut self.warnings)
        } else {
            Levels { black: 0.0, gain: self.sample.full_scale() }
        };
        self.channels.extend(image.planes().map(|plane| (plane, levels)));
    }

    /// For integers that were asked for in place of another type. Counts stay counts where they fit, and always
    /// under a FITS header, which may state their unit.
    fn asked_levels(&self, image: &Image) -> Option<Levels> {
        self.metadata.requested.filter(|_| self.sample != self.metadata.sample)?;
        let (source, full_scale) = (self.metadata.sample, self.sample.full_scale());
        let counts = self.metadata.full_scale();
        let peak = f64::from(image.samples().iter().copied().fold(0.0, f32::max));
        let are_counts = matches!(self.metadata.envelope, Some(Envelope::Fits(_)))
            && self.format == Format::Fits
            || (source.is_float() && (2.0..=full_scale).contains(&peak));
        let steady =
            self.steady.filter(|(types, _)| *types == [source, self.sample]).map(|(_, levels)| levels);
        Some(steady.unwrap_or_else(|| match (are_counts, source.is_float()) {
            (true, _) => Levels { black: 0.0, gain: counts },
            (false, true) => Levels::fit(image.samples(), full_scale, &mut Vec::new()),
            (false, false) => Levels::narrow(image.samples(), counts, full_scale, &mut Vec::new()),
        }))
    }

    /// A warning if the ceiling or the rounding takes light that the picture held before it was restored.
    pub fn check_light(&self, observed: &Image) -> Option<String> {
        if self.sample.is_float() {
            return None;
        }
        let lost = |(observed, (restored, levels)): (&[f32], &(&[f32], Levels))| {
            light_lost(observed, restored, (levels.black + self.sample.full_scale() / levels.gain) as f32)
        };
        let lost = observed.planes().zip(&self.channels).map(lost).fold(0.0, f64::max);
        // Nobody measures light in a photograph's glints.
        let is_photograph =
            self.metadata.sample.size() == 1 || self.metadata.exif.is_some() && observed.channels() == 3;
        let (percent, sample) = (100.0 * lost, self.sample);
        let place = if self.format.holds_floats() { "" } else { " in a .tif file" };
        if lost > if is_photograph { 0.15 } else { 0.01 } {
            return Some(format!(
                "sharpened spots are brighter than {sample} samples hold, so {percent:.0}% of the light was cut off; --depth float keeps it{place}"
            ));
        }
        let colours = self.channels.iter().take(observed.channels());
        let percent =
            100.0 * colours.map(|(restored, levels)| levels.light_rounded(restored)).fold(0.0, f64::max);
        (percent > 2.0).then(|| format!(
            "the counts are so low that rounding to {sample} samples changes the light by {percent:.0}%; --depth float keeps it{place}"
        ))
    }

    /// The channels stored, alpha included.
    pub fn channels(&self) -> usize {
        self.channels.len()
    }

    pub fn has_alpha(&self) -> bool {
        self.channels().is_multiple_of(2)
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
        Format::Fits if wanted == SampleType::F16 || (wanted.size() > 2 && !wanted.is_float()) => {
            SampleType::F32
        }
        Format::Tiff | Format::Fits => wanted,
        Format::Png | Format::Pnm if wanted.size() > 1 && wide_counts != Some(255.0) => SampleType::U16,
        Format::Png | Format::Pnm | Format::Jpeg | Format::WebP | Format::Bmp | Format::Heic => {
            SampleType::U8
        }
    }
}
