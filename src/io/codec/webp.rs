//! WebP: read lossy or lossless, written lossless.

use std::io::Write;

use image::ImageDecoder;
use image::codecs::webp::{WebPDecoder, WebPEncoder};

use super::shared;
use crate::io::encoding::Encoding;
use crate::io::error::Problem;
use crate::io::format::Format;
use crate::io::raster::Raster;
use crate::io::sample::ByteOrder;
use crate::io::source::Source;
use crate::io::xmp::Xmp;

/// The chunks that the decoder reads.
const DECODED: [&[u8]; 8] = [b"VP8 ", b"VP8L", b"VP8X", b"ALPH", b"ICCP", b"EXIF", b"ANIM", b"ANMF"];

/// Where the flags lie in a file that has them, and two of those.
const FLAGS_AT: usize = 20;
const HAS_XMP: u8 = 0x04;
const HAS_ALPHA: u8 = 0x10;

pub fn read(source: &mut Source, warnings: &mut Vec<String>) -> Result<Raster, Problem> {
    let file = source.first_bytes(source.len)?;
    let chunks = chunks(&file)?;
    let bounds = source.bounds();
    let mut decoder = WebPDecoder::new(&mut source.stream).map_err(shared::read_problem)?;
    if decoder.has_animation() {
        return Err(Problem::Animated);
    }
    let exif = decoder.exif_metadata().map_err(shared::read_problem)?;
    // A flat picture of any size takes a few dozen bytes, so the file's length proves nothing.
    let mut raster = shared::decode(decoder, bounds, f64::INFINITY)?;
    if let Some(block) = exif {
        raster.attach_exif(&block, warnings);
    }
    for (name, data) in chunks.into_iter().filter(|(name, _)| !DECODED.contains(name)) {
        match name {
            b"XMP " => raster.metadata.xmp = Some(Xmp(data.to_vec())),
            _ => raster.metadata.dropped.push(format!("the WebP chunk {}", name.escape_ascii())),
        }
    }
    Ok(raster)
}

/// A name and its data.
type Chunk<'a> = (&'a [u8], &'a [u8]);

/// Refuses one that runs past the end, which the decoder would allocate for and fill with zeros.
fn chunks(file: &[u8]) -> Result<Vec<Chunk<'_>>, Problem> {
    fn first(bytes: &[u8]) -> Result<Chunk<'_>, Problem> {
        let data = bytes.get(4..8).and_then(|len| bytes[8..].get(..ByteOrder::Little.number(len) as usize));
        data.map(|data| (&bytes[..4], data)).ok_or_else(Problem::truncated)
    }
    let (mut chunks, mut rest) = (Vec::new(), first(file)?.1.get(4..).unwrap_or_default());
    while !rest.is_empty() {
        let (name, data) = first(rest)?;
        chunks.push((name, data));
        rest = rest.get(8 + data.len().next_multiple_of(2)..).unwrap_or_default();
    }
    Ok(chunks)
}

pub fn write(encoding: &Encoding, output: &mut impl Write) -> Result<(), Problem> {
    let mut file = Vec::new();
    shared::encode(WebPEncoder::new_lossless(&mut file), encoding, Format::WebP)?;
    if let Some(Xmp(xmp)) = &encoding.metadata.xmp {
        let chunk = |name: &[u8], data: &[u8]| {
            [name, &(data.len() as u32).to_le_bytes(), data, &[0][..data.len() % 2]].concat()
        };
        if !file[12..].starts_with(b"VP8X") {
            let [width, height] = [encoding.width, encoding.height].map(|len| (len as u32 - 1).to_le_bytes());
            let flags = [if encoding.has_alpha() { HAS_ALPHA } else { 0 }, 0, 0, 0];
            file.splice(12..12, chunk(b"VP8X", &[&flags, &width[..3], &height[..3]].concat()));
        }
        file[FLAGS_AT] |= HAS_XMP;
        file = chunk(b"RIFF", &[&file[8..], &chunk(b"XMP ", xmp)].concat());
    }
    output.write_all(&file).map_err(Problem::Write)
}
