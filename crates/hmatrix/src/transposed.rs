//! The product of a strip's transpose with one or many vectors, in one pass over its numbers.

use fearless_simd::{Level, dispatch, prelude::*};

use crate::header::Form;
use crate::lanes::zeros;
use crate::product::{Scratch, read_tiles};
use crate::sides::{expand, project, weigh};
use crate::{LEAF, StripView, list};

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
    let (mut strip, mut scratch, mut shares, mut by_tile) = (*strip, Scratch::default(), Vec::new(), Vec::new());
    while let Some((header, [tiles, steps, v, u])) = strip.take_block() {
        let lengths = if header.tiles > 0 { read_tiles(simd, &header, tiles, &mut shares) } else { &[] };
        for (y, x) in y.iter().zip(&mut *x) {
            let (y, x) = (&y[header.rows.clone()], &mut x[header.columns.clone()]);
            if matches!(header.form, Form::List | Form::ExactList) {
                list::each(&header, u, |row, column, value| x[column] += value * y[row]);
                continue;
            }
            let (sums, terms) = scratch.take(header.rank);
            project(simd, &header, u, &[y], sums, terms);
            weigh(simd, &header, [steps, u], terms);
            if !header.low_rank {
                x.iter_mut().zip(terms).for_each(|(x, [term])| *x += *term);
                continue;
            }
            let out = if header.tiles > 0 { zeros(&mut by_tile, header.tiles.next_multiple_of(LEAF)) } else { &mut *x };
            expand(simd, &header, v, terms, (&mut [out], 0));
            let mut start = 0;
            for (&length, sum) in lengths.iter().zip(&by_tile) {
                x[start..][..length as usize].iter_mut().zip(&shares[start..]).for_each(|(x, share)| *x += share * sum);
                start += length as usize;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::{Accuracy, Factors, LEAF, Precision, Strip};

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
        let (accuracy, half) = (Accuracy { relative: 0.05, absolute: 0.0 }, Precision::Half);
        strip.pack_dense([0..LEAF, 9..9 + LEAF], &wave(LEAF * LEAF, 0.3), None, accuracy, half);
        // A first term that is positive, and others that fall off.
        let graded = |count: usize, step: f32| -> Vec<f32> {
            let terms = wave(4 * count, step).into_iter().enumerate();
            terms.map(|(i, number)| if i < count { 2.0 + number } else { number / (i / count).pow(2) as f32 }).collect()
        };
        let factors = Factors { rank: 4, u: graded(2 * LEAF, 1.3), v: graded(LEAF, 2.1) };
        strip.pack_low_rank([LEAF..3 * LEAF, LEAF..2 * LEAF], &factors, accuracy, half);
        let factors = Factors { v: graded(3, 2.1), ..factors };
        let tiles = [0..LEAF, LEAF..LEAF + 5, LEAF + 5..4 * LEAF];
        strip.pack_tiled([0..2 * LEAF, 0..4 * LEAF], (&tiles, &wave(4 * LEAF, 0.2)), &factors, accuracy, half);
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
