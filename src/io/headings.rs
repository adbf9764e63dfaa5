//! Telling the titles and labels around a matrix from its values. In doubt a line is values, and so gets an error
//! if it has a typing mistake.

/// Lines above a matrix.
pub(super) const MOST_HEADINGS: usize = 32;

/// Or what stands in for a missing one.
fn is_number(word: &str) -> bool {
    word.replace(',', ".").parse::<f64>().is_ok()
        || ["NA", "N/A", "None"].contains(&word)
        || word.starts_with('#')
}

fn words(line: &str) -> Vec<&str> {
    let words = line.split(|c: char| c.is_whitespace() || ",;".contains(c));
    words.map(|word| word.trim_matches(['"', '\''])).filter(|word| !word.is_empty()).collect()
}

/// How many of the first lines are prose, names of columns or underlining.
pub(super) fn titles(lines: &[&str]) -> usize {
    let width = lines.last().map_or(0, |line| words(line).len());
    let is_title = |line: &str| {
        let words = words(line);
        let texts = || words.iter().filter(|word| !is_number(word));
        // As in `kernel = 1 2 1`, `k = [1 2` and `1 2 1 is the top`.
        let holds_a_row =
            words.split(|word| !is_number(word)).any(|run| run.len() >= width.saturating_sub(1).max(2))
                || line.split('[').skip(1).any(|rest| {
                    rest.trim_start().starts_with(|c: char| c.is_ascii_digit() || "-.".contains(c))
                });
        let is_prose = texts().any(|word| word.chars().filter(|c| c.is_alphabetic()).count() > 1);
        // As in `V1,V2,V3`.
        let is_names = texts().filter(|word| word.starts_with(char::is_alphabetic)).count() == words.len()
            && words.len() > 1;
        let is_underlining = !line.contains(char::is_alphanumeric);
        !holds_a_row && (is_prose || is_names || is_underlining)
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
        let are_names = |cells: &[&str]| {
            cells.len() > 1
                && !cells.iter().any(|cell| is_number(cell) || cell.starts_with(|c: char| c.is_ascii_digit()))
        };
        let count_up = |cells: &[&str]| cells.len() > 1 && counts_from(cells).is_some();

        // Numbered columns beside a corner that is empty or named, as in `,0,1,2` and `y,-1,0,1`.
        let numbers = first
            .get(usize::from(first.first().is_some_and(|corner| !is_number(corner)))..)
            .unwrap_or_default();
        if count_up(numbers)
            && numbers.len() + 1 == second.len()
            && (count_up(&firsts[1..]) || are_names(&firsts[1..]))
        {
            return Self { of_columns: true, of_rows: true };
        }
        // Named columns beside an empty corner, as in `"","V1","V2"`.
        let has_corner = top[0].first().is_some_and(String::is_empty) && title.len() + 1 == first.len();
        // With no corner, a count is labels only if the matrix is not square with it. It must be square without
        // it, or the values must look different.
        let is_index = |cells: &[&str], across: usize, starts: &[i64]| {
            let is_count = cells.len() > 2 && counts_from(cells).is_some_and(|start| starts.contains(&start));
            is_count && across != cells.len() && (across == cells.len() + 1 || has_decimals && starts == [0])
        };
        let row_starts: &[i64] = if title.len() == first.len() { &[0, 1] } else { &[0] };
        Self {
            of_columns: first.len() == second.len() && is_index(&first, firsts.len(), &[0]),
            of_rows: first.len() > 1
                && (are_names(firsts)
                    || (has_corner && count_up(firsts))
                    || is_index(firsts, first.len(), row_starts)),
        }
    }
}

/// The first of these integers, if each is one more than the last.
fn counts_from(cells: &[&str]) -> Option<i64> {
    let start = i64::from(cells.first()?.parse::<i32>().ok()?);
    cells.iter().zip(start..).all(|(cell, number)| *cell == number.to_string()).then_some(start)
}
