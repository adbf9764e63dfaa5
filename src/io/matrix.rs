//! A PSF's raw values, from a picture, an array or text.

use std::path::Path;

use super::codec::{fits, npy};
use super::error::{Error, Problem};
use super::format::Format;
use super::page::Page;
use super::raster::Raster;
use super::reader::{Reader, without_panic};
use super::source::Source;
use super::text::{self, Matrix, TextError};
use crate::image::{ImageError, Stated};

/// Reads a PSF of at most `max_side` columns and rows from a picture, a .npy array or a text matrix,
/// told apart by content. Colours are multiplied by alpha; nothing is normalised.
pub fn read_matrix(path: &Path, max_side: usize) -> Result<Matrix, Error> {
    let name = path.display().to_string();
    let source = Source::open(path, max_text_bytes(max_side)).map_err(|problem| problem.in_file(&name))?;
    read(source, &name, max_side)
}

/// As [`read_matrix`], from memory.
pub fn parse_matrix(bytes: &[u8], max_side: usize) -> Result<Matrix, Error> {
    read(Source::from_bytes(bytes.to_vec()), "PSF", max_side)
}

fn read(mut source: Source, name: &str, max_side: usize) -> Result<Matrix, Error> {
    source.max_side = max_side;
    let matrix = match source.format().map_err(|problem| problem.in_file(name))? {
        None => from_text(&mut source),
        Some(Format::Npy) => without_panic(|| from_array(&npy::read(&mut source, npy::Vector::AsRow)?)),
        Some(format) => {
            let mut reader = Reader::new(source, name)?;
            // Such as one that is oversampled, and one at the detector's scale.
            if format == Format::Fits && reader.take_warnings().concat().contains(fits::SEVERAL_IMAGES) {
                return Err(Problem::Unreadable(
                    "the file has several images",
                    "save the PSF as a file of its own",
                )
                .in_file(name));
            }
            Ok(from_page(&reader.only_page()?))
        }
    };
    matrix.map_err(|problem| problem.in_file(name))
}

/// Room for every value at full precision in UTF-16, and for comments.
fn max_text_bytes(max_side: usize) -> u64 {
    (max_side as u64).saturating_pow(2).saturating_mul(64).saturating_add(1 << 20)
}

fn from_text(source: &mut Source) -> Result<Matrix, Problem> {
    let max_side = source.max_side;
    if source.len > max_text_bytes(max_side) {
        return Err(TextError::TooLarge { max_side }.into());
    }
    Ok(text::parse(&source.first_bytes(source.len)?, max_side)?)
}

/// Goes round [`Page`], whose `f32` would cost an array its precision and its tiniest values.
fn from_array(array: &Raster) -> Result<Matrix, Problem> {
    let (width, height, colours) = (array.width, array.height, array.colour.channels());
    let value_at = |x: usize, y: usize, channel: usize| {
        let alpha = if array.has_alpha() { array.value(x, y, colours) / array.full_scale } else { 1.0 };
        Some(array.value(x, y, channel) * alpha)
            .filter(|value| value.is_finite())
            .ok_or(ImageError::NotFinite { x, y })
    };
    let plane = |channel: usize| {
        (0..width * height).map(|index| value_at(index % width, index / width, channel)).collect()
    };
    Ok(from_planes(width, height, (0..colours).map(plane).collect::<Result<_, _>>()?))
}

fn from_page(Page { image, alpha, .. }: &Page) -> Matrix {
    let opacity = |index: usize| alpha.as_ref().map_or(1.0, |alpha| f64::from(alpha.samples()[index]));
    let plane = |plane: &[f32]| {
        plane.iter().enumerate().map(|(index, &sample)| f64::from(sample) * opacity(index)).collect()
    };
    Matrix {
        stated: image.stated(),
        ..from_planes(image.width(), image.height(), image.planes().map(plane).collect())
    }
}

fn from_planes(width: usize, height: usize, planes: Vec<Vec<f64>>) -> Matrix {
    let mean = |index: usize| planes.iter().map(|plane| plane[index]).sum::<f64>() / planes.len() as f64;
    Matrix {
        width,
        height,
        values: (0..width * height).map(mean).collect(),
        colours: planes.try_into().ok(),
        stated: Stated::default(),
    }
}
