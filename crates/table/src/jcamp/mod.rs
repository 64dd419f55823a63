//! Spectra in JCAMP-DX (McDonald and Wilks, Applied Spectroscopy 42, 151): labelled records, one of which is a table.

mod numbers;

use std::path::Path;

use self::numbers::Item;
use crate::error::excerpt;
use crate::{Column, Error, header, parse_number};

/// A table's label, as [`Record::label`] spells it.
const TABLES: [&str; 4] = ["XYDATA", "XYPOINTS", "PEAKTABLE", "DATATABLE"];

/// No instrument gives more points. A repeat count could otherwise fill the memory.
const MAX_POINTS: usize = 50_000_000;

/// `##LABEL=value`, and the lines up to the next label.
struct Record<'a> {
    line: usize,
    /// In capitals, and without the spaces, dashes, slashes and underscores that do not count.
    label: String,
    value: &'a str,
    lines: Vec<(usize, &'a str)>,
}

/// The points of a spectrum, each with its line.
pub(crate) struct Spectrum {
    /// The units of x and y, as the file names them.
    pub units: [Option<String>; 2],
    pub points: Vec<(usize, [f64; 2])>,
    pub warnings: Vec<Error>,
}

fn records(text: &str) -> Vec<Record<'_>> {
    let mut records: Vec<Record> = Vec::new();
    for (text, line) in text.lines().zip(1..) {
        let text = text.split("$$").next().unwrap_or(text).trim();
        if let Some((label, value)) = text.strip_prefix("##").map(|rest| rest.split_once('=').unwrap_or((rest, ""))) {
            let label = label.replace([' ', '\t', '-', '/', '_'], "").to_uppercase();
            records.push(Record { line, label, value: value.trim(), lines: Vec::new() });
        } else if let Some(record) = records.last_mut().filter(|_| !text.is_empty()) {
            record.lines.push((line, text));
        }
    }
    records
}

/// The spectrum in `text`; `None` if that is not JCAMP-DX.
pub(crate) fn read(text: &str, path: &Path) -> Option<Result<Spectrum, Error>> {
    let records = text.lines().take(20).any(|line| line.trim_start().starts_with("##")).then(|| records(text))?;
    let is_table = |at: &usize| TABLES.contains(&records[*at].label.as_str());
    let mut tables: Vec<usize> = (0..records.len()).filter(is_table).collect();
    // A list of peaks often comes with the spectrum that it was picked from.
    if tables.iter().any(|&at| records[at].label != "PEAKTABLE") {
        tables.retain(|&at| records[at].label != "PEAKTABLE");
    }
    let at = *tables.first()?;
    let start = records[..at].iter().rposition(|record| record.label == "TITLE").unwrap_or(0);
    let end = records[at..].iter().position(|record| record.label == "END").map_or(records.len(), |end| at + end);
    let block = Block { records: &records[start..end], table: &records[at], path };
    Some(match tables[..] {
        _ if block.table.label == "DATATABLE" => {
            Err(block.error(block.table.line, "this is a table of n-tuples; export the spectrum as XYDATA"))
        }
        [_, second, ..] => Err(block.error(records[second].line, "a second spectrum starts here; give each a file")),
        _ => block.spectrum(),
    })
}

impl Spectrum {
    /// 0 for x and 1 for y. They go by those letters, by their units, and x by what its unit measures.
    pub fn position(&self, column: &Column) -> Result<usize, String> {
        let [x, y] = self.units.each_ref().map(|unit| unit.as_deref().unwrap_or(""));
        let measure = match x.to_uppercase().as_str() {
            "1/CM" | "CM-1" => "wavenumber",
            "HZ" => "frequency",
            unit if unit.contains("METER") => "wavelength",
            _ => "",
        };
        let found = match column {
            Column::Number(number) => [1, 2].iter().position(|known| known == number),
            Column::Name(name) => header::find(&["x", "y", x, y, measure], name).first().map(|at| at % 2),
        };
        found.ok_or_else(|| {
            format!(
                "there is no column {column}: the spectrum has 1 or `x`, in {}, and 2 or `y`, in {}",
                excerpt(x),
                excerpt(y)
            )
        })
    }
}

/// The records of one spectrum.
struct Block<'a> {
    records: &'a [Record<'a>],
    table: &'a Record<'a>,
    path: &'a Path,
}

impl Block<'_> {
    fn error(&self, line: usize, message: impl Into<String>) -> Error {
        Error::new(self.path, Some(line), message)
    }

    fn record(&self, label: &str) -> Option<&Record<'_>> {
        self.records.iter().find(|record| record.label == label && !record.value.is_empty())
    }

    fn number(&self, label: &str) -> Result<Option<f64>, Error> {
        let parse = |record: &Record| {
            let value = parse_number(&record.value.replace(',', ".")).filter(|value| value.is_finite());
            value.ok_or_else(|| self.error(record.line, format!("{label} is {}, not a number", excerpt(record.value))))
        };
        self.record(label).map(parse).transpose()
    }

    fn spectrum(&self) -> Result<Spectrum, Error> {
        let factors = [self.number("XFACTOR")?.unwrap_or(1.0), self.number("YFACTOR")?.unwrap_or(1.0)];
        let mut warnings = Vec::new();
        if self.table.label == "PEAKTABLE" {
            warnings.push(self.error(self.table.line, "this is a table of peaks, and is read as points on a curve"));
        }
        let mut points = match self.table.value.replace(' ', "").to_uppercase().as_str() {
            "(X++(Y..Y))" => self.even(factors[0], &mut warnings)?,
            "(XY..XY)" | "(XY)" => self.pairs(factors[0])?,
            _ => {
                let form = excerpt(self.table.value);
                return Err(self.error(self.table.line, format!("the form {form} is not (X++(Y..Y)) or (XY..XY)")));
            }
        };
        if let Some(count) = self.number("NPOINTS")?.filter(|&count| count != points.len() as f64) {
            let message = format!("NPOINTS is {count}, but the table has {}; the file may be cut short", points.len());
            return Err(self.error(self.table.line, message));
        }
        if let Some(&(line, _)) = points.iter().find(|(_, [_, y])| y.is_nan()) {
            warnings.push(self.error(line, "points that are marked `?` are left out; the first is on this line"));
            points.retain(|(_, [_, y])| !y.is_nan());
        }
        points.iter_mut().for_each(|(_, [_, y])| *y *= factors[1]);
        if let Some(&(line, _)) = points.iter().find(|(_, point)| !point.iter().all(|value| value.is_finite())) {
            return Err(self.error(line, "a value on this line is not finite"));
        }
        if points.is_empty() {
            return Err(self.error(self.table.line, "the table has no points"));
        }
        let units = ["XUNITS", "YUNITS"].map(|label| Some(self.record(label)?.value.to_owned()));
        Ok(Spectrum { units, points, warnings })
    }

    fn pairs(&self, factor: f64) -> Result<Vec<(usize, [f64; 2])>, Error> {
        let mut values = Vec::new();
        for &(line, text) in &self.table.lines {
            for word in text.split([' ', '\t', ',', ';', '(', ')']).filter(|word| !word.is_empty()) {
                let value = if word == "?" { Some(f64::NAN) } else { parse_number(word) };
                values
                    .push((line, value.ok_or_else(|| self.error(line, format!("{} is not a number", excerpt(word))))?));
            }
        }
        match values.as_chunks() {
            (pairs, []) => Ok(pairs.iter().map(|&[(line, x), (_, y)]| (line, [x * factor, y])).collect()),
            (_, [(line, _), ..]) => Err(self.error(*line, "the last x has no y; the file may be cut short")),
        }
    }

    /// Evenly spaced points. The x that starts each line is only a check, and may be rounded.
    fn even(&self, factor: f64, warnings: &mut Vec<Error>) -> Result<Vec<(usize, [f64; 2])>, Error> {
        let Ordinates { values, starts } = self.ordinates()?;
        let Some(&(_, _, first_x)) = starts.first() else { return Ok(Vec::new()) };
        let first = self.number("FIRSTX")?.unwrap_or(first_x * factor);
        let step = match (self.number("LASTX")?, self.number("DELTAX")?) {
            (Some(last), _) => (last - first) / values.len().saturating_sub(1).max(1) as f64,
            (None, Some(step)) => step,
            (None, None) => return Err(self.error(self.table.line, "the spectrum has neither LASTX nor DELTAX")),
        };
        // Many writers, NIST's among them, are one point out.
        let astray = |&&(_, index, x): &&(usize, usize, f64)| {
            let rounding = if x.fract() == 0.0 { factor.abs() } else { 0.0 };
            (x * factor - (first + step * index as f64)).abs() > 2.0 * step.abs() + rounding
        };
        if let Some(&(line, index, x)) = starts.iter().find(astray) {
            let (written, due) = (x * factor, first + step * index as f64);
            let message = format!("the line starts at x = {written}, but FIRSTX and LASTX put it at {due}");
            if self.record("NPOINTS").is_none() {
                return Err(self.error(line, format!("{message}; lines may be missing")));
            }
            warnings.push(self.error(line, format!("{message}, which is used")));
        }
        Ok(values.into_iter().enumerate().map(|(index, (line, y))| (line, [first + step * index as f64, y])).collect())
    }

    fn ordinates(&self) -> Result<Ordinates, Error> {
        let compressed = self.table.lines.iter().any(|(_, text)| numbers::is_compressed(text));
        let (mut values, mut starts) = (Vec::<(usize, f64)>::new(), Vec::new());
        // What the last item added to the value before it, if it was a difference.
        let mut difference = None;
        for (position, &(line, text)) in self.table.lines.iter().enumerate() {
            let items = numbers::split(text, compressed).map_err(|cause| self.error(line, cause))?;
            let [Item::Value(x), items @ ..] = &items[..] else {
                return Err(self.error(line, "the line does not start with its x"));
            };
            // After a difference, the next line repeats the last value, as a check.
            let checked = difference.is_some() && matches!(items.first(), Some(Item::Value(_)));
            starts.push((line, values.len() - usize::from(checked), *x));
            for (index, &item) in items.iter().enumerate() {
                match (item, values.last().map(|&(_, last)| last)) {
                    (Item::Value(y), Some(last)) if checked && index == 0 => {
                        // Some writers close the table with a zero in its place.
                        let closes = y == 0.0 && items.len() == 1 && position + 1 == self.table.lines.len();
                        if (y - last).abs() > 1e-6 * last.abs().max(1.0) && !closes {
                            let message =
                                format!("the line repeats the last y as {y}, but that is {last}; the file is damaged");
                            return Err(self.error(line, message));
                        }
                        difference = None;
                    }
                    (Item::Value(y), _) => {
                        values.push((line, y));
                        difference = None;
                    }
                    (Item::Difference(step), Some(last)) => {
                        values.push((line, last + step));
                        difference = Some(step);
                    }
                    (Item::Times(times), Some(last)) if times.saturating_add(values.len()) <= MAX_POINTS => {
                        values.extend((1..times).map(|time| (line, last + time as f64 * difference.unwrap_or(0.0))));
                    }
                    (_, Some(_)) => return Err(self.error(line, format!("there are more than {MAX_POINTS} points"))),
                    (_, None) => return Err(self.error(line, "the first y is a difference or a repeat")),
                }
            }
        }
        Ok(Ordinates { values, starts })
    }
}

struct Ordinates {
    /// Each y, with its line.
    values: Vec<(usize, f64)>,
    /// For each line: its number, the position of its first y, and its x.
    starts: Vec<(usize, usize, f64)>,
}
