//! BMP.

use std::io::{Seek, SeekFrom, Write};

use image::codecs::bmp::{BmpDecoder, BmpEncoder};

use super::shared;
use crate::io::encoding::Encoding;
use crate::io::error::Problem;
use crate::io::format::Format;
use crate::io::raster::{Colour, Raster};
use crate::io::resolution::Resolution;
use crate::io::sample::ByteOrder;
use crate::io::source::Source;

/// Where every header but the oldest keeps pixels per metre, which the `image` crate passes over.
const RESOLUTION_AT: usize = 38;

/// Runs reach 128 pixels a byte; the rest is room for skipped background.
const PIXELS_PER_BYTE: f64 = 1024.0;

pub fn read(source: &mut Source) -> Result<Raster, Problem> {
    let header = source.first_bytes(RESOLUTION_AT as u64 + 8)?;
    let bounds = source.bounds();
    let decoder = BmpDecoder::new(&mut source.stream).map_err(shared::read_problem)?;
    let mut raster = shared::decode(decoder, bounds, PIXELS_PER_BYTE)?;

    let number_at =
        |at: usize| header.get(at..at + 4).map_or(0, |bytes| ByteOrder::Little.number(bytes) as u32);
    let header_len = number_at(14);
    if header_len >= 40 {
        raster.metadata.resolution =
            Resolution::from_per_metre([RESOLUTION_AT, RESOLUTION_AT + 4].map(number_at));
    }
    // The format stores grey through a palette, which the decoder expands to three equal channels.
    let has_palette = header_len >= 40 && number_at(28) as u16 <= 8;
    if has_palette
        && raster.channels == 3
        && raster.bytes.as_chunks().0.iter().all(|[r, g, b]| r == g && g == b)
    {
        raster.channels = 1;
        raster.colour = Colour::Grey;
    }
    Ok(raster)
}

pub fn write(encoding: &mut Encoding, output: &mut (impl Write + Seek)) -> Result<(), Problem> {
    shared::encode(BmpEncoder::new(output), encoding, Format::Bmp)?;
    let per_metre = encoding.resolution(Resolution::per_metre).unwrap_or_default();
    output.seek(SeekFrom::Start(RESOLUTION_AT as u64)).map_err(Problem::Write)?;
    output.write_all(per_metre.map(u32::to_le_bytes).as_flattened()).map_err(Problem::Write)
}
