//! NumPy's .npy arrays.

use std::io::{self, Write};

use npyz::{DType, Endianness, NpyHeader, Order, TypeChar};

use crate::io::encoding::Encoding;
use crate::io::error::Problem;
use crate::io::raster::{Raster, Strides};
use crate::io::sample::{ByteOrder, Kind, SampleType};
use crate::io::source::Source;

/// Many times what a plain array's header needs.
const MAX_HEADER_BYTES: u64 = 4096;

/// What to make of an array with one axis.
#[derive(PartialEq)]
pub enum Vector {
    AsRow,
    Refuse,
}

pub fn read(source: &mut Source, vector: Vector) -> Result<Raster, Problem> {
    check_header(source)?;
    let header = NpyHeader::from_reader(&mut source.stream).map_err(Problem::reading)?;
    let (height, width, channels) = match *header.shape() {
        [width] if vector == Vector::AsRow => (1, width, 1),
        [height, width] => (height, width, 1),
        [height, width, channels @ 1..=4] => (height, width, channels as usize),
        _ => return Err(Problem::ArrayShape(header.shape().to_vec())),
    };
    let [width, height] = [width, height].map(|side| usize::try_from(side).unwrap_or(usize::MAX));
    let dtype = header.dtype();
    let (sample, order) = element(&dtype).ok_or_else(|| Problem::ArrayType(dtype.descr()))?;
    source.bounds().check(width, height, 1.0 / (channels * sample.size()) as f64)?;

    let mut raster = Raster::new(width, height, channels, sample)?;
    source.stream.read_exact(&mut raster.bytes).map_err(Problem::reading)?;
    order.convert(ByteOrder::NATIVE, &mut raster.bytes, sample.size());
    if header.order() == Order::Fortran {
        raster.strides = Strides { x: height, y: 1, channel: width * height };
    }
    if matches!(&dtype, DType::Plain(name) if name.type_char() == TypeChar::Bool) {
        raster.full_scale = 1.0;
    } else if !sample.is_float() && sample.size() > 2 {
        raster.full_scale = scale_of_counts(&raster);
    }
    raster.metadata.count_scale = (!sample.is_float()).then_some(raster.full_scale);
    raster.metadata.channel_axis = header.shape().len() == 3;
    Ok(raster)
}

/// Vets the header's text for the parser, which allocates whatever length is claimed, backtracks
/// through nested brackets, and multiplies the axes unchecked.
fn check_header(source: &mut Source) -> Result<(), Problem> {
    let start = source.first_bytes(MAX_HEADER_BYTES)?;
    let text_at = if start.get(6) == Some(&1) { 10 } else { 12 };
    let len = ByteOrder::Little.number(start.get(8..text_at).ok_or_else(Problem::truncated)?);
    let text =
        start[text_at..].get(..len as usize).ok_or_else(|| Problem::corrupt("its header is too long"))?;
    if text.iter().filter(|byte| b"([{".contains(byte)).count() > 2 {
        return Err(Problem::ArrayType("record".into()));
    }
    let text = String::from_utf8_lossy(text);
    let shape = text.split(['(', ')']).nth(1).unwrap_or_default();
    let axes = shape.split(|c: char| !c.is_ascii_digit()).filter_map(|axis| axis.parse::<u64>().ok());
    match axes.clone().try_fold(1_u64, |product, axis| product.checked_mul(axis.max(1))) {
        Some(_) => Ok(()),
        None => Err(Problem::ArrayShape(axes.collect())),
    }
}

fn element(dtype: &DType) -> Option<(SampleType, ByteOrder)> {
    let DType::Plain(name) = dtype else { return None };
    let kind = match name.type_char() {
        TypeChar::Bool | TypeChar::Uint => Kind::Unsigned,
        TypeChar::Int => Kind::Signed,
        TypeChar::Float => Kind::Float,
        _ => return None,
    };
    let order = if name.endianness() == Endianness::Big { ByteOrder::Big } else { ByteOrder::Little };
    Some((SampleType::new(kind, name.num_bytes()?)?, order))
}

/// The full scale of the fewest bytes that hold every value. NumPy makes 64-bit integers by default,
/// so a wide type says nothing of the range, and its own full scale would turn a picture black.
fn scale_of_counts(raster: &Raster) -> f64 {
    let values = raster.bytes.chunks_exact(raster.sample.size()).map(|bytes| raster.sample.load(bytes));
    let peak = values.fold(0.0, |peak: f64, value| peak.max(value.abs()));
    (1..8).map(|bytes| 256_f64.powi(bytes) - 1.0).find(|&scale| scale >= peak).unwrap_or(raster.full_scale)
}

/// Writes little-endian float32 in C order, as format version 1.0.
pub fn write(encoding: &Encoding, output: &mut impl Write) -> io::Result<()> {
    const PREAMBLE: &[u8] = b"\x93NUMPY\x01\x00";
    // The data starts at byte 128, where NumPy puts it.
    const TEXT_LEN: usize = 128 - PREAMBLE.len() - 2;
    let shape = match encoding.channels() {
        1 if !encoding.metadata.channel_axis => format!("({}, {})", encoding.height, encoding.width),
        channels => format!("({}, {}, {channels})", encoding.height, encoding.width),
    };
    let text = format!("{{'descr': '<f4', 'fortran_order': False, 'shape': {shape}, }}");
    output.write_all(PREAMBLE)?;
    output.write_all(&(TEXT_LEN as u16).to_le_bytes())?;
    writeln!(output, "{text:<0$}", TEXT_LEN - 1)?;
    encoding.write_samples(output, ByteOrder::Little)
}
