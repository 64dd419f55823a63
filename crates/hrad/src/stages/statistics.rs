//! The figures of a matrix, in a form that adds up over shards and ranks.

use hrad_report::{Block, Matrix};
use hrad_transport::ArchivedPanel;
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Figures {
    rows: usize,
    bytes: u64,
    dense_bytes: f64,
    dense_blocks: usize,
    low_rank_blocks: usize,
    rank_sum: f64,
    max_rank: usize,
    remainder_max: f64,
    remainder_squares: f64,
}

impl Figures {
    pub fn of(panels: &[&ArchivedPanel]) -> Self {
        if panels.is_empty() {
            return Self::default();
        }
        let statistics = hrad_transport::statistics(panels);
        Self {
            rows: statistics.rows,
            bytes: statistics.bytes,
            dense_bytes: statistics.compression * statistics.bytes as f64,
            dense_blocks: statistics.dense_blocks,
            low_rank_blocks: statistics.low_rank_blocks,
            rank_sum: statistics.mean_rank * statistics.low_rank_blocks as f64,
            max_rank: statistics.max_rank,
            remainder_max: statistics.remainder_max,
            remainder_squares: statistics.remainder_rms.powi(2) * statistics.rows as f64,
        }
    }

    pub fn add(self, other: Self) -> Self {
        Self {
            rows: self.rows + other.rows,
            bytes: self.bytes + other.bytes,
            dense_bytes: self.dense_bytes + other.dense_bytes,
            dense_blocks: self.dense_blocks + other.dense_blocks,
            low_rank_blocks: self.low_rank_blocks + other.low_rank_blocks,
            rank_sum: self.rank_sum + other.rank_sum,
            max_rank: self.max_rank.max(other.max_rank),
            remainder_max: self.remainder_max.max(other.remainder_max),
            remainder_squares: self.remainder_squares + other.remainder_squares,
        }
    }

    pub fn describe(self, rows: &str, level: f64) -> Matrix {
        Matrix {
            rows: rows.to_owned(),
            level,
            bytes: self.bytes,
            compression: self.dense_bytes / self.bytes.max(1) as f64,
            dense_blocks: self.dense_blocks,
            low_rank_blocks: self.low_rank_blocks,
            mean_rank: self.rank_sum / self.low_rank_blocks.max(1) as f64,
            max_rank: self.max_rank,
            remainder_max: self.remainder_max,
            remainder_rms: (self.remainder_squares / self.rows.max(1) as f64).sqrt(),
        }
    }
}

/// The blocks of a matrix, for the report to draw.
pub(crate) fn blocks(panels: &[&ArchivedPanel]) -> Vec<Block> {
    let outlines = hrad_transport::outline(panels).into_iter();
    outlines.map(|block| Block { rows: block.rows, columns: block.columns, rank: block.rank }).collect()
}
