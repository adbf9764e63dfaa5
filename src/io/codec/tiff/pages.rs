//! Finding the pages along a TIFF's chain of directories.

use std::collections::HashSet;
use std::sync::Arc;

use super::chunks::extents;
use super::codes::{extra, photometric};
use crate::io::envelope::{Band, TiffEnvelope};
use crate::io::error::Problem;
use crate::io::ifd::{Directory, Parsed, Parser, tag};
use crate::io::source::Source;
use crate::io::xml::is_ome;

/// What pages must agree in to be frames of one stack.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Shape {
    /// Columns, rows, and samples in a pixel.
    pub lengths: [u64; 3],
    photometric: Option<u64>,
    is_transposed: bool,
    has_bands: bool,
}

#[derive(Clone)]
pub struct Place {
    /// Of the directory.
    pub offset: u64,
    /// How far the samples lie beyond where that says, in a stack that has only one.
    pub shift: u64,
    pub band: Option<Band>,
    pub envelope: Option<Arc<TiffEnvelope>>,
    /// Whether a program for microscopes wrote it.
    pub is_measurement: bool,
    pub shape: Shape,
}

pub struct Chain {
    pub places: Vec<Place>,
    /// Each page's number among the directories, and how many of those there are.
    pub numbers: Vec<usize>,
    pub directories: usize,
    /// The first page's, with the OME-XML if that came before.
    pub first: Directory,
}

/// A chain that breaks is an error, never a shorter stack.
pub fn chain(source: &mut Source) -> Result<Chain, Problem> {
    let mut parser = Parser::new(&mut source.stream, source.len).map_err(Problem::reading)?;
    let mut offset = parser.first().map_err(Problem::reading)?;
    let (mut places, mut seen, mut first, mut budget) = (Vec::new(), HashSet::new(), None, source.len);
    let (mut numbers, mut early_xml) = (Vec::new(), None);
    while offset != 0 {
        if !seen.insert(offset) {
            return Err(Problem::corrupt("its pages form a loop"));
        }
        let Parsed { mut directory, link_position, .. } =
            parser.directory(offset).map_err(Problem::reading)?;
        // Some old writers leave out the last link and start the pixels in its place.
        let has_link = directory.number(tag::STRIP_OFFSETS) != Some(link_position);
        if is_page(&directory) {
            check_extent(&directory, source.len)?;
            if directory.number(tag::DEPTH).is_some_and(|depth| depth > 1) {
                return Err(Problem::Unreadable(
                    "this TIFF holds a volume in one page",
                    "save it with a page for each slice",
                ));
            }
            let band = first_band(&directory);
            budget = budget
                .checked_sub(band.map_or(0, |band| band.count as u64))
                .ok_or_else(Problem::truncated)?;
            let shape = Shape {
                lengths: [tag::WIDTH, tag::HEIGHT, tag::SAMPLES_PER_PIXEL]
                    .map(|tag| directory.number(tag).unwrap_or(1)),
                photometric: directory.number(tag::PHOTOMETRIC),
                is_transposed: matches!(directory.number(tag::ORIENTATION), Some(5..=8)),
                has_bands: band.is_some(),
            };
            places.push(Place { offset, shift: 0, band, envelope: None, is_measurement: false, shape });
            numbers.push(seen.len() - 1);
            directory.fields.extend(early_xml.take());
            first.get_or_insert(directory);
        } else if first.is_none() && is_ome(&directory.description()) {
            early_xml = directory.fields.remove_entry(&tag::DESCRIPTION);
        }
        offset = if has_link { parser.link(link_position).map_err(Problem::reading)? } else { 0 };
    }
    match first {
        None if seen.is_empty() => Err(Problem::corrupt("it has no pages")),
        None => Err(Problem::unsupported("a preview with no main picture, as in a camera's raw file")),
        Some(first) => Ok(Chain { places, numbers, directories: seen.len(), first }),
    }
}

fn is_page(directory: &Directory) -> bool {
    const REDUCED_OR_MASK: u64 = 0b101;
    const OLD_REDUCED: u64 = 2;
    directory.number(tag::SUBFILE_TYPE).unwrap_or(0) & REDUCED_OR_MASK == 0
        && directory.number(tag::OLD_SUBFILE_TYPE) != Some(OLD_REDUCED)
}

/// Finds a cut-off page now, not after the pages before it have been restored.
fn check_extent(directory: &Directory, file_len: u64) -> Result<(), Problem> {
    extents(directory).try_for_each(|(offset, len)| match len {
        Some(0) => Err(Problem::unsupported("strips or tiles that were never written")),
        _ if offset.saturating_add(len.unwrap_or(0)) > file_len => Err(Problem::truncated()),
        _ => Ok(()),
    })
}

/// If the page has more channels than grey or colour with alpha accounts for.
fn first_band(directory: &Directory) -> Option<Band> {
    let count = directory.number(tag::SAMPLES_PER_PIXEL).unwrap_or(1).min(u16::MAX.into()) as usize;
    let has_more = match directory.number(tag::PHOTOMETRIC) {
        Some(photometric::WHITE_IS_ZERO | photometric::BLACK_IS_ZERO) => {
            count > 2 || (count == 2 && directory.number(tag::EXTRA_SAMPLES) == Some(extra::UNSPECIFIED))
        }
        None | Some(photometric::RGB) => count > 4,
        Some(_) => false,
    };
    has_more.then_some(Band { index: 0, count })
}
