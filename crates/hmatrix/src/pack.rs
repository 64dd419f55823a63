//! Blocks in as few bits as their accuracy allows.
//!
//! Each row and each column keeps a scale of its own, so the error is relative to an entry's size, and what is zero
//! stays so. Numbers are rounded to the nearest, which has no bias.

use std::ops::Range;

use fearless_simd::{Level, dispatch, f32x16, prelude::*};

use crate::compress::TINY;
use crate::header::{Form, Header, WIDEST};
use crate::lanes::{lanes, load};
use crate::strip::{Place, check_factors, count_entries};
use crate::units::{self, BYTE, HALF, NIBBLE, join_scales};
use crate::{Accuracy, Compressor, Factors, LEAF, Precision, Strip};

/// A block with no more entries than this is smaller as a list than as factors.
const FEW_ENTRIES: usize = 40;
/// The rounding of factors may add this share of their accuracy. It is noise, so the sum is only a tenth larger.
const ROUNDING: f32 = 0.5;
/// The largest whole numbers in a byte and in half of one.
const TOPS: [f32; 2] = [127.0, 7.0];

impl Strip {
    /// Adds the block of some rows and columns, given column after column, in the smallest form that has `accuracy`:
    /// a list; factors, if there is a `compressor` and the rank beside it will do; a byte for each entry; or else
    /// numbers of this `precision`.
    ///
    /// With [`Precision::Single`] nothing is rounded. The rows are whole leaves, and with a compressor the columns too.
    pub fn pack_dense(
        &mut self,
        place: [Range<usize>; 2],
        entries: &[f32],
        compressor: Option<(&mut Compressor, usize)>,
        accuracy: Accuracy,
        precision: Precision,
    ) {
        let (count, rows) = (count_entries(&place, entries), place[0].len());
        let is_square = place.iter().all(|run| run.len() == LEAF);
        if let Some((compressor, max_rank)) = compressor.filter(|_| count > FEW_ENTRIES || !is_square)
            && let Some(factors) = compressor.dense(entries, rows, accuracy, max_rank)
        {
            return self.pack_low_rank(place, factors, accuracy, precision);
        }
        let rounds = is_square && precision == Precision::Half;
        let done = self.push_list(&place, entries, count, precision)
            || rounds && dispatch!(Level::new(), simd => self.push_roots(simd, &place, (entries, count), accuracy));
        if !done {
            self.push_entries(place, entries, precision);
        }
    }

    /// Adds the block of some rows and columns, given by factors from a [`Compressor`] that was asked for `accuracy`.
    ///
    /// With [`Precision::Half`], the lesser terms take 8 or 4 bits a number if that adds little to the error.
    pub fn pack_low_rank(
        &mut self,
        place: [Range<usize>; 2],
        factors: &Factors,
        accuracy: Accuracy,
        precision: Precision,
    ) {
        check_factors(&place, factors, place[1].len());
        if precision == Precision::Half && factors.rank > 1 {
            self.push_rounded(Header::new(Form::Half, true, place, factors.rank), factors, accuracy);
        } else {
            let [rows, columns] = place;
            self.push_low_rank(rows, columns, factors, precision);
        }
    }

    /// The same for a block whose columns come in `tiles`, within which they differ only by their `shares`. The factors
    /// and their accuracy are those of a matrix with one column for each tile.
    ///
    /// # Panics
    /// Unless the tiles follow each other from 0 to the number of columns, each of which has a share.
    pub fn pack_tiled(
        &mut self,
        place: [Range<usize>; 2],
        (tiles, shares): (&[Range<usize>], &[f32]),
        factors: &Factors,
        accuracy: Accuracy,
        precision: Precision,
    ) {
        let (rank, columns, padded) = (factors.rank, place[1].len(), tiles.len().next_multiple_of(LEAF));
        let end = tiles.iter().try_fold(0, |end, tile| (tile.start == end).then_some(tile.end));
        assert!(end == Some(columns) && shares.len() == columns && columns > 0, "tiles cover their block");
        check_factors(&place, factors, tiles.len());
        let mut spread = Factors { rank, u: factors.u.clone(), v: Vec::new() };
        // In bytes, if a term takes one for each number.
        let is_smaller = (rank + 1) * padded + 4 * tiles.len() + 2 * columns < (rank + 1) * columns;
        if precision == Precision::Single || !is_smaller {
            for term in factors.v.chunks_exact(tiles.len()) {
                for (tile, value) in tiles.iter().zip(term) {
                    spread.v.extend(shares[tile.clone()].iter().map(|share| share * value));
                }
            }
            let absolute = accuracy.absolute * shares.iter().map(|share| share.abs()).sum::<f32>() / columns as f32;
            return self.pack_low_rank(place, &spread, Accuracy { absolute, ..accuracy }, precision);
        }
        for term in factors.v.chunks_exact(tiles.len()) {
            spread.v.extend(term);
            spread.v.resize(spread.v.len().next_multiple_of(LEAF), 0.0);
        }
        self.numbers.extend(tiles.iter().map(|tile| tile.len() as u32));
        self.push_side(shares, columns, Precision::Half);
        self.push_rounded(
            Header { tiles: tiles.len(), ..Header::new(Form::Half, true, place, rank) },
            &spread,
            accuracy,
        );
    }

    /// Adds factors as [`Form::Graded`], or else as their `header` has it.
    fn push_rounded(&mut self, header: Header, factors: &Factors, accuracy: Accuracy) {
        if !dispatch!(Level::new(), simd => self.push_graded(simd, &header, factors, accuracy)) {
            header.write(&mut self.headers);
            self.push_factors(factors, Precision::Half);
        }
    }

    #[inline(always)]
    fn push_graded<S: Simd>(&mut self, simd: S, header: &Header, factors: &Factors, accuracy: Accuracy) -> bool {
        let rank = factors.rank;
        if rank - 1 > WIDEST {
            return false;
        }
        let sides = [Ratios::new(simd, &factors.v, rank), Ratios::new(simd, &factors.u, rank)];
        let [v, u] = &sides;
        // The variance of a term in an entry, over the first term's square, is this over the square of its top.
        let variance = |term: usize| {
            let ([v_largest, v_mean], [u_largest, u_mean]) = (v.terms[term], u.terms[term]);
            (v_largest * v_largest * u_mean + u_largest * u_largest * v_mean) / 12.0
        };
        let allowed = (ROUNDING * (accuracy.relative + accuracy.absolute / (u.first * v.first))).powi(2);
        let mut left = allowed - (0..rank - 1).map(variance).sum::<f32>() / TOPS[0].powi(2);
        if !(left >= 0.0 && left.is_finite()) {
            return false;
        }
        let fits = |&term: &usize| {
            left -= variance(term) / TOPS[1].powi(2);
            left >= 0.0
        };
        let wide = rank - 1 - (0..rank - 1).rev().take_while(fits).count();

        Header { form: Form::Graded, wide, ..header.clone() }.write(&mut self.headers);
        let step = |side: &Ratios, term: usize| side.terms[term][0] / TOPS[usize::from(term >= wide)];
        self.numbers.extend((0..rank - 1).map(|term| (step(v, term) * step(u, term)).to_bits()));
        for (side, numbers) in sides.iter().zip([&factors.v, &factors.u]) {
            let leaves = numbers.len() / rank / LEAF;
            for leaf in 0..leaves {
                units::push::<HALF>(&mut self.numbers, &numbers.as_chunks().0[leaf]);
                for term in 0..rank - 1 {
                    let (mut unit, per_step) = (side.ratios[term * leaves + leaf], 1.0 / step(side, term).max(TINY));
                    unit.iter_mut().for_each(|ratio| *ratio *= per_step);
                    match term < wide {
                        true => units::push::<BYTE>(&mut self.numbers, &unit),
                        false => units::push::<NIBBLE>(&mut self.numbers, &unit),
                    }
                }
            }
        }
        true
    }

    /// Adds a block of two leaves as [`Form::Roots`], if the relative error of its entries, weighed by their sizes, is
    /// within `accuracy`. Roots have steps that shrink with the entry. The rows' scales keep their sums of magnitudes.
    #[inline(always)]
    fn push_roots<S: Simd>(
        &mut self,
        simd: S,
        place: &Place,
        (entries, count): (&[f32], usize),
        accuracy: Accuracy,
    ) -> bool {
        let (columns, zero) = (lanes(entries).as_chunks::<2>().0, f32x16::splat(simd, 0.0));
        let mut sums = [zero; 2];
        for [low, high] in columns {
            sums = [sums[0] + load(simd, low).abs(), sums[1] + load(simd, high).abs()];
        }
        // Each column is scaled by its largest share of a row, and then each row by its largest entry.
        let (per_sum, mut scales, mut largest) =
            ([sums[0].max(TINY).recip(), sums[1].max(TINY).recip()], [0.0; LEAF], [zero; 2]);
        let mut total = [zero; 2];
        for ([low, high], scale) in columns.iter().zip(&mut scales) {
            let sizes = [load(simd, low).abs() * per_sum[0], load(simd, high).abs() * per_sum[1]];
            *scale = f32::from_bits(sizes[0].max(sizes[1]).reduce_max().max(TINY).to_bits() >> 19 << 19);
            for half in 0..2 {
                let size = sizes[half] * scale.recip();
                (largest[half], total[half]) = (largest[half].max(size), total[half] + size);
            }
        }
        let per_largest = [largest[0].max(TINY).recip(), largest[1].max(TINY).recip()];
        let mean = (total[0] * per_largest[0] + total[1] * per_largest[1]).reduce_sum() / count as f32;
        let error = 1.0 / (TOPS[0] * (3.0 * mean).sqrt());
        // Scales must stay normal numbers.
        let faint = |sum: f32x16<S>| (sum.simd_gt(0.0) & sum.simd_lt(TINY)).any_true();
        let allowed = accuracy.relative + accuracy.absolute * count as f32 / (sums[0] + sums[1]).reduce_sum();
        if error.is_nan() || error > allowed || faint(sums[0]) || faint(sums[1]) {
            return false;
        }

        Header::new(Form::Roots, false, place.clone(), LEAF).write(&mut self.headers);
        let (start, mut rounded) = (self.numbers.len(), [zero; 2]);
        self.numbers.resize(start + LEAF, 0);
        for (column, scale) in columns.iter().zip(scales) {
            let mut unit = [[0.0; 16]; 2];
            for half in 0..2 {
                let entries = load(simd, &column[half]);
                let size = entries.abs() * per_sum[half] * scale.recip() * per_largest[half];
                let root = (size.min(1.0).sqrt() * TOPS[0]).round_ties_even();
                rounded[half] = (root * root).mul_add(scale, rounded[half]);
                unit[half] = *root.copysign(entries);
            }
            units::push::<BYTE>(&mut self.numbers, bytemuck::cast_ref(&unit));
        }
        let rows = [*(sums[0] / rounded[0].max(TINY)), *(sums[1] / rounded[1].max(TINY))];
        for ((word, &row), column) in self.numbers[start..].iter_mut().zip(rows.as_flattened()).zip(scales) {
            *word = join_scales(row, column);
        }
        true
    }
}

/// The later terms of a side over its first.
struct Ratios {
    /// Term after term.
    ratios: Vec<[f32; LEAF]>,
    /// For each, the largest ratio and the mean square, where the first is not zero.
    terms: Vec<[f32; 2]>,
    /// The root mean square of the first.
    first: f32,
}

impl Ratios {
    #[inline(always)]
    fn new<S: Simd>(simd: S, side: &[f32], rank: usize) -> Self {
        let (first, later) = side.split_at(side.len() / rank);
        let count = first.iter().map(|&number| u32::from(number != 0.0)).sum::<u32>().max(1) as f32;
        let (mut ratios, mut terms) = (vec![[0.0; LEAF]; later.len() / LEAF], Vec::with_capacity(rank - 1));
        let zero = f32x16::splat(simd, 0.0);
        for (term, ratios) in
            later.chunks_exact(first.len()).zip(ratios.as_flattened_mut().chunks_exact_mut(first.len()))
        {
            let (mut largest, mut squares) = (zero, zero);
            for ((number, first), out) in lanes(term).iter().zip(lanes(first)).zip(ratios.as_chunks_mut().0) {
                let ratio = load(simd, number).simd_eq(0.0).select(zero, load(simd, number) / load(simd, first));
                (*out, largest, squares) = (*ratio, largest.max(ratio.abs()), ratio.mul_add(ratio, squares));
            }
            terms.push([largest.reduce_max(), squares.reduce_sum() / count]);
        }
        // The squares of faint numbers would vanish.
        let (top, mut squares) = (crate::lanes::largest(simd, first).1.max(TINY), zero);
        for numbers in lanes(first) {
            let numbers = load(simd, numbers) * top.recip();
            squares = numbers.mul_add(numbers, squares);
        }
        Self { ratios, terms, first: top * (squares.reduce_sum() / count).sqrt() }
    }
}
