//! Where a table's rows start, and which cells hold the wanted columns.

use std::path::Path;

use crate::Error;
use crate::dialect::{Dialect, comment, numbered};
use crate::error::excerpt;
use crate::header::{self, Column};
use crate::stacked::Stacked;

/// How many lines, blank ones and comments apart, may come before the rows.
const MAX_PREAMBLE: usize = 5000;

/// The shape of a table.
pub(crate) struct Layout<'a> {
    pub dialect: Dialect,
    /// The line of the first row.
    pub first_line: usize,
    /// The usual number of cells in a row.
    pub width: usize,
    /// How many of them are numbers.
    pub numbers: usize,
    /// Whether the rows are numbers followed by words.
    ends_in_words: bool,
    /// The lines above the rows that may name the columns, nearest first.
    headers: Vec<(usize, Vec<&'a str>)>,
    /// The nearest two of them, if they may be one header.
    stacked: Option<Stacked<'a>>,
    /// A line of numbers that was taken for part of the title.
    pub skipped_numbers: Option<usize>,
}

/// What a line near the top looks like.
struct Shape {
    line: usize,
    cells: usize,
    numbers: usize,
    /// How many cells from the first on are numbers.
    leading: usize,
    starts_with_word: bool,
    /// Whether the first cell ends as the name of a setting does.
    starts_with_key: bool,
}

impl<'a> Layout<'a> {
    /// Finds the rows: they are the lines shaped like most of the file, from the last header on.
    pub fn find(text: &'a str, path: &Path) -> Result<Self, Error> {
        let dialect = Dialect::detect(text);
        let shapes = shapes(text, dialect);
        let Some((width, numbers)) = usual_shape(&shapes) else {
            let cause = if text.trim().is_empty() { "the file is empty" } else { "the file has no row of numbers" };
            return Err(Error::new(path, None, format!("{cause}; it needs a line of numbers for each row")));
        };
        let is_usual = |shape: &Shape| shape.cells == width && shape.numbers == numbers;
        let mut first = shapes.iter().position(is_usual).unwrap_or(0);
        // A card of a Fortran preamble may be shaped like a row by chance. It then has lines of other shapes and a
        // full header below it.
        let is_header = |shape: &Shape| shape.numbers == 0 && shape.cells == width;
        if let Some(header) = shapes.iter().position(is_header).filter(|&header| header > first) {
            let cards = shapes[..header].iter().filter(|shape| is_usual(shape)).count();
            let rows = shapes[header..].iter().position(is_usual);
            if let Some(rows) = rows.filter(|_| 2 * cards < header) {
                first = header + rows;
            }
        }
        // A damaged or odd first row is still a row, to be read or reported rather than skipped.
        let below_header = shapes[..first].iter().rposition(is_header).map(|header| header + 1);
        let leading = shapes[first].leading;
        while let Some(above) = first.checked_sub(1).map(|above| &shapes[above]) {
            let is_setting = above.starts_with_word && leading > 0;
            let headed = below_header.is_some_and(|below| below < first)
                && (above.cells == width && !above.starts_with_key || !is_setting);
            let damaged = (width..=width + 1).contains(&above.cells)
                && 2 * above.numbers >= numbers
                && (!is_setting || above.numbers > 2);
            let starts_alike = above.leading > 1 && (above.leading >= leading || dialect.separator.is_some());
            if above.numbers == 0 || !(headed || damaged || starts_alike) {
                break;
            }
            first -= 1;
        }
        let first_line = shapes[first].line;
        let doubtful =
            |above: &&Shape| above.numbers >= above.cells.min(numbers) || above.numbers > 0 && above.cells == width;
        let skipped_numbers = shapes[..first].last().filter(doubtful).map(|above| above.line);
        let ends_in_words = leading == numbers && numbers < width;
        let headers = headers(text, dialect, first_line, width);
        Ok(Self {
            dialect,
            first_line,
            width,
            numbers,
            ends_in_words,
            stacked: stacked(text, &headers, dialect, width),
            headers,
            skipped_numbers,
        })
    }

    /// The cell that holds each column.
    pub fn positions(&self, columns: &[Column], path: &Path) -> Result<Vec<usize>, Error> {
        columns.iter().map(|column| self.position(column, path)).collect()
    }

    fn position(&self, column: &Column, path: &Path) -> Result<usize, Error> {
        let name = match column {
            Column::Number(number) if (1..=self.width).contains(number) => return Ok(number - 1),
            Column::Number(_) => {
                let message = format!(
                    "there is no column {column}: the rows have {} in all; check `columns` and the separator",
                    self.width
                );
                return Err(Error::new(path, Some(self.first_line), message));
            }
            Column::Name(name) => name,
        };
        if let Some(stacked) = &self.stacked
            && let Some(at) = stacked.position(name).map_err(|cause| Error::new(path, Some(stacked.line), cause))?
        {
            return Ok(at);
        }
        for (line, cells) in &self.headers {
            let fail = |message: String| Err(Error::new(path, Some(*line), message));
            match header::find(cells, name)[..] {
                [] => {}
                [at] if self.lines_up(cells) => return Ok(at),
                [_] => {
                    let (names, width) = (cells.len(), self.width);
                    return fail(format!(
                        "the header has {names} names but the rows have {width} cells, so column {column} is \
                         ambiguous; give each column one name, and do not use the separator inside names or numbers"
                    ));
                }
                _ => return fail(format!("several columns are named {column}; rename all but one")),
            }
        }
        Err(match self.header() {
            Some((line, cells)) => {
                let names: Vec<String> = cells.iter().take(40).map(|cell| excerpt(cell)).collect();
                Error::new(
                    path,
                    Some(*line),
                    format!("there is no column {column}: the header has {}", names.join(", ")),
                )
            }
            None => Error::new(
                path,
                Some(self.first_line),
                format!("there is no column {column}: no header is above this row; add one, or give column numbers"),
            ),
        })
    }

    /// Whether names and cells pair up. The last columns may be empty or, with no separator, several words.
    fn lines_up(&self, names: &[&str]) -> bool {
        match self.dialect.separator {
            Some(_) => names.len() >= self.width,
            None => names.len() == self.width || self.ends_in_words && names.len() == self.numbers + 1,
        }
    }

    /// Refuses rows such as `7,5,0,25`, whose commas may mark decimals as well as cells.
    pub fn check_commas(&self, text: &str, positions: &[usize], path: &Path) -> Result<(), Error> {
        let wanted = positions.iter().max().map_or(0, |last| last + 1);
        let too_few_names = self.headers.first().is_some_and(|(_, names)| (2..self.width).contains(&names.len()));
        let suspect = self.dialect.separator == Some(b',')
            && self.header().is_none()
            && (self.numbers >= 2 * wanted.max(2) || too_few_names && self.numbers > wanted);
        let mut rows = numbered(text).filter(|&(line, text)| line >= self.first_line && comment(text).is_none());
        if !suspect || rows.any(|(_, text)| text.contains(['.', '"'])) {
            return Ok(());
        }
        let message = "the commas are ambiguous: they may mark decimals as well as separate the columns; \
                       separate the columns with `;`, or add a header that names every column";
        Err(Error::new(path, Some(self.first_line), message))
    }

    /// The line that most likely names the columns.
    pub fn header(&self) -> Option<&(usize, Vec<&'a str>)> {
        if let Some(stacked) = self.stacked.as_ref().filter(|stacked| stacked.is_certain) {
            return self.headers.iter().find(|(line, _)| *line == stacked.line);
        }
        let mut full = self.headers.iter().filter(|(_, cells)| self.lines_up(cells));
        let is_units = |cells: &[&str]| cells.iter().all(|cell| cell.is_empty() || cell.starts_with(['(', '[', '-']));
        full.clone().find(|(_, cells)| !is_units(cells)).or_else(|| full.next())
    }

    /// Whether a line above the rows has a column of this name.
    pub fn has_name(&self, name: &str) -> bool {
        self.headers.iter().any(|(_, cells)| self.lines_up(cells) && !header::find(cells, name).is_empty())
    }

    /// Whether a line has all these names, but fewer names than the rows have cells.
    pub fn has_short_header(&self, names: &[&str]) -> bool {
        self.headers.iter().any(|(_, cells)| {
            cells.len() < self.width
                && !self.lines_up(cells)
                && names.iter().all(|name| !header::find(cells, name).is_empty())
        })
    }
}

fn shapes(text: &str, dialect: Dialect) -> Vec<Shape> {
    let mut cells = Vec::new();
    let shapes = numbered(text).filter(|(_, text)| comment(text).is_none()).filter_map(|(line, text)| {
        dialect.split(text, &mut cells);
        let numbers = cells.iter().filter(|cell| dialect.number(cell).is_some()).count();
        let leading = cells.iter().take_while(|cell| dialect.number(cell).is_some()).count();
        let first = cells.first()?;
        let (starts_with_word, starts_with_key) = (is_word(first), first.ends_with([':', '=']));
        Some(Shape { line, cells: cells.len(), numbers, leading, starts_with_word, starts_with_key })
    });
    shapes.take(2 * MAX_PREAMBLE).collect()
}

/// The counts of cells and of numbers of the lines that hold most of the file's numbers.
fn usual_shape(shapes: &[Shape]) -> Option<(usize, usize)> {
    let mut counts = std::collections::BTreeMap::new();
    for shape in shapes.iter().filter(|shape| shape.numbers > 0) {
        // Lines of one number among words are most often settings, such as `Resolution: 2`.
        let weight = if shape.numbers == 1 { 1 } else { 100 };
        let (count, last) = counts.entry((shape.cells, shape.numbers)).or_insert((0, 0));
        (*count, *last) = (*count + weight, shape.line);
    }
    counts.into_iter().max_by_key(|&(_, count)| count).map(|(shape, _)| shape)
}

/// Whether a cell is a label, such as `Rows:`, rather than a damaged or missing number.
fn is_word(cell: &str) -> bool {
    let missing =
        ["na", "n/a", "nan", "inf", "infinity", "null", "none"].iter().any(|word| cell.eq_ignore_ascii_case(word));
    !missing && cell.starts_with(char::is_alphabetic) && !cell.contains(|c: char| c.is_ascii_digit())
}

fn headers(text: &str, dialect: Dialect, first_line: usize, width: usize) -> Vec<(usize, Vec<&str>)> {
    const SEARCHED: usize = 8;
    let above: Vec<_> =
        numbered(text).take_while(|&(line, _)| line < first_line).filter(|(_, text)| !text.trim().is_empty()).collect();
    let mut found = Vec::new();
    for &(line, text) in above.iter().rev().take(SEARCHED) {
        let cells = names(comment(text).unwrap_or(text), dialect, width);
        if cells.iter().any(|cell| dialect.number(cell).is_none()) {
            found.push((line, cells));
        }
    }
    found
}

fn stacked<'a>(
    text: &'a str,
    headers: &[(usize, Vec<&'a str>)],
    dialect: Dialect,
    width: usize,
) -> Option<Stacked<'a>> {
    let is_rule = |cells: &[&str]| cells.iter().all(|cell| !cell.contains(char::is_alphanumeric));
    let mut named = headers.iter().filter(|(_, cells)| !is_rule(cells));
    let (lower, upper) = (named.next()?, named.next()?);
    let mut lines = text.lines().skip(upper.0 - 1);
    let (above, below) = (lines.next()?, lines.next()?);
    let together = lower.0 == upper.0 + 1 && comment(above).is_some() == comment(below).is_some();
    (together && upper.1.len() == width && lower.1.len() <= width)
        .then(|| Stacked::new(upper.0, (above, &upper.1), (below, &lower.1), dialect.separator.is_some()))?
}

/// Splits a header. Over columns aligned with spaces, names may hold single spaces and units.
fn names(text: &str, dialect: Dialect, width: usize) -> Vec<&str> {
    let mut cells = Vec::new();
    dialect.split(text, &mut cells);
    if cells.len() == width || dialect.separator.is_some() && cells.len() > 1 {
        return cells;
    }
    let mut words = Vec::new();
    Dialect { separator: None, ..dialect }.split(text, &mut words);
    header::drop_loose_units(&mut words);
    let spaced = text.split('\t').flat_map(|part| part.split("  ")).map(str::trim).filter(|name| !name.is_empty());
    let listed = text.split([',', ';']).map(str::trim).collect();
    [spaced.collect(), listed, words].into_iter().find(|names: &Vec<_>| names.len() == width).unwrap_or(cells)
}
