//! What the samples of a TIFF page mean.

use super::chunks;
use super::codes::{compression, extra, photometric};
use super::disguise::Disguise;
use crate::io::error::Problem;
use crate::io::exif::Exif;
use crate::io::ifd::{Directory, Parsed, Parser, tag};
use crate::io::raster::{Colour, Raster};
use crate::io::sample::{Kind, SampleType};
use crate::io::source::Source;

/// Decodes the page whose directory is at `offset`.
pub fn read(source: &mut Source, offset: u64, warnings: &mut Vec<String>) -> Result<Raster, Problem> {
    let mut parser = Parser::new(&mut source.stream, source.len).map_err(Problem::reading)?;
    let Parsed { directory, damaged, .. } = parser.directory(offset).map_err(Problem::reading)?;
    if let Some(tag) = damaged.first() {
        warnings.push(format!("TIFF tag {tag} is damaged and was left out; check the picture's metadata"));
    }
    let disguise = Disguise::new(&directory, offset, parser.order, parser.dialect);

    let bits = directory.number(tag::BITS_PER_SAMPLE).unwrap_or(1);
    let sample = sample_type(&directory, bits)?;
    let colour = colour(&directory, sample, bits)?;
    let channels = directory.number(tag::SAMPLES_PER_PIXEL).unwrap_or(1);
    if !matches!(channels.checked_sub(colour.channels() as u64), Some(0 | 1)) {
        return Err(Problem::unsupported(format!("{channels} channels that are neither colour nor alpha")));
    }
    if directory.number(tag::FILL_ORDER) == Some(2) {
        return Err(Problem::unsupported("reversed bit order"));
    }
    let side = |tag| directory.number(tag).map_or(0, |side| usize::try_from(side).unwrap_or(usize::MAX));
    let (width, height) = (side(tag::WIDTH), side(tag::HEIGHT));
    source.bounds().check(width, height, best_ratio(&directory) * 8.0 / (bits * channels) as f64)?;

    let mut raster = Raster::new(width, height, channels as usize, sample)?;
    raster.colour = colour;
    if bits < 8 {
        raster.full_scale = f64::from((1 << bits) - 1);
    }
    let planar = directory.number(tag::PLANAR_CONFIGURATION) == Some(2);
    chunks::decode(source, disguise, bits as usize, planar, &mut raster)?;

    if raster.has_alpha() {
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
    attach_metadata(directory, &mut raster, warnings);
    Ok(raster)
}

fn sample_type(directory: &Directory, bits: u64) -> Result<SampleType, Problem> {
    let kind = match directory.number(tag::SAMPLE_FORMAT) {
        None | Some(1) => Kind::Unsigned,
        Some(2) => Kind::Signed,
        Some(3) => Kind::Float,
        Some(_) => return Err(Problem::unsupported("complex or untyped samples")),
    };
    let sample = match bits {
        1 | 2 | 4 if kind == Kind::Unsigned => Some(SampleType::U8),
        8 | 16 | 32 | 64 => SampleType::new(kind, bits as usize / 8),
        _ => None,
    };
    sample.ok_or_else(|| Problem::unsupported(format!("{bits}-bit samples")))
}

fn colour(directory: &Directory, sample: SampleType, bits: u64) -> Result<Colour, Problem> {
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
        Some(photometric::YCBCR) if has_full_chroma && bits == 8 => Ok(Colour::YCbCr),
        Some(photometric::YCBCR) => Err(Problem::unsupported("subsampled or deep YCbCr")),
        Some(8..=10) => Err(Problem::unsupported("Lab colour")),
        Some(other) => Err(Problem::unsupported(format!("photometric interpretation {other}"))),
        None => Err(Problem::corrupt("it does not say what its samples mean")),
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

/// The most that the page's compression can expand its bytes by.
fn best_ratio(directory: &Directory) -> f64 {
    match directory.number(tag::COMPRESSION) {
        None | Some(compression::NONE) => 1.0,
        // A row like the one above takes one bit.
        Some(compression::FAX4) => directory.number(tag::WIDTH).unwrap_or(0) as f64,
        // LZW's longest string; Deflate, PackBits and JPEG reach less.
        Some(_) => 4096.0,
    }
}

fn attach_metadata(mut directory: Directory, raster: &mut Raster, warnings: &mut Vec<String>) {
    raster.orientation = directory.number(tag::ORIENTATION).unwrap_or(1);
    raster.metadata.resolution = directory.resolution();
    raster.metadata.icc = directory.fields.remove(&tag::ICC_PROFILE).map(|field| field.bytes);
    // tifffile and OME describe the file's layout here, which would be false of the output.
    if let Some(field) = directory.fields.get(&tag::DESCRIPTION) {
        let description = String::from_utf8_lossy(&field.bytes);
        let is_ome = description.contains("<OME");
        if is_ome {
            warnings.push("the OME-XML description was left out; copy it over with tiffcomment".into());
        }
        if is_ome || description.starts_with("{\"shape\"") {
            directory.fields.remove(&tag::DESCRIPTION);
        }
    }
    raster.metadata.exif = Exif::from_directory(directory);
}
