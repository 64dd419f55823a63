//! The product of a strip with one or many vectors, in one pass over its numbers.

use fearless_simd::{Level, dispatch, prelude::*};

use crate::header::{Form, Header};
use crate::lanes::{dot, lanes_mut, zeros};
use crate::sides::{Partial, expand, project, weigh};
use crate::units::{HALF, unpack};
use crate::{LEAF, StripView, list};

/// Vectors that share the unpacking of each number.
const BATCH: usize = 4;

/// The memory of a product.
#[derive(Default)]
pub(crate) struct Scratch {
    sums: Vec<Partial>,
    terms: Vec<f32>,
}

impl Scratch {
    /// Room for `rank` terms of `N` vectors.
    #[inline(always)]
    pub(crate) fn take<const N: usize>(&mut self, rank: usize) -> (&mut [[Partial; N]], &mut [[f32; N]]) {
        if self.terms.len() < N * rank {
            self.sums.resize(N * rank, Partial::default());
            self.terms.resize(N * rank, 0.0);
        }
        (&mut self.sums.as_chunks_mut().0[..rank], &mut self.terms.as_chunks_mut().0[..rank])
    }
}

/// The length of each of a block's tiles. Leaves its columns' shares in `shares`.
#[inline(always)]
pub(crate) fn read_tiles<'a, S: Simd>(simd: S, header: &Header, words: &'a [u32], shares: &mut Vec<f32>) -> &'a [u32] {
    let (lengths, units) = words.split_at(header.tiles);
    shares.resize(shares.len().max(header.columns.len()), 0.0);
    for (unit, shares) in units.as_chunks::<HALF>().0.iter().zip(lanes_mut(shares).as_chunks_mut().0) {
        *shares = [*unpack(simd, unit, 0), *unpack(simd, unit, 1)];
    }
    lengths
}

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
    let (mut strip, mut scratch, mut shares, mut gathered) = (*strip, Scratch::default(), Vec::new(), Vec::new());
    while let Some((header, [tiles, parts @ ..])) = strip.take_block() {
        if matches!(header.form, Form::List | Form::ExactList) {
            for (x, y) in x.iter().zip(&mut *y) {
                let (x, y) = (&x[header.columns.start..][..LEAF], &mut y[header.rows.start..][..LEAF]);
                list::each(&header, parts[2], |row, column, value| y[row] += value * x[column]);
            }
            continue;
        }
        let padded = header.tiles.next_multiple_of(LEAF);
        if padded > 0 {
            let lengths = read_tiles(simd, &header, tiles, &mut shares);
            for (x, sums) in x.iter().zip(zeros(&mut gathered, padded * x.len()).chunks_exact_mut(padded)) {
                gather(simd, lengths, &shares, &x[header.columns.clone()], sums);
            }
        }
        let input =
            |n: usize| if padded > 0 { &gathered[n * padded..][..padded] } else { &x[n][header.columns.clone()] };
        let (batches, rest) = y.as_chunks_mut::<BATCH>();
        for (first, y) in (0..).step_by(BATCH).zip(batches) {
            let x = [input(first), input(first + 1), input(first + 2), input(first + 3)];
            block(simd, &header, parts, &x, y, &mut scratch);
        }
        for (n, y) in (x.len() - rest.len()..).zip(rest) {
            block(simd, &header, parts, &[input(n)], std::array::from_mut(y), &mut scratch);
        }
    }
}

/// Sums `x` by its `shares` over each tile.
#[inline(always)]
fn gather<S: Simd>(simd: S, lengths: &[u32], shares: &[f32], x: &[f32], sums: &mut [f32]) {
    let mut start = 0;
    for (&length, sum) in lengths.iter().zip(sums) {
        let (shares, x) = (&shares[start..][..length as usize], &x[start..][..length as usize]);
        *sum = match length.is_multiple_of(16) {
            true => dot(simd, shares, x),
            false => shares.iter().zip(x).map(|(share, x)| share * x).sum(),
        };
        start += length as usize;
    }
}

#[inline(always)]
fn block<S: Simd, const N: usize>(
    simd: S,
    header: &Header,
    [steps, v, u]: [&[u32]; 3],
    x: &[&[f32]; N],
    y: &mut [&mut [f32]; N],
    scratch: &mut Scratch,
) {
    let (sums, terms) = scratch.take(header.rank);
    if header.low_rank {
        project(simd, header, v, x, sums, terms);
    } else {
        for n in 0..N {
            terms.iter_mut().zip(x[n]).for_each(|(terms, &x)| terms[n] = x);
        }
    }
    weigh(simd, header, [steps, u], terms);
    expand(simd, header, u, terms, (y, header.rows.start));
}
