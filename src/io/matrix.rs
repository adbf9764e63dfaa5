//! A PSF's raw values, from a picture, an array or text.

use std::path::Path;

use super::codec::npy;
use super::error::{Error, Problem};
use super::format::Format;
use super::page::Page;
use super::raster::Raster;
use super::reader::Reader;
use super::reader::without_panic;
use super::source::Source;
use super::text::{self, Matrix, TextError};
use crate::image::ImageError;

/// Reads a PSF of at most `max_side` columns and rows from a picture, a .npy array or a text matrix,
/// told apart by content. Colours are averaged and multiplied by alpha; nothing is normalised.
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
        Some(_) => Ok(from_page(&Reader::new(source, name)?.only_page()?)),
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
    let value_at = |(x, y)| {
        let mean = (0..colours).map(|channel| array.value(x, y, channel)).sum::<f64>() / colours as f64;
        let alpha = if array.has_alpha() { array.value(x, y, colours) / array.full_scale } else { 1.0 };
        Some(mean * alpha).filter(|value| value.is_finite()).ok_or(ImageError::NotFinite { x, y })
    };
    let pixels = (0..height).flat_map(|y| (0..width).map(move |x| (x, y)));
    Ok(Matrix { width, height, values: pixels.map(value_at).collect::<Result<_, _>>()? })
}

fn from_page(Page { image, alpha, .. }: &Page) -> Matrix {
    let (width, height) = (image.width(), image.height());
    let value_at = |index: usize| {
        let mean = image.planes().map(|plane| f64::from(plane[index])).sum::<f64>() / image.channels() as f64;
        mean * alpha.as_ref().map_or(1.0, |alpha| alpha.samples()[index].into())
    };
    Matrix { width, height, values: (0..width * height).map(value_at).collect() }
}
