//! A PSF of several planes, from a file and to one.

use std::path::Path;
use std::sync::Arc;

use super::atomic::Destination;
use super::codec::tiff::imagej;
use super::envelope::{Envelope, TiffEnvelope};
use super::error::{Error, Problem};
use super::format::Format;
use super::page::Page;
use super::reader::Reader;
use super::writer::Writer;
use crate::stack::{Axis, Stack};
use crate::volume::Volume;

/// One for each channel. There is none unless the file is a picture of several pages.
pub fn read_volumes(path: &Path) -> Result<Vec<Volume>, Error> {
    // A pipe can be read only once, and is left for a PSF of one plane.
    let opened = path.is_file().then(|| Reader::open(path).ok()).flatten();
    let Some(mut reader) = opened.filter(|reader| reader.page_count() > 1) else { return Ok(Vec::new()) };
    let refusal = || {
        Problem::Unreadable(
            "the pages are not one z-stack for each channel",
            "save the stack of one bead as a file of its own",
        )
        .in_file(path.display())
    };
    let (series, mut volumes) = (reader.series()[0].clone(), Vec::new());
    for channel in 0..series.stack.count(Axis::Channel) {
        let first = series.stack.frames_of(channel).next().ok_or_else(refusal)?;
        let mut planes = Vec::new();
        for page in reader.z_stack(series.pages[first], true) {
            planes.push(reader.page(page)?.ok_or_else(refusal)?.image);
        }
        for colour in 0..planes[0].channels() {
            let own = planes.iter().map(|plane| plane.channel(colour.min(plane.channels() - 1)));
            let mut volume = Volume::new(own.collect()).map_err(|_| refusal())?;
            volume.voxel = series.stack.voxel;
            volumes.push(volume);
        }
    }
    let depth = volumes[0].planes().len();
    if depth == 1 || depth * series.stack.count(Axis::Channel) != reader.page_count() {
        return Err(refusal());
    }
    Ok(volumes)
}

/// As floats, and in a TIFF with its voxel's size.
pub fn save_volume(volume: &Volume, path: &Path) -> Result<(), Error> {
    let (format, depth) = (Format::from_path(path)?, volume.planes().len());
    let mut stack = Stack::new([(Axis::Depth, depth)]).unwrap_or_default();
    stack.voxel = volume.voxel;
    let (fields, mut writer) =
        (imagej::describing(&stack, ""), Writer::create(&Destination::File(path.to_owned()), format, depth)?);
    let mut envelope =
        (format == Format::Tiff).then(|| Envelope::Tiff(Arc::new(TiffEnvelope::Fields(fields))));
    for plane in volume.planes() {
        let mut page = Page::new(plane.clone());
        page.metadata.envelope = envelope.take();
        writer.write_page(&page)?;
    }
    writer.finish()?.commit()
}
