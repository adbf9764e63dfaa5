//! Finding a FITS file's images, and reading their planes.

use std::io::{Read, Seek, SeekFrom};
use std::ops::Range;
use std::sync::Arc;

use fitsio_pure::hdu::{Hdu, HduInfo, parse_fits_headers};
use fitsio_pure::header::parse_card;
use fitsio_pure::image::{extract_blank, extract_bscale_bzero};
use fitsio_pure::value::Value;

use crate::io::envelope::{Envelope, FitsEnvelope};
use crate::io::error::Problem;
use crate::io::raster::{Raster, Strides};
use crate::io::sample::{ByteOrder, Kind, SampleType};
use crate::io::source::{Source, zeroed};
use crate::io::stack::{Frame, Stack};

pub const BLOCK: usize = 2880;

pub struct Place {
    unit: Arc<Unit>,
    page: usize,
}

/// An image, with the header before it.
struct Unit {
    hdu: Hdu,
    sample: SampleType,
    /// Width, height and channels.
    shape: [usize; 3],
    pages: usize,
    /// What lies between it and the image before, and what follows the last image.
    before: Range<usize>,
    after: Range<usize>,
}

/// The first image is restored, or the one called SCI, and any others of the same name. The rest are errors,
/// masks and the like.
pub fn survey(source: &mut Source, warnings: &mut Vec<String>) -> Result<Stack<Place>, Problem> {
    let hdus = headers(source)?;
    if hdus.iter().any(|hdu| matches!(hdu.info, HduInfo::CompressedImage { .. })) {
        return Err(Problem::Unreadable("the FITS image is compressed", "unpack it with funpack"));
    }
    let is_picture = |hdu: &Hdu| axes(hdu).is_some_and(|(_, axes)| hdu.data_len > 0 && !axes.is_empty());
    let mut images: Vec<Hdu> = hdus.iter().filter(|hdu| is_picture(hdu)).cloned().collect();
    let is_flat = |hdu: &&Hdu| axes(hdu).is_some_and(|(_, axes)| axes.len() > 1);
    let named_science = images.iter().find(|hdu| text(hdu, "EXTNAME") == Some("SCI"));
    let Some(first) = named_science.or(images.iter().find(is_flat)).or(images.first()) else {
        return Err(Problem::Unreadable("this FITS file has no image", "choose one that has"));
    };
    let (name, start, count) = (text(first, "EXTNAME").map(str::to_owned), first.header_start, images.len());
    images.retain(|hdu| {
        hdu.header_start == start || (name.is_some() && text(hdu, "EXTNAME") == name.as_deref())
    });
    if images.len() < count {
        let name = name.as_deref().unwrap_or("the first");
        warnings.push(format!(
            "of the file's images only {name} was read; a FITS output gets the others as they are"
        ));
    }

    let (mut frames, mut reached, last) = (Vec::new(), 0, images.len() - 1);
    for (channel, hdu) in images.into_iter().enumerate() {
        let (before, end) =
            (reached..hdu.header_start, hdu.data_start + hdu.data_len.next_multiple_of(BLOCK));
        let after = if channel == last { end..end.max(source.len as usize) } else { 0..0 };
        let unit = Arc::new(unit(source, hdu, before, after)?);
        frames.extend(
            (0..unit.pages).map(|page| Frame { place: Place { unit: Arc::clone(&unit), page }, channel }),
        );
        reached = end;
    }
    Ok(Stack { frames, has_axes: true, has_slices: false })
}

fn headers(source: &mut Source) -> Result<Vec<Hdu>, Problem> {
    let (len, mut failure) = (usize::try_from(source.len).unwrap_or(usize::MAX), None);
    let read_block = |offset: usize, block: &mut [u8]| {
        let outcome = bytes(source, offset..offset + block.len()).and_then(|bytes| {
            block.iter_mut().zip(bytes).for_each(|(place, byte)| *place = printable(byte));
            block.as_chunks().0.iter().try_for_each(check_size)
        });
        outcome.map_err(|problem| {
            failure = Some(problem);
            fitsio_pure::Error::InvalidValue
        })
    };
    let parsed = parse_fits_headers(len, read_block);
    parsed.map(|file| file.hdus).map_err(|cause| failure.unwrap_or_else(|| Problem::corrupt(cause)))
}

/// The parser allocates and multiplies whatever sizes are claimed.
fn check_size(card: &[u8; 80]) -> Result<(), Problem> {
    let Ok(card) = parse_card(card) else { return Ok(()) };
    let most = match card.keyword_str() {
        "NAXIS" | "ZNAXIS" => 999,
        name if name.starts_with("NAXIS") || ["PCOUNT", "GCOUNT"].contains(&name) => 1 << 48,
        _ => return Ok(()),
    };
    match card.value {
        Some(Value::Integer(size)) if !(0..=most).contains(&size) => {
            Err(Problem::corrupt(format!("{} is {size}", card.keyword_str())))
        }
        _ => Ok(()),
    }
}

pub fn printable(byte: u8) -> u8 {
    match byte {
        b' '..=b'~' => byte,
        ..b' ' => b' ',
        _ => b'?',
    }
}

fn axes(hdu: &Hdu) -> Option<(i64, &[usize])> {
    match &hdu.info {
        HduInfo::Primary { bitpix, naxes } | HduInfo::Image { bitpix, naxes } => Some((*bitpix, naxes)),
        _ => None,
    }
}

fn text<'a>(hdu: &'a Hdu, keyword: &str) -> Option<&'a str> {
    match &hdu.cards.iter().find(|card| card.keyword_str() == keyword)?.value {
        Some(Value::String(text)) => Some(text.trim()),
        _ => None,
    }
}

fn unit(source: &Source, hdu: Hdu, before: Range<usize>, after: Range<usize>) -> Result<Unit, Problem> {
    let (bitpix, axes) = axes(&hdu).unwrap_or_default();
    let kind = match bitpix {
        8 => Kind::Unsigned,
        0.. => Kind::Signed,
        _ => Kind::Float,
    };
    let sample = SampleType::new(kind, bitpix.unsigned_abs() as usize / 8)
        .filter(|_| bitpix % 8 == 0 && bitpix != -16);
    let sample = sample.ok_or_else(|| Problem::corrupt(format!("BITPIX is {bitpix}")))?;
    let [width, height, depth] = [0, 1, 2].map(|axis| axes.get(axis).copied().unwrap_or(1));
    // Three planes are colour by custom, unless their axis is said to be something else.
    let is_colour = depth == 3 && text(&hdu, "CTYPE3").is_none_or(|axis| ["", "RGB"].contains(&axis));
    let channels = if is_colour { 3 } else { 1 };
    source.bounds().check(width, height, 1.0 / (channels * sample.size()) as f64)?;
    let len = axes.iter().try_fold(sample.size(), |len, &axis| len.checked_mul(axis));
    let len =
        len.filter(|&len| len == hdu.data_len && len as u64 <= source.len).ok_or_else(Problem::truncated)?;
    let pages = len / (width * height * channels * sample.size());
    Ok(Unit { sample, shape: [width, height, channels], pages, hdu, before, after })
}

pub fn read(source: &mut Source, Place { unit, page }: &Place) -> Result<Raster, Problem> {
    let &Unit { ref hdu, sample, shape: [width, height, channels], pages, .. } = &**unit;
    let mut raster = Raster::new(width, height, channels, sample)?;
    let start = hdu.data_start + page * raster.bytes.len();
    raster.bytes = bytes(source, start..start + raster.bytes.len())?;
    raster.strides = Strides { x: 1, y: width, channel: width * height };

    let ((scale, mut zero), blank) = (extract_bscale_bzero(&hdu.cards), extract_blank(&hdu.cards));
    raster.blank = blank.filter(|_| !sample.is_float()).map(|blank| blank as f64);
    // Adding that offset would cost a 64-bit integer its low bits.
    if !sample.is_float() && blank.is_none() && (scale, zero) == (1.0, offset_of(sample.flipped())) {
        raster.bytes.iter_mut().step_by(sample.size()).for_each(|byte| *byte ^= 0x80);
        (raster.sample, zero) = (sample.flipped(), 0.0);
    }
    ByteOrder::Big.convert(ByteOrder::NATIVE, &mut raster.bytes, sample.size());
    raster.scaling = [zero, scale];
    // Only short integers that stand for themselves stay integers. The others would have no room for sharper peaks.
    let is_plain = raster.scaling == [0.0, 1.0] && blank.is_none() && sample.size() <= 2;
    raster.metadata.sample = if is_plain || sample.is_float() { raster.sample } else { SampleType::F32 };
    raster.full_scale = raster.metadata.sample.full_scale();
    raster.metadata.count_scale = (!raster.metadata.sample.is_float()).then_some(raster.full_scale);

    if *page == 0 {
        let header: Vec<u8> =
            bytes(source, hdu.header_start..hdu.data_start)?.into_iter().map(printable).collect();
        let cards = header
            .as_chunks()
            .0
            .iter()
            .copied()
            .take_while(|card: &[u8; 80]| !card.starts_with(b"END     "))
            .collect();
        let [before, after] = [bytes(source, unit.before.clone())?, bytes(source, unit.after.clone())?];
        raster.metadata.envelope =
            Some(Envelope::Fits(Arc::new(FitsEnvelope { before, after, cards, pages })));
    }
    Ok(raster)
}

/// FITS has only unsigned bytes and signed wider integers. It stores the others with this as BZERO.
pub fn offset_of(sample: SampleType) -> f64 {
    match (sample.kind(), sample.size()) {
        (Kind::Signed, 1) => -128.0,
        (Kind::Unsigned, size @ 2..) => 2f64.powi(8 * size as i32 - 1),
        _ => 0.0,
    }
}

fn bytes(source: &mut Source, range: Range<usize>) -> Result<Vec<u8>, Problem> {
    let mut bytes = zeroed(range.len())?;
    source
        .stream
        .seek(SeekFrom::Start(range.start as u64))
        .and_then(|_| source.stream.read_exact(&mut bytes))
        .map_err(Problem::reading)?;
    Ok(bytes)
}
