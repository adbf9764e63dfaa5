//! Decompressing a TIFF page's strips or tiles into a raster.
//!
//! The `tiff` crate refuses palettes, odd depths and missing tags, and mishandles some tiles and extra channels.
//! So each chunk is handed to it alone, as a small file of plain bytes.

use std::io::{Cursor, Read, Seek, SeekFrom};

use tiff::TiffError;
use tiff::decoder::{Decoder, Limits};

use super::codes::{compression, photometric};
use crate::io::error::Problem;
use crate::io::ifd::{Dialect, Directory, Field, tag};
use crate::io::raster::{Raster, Strides};
use crate::io::sample::ByteOrder;
use crate::io::source::{Source, zeroed};

/// Where a page's samples are.
pub struct Chunks<'a> {
    pub directory: &'a Directory,
    pub order: ByteOrder,
    pub bits: usize,
    /// How far they lie beyond where the directory says.
    pub shift: u64,
}

/// A chunk's columns, rows, and samples in a pixel.
type Shape = [usize; 3];

impl Chunks<'_> {
    pub fn decode(&self, source: &mut Source, raster: &mut Raster) -> Result<(), Problem> {
        let (Raster { width, height, channels, .. }, directory) = (&*raster, self.directory);
        let (width, height, channels) = (*width, *height, *channels);
        let is_planar = directory.number(tag::PLANAR_CONFIGURATION) == Some(2);
        let (planes, interleaved) = if is_planar { (channels, 1) } else { (1, channels) };
        if is_planar {
            raster.strides = Strides { x: 1, y: width, channel: width * height };
        }
        let side = |tag, whole: usize| {
            directory.number(tag).filter(|&side| side > 0).map_or(whole, |side| side.min(1 << 31) as usize)
        };
        // Some writers list their tiles as strips.
        let (chunk_width, chunk_height) =
            (side(tag::TILE_WIDTH, width), side(tag::TILE_HEIGHT, side(tag::ROWS_PER_STRIP, height)));
        // A tile may overhang a small picture, but not so far as to outweigh it.
        if chunk_width > 2 * width.max(2048) {
            return Err(Problem::corrupt("its tiles are far wider than the picture"));
        }
        let origins = (0..planes).flat_map(|plane| {
            let row = move |top| (0..width).step_by(chunk_width).map(move |left| (plane, top, left));
            (0..height).step_by(chunk_height).flat_map(row)
        });
        let mut extents = extents(directory);
        for (plane, top, left) in origins {
            let extent =
                extents.next().ok_or_else(|| Problem::corrupt("it lists too few strips or tiles"))?;
            let shape = [chunk_width, chunk_height.min(height - top), interleaved];
            let chunk = self.chunk(source, extent, shape)?;
            let (strides, size) = (raster.strides, raster.sample.size());
            for (row, y) in chunk.chunks_exact(self.row_bytes(shape)).zip(top..) {
                let start = plane * strides.channel + y * strides.y + left * strides.x;
                let samples =
                    &mut raster.bytes[start * size..][..chunk_width.min(width - left) * interleaved * size];
                unpack(row, self.bits, samples, size);
            }
        }
        Ok(())
    }

    fn row_bytes(&self, [columns, _, samples]: Shape) -> usize {
        (columns * samples * self.bits).div_ceil(8)
    }

    /// Its rows, in the machine's byte order unless the samples are packed.
    fn chunk(
        &self,
        source: &mut Source,
        (offset, len): (u64, Option<u64>),
        shape: Shape,
    ) -> Result<Vec<u8>, Problem> {
        let ([columns, rows, samples], directory) = (shape, self.directory);
        let (row_bytes, method) =
            (self.row_bytes(shape), directory.number(tag::COMPRESSION).unwrap_or(compression::NONE));
        let (wanted, start) = (row_bytes.saturating_mul(rows), offset.saturating_add(self.shift));
        let left = source.len.checked_sub(start).ok_or_else(Problem::truncated)?;
        let len = if method == compression::NONE { wanted as u64 } else { len.unwrap_or(left) };
        if len > left || wanted as f64 > len as f64 * best_ratio(directory) {
            return Err(Problem::truncated());
        }
        let mut bytes = zeroed(len as usize)?;
        source
            .stream
            .seek(SeekFrom::Start(start))
            .and_then(|_| source.stream.read_exact(&mut bytes))
            .map_err(Problem::reading)?;
        if directory.number(tag::FILL_ORDER) == Some(2) && method != compression::JPEG {
            bytes.iter_mut().for_each(|byte| *byte = byte.reverse_bits());
        }

        let only = |tags: &[u16]| Directory {
            fields: directory
                .fields
                .iter()
                .filter(|(tag, _)| tags.contains(tag))
                .map(|(tag, field)| (*tag, field.clone()))
                .collect(),
            ..Directory::default()
        };
        let coding = only(&[tag::COMPRESSION, tag::JPEG_TABLES]);
        bytes = match method {
            compression::NONE => bytes,
            compression::ZSTANDARD => {
                let (mut frame, mut plain) = (
                    ruzstd::decoding::StreamingDecoder::new(&bytes[..]).map_err(Problem::corrupt)?,
                    zeroed(wanted)?,
                );
                frame.read_exact(&mut plain).map_err(Problem::corrupt)?;
                plain
            }
            compression::FAX4 => decoded_alone(coding, &bytes, [columns, rows, 1], 1, wanted)?,
            _ => decoded_alone(coding, &bytes, [row_bytes, rows, 1], 8, wanted)?,
        };
        let (size, predictor) = (
            if is_whole_bytes(self.bits) { self.bits / 8 } else { 1 },
            directory.number(tag::PREDICTOR).unwrap_or(1),
        );
        if predictor == 1 || method == compression::JPEG {
            self.order.convert(ByteOrder::NATIVE, &mut bytes, size);
            return Ok(bytes);
        }
        // The predictor for floats has an order of its own.
        if predictor == 2 {
            self.order.convert(ByteOrder::Little, &mut bytes, size);
        }
        let mut prediction = only(&[tag::PREDICTOR]);
        prediction.fields.insert(tag::SAMPLE_FORMAT, Field::shorts([if predictor == 2 { 1 } else { 3 }]));
        decoded_alone(prediction, &bytes, [columns, rows, samples], self.bits, wanted)
    }
}

pub fn is_whole_bytes(bits: usize) -> bool {
    matches!(bits, 8 | 16 | 32 | 64)
}

/// Each chunk's offset, and its length if that is given.
pub fn extents(directory: &Directory) -> impl Iterator<Item = (u64, Option<u64>)> {
    let is_tiled = directory.fields.contains_key(&tag::TILE_OFFSETS);
    let [offsets, lengths] = if is_tiled {
        [tag::TILE_OFFSETS, tag::TILE_BYTE_COUNTS]
    } else {
        [tag::STRIP_OFFSETS, tag::STRIP_BYTE_COUNTS]
    };
    directory.numbers(offsets).zip(directory.numbers(lengths).map(Some).chain(std::iter::repeat(None)))
}

/// The most that the page's compression can expand its bytes by.
pub fn best_ratio(directory: &Directory) -> f64 {
    match directory.number(tag::COMPRESSION) {
        None | Some(compression::NONE) => 1.0,
        // A row like the one above takes one bit.
        Some(compression::FAX4) => directory.number(tag::WIDTH).unwrap_or(0) as f64,
        // Four bytes can stand for a block of 128 KiB.
        Some(compression::ZSTANDARD) => 32_768.0,
        // LZW's longest string; Deflate, PackBits and JPEG reach less.
        Some(_) => 4096.0,
    }
}

/// Decodes a file of one strip, which has the fields in `directory` beside those for its shape.
fn decoded_alone(
    mut directory: Directory,
    strip: &[u8],
    [columns, rows, samples]: Shape,
    bits: usize,
    len: usize,
) -> Result<Vec<u8>, Problem> {
    const START: usize = 16;
    let numbers = [
        (tag::WIDTH, columns),
        (tag::HEIGHT, rows),
        (tag::STRIP_OFFSETS, START),
        (tag::STRIP_BYTE_COUNTS, strip.len()),
    ];
    directory.fields.extend(numbers.map(|(tag, number)| (tag, Field::longs(&[number as u64]))));
    let codes = [
        (tag::BITS_PER_SAMPLE, bits as u64),
        (tag::SAMPLES_PER_PIXEL, samples as u64),
        (tag::PHOTOMETRIC, photometric::BLACK_IS_ZERO),
    ];
    directory.fields.extend(codes.map(|(tag, code)| (tag, Field::shorts([code]))));
    let mut file = [&[0; START], strip, &[0][..strip.len() % 2]].concat();
    let first = directory.append_to(&mut file, 0, Dialect::Big, 0);
    file[..START].copy_from_slice(&Dialect::Big.header(first));

    let mut limits = Limits::default();
    limits.intermediate_buffer_size = usize::MAX;
    let (mut decoder, mut bytes) =
        (Decoder::new(Cursor::new(file)).map_err(problem)?.with_limits(limits), zeroed(len)?);
    decoder.read_chunk_bytes(0, &mut bytes).map_err(problem)?;
    Ok(bytes)
}

/// Copies the start of a row, giving whole bytes to each packed sample.
fn unpack(row: &[u8], bits: usize, samples: &mut [u8], size: usize) {
    if is_whole_bytes(bits) {
        return samples.copy_from_slice(&row[..samples.len()]);
    }
    for (sample, bit) in samples.chunks_exact_mut(size).zip((0..).step_by(bits)) {
        let end = (bit + bits).div_ceil(8);
        let value = ByteOrder::Big.number(&row[bit / 8..end]) >> (8 * end - bit - bits) & ((1 << bits) - 1);
        sample.copy_from_slice(&value.to_le_bytes()[..size]);
        ByteOrder::Little.convert(ByteOrder::NATIVE, sample, size);
    }
}

fn problem(cause: TiffError) -> Problem {
    match cause {
        TiffError::IoError(cause) => Problem::reading(cause),
        TiffError::UnsupportedError(feature) => Problem::unsupported(feature),
        other => Problem::corrupt(other),
    }
}
