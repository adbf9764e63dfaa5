//! A walk along a JPEG's segments, which checks that the picture is whole and mends what decoders stumble on.

use image::ExtendedColorType;
use image::codecs::jpeg::JpegEncoder;

use super::segments::{Segment, is_metadata};
use crate::compression::noise_of_steps;
use crate::io::error::Problem;
use crate::io::resolution::{Resolution, Unit};
use crate::io::sample::ByteOrder;

/// Escaped one-bits, which no Huffman code consists of. The decoder would finish a short scan with
/// zeros; with these after the scan, it fails instead. A whole scan never gets as far as them.
const TRIPWIRE: [[u8; 2]; 8] = [[0xFF, 0]; 8];

const BASELINE_FRAME: u8 = 0xC0;
const EXTENDED_FRAME: u8 = 0xC1;
const PROGRESSIVE_FRAME: u8 = 0xC2;
const HUFFMAN_TABLES: u8 = 0xC4;
const START_OF_IMAGE: u8 = 0xD8;
const END_OF_IMAGE: u8 = 0xD9;
const START_OF_SCAN: u8 = 0xDA;
const QUANTISATION: u8 = 0xDB;
const JFIF: u8 = 0xE0;

/// What a walk along a file's segments finds.
pub struct Outline {
    /// The first picture, without the stray bytes that some cameras leave between segments.
    pub stream: Vec<u8>,
    pub resolution: Option<Resolution>,
    /// How many coefficients of a progressive picture's blocks no scan has brought to their last bit.
    pub coefficients_missing: usize,
    pub compression_noise: Option<f64>,
    /// Whether colour is sampled as cameras do it, and a baseline picture is one scan. `zune-jpeg` decodes some
    /// other layouts to stripes without a word.
    pub is_usual: bool,
    pub metadata: Vec<Segment>,
    /// Where the first picture ends in the file.
    pub end: usize,
}

impl Outline {
    /// Fails unless the picture is there to its end marker: the decoder forgives a missing tail.
    pub fn trace(file: &[u8]) -> Result<Self, Problem> {
        let mut outline = Self {
            stream: vec![0xFF, START_OF_IMAGE],
            resolution: None,
            coefficients_missing: 0,
            compression_noise: None,
            is_usual: true,
            metadata: Vec::new(),
            end: 0,
        };
        let mut rest = &file[2..];
        let (mut scan_ends, mut progressive, mut has_tables) = (Vec::new(), false, false);
        loop {
            rest = &rest[next_marker(rest)?..];
            let marker = rest[1];
            if marker == END_OF_IMAGE {
                // Where there are several scans, the decoder expects a marker straight after each.
                if let ([end], false) = (&scan_ends[..], progressive) {
                    outline.stream.splice(*end..*end, TRIPWIRE.into_iter().flatten());
                }
                outline.is_usual &= progressive || scan_ends.len() == 1;
                outline.stream.extend(&rest[..2]);
                return Ok(Self { end: file.len() - rest.len() + 2, ..outline });
            }
            let mut len = 2 + ByteOrder::Big.number(rest.get(2..4).ok_or_else(Problem::truncated)?) as usize;
            match (marker, rest.get(4..len).ok_or_else(Problem::truncated)?) {
                (HUFFMAN_TABLES, _) => has_tables = true,
                (START_OF_SCAN, header) => {
                    if !std::mem::replace(&mut has_tables, true) {
                        outline.stream.extend(standard_tables()?);
                    }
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
                (EXTENDED_FRAME | PROGRESSIVE_FRAME, [12, ..]) => {
                    return Err(Problem::unsupported("12-bit JPEG"));
                }
                (BASELINE_FRAME..=PROGRESSIVE_FRAME, &[_, _, _, _, _, count, ref components @ ..]) => {
                    progressive = marker == PROGRESSIVE_FRAME;
                    outline.coefficients_missing = if progressive { 64 * usize::from(count) } else { 0 };
                    let sampling: Vec<u8> = components.iter().skip(1).step_by(3).copied().collect();
                    outline.is_usual = matches!(
                        sampling[..],
                        [0x11] | [0x11 | 0x21 | 0x12 | 0x22, 0x11, 0x11] | [0x11, 0x11, 0x11, 0x11]
                    );
                }
                _ => {}
            }
            outline.metadata.extend(is_metadata(marker).then(|| (marker, rest[4..len].to_vec())));
            outline.stream.extend(&rest[..len]);
            rest = &rest[len..];
        }
    }
}

/// The Huffman tables that the standard suggests, which a video's frames leave out. The encoder writes just those.
fn standard_tables() -> Result<Vec<u8>, Problem> {
    let (mut file, mut tables) = (Vec::new(), Vec::new());
    JpegEncoder::new(&mut file).encode(&[0; 3], 1, 1, ExtendedColorType::Rgb8).map_err(Problem::corrupt)?;
    let mut rest = &file[2..];
    while let [_, marker, high, low, ..] = *rest
        && marker != START_OF_SCAN
    {
        let (segment, later) = rest.split_at(2 + usize::from(u16::from_be_bytes([high, low])));
        tables.extend(segment.iter().filter(|_| marker == HUFFMAN_TABLES));
        rest = later;
    }
    Ok(tables)
}

/// The noise that a segment's first table, the one for brightness, stands for.
fn quantisation_noise(segment: &[u8]) -> Option<f64> {
    let width = if segment.first()? >> 4 == 0 { 1 } else { 2 };
    // The steps zigzag outward from the mean's.
    let steps = segment.get(1 + width..)?.get(..5 * width)?.chunks_exact(width);
    Some(noise_of_steps(steps.map(|step| ByteOrder::Big.number(step) as f64)))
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
