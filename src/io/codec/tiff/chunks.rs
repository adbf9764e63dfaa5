//! Decompressing a TIFF page's strips or tiles into a raster.

use tiff::TiffError;
use tiff::decoder::{Decoder, Limits};

use super::disguise::Disguise;
use crate::io::error::Problem;
use crate::io::raster::{Raster, Strides};
use crate::io::source::{Source, zeroed};

/// Fills `raster` with samples of `bits` each. It goes chunk by chunk, because the decoder's reading
/// of a whole picture overruns the planes of a planar, tiled one.
pub fn decode(
    source: &mut Source,
    disguise: Disguise,
    bits: usize,
    planar: bool,
    raster: &mut Raster,
) -> Result<(), Problem> {
    let Raster { width, height, channels, .. } = *raster;
    let (planes, interleaved) = if planar { (channels, 1) } else { (1, channels) };
    if planar {
        raster.strides = Strides { x: 1, y: width, channel: width * height };
    }
    // A single strip may be as long as the file.
    let mut limits = Limits::default();
    limits.intermediate_buffer_size = usize::MAX;
    source.stream.rewind().map_err(Problem::Read)?;
    let mut decoder = Decoder::new(disguise.over(&mut source.stream)).map_err(problem)?.with_limits(limits);

    let (chunk_width, chunk_height) = decoder.chunk_dimensions();
    let (chunk_width, chunk_height) = (chunk_width as usize, chunk_height as usize);
    // A tile may overhang a small picture, but not so far as to outweigh it.
    if chunk_width > 2 * width.max(2048) {
        return Err(Problem::corrupt("its tiles are far wider than the picture"));
    }
    let origins = (0..planes).flat_map(|plane| {
        let row = move |top| (0..width).step_by(chunk_width).map(move |left| (plane, top, left));
        (0..height).step_by(chunk_height).flat_map(row)
    });
    for ((plane, top, left), index) in origins.zip(0..) {
        let row_samples = chunk_width.min(width - left) * interleaved;
        let (columns, rows) = decoder.chunk_data_dimensions(index);
        let row_bytes = (columns as usize * interleaved * bits).div_ceil(8);
        let mut chunk = zeroed(row_bytes.saturating_mul(rows as usize))?;
        decoder.read_chunk_bytes(index, &mut chunk).map_err(problem)?;

        let (strides, size) = (raster.strides, raster.sample.size());
        for (row, y) in chunk.chunks_exact(row_bytes).zip(top..height) {
            let start = plane * strides.channel + y * strides.y + left * strides.x;
            unpack(row, bits, &mut raster.bytes[start * size..][..row_samples * size]);
        }
    }
    Ok(())
}

/// Copies the start of a row, giving a byte to each sample of under 8 bits.
fn unpack(row: &[u8], bits: usize, samples: &mut [u8]) {
    if bits >= 8 {
        return samples.copy_from_slice(&row[..samples.len()]);
    }
    for (sample, bit) in samples.iter_mut().zip((0..).step_by(bits)) {
        *sample = row[bit / 8] << (bit % 8) >> (8 - bits);
    }
}

fn problem(cause: TiffError) -> Problem {
    match cause {
        TiffError::IoError(cause) => Problem::reading(cause),
        TiffError::UnsupportedError(feature) => Problem::unsupported(feature),
        other => Problem::corrupt(other),
    }
}
