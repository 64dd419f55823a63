//! A whole H-matrix in memory, for a kernel given entry by entry.

use std::ops::Range;

use rayon::prelude::*;

use crate::{Accuracy, Block, Cluster, ClusterTree, Compressor, Precision, Strip, admissible, descend, split};

const ETA: f32 = 2.0;
/// Blocks with no more entries than this are evaluated in full before they are compressed.
const SMALL: usize = 4096;
/// About how many strips the rows are cut into, for threads to share.
const STRIPS: usize = 24;

/// A compressed matrix with a row for each target and a column for each source.
pub struct HMatrix {
    targets: ClusterTree,
    sources: ClusterTree,
    shape: [usize; 2],
    strips: Vec<(Range<usize>, Strip)>,
}

impl HMatrix {
    /// Compresses the matrix of `entry(target, source)`, to a relative error of about `tolerance` in each entry.
    ///
    /// Entries must be finite. A block that does not compress is split, and in the end stored densely.
    pub fn new(
        targets: &[[f32; 3]],
        sources: &[[f32; 3]],
        tolerance: f32,
        entry: impl Fn(usize, usize) -> f32 + Sync,
    ) -> Self {
        let shape = [targets.len(), sources.len()];
        let (targets, sources) = (ClusterTree::new(targets, |_| 0), ClusterTree::new(sources, |_| 0));
        let roots = targets.cut(0, |cluster| cluster.slots().len() <= (targets.slots() / STRIPS).max(512));
        let strips = roots
            .into_par_iter()
            .map(|root| (targets.clusters()[root].slots(), assemble(&targets, &sources, root, tolerance, &entry)));
        Self { strips: strips.collect(), targets, sources, shape }
    }

    /// The matrix times each of `vectors`, in one pass.
    ///
    /// # Panics
    /// If a vector does not have an entry for each source.
    pub fn multiply(&self, vectors: &[&[f32]]) -> Vec<Vec<f32>> {
        let in_slots = |vector: &&[f32]| -> Vec<f32> {
            assert_eq!(vector.len(), self.shape[1], "a vector has an entry for each source");
            let value = |slot| if self.sources.is_padding(slot) { 0.0 } else { vector[self.sources.point(slot)] };
            (0..self.sources.slots()).map(value).collect()
        };
        let x: Vec<Vec<f32>> = vectors.iter().map(in_slots).collect();
        let x: Vec<&[f32]> = x.iter().map(Vec::as_slice).collect();
        let part = |(rows, strip): &(Range<usize>, Strip)| {
            let mut y = vec![0.0; rows.len() * x.len()];
            strip.view().multiply(&x, &mut y.chunks_mut(rows.len()).collect::<Vec<_>>());
            y
        };
        let parts: Vec<Vec<f32>> = self.strips.par_iter().map(part).collect();
        let mut results = vec![vec![0.0; self.shape[0]]; x.len()];
        for ((rows, _), part) in self.strips.iter().zip(parts) {
            for (result, y) in results.iter_mut().zip(part.chunks(rows.len())) {
                for (slot, &value) in rows.clone().zip(y).filter(|&(slot, _)| !self.targets.is_padding(slot)) {
                    result[self.targets.point(slot)] = value;
                }
            }
        }
        results
    }

    /// Its blocks, with rows and columns numbered by slots.
    pub fn blocks(&self) -> Vec<Block> {
        let mut blocks = Vec::new();
        for (rows, strip) in &self.strips {
            let shift =
                |block: Block| Block { rows: rows.start + block.rows.start..rows.start + block.rows.end, ..block };
            blocks.extend(strip.view().blocks().map(shift));
        }
        blocks
    }

    /// The size of its blocks.
    pub fn bytes(&self) -> usize {
        self.strips.iter().map(|(_, strip)| strip.view().bytes()).sum()
    }
}

fn distance(a: &Cluster, b: &Cluster) -> f32 {
    let ([a_min, a_max], [b_min, b_max]) = (a.bounds(), b.bounds());
    (0..3).map(|k| (a_min[k] - b_max[k]).max(b_min[k] - a_max[k]).max(0.0).powi(2)).sum::<f32>().sqrt()
}

fn assemble(
    targets: &ClusterTree,
    sources: &ClusterTree,
    root: usize,
    tolerance: f32,
    entry: &impl Fn(usize, usize) -> f32,
) -> Strip {
    let mut fill = |rows: Range<usize>, columns: Range<usize>, out: &mut [f32]| {
        for (column, out) in columns.zip(out.chunks_mut(rows.len())) {
            rows.clone().zip(out).for_each(|(row, out)| *out = entry(targets.point(row), sources.point(column)));
        }
    };
    let accuracy = Accuracy { relative: tolerance, absolute: 0.0 };
    let precision = if tolerance < 5e-3 { Precision::Single } else { Precision::Half };
    let first = targets.clusters()[root].slots().start;
    let (mut strip, mut compressor, mut entries) = (Strip::default(), Compressor::default(), Vec::new());
    let mut visit = |block: [usize; 2], (): &()| {
        let (target, source) = (&targets.clusters()[block[0]], &sources.clusters()[block[1]]);
        let (rows, columns) = (target.slots(), source.slots());
        let local = rows.start - first..rows.end - first;
        let max_rank = (rows.len() * columns.len() / (rows.len() + columns.len())).min(48);
        let far = admissible([target.diameter(), source.diameter()], distance(target, source), ETA);
        if split(targets, sources, block).is_none() || far && rows.len() * columns.len() <= SMALL {
            entries.resize(rows.len() * columns.len(), 0.0);
            fill(rows.clone(), columns.clone(), &mut entries);
            strip.pack_dense([local, columns], &entries, Some((&mut compressor, max_rank)), accuracy, precision);
        } else if far && let Some(factors) = compressor.cross(&mut fill, [rows, columns.clone()], accuracy, max_rank) {
            strip.pack_low_rank([local, columns], factors, accuracy, precision);
        } else {
            return Some(());
        }
        None
    };
    if sources.slots() > 0 {
        descend([targets, sources], [root, 0], &(), &mut visit);
    }
    strip
}
