//! HEIC, which is only read.

mod items;

use heic_decoder::HeifError;

use crate::io::error::Problem;
use crate::io::raster::Raster;
use crate::io::sample::SampleType;
use crate::io::source::Source;
use crate::io::xmp::Xmp;

/// The codes for primaries and for curves that come to sRGB, or that say nothing.
const USUAL_PRIMARIES: [u16; 2] = [1, 2];
const HDR_CURVES: [u16; 2] = [16, 18];

pub fn read(source: &mut Source, warnings: &mut Vec<String>) -> Result<Raster, Problem> {
    let file = source.first_bytes(source.len)?;
    let header = heic_decoder::probe(&file).map_err(problem)?;
    // A flat block of 64×64 pixels takes less than a byte.
    source.bounds().check(header.coded_width, header.coded_height, 8192.0)?;
    let decoded = heic_decoder::decode(&file).map_err(problem)?;

    let colours: &[usize] = if decoded.chroma_format_idc == 0 { &[0] } else { &[0, 1, 2] };
    let channels = [colours, &[3][..decoded.alpha.is_some().into()]].concat();
    let sample = if decoded.bit_depth_luma > 8 { SampleType::U16 } else { SampleType::U8 };
    let mut raster = Raster::new(decoded.width, decoded.height, channels.len(), sample)?;
    let rgba = decoded.to_rgba16().map_err(problem)?;
    let levels = rgba.data.chunks_exact(4).flat_map(|pixel| channels.iter().map(|&channel| pixel[channel]));
    for (bytes, level) in raster.bytes.chunks_exact_mut(sample.size()).zip(levels) {
        match bytes {
            [byte] => *byte = ((u32::from(level) + 128) / 257) as u8,
            _ => bytes.copy_from_slice(&level.to_ne_bytes()),
        }
    }
    raster.premultiplied = rgba.premultiplied;

    if let Some(block) = &decoded.metadata.exif {
        raster.attach_exif(block, warnings);
    }
    // The decoder has turned the picture, and the other orientations only repeat that.
    raster.orientation = 1;
    let metadata = &mut raster.metadata;
    (metadata.icc, metadata.xmp) = (decoded.metadata.icc_profile, decoded.metadata.xmp.map(Xmp));
    metadata.xmp.iter_mut().for_each(|xmp| xmp.update(true));
    metadata.png_colour.code_points = decoded
        .color_info
        .map(|colour| (colour.color_primaries, colour.transfer_characteristics))
        .filter(|(primaries, curve)| {
            HDR_CURVES.contains(curve) || metadata.icc.is_none() && !USUAL_PRIMARIES.contains(primaries)
        })
        .map(|(primaries, curve)| [primaries as u8, curve as u8, 0, 1]);
    metadata.dropped.extend(items::others(&file).into_iter().flatten().map(str::to_owned));
    Ok(raster)
}

fn problem(cause: HeifError) -> Problem {
    match cause {
        HeifError::Unsupported(feature) => Problem::unsupported(feature),
        other => Problem::corrupt(other),
    }
}
