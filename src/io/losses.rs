//! A warning for each piece of metadata that an output does not get.

use super::encoding::Encoding;
use super::envelope::Envelope;
use super::exif::Exif;
use super::format::Format;
use super::page::PngColour;
use super::resolution::Resolution;

impl Encoding<'_> {
    pub fn warn_of_losses(&mut self) {
        let (metadata, format) = (self.metadata, self.format);
        let PngColour { srgb, gamma, chromaticities, code_points } = metadata.png_colour;
        let has_gamma =
            (gamma.is_some() || chromaticities.is_some()) && srgb.is_none() && metadata.icc.is_none();
        let envelope = metadata.envelope.as_ref().map(Envelope::format);
        let private = metadata.private.as_ref().and_then(|own| Some((own.description()?, own.format())));
        let only_in_one = [
            (envelope == Some(Format::Fits), "FITS header", Format::Fits),
            (envelope == Some(Format::Tiff), "stack's description", Format::Tiff),
            (code_points.is_some(), "colour space (cICP)", Format::Png),
            (has_gamma, "gamma", Format::Png),
            (!metadata.comments.is_empty() && format != Format::Jpeg, "comment", Format::Png),
        ];
        let private = private.as_ref().map(|(what, own)| (true, what.as_str(), *own));
        for (_, what, own) in
            only_in_one.into_iter().chain(private).filter(|&(has, _, own)| has && own != format)
        {
            self.leave_to(own, what);
        }

        if !format.holds_icc_exif_and_xmp() {
            let held = [self.icc.take().is_some(), self.exif.take().is_some(), metadata.xmp.is_some()];
            let lost = ["ICC profile", "EXIF data", "XMP data"].into_iter().zip(held).filter(|(_, has)| *has);
            lost.for_each(|(what, _)| self.leave_out(what));
        }
        if metadata.iptc.is_some() && !format.holds_iptc() {
            self.leave_out("IPTC data");
        }
        // WebP has no field of its own, but its EXIF may say the same.
        if metadata.resolution.is_some()
            && !format.holds_resolution()
            && self.exif.and_then(Exif::resolution).is_none()
        {
            self.leave_out("resolution");
        }
        if metadata.lookup_table.is_some() && (format != Format::Tiff || self.sample != metadata.sample) {
            self.warnings.push(
                "the table of display colours was left out; a .tif file of the same depth keeps it".into(),
            );
        }
        let mut dropped = metadata.dropped.clone();
        dropped.sort();
        dropped.dedup();
        self.warnings
            .extend((!dropped.is_empty()).then(|| format!("left out of the result: {}", dropped.join("; "))));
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
        self.leave_to(Format::Tiff, what);
    }

    fn leave_to(&mut self, keeper: Format, what: &str) {
        let (format, extension) = (self.format, keeper.extension());
        self.warnings
            .push(format!("the {what} was left out of the {format} file; a .{extension} file keeps it"));
    }
}
