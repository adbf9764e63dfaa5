//! Finding the pages along a TIFF's chain of directories, and how they make up a stack.

use std::collections::HashSet;
use std::sync::Arc;

use super::chunks::extents;
use super::codes::{compression, extra, photometric};
use super::imagej::{self, Hyperstack};
use super::ome::Ome;
use super::shaped::Shaped;
use crate::io::envelope::{Band, TiffEnvelope};
use crate::io::error::Problem;
use crate::io::ifd::{Directory, Parsed, Parser, tag};
use crate::io::sample::ByteOrder;
use crate::io::source::Source;
use crate::io::stack::{Frame, Stack};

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
}

/// A chain that breaks is an error, never a shorter stack.
pub fn survey(source: &mut Source, warnings: &mut Vec<String>) -> Result<Stack<Place>, Problem> {
    let mut parser = Parser::new(&mut source.stream, source.len).map_err(Problem::reading)?;
    let mut offset = parser.first().map_err(Problem::reading)?;
    let (mut places, mut seen, mut first, mut budget) = (Vec::new(), HashSet::new(), None, source.len);
    while offset != 0 {
        if !seen.insert(offset) {
            return Err(Problem::corrupt("its pages form a loop"));
        }
        let Parsed { directory, link_position, .. } = parser.directory(offset).map_err(Problem::reading)?;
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
            places.push(Place { offset, shift: 0, band, envelope: None, is_measurement: false });
            first.get_or_insert(directory);
        }
        offset = if has_link { parser.link(link_position).map_err(Problem::reading)? } else { 0 };
    }
    let order = parser.order;
    match first {
        None if seen.is_empty() => Err(Problem::corrupt("it has no pages")),
        None => Err(Problem::unsupported("a preview with no main picture, as in a camera's raw file")),
        Some(first) => {
            described(Stack::plain(places), &first, order, source.len, warnings).map(with_bands_apart)
        }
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

/// With what the first page's description says, where that is true of the file.
fn described(
    mut stack: Stack<Place>,
    first: &Directory,
    order: ByteOrder,
    file_len: u64,
    warnings: &mut Vec<String>,
) -> Result<Stack<Place>, Problem> {
    if first.fields.contains_key(&tag::SUB_DIRECTORIES) {
        warnings.push("only the full resolution of the pyramid is read and written".to_owned());
    }
    let (description, pages) = (first.description(), stack.frames.len());
    let sides = [tag::WIDTH, tag::HEIGHT, tag::SAMPLES_PER_PIXEL].map(|tag| first.number(tag).unwrap_or(1));
    let page_samples = sides.into_iter().fold(1, u64::saturating_mul);
    let (channels, envelope): (Vec<usize>, _) = if let Some(hyperstack) = Hyperstack::described(&description)
    {
        if !has_pages(&mut stack, hyperstack.images, first, page_samples, file_len, warnings)? {
            return Ok(stack);
        }
        (stack.has_axes, stack.has_slices) = (true, hyperstack.slices > 1);
        (
            (0..hyperstack.images).map(|page| page % hyperstack.channels).collect(),
            TiffEnvelope::Fields(imagej::fields(first, order)),
        )
    } else if let Some(shaped) = Shaped::described(&description, page_samples as usize) {
        if shaped.pages() != pages
            && !(shaped.is_truncated()
                && has_pages(&mut stack, shaped.pages(), first, page_samples, file_len, warnings)?)
        {
            warnings.push("the array's shape is not that of all the pages, and was left out".to_owned());
            return Ok(stack);
        }
        (stack.has_axes, stack.has_slices) = (shaped.has_axes(), shaped.len('Z') > 1);
        let channels = (0..shaped.pages()).map(|page| shaped.channel(page)).collect();
        // The shape of one page goes without saying.
        if stack.frames.len() == 1 && shaped.is_only_a_shape() {
            return Ok(stack);
        }
        (channels, TiffEnvelope::Fields(shaped.fields()))
    } else if description.contains("<OME") {
        let Some(ome) = Ome::described(&description, pages) else {
            warnings.push("the OME-XML is damaged, or leaves the planes to another file, and was left out; export the series as one file".into());
            return Ok(stack);
        };
        warnings.extend(ome.is_partial.then(|| {
            "this is one file of an OME set, and the output describes only its own planes".to_owned()
        }));
        (stack.has_axes, stack.has_slices) = (true, ome.has_slices);
        (ome.channels, TiffEnvelope::Ome(ome.xml))
    } else {
        return Ok(stack);
    };
    for (frame, channel) in stack.frames.iter_mut().zip(channels) {
        (frame.channel, frame.place.is_measurement) = (channel, true);
    }
    stack.frames[0].place.envelope = Some(Arc::new(envelope));
    Ok(stack)
}

/// Whether the stack has so many pages, once those that follow a lone directory without their own are added.
fn has_pages(
    stack: &mut Stack<Place>,
    pages: usize,
    first: &Directory,
    page_samples: u64,
    file_len: u64,
    warnings: &mut Vec<String>,
) -> Result<bool, Problem> {
    let is_plain = first.number(tag::COMPRESSION).is_none_or(|method| method == compression::NONE);
    let page_len =
        page_samples.saturating_mul(first.number(tag::BITS_PER_SAMPLE).unwrap_or(1)).div_ceil(8).max(1);
    let room = file_len.saturating_sub(first.number(tag::STRIP_OFFSETS).unwrap_or(file_len)) / page_len;
    if let [Frame { place, .. }] = &stack.frames[..]
        && is_plain
        && room >= pages as u64
    {
        let place = place.clone();
        *stack =
            Stack::plain((0..pages as u64).map(|page| Place { shift: page * page_len, ..place.clone() }));
    }
    let found = stack.frames.len();
    if found < pages {
        // With room for several it was cut short. With room for one, a program took that out of its stack.
        if found == 1 && is_plain && room > 1 && page_len > 1024 {
            return Err(Problem::truncated());
        }
        warnings.push(format!(
            "the description speaks of {pages} pages, but there are {found}; check that the file is whole"
        ));
    }
    Ok(found == pages)
}

fn with_bands_apart(stack: Stack<Place>) -> Stack<Place> {
    let apart = |Frame { place, channel }: Frame<Place>| {
        let count = place.band.map_or(1, |band| band.count);
        (0..count).map(move |index| {
            let (band, envelope) = (
                place.band.map(|band| Band { index, ..band }),
                place.envelope.clone().filter(|_| index == 0),
            );
            Frame {
                place: Place { band, envelope, ..place.clone() },
                channel: channel.saturating_mul(count).saturating_add(index),
            }
        })
    };
    Stack { frames: stack.frames.into_iter().flat_map(apart).collect(), ..stack }
}
