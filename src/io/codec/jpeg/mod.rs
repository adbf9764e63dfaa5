//! JPEG.

mod outline;
mod segments;

use std::io::Write;

use image::codecs::jpeg::{JpegEncoder, PixelDensity, PixelDensityUnit};
use zune_jpeg::JpegDecoder;
use zune_jpeg::errors::DecodeErrors;
use zune_jpeg::zune_core::bytestream::ZCursor;
use zune_jpeg::zune_core::colorspace::ColorSpace;
use zune_jpeg::zune_core::options::DecoderOptions;

use self::outline::Outline;
use super::shared;
use crate::io::encoding::Encoding;
use crate::io::error::Problem;
use crate::io::format::Format;
use crate::io::raster::{CMYK_WARNING, Raster};
use crate::io::resolution::{Resolution, Unit};
use crate::io::sample::SampleType;
use crate::io::source::{Bounds, Source};

const QUALITY: u8 = 95;

/// A block of 8×8 pixels takes at least one bit.
const PIXELS_PER_BYTE: f64 = 512.0;

const MAX_EXIF_BYTES: usize = segments::MOST_BYTES - b"Exif\0\0".len();

/// A picture, and the EXIF block that came with it.
struct Decoded {
    raster: Raster,
    exif: Option<Vec<u8>>,
    is_cmyk: bool,
}

pub fn read(source: &mut Source, warnings: &mut Vec<String>) -> Result<Raster, Problem> {
    let file = source.first_bytes(source.len)?;
    let outline = Outline::trace(&file)?;
    let decode = if outline.is_usual { decode_usual } else { decode_any };
    let Decoded { mut raster, exif, is_cmyk } = decode(&outline.stream, source.bounds())?;
    if outline.coefficients_missing > 0 {
        warnings
            .push("this progressive JPEG lacks its last passes, so detail is missing; copy it again".into());
    }
    if is_cmyk {
        warnings.push(CMYK_WARNING.into());
        raster.metadata.icc = None;
    }
    segments::read(outline.metadata, &file[outline.end..], &mut raster.metadata);
    raster.metadata.resolution = outline.resolution;
    raster.compression_noise = outline.compression_noise.unwrap_or(0.0);
    if let Some(block) = exif {
        raster.attach_exif(&block, warnings);
    }
    Ok(raster)
}

fn decode_usual(stream: &[u8], bounds: Bounds) -> Result<Decoded, Problem> {
    // Only in strict mode does the decoder report bad data instead of painting it grey.
    let options =
        DecoderOptions::default().set_strict_mode(true).set_max_width(usize::MAX).set_max_height(usize::MAX);
    let mut decoder = JpegDecoder::new_with_options(ZCursor::new(stream), options);
    decoder.decode_headers().map_err(read_problem)?;
    let (width, height) = decoder.dimensions().ok_or_else(Problem::truncated)?;
    bounds.check(width, height, PIXELS_PER_BYTE)?;

    let stored = decoder.input_colorspace();
    let wanted = if stored == Some(ColorSpace::Luma) { ColorSpace::Luma } else { ColorSpace::RGB };
    decoder.set_options(options.jpeg_set_out_colorspace(wanted));
    let mut raster = Raster::new(width, height, wanted.num_components(), SampleType::U8)?;
    decoder.decode_into(&mut raster.bytes).map_err(read_problem)?;
    raster.metadata.icc = decoder.icc_profile();
    Ok(Decoded {
        raster,
        exif: decoder.exif().cloned(),
        is_cmyk: decoder.info().is_some_and(|info| info.components == 4),
    })
}

/// By a slower decoder that handles every layout.
fn decode_any(stream: &[u8], bounds: Bounds) -> Result<Decoded, Problem> {
    let problem = |cause| match cause {
        jpeg_decoder::Error::Unsupported(feature) => Problem::unsupported(format!("{feature:?}")),
        other => Problem::corrupt(other),
    };
    let mut decoder = jpeg_decoder::Decoder::new(stream);
    decoder.read_info().map_err(problem)?;
    let info = decoder.info().ok_or_else(Problem::truncated)?;
    let (width, height, stored) = (info.width.into(), info.height.into(), info.pixel_format.pixel_bytes());
    bounds.check(width, height, PIXELS_PER_BYTE)?;

    let (mut raster, mut bytes) =
        (Raster::new(width, height, stored.min(3), SampleType::U8)?, decoder.decode().map_err(problem)?);
    if stored == 4 {
        let light = |ink: u8, black: u8| ((u32::from(255 - ink) * u32::from(255 - black) + 127) / 255) as u8;
        bytes =
            bytes.as_chunks().0.iter().flat_map(|&[c, m, y, k]| [c, m, y].map(|ink| light(ink, k))).collect();
    }
    if bytes.len() != raster.bytes.len() {
        return Err(Problem::truncated());
    }
    (raster.bytes, raster.metadata.icc) = (bytes, decoder.icc_profile());
    Ok(Decoded { raster, exif: decoder.exif_data().map(<[u8]>::to_vec), is_cmyk: stored == 4 })
}

fn read_problem(cause: DecodeErrors) -> Problem {
    match cause {
        DecodeErrors::Unsupported(feature) => Problem::unsupported(format!("{feature:?}")),
        other => Problem::corrupt(other),
    }
}

pub fn write(encoding: &mut Encoding, output: &mut impl Write) -> Result<(), Problem> {
    if encoding.exif.take_if(|exif| exif.bytes().len() > MAX_EXIF_BYTES).is_some() {
        encoding.leave_out("oversized EXIF data");
    }
    let mut file = Vec::new();
    let mut encoder = JpegEncoder::new_with_quality(&mut file, QUALITY);
    if let Some(density) = encoding.resolution(jfif_density) {
        encoder.set_pixel_density(density);
    }
    shared::encode(encoder, encoding, Format::Jpeg)?;
    // Ours go after the encoder's own, as readers expect EXIF first.
    let mut end = 2;
    while let [_, marker, high, low, ..] = file[end..]
        && segments::is_metadata(marker)
    {
        end += 2 + usize::from(u16::from_be_bytes([high, low]));
    }
    let parts = [&file[..end], &segments::to_write(encoding), &file[end..]];
    parts.iter().try_for_each(|part| output.write_all(part)).map_err(Problem::Write)
}

fn jfif_density(resolution: Resolution) -> Option<PixelDensity> {
    let is_whole = resolution.density.iter().all(|density| density.fract() == 0.0);
    let (factor, unit) = match resolution.unit {
        Unit::Unspecified => (1.0, PixelDensityUnit::PixelAspectRatio),
        Unit::Inch => (1.0, PixelDensityUnit::Inches),
        Unit::Centimetre if is_whole => (1.0, PixelDensityUnit::Centimeters),
        // The field is an integer, and a fraction per centimetre is mostly a round number per inch.
        Unit::Centimetre => (2.54, PixelDensityUnit::Inches),
    };
    Some(PixelDensity { density: resolution.whole(factor)?.into(), unit })
}
