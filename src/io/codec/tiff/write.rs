//! Writing uncompressed TIFF pages.
//!
//! The `tiff` crate's encoder puts a directory after each page, whereas ImageJ reads a stack as one block of
//! samples. It also must be told at the start whether the file will need BigTIFF.

use std::io::{self, Seek, Write};
use std::sync::Arc;

use super::codes::{compression, extra, photometric};
use super::metadata::{self, NoData};
use super::ome;
use crate::io::encoding::Encoding;
use crate::io::envelope::{Band, Envelope, TiffEnvelope};
use crate::io::error::Problem;
use crate::io::ifd::{Dialect, Directory, Field, tag};
use crate::io::sample::{ByteOrder, Kind, SampleType};

/// Room for either dialect's header.
const HEADER_LEN: usize = 16;

const STRIP_BYTES: usize = 1 << 20;

/// Streams each page's samples, and keeps the directories for the end: only then is it known
/// whether the file needs BigTIFF, which fewer programs read.
#[derive(Default)]
pub struct Encoder {
    directories: Vec<Directory>,
    /// The type of each one's samples.
    samples: Vec<SampleType>,
    envelope: Option<Arc<TiffEnvelope>>,
    /// A page that is waiting for more of its bands.
    banded: Option<Banded>,
}

struct Banded {
    directory: Directory,
    layout: Layout,
    bands: Vec<Vec<u8>>,
}

#[derive(Clone, Copy)]
struct Layout {
    width: usize,
    height: usize,
    channels: usize,
    sample: SampleType,
    is_planar: bool,
}

impl Encoder {
    pub fn write_page(
        &mut self,
        encoding: &Encoding,
        output: &mut (impl Write + Seek),
    ) -> Result<(), Problem> {
        if output.stream_position().map_err(Problem::Write)? == 0 {
            output.write_all(&[0; HEADER_LEN]).map_err(Problem::Write)?;
            if let Some(Envelope::Tiff(envelope)) = &encoding.metadata.envelope {
                self.envelope = Some(Arc::clone(envelope));
            }
        }
        let Encoding { width, height, sample, .. } = *encoding;
        let layout = Layout {
            width,
            height,
            channels: encoding.channels(),
            sample,
            is_planar: encoding.metadata.is_planar,
        };
        let no_data = NoData::of(encoding);
        let store = |value: f64, bytes: &mut Vec<u8>| {
            sample.store(no_data.map_or(value, |own| own.stored(value)), bytes)
        };
        let Some(Band { count, .. }) = encoding.metadata.band else {
            self.add(layout, meaning(encoding), output.stream_position().map_err(Problem::Write)?);
            return match (layout.is_planar, no_data) {
                (true, _) => encoding.write_planes(output, ByteOrder::Little, store),
                (false, None) => encoding.write_samples(output, ByteOrder::Little),
                (false, Some(_)) => (0..height).try_for_each(|y| {
                    let mut row = Vec::new();
                    encoding.row(y).for_each(|value| store(value, &mut row));
                    output.write_all(&row)
                }),
            }
            .map_err(Problem::Write);
        };
        let banded = self.banded.get_or_insert_with(|| Banded {
            directory: meaning(encoding),
            layout,
            bands: Vec::new(),
        });
        let mut band = Vec::new();
        encoding.write_planes(&mut band, ByteOrder::Little, store).map_err(Problem::Write)?;
        banded.bands.push(band);
        if banded.bands.len() == count {
            self.write_bands(output).map_err(Problem::Write)?;
        }
        Ok(())
    }

    fn add(&mut self, layout: Layout, meaning: Directory, start: u64) {
        self.directories.push(layout.describe(meaning, start));
        self.samples.push(layout.sample);
    }

    fn write_bands(&mut self, output: &mut (impl Write + Seek)) -> io::Result<()> {
        let Some(Banded { mut directory, layout, bands }) = self.banded.take() else { return Ok(()) };
        if bands.len() > 1 {
            directory.fields.insert(
                tag::EXTRA_SAMPLES,
                Field::shorts(std::iter::repeat_n(extra::UNSPECIFIED, bands.len() - 1)),
            );
        }
        self.add(Layout { channels: bands.len(), ..layout }, directory, output.stream_position()?);
        let run = if layout.is_planar { bands[0].len() } else { layout.sample.size() };
        (0..bands[0].len())
            .step_by(run)
            .try_for_each(|start| bands.iter().try_for_each(|band| output.write_all(&band[start..][..run])))
    }

    /// The description of a stack is left out unless that `is_whole`.
    pub fn finish(&mut self, output: &mut (impl Write + Seek), is_whole: bool) -> io::Result<()> {
        self.write_bands(output)?;
        if let (Some(envelope), Some(first), true) = (&self.envelope, self.directories.first_mut(), is_whole)
        {
            let mut fields = match &**envelope {
                TiffEnvelope::Ome(xml) => {
                    [(tag::DESCRIPTION, Field::text(&ome::retyped(xml, &self.samples)))].into()
                }
                TiffEnvelope::Fields(fields) => fields.fields.clone(),
            };
            fields.remove(&tag::DESCRIPTION).into_iter().for_each(|description| first.describe(description));
            first.fields.extend(fields);
        }
        if !output.stream_position()?.is_multiple_of(2) {
            output.write_all(&[0])?;
        }
        let base = output.stream_position()?;
        let (mut header, mut tail) = self.lay_out(base, Dialect::Classic);
        if base + tail.len() as u64 > u32::MAX.into() {
            (header, tail) = self.lay_out(base, Dialect::Big);
        }
        output.write_all(&tail)?;
        output.rewind()?;
        output.write_all(&header)
    }

    /// The header, and the directories to put at `base`: the last first, so that each knows the next's offset.
    fn lay_out(&self, base: u64, dialect: Dialect) -> (Vec<u8>, Vec<u8>) {
        let mut tail = Vec::new();
        let first =
            self.directories.iter().rfold(0, |next, page| page.append_to(&mut tail, base, dialect, next));
        (dialect.header(first), tail)
    }
}

impl Layout {
    /// Adds the fields for samples that lie at `start`.
    fn describe(self, mut directory: Directory, start: u64) -> Directory {
        let Self { width, height, channels, sample, is_planar } = self;
        let (planes, interleaved) = if is_planar { (channels, 1) } else { (1, channels) };
        let row_bytes = width * interleaved * sample.size();
        let strip_rows = (STRIP_BYTES / row_bytes).clamp(1, height);
        let strips =
            (0..planes).flat_map(|plane| (0..height).step_by(strip_rows).map(move |top| (plane, top)));
        let extent = |(plane, top): (usize, usize)| {
            (
                start + ((plane * height + top) * row_bytes) as u64,
                ((height - top).min(strip_rows) * row_bytes) as u64,
            )
        };
        let (offsets, lengths): (Vec<u64>, Vec<u64>) = strips.map(extent).unzip();
        let per_channel = |number| Field::shorts(std::iter::repeat_n(number, channels));
        let sample_format = match sample.kind() {
            Kind::Unsigned => 1,
            Kind::Signed => 2,
            Kind::Float => 3,
        };
        directory.fields.extend([
            (tag::WIDTH, Field::longs(&[width as u64])),
            (tag::HEIGHT, Field::longs(&[height as u64])),
            (tag::BITS_PER_SAMPLE, per_channel(8 * sample.size() as u64)),
            (tag::COMPRESSION, Field::shorts([compression::NONE])),
            (tag::STRIP_OFFSETS, Field::longs(&offsets)),
            (tag::SAMPLES_PER_PIXEL, Field::shorts([channels as u64])),
            (tag::ROWS_PER_STRIP, Field::longs(&[strip_rows as u64])),
            (tag::STRIP_BYTE_COUNTS, Field::longs(&lengths)),
            (tag::PLANAR_CONFIGURATION, Field::shorts([1 + u64::from(is_planar)])),
            (tag::SAMPLE_FORMAT, per_channel(sample_format)),
        ]);
        directory
    }
}

/// The fields that say what a page's samples stand for.
fn meaning(encoding: &Encoding) -> Directory {
    let mut directory = metadata::fields(encoding);
    let table =
        encoding.metadata.lookup_table.as_ref().filter(|_| encoding.sample == encoding.metadata.sample);
    let colour = match (table, encoding.channels()) {
        (Some(_), _) => photometric::PALETTE,
        (None, ..3) => photometric::BLACK_IS_ZERO,
        (None, _) => photometric::RGB,
    };
    directory.fields.insert(tag::PHOTOMETRIC, Field::shorts([colour]));
    directory.fields.extend(table.map(|table| (tag::COLOUR_MAP, Field::shorts(table.iter().copied()))));
    if encoding.has_alpha() {
        directory.fields.insert(tag::EXTRA_SAMPLES, Field::shorts([extra::STRAIGHT_ALPHA]));
    }
    directory
}

// The gap below takes no space only where files can be sparse.
#[cfg(all(test, target_os = "linux"))]
mod tests {
    use tiff::decoder::{Decoder, DecodingResult};

    use super::*;
    use crate::image::Image;
    use crate::io::format::Format;
    use crate::io::page::Page;

    #[test]
    fn a_file_past_four_gibibytes_becomes_bigtiff() {
        let page = Page::new(Image::new(2, 1, 1, vec![0.25, 7.0]).unwrap());
        let encoding = Encoding::new(&page, Format::Tiff, None).unwrap();
        let (mut file, mut encoder) = (tempfile::tempfile().unwrap(), Encoder::default());
        encoder.write_page(&encoding, &mut file).unwrap();
        file.seek_relative(1 << 32).unwrap();
        encoder.write_page(&encoding, &mut file).unwrap();
        encoder.finish(&mut file, true).unwrap();

        file.rewind().unwrap();
        let mut decoder = Decoder::new(file).unwrap();
        decoder.next_image().unwrap();
        assert!(matches!(decoder.read_image(), Ok(DecodingResult::F32(samples)) if samples == [0.25, 7.0]));
    }
}
