//! PNG.

mod chunks;

use std::io::Write;

use png::{BitDepth, ColorType, DecodingError, EncodingError, PixelDimensions};

use crate::io::encoding::Encoding;
use crate::io::error::Problem;
use crate::io::format::Format;
use crate::io::page::PngColour;
use crate::io::raster::Raster;
use crate::io::resolution::{Resolution, Unit};
use crate::io::sample::{ByteOrder, SampleType};
use crate::io::source::{DEFLATE_RATIO, Source};

pub fn read(source: &mut Source, warnings: &mut Vec<String>) -> Result<Raster, Problem> {
    let bounds = source.bounds();
    let mut decoder = png::Decoder::new(&mut source.stream);
    decoder.set_transformations(png::Transformations::EXPAND);
    decoder.set_ignore_text_chunk(true);
    let header = decoder.read_header_info().map_err(read_problem)?;
    let (width, height) = (header.width as usize, header.height as usize);
    bounds.check(width, height, DEFLATE_RATIO * 8.0 / header.bits_per_pixel() as f64)?;

    let mut reader = decoder.read_info().map_err(read_problem)?;
    let info = reader.info();
    // Without a frame control of its own, the still picture comes on top of the frames.
    if info
        .animation_control
        .is_some_and(|animation| animation.num_frames > 1 || info.frame_control.is_none())
    {
        return Err(Problem::Animated);
    }
    let (colour, depth) = reader.output_color_type();
    let sample = if depth == BitDepth::Sixteen { SampleType::U16 } else { SampleType::U8 };
    let mut raster = Raster::new(width, height, colour.samples(), sample)?;
    reader.next_frame(&mut raster.bytes).map_err(read_problem)?;
    ByteOrder::Big.convert(ByteOrder::NATIVE, &mut raster.bytes, sample.size());
    // EXIF may follow the pixels.
    reader.finish().map_err(read_problem)?;

    let info = reader.info();
    raster.metadata.icc = info.icc_profile.as_deref().map(<[u8]>::to_vec);
    let code_points = info.coding_independent_code_points.map(|points| {
        [
            points.color_primaries,
            points.transfer_function,
            points.matrix_coefficients,
            points.is_video_full_range_image.into(),
        ]
    });
    raster.metadata.png_colour =
        PngColour { srgb: info.srgb, gamma: info.gama_chunk, chromaticities: info.chrm_chunk, code_points };
    raster.metadata.resolution =
        info.pixel_dims.and_then(|PixelDimensions { xppu, yppu, unit }| match unit {
            png::Unit::Meter => Resolution::from_per_metre([xppu, yppu]),
            png::Unit::Unspecified => Resolution::new([xppu.into(), yppu.into()], Unit::Unspecified),
        });
    if let Some(block) = &info.exif_metadata {
        raster.attach_exif(block, warnings);
    }
    drop(reader);
    chunks::read(source, &mut raster.metadata)?;
    Ok(raster)
}

fn read_problem(cause: DecodingError) -> Problem {
    match cause {
        DecodingError::IoError(cause) => Problem::reading(cause),
        other => Problem::corrupt(other),
    }
}

pub fn write(encoding: &mut Encoding, output: &mut impl Write) -> Result<(), Problem> {
    let mut info = png::Info::with_size(encoding.width as u32, encoding.height as u32);
    info.color_type = match encoding.channels() {
        1 => ColorType::Grayscale,
        2 => ColorType::GrayscaleAlpha,
        3 => ColorType::Rgb,
        _ => ColorType::Rgba,
    };
    info.bit_depth = if encoding.sample == SampleType::U16 { BitDepth::Sixteen } else { BitDepth::Eight };
    info.icc_profile = encoding.icc.map(Into::into);
    info.exif_metadata = encoding.exif.map(|exif| exif.bytes().into());
    let PngColour { srgb, gamma, chromaticities, .. } = encoding.metadata.png_colour;
    // The encoder would drop a profile in favour of the sRGB mark.
    info.srgb = srgb.filter(|_| encoding.icc.is_none());
    info.source_gamma = gamma;
    info.source_chromaticities = chromaticities;
    info.pixel_dims = encoding.resolution(|resolution| {
        let ([xppu, yppu], unit) = match resolution.unit {
            Unit::Unspecified => (resolution.whole(1.0)?, png::Unit::Unspecified),
            Unit::Inch | Unit::Centimetre => (resolution.per_metre()?, png::Unit::Meter),
        };
        Some(PixelDimensions { xppu, yppu, unit })
    });

    encode(info, encoding, output).map_err(|cause| match cause {
        EncodingError::IoError(cause) => Problem::Write(cause),
        other => Problem::Encode(Format::Png, other.to_string()),
    })
}

fn encode(info: png::Info, encoding: &Encoding, output: &mut impl Write) -> Result<(), EncodingError> {
    let mut output = Fused { output, failure: None };
    let encoded = (|| {
        let mut encoder = png::Encoder::with_info(&mut output, info)?;
        encoder.set_compression(png::Compression::Fast);
        let mut writer = encoder.write_header()?;
        if let Some(code_points) = encoding.metadata.png_colour.code_points {
            writer.write_chunk(png::chunk::cICP, &code_points)?;
        }
        for (name, data) in chunks::to_write(encoding.metadata) {
            writer.write_chunk(png::chunk::ChunkType(name), &data)?;
        }
        let mut rows = writer.stream_writer_with_size(1 << 16)?;
        encoding.write_samples(&mut rows, ByteOrder::Big)?;
        rows.finish()?;
        writer.finish()
    })();
    output.failure.map_or(encoded, |cause| Err(cause.into()))
}

/// Keeps the first failure to write for later. The encoder writes its last chunks while it is
/// dropped, where a full disk would go unnoticed, and its fast compressor unwraps some writes.
struct Fused<W> {
    output: W,
    failure: Option<std::io::Error>,
}

impl<W: Write> Write for Fused<W> {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        if self.failure.is_none() {
            self.failure = self.output.write_all(bytes).err();
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}
