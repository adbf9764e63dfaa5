//! What the formats that go through the `image` crate have in common.

use image::{ExtendedColorType, ImageDecoder, ImageEncoder, ImageError};

use crate::io::encoding::Encoding;
use crate::io::error::Problem;
use crate::io::format::Format;
use crate::io::raster::Raster;
use crate::io::sample::{ByteOrder, SampleType};
use crate::io::source::Bounds;

/// Decodes the pixels and the profile of a format that packs at most `pixels_per_byte`.
pub fn decode(
    mut decoder: impl ImageDecoder,
    bounds: Bounds,
    pixels_per_byte: f64,
) -> Result<Raster, Problem> {
    let (width, height) = decoder.dimensions();
    let (width, height) = (width as usize, height as usize);
    bounds.check(width, height, pixels_per_byte)?;
    let colour = decoder.color_type();
    let sample =
        if colour.bytes_per_pixel() == colour.channel_count() { SampleType::U8 } else { SampleType::U16 };
    let mut raster = Raster::new(width, height, colour.channel_count().into(), sample)?;
    raster.metadata.icc = decoder.icc_profile().map_err(read_problem)?;
    decoder.read_image(&mut raster.bytes).map_err(read_problem)?;
    Ok(raster)
}

pub fn read_problem(cause: ImageError) -> Problem {
    match cause {
        ImageError::IoError(cause) => Problem::reading(cause),
        ImageError::Unsupported(feature) => Problem::unsupported(feature),
        other => Problem::corrupt(other),
    }
}

/// Encodes a page of 8-bit samples with the profile and EXIF left in its encoding.
pub fn encode(mut encoder: impl ImageEncoder, encoding: &Encoding, format: Format) -> Result<(), Problem> {
    let refused = |cause: &dyn std::error::Error| Problem::Encode(format, cause.to_string());
    if let Some(icc) = encoding.icc {
        encoder.set_icc_profile(icc.to_vec()).map_err(|cause| refused(&cause))?;
    }
    if let Some(exif) = encoding.exif {
        encoder.set_exif_metadata(exif.bytes().to_vec()).map_err(|cause| refused(&cause))?;
    }
    let colour = match encoding.channels() {
        1 => ExtendedColorType::L8,
        2 => ExtendedColorType::La8,
        3 => ExtendedColorType::Rgb8,
        _ => ExtendedColorType::Rgba8,
    };
    let samples = encoding.samples(ByteOrder::NATIVE)?;
    encoder.write_image(&samples, encoding.width as u32, encoding.height as u32, colour).map_err(|cause| {
        match cause {
            ImageError::IoError(cause) => Problem::Write(cause),
            other => refused(&other),
        }
    })
}
