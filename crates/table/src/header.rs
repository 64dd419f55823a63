//! Columns, and their names in a header.

use std::fmt;

use crate::error::excerpt;
use crate::number::plain;

/// One column of a table.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Column {
    /// By position, from 1.
    Number(usize),
    /// By its name in the header. Letter case, punctuation and a unit in brackets matter only to tell two apart.
    Name(String),
}

impl fmt::Display for Column {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Number(number) => write!(f, "{number}"),
            Self::Name(name) => f.write_str(&excerpt(name)),
        }
    }
}

/// The positions in `header` that match `name` best.
pub(crate) fn find(header: &[&str], name: &str) -> Vec<usize> {
    let spellings: [fn(&str) -> String; 3] = [str::to_owned, simplified, |name| simplified(without_unit(name))];
    let found = spellings.iter().enumerate().map(|(level, spell)| {
        // The unit that the caller gives must match: only the header's may be left out.
        let wanted = spellings[level.min(1)](name);
        (0..header.len()).filter(|&at| !wanted.is_empty() && spell(header[at]) == wanted).collect::<Vec<_>>()
    });
    found.into_iter().find(|positions| !positions.is_empty()).unwrap_or_default()
}

pub(crate) fn simplified(name: &str) -> String {
    name.chars().map(plain).filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

fn without_unit(name: &str) -> &str {
    name.split(|c| matches!(plain(c), '(' | '[' | '/')).next().unwrap_or(name)
}

/// Drops the units in brackets that white space split from their names, as in `x [m] y [m]`.
pub(crate) fn drop_loose_units(cells: &mut Vec<&str>) {
    let mut open = false;
    cells.retain(|cell| {
        let inside = open || cell.starts_with(['(', '[']);
        open = (inside || cell.contains(['(', '['])) && !cell.contains([')', ']']);
        !inside
    });
}
