//! Writing FITS images plane by plane, inside whatever surrounded them in the input.

use std::io::{self, Read, Write};
use std::sync::Arc;

use super::header::{BLOCK, Card, card, keyword, plain_card};
use super::read::offset_of;
use crate::io::encoding::Encoding;
use crate::io::envelope::{Envelope, FitsEnvelope};
use crate::io::error::Problem;
use crate::io::sample::{ByteOrder, SampleType};

/// The cards that say how numbers are stored, which we do in our own way.
const CODING: [&str; 3] = ["BZERO", "BSCALE", "BLANK"];
/// Those that sum up the input's numbers, and are false of ours.
const OUTDATED: [&str; 4] = ["DATAMIN", "DATAMAX", "CHECKSUM", "DATASUM"];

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
        encoding: &mut Encoding,
        pages: usize,
        output: &mut impl Write,
    ) -> Result<(), Problem> {
        let (shape, sample) = ([encoding.width, encoding.height, encoding.channels()], encoding.sample);
        if self.image.as_ref().is_none_or(|image| image.written == image.envelope.pages) {
            self.finish(output).map_err(Problem::Write)?;
            let envelope = match &encoding.metadata.envelope {
                Some(Envelope::Fits(envelope)) => Arc::clone(envelope),
                _ => Arc::new(bare_envelope(shape, pages)),
            };
            let header = header(&envelope.cards, sample, encoding.metadata.history.as_deref());
            let outdated =
                Vec::from_iter(envelope.cards.iter().map(keyword).filter(|key| OUTDATED.contains(key)));
            encoding.warnings.extend(
                (!outdated.is_empty()).then(|| {
                    format!("the header's {} no longer held, and were left out", outdated.join(", "))
                }),
            );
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

fn bare_envelope([width, height, channels]: [usize; 3], pages: usize) -> FitsEnvelope {
    let axes: Vec<usize> =
        [width, height].into_iter().chain([channels, pages].into_iter().filter(|&len| len > 1)).collect();
    let mut cards = vec![card("SIMPLE", 'T'), card("BITPIX", 8), card("NAXIS", axes.len())];
    cards.extend((1..).zip(&axes).map(|(axis, len)| card(&format!("NAXIS{axis}"), len)));
    // Or they would be read back as colour.
    cards.extend(((channels, pages) == (1, 3)).then(|| card("CTYPE3", "'FRAME   '")));
    FitsEnvelope { before: Vec::new(), after: Vec::new(), cards, pages }
}

fn header(cards: &[Card], sample: SampleType, history: Option<&str>) -> Vec<u8> {
    let bitpix = card("BITPIX", 8 * sample.size() as i64 * if sample.is_float() { -1 } else { 1 });
    let kept = cards.iter().filter(|card| !CODING.iter().chain(&OUTDATED).any(|&key| key == keyword(card)));
    let mut cards: Vec<Card> =
        kept.map(|card| if keyword(card) == "BITPIX" { bitpix } else { *card }).collect();
    if offset_of(sample) != 0.0 {
        cards.extend([card("BSCALE", 1), card("BZERO", offset_of(sample))]);
    }
    // The text may hold a file's name. Whatever that is, each piece of it stays the comment of a HISTORY card.
    let pieces = wrapped(history.unwrap_or_default().as_bytes());
    cards.extend(pieces.map(|piece| plain_card(&[b"HISTORY ", piece].concat())).chain([plain_card(b"END")]));
    cards.resize(cards.len().next_multiple_of(BLOCK / 80), [b' '; 80]);
    cards.concat()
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
