//! Sparse systems of diffusion, solved by conjugate gradients with algebraic multigrid.
//!
//! A factorisation of a mesh in three dimensions takes time as the square of its size, so only the coarsest level is
//! factorised. Nothing here is parallel: the bits depend on no number of threads, and systems are solved side by side.

mod coarsen;
mod pairwise;

pub(crate) use self::pairwise::Pairwise;

use nalgebra_sparse::factorization::CscCholesky;
use nalgebra_sparse::na::DMatrixViewMut;
use nalgebra_sparse::{CooMatrix, CscMatrix, CsrMatrix, SparseEntryMut};

use crate::vector::largest;

/// A level with at most this many unknowns is factorised, which costs little even if it fills in completely.
const COARSEST: usize = 300;
/// Conjugate gradients stop at a step that is this share of the solution. The model that is solved is no better.
const ACCURACY: f64 = 0.05;
/// Values this far below the largest are held to an absolute accuracy, as in the iteration that is served.
const FLOOR: f64 = 1e-20;
/// A guard against a matrix that rounding has made indefinite. About five steps are usual.
const MOST_STEPS: usize = 50;

pub(crate) type Matrix = CsrMatrix<f64>;

/// A symmetric, positive definite matrix whose rows nearly sum to zero unless their diagonal dominates.
pub(crate) struct Multigrid {
    /// The finest first.
    levels: Vec<Level>,
    /// Of the last level, unless that is left to relaxation.
    factors: Option<CscCholesky<f64>>,
}

struct Level {
    matrix: Matrix,
    /// Where each row's diagonal is among the entries.
    diagonals: Vec<usize>,
    /// From the next level, if there is one.
    interpolation: Option<Matrix>,
}

impl Multigrid {
    /// Every row must have a diagonal entry.
    pub fn new(matrix: Matrix) -> Self {
        let (mut levels, mut next) = (Vec::new(), Some(matrix));
        while let Some(matrix) = next {
            let interpolation = (matrix.nrows() > COARSEST).then(|| coarsen::interpolation(&matrix)).flatten();
            next = interpolation.as_ref().map(|up| up.transpose() * (&matrix * up));
            let diagonal = |row: usize| {
                matrix.row_offsets()[row] + matrix.row(row).col_indices().partition_point(|&column| column < row)
            };
            levels.push(Level { diagonals: (0..matrix.nrows()).map(diagonal).collect(), matrix, interpolation });
        }
        let last = levels.last().map(|level| &level.matrix).filter(|matrix| matrix.nrows() <= COARSEST);
        let factors = last.and_then(|matrix| CscCholesky::factor(&CscMatrix::from(matrix)).ok());
        Self { levels, factors }
    }

    /// An approximate solution. `right` becomes its residual.
    pub fn solve(&self, right: &mut [f64]) -> Vec<f64> {
        let mut solution = vec![0.0; right.len()];
        // The products of two vectors must not leave the range of a double.
        let unit = largest(right.iter().copied());
        if !unit.is_normal() {
            return solution;
        }
        right.iter_mut().for_each(|value| *value /= unit);
        let (mut direction, mut earlier) = (solution.clone(), f64::INFINITY);
        for _ in 0..MOST_STEPS {
            let smoothed = self.cycle(0, right);
            let energy = inner(&smoothed, right);
            direction.iter_mut().zip(smoothed).for_each(|(value, new)| *value = new + energy / earlier * *value);
            let image = multiply(&self.levels[0].matrix, &direction);
            let length = energy / inner(&direction, &image);
            if !(length.is_finite() && length > 0.0) {
                break;
            }
            solution.iter_mut().zip(&direction).for_each(|(value, direction)| *value += length * direction);
            right.iter_mut().zip(image).for_each(|(value, image)| *value -= length * image);
            if self.is_settled(&solution, &direction, length) {
                break;
            }
            earlier = energy;
        }
        solution.iter_mut().chain(right).for_each(|value| *value *= unit);
        solution
    }

    /// Whether a step is small beside the solution around it, everywhere. A dark part must not be left with the errors
    /// of a bright one.
    fn is_settled(&self, solution: &[f64], direction: &[f64], length: f64) -> bool {
        let (Level { matrix, diagonals, .. }, floor) = (&self.levels[0], FLOOR * largest(solution.iter().copied()));
        matrix.row_iter().zip(diagonals).zip(direction).all(|((row, &diagonal), direction)| {
            let parts = row.col_indices().iter().zip(row.values());
            let around: f64 = parts.map(|(&column, value)| (value * solution[column]).abs()).sum();
            (length * direction).abs() <= ACCURACY * (around / matrix.values()[diagonal] + floor)
        })
    }

    /// A V-cycle from zero. Gauss-Seidel runs forwards before the coarse level and backwards after it, which keeps the
    /// cycle symmetric.
    fn cycle(&self, depth: usize, right: &[f64]) -> Vec<f64> {
        let Level { matrix, diagonals, interpolation } = &self.levels[depth];
        if let (None, Some(factors)) = (interpolation, &self.factors) {
            let mut solution = right.to_vec();
            factors.solve_mut(DMatrixViewMut::from_slice(&mut solution, right.len(), 1));
            return solution;
        }
        let (offsets, columns, values) = matrix.csr_data();
        let sum = |from: usize, to: usize, vector: &[f64]| gather(&columns[from..to], &values[from..to], vector);
        let mut solution = vec![0.0; right.len()];
        for (row, &diagonal) in diagonals.iter().enumerate() {
            solution[row] = (right[row] - sum(offsets[row], diagonal, &solution)) / values[diagonal];
        }
        if let Some(interpolation) = interpolation {
            let mut coarse = vec![0.0; interpolation.ncols()];
            for (row, (weights, &diagonal)) in interpolation.row_iter().zip(diagonals).enumerate() {
                // The sweep has balanced all but the entries after the diagonal.
                let residual = -sum(diagonal + 1, offsets[row + 1], &solution);
                for (&column, weight) in weights.col_indices().iter().zip(weights.values()) {
                    coarse[column] += weight * residual;
                }
            }
            let correction = multiply(interpolation, &self.cycle(depth + 1, &coarse));
            solution.iter_mut().zip(correction).for_each(|(value, correction)| *value += correction);
        }
        for (row, &diagonal) in diagonals.iter().enumerate().rev() {
            solution[row] += (right[row] - sum(offsets[row], offsets[row + 1], &solution)) / values[diagonal];
        }
        solution
    }
}

#[inline]
fn gather(columns: &[usize], values: &[f64], vector: &[f64]) -> f64 {
    columns.iter().zip(values).map(|(&column, value)| value * vector[column]).sum()
}

fn multiply(matrix: &Matrix, vector: &[f64]) -> Vec<f64> {
    matrix.row_iter().map(|row| gather(row.col_indices(), row.values(), vector)).collect()
}

fn inner(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// The square matrix of some entries, each with its row and column. Those of one place are summed.
pub(crate) fn from_entries(size: usize, entries: &[(u32, u32, f64)]) -> Matrix {
    let mut coordinates = CooMatrix::new(size, size);
    coordinates.reserve(entries.len());
    entries.iter().for_each(|&(row, column, value)| coordinates.push(row as usize, column as usize, value));
    Matrix::from(&coordinates)
}

/// Adds to an entry that the pattern has, and gives the sum.
pub(crate) fn add_to(matrix: &mut Matrix, row: usize, column: usize, value: f64) -> f64 {
    let SparseEntryMut::NonZero(entry) = matrix.index_entry_mut(row, column) else { unreachable!("it was given room") };
    *entry += value;
    *entry
}

/// A matrix, filled row by row.
pub(crate) struct Builder {
    offsets: Vec<usize>,
    columns: Vec<usize>,
    values: Vec<f64>,
}

impl Builder {
    pub fn new() -> Self {
        Self { offsets: vec![0], columns: Vec::new(), values: Vec::new() }
    }

    /// Adds a row, and empties `entries`. They may come in any order, and those of one column are summed.
    pub fn push(&mut self, entries: &mut Vec<(usize, f64)>) {
        entries.sort_by_key(|entry| entry.0);
        for alike in entries.chunk_by(|a, b| a.0 == b.0) {
            self.columns.push(alike[0].0);
            self.values.push(alike.iter().map(|entry| entry.1).sum());
        }
        self.offsets.push(self.columns.len());
        entries.clear();
    }

    pub fn finish(mut self, width: usize) -> Matrix {
        self.columns.shrink_to_fit();
        self.values.shrink_to_fit();
        Matrix::try_from_csr_data(self.offsets.len() - 1, width, self.offsets, self.columns, self.values)
            .expect("each row is sorted, and within the width")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Differences on a cube of points, held at zero beyond one face. `conductance` is of a point and an axis.
    fn cube(side: usize, conductance: impl Fn([usize; 3], usize) -> f64) -> Matrix {
        let (mut builder, mut row, strides) = (Builder::new(), Vec::new(), [1, side, side * side]);
        let place = |index: usize| strides.map(|stride| index / stride % side);
        for index in 0..side.pow(3) {
            row.push((index, if place(index)[0] == 0 { 1.0 } else { 0.0 }));
            for (axis, stride) in strides.into_iter().enumerate() {
                let below = (place(index)[axis] > 0).then(|| index - stride);
                let above = (place(index)[axis] + 1 < side).then(|| index + stride);
                for other in below.into_iter().chain(above) {
                    let value = conductance(place(index.min(other)), axis);
                    row.extend([(index, value), (other, -value)]);
                }
            }
            builder.push(&mut row);
        }
        builder.finish(side.pow(3))
    }

    #[test]
    fn jumps_and_flat_cells_are_solved_with_few_entries() {
        let island = |place: [usize; 3]| place.iter().all(|at| (7..15).contains(at));
        let matrices = [
            cube(24, |_, _| 1.0),
            cube(24, |_, axis| if axis == 2 { 1e4 } else { 1.0 }),
            cube(24, |place, _| if island(place) { 1e6 } else { 1.0 }),
        ];
        for matrix in matrices {
            let exact: Vec<_> = (0..matrix.nrows()).map(|index| 1e-200 * (1 + index % 24) as f64).collect();
            let (mut right, entries) = (multiply(&matrix, &exact), matrix.nnz());
            let multigrid = Multigrid::new(matrix);
            assert!(multigrid.levels.iter().map(|level| level.matrix.nnz()).sum::<usize>() < 4 * entries);
            let found = multigrid.solve(&mut right);
            assert!(largest(found.iter().zip(&exact).map(|(found, exact)| found / exact - 1.0)) < 0.03);
        }
    }
}
