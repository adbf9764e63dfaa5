//! NumPy's .npy arrays.

use std::io::{self, Write};

use npyz::{DType, Endianness, NpyHeader, Order, TypeChar, WriteOptions, WriterBuilder};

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
        raster.full_scale = raster.scale_of_counts();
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

/// Writes little-endian float32 in C order.
pub fn write(encoding: &Encoding, output: &mut impl Write) -> io::Result<()> {
    let axes = if encoding.channels() == 1 && !encoding.metadata.channel_axis { 2 } else { 3 };
    let shape = [encoding.height, encoding.width, encoding.channels()].map(|len| len as u64);
    let dtype = DType::Plain("<f4".parse().map_err(io::Error::other)?);
    let mut writer = WriteOptions::new().dtype(dtype).shape(&shape[..axes]).writer(output).begin_nd()?;
    writer.extend((0..encoding.height).flat_map(|y| encoding.row(y)).map(|value| value as f32))?;
    writer.finish()
}
