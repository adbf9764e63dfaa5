//! The Netpbm family: PBM, PGM, PPM and PAM.

use std::io::{self, Read, Write};

use image::codecs::pnm::PnmDecoder;

use super::shared;
use crate::io::encoding::Encoding;
use crate::io::error::Problem;
use crate::io::format::Format;
use crate::io::raster::Raster;
use crate::io::sample::ByteOrder;
use crate::io::source::Source;

pub fn read(source: &mut Source) -> Result<Raster, Problem> {
    let (bounds, start) = (source.bounds(), source.first_bytes(128)?);
    // The header's numbers end before any sample begins.
    let words = start.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty());
    let has_comment =
        words.take(if matches!(start[1], b'1' | b'4') { 3 } else { 4 }).any(|word| word.contains(&b'#'));
    let decoder = PnmDecoder::new(&mut source.stream).map_err(shared::read_problem)?;
    let mut raster = shared::decode(decoder, bounds, 8.0)?;
    raster.metadata.dropped.extend(has_comment.then(|| "the header's comments".to_owned()));

    let mut rest = Vec::new();
    source.stream.by_ref().take(Format::SIGNATURE_LEN).read_to_end(&mut rest).map_err(Problem::Read)?;
    match Format::from_signature(rest.trim_ascii_start()) {
        Some(Format::Pnm) => Err(Problem::unsupported("several pictures in one PNM file")),
        _ => Ok(raster),
    }
}

/// Writes binary PGM or PPM, or PAM where there is alpha. The `image` crate's encoder refuses 16 bits in colour.
pub fn write(encoding: &Encoding, output: &mut impl Write) -> io::Result<()> {
    let (width, height, depth, white) =
        (encoding.width, encoding.height, encoding.channels(), encoding.sample.full_scale());
    let (magic, colour) = if depth < 3 { ("P5", "GRAYSCALE") } else { ("P6", "RGB") };
    if encoding.has_alpha() {
        writeln!(output, "P7\nWIDTH {width}\nHEIGHT {height}\nDEPTH {depth}\nMAXVAL {white}")?;
        writeln!(output, "TUPLTYPE {colour}_ALPHA\nENDHDR")?;
    } else {
        writeln!(output, "{magic}\n{width} {height}\n{white}")?;
    }
    encoding.write_samples(output, ByteOrder::Big)
}
