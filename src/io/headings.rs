//! Telling the titles and labels around a matrix from its values. In doubt a line is values, and so gets an error
//! if it has a typing mistake.

/// Lines above a matrix.
pub(super) const MOST_HEADINGS: usize = 32;

fn is_number(word: &str) -> bool {
    let word = word.trim_matches(['"', '\'']);
    word.replace(',', ".").parse::<f64>().is_ok()
        || ["NA", "N/A", "None"].contains(&word)
        || word.starts_with('#')
}

fn words(line: &str) -> impl Iterator<Item = &str> + Clone {
    line.split(|c: char| c.is_whitespace() || ",;".contains(c))
        .filter(|word| !word.trim_matches('"').is_empty())
}

/// How many of the first lines are prose, names of columns or underlining.
pub(super) fn titles(lines: &[&str]) -> usize {
    let width = lines.last().map_or(0, |line| words(line).count());
    let is_title = |line: &str| {
        let (count, numbers) = (words(line).count(), words(line).filter(|word| is_number(word)).count());
        let starts_with_word = words(line).next().is_some_and(|word| {
            !is_number(word) && !word.starts_with(|c: char| c.is_ascii_digit() || "+.−".contains(c))
        });
        let is_like_a_row = count == width && numbers + 1 == count && count > 1;
        let is_prose =
            2 * numbers < count && line.contains(char::is_alphabetic) && (count > 1 || starts_with_word);
        (starts_with_word || is_prose && count != width || numbers == 0 && count > 1)
            && !is_like_a_row
            && !(numbers > 0 && line.trim_start().starts_with('-'))
    };
    lines
        .iter()
        .take(MOST_HEADINGS.min(lines.len().saturating_sub(1)))
        .take_while(|line| is_title(line))
        .count()
}

/// Whether the first row, and the first column, are labels.
pub(super) struct Labels {
    pub of_columns: bool,
    pub of_rows: bool,
}

impl Labels {
    /// Takes the cells of the last title and of the first two rows, and each row's first cell.
    pub fn find(top: &[Vec<String>; 3], firsts: &[&str], has_decimals: bool) -> Self {
        let [title, first, second] = top
            .each_ref()
            .map(|cells| Vec::from_iter(cells.iter().map(String::as_str).filter(|cell| !cell.is_empty())));
        let are_labels = |cells: &[&str]| {
            cells.len() > 1 && (counts_up(cells).is_some() || !cells.iter().any(|cell| is_number(cell)))
        };
        let has_named_corner =
            first.len() == second.len() && first.first().is_some_and(|corner| !is_number(corner));
        let labels = first.get(usize::from(has_named_corner)..).unwrap_or_default();
        if counts_up(labels).is_some()
            && labels.len() + 1 == second.len()
            && are_labels(&firsts[1..])
            && (labels.len() > 1)
        {
            return Self { of_columns: true, of_rows: true };
        }
        // Without a corner only pandas' own numbers count, and only where values like them would be strange.
        let is_index = |cells: &[&str], across: usize| {
            cells.len() > 2 && counts_up(cells) == Some(0) && (has_decimals || across == cells.len() + 1)
        };
        let is_under_names = (title.len()..=title.len() + 1).contains(&first.len()) && title.len() > 1;
        let has_row_names = firsts.len() > 1 && first.len() > 1 && !firsts.iter().any(|cell| is_number(cell));
        Self {
            of_columns: first.len() == second.len() && is_index(&first, firsts.len()),
            of_rows: has_row_names
                || (is_under_names && title.len() < first.len() && are_labels(firsts))
                || is_index(firsts, first.len()),
        }
    }
}

/// The first of these integers, if each is one more than the last.
fn counts_up(cells: &[&str]) -> Option<i64> {
    let start = i64::from(cells.first()?.parse::<i32>().ok()?);
    cells.iter().zip(start..).all(|(cell, number)| *cell == number.to_string()).then_some(start)
}
