//! How a line splits into cells, and how that is found out.

use crate::number;

/// The lines of `text` with their numbers, from 1. A quoted cell that holds line ends keeps its row in one piece.
pub(crate) fn numbered(text: &str) -> impl Iterator<Item = (usize, &str)> + Clone {
    let (mut rest, mut next) = (text, 1);
    std::iter::from_fn(move || {
        let line_end = |from: usize| rest[from..].find('\n').map_or(rest.len(), |at| from + at);
        let (number, mut end) = (next, line_end(0));
        if let Some(closed) = broken_cell_end(rest, end) {
            next += rest[..closed].matches('\n').count();
            end = line_end(closed);
        }
        let line = (!rest.is_empty()).then_some((number, &rest[..end]));
        (rest, next) = (rest.get(end + 1..).unwrap_or(""), next + 1);
        line
    })
}

/// Where a spreadsheet's quoted cell closes, if it opens in the line that ends at `end` and goes on beyond it.
fn broken_cell_end(text: &str, end: usize) -> Option<usize> {
    let line = &text[..end];
    if !line.contains('"') || line.matches('"').count().is_multiple_of(2) || comment(line).is_some() {
        return None;
    }
    let is_boundary = |byte: Option<u8>| byte.is_none_or(|byte| b",;\t\n".contains(&byte));
    let (open, _) = line.rmatch_indices('"').find(|&(at, _)| is_boundary(line[..at].bytes().last()))?;
    let close = open + closing_quote(&text[open..])?;
    // A lone quote is a ditto mark, and opens nothing.
    let has_words = !is_boundary(text.as_bytes().get(open + 1).copied());
    (has_words && close > end && is_boundary(text.as_bytes().get(close + 1).copied())).then_some(close)
}

/// What follows the comment mark, if the whole line is a comment.
pub(crate) fn comment(line: &str) -> Option<&str> {
    let line = line.trim_start();
    // A spreadsheet's failed formulas are cells, and must not hide their row.
    const FAILED: [&str; 7] = ["#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NUM!", "#NAME?", "#NULL!"];
    let marked = line.starts_with(['#', '%', '!']) || line.starts_with("//") || line.starts_with("```");
    (marked && !FAILED.iter().any(|cell| line.starts_with(cell)))
        .then(|| line.trim_start_matches(['#', '%', '!', '/', '`']))
}

/// A separator and a decimal mark.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Dialect {
    /// `None` for any run of white space.
    pub separator: Option<u8>,
    pub decimal_comma: bool,
}

impl Dialect {
    /// The dialect that reads the most lines as rows of numbers.
    ///
    /// A line counts if it has several numbers, and for more, by their share of its cells, if no cell is half split.
    /// Ties go to the earlier separator, and to the decimal point. The comma is last, because `1,5 2,5` has two
    /// numbers whichever way it is split.
    pub fn detect(text: &str) -> Self {
        const SAMPLED: usize = 400;
        let stride = (text.bytes().filter(|&byte| byte == b'\n').count() / SAMPLED).max(1);
        let lines =
            numbered(text).map(|(_, line)| line).filter(|line| !line.trim().is_empty() && comment(line).is_none());
        let sample: Vec<&str> = lines.step_by(stride).collect();

        let mut best = (0, Self { separator: None, decimal_comma: false });
        let mut cells = Vec::new();
        for separator in [Some(b';'), Some(b'\t'), Some(b'|'), None, Some(b',')] {
            for decimal_comma in [false, true] {
                let dialect = Self { separator, decimal_comma };
                let score: usize = sample.iter().map(|line| dialect.score(line, &mut cells)).sum();
                // A later dialect must win clearly, so that one damaged row does not decide.
                if 10 * score > 11 * best.0 {
                    best = (score, dialect);
                }
            }
        }
        // Decimal marks may be too rare to be in the sample: then the first row that has one decides.
        let (_, mut dialect) = best;
        if !dialect.decimal_comma && dialect.separator != Some(b',') {
            let with_commas = Self { decimal_comma: true, ..dialect };
            let mut favours =
                |this: Self, other: Self, line| this.score(line, &mut cells) > other.score(line, &mut cells);
            if !sample.iter().any(|line| favours(dialect, with_commas, *line)) {
                let mut marked = text.lines().filter(|line| line.contains(',') && comment(line).is_none());
                dialect.decimal_comma = marked.any(|line| favours(with_commas, dialect, line));
            }
        }
        if dialect.separator == Some(b'\t') && dialect.tabs_are_padding(text) {
            dialect.separator = None;
        }
        dialect
    }

    /// Whether tabs only align the columns: splitting at all white space gives every row of numbers the same cells,
    /// while splitting at tabs leaves gaps or joins numbers.
    fn tabs_are_padding(self, text: &str) -> bool {
        let spaced = Self { separator: None, ..self };
        let (mut cells, mut words) = (Vec::new(), Vec::new());
        let (mut width, mut irregular) = (None, false);
        for (_, line) in numbered(text).filter(|(_, line)| line.contains('\t') && comment(line).is_none()) {
            spaced.split(line, &mut words);
            if words.len() < 2 || words.iter().any(|word| self.number(word).is_none()) {
                continue;
            }
            if *width.get_or_insert(words.len()) != words.len() {
                return false;
            }
            self.split(line, &mut cells);
            irregular |= cells != words;
        }
        irregular && !self.has_header_with_gaps(text, width.unwrap_or(0))
    }

    /// Whether a line names more columns than the rows fill, as when one column is empty throughout.
    fn has_header_with_gaps(self, text: &str, filled: usize) -> bool {
        let mut cells = Vec::new();
        numbered(text).take(100).any(|(_, line)| {
            self.split(line, &mut cells);
            cells.iter().filter(|cell| !cell.is_empty() && self.number(cell).is_none()).count() > filled
        })
    }

    fn score<'a>(self, line: &'a str, cells: &mut Vec<&'a str>) -> usize {
        self.split(line, cells);
        cells.retain(|cell| !cell.is_empty());
        // In `1, 2.5` the comma separates, although `1,` alone would be a number.
        let is_number = |cell: &str| self.number(cell).is_some() && !(cell.ends_with(',') && line.contains('.'));
        let numbers = cells.iter().filter(|cell| is_number(cell)).count();
        let half_split = |cell: &&str| {
            let mut parts = cell.split([',', ';', '|', ' ', '\t']).filter(|part| !part.is_empty());
            self.number(cell).is_none()
                && parts.clone().next().is_some()
                && parts.all(|part| number::parse_number(part).is_some())
        };
        match numbers {
            0 | 1 => numbers,
            _ if cells.iter().any(half_split) => 8,
            _ => 8 + 32 * numbers / cells.len(),
        }
    }

    pub fn number(self, cell: &str) -> Option<f64> {
        number::parse(cell, self.decimal_comma)
    }

    /// Splits a line into trimmed, unquoted cells, less a closing comment and empty cells at the end.
    pub fn split<'a>(self, line: &'a str, cells: &mut Vec<&'a str>) {
        cells.clear();
        let is_separator = |byte: u8| self.separator.map_or(byte.is_ascii_whitespace(), |separator| byte == separator);
        let mut rest = line;
        loop {
            rest = rest.trim_start_matches(|c: char| c.is_whitespace() && self.separator.map(char::from) != Some(c));
            if rest.is_empty() {
                break;
            }
            let quoted = closing_quote(rest);
            let from = quoted.unwrap_or(0);
            let end = rest.bytes().skip(from).position(is_separator).map_or(rest.len(), |at| from + at);
            let cell = rest[..end].trim_end();
            if quoted == Some(cell.len().wrapping_sub(1)) && !cell.is_empty() {
                cells.push(cell[1..cell.len() - 1].trim());
            } else if self.separator.is_none() && comment(cell).is_some() && !cells.is_empty() && !cell.starts_with('%')
            {
                break;
            } else if let Some(value) = self.before_comment(cell) {
                cells.push(value);
                break;
            } else {
                cells.push(cell);
            }
            rest = rest.get(end + 1..).unwrap_or("");
        }
        while cells.last() == Some(&"") {
            cells.pop();
        }
    }

    /// The number in a cell such as `0.5 # checked`.
    fn before_comment(self, cell: &str) -> Option<&str> {
        let value = cell[..cell.bytes().position(|byte| byte == b'#' || byte == b'!')?].trim_end();
        self.number(value).map(|_| value)
    }
}

/// Where the quote that opens `text` closes. A doubled quote is a letter.
fn closing_quote(text: &str) -> Option<usize> {
    let bytes = text.strip_prefix('"')?.as_bytes();
    let mut at = 0;
    loop {
        at += bytes[at..].iter().position(|&byte| byte == b'"')?;
        if bytes.get(at + 1) != Some(&b'"') {
            return Some(at + 1);
        }
        at += 2;
    }
}
