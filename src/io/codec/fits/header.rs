//! A header's cards. They stay text, so that an output gets them as they were.

use std::fmt::Display;

use crate::io::error::Problem;
use crate::io::sample::{Kind, SampleType};

pub const BLOCK: usize = 2880;

pub type Card = [u8; 80];

/// In printable ASCII, without the last.
#[derive(Clone, Default)]
pub struct Header(pub Vec<Card>);

/// Text of at most 80 characters.
pub fn plain_card(text: &[u8]) -> Card {
    std::array::from_fn(|at| text.get(at).map_or(b' ', |&byte| printable(byte)))
}

/// A number or a truth ends in column 30, and a quoted text starts in column 11.
pub fn card(keyword: &str, value: impl Display) -> Card {
    let value = value.to_string();
    let width = if value.starts_with('\'') { 0 } else { 20 };
    plain_card(format!("{keyword:8}= {value:>width$}").as_bytes())
}

pub fn keyword(card: &Card) -> &str {
    str::from_utf8(&card[..8]).unwrap_or_default().trim_end()
}

fn printable(byte: u8) -> u8 {
    match byte {
        b' '..=b'~' => byte,
        ..b' ' => b' ',
        _ => b'?',
    }
}

impl Header {
    /// With any comment.
    fn value(&self, name: &str) -> Option<&str> {
        let card = self.0.iter().find(|card| keyword(card) == name)?;
        Some(str::from_utf8(&card[8..]).ok()?.strip_prefix('=')?.trim_start())
    }

    fn word(&self, name: &str) -> Option<&str> {
        self.value(name)?.split([' ', '/']).next()
    }

    /// Up to its first quotation mark.
    pub fn text(&self, name: &str) -> Option<&str> {
        Some(self.value(name)?.strip_prefix('\'')?.split('\'').next()?.trim())
    }

    pub fn is_true(&self, name: &str) -> bool {
        self.word(name) == Some("T")
    }

    pub fn integer(&self, name: &str) -> Option<i64> {
        self.word(name)?.parse().ok()
    }

    pub fn real(&self, name: &str) -> Option<f64> {
        self.word(name)?.replace(['D', 'd'], "E").parse().ok().filter(|value: &f64| value.is_finite())
    }

    /// A count that must be there, unless it has a default.
    pub fn count(&self, name: &str, default: Option<usize>) -> Result<usize, Problem> {
        match self.word(name) {
            Some(word) => word.parse().map_err(|_| Problem::corrupt(format!("{name} is {word}"))),
            None => default.ok_or_else(|| Problem::corrupt(format!("a header lacks {name}"))),
        }
    }

    /// The lengths under `NAXIS` or `ZNAXIS`, fastest first.
    pub fn axes(&self, name: &str) -> Result<Vec<usize>, Problem> {
        match self.count(name, None)? {
            count @ 1000.. => Err(Problem::corrupt(format!("{name} is {count}"))),
            count => (1..=count).map(|axis| self.count(&format!("{name}{axis}"), None)).collect(),
        }
    }

    pub fn sample(&self) -> Result<SampleType, Problem> {
        let sample = match self.integer("BITPIX") {
            Some(8) => Some(SampleType::U8),
            Some(bits @ (16 | 32 | 64)) => SampleType::new(Kind::Signed, bits as usize / 8),
            Some(bits @ (-32 | -64)) => SampleType::new(Kind::Float, -bits as usize / 8),
            _ => None,
        };
        sample.ok_or_else(|| {
            Problem::corrupt(format!("BITPIX is {}", self.word("BITPIX").unwrap_or("missing")))
        })
    }
}
