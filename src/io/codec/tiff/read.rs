//! What the samples of a TIFF page mean.

use super::chunks::{Chunks, best_ratio, is_whole_bytes};
use super::codes::{compression, extra, photometric};
use super::metadata;
use super::pages::Place;
use crate::io::envelope::{Band, Envelope};
use crate::io::error::Problem;
use crate::io::ifd::{Directory, Parsed, Parser, tag};
use crate::io::raster::{Colour, Raster, YCbCr};
use crate::io::sample::{Kind, SampleType};
use crate::io::source::Source;

#[derive(Default)]
pub struct Decoder {
    /// The last page of many bands, with its offset and shift, so that each band need not decode all.
    banded: Option<([u64; 2], Raster)>,
}

impl Decoder {
    pub fn read(
        &mut self,
        source: &mut Source,
        place: &Place,
        warnings: &mut Vec<String>,
    ) -> Result<Raster, Problem> {
        let key = [place.offset, place.shift];
        let whole = match self.banded.take() {
            Some((known, raster)) if known == key => raster,
            _ => read(source, place, warnings)?,
        };
        let mut raster = match place.band {
            Some(Band { index, .. }) => {
                let (_, whole) = self.banded.insert((key, whole));
                let colour = if matches!(whole.colour, Colour::WhiteIsZero) {
                    Colour::WhiteIsZero
                } else {
                    Colour::Grey
                };
                Raster { colour, ..whole.band(index)? }
            }
            None => whole,
        };
        raster.metadata.band = place.band;
        // A description is of the pages as they are stored.
        let keeps_shape =
            raster.orientation < 5 && !matches!(raster.colour, Colour::Palette(_) | Colour::Cmyk);
        raster.metadata.envelope = place.envelope.clone().filter(|_| keeps_shape).map(Envelope::Tiff);
        if place.envelope.is_some() && !keeps_shape {
            warnings
                .push("the stack's description was left out, as its pages were turned or became RGB".into());
        }
        Ok(raster)
    }
}

fn read(source: &mut Source, place: &Place, warnings: &mut Vec<String>) -> Result<Raster, Problem> {
    let mut parser = Parser::new(&mut source.stream, source.len).map_err(Problem::reading)?;
    let (Parsed { directory, damaged, .. }, order) =
        (parser.directory(place.offset).map_err(Problem::reading)?, parser.order);
    if let Some(tag) = damaged.first() {
        warnings.push(format!("TIFF tag {tag} is damaged and was left out; check the picture's metadata"));
    }
    let bits = directory.number(tag::BITS_PER_SAMPLE).unwrap_or(1);
    let channels =
        place.band.map_or(directory.number(tag::SAMPLES_PER_PIXEL).unwrap_or(1), |band| band.count as u64);
    let sample = sample_type(&directory, bits)?;
    let mut colour = colour(&directory, sample, bits, channels)?;
    if place.band.is_none() && !matches!(channels.checked_sub(colour.channels() as u64), Some(0 | 1)) {
        return Err(Problem::unsupported(format!("{channels} channels that are neither colour nor alpha")));
    }
    let side = |tag| directory.number(tag).map_or(0, |side| usize::try_from(side).unwrap_or(usize::MAX));
    let (width, height) = (side(tag::WIDTH), side(tag::HEIGHT));
    source.bounds().check(width, height, best_ratio(&directory) * 8.0 / (bits * channels) as f64)?;

    let mut raster = Raster::new(width, height, channels as usize, sample)?;
    raster.metadata.is_planar = directory.number(tag::PLANAR_CONFIGURATION) == Some(2)
        && channels > 1
        && (place.is_measurement || place.band.is_some());
    // A microscope's table only tints its counts.
    if place.is_measurement
        && matches!(&colour, Colour::Palette(tables) if is_smooth(tables))
        && is_whole_bytes(bits as usize)
    {
        (colour, raster.metadata.lookup_table) =
            (Colour::Grey, Some(directory.numbers(tag::COLOUR_MAP).collect()));
    }
    // A sensor's 10 to 14 bits keep their counts in 16, which leaves room for sharper peaks.
    if bits < 8 || (bits < 16 && matches!(colour, Colour::WhiteIsZero | Colour::Cmyk)) {
        raster.full_scale = f64::from((1 << bits) - 1);
    }
    raster.colour = colour;
    Chunks { directory: &directory, order, bits: bits as usize, shift: place.shift }
        .decode(source, &mut raster)?;

    if raster.has_alpha() && place.band.is_none() {
        match directory.number(tag::EXTRA_SAMPLES) {
            Some(extra::PREMULTIPLIED_ALPHA) => raster.premultiplied = true,
            None | Some(extra::STRAIGHT_ALPHA) => {}
            Some(_) => warnings.push(
                "the last channel has no stated meaning and was kept unchanged as alpha; \
                 to restore it, save it as a page of its own"
                    .into(),
            ),
        }
    }
    metadata::attach(directory, order, place.is_measurement, &mut raster);
    Ok(raster)
}

fn sample_type(directory: &Directory, bits: u64) -> Result<SampleType, Problem> {
    let kind = match directory.number(tag::SAMPLE_FORMAT) {
        None | Some(1 | 4) => Kind::Unsigned,
        Some(2) => Kind::Signed,
        Some(3) => Kind::Float,
        Some(_) => return Err(Problem::unsupported("complex samples")),
    };
    let sample = match bits {
        _ if directory.numbers(tag::BITS_PER_SAMPLE).any(|other| other != bits) => {
            return Err(Problem::unsupported("channels of different depths"));
        }
        8 | 16 | 32 | 64 => SampleType::new(kind, bits as usize / 8),
        1..8 if kind == Kind::Unsigned => Some(SampleType::U8),
        9..16 if kind == Kind::Unsigned => Some(SampleType::U16),
        _ => None,
    };
    sample.ok_or_else(|| Problem::unsupported(format!("{bits}-bit samples")))
}

fn colour(directory: &Directory, sample: SampleType, bits: u64, channels: u64) -> Result<Colour, Problem> {
    // JPEG undoes its own subsampling.
    let has_full_chroma = directory.number(tag::COMPRESSION) == Some(compression::JPEG)
        || directory.numbers(tag::CHROMA_SUBSAMPLING).eq([1, 1]);
    match directory.number(tag::PHOTOMETRIC) {
        Some(photometric::WHITE_IS_ZERO) => Ok(Colour::WhiteIsZero),
        Some(photometric::BLACK_IS_ZERO) => Ok(Colour::Grey),
        Some(photometric::RGB) => Ok(Colour::Rgb),
        Some(photometric::PALETTE) if sample.kind() == Kind::Unsigned && bits <= 16 => {
            palette(directory, 1 << bits)
        }
        Some(photometric::CMYK) => Ok(Colour::Cmyk),
        Some(photometric::YCBCR) if has_full_chroma && bits == 8 => Ok(Colour::YCbCr(coding(directory))),
        Some(photometric::YCBCR) => Err(Problem::unsupported("subsampled or deep YCbCr")),
        Some(8..=10) => Err(Problem::unsupported("Lab colour")),
        Some(other) => Err(Problem::unsupported(format!("photometric interpretation {other}"))),
        None if directory.fields.contains_key(&tag::COLOUR_MAP) && bits <= 16 => {
            palette(directory, 1 << bits)
        }
        None => Ok(if channels < 3 { Colour::Grey } else { Colour::Rgb }),
    }
}

fn palette(directory: &Directory, entries: usize) -> Result<Colour, Problem> {
    let map: Vec<_> = directory.numbers(tag::COLOUR_MAP).collect();
    if map.len() != 3 * entries {
        return Err(Problem::corrupt("its palette has the wrong length"));
    }
    // Writers widen 8-bit entries by 257, by 256 or not at all; the high byte undoes the first two.
    let shift = if map.iter().all(|&entry| entry < 256) { 0 } else { 8 };
    let table = |channel| {
        map.iter().skip(channel * entries).take(entries).map(|entry| (entry >> shift) as f32 / 255.0)
    };
    Ok(Colour::Palette([0, 1, 2].map(|channel| table(channel).collect())))
}

fn is_smooth(tables: &[Vec<f32>; 3]) -> bool {
    // Tables that show clipping have another colour at either end.
    let inner = tables.iter().filter_map(|table| table.get(1..table.len() - 1));
    inner.flat_map(|table| table.windows(2)).all(|pair| (pair[1] - pair[0]).abs() < 0.1)
}

fn coding(directory: &Directory) -> YCbCr {
    let ranges = <[f64; 6]>::try_from(directory.fractions(tag::REFERENCE_BLACK_WHITE))
        .ok()
        .map(|ends| [0, 2, 4].map(|n| [ends[n], ends[n + 1]]));
    // Some writers leave the default for RGB there, in which no colour difference could be negative.
    let is_sound = |[y, cb, cr]: &[[f64; 2]; 3]| {
        [y, cb, cr].iter().all(|[zero, full]| (1.0..=255.0).contains(&(full - zero)))
            && cb[0].min(cr[0]) > 64.0
    };
    let luma = <[f64; 3]>::try_from(directory.fractions(tag::LUMA_SHARES))
        .ok()
        .filter(|shares| shares.iter().all(|share| (0.01..1.0).contains(share)));
    YCbCr {
        ranges: ranges.filter(is_sound).unwrap_or([[0.0, 255.0], [128.0, 255.0], [128.0, 255.0]]),
        luma: luma.unwrap_or([0.299, 0.587, 0.114]),
    }
}
