//! The product of a strip's transpose with one or many vectors, in one pass over its numbers.

use fearless_simd::{Level, dispatch, f32x16, prelude::*};

use crate::lanes::{lanes, lanes_mut, load};
use crate::product::{Line, unpack};
use crate::strip::{self, HEADER, LIST, LOW_RANK, SINGLE};
use crate::{LEAF, StripView};

impl StripView<'_> {
    /// Adds the strip's transpose times each of `y` to the matching `x`. Each result has the same bits as it would alone.
    ///
    /// # Panics
    /// If a vector is too short for a block.
    pub fn multiply_transposed(&self, y: &[&[f32]], x: &mut [&mut [f32]]) {
        assert_eq!(x.len(), y.len(), "a result for each vector");
        dispatch!(Level::new(), simd => pass(simd, self, y, x));
    }
}

#[inline(always)]
fn pass<S: Simd>(simd: S, strip: &StripView, y: &[&[f32]], x: &mut [&mut [f32]]) {
    let (mut lines, mut terms): (&[Line], _) = (strip.numbers.as_chunks().0, Vec::new());
    for (header, place) in strip.headers.iter().zip(strip.blocks()) {
        let numbers;
        (numbers, lines) = lines.split_at(place.bytes / size_of::<Line>());
        for (y, x) in y.iter().zip(&mut *x) {
            let (y, x) = (&y[place.rows.clone()], &mut x[place.columns.clone()]);
            if header[0] & LIST != 0 {
                strip::list(numbers.as_flattened(), header[5])
                    .for_each(|(row, column, value)| x[column] += value * y[row]);
            } else if header[0] & SINGLE != 0 {
                block::<S, 2>(simd, header, numbers.as_chunks().0, y, x, &mut terms);
            } else {
                block::<S, 1>(simd, header, numbers.as_chunks().0, y, x, &mut terms);
            }
        }
    }
}

#[inline(always)]
fn block<S: Simd, const LINES: usize>(
    simd: S,
    &[kind, .., rank]: &[u32; HEADER],
    units: &[[Line; LINES]],
    y: &[f32],
    x: &mut [f32],
    terms: &mut Vec<f32>,
) {
    if kind & LOW_RANK == 0 {
        return add_overlaps(simd, units, y, x);
    }
    let leaves = x.len() / LEAF;
    let (v, u) = units.split_at(rank as usize * leaves);
    terms.clear();
    terms.resize(rank as usize, 0.0);
    add_overlaps(simd, u, y, terms);
    for (v, &term) in v.chunks_exact(leaves).zip(&*terms) {
        for (unit, out) in v.iter().zip(lanes_mut(x).as_chunks_mut::<2>().0) {
            let [low, high] = unpack(simd, unit);
            out[0] = *low.mul_add(term, load(simd, &out[0]));
            out[1] = *high.mul_add(term, load(simd, &out[1]));
        }
    }
}

/// Adds to each of `terms` the product of that column of `u` with `y`.
#[inline(always)]
fn add_overlaps<S: Simd, const LINES: usize>(simd: S, u: &[[Line; LINES]], y: &[f32], terms: &mut [f32]) {
    let rank = terms.len();
    for (index, term) in terms.iter_mut().enumerate() {
        let mut sums = [f32x16::splat(simd, 0.0); 2];
        for (leaf, y) in lanes(y).as_chunks::<2>().0.iter().enumerate() {
            let [low, high] = unpack(simd, &u[leaf * rank + index]);
            sums = [low.mul_add(load(simd, &y[0]), sums[0]), high.mul_add(load(simd, &y[1]), sums[1])];
        }
        *term += (sums[0] + sums[1]).reduce_sum();
    }
}

#[cfg(test)]
mod tests {
    use crate::{Factors, LEAF, Precision, Strip};

    #[test]
    fn the_transpose_is_that_of_the_product() {
        let wave = |count: usize, step: f32| (0..count).map(|i| 0.4 + (i as f32 * step).sin()).collect::<Vec<_>>();
        let mut strip = Strip::default();
        for precision in [Precision::Half, Precision::Single] {
            strip.push_dense(LEAF..3 * LEAF, 5..12, &wave(2 * LEAF * 7, 0.7), precision);
            let factors = Factors { rank: 3, u: wave(3 * 2 * LEAF, 1.3), v: wave(3 * 3 * LEAF, 2.1) };
            strip.push_low_rank(0..2 * LEAF, LEAF..4 * LEAF, &factors, precision);
        }
        let mostly_zero: Vec<f32> = wave(LEAF * LEAF, 0.3).iter().map(|&entry| (entry - 1.35).max(0.0)).collect();
        strip.push_dense(LEAF..2 * LEAF, 3..3 + LEAF, &mostly_zero, Precision::Half);
        let (x, y) = (wave(4 * LEAF, 0.37), [wave(3 * LEAF, 0.91), wave(3 * LEAF, 1.9)]);
        let (mut forward, mut first, mut second) = (vec![0.0; 3 * LEAF], vec![0.0; 4 * LEAF], vec![0.0; 4 * LEAF]);
        strip.view().multiply(&[&x], &mut [&mut forward]);
        strip.view().multiply_transposed(&[&y[0], &y[1]], &mut [&mut first, &mut second]);
        let dot = |a: &[f32], b: &[f32]| a.iter().zip(b).map(|(a, b)| f64::from(a * b)).sum::<f64>();
        for (y, back) in y.iter().zip([first, second]) {
            assert!((dot(&forward, y) / dot(&x, &back) - 1.0).abs() < 1e-5);
        }
    }
}
