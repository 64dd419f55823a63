//! What it took to get the results: stages and matrices.

use serde::Serialize;

/// The pipeline's record of one scenario.
#[derive(Clone, Debug, Default)]
pub struct Work {
    /// The stages, in order; one `assemble` stage for each archive.
    pub stages: Vec<Stage>,
    /// The matrices that the solve used.
    pub matrices: Vec<Matrix>,
    /// The blocks of the first of `matrices`, to draw.
    pub blocks: Vec<Block>,
    /// Versions of the program, its numerics and its archives, by name.
    pub versions: Vec<(String, String)>,
    /// Further entries for `summary.json`. The report takes its labels from `units`, if that is here: an object with
    /// `length`, `area`, `heating` and `power`.
    pub extra: serde_json::Map<String, serde_json::Value>,
    /// Warnings from other stages than the solve.
    pub warnings: Vec<String>,
}

/// One run of a stage, or one use of its archive.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Stage {
    /// `mesh`, `tree`, `assemble` or `solve`.
    pub stage: String,
    /// The key of its archive.
    pub key: String,
    /// Whether the archive was there already.
    pub cached: bool,
    /// Time on the clock.
    pub seconds: f64,
    /// The size of its archive.
    pub bytes: u64,
    /// The κ band that it assembles.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub band: Option<usize>,
    /// That band's factor on the extinction.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub level: Option<f64>,
    /// What the matrix's rows stand for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub rows: Option<String>,
    /// Its shard, as `I/N`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub shard: Option<String>,
}

/// The statistics of one compressed matrix.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Matrix {
    /// What its rows stand for.
    pub rows: String,
    /// Its band's factor on the extinction.
    pub level: f64,
    /// Its size as stored.
    pub bytes: u64,
    /// The size of the dense matrix over the size as stored.
    pub compression: f64,
    /// The number of blocks stored in full.
    pub dense_blocks: usize,
    /// The number of blocks of low rank.
    pub low_rank_blocks: usize,
    /// The mean rank of those.
    pub mean_rank: f64,
    /// Their largest rank.
    pub max_rank: usize,
    /// The largest amount by which a row's sum missed 1 before it was corrected.
    pub remainder_max: f64,
    /// The root mean square of that amount.
    pub remainder_rms: f64,
}

/// One block of a matrix. Where blocks overlap, the later one is drawn on top.
#[derive(Clone, Debug)]
pub struct Block {
    /// Its rows, in the order of the cluster tree.
    pub rows: std::ops::Range<usize>,
    /// Its columns, likewise.
    pub columns: std::ops::Range<usize>,
    /// Its rank; `None` for a block stored in full.
    pub rank: Option<usize>,
}
