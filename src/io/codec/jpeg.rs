//! JPEG.

use std::io::Write;

use image::codecs::jpeg::{JpegEncoder, PixelDensity, PixelDensityUnit};
use zune_jpeg::JpegDecoder;
use zune_jpeg::errors::DecodeErrors;
use zune_jpeg::zune_core::bytestream::ZCursor;
use zune_jpeg::zune_core::colorspace::ColorSpace;
use zune_jpeg::zune_core::options::DecoderOptions;

use super::shared;
use crate::io::encoding::Encoding;
use crate::io::error::Problem;
use crate::io::format::Format;
use crate::io::raster::{CMYK_WARNING, Raster};
use crate::io::resolution::{Resolution, Unit};
use crate::io::sample::{ByteOrder, SampleType};
use crate::io::source::Source;

const QUALITY: u8 = 95;

/// A block of 8×8 pixels takes at least one bit.
const PIXELS_PER_BYTE: f64 = 512.0;

/// A segment's 16-bit length, less itself and the `Exif` prefix.
const MAX_EXIF_BYTES: usize = 65_535 - 2 - 6;

/// Escaped one-bits, which no Huffman code consists of. The decoder would finish a short scan with
/// zeros; with these after the scan, it fails instead. A whole scan never gets as far as them.
const TRIPWIRE: [[u8; 2]; 8] = [[0xFF, 0]; 8];

const PROGRESSIVE_FRAME: u8 = 0xC2;
const START_OF_IMAGE: u8 = 0xD8;
const END_OF_IMAGE: u8 = 0xD9;
const START_OF_SCAN: u8 = 0xDA;
const QUANTISATION: u8 = 0xDB;
const JFIF: u8 = 0xE0;

pub fn read(source: &mut Source, warnings: &mut Vec<String>) -> Result<Raster, Problem> {
    let Outline { stream, resolution, coefficients_missing, compression_noise } =
        Outline::trace(&source.first_bytes(source.len)?)?;
    // Only in strict mode does the decoder report bad data instead of painting it grey.
    let options =
        DecoderOptions::default().set_strict_mode(true).set_max_width(usize::MAX).set_max_height(usize::MAX);
    let mut decoder = JpegDecoder::new_with_options(ZCursor::new(&stream), options);
    decoder.decode_headers().map_err(read_problem)?;
    let (width, height) = decoder.dimensions().ok_or_else(Problem::truncated)?;
    source.bounds().check(width, height, PIXELS_PER_BYTE)?;

    let stored = decoder.input_colorspace();
    let wanted = if stored == Some(ColorSpace::Luma) { ColorSpace::Luma } else { ColorSpace::RGB };
    decoder.set_options(options.jpeg_set_out_colorspace(wanted));
    let mut raster = Raster::new(width, height, wanted.num_components(), SampleType::U8)?;
    decoder.decode_into(&mut raster.bytes).map_err(read_problem)?;

    if coefficients_missing > 0 {
        warnings
            .push("this progressive JPEG lacks its last passes, so detail is missing; copy it again".into());
    }
    if decoder.info().is_some_and(|info| info.components == 4) {
        warnings.push(CMYK_WARNING.into());
    } else {
        raster.metadata.icc = decoder.icc_profile();
    }
    raster.metadata.resolution = resolution;
    raster.compression_noise = compression_noise.unwrap_or(0.0);
    if let Some(block) = decoder.exif() {
        raster.attach_exif(block, warnings);
    }
    Ok(raster)
}

fn read_problem(cause: DecodeErrors) -> Problem {
    match cause {
        DecodeErrors::Unsupported(feature) => Problem::unsupported(format!("{feature:?}")),
        other => Problem::corrupt(other),
    }
}

/// What a walk along a file's segments finds.
struct Outline {
    /// The first picture, without the stray bytes that some cameras leave between segments.
    stream: Vec<u8>,
    resolution: Option<Resolution>,
    /// How many coefficients of a progressive picture's blocks no scan has brought to their last bit.
    coefficients_missing: usize,
    compression_noise: Option<f64>,
}

impl Outline {
    /// Fails unless the picture is there to its end marker: the decoder forgives a missing tail.
    fn trace(file: &[u8]) -> Result<Self, Problem> {
        let mut outline = Self {
            stream: vec![0xFF, START_OF_IMAGE],
            resolution: None,
            coefficients_missing: 0,
            compression_noise: None,
        };
        let mut rest = &file[2..];
        let (mut scan_ends, mut progressive) = (Vec::new(), false);
        loop {
            rest = &rest[next_marker(rest)?..];
            let marker = rest[1];
            if marker == END_OF_IMAGE {
                // Where there are several scans, the decoder expects a marker straight after each.
                if let ([end], false) = (&scan_ends[..], progressive) {
                    outline.stream.splice(*end..*end, TRIPWIRE.into_iter().flatten());
                }
                outline.stream.extend(&rest[..2]);
                return Ok(outline);
            }
            let mut len = 2 + ByteOrder::Big.number(rest.get(2..4).ok_or_else(Problem::truncated)?) as usize;
            match (marker, rest.get(4..len).ok_or_else(Problem::truncated)?) {
                (START_OF_SCAN, header) => {
                    outline.coefficients_missing =
                        outline.coefficients_missing.saturating_sub(coefficients_completed(header));
                    len += next_marker(&rest[len..])?;
                    // Any number of 0xFF may pad the marker that follows.
                    let padding = rest[..len].iter().rev().take_while(|&&byte| byte == 0xFF).count();
                    scan_ends.push(outline.stream.len() + len - padding);
                }
                (QUANTISATION, body) => {
                    outline.compression_noise = outline.compression_noise.or(quantisation_noise(body))
                }
                (JFIF, body) => outline.resolution = outline.resolution.or(jfif_resolution(body)),
                (0xC3 | 0xC5..=0xC7 | 0xC9..=0xCF, _) => {
                    return Err(Problem::unsupported("lossless, hierarchical or arithmetic JPEG coding"));
                }
                (0xC1 | PROGRESSIVE_FRAME, [12, ..]) => return Err(Problem::unsupported("12-bit JPEG")),
                (PROGRESSIVE_FRAME, &[_, _, _, _, _, components, ..]) => {
                    progressive = true;
                    outline.coefficients_missing = 64 * usize::from(components);
                }
                _ => {}
            }
            outline.stream.extend(&rest[..len]);
            rest = &rest[len..];
        }
    }
}

/// The noise that a segment's first table, the one for brightness, stands for.
///
/// Quantisation wipes out the high frequencies, and with them the evidence of noise. What is left is the
/// error at the low ones, and about the noise of a good sensor. The factors are fitted to the best weights.
fn quantisation_noise(segment: &[u8]) -> Option<f64> {
    const LOW_FREQUENCIES: usize = 10;
    let width = if segment.first()? >> 4 == 0 { 1 } else { 2 };
    let steps = segment.get(1..1 + LOW_FREQUENCIES * width)?.chunks_exact(width);
    let step = steps.map(|step| ByteOrder::Big.number(step) as f64).sum::<f64>() / LOW_FREQUENCIES as f64;
    Some((0.35 * step / 255.0).hypot(0.0045))
}

/// The index of the next marker, passing over escaped bytes, padding and restart marks.
fn next_marker(bytes: &[u8]) -> Result<usize, Problem> {
    let is_marker = |pair: &[u8]| pair[0] == 0xFF && !matches!(pair[1], 0 | 0xD0..=0xD7 | 0xFF);
    bytes.windows(2).position(is_marker).ok_or_else(Problem::truncated)
}

/// A scan covers a band of coefficients in some components, down to a lowest bit.
fn coefficients_completed(scan_header: &[u8]) -> usize {
    match *scan_header {
        [components, .., first, last, bits] if bits & 0x0F == 0 => {
            usize::from(components) * (first..=last).len()
        }
        _ => 0,
    }
}

fn jfif_resolution(body: &[u8]) -> Option<Resolution> {
    let &[_, _, unit, x_high, x_low, y_high, y_low] = body.strip_prefix(b"JFIF\0")?.first_chunk()?;
    let density = [[x_high, x_low], [y_high, y_low]].map(|bytes| f64::from(u16::from_be_bytes(bytes)));
    match unit {
        1 => Resolution::new(density, Unit::Inch),
        2 => Resolution::new(density, Unit::Centimetre),
        _ => Resolution::new(density, Unit::Unspecified).filter(|_| density[0] != density[1]),
    }
}

pub fn write(encoding: &mut Encoding, output: &mut impl Write) -> Result<(), Problem> {
    if encoding.exif.take_if(|exif| exif.bytes().len() > MAX_EXIF_BYTES).is_some() {
        encoding.leave_out("oversized EXIF data");
    }
    let mut encoder = JpegEncoder::new_with_quality(output, QUALITY);
    if let Some(density) = encoding.resolution(jfif_density) {
        encoder.set_pixel_density(density);
    }
    shared::encode(encoder, encoding, Format::Jpeg)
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
