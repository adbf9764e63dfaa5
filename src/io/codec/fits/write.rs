//! Writing FITS images plane by plane, inside whatever surrounded them in the input.

use std::io::{self, Read, Write};
use std::sync::Arc;

use fitsio_pure::header::{Card, format_card, format_end_card};
use fitsio_pure::value::Value;

use super::read::{BLOCK, offset_of, printable};
use crate::io::encoding::Encoding;
use crate::io::envelope::{Envelope, FitsEnvelope};
use crate::io::error::Problem;
use crate::io::sample::{ByteOrder, SampleType};

/// The cards that describe the stored numbers, and are false of ours.
const OUTDATED: [&str; 7] = ["BZERO", "BSCALE", "BLANK", "DATAMIN", "DATAMAX", "CHECKSUM", "DATASUM"];

#[derive(Default)]
pub struct Encoder {
    image: Option<OpenImage>,
}

struct OpenImage {
    envelope: Arc<FitsEnvelope>,
    /// Width, height and channels.
    shape: [usize; 3],
    sample: SampleType,
    written: usize,
}

impl Encoder {
    /// `pages` are still to come, this one included.
    pub fn write_page(
        &mut self,
        encoding: &Encoding,
        pages: usize,
        output: &mut impl Write,
    ) -> Result<(), Problem> {
        let (shape, sample) = ([encoding.width, encoding.height, encoding.channels()], encoding.sample);
        if self.image.as_ref().is_none_or(|image| image.written == image.envelope.pages) {
            self.finish(output).map_err(Problem::Write)?;
            let envelope = match &encoding.metadata.envelope {
                Some(Envelope::Fits(envelope)) => Arc::clone(envelope),
                _ => Arc::new(bare_envelope(shape, pages)?),
            };
            let header = header(&envelope.cards, sample, encoding.metadata.history.as_deref())?;
            output
                .write_all(&envelope.before)
                .and_then(|()| output.write_all(&header))
                .map_err(Problem::Write)?;
            self.image = Some(OpenImage { envelope, shape, sample, written: 0 });
        }
        let image = self
            .image
            .as_mut()
            .filter(|image| (image.shape, image.sample) == (shape, sample))
            .ok_or(Problem::UnlikePages)?;
        image.written += 1;
        let offset = offset_of(sample);
        let stored = if offset == 0.0 { sample } else { sample.flipped() };
        // As in the other formats, an integer shows a missing sample as black.
        let store = |value: f64, bytes: &mut Vec<u8>| {
            stored.store(if value.is_nan() && !sample.is_float() { 0.0 } else { value } - offset, bytes)
        };
        encoding.write_planes(output, ByteOrder::Big, store).map_err(Problem::Write)
    }

    /// Closes the open image. Planes that an interrupted run did not reach are NaN, or zero bytes.
    pub fn finish(&mut self, output: &mut impl Write) -> io::Result<()> {
        let Some(OpenImage { envelope, shape, sample, written }) = self.image.take() else { return Ok(()) };
        let page_len = (shape.iter().product::<usize>() * sample.size()) as u64;
        let (missing, whole) =
            (page_len * (envelope.pages - written) as u64, page_len * envelope.pages as u64);
        io::copy(&mut io::repeat(if sample.is_float() { 0xFF } else { 0 }).take(missing), output)?;
        io::copy(&mut io::repeat(0).take(whole.next_multiple_of(BLOCK as u64) - whole), output)?;
        output.write_all(&envelope.after)
    }
}

fn card(keyword: &str, value: Value) -> Result<[u8; 80], Problem> {
    Card::new(keyword, value).map(|card| format_card(&card)).map_err(Problem::corrupt)
}

fn bare_envelope([width, height, channels]: [usize; 3], pages: usize) -> Result<FitsEnvelope, Problem> {
    let axes: Vec<usize> =
        [width, height].into_iter().chain([channels, pages].into_iter().filter(|&len| len > 1)).collect();
    let mut cards = vec![
        card("SIMPLE", Value::Logical(true))?,
        card("BITPIX", Value::Integer(8))?,
        card("NAXIS", Value::Integer(axes.len() as i64))?,
    ];
    for (number, &len) in (1..).zip(&axes) {
        cards.push(card(&format!("NAXIS{number}"), Value::Integer(len as i64))?);
    }
    if (channels, pages) == (1, 3) {
        // Or they would be read back as colour.
        cards.push(card("CTYPE3", Value::String("FRAME".to_owned()))?);
    }
    Ok(FitsEnvelope { before: Vec::new(), after: Vec::new(), cards, pages })
}

fn header(cards: &[[u8; 80]], sample: SampleType, history: Option<&str>) -> Result<Vec<u8>, Problem> {
    let is_called = |card: &[u8; 80], keyword: &str| card[..8].trim_ascii_end() == keyword.as_bytes();
    let bitpix =
        card("BITPIX", Value::Integer(8 * sample.size() as i64 * if sample.is_float() { -1 } else { 1 }))?;
    let kept = cards.iter().filter(|card| !OUTDATED.iter().any(|keyword| is_called(card, keyword)));
    let mut cards: Vec<[u8; 80]> =
        kept.map(|card| if is_called(card, "BITPIX") { bitpix } else { *card }).collect();
    if offset_of(sample) != 0.0 {
        cards.extend([
            card("BSCALE", Value::Integer(1))?,
            card("BZERO", Value::Integer(offset_of(sample) as i64))?,
        ]);
    }
    // The text may hold a file's name. Whatever that is, each piece of it stays the comment of a HISTORY card.
    let text: Vec<u8> = history.unwrap_or_default().bytes().map(printable).collect();
    let piece = |text: &[u8]| {
        format_card(&Card {
            keyword: *b"HISTORY ",
            value: None,
            comment: Some(String::from_utf8_lossy(text).into_owned()),
        })
    };
    cards.extend(wrapped(&text).map(piece).chain([format_end_card()]));
    cards.resize(cards.len().next_multiple_of(BLOCK / 80), [b' '; 80]);
    Ok(cards.concat())
}

/// Pieces that fit a card, which end between words where they can.
fn wrapped(mut text: &[u8]) -> impl Iterator<Item = &[u8]> {
    const ROOM: usize = 72;
    std::iter::from_fn(move || {
        let after_space = |line: &[u8]| line.iter().rposition(|&byte| byte == b' ').map_or(ROOM, |at| at + 1);
        let end = if text.len() > ROOM { after_space(&text[..ROOM]) } else { text.len() };
        text.split_off(..end).filter(|piece| !piece.is_empty())
    })
}
