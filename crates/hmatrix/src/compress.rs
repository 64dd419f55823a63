//! Low-rank factors of a block whose entries are all known.

use std::ops::Range;

use fearless_simd::{Level, dispatch, f32x16, prelude::*};

use crate::Kernel;
use crate::aca::Cross;
use crate::lanes::{dot, lanes, lanes_mut, largest, load, multiply, scale, zeros};

/// Keeps scales and their inverses finite in rows and columns that are zero.
pub(crate) const TINY: f32 = 1e-30;

/// The error allowed in a block: in the root mean square, `relative` times an entry's size, plus `absolute`.
///
/// An entry's size is its row's mean magnitude times its column's share.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Accuracy {
    /// The share of an entry's size.
    pub relative: f32,
    /// The error that is allowed in any entry. A block that stays below a ten-thousandth of it is dropped.
    pub absolute: f32,
}

impl Accuracy {
    /// Dropping a block errs on one side only, so it takes a wide margin.
    pub(crate) fn negligible(self) -> f32 {
        (1e-4 * self.absolute).max(TINY)
    }
}

/// A block as `u vᵀ`. Both factors are stored column after column.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Factors {
    /// The number of columns of each factor; 0 for a block that is negligible.
    pub rank: usize,
    /// Rows × rank.
    pub u: Vec<f32>,
    /// Columns × rank.
    pub v: Vec<f32>,
}

impl Factors {
    pub(crate) fn clear(&mut self) {
        self.rank = 0;
        self.u.clear();
        self.v.clear();
    }
}

/// Compresses blocks. It holds scratch memory: keep one for each thread.
#[derive(Default)]
pub struct Compressor {
    factors: Factors,
    deflation: Deflation,
    row_scale: Vec<f32>,
    column_scale: Vec<f32>,
    cross: Cross,
}

impl Compressor {
    /// Compresses a block given column after column. Its number of `rows` is a multiple of 16.
    ///
    /// The error is measured on every entry, row sums are kept to rounding, and zero rows and columns stay zero.
    /// Returns `None` if `max_rank` is not enough.
    pub fn dense(&mut self, block: &[f32], rows: usize, accuracy: Accuracy, max_rank: usize) -> Option<&Factors> {
        assert!(rows.is_multiple_of(16) && block.len().is_multiple_of(rows), "a block has whole vectors of rows");
        dispatch!(Level::new(), simd => self.compress(simd, block, rows, accuracy, max_rank)).then_some(&self.factors)
    }

    /// Compresses a block from a few of its rows and columns, by partially pivoted cross approximation, and
    /// recompresses the result. Both ranges have a multiple of 16 slots.
    ///
    /// The result is accepted only once it also matches rows and columns that it was not built from. That check is
    /// a sample: a few isolated entries can escape it, so split blocks at known jumps. Returns `None` if
    /// `max_rank` is not enough.
    pub fn cross(
        &mut self,
        kernel: &mut dyn Kernel,
        block: [Range<usize>; 2],
        accuracy: Accuracy,
        max_rank: usize,
    ) -> Option<&Factors> {
        assert!(block.iter().all(|run| !run.is_empty() && run.len().is_multiple_of(16)), "a block has whole vectors");
        let Self { cross, deflation, factors, .. } = self;
        let done = dispatch!(Level::new(), simd => {
            cross.approximate(simd, kernel, &block, accuracy, max_rank)
                && cross.recompress(simd, deflation, accuracy.relative, factors)
        });
        (done && self.factors.rank <= max_rank).then_some(&self.factors)
    }

    #[inline(always)]
    fn compress<S: Simd>(&mut self, simd: S, block: &[f32], rows: usize, accuracy: Accuracy, max_rank: usize) -> bool {
        let columns = block.len() / rows;
        let factors = &mut self.factors;
        factors.clear();

        // The first term is each row's mean times each column's share. What is left has zero row sums, and
        // projecting its columns cannot change that.
        let mean = zeros(&mut factors.u, rows);
        let row_scale = zeros(&mut self.row_scale, rows);
        let inverse = zeros(&mut self.deflation.norms, rows);
        let floor = accuracy.absolute / accuracy.relative + TINY;
        let mut peak = f32x16::splat(simd, 0.0);
        for chunk in 0..rows / 16 {
            let (mut sum, mut size) = (f32x16::splat(simd, 0.0), f32x16::splat(simd, 0.0));
            for entries in lanes(block)[chunk..].iter().step_by(rows / 16) {
                sum += load(simd, entries);
                size += load(simd, entries).abs();
            }
            let size = size * (1.0 / columns as f32);
            peak = peak.max(size);
            lanes_mut(mean)[chunk] = *(sum * (1.0 / columns as f32));
            lanes_mut(row_scale)[chunk] = *(size + floor);
            lanes_mut(inverse)[chunk] = *(size + floor).recip();
        }
        if peak.reduce_max() <= accuracy.negligible() {
            factors.clear();
            return true;
        }
        let share = zeros(&mut factors.v, columns);
        for (share, column) in share.iter_mut().zip(block.chunks_exact(rows)) {
            let mut sum = f32x16::splat(simd, 0.0);
            for (entries, inverse) in lanes(column).iter().zip(lanes(inverse)) {
                sum = load(simd, entries).abs().mul_add(load(simd, inverse), sum);
            }
            *share = sum.reduce_sum();
        }
        let normalise = columns as f32 / share.iter().sum::<f32>();
        let least = (floor / peak.reduce_max()).clamp(1e-12, 1.0);
        self.column_scale.clear();
        for share in share.iter_mut() {
            *share *= normalise;
            self.column_scale.push(share.max(least));
        }
        factors.rank = 1;

        let residual = &mut self.deflation.residual;
        residual.resize(block.len(), 0.0);
        for (index, (rest, column)) in residual.chunks_exact_mut(rows).zip(block.chunks_exact(rows)).enumerate() {
            let (share, weight) = (-share[index], 1.0 / self.column_scale[index]);
            let by_row = lanes(mean).iter().zip(lanes(inverse));
            for ((rest, entries), (mean, inverse)) in lanes_mut(rest).iter_mut().zip(lanes(column)).zip(by_row) {
                *rest = *(load(simd, mean).mul_add(share, load(simd, entries)) * load(simd, inverse) * weight);
            }
        }
        if !self.deflation.run(simd, rows, accuracy.relative.powi(2) * columns as f32, max_rank, factors) {
            return false;
        }
        for u in factors.u.chunks_exact_mut(rows).skip(1) {
            multiply(simd, u, &self.row_scale);
        }
        for v in factors.v.chunks_exact_mut(columns).skip(1) {
            v.iter_mut().zip(&self.column_scale).for_each(|(v, scale)| *v *= scale);
        }
        true
    }
}

/// Takes the leading singular directions out of a matrix, one by one, each found by a step of the power method
/// from the largest row. At the ranks met here that is within one of the SVD's rank, and far cheaper.
#[derive(Default)]
pub(crate) struct Deflation {
    /// The matrix, column after column.
    pub(crate) residual: Vec<f32>,
    norms: Vec<f32>,
}

impl Deflation {
    /// How far the worst row's squared error may exceed the mean that is allowed.
    const WORST_ROW: f32 = 6.0;

    /// Appends terms to `factors` until the mean squared norm of the rows is below `allowed`.
    #[inline(always)]
    pub(crate) fn run<S: Simd>(
        &mut self,
        simd: S,
        rows: usize,
        allowed: f32,
        limit: usize,
        factors: &mut Factors,
    ) -> bool {
        let (stride, columns) = (rows / 16, self.residual.len() / rows);
        let norms = zeros(&mut self.norms, rows);
        let mut first = true;
        loop {
            let mut total = f32x16::splat(simd, 0.0);
            for (chunk, norm) in lanes_mut(norms).iter_mut().enumerate() {
                let mut sum = f32x16::splat(simd, 0.0);
                let entries = lanes_mut(&mut self.residual)[chunk..].iter_mut().step_by(stride);
                if first {
                    for entries in entries {
                        sum = load(simd, entries).mul_add(load(simd, entries), sum);
                    }
                } else {
                    let u = -load(simd, &lanes(&factors.u[factors.u.len() - rows..])[chunk]);
                    for (entries, &v) in entries.zip(&factors.v[factors.v.len() - columns..]) {
                        let rest = u.mul_add(v, load(simd, entries));
                        *entries = *rest;
                        sum = rest.mul_add(rest, sum);
                    }
                }
                *norm = *sum;
                total += sum;
            }
            first = false;
            let (pivot, worst) = largest(simd, norms);
            if total.reduce_sum() <= allowed * rows as f32 && worst <= Self::WORST_ROW * allowed {
                return factors.rank <= limit;
            }
            if factors.rank >= limit || !worst.is_finite() {
                return false;
            }

            let start = factors.u.len();
            factors.u.resize(start + rows, 0.0);
            let u = &mut factors.u[start..];
            for (chunk, u) in lanes_mut(u).iter_mut().enumerate() {
                let mut sum = f32x16::splat(simd, 0.0);
                for column in self.residual.chunks_exact(rows) {
                    sum = load(simd, &lanes(column)[chunk]).mul_add(column[pivot], sum);
                }
                *u = *(sum * (1.0 / worst));
            }
            let length = dot(simd, u, u).sqrt();
            scale(simd, u, 1.0 / length);
            for column in self.residual.chunks_exact(rows) {
                factors.v.push(dot(simd, column, u));
            }
            factors.rank += 1;
        }
    }
}
