//! Matrices as MATLAB, NumPy, spreadsheets and people write them.

use super::headings::{self, Labels, MOST_HEADINGS};

use crate::image::Stated;

/// Finite numbers in rows of equal length.
#[derive(Clone, Debug, PartialEq)]
pub struct Matrix {
    /// The number of columns.
    pub width: usize,
    /// The number of rows.
    pub height: usize,
    /// The values, row by row from the top. In colour they are the mean of R, G and B.
    pub values: Vec<f64>,
    /// The planes of R, G and B, if the file is in colour.
    pub colours: Option<[Vec<f64>; 3]>,
    /// What a header says of their scale.
    pub stated: Stated,
}

#[derive(Debug, thiserror::Error)]
pub(super) enum TextError {
    #[error("this is neither a picture, a .npy array nor text; save the PSF as one of these, such as CSV")]
    Binary,
    #[error("there are no numbers in it; write one row of the PSF on each line")]
    NoNumbers,
    #[error("the PSF is over the limit of {max_side} values a side; crop it")]
    TooLarge { max_side: usize },
    #[error(
        "line {line}: {value:?} is not a finite number; correct it, or start the line with # if it is a remark"
    )]
    NotANumber { line: usize, value: String },
    #[error("line {line}: column {column} is empty; write 0 there")]
    EmptyCell { line: usize, column: usize },
    #[error(
        "line {line} has {found} values, but line {first_line} has {width}; give every row the same number"
    )]
    Ragged { line: usize, found: usize, first_line: usize, width: usize },
    #[error(
        "line {line}: {value:?} may be two values or one with a decimal comma; \
         separate values with spaces and use decimal points"
    )]
    AmbiguousComma { line: usize, value: String },
    #[error(
        "line {line}: {value:?} may have a decimal mark or a thousands separator; \
         write the numbers with spaces between them, decimal points and no grouping"
    )]
    AmbiguousGrouping { line: usize, value: String },
    #[error(
        "line {line}: {value:?} has a comma where the file also has points; use decimal points and no grouping"
    )]
    MixedMarks { line: usize, value: String },
}

/// A row's text without its comment, and the line that it is on, from 1.
struct Row<'a> {
    line: usize,
    text: &'a str,
}

struct Cell<'a> {
    line: usize,
    text: &'a str,
}

#[derive(Clone, Copy, PartialEq)]
enum Separator {
    Semicolon,
    Tab,
    Comma,
    Spaces,
}

pub(super) fn parse(bytes: &[u8], max_side: usize) -> Result<Matrix, TextError> {
    let text = decode(bytes)?;
    let mut rows: Vec<_> = rows(&text).take(max_side.saturating_add(MOST_HEADINGS + 1)).collect();
    let titles: Vec<Row> =
        rows.drain(..headings::titles(&Vec::from_iter(rows.iter().map(|row| row.text)))).collect();
    let separator = Separator::detect(&rows)?;
    let split = |row: &Row<'_>| {
        separator.split(row.text).take(max_side.saturating_add(2)).map(str::to_owned).collect::<Vec<String>>()
    };
    let firsts: Vec<&str> = rows
        .iter()
        .map(|row| separator.split(row.text).find(|cell| !cell.is_empty()).unwrap_or_default())
        .collect();
    let has_decimals =
        rows.iter().skip(1).any(|row| separator.split(row.text).any(|cell| cell.contains(['.', ',', 'e'])));
    let top = [titles.last(), rows.first(), rows.get(1)].map(|row| row.map(split).unwrap_or_default());
    let labels = Labels::find(&top, &firsts, has_decimals);

    let rows = &rows[usize::from(labels.of_columns)..];
    let (width, cells) = table(rows, separator, labels.of_rows, max_side)?;
    check_decimal_marks(&cells, separator)?;
    let values = cells.iter().map(Cell::number).collect::<Result<_, _>>()?;
    Ok(Matrix { width, height: rows.len(), values, colours: None, stated: Stated::default() })
}

/// Unicode with `\n` line ends. Legacy code pages pass, since numbers are ASCII in all of them.
fn decode(bytes: &[u8]) -> Result<String, TextError> {
    let utf16 = |bytes: &[u8], unit: fn([u8; 2]) -> u16| {
        let (units, rest) = bytes.as_chunks();
        let text = String::from_utf16_lossy(&units.iter().copied().map(unit).collect::<Vec<_>>());
        if rest.is_empty() { Ok(text) } else { Err(TextError::Binary) }
    };
    let text = match bytes {
        [0xFF, 0xFE, ..] | [_, 0, ..] => utf16(bytes, u16::from_le_bytes)?,
        [0xFE, 0xFF, ..] | [0, ..] => utf16(bytes, u16::from_be_bytes)?,
        _ => String::from_utf8_lossy(bytes).into_owned(),
    };
    // DOS ends a text file with Ctrl-Z.
    let text = text.trim_end_matches('\x1A');
    if text.contains(|c: char| c.is_ascii_control() && !c.is_whitespace()) {
        return Err(TextError::Binary);
    }
    Ok(text.replace('\u{FEFF}', "").replace("\r\n", "\n").replace('\r', "\n"))
}

fn rows(text: &str) -> impl Iterator<Item = Row<'_>> {
    let is_fence = |line: &str| ["```", "~~~"].iter().any(|fence| line.trim_start().starts_with(fence));
    // With a code fence, only what is inside the first one counts.
    let start = text.lines().position(is_fence).map_or(0, |line| line + 1);
    let lines = text.lines().skip(start).take_while(move |line| !is_fence(line)).map(without_comment);
    // In `[1 2; 3 4]` and `[[1, 2], [3, 4]]`, punctuation ends a row as a line end does.
    let is_literal = lines.clone().any(|line| line.trim_start().starts_with('['));
    let is_filler = |c: char| c.is_whitespace() || matches!(c, ',' | ';' | '"');
    let rows = lines.zip(start + 1..).flat_map(move |(text, line)| {
        let pieces = text.split(move |c| is_literal && matches!(c, '[' | ']' | ';'));
        pieces.map(move |text| Row { line, text })
    });
    rows.filter(move |row| !row.text.chars().all(is_filler))
}

fn without_comment(line: &str) -> &str {
    // Excel's hint at the separator is not data.
    if line.trim_start_matches('"').starts_with("sep=") {
        return "";
    }
    // `25%` and a spreadsheet's `#DIV/0!` are values to complain about, not comments.
    let starts_comment = |&(index, mark): &(usize, &str)| {
        let (before, after) = (&line[..index], &line[index + 1..]);
        let stands_apart = before.ends_with(char::is_whitespace) || before.is_empty() || before == "\"";
        match mark {
            "#" => !is_sheet_error(after),
            "%" => stands_apart,
            _ => after.starts_with('/'),
        }
    };
    line.match_indices(['#', '%', '/']).find(starts_comment).map_or(line, |(index, _)| &line[..index])
}

/// Whether the text after a `#` goes on like `#N/A`, `#VALUE!` in any language, or `####,`.
fn is_sheet_error(text: &str) -> bool {
    let text = &text[..text.ceil_char_boundary(24)];
    let name = text.split([',', ';', '\t', ' ', '"']).next().unwrap_or(text);
    let is_shouted = name.ends_with(['!', '?']) && name.len() > 2 && !name.contains(char::is_lowercase);
    let is_too_narrow = name.starts_with('#') && text.trim_start_matches('#').starts_with([',', ';', '\t']);
    is_shouted || is_too_narrow || matches!(name, "N/A" | "N/D" | "N/B" | "NV")
}

impl Separator {
    fn detect(rows: &[Row]) -> Result<Self, TextError> {
        // A semicolon at the end of a line, as MATLAB users type it, separates nothing.
        let contents = || rows.iter().map(|row| row.text.trim().trim_end_matches(';').trim_end());
        let has = |pattern: &str| contents().any(|text| text.contains(pattern));
        let is_digits = |text: &str| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
        let could_be_decimal = |word: &str| {
            word.split_once(',').is_some_and(|(whole, fraction)| {
                let fraction = fraction.split(['e', 'E']).next().unwrap_or(fraction);
                is_digits(whole.trim_start_matches(['-', '+', '−'])) && is_digits(fraction)
            }) && word.matches(',').count() == 1
        };
        let mut words_with_commas =
            contents().flat_map(str::split_whitespace).filter(|word| word.contains(','));
        let commas_could_be_decimal = words_with_commas.all(could_be_decimal);
        let is_padded_by = |mark| !has(" ") && rows.iter().any(|row| row.text.contains(mark));

        if has(";") || (is_padded_by(';') && commas_could_be_decimal) {
            Ok(Self::Semicolon)
        } else if has("\t") && !has(",\t") {
            Ok(Self::Tab)
        } else if !has(",") {
            Ok(if is_padded_by('\t') { Self::Tab } else { Self::Spaces })
        } else if !commas_could_be_decimal {
            Ok(Self::Comma)
        } else if has(" ") {
            Ok(Self::Spaces)
        } else {
            let row = rows.iter().find(|row| row.text.contains(',')).unwrap_or(&rows[0]);
            Err(TextError::AmbiguousComma { line: row.line, value: excerpt(row.text.trim()) })
        }
    }

    /// The trimmed, unquoted cells of a row, empty ones included.
    fn split(self, row: &str) -> impl Iterator<Item = &str> {
        let mut quoted = false;
        let separates = move |c: char| {
            quoted ^= c == '"';
            !quoted
                && match self {
                    Self::Semicolon => c == ';',
                    Self::Tab => c == '\t',
                    Self::Comma => c == ',',
                    Self::Spaces => c.is_whitespace(),
                }
        };
        let row = row.trim_end_matches(|c: char| c.is_whitespace() || c == ';');
        let cells = row.split(separates).map(|cell| cell.trim().trim_matches(['"', '\'']).trim());
        cells.filter(move |cell| self != Self::Spaces || !cell.is_empty())
    }
}

/// The width and the cells of a full rectangle, without the empty columns that a sheet has around it.
fn table<'a>(
    rows: &[Row<'a>],
    separator: Separator,
    has_labels: bool,
    max_side: usize,
) -> Result<(usize, Vec<Cell<'a>>), TextError> {
    let indent = |row: &Row| separator.split(row.text).take_while(|cell| cell.is_empty()).count();
    let margin = rows.iter().map(indent).min().ok_or(TextError::NoNumbers)? + usize::from(has_labels);
    let (mut width, mut cells) = (None, Vec::new());
    for &Row { line, text } in rows {
        let filled = separator.split(text).skip(margin).enumerate().filter(|(_, text)| !text.is_empty());
        let mut found = 0;
        for (column, text) in filled {
            if column >= max_side || rows.len() > max_side {
                return Err(TextError::TooLarge { max_side });
            }
            if column > found {
                return Err(TextError::EmptyCell { line, column: margin + found + 1 });
            }
            cells.push(Cell { line, text });
            found += 1;
        }
        let width = *width.get_or_insert(found);
        if found != width {
            // A remark is better reported as what it is than as a row of the wrong length.
            cells.iter().try_for_each(|cell| cell.number().map(drop))?;
            return Err(TextError::Ragged { line, found, first_line: rows[0].line, width });
        }
    }
    Ok((width.filter(|&width| width > 0).ok_or(TextError::NoNumbers)?, cells))
}

/// Refuses a file in which a comma or a point might group thousands.
fn check_decimal_marks(cells: &[Cell], separator: Separator) -> Result<(), TextError> {
    let with = |mark: char| cells.iter().filter(move |cell| cell.text.contains(mark));
    if let (Some(cell), Some(_)) = (with(',').next(), with('.').next()) {
        return Err(TextError::MixedMarks { line: cell.line, value: excerpt(cell.text) });
    }
    // Semicolons come from the countries that write 1.234,5; elsewhere it is 1,234.5.
    let mark = if separator == Separator::Semicolon { '.' } else { ',' };
    let looks_grouped = |cell: &Cell| {
        cell.text.trim_start_matches(['-', '+']).split_once(mark).is_some_and(|(head, tail)| {
            (1..=3).contains(&head.len()) && !head.starts_with('0') && tail.len() == 3
        })
    };
    // If every value has the mark, both readings give the same PSF once it is normalised.
    let has_bare_value = cells.iter().any(|cell| !cell.text.contains(mark) && cell.text != "0");
    match with(mark).next() {
        Some(cell) if has_bare_value && with(mark).all(looks_grouped) => {
            Err(TextError::AmbiguousGrouping { line: cell.line, value: excerpt(cell.text) })
        }
        _ => Ok(()),
    }
}

impl Cell<'_> {
    fn number(&self) -> Result<f64, TextError> {
        let plain = |c| match c {
            ',' => '.',
            '−' => '-',
            // Fortran's exponent.
            'D' | 'd' => 'e',
            other => other,
        };
        let number = self.text.chars().map(plain).collect::<String>().parse::<f64>().ok();
        let refusal = || TextError::NotANumber { line: self.line, value: excerpt(self.text) };
        number.filter(|number| number.is_finite()).ok_or_else(refusal)
    }
}

fn excerpt(text: &str) -> String {
    text.chars().take(40).collect()
}
