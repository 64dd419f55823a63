//! A run of rows of one band, as it is archived, and what can be said of it.

use std::ops::Range;

use hrad_hmatrix::Strip;
use rkyv::{Archive, Serialize};

/// In place of where a row's result goes: a row that is padding,
pub(crate) const NO_ROW: u32 = u32::MAX;
/// one that has no blocks, is not scaled, and only goes into mixes,
pub(crate) const SPARSE: u32 = u32::MAX - 1;
/// and any other that only goes into mixes.
pub(crate) const MIXED: u32 = u32::MAX - 2;

/// An entry that is not rounded.
#[derive(Archive, Serialize, Clone, Copy, Debug, PartialEq)]
pub(crate) struct Entry {
    pub(crate) row: u32,
    pub(crate) column: u32,
    pub(crate) value: f64,
}

/// The entries that are too large a part of their rows to be rounded. In opaque cells they are most of a panel.
#[derive(Archive, Serialize, Clone, Debug, Default, PartialEq)]
pub(crate) struct Stencils {
    /// Each row that has any, with their number.
    rows: Vec<[u32; 2]>,
    columns: Vec<u32>,
    values: Vec<f64>,
}

impl Stencils {
    pub(crate) fn new(entries: &[Entry]) -> Self {
        Self {
            rows: entries.chunk_by(|a, b| a.row == b.row).map(|run| [run[0].row, run.len() as u32]).collect(),
            columns: entries.iter().map(|entry| entry.column).collect(),
            values: entries.iter().map(|entry| entry.value).collect(),
        }
    }
}

impl ArchivedStencils {
    /// Each row, with its columns and their entries.
    pub(crate) fn iter(&self) -> impl Iterator<Item = (usize, impl Iterator<Item = (usize, f64)>)> {
        let mut end = 0;
        self.rows.iter().map(move |[row, count]| {
            let run = end..end + count.to_native() as usize;
            end = run.end;
            let entries = self.columns[run.clone()].iter().zip(&self.values[run]);
            (row.to_native() as usize, entries.map(|(column, value)| (column.to_native() as usize, value.to_native())))
        })
    }

    fn bytes(&self) -> usize {
        size_of_val(&*self.rows) + size_of_val(&*self.columns) + size_of_val(&*self.values)
    }
}

/// A run of rows of one band's operator, for all its sources.
#[derive(Archive, Serialize, Clone, Debug, PartialEq)]
pub struct Panel {
    // First, so that its numbers are as well aligned as the archive.
    pub(crate) strip: Strip,
    pub(crate) stencils: Stencils,
    /// Shares of the rows' results that go to the results named by their columns. A row whose own result is made
    /// of these goes nowhere else.
    pub(crate) mixes: Vec<Entry>,
    /// Where each row's result goes.
    pub(crate) rows: Vec<u32>,
    /// What each row is multiplied by, so that a uniform enclosure stays exactly uniform.
    pub(crate) scales: Vec<f64>,
    /// If it only adds spots to another panel, their leaves of wall nodes.
    pub(crate) spots: Vec<u32>,
    /// The slot of its first row.
    pub(crate) first_slot: u32,
    /// How many sources it stands for.
    pub(crate) sources: u32,
}

/// The leaves of wall nodes whose shadows some of these panels have in detail.
pub(crate) fn spots(panels: &[&ArchivedPanel]) -> Vec<usize> {
    let spots = panels.iter().map(|panel| &panel.spots).find(|spots| !spots.is_empty());
    spots.map_or_else(Vec::new, |spots| spots.iter().map(|leaf| leaf.to_native() as usize).collect())
}

/// The size and the quality of some panels.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Statistics {
    /// Rows.
    pub rows: usize,
    /// Blocks that hold every entry.
    pub dense_blocks: usize,
    /// Blocks that are held as factors.
    pub low_rank_blocks: usize,
    /// The mean rank of those.
    pub mean_rank: f64,
    /// Their highest rank.
    pub max_rank: usize,
    /// The size of it all.
    pub bytes: u64,
    /// How many times larger a dense `f32` matrix would be.
    pub compression: f64,
    /// The most by which a row's sum missed 1 before it was scaled to it: a measure of the quadrature.
    pub remainder_max: f64,
    /// The root mean square of the same.
    pub remainder_rms: f64,
}

/// Where a block is, in the order of the cluster trees.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct BlockOutline {
    /// Its rows.
    pub rows: Range<usize>,
    /// Its columns: the volume's, then the walls' for each law of emission, then those of clusters of each, then
    /// the walls' without their spots.
    pub columns: Range<usize>,
    /// Its rank; `None` if it is dense.
    pub rank: Option<usize>,
}

/// Measures some panels.
pub fn statistics(panels: &[&ArchivedPanel]) -> Statistics {
    let mut total = Statistics::default();
    let (mut ranks, mut squares, mut dense) = (0, 0.0, 0.0);
    for panel in panels {
        for block in panel.strip.view().blocks() {
            *if block.rank.is_some() { &mut total.low_rank_blocks } else { &mut total.dense_blocks } += 1;
            ranks += block.rank.unwrap_or(0);
            total.max_rank = total.max_rank.max(block.rank.unwrap_or(0));
        }
        for (_, scale) in panel.rows.iter().zip(panel.scales.iter()).filter(|(row, _)| **row < SPARSE) {
            let remainder = (1.0 - 1.0 / scale.to_native()).abs();
            total.rows += 1;
            total.remainder_max = total.remainder_max.max(remainder);
            squares += remainder * remainder;
            dense += 4.0 * f64::from(panel.sources.to_native());
        }
        let rest = panel.stencils.bytes()
            + size_of_val(&*panel.mixes)
            + size_of_val(&*panel.rows)
            + size_of_val(&*panel.scales);
        total.bytes += (panel.strip.view().bytes() + rest) as u64;
    }
    total.mean_rank = ranks as f64 / total.low_rank_blocks.max(1) as f64;
    total.remainder_rms = (squares / total.rows.max(1) as f64).sqrt();
    total.compression = dense / total.bytes.max(1) as f64;
    total
}

/// The blocks of some panels. Those of mirror images lie over each other.
pub fn outline(panels: &[&ArchivedPanel]) -> Vec<BlockOutline> {
    let mut outlines = Vec::new();
    for panel in panels {
        let first = panel.first_slot.to_native() as usize;
        outlines.extend(panel.strip.view().blocks().map(|block| BlockOutline {
            rows: first + block.rows.start..first + block.rows.end,
            columns: block.columns,
            rank: block.rank,
        }));
    }
    outlines
}
