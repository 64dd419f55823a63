//! The product of a strip with one or many vectors, in one pass over its numbers.

use fearless_simd::{Level, dispatch, f32x16, prelude::*, u32x16};

use crate::lanes::{Lanes, lanes, lanes_mut, load};
use crate::strip::{self, HEADER, LIST, LOW_RANK, SINGLE};
use crate::{LEAF, StripView};

/// Vectors that share the unpacking of each number.
const BATCH: usize = 4;

pub(crate) type Line = [u32; 16];

impl StripView<'_> {
    /// Adds the strip times each of `x` to the matching `y`. Each result has the same bits as it would alone.
    ///
    /// # Panics
    /// If a vector is too short for a block.
    pub fn multiply(&self, x: &[&[f32]], y: &mut [&mut [f32]]) {
        assert_eq!(x.len(), y.len(), "a result for each vector");
        dispatch!(Level::new(), simd => pass(simd, self, x, y));
    }
}

#[inline(always)]
fn pass<S: Simd>(simd: S, strip: &StripView, x: &[&[f32]], y: &mut [&mut [f32]]) {
    let mut lines: &[Line] = strip.numbers.as_chunks().0;
    let mut scratch = vec![0.0; BATCH * LEAF];
    for header in strip.headers {
        let [kind, row, _, column, _, rank] = *header;
        let block;
        (block, lines) = lines.split_at(strip::lines(header));
        if kind & LIST != 0 {
            for (x, y) in x.iter().zip(&mut *y) {
                let (x, y) = (&x[column as usize..][..LEAF], &mut y[row as usize..][..LEAF]);
                strip::list(block.as_flattened(), rank).for_each(|(row, column, value)| y[row] += value * x[column]);
            }
            continue;
        }
        if scratch.len() < BATCH * rank as usize {
            scratch.resize(BATCH * rank as usize, 0.0);
        }
        if kind & SINGLE != 0 {
            batches::<S, 2>(simd, header, block.as_chunks().0, x, y, &mut scratch);
        } else {
            batches::<S, 1>(simd, header, block.as_chunks().0, x, y, &mut scratch);
        }
    }
}

#[inline(always)]
fn batches<S: Simd, const LINES: usize>(
    simd: S,
    header: &[u32; HEADER],
    units: &[[Line; LINES]],
    x: &[&[f32]],
    y: &mut [&mut [f32]],
    scratch: &mut [f32],
) {
    let ((x_batches, x_rest), (y_batches, y_rest)) = (x.as_chunks::<BATCH>(), y.as_chunks_mut::<BATCH>());
    for (x, y) in x_batches.iter().zip(y_batches) {
        block(simd, header, units, x, y, scratch);
    }
    for (x, y) in x_rest.iter().zip(y_rest) {
        block(simd, header, units, std::array::from_ref(x), std::array::from_mut(y), scratch);
    }
}

/// Asks for the numbers a few blocks on. The processor's own guess stalls at each page and at each change of block.
#[inline(always)]
fn prefetch(unit: &[Line]) {
    #[cfg(target_arch = "x86_64")]
    for line in unit {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        // SAFETY: every x86-64 has the instruction, and it never faults, whatever the address.
        unsafe { _mm_prefetch::<_MM_HINT_T0>(line.as_ptr().cast::<i8>().wrapping_add(4096)) };
    }
    let _ = unit;
}

#[inline(always)]
pub(crate) fn unpack<S: Simd, const LINES: usize>(simd: S, unit: &[Line; LINES]) -> [f32x16<S>; 2] {
    prefetch(unit);
    let (first, last) = (u32x16::load_array_ref(simd, &unit[0]), u32x16::load_array_ref(simd, &unit[LINES - 1]));
    if LINES == 1 {
        [(first << 16).bitcast(), (first & 0xffff_0000).bitcast()]
    } else {
        [first.bitcast(), last.bitcast()]
    }
}

#[inline(always)]
fn block<S: Simd, const LINES: usize, const N: usize>(
    simd: S,
    header: &[u32; HEADER],
    mut units: &[[Line; LINES]],
    x: &[&[f32]; N],
    y: &mut [&mut [f32]; N],
    scratch: &mut [f32],
) {
    let (row, rows, column) = (header[1] as usize, header[2] as usize, header[3] as usize);
    let (columns, rank) = (header[4] as usize, header[5] as usize);
    let zero = f32x16::splat(simd, 0.0);
    let mut weights: [&[f32]; N] = [&[]; N];
    for n in 0..N {
        weights[n] = &x[n][column..column + columns];
    }
    if header[0] & LOW_RANK != 0 {
        let leaves = columns / LEAF;
        let mut inputs: [&[[Lanes; 2]]; N] = [&[]; N];
        for n in 0..N {
            inputs[n] = &lanes(weights[n]).as_chunks().0[..leaves];
        }
        for term in 0..rank {
            let v;
            (v, units) = units.split_at(leaves);
            let mut sums = [[zero; 2]; N];
            for leaf in 0..leaves {
                let [low, high] = unpack(simd, &v[leaf]);
                for n in 0..N {
                    sums[n][0] = low.mul_add(load(simd, &inputs[n][leaf][0]), sums[n][0]);
                    sums[n][1] = high.mul_add(load(simd, &inputs[n][leaf][1]), sums[n][1]);
                }
            }
            for n in 0..N {
                scratch[n * rank + term] = (sums[n][0] + sums[n][1]).reduce_sum();
            }
        }
        for n in 0..N {
            weights[n] = &scratch[n * rank..];
        }
    }
    for weights in &mut weights {
        *weights = &weights[..rank];
    }
    for leaf in 0..rows / LEAF {
        let u;
        (u, units) = units.split_at(rank);
        let mut sums = [[zero; 2]; N];
        for term in 0..rank {
            let [low, high] = unpack(simd, &u[term]);
            for n in 0..N {
                sums[n][0] = low.mul_add(weights[n][term], sums[n][0]);
                sums[n][1] = high.mul_add(weights[n][term], sums[n][1]);
            }
        }
        for n in 0..N {
            let out = lanes_mut(&mut y[n][row + leaf * LEAF..][..LEAF]);
            out[0] = *(load(simd, &out[0]) + sums[n][0]);
            out[1] = *(load(simd, &out[1]) + sums[n][1]);
        }
    }
}
