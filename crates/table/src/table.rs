//! The rows of a table.

use std::path::{Path, PathBuf};

use crate::dialect::{Dialect, comment, numbered};
use crate::error::excerpt;
use crate::layout::Layout;
use crate::number::{self, could_be_grouped};
use crate::{Column, Error, header, jcamp, read_text};

/// The names of a point's columns, the likeliest first: as lengths, and as angles.
const LENGTHS: [&[&str]; 3] = [
    &["x", "Points:0", "easting", "east"],
    &["y", "Points:1", "northing", "north"],
    &["z", "Points:2", "elevation", "elev", "height", "altitude", "alt"],
];
const ANGLES: [&[&str]; 3] = [
    &["longitude", "lon", "long", "lng", "longitude_deg", "lon_deg"],
    &["latitude", "lat", "latitude_deg", "lat_deg"],
    &[],
];

/// Some columns of a text table. It has at least one row, and every value is finite.
#[derive(Clone, Debug, PartialEq)]
pub struct Table {
    path: PathBuf,
    names: Vec<Option<String>>,
    columns: Vec<Vec<f64>>,
    lines: Vec<usize>,
    warnings: Vec<String>,
}

impl Table {
    /// Reads the given columns of a file. Other columns may hold anything.
    ///
    /// # Errors
    /// As [`read_text`] and [`Table::parse`].
    pub fn read(path: &Path, columns: &[Column]) -> Result<Self, Error> {
        Self::parse(&read_text(path)?, path, columns)
    }

    /// Reads the given columns of a decoded text. `path` is for messages.
    ///
    /// # Errors
    /// If there are no rows, a column is missing or ambiguous, or one of its cells is not a finite number.
    pub fn parse(text: &str, path: &Path, columns: &[Column]) -> Result<Self, Error> {
        match jcamp::read(text, path) {
            Some(spectrum) => Self::of_spectrum(&spectrum?, path, columns),
            None => Self::collect(text, path, &Layout::find(text, path)?, columns),
        }
    }

    /// Reads points from a file: see [`Table::parse_points`].
    ///
    /// # Errors
    /// As [`Table::read`].
    pub fn read_points(path: &Path) -> Result<Self, Error> {
        Self::parse_points(&read_text(path)?, path)
    }

    /// Reads points: the columns named `x`, `y` and `z`, or their like on a map, or else the first three.
    ///
    /// # Errors
    /// As [`Table::parse`]; also if the header has other names and more than three columns.
    pub fn parse_points(text: &str, path: &Path) -> Result<Self, Error> {
        let layout = Layout::find(text, path)?;
        let named = [0, 1, 2].map(|axis| LENGTHS[axis].iter().chain(ANGLES[axis]).find(|name| layout.has_name(name)));
        let by_name = |axis: usize| Column::Name(named[axis].unwrap_or(&LENGTHS[axis][0]).to_string());
        let in_order = |axis: usize| {
            named[axis].is_none() || layout.positions(&[by_name(axis)], path).is_ok_and(|found| found == [axis])
        };
        let is_comment = |line: usize| text.lines().nth(line - 1).and_then(comment).is_some();
        let unnamed = named == [None; 3] && layout.header().is_none_or(|(line, _)| is_comment(*line));
        let by_position =
            (unnamed || layout.width == 3 && (0..3).all(in_order)) && !layout.has_short_header(&["x", "y"]);
        if by_position && layout.width < 3 {
            let message = format!("a point needs x, y and z, but the rows have only {} cells", layout.width);
            return Err(Error::new(path, Some(layout.first_line), message));
        }
        let columns = [0, 1, 2].map(|axis| if by_position { Column::Number(axis + 1) } else { by_name(axis) });
        Self::collect(text, path, &layout, &columns)
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.lines.len()
    }

    /// The values of the `index`-th column that was asked for, from 0.
    pub fn column(&self, index: usize) -> &[f64] {
        &self.columns[index]
    }

    /// The header's name for the `index`-th column that was asked for.
    pub fn name(&self, index: usize) -> Option<&str> {
        self.names[index].as_deref()
    }

    /// Whether the first two columns that were asked for are named for longitude and latitude.
    pub fn is_in_degrees(&self) -> bool {
        let is_angle =
            |axis: usize, name: &str| ANGLES[axis].iter().any(|known| !header::find(&[name], known).is_empty());
        (0..2).all(|axis| self.names.get(axis).and_then(Option::as_deref).is_some_and(|name| is_angle(axis, name)))
    }

    /// The rows as points.
    ///
    /// # Panics
    /// If fewer than three columns were asked for.
    pub fn points(&self) -> Vec<[f64; 3]> {
        (0..self.rows()).map(|row| [0, 1, 2].map(|axis| self.columns[axis][row])).collect()
    }

    /// The line of the file, from 1, that holds a row.
    pub fn line(&self, row: usize) -> usize {
        self.lines[row]
    }

    /// An error that points at a row.
    pub fn error(&self, row: usize, message: impl Into<String>) -> Error {
        Error::new(&self.path, Some(self.line(row)), message)
    }

    /// Lines that were left out although they may have been meant as rows.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    fn of_spectrum(spectrum: &jcamp::Spectrum, path: &Path, columns: &[Column]) -> Result<Self, Error> {
        let positions = columns.iter().map(|column| spectrum.position(column)).collect::<Result<Vec<_>, _>>();
        let positions = positions.map_err(|cause| Error::new(path, None, cause))?;
        Ok(Self {
            path: path.to_owned(),
            names: positions.iter().map(|&at| spectrum.units[at].clone()).collect(),
            columns: positions.iter().map(|&at| spectrum.points.iter().map(|(_, point)| point[at]).collect()).collect(),
            lines: spectrum.points.iter().map(|&(line, _)| line).collect(),
            warnings: spectrum.warnings.iter().map(Error::to_string).collect(),
        })
    }

    fn collect(text: &str, path: &Path, layout: &Layout, columns: &[Column]) -> Result<Self, Error> {
        let positions = layout.positions(columns, path)?;
        layout.check_commas(text, &positions, path)?;
        let header = layout.header().map(|(_, names)| &names[..]);
        let names = positions.iter().map(|&at| Some(header?.get(at)?.to_string())).collect();
        let mut table = Self {
            path: path.to_owned(),
            names,
            columns: vec![vec![]; columns.len()],
            lines: vec![],
            warnings: vec![],
        };
        if let Some(line) = layout.skipped_numbers {
            table.warn(line, "this line is shaped unlike the rows below it, and is left out");
        }

        let dialect = layout.dialect;
        let mut grouping = Grouping::default();
        let mut cells = Vec::new();
        let mut rest = numbered(text).filter(|&(line, text)| line >= layout.first_line && comment(text).is_none());
        while let Some((line, text)) = rest.next() {
            dialect.split(text, &mut cells);
            if cells.is_empty() {
                continue;
            }
            let fail = |message: String| Error::new(path, Some(line), message);
            if table.rows() > 0 && may_close(&cells, layout) && !has_numbers(rest.clone(), dialect) {
                if !is_sentinel(&cells, dialect) {
                    table.warn(line, &format!("{} is not a row, and ends the table", excerpt(text.trim())));
                }
                break;
            }
            check_width(&cells, layout, &positions).map_err(fail)?;
            for ((values, &at), column) in table.columns.iter_mut().zip(&positions).zip(columns) {
                let cell = cells.get(at).copied().unwrap_or("");
                let value = dialect.number(cell).filter(|value| value.is_finite());
                values.push(value.ok_or_else(|| fail(not_a_number(cell, column, dialect)))?);
                if dialect.decimal_comma {
                    grouping.see(cell, line);
                }
            }
            table.lines.push(line);
        }
        // A semicolon is what spreadsheets write where the comma is the decimal mark.
        if let Some((line, cell)) = grouping.doubt().filter(|_| dialect.separator != Some(b';')) {
            let message = format!(
                "{} is ambiguous: its comma may mark decimals or thousands; write a decimal point and no other mark",
                excerpt(cell)
            );
            return Err(Error::new(path, Some(line), message));
        }
        Ok(table)
    }

    fn warn(&mut self, line: usize, message: &str) {
        self.warnings.push(Error::new(&self.path, Some(line), message).to_string());
    }
}

/// The evidence on what commas in numbers mean.
#[derive(Default)]
struct Grouping<'a> {
    first: Option<(usize, &'a str)>,
    surely_decimal: bool,
}

impl<'a> Grouping<'a> {
    fn see(&mut self, cell: &'a str, line: usize) {
        if !self.surely_decimal && cell.contains(',') {
            self.surely_decimal = !could_be_grouped(cell, ',');
            self.first.get_or_insert((line, cell));
        }
    }

    fn doubt(&self) -> Option<(usize, &'a str)> {
        self.first.filter(|_| !self.surely_decimal)
    }
}

/// Whether a line would end the table, if no numbers came after it: a sentinel, a total, or words.
fn may_close(cells: &[&str], layout: &Layout) -> bool {
    let first = cells[0];
    if first.starts_with(|c: char| c.is_ascii_digit()) && !first.starts_with("999") {
        return false;
    }
    let is_total = ["total", "sum", "mean", "average"].iter().any(|word| first.eq_ignore_ascii_case(word));
    let no_numbers = || cells.iter().all(|cell| layout.dialect.number(cell).is_none());
    is_total || is_sentinel(cells, layout.dialect) || no_numbers()
}

/// `END`, or -999, -9999 and the like in every cell, or alone as 9999.
fn is_sentinel(cells: &[&str], dialect: Dialect) -> bool {
    let nines = |cell: &&str, signed: bool| {
        let value = dialect.number(cell).map(|value| if signed { -value } else { value.abs() });
        value.is_some_and(|value| [999.0, 9999.0, 99999.0, 999999.0].contains(&value.trunc()))
    };
    match cells {
        [cell] => nines(cell, false) || ["end", "eof"].iter().any(|word| cell.eq_ignore_ascii_case(word)),
        [first, others @ ..] => nines(first, true) && others.iter().all(|cell| nines(cell, true)),
        [] => false,
    }
}

/// Whether any of the lines is mostly numbers.
fn has_numbers<'a>(mut lines: impl Iterator<Item = (usize, &'a str)>, dialect: Dialect) -> bool {
    let mut cells = Vec::new();
    lines.any(|(_, text)| {
        dialect.split(text, &mut cells);
        let numbers = cells.iter().filter(|cell| dialect.number(cell).is_some()).count();
        numbers > 1 || numbers == 1 && cells.first().is_some_and(|cell| dialect.number(cell).is_some())
    })
}

/// Refuses a row whose cells may have moved to other columns.
fn check_width(cells: &[&str], layout: &Layout, positions: &[usize]) -> Result<(), String> {
    let (count, width) = (cells.len(), layout.width);
    if count == width {
        return Ok(());
    }
    let is_number = |cell: &&str| layout.dialect.number(cell).is_some();
    let last = positions.iter().copied().max().unwrap_or(0);
    let named = layout.header().map_or(0, |(_, names)| names.len());
    let shifted = match layout.dialect.separator {
        // Words may be missing or added after the numbers, but a gap among numbers leaves no trace.
        None if count < width => count < layout.numbers || count <= last,
        None => cells.iter().take_while(|cell| is_number(cell)).count() > width,
        Some(b',') if count > width.max(named) => cells[width..].iter().any(is_number),
        Some(_) => count <= last,
    };
    if !shifted {
        return Ok(());
    }
    let remedy = match layout.dialect.separator {
        Some(b',') if count > width => {
            "if a comma marks decimals or thousands, write a decimal point and no other mark"
        }
        _ => "complete the row, or put `#` before it",
    };
    Err(format!("this row has {count} cells where most have {width}; {remedy}"))
}

fn not_a_number(cell: &str, column: &Column, dialect: Dialect) -> String {
    let shown = excerpt(cell);
    if cell.is_empty() {
        format!("column {column} is empty in this row; fill it in, or put `#` before the row")
    } else if dialect.number(cell).is_some() {
        format!("{shown} in column {column} is not finite; correct the row, or put `#` before it")
    } else if number::parse(cell, !dialect.decimal_comma).is_some() {
        format!("{shown} in column {column} has another decimal mark than the other numbers; use one mark throughout")
    } else if number::parse_number(&cell.replace([',', '.', ' '], "")).is_some() {
        format!("{shown} in column {column} is not a number; write it with no mark between its thousands")
    } else {
        format!("{shown} in column {column} is not a number; choose another column, or correct the row")
    }
}
