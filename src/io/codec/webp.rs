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

pub fn read(source: &mut Source, warnings: &mut Vec<String>) -> Result<Raster, Problem> {
    check_chunks(source)?;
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
    Ok(raster)
}

/// Refuses a chunk that runs past the end, which the decoder would allocate for and fill with zeros.
fn check_chunks(source: &mut Source) -> Result<(), Problem> {
    let bytes = source.first_bytes(source.len)?;
    let body = |chunk: &[u8]| {
        let len = chunk.get(4..8).map(|len| ByteOrder::Little.number(len));
        len.filter(|len| len + 8 <= chunk.len() as u64).map(|len| len as usize).ok_or_else(Problem::truncated)
    };
    let mut chunks = bytes.get(12..8 + body(&bytes)?).unwrap_or_default();
    while !chunks.is_empty() {
        chunks = chunks.get(8 + body(chunks)?.next_multiple_of(2)..).unwrap_or_default();
    }
    Ok(())
}

pub fn write(encoding: &Encoding, output: &mut impl Write) -> Result<(), Problem> {
    shared::encode(WebPEncoder::new_lossless(output), encoding, Format::WebP)
}
