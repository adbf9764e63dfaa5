//! A binary table, as far as a compressed image needs one.

use std::ops::Range;

use super::units::Unit;
use crate::io::error::Problem;
use crate::io::sample::ByteOrder;
use crate::io::source::Source;

pub struct Table {
    columns: Vec<Column>,
    row_len: usize,
    pub rows: usize,
    start: usize,
    heap: Range<usize>,
}

struct Column {
    name: String,
    /// The letters for its type. `P` and `Q` point to an array of the second's type.
    form: Vec<u8>,
    place: Range<usize>,
}

pub struct Row<'a> {
    table: &'a Table,
    bytes: Vec<u8>,
}

fn bits_in(letter: Option<&u8>) -> Result<usize, Problem> {
    match letter {
        Some(b'X') => Ok(1),
        Some(b'L' | b'B' | b'A') => Ok(8),
        Some(b'I') => Ok(16),
        Some(b'J' | b'E') => Ok(32),
        Some(b'K' | b'D' | b'C' | b'P') => Ok(64),
        Some(b'M' | b'Q') => Ok(128),
        _ => Err(Problem::corrupt("a column has no known type")),
    }
}

impl Table {
    pub fn of(Unit { header, data, .. }: &Unit) -> Result<Self, Problem> {
        let (row_len, rows) = (header.count("NAXIS1", None)?, header.count("NAXIS2", None)?);
        let (mut columns, mut reached) = (Vec::new(), 0_usize);
        for number in 1..=header.count("TFIELDS", None)?.min(999) {
            let [name, form] =
                ["TTYPE", "TFORM"].map(|key| header.text(&format!("{key}{number}")).unwrap_or(""));
            let letters = form.trim_start_matches(|c: char| c.is_ascii_digit());
            let repeats: usize = form[..form.len() - letters.len()].parse().unwrap_or(1);
            let end = reached
                .saturating_add(repeats.saturating_mul(bits_in(letters.as_bytes().first())?).div_ceil(8));
            columns.push(Column { name: name.to_uppercase(), form: letters.into(), place: reached..end });
            reached = end;
        }
        let table_len = row_len.saturating_mul(rows);
        let heap = data.start.saturating_add(header.count("THEAP", Some(table_len))?)..data.end;
        if reached > row_len || table_len > data.len() {
            return Err(Problem::corrupt("a table's columns do not fit its rows"));
        }
        Ok(Self { columns, row_len, rows, start: data.start, heap })
    }

    pub fn has(&self, name: &str) -> bool {
        self.columns.iter().any(|column| column.name == name)
    }

    pub fn row(&self, source: &mut Source, number: usize) -> Result<Row<'_>, Problem> {
        let start = self.start + number * self.row_len;
        Ok(Row { table: self, bytes: source.bytes(start..start + self.row_len)? })
    }
}

impl Row<'_> {
    fn cell(&self, name: &str) -> Option<(&[u8], &[u8])> {
        let column = self.table.columns.iter().find(|column| column.name == name)?;
        Some((&column.form, &self.bytes[column.place.clone()]))
    }

    pub fn number(&self, name: &str) -> Option<f64> {
        match self.cell(name)? {
            ([b'D', ..], bytes) => Some(f64::from_be_bytes(*bytes.first_chunk()?)),
            ([b'E', ..], bytes) => Some(f32::from_be_bytes(*bytes.first_chunk()?).into()),
            ([b'J', ..], bytes) => Some(i32::from_be_bytes(*bytes.first_chunk()?).into()),
            ([b'I', ..], bytes) => Some(i16::from_be_bytes(*bytes.first_chunk()?).into()),
            _ => None,
        }
    }

    /// The bytes that a cell points to, unless there are none.
    pub fn array(&self, source: &mut Source, name: &str) -> Result<Option<Vec<u8>>, Problem> {
        let Some(([b'P' | b'Q', element @ ..], pointer)) = self.cell(name) else { return Ok(None) };
        let (count, offset) = pointer.split_at(pointer.len() / 2);
        let [count, offset] = [count, offset].map(|bytes| ByteOrder::Big.number(bytes) as usize);
        let start = self.table.heap.start.saturating_add(offset);
        match start.saturating_add(count.saturating_mul(bits_in(element.first())? / 8)) {
            _ if count == 0 => Ok(None),
            end if end > self.table.heap.end => Err(Problem::corrupt("a tile lies outside its table")),
            end => source.bytes(start..end).map(Some),
        }
    }
}
