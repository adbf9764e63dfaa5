//! Walking along a file's units, each a header and its data.

use std::ops::Range;

use super::header::{BLOCK, Header, keyword, plain_card};
use crate::io::error::Problem;
use crate::io::source::Source;

const EXTENSION: &[u8] = b"XTENSION";

pub struct Unit {
    pub header: Header,
    pub start: usize,
    /// Without its padding.
    pub data: Range<usize>,
}

impl Unit {
    pub fn end(&self) -> usize {
        self.data.end.next_multiple_of(BLOCK)
    }
}

/// Every kind of extension states its length alike, so none hides those after it. One that is cut short is an error.
pub fn units(source: &mut Source, warnings: &mut Vec<String>) -> Result<Vec<Unit>, Problem> {
    let (mut units, mut start, len) = (Vec::new(), 0, source.len as usize);
    loop {
        let unit = unit_at(source, start)?;
        start = unit.end();
        units.push(unit);
        if start > len {
            warnings.push("the file's last block is short; check that nothing was cut off after it".into());
        }
        if start >= len {
            return Ok(units);
        }
        let next = source.bytes(start..len.min(start + EXTENSION.len()))?;
        if !EXTENSION.starts_with(&next) {
            let is_padding = source.bytes(start..len)?.iter().all(|byte| b"\0 \r\n".contains(byte));
            warnings.extend((!is_padding).then(|| {
                format!(
                    "the last {} bytes are no FITS extension, and were not read; check the file",
                    len - start
                )
            }));
            return Ok(units);
        }
    }
}

fn unit_at(source: &mut Source, start: usize) -> Result<Unit, Problem> {
    let (mut header, mut reached, mut has_ended) = (Header::default(), start, false);
    while !has_ended {
        for card in source.bytes(reached..reached + BLOCK)?.chunks_exact(80).map(plain_card) {
            has_ended |= keyword(&card) == "END";
            header.0.extend((!has_ended).then_some(card));
        }
        reached += BLOCK;
    }
    let end = data_len(&header, start == 0)?.and_then(|len| reached.checked_add(len));
    let end = end.filter(|&end| end as u64 <= source.len).ok_or_else(Problem::truncated)?;
    Ok(Unit { header, start, data: reached..end })
}

/// None if it overflows.
fn data_len(header: &Header, is_primary: bool) -> Result<Option<usize>, Problem> {
    let (axes, size) = (header.axes("NAXIS")?, header.sample()?.size());
    let has_groups = axes.first() == Some(&0) && header.is_true("GROUPS");
    let (extra, groups) = match is_primary && !has_groups {
        true => (0, 1),
        false => (header.count("PCOUNT", Some(0))?, header.count("GCOUNT", Some(1))?.max(1)),
    };
    let mut lengths = axes.iter().skip(has_groups.into());
    let samples = lengths.try_fold(usize::from(!axes.is_empty()), |count, &len| count.checked_mul(len));
    Ok(samples.and_then(|samples| samples.checked_add(extra)?.checked_mul(groups)?.checked_mul(size)))
}
