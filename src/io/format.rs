//! The file formats: how each is recognised, and what it can hold.

use std::fmt;
use std::io::Read;

/// A picture format. All but HEIC can be written too.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    /// PNG.
    Png,
    /// JPEG, the only one that is written with loss.
    Jpeg,
    /// TIFF and BigTIFF.
    Tiff,
    /// WebP.
    WebP,
    /// Windows bitmap.
    Bmp,
    /// PBM, PGM, PPM and PAM.
    Pnm,
    /// A NumPy array.
    Npy,
    /// FITS, the astronomers' format.
    Fits,
    /// HEIC, the phones' format. Reading it takes the `heic` feature.
    Heic,
}

impl Format {
    /// How many of a file's first bytes [`Self::from_signature`] looks at.
    pub(super) const SIGNATURE_LEN: u64 = 18;

    pub(super) fn from_signature(start: &[u8]) -> Option<Self> {
        match start {
            [0x89, b'P', b'N', b'G', ..] => Some(Self::Png),
            [0xFF, 0xD8, 0xFF, ..] => Some(Self::Jpeg),
            [b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..] => Some(Self::Tiff),
            [b'R', b'I', b'F', b'F', _, _, _, _, b'W', b'E', b'B', b'P', ..] => Some(Self::WebP),
            // Two letters alone would match text, so the header's length must be plausible too.
            [b'B', b'M', ..] if matches!(start.get(14..18), Some([12..=124, 0, 0, 0])) => Some(Self::Bmp),
            [b'P', b'1'..=b'7', b' ' | b'\t' | b'\r' | b'\n' | b'#', ..] => Some(Self::Pnm),
            [0x93, b'N', b'U', b'M', b'P', b'Y', ..] => Some(Self::Npy),
            _ if start.starts_with(b"SIMPLE  =") => Some(Self::Fits),
            [_, _, _, _, b'f', b't', b'y', b'p', brand @ ..] => [&b"hei"[..], b"hev", b"mif1", b"msf1"]
                .iter()
                .any(|own| brand.starts_with(own))
                .then_some(Self::Heic),
            _ => None,
        }
    }

    /// Whether these bytes are a FITS file that is packed with gzip.
    pub(super) fn is_packed_fits(bytes: impl Read) -> bool {
        let mut start = [0; Self::SIGNATURE_LEN as usize];
        flate2::read::GzDecoder::new(bytes).read_exact(&mut start).is_ok()
            && Self::from_signature(&start) == Some(Self::Fits)
    }

    /// Why this build cannot read it, and what to do.
    pub fn refusal(self) -> Option<(&'static str, &'static str)> {
        (self == Self::Heic && !cfg!(feature = "heic")).then_some((
            "this build does not read HEIC, which is patented",
            "export a JPEG, or install nfb-gpu with `--features heic`",
        ))
    }

    /// The usual extension, without its dot.
    pub fn extension(self) -> &'static str {
        match self {
            Self::Png => "png",
            Self::Jpeg => "jpg",
            Self::Tiff => "tif",
            Self::WebP => "webp",
            Self::Bmp => "bmp",
            Self::Pnm => "pnm",
            Self::Npy => "npy",
            Self::Fits => "fits",
            Self::Heic => "heic",
        }
    }

    /// The format to write for an input of this one: JPEG would discard the detail just restored.
    pub fn default_output(self) -> Self {
        if matches!(self, Self::Jpeg | Self::Heic) { Self::Png } else { self }
    }

    /// Whether it can store samples as floats.
    pub fn holds_floats(self) -> bool {
        matches!(self, Self::Tiff | Self::Npy | Self::Fits)
    }

    pub(super) fn holds_pages(self) -> bool {
        matches!(self, Self::Tiff | Self::Fits)
    }

    pub(super) fn holds_icc_exif_and_xmp(self) -> bool {
        matches!(self, Self::Png | Self::Jpeg | Self::Tiff | Self::WebP)
    }

    pub(super) fn holds_iptc(self) -> bool {
        matches!(self, Self::Png | Self::Jpeg | Self::Tiff)
    }

    pub(super) fn holds_resolution(self) -> bool {
        matches!(self, Self::Png | Self::Jpeg | Self::Tiff | Self::Bmp)
    }

    pub(super) fn max_side(self) -> usize {
        match self {
            Self::WebP => 16_383,
            // The format allows 65 535, but libjpeg opens no more than this.
            Self::Jpeg => 65_500,
            Self::Bmp => 65_535,
            Self::Png | Self::Tiff | Self::Pnm | Self::Npy | Self::Fits | Self::Heic => usize::MAX,
        }
    }
}

impl fmt::Display for Format {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Png => "PNG",
            Self::Jpeg => "JPEG",
            Self::Tiff => "TIFF",
            Self::WebP => "WebP",
            Self::Bmp => "BMP",
            Self::Pnm => "PNM",
            Self::Npy => ".npy",
            Self::Fits => "FITS",
            Self::Heic => "HEIC",
        })
    }
}
