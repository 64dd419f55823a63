//! Smoothed aggregation: a coarse unknown for each group of strongly linked fine ones.

use super::{Builder, Matrix};

/// A link is strong from this share of its row's strongest. The error is smooth along strong links alone.
const STRONG: f64 = 0.25;
/// Relaxation alone settles a row whose links sum to less than this share of its diagonal.
const DOMINATED: f64 = 0.3;
/// Jacobi's damping, 4/3 over the bound of 2 on the eigenvalues.
const DAMPING: f64 = 2.0 / 3.0;
/// The aggregate of an unknown that is in none.
const NONE: usize = usize::MAX;

/// The map from a coarser level to this one; `None` if relaxation needs no help.
pub(super) fn interpolation(matrix: &Matrix) -> Option<Matrix> {
    let links = Links::new(matrix);
    let (aggregates, count) = links.aggregates();
    if count == 0 {
        return None;
    }
    let (mut builder, mut entries) = (Builder::new(), Vec::new());
    for (index, row) in matrix.row_iter().enumerate() {
        // One step of Jacobi on the aggregates' indicators, with the weak links moved onto the diagonal.
        let leak = row.values().iter().sum::<f64>().max(0.0);
        let diagonal = leak + links.strong(index).map(|(_, strength)| strength).sum::<f64>();
        entries.push((aggregates[index], 1.0 - DAMPING));
        entries.extend(links.strong(index).map(|(other, strength)| (aggregates[other], DAMPING * strength / diagonal)));
        entries.retain(|entry| entry.0 != NONE);
        builder.push(&mut entries);
    }
    Some(builder.finish(count))
}

struct Links<'a> {
    matrix: &'a Matrix,
    /// For each row, the least strength of a strong link; infinite if its diagonal dominates.
    thresholds: Vec<f64>,
}

impl<'a> Links<'a> {
    fn new(matrix: &'a Matrix) -> Self {
        let threshold = |index: usize| {
            let (mut diagonal, mut sum, mut strongest) = (0.0, 0.0, 0.0_f64);
            for (column, value) in entries(matrix, index) {
                if column == index {
                    diagonal = value;
                } else if value < 0.0 {
                    (sum, strongest) = (sum - value, strongest.max(-value));
                }
            }
            if sum > DOMINATED * diagonal { STRONG * strongest } else { f64::INFINITY }
        };
        Self { matrix, thresholds: (0..matrix.nrows()).map(threshold).collect() }
    }

    /// The unknowns on which one depends strongly, and how strongly.
    fn strong(&self, index: usize) -> impl Iterator<Item = (usize, f64)> {
        let links = entries(self.matrix, index).map(|(other, value)| (other, -value));
        links.filter(move |&(other, strength)| other != index && strength >= self.thresholds[index])
    }

    /// The aggregate of each unknown, and their number. Each has at least two members, so the levels shrink.
    fn aggregates(&self) -> (Vec<usize>, usize) {
        let (mut aggregates, mut count) = (vec![NONE; self.thresholds.len()], 0);
        // An aggregate starts from links that are strong for both ends, so that it never bridges a poor conductor.
        for index in 0..aggregates.len() {
            let mutual = || self.strong(index).filter(|&(other, strength)| strength >= self.thresholds[other]);
            let unclaimed = aggregates[index] == NONE && mutual().all(|(other, _)| aggregates[other] == NONE);
            if unclaimed && mutual().next().is_some() {
                mutual().for_each(|(other, _)| aggregates[other] = count);
                aggregates[index] = count;
                count += 1;
            }
        }
        // The others join the neighbour on which they depend most, a layer at a time.
        let mut left: Vec<_> = (0..aggregates.len()).filter(|&index| aggregates[index] == NONE).collect();
        loop {
            let host = |&index: &usize| {
                let placed = self.strong(index).filter(|&(other, _)| aggregates[other] != NONE);
                placed.max_by(|a, b| a.1.total_cmp(&b.1)).map(|(other, _)| (index, aggregates[other]))
            };
            let layer: Vec<_> = left.iter().filter_map(host).collect();
            if layer.is_empty() {
                return (aggregates, count);
            }
            layer.into_iter().for_each(|(index, aggregate)| aggregates[index] = aggregate);
            left.retain(|&index| aggregates[index] == NONE);
        }
    }
}

fn entries(matrix: &Matrix, row: usize) -> impl Iterator<Item = (usize, f64)> {
    let (offsets, columns, values) = matrix.csr_data();
    (offsets[row]..offsets[row + 1]).map(|at| (columns[at], values[at]))
}
