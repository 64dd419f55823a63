//! Sparse systems that are not symmetric, solved by conjugate residuals with multigrid by pairwise aggregation.
//!
//! This is Notay's method (SIAM J. Sci. Comput. 34, A2288). Sums over aggregates keep an upwind matrix upwind on every
//! level, which smoothed aggregates do not. Incomplete factors smooth, since they follow stiff links and flat cells.

use nalgebra_sparse::na::{DMatrix, DVector, Dyn, LU};

use super::{Builder, Matrix, gather, inner, multiply};
use crate::vector::largest;

/// A level with at most this many unknowns is factorised.
const COARSEST: usize = 100;
/// A link is strong from this share of its row's strongest.
const STRONG: f64 = 0.25;
/// Smoothing alone settles a row whose links sum to less than this share of its diagonal.
const DOMINATED: f64 = 0.3;
/// A level is visited twice only if it is smaller than the one above by this factor, which bounds a cycle's cost.
const SHRINKING: f64 = 3.0;
/// A second visit is not needed once the first has left this share of the residual.
const ENOUGH: f64 = 0.25;
/// About three steps are usual.
const MOST_STEPS: usize = 30;
/// The aggregate of an unknown that is in none.
const NONE: usize = usize::MAX;

/// A matrix with a positive diagonal and a symmetric pattern, whose rows or columns sum to zero or more.
pub(crate) struct Pairwise {
    /// The finest first.
    levels: Vec<Level>,
    /// Of the last level, unless that is left to smoothing.
    factors: Option<LU<f64, Dyn, Dyn>>,
}

struct Level {
    matrix: Matrix,
    /// Where each row's diagonal is among the entries.
    diagonals: Vec<usize>,
    /// The inverses of the incomplete factors' pivots.
    inverses: Vec<f64>,
    /// Each unknown's on the next level; empty on the last.
    aggregates: Vec<usize>,
}

impl Pairwise {
    pub fn new(matrix: Matrix) -> Self {
        let (mut levels, mut next) = (Vec::new(), Some(matrix));
        while let Some(matrix) = next.take() {
            let mut level = Level::new(matrix);
            if let Some((aggregates, coarse)) = coarsen(&level.matrix) {
                (level.aggregates, next) = (aggregates, Some(coarse));
            }
            levels.push(level);
        }
        let last = levels[1..].last().map(|level| &level.matrix).filter(|matrix| matrix.nrows() <= COARSEST);
        Self { factors: last.map(|matrix| DMatrix::from(matrix).lu()), levels }
    }

    /// Takes a matrix that is so like the last that the coarse levels still serve.
    pub fn update(&mut self, matrix: Matrix) {
        self.levels[0] = Level { aggregates: std::mem::take(&mut self.levels[0].aggregates), ..Level::new(matrix) };
    }

    /// A solution that leaves this share of the residual.
    pub fn solve(&self, right: &[f64], share: f64) -> Vec<f64> {
        self.iterate(0, right.to_vec(), share, MOST_STEPS)
    }

    fn iterate(&self, depth: usize, mut residual: Vec<f64>, share: f64, steps: usize) -> Vec<f64> {
        let (Level { matrix, inverses, .. }, mut solution) = (&self.levels[depth], vec![0.0; residual.len()]);
        // The products of two vectors must not leave the range of a double.
        let unit = largest(residual.iter().copied());
        if !unit.is_normal() {
            return solution;
        }
        residual.iter_mut().for_each(|value| *value /= unit);
        let weighted = |vector: &[f64]| -> Vec<f64> { vector.iter().zip(inverses).map(|(a, b)| a * b).collect() };
        let shift = |to: &mut [f64], by: f64, from: &[f64]| to.iter_mut().zip(from).for_each(|(a, b)| *a += by * b);
        let target = share * share * inner(&weighted(&residual), &residual);
        let mut earlier: Vec<([Vec<f64>; 3], f64)> = Vec::new();
        while earlier.len() < steps && inner(&weighted(&residual), &residual) > target {
            let mut direction = self.cycle(depth, &residual);
            let mut image = multiply(matrix, &direction);
            for ([old_direction, old_image, dual], square) in &earlier {
                let overlap = inner(dual, &image) / square;
                shift(&mut direction, -overlap, old_direction);
                shift(&mut image, -overlap, old_image);
            }
            let dual = weighted(&image);
            let square = inner(&dual, &image);
            if !square.is_normal() {
                break;
            }
            let length = inner(&dual, &residual) / square;
            shift(&mut solution, length * unit, &direction);
            shift(&mut residual, -length, &image);
            earlier.push(([direction, image, dual], square));
        }
        solution
    }

    fn cycle(&self, depth: usize, right: &[f64]) -> Vec<f64> {
        let level = &self.levels[depth];
        let Some(next) = self.levels.get(depth + 1) else {
            let exact = self.factors.as_ref().and_then(|factors| factors.solve(&DVector::from_column_slice(right)));
            return exact.map_or_else(|| level.smooth(right.to_vec()), |solution| solution.data.into());
        };
        let mut solution = level.smooth(right.to_vec());
        let mut coarse = vec![0.0; next.matrix.nrows()];
        for (residual, &aggregate) in level.residual(right, &solution).into_iter().zip(&level.aggregates) {
            coarse.get_mut(aggregate).into_iter().for_each(|sum| *sum += residual);
        }
        let correction = match next.aggregates.is_empty() || SHRINKING * coarse.len() as f64 > right.len() as f64 {
            true => self.cycle(depth + 1, &coarse),
            false => self.iterate(depth + 1, coarse, ENOUGH, 2),
        };
        solution
            .iter_mut()
            .zip(&level.aggregates)
            .for_each(|(value, &at)| *value += correction.get(at).unwrap_or(&0.0));
        let correction = level.smooth(level.residual(right, &solution));
        solution.iter_mut().zip(correction).for_each(|(value, correction)| *value += correction);
        solution
    }
}

impl Level {
    fn new(matrix: Matrix) -> Self {
        let ((offsets, columns, values), opposite) = (matrix.csr_data(), opposite(&matrix));
        let (mut diagonals, mut inverses) = (Vec::new(), Vec::<f64>::new());
        for (row, ends) in offsets.windows(2).enumerate() {
            let diagonal = ends[0] + columns[ends[0]..ends[1]].partition_point(|&column| column < row);
            let taken: f64 = (ends[0]..diagonal).map(|at| values[at] * opposite[at] * inverses[columns[at]]).sum();
            // Obtuse cells could make a pivot smaller than the links that are still to come.
            let [across, down] = [values, &opposite].map(|links| -links[diagonal + 1..ends[1]].iter().sum::<f64>());
            let pivot = (values[diagonal] - taken).max(across.min(down));
            inverses.push(1.0 / if pivot > 1e-9 * values[diagonal] { pivot } else { values[diagonal] });
            diagonals.push(diagonal);
        }
        Self { matrix, diagonals, inverses, aggregates: Vec::new() }
    }

    fn residual(&self, right: &[f64], solution: &[f64]) -> Vec<f64> {
        let mut residual = multiply(&self.matrix, solution);
        residual.iter_mut().zip(right).for_each(|(value, right)| *value = right - *value);
        residual
    }

    /// Solves with (D + L) D⁻¹ (D + U), where D has the pivots.
    fn smooth(&self, mut vector: Vec<f64>) -> Vec<f64> {
        let (offsets, columns, values) = self.matrix.csr_data();
        let sum = |from: usize, to: usize, vector: &[f64]| gather(&columns[from..to], &values[from..to], vector);
        for (row, &diagonal) in self.diagonals.iter().enumerate() {
            vector[row] = (vector[row] - sum(offsets[row], diagonal, &vector)) * self.inverses[row];
        }
        for (row, &diagonal) in self.diagonals.iter().enumerate().rev() {
            vector[row] -= sum(diagonal + 1, offsets[row + 1], &vector) * self.inverses[row];
        }
        vector
    }
}

/// For each entry, the one across the diagonal.
fn opposite(matrix: &Matrix) -> Vec<f64> {
    let (offsets, columns, values) = matrix.csr_data();
    let mut next = offsets.to_vec();
    let take = |&column: &usize| {
        next[column] += 1;
        values[next[column] - 1]
    };
    columns.iter().map(take).collect()
}

/// Each unknown's aggregate and the matrix between those, unless there is no use in them.
fn coarsen(matrix: &Matrix) -> Option<(Vec<usize>, Matrix)> {
    let size = Some(matrix.nrows()).filter(|&size| size > COARSEST)?;
    let (mut aggregates, mut coarse) = pair(matrix, DOMINATED);
    for pass in 0..2 {
        if pass == 0 || SHRINKING * coarse.nrows() as f64 > size as f64 {
            let pairs;
            (pairs, coarse) = pair(&coarse, 0.0);
            aggregates.iter_mut().for_each(|at| *at = pairs.get(*at).copied().unwrap_or(NONE));
        }
    }
    (coarse.nrows() > 0 && 4 * coarse.nrows() < 3 * size).then_some((aggregates, coarse))
}

/// Joins each unknown to the single one with which it is most strongly linked, and leaves out `dominated` rows.
fn pair(matrix: &Matrix, dominated: f64) -> (Vec<usize>, Matrix) {
    let ((offsets, columns, values), opposite) = (matrix.csr_data(), opposite(matrix));
    let links = |row: usize| {
        let others = (offsets[row]..offsets[row + 1]).filter(move |&at| columns[at] != row);
        others.map(|at| (columns[at], -0.5 * (values[at] + opposite[at])))
    };
    let is_dominated = |row: usize| {
        let diagonal = (offsets[row]..offsets[row + 1]).find(|&at| columns[at] == row).map_or(0.0, |at| values[at]);
        links(row).map(|link| link.1.abs()).sum::<f64>() < dominated * diagonal
    };
    let mut taken: Vec<bool> = (0..matrix.nrows()).map(is_dominated).collect();
    let (mut aggregates, mut members) = (vec![NONE; taken.len()], Vec::new());
    for row in 0..taken.len() {
        if !taken[row] {
            let least = STRONG * links(row).map(|link| link.1).fold(0.0, f64::max);
            let free = links(row).filter(|&(other, strength)| !taken[other] && strength > least);
            // Of links that differ by rounding the first is taken, so that a regular mesh has regular aggregates.
            let partner = free.reduce(|best, link| if link.1 > 1.001 * best.1 { link } else { best });
            let both = [Some(row), partner.map(|link| link.0)];
            both.into_iter().flatten().for_each(|each| (taken[each], aggregates[each]) = (true, members.len()));
            members.push(both);
        }
    }
    let (mut builder, mut entries, mut places) = (Builder::new(), Vec::new(), vec![NONE; members.len()]);
    for both in &members {
        for at in both.iter().flatten().flat_map(|&row| offsets[row]..offsets[row + 1]) {
            let column = aggregates[columns[at]];
            let Some(place) = places.get_mut(column) else { continue };
            if *place == NONE {
                *place = entries.len();
                entries.push((column, 0.0));
            }
            entries[*place].1 += values[at];
        }
        entries.iter().for_each(|entry| places[entry.0] = NONE);
        builder.push(&mut entries);
    }
    (aggregates, builder.finish(members.len()))
}
