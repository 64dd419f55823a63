//! A header of two lines, as MODTRAN writes it: each name goes on in the line below.
//!
//! ```text
//! FREQ  TOTAL    H2O    H2O   -LOG
//! CM-1  TRANS  TRANS   CONT  TOTAL
//! ```

use std::ops::Range;

use crate::error::excerpt;
use crate::header::{find, simplified};

/// A line, and its cells, which are slices of it.
pub(crate) type Line<'a, 'b> = (&'a str, &'b [&'a str]);

pub(crate) struct Stacked<'a> {
    /// The number of the upper line.
    pub line: usize,
    upper: Vec<&'a str>,
    /// What stands under each of those; it may be nothing.
    lower: Vec<&'a str>,
    /// Whether the names surely start in the upper line. Otherwise that may be a title, or name groups of columns.
    pub is_certain: bool,
}

impl<'a> Stacked<'a> {
    /// Pairs the cells of a line that has one for each column with those of the next. `None` if nothing but their
    /// number connects the two.
    pub fn new(line: usize, upper: Line<'a, '_>, lower: Line<'a, '_>, has_separator: bool) -> Option<Self> {
        let (tops, bottoms) = (spans(upper), spans(lower));
        let above = |word: &Range<usize>| {
            let flush = |top: &Range<usize>| top.end == word.end || top.start == word.start;
            tops.iter().position(flush)
        };
        let columns: Option<Vec<usize>> = bottoms.iter().map(above).collect();
        let columns = columns.filter(|columns| columns.is_sorted_by(|a, b| a < b));
        let is_aligned = has_separator || columns.is_some();
        let mut cells = lower.1.to_vec();
        if has_separator {
            cells.resize(tops.len(), "");
        } else if cells.len() != tops.len() {
            cells = vec![""; tops.len()];
            columns?.into_iter().zip(lower.1).for_each(|(column, word)| cells[column] = word);
        }
        let under_is_unit = is_unit(cells.first()?);
        let over_is_axis = ["freq", "wav", "lon", "lat"].iter().any(|axis| simplified(upper.1[0]).starts_with(axis));
        let is_certain = under_is_unit && (is_aligned || over_is_axis);
        (is_aligned || is_certain).then(|| Self { line, upper: upper.1.to_vec(), lower: cells, is_certain })
    }

    /// The column of this name; `None` if the lines are to be searched one by one.
    pub fn position(&self, name: &str) -> Result<Option<usize>, String> {
        let whole: Vec<String> =
            self.upper.iter().zip(&self.lower).map(|(upper, lower)| format!("{upper} {lower}").trim().into()).collect();
        let whole: Vec<&str> = whole.iter().map(String::as_str).collect();
        let [upper, both, lower] = [&self.upper, &whole, &self.lower].map(|names| find(names, name));
        let found = match (&upper[..], &lower[..]) {
            ([], []) => both,
            ([], _) => lower,
            (_, []) => upper,
            _ if self.is_certain => upper,
            (_, [at]) if upper.contains(at) => lower,
            _ => [upper, lower].concat(),
        };
        match found[..] {
            [] => Ok(None),
            [at] => Ok(Some(at)),
            _ => {
                let names: Vec<String> = found.iter().take(40).map(|&at| excerpt(whole[at])).collect();
                Err(format!(
                    "several columns are named {}; give both lines of one name: {}",
                    excerpt(name),
                    names.join(", ")
                ))
            }
        }
    }
}

/// Where each cell stands in its line, in characters.
fn spans((line, cells): Line) -> Vec<Range<usize>> {
    let mut from = 0;
    let span = |cell: &&str| {
        let start = from + line[from..].find(cell).unwrap_or(0);
        from = if line[start..].starts_with(cell) { start + cell.len() } else { start };
        line[..start].chars().count()..line[..from].chars().count()
    };
    cells.iter().map(span).collect()
}

/// Whether a cell is the unit of an axis.
fn is_unit(cell: &str) -> bool {
    const UNITS: [&str; 20] = [
        "cm1",
        "1cm",
        "um",
        "µm",
        "μm",
        "mcrn",
        "micron",
        "microns",
        "micrn",
        "nm",
        "nanometer",
        "hz",
        "ghz",
        "thz",
        "m",
        "km",
        "ft",
        "deg",
        "degrees",
        "degreeseast",
    ];
    cell.starts_with(['(', '[']) || UNITS.contains(&simplified(cell).as_str())
}
