//! A quantity tabulated against height.

use std::fmt::Write;

use hrad_table::Table;

use crate::Error;

/// Linear between rows and constant beyond them. Two rows at one height make a step.
#[derive(Debug)]
pub(crate) struct Profile {
    /// Heights and values, from the bottom up.
    rows: Vec<(f64, f64)>,
}

impl Profile {
    /// From a table of heights, rising or falling, and values.
    pub fn new(table: &Table) -> Result<Self, Error> {
        let heights = table.column(0);
        let rising = heights[0] <= heights[heights.len() - 1];
        let turns = |pair: &[f64]| if rising { pair[1] < pair[0] } else { pair[1] > pair[0] };
        if let Some(row) = heights.windows(2).position(turns) {
            return Err(table.error(row + 1, "the heights turn back here; sort the rows by height, or check `columns`"));
        }
        let mut rows: Vec<_> = heights.iter().copied().zip(table.column(1).iter().copied()).collect();
        if !rising {
            rows.reverse();
        }
        Ok(Self { rows })
    }

    pub fn at(&self, height: f64) -> f64 {
        let above = self.rows.partition_point(|row| row.0 <= height);
        match (self.rows[..above].last(), self.rows.get(above)) {
            (Some(low), Some(high)) => low.1 + (high.1 - low.1) * ((height - low.0) / (high.0 - low.0)),
            (Some(end), None) | (None, Some(end)) => end.1,
            (None, None) => f64::NAN,
        }
    }

    pub fn heights(&self) -> [f64; 2] {
        [self.rows[0].0, self.rows[self.rows.len() - 1].0]
    }

    pub fn canonical(&self) -> String {
        self.rows.iter().fold(String::new(), |mut text, (height, value)| {
            let _ = write!(text, " {:e}:{:e}", height + 0.0, value + 0.0);
            text
        })
    }
}
