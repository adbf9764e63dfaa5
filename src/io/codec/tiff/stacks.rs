//! How a TIFF's pages make up stacks, by what its first page says.

use std::sync::Arc;

use super::codes::compression;
use super::ome::Ome;
use super::pages::{Chain, Place, chain};
use super::shaped::Shaped;
use super::{imagej, metamorph};
use crate::io::envelope::{Band, TiffEnvelope};
use crate::io::error::Problem;
use crate::io::ifd::{Parser, tag};
use crate::io::source::Source;
use crate::io::stack::{Contents, Series};
use crate::io::xml::is_ome;
use crate::stack::{Axis, Stack};

pub fn survey(source: &mut Source, warnings: &mut Vec<String>) -> Result<Contents<Place>, Problem> {
    let mut chain = chain(source)?;
    if chain.first.fields.contains_key(&tag::SUB_DIRECTORIES) {
        warnings.push("only the full resolution of the pyramid is read and written".to_owned());
    }
    let has_others = chain.numbers.len() < chain.directories;
    let dropped = Vec::from_iter(has_others.then(|| "the thumbnails or masks among the pages".to_owned()));
    let series = match described(&mut chain, source, warnings)? {
        Some((series, envelope)) => {
            chain.places.iter_mut().for_each(|place| place.is_measurement = true);
            chain.places[0].envelope = Some(Arc::new(envelope));
            series
        }
        None => vec![Series::along(Axis::Page, 0..chain.places.len())],
    };
    let series = series.into_iter().flat_map(|series| by_shape(series, &chain.places)).collect();
    Ok(with_bands_apart(Contents { places: chain.places, series, dropped }))
}

/// None unless the description is true of the file.
fn described(
    chain: &mut Chain,
    source: &mut Source,
    warnings: &mut Vec<String>,
) -> Result<Option<(Vec<Series>, TiffEnvelope)>, Problem> {
    let (description, pages, file_len) = (chain.first.description(), chain.places.len(), source.len);
    let mut parser = Parser::new(&mut source.stream, file_len).map_err(Problem::reading)?;
    let (stack, fields) = if let Some(stack) = imagej::stack(&chain.first) {
        if !chain.has_pages(stack.frame_count(), file_len, warnings)? {
            return Ok(None);
        }
        (stack, imagej::fields(&chain.first, parser.order))
    } else if let Some(shaped) = Shaped::described(&description, chain.page_samples() as usize) {
        let stack = shaped.stack();
        if stack.frame_count() != pages
            && !(shaped.is_truncated() && chain.has_pages(stack.frame_count(), file_len, warnings)?)
        {
            warnings.push("the array's shape is not that of all the pages, and was left out".to_owned());
            return Ok(None);
        }
        // The shape of one page goes without saying.
        if stack.frame_count() == 1 && shaped.is_only_a_shape() {
            return Ok(None);
        }
        (stack, shaped.fields())
    } else if is_ome(&description) {
        let Some(ome) = Ome::described(&description, &chain.numbers) else {
            warnings.push("the OME-XML is damaged, or leaves the planes to another file, and was left out; export the series as one file".into());
            return Ok(None);
        };
        warnings.extend(ome.is_partial.then(|| {
            "this is one file of an OME set, and the output describes only its own planes".to_owned()
        }));
        return Ok(Some((ome.series, TiffEnvelope::Ome(ome.xml))));
    } else if let Some(stack) = metamorph::stack(&chain.first, &mut parser).filter(|_| pages == 1) {
        if stack.frame_count() > 1 && !chain.is_plain() {
            return Err(Problem::Unreadable(
                "this MetaMorph stack is compressed",
                "save it without compression",
            ));
        }
        if !chain.has_pages(stack.frame_count(), file_len, warnings)? {
            return Err(Problem::truncated());
        }
        let fields = imagej::describing(&stack, &description.replace('\0', "\n"));
        (stack, fields)
    } else {
        return Ok(None);
    };
    Ok(Some((vec![Series::new(stack, 0..chain.places.len())], TiffEnvelope::Fields(fields))))
}

impl Chain {
    fn page_samples(&self) -> u64 {
        self.places[0].shape.lengths.iter().fold(1, |count, &len| count.saturating_mul(len))
    }

    fn is_plain(&self) -> bool {
        self.first.number(tag::COMPRESSION).is_none_or(|method| method == compression::NONE)
    }

    /// Whether there are so many pages, once those that follow a lone directory without their own are added.
    fn has_pages(
        &mut self,
        pages: usize,
        file_len: u64,
        warnings: &mut Vec<String>,
    ) -> Result<bool, Problem> {
        let bits = self.first.number(tag::BITS_PER_SAMPLE).unwrap_or(1);
        let page_len = self.page_samples().saturating_mul(bits).div_ceil(8).max(1);
        let room =
            file_len.saturating_sub(self.first.number(tag::STRIP_OFFSETS).unwrap_or(file_len)) / page_len;
        if let [place] = &self.places[..]
            && self.is_plain()
            && room >= pages as u64
        {
            self.places =
                (0..pages as u64).map(|page| Place { shift: page * page_len, ..place.clone() }).collect();
        }
        let found = self.places.len();
        // With room for several it was cut short. With room for one, a program took that out of its stack.
        if found < pages && found == 1 && self.is_plain() && room > 1 && page_len > 1024 {
            return Err(Problem::truncated());
        }
        warnings.extend((found != pages).then(|| {
            format!("the description speaks of {pages} pages, but there are {found}, so it was left out; check that the file is whole")
        }));
        Ok(found == pages)
    }
}

/// The series itself, unless its pages differ.
fn by_shape(series: Series, places: &[Place]) -> Vec<Series> {
    let Series { stack, pages, role } = &series;
    if pages.iter().all(|&page| places[page].shape == places[pages[0]].shape) {
        return vec![series];
    }
    let keyed =
        pages.iter().enumerate().map(|(frame, &page)| (page, (stack.channel_of(frame), places[page].shape)));
    let axis = if stack.count(Axis::Page) > 1 { Axis::Page } else { Axis::Frame };
    Series::gathered(axis, keyed).into_iter().map(|own| Series { role: *role, ..own }).collect()
}

/// Each band becomes a page, along a last axis of channels.
fn with_bands_apart(Contents { places: whole, mut series, dropped }: Contents<Place>) -> Contents<Place> {
    let (mut places, mut runs) = (Vec::new(), Vec::new());
    for place in whole {
        let (start, count) = (places.len(), place.band.map_or(1, |band| band.count));
        places.extend((0..count).map(|index| Place {
            band: place.band.map(|band| Band { index, ..band }),
            envelope: place.envelope.clone().filter(|_| index == 0),
            ..place.clone()
        }));
        runs.push(start..places.len());
    }
    for Series { stack, pages, .. } in &mut series {
        *pages = pages.iter().flat_map(|&page| runs[page].clone()).collect();
        if pages.len() > stack.frame_count() {
            let bands = (Axis::Channel, pages.len() / stack.frame_count());
            let voxel = stack.voxel;
            *stack = Stack::new(stack.axes().iter().copied().chain([bands])).unwrap_or_default();
            stack.voxel = voxel;
        }
    }
    Contents { places, series, dropped }
}
