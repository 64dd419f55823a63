//! Storage of the blocks that share a run of rows.
//!
//! A strip is two flat arrays of 32-bit words, so that an archive of it is used as it lies: the blocks' numbers, and
//! their [headers](crate::header).

use std::ops::Range;

use rkyv::{Archive, Serialize};

use crate::header::{Form, Header};
use crate::units::{self, HALF, SINGLE};
use crate::{Factors, LEAF, list};

/// The most entries of a list. A product takes them one by one, so it is worth its while only if it is far smaller.
const LONGEST_LIST: usize = 200;

/// How a block's numbers are stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Precision {
    /// bfloat16: the range of `f32`, and a rounding error of 0.2% in the root mean square.
    Half,
    /// `f32`.
    Single,
}

/// Blocks whose sum is a run of rows of a matrix. Blocks may overlap. Rows count from the strip's first.
#[derive(Archive, Serialize, Clone, Debug, Default, PartialEq)]
pub struct Strip {
    // First, so that it starts the archive and shares its alignment.
    pub(crate) numbers: Vec<u32>,
    pub(crate) headers: Vec<u32>,
}

/// A [`Strip`], owned or archived, ready to be read.
#[derive(Clone, Copy, Debug)]
pub struct StripView<'a> {
    numbers: &'a [u32],
    headers: &'a [u32],
}

/// Where a block is and what it costs.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Block {
    /// Its rows.
    pub rows: Range<usize>,
    /// Its columns.
    pub columns: Range<usize>,
    /// Its rank; `None` if it is dense.
    pub rank: Option<usize>,
    /// The size of its numbers.
    pub bytes: usize,
}

impl Strip {
    /// Adds a block given column after column. `rows` are whole leaves. Zeros may take no room.
    pub fn push_dense(&mut self, rows: Range<usize>, columns: Range<usize>, entries: &[f32], precision: Precision) {
        let place = [rows, columns];
        if !self.push_list(&place, entries, count_entries(&place, entries), precision) {
            self.push_entries(place, entries, precision);
        }
    }

    /// Adds a block given by its factors, unless its rank is 0. `rows` and `columns` are whole leaves.
    pub fn push_low_rank(
        &mut self,
        rows: Range<usize>,
        columns: Range<usize>,
        factors: &Factors,
        precision: Precision,
    ) {
        let place = [rows, columns];
        check_factors(&place, factors, place[1].len());
        if factors.rank > 0 {
            Header::new(precision.form(), true, place, factors.rank).write(&mut self.headers);
            self.push_factors(factors, precision);
        }
    }

    /// The blocks of all `strips`, which have the same rows.
    pub fn join(strips: Vec<Self>) -> Self {
        let mut all = Self::default();
        all.numbers.reserve_exact(strips.iter().map(|strip| strip.numbers.len()).sum());
        for strip in strips {
            all.numbers.extend(strip.numbers);
            all.headers.extend(strip.headers);
        }
        all
    }

    /// Reads it.
    pub fn view(&self) -> StripView<'_> {
        StripView { numbers: &self.numbers, headers: &self.headers }
    }

    /// Adds a block with `count` entries that are not zero, if a list is the form for it.
    pub(crate) fn push_list(&mut self, place: &Place, entries: &[f32], count: usize, precision: Precision) -> bool {
        let fits = place.iter().all(|run| run.len() == LEAF) && count <= LONGEST_LIST;
        if fits && count > 0 {
            let form = if precision == Precision::Single { Form::ExactList } else { Form::List };
            Header::new(form, false, place.clone(), count).write(&mut self.headers);
            list::push(&mut self.numbers, form, entries);
        }
        fits
    }

    pub(crate) fn push_entries(&mut self, place: Place, entries: &[f32], precision: Precision) {
        let (rows, columns) = (place[0].len(), place[1].len());
        Header::new(precision.form(), false, place, columns).write(&mut self.headers);
        self.push_side(entries, rows, precision);
    }

    pub(crate) fn push_factors(&mut self, Factors { rank, u, v }: &Factors, precision: Precision) {
        [v, u].into_iter().for_each(|side| self.push_side(side, side.len() / rank, precision));
    }

    /// Adds terms of `length` numbers each.
    pub(crate) fn push_side(&mut self, terms: &[f32], length: usize, precision: Precision) {
        for leaf in 0..length / LEAF {
            for unit in terms.as_chunks().0.iter().skip(leaf).step_by(length / LEAF) {
                match precision {
                    Precision::Half => units::push::<HALF>(&mut self.numbers, unit),
                    Precision::Single => units::push::<SINGLE>(&mut self.numbers, unit),
                }
            }
        }
    }
}

/// The rows and the columns of a block.
pub(crate) type Place = [Range<usize>; 2];

/// How many of a block's entries are not zero.
pub(crate) fn count_entries([rows, columns]: &Place, entries: &[f32]) -> usize {
    assert_eq!(entries.len(), rows.len() * columns.len(), "a block has an entry for each row and column");
    entries.iter().map(|&entry| u32::from(entry != 0.0)).sum::<u32>() as usize
}

/// Panics unless factors fit a block, with `length` numbers in each term of `v`.
pub(crate) fn check_factors([rows, columns]: &Place, Factors { rank, u, v }: &Factors, length: usize) {
    assert!(u.len() == rank * rows.len() && v.len() == rank * length, "factors match their block");
    assert!(columns.len().is_multiple_of(LEAF), "a block has whole leaves of columns");
    assert!(rows.len().is_multiple_of(LEAF), "a block has whole leaves of rows");
}

impl Precision {
    fn form(self) -> Form {
        if self == Self::Single { Form::Single } else { Form::Half }
    }
}

impl ArchivedStrip {
    /// Reads it in place.
    pub fn view(&self) -> StripView<'_> {
        StripView { numbers: native(&self.numbers), headers: native(&self.headers) }
    }
}

fn native(words: &[rkyv::rend::u32_le]) -> &[u32] {
    const { assert!(cfg!(target_endian = "little"), "archives are read in place, and are little-endian") };
    // SAFETY: `u32_le` wraps a `u32` with its size and alignment, and every bit pattern is a `u32`.
    unsafe { std::slice::from_raw_parts(words.as_ptr().cast(), words.len()) }
}

impl<'a> StripView<'a> {
    /// Its blocks, in the order in which they were added.
    pub fn blocks(&self) -> impl Iterator<Item = Block> + '_ {
        let mut rest = *self;
        std::iter::from_fn(move || rest.take_block()).map(|(Header { low_rank, rows, columns, rank, .. }, parts)| {
            Block { rows, columns, rank: low_rank.then_some(rank), bytes: parts.into_iter().map(size_of_val).sum() }
        })
    }

    /// Takes off the first block, with its [parts](Header::parts).
    #[inline(always)]
    pub(crate) fn take_block(&mut self) -> Option<(Header, [&'a [u32]; 4])> {
        let (header, mut parts) = (Header::read(&mut self.headers)?, [&[][..]; 4]);
        for (part, words) in parts.iter_mut().zip(header.parts()) {
            (*part, self.numbers) = self.numbers.split_at(words);
        }
        Some((header, parts))
    }

    /// Its size.
    pub fn bytes(&self) -> usize {
        size_of_val(self.numbers) + size_of_val(self.headers)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_block_that_is_mostly_zero_is_small_and_all_but_exact() {
        for (precision, bytes, error) in [(Precision::Half, 12, 7e-5), (Precision::Single, 20, 0.0)] {
            let (mut entries, mut strip) = ([0.0; LEAF * LEAF], Strip::default());
            (entries[0], entries[5 * LEAF + 31], entries[31 * LEAF + 31]) = (0.123_456, -2.0, 7.0);
            strip.push_dense(LEAF..2 * LEAF, 1..1 + LEAF, &entries, precision);
            strip.push_dense(0..LEAF, 0..LEAF, &[1.0; LEAF * LEAF], Precision::Half);
            assert_eq!(strip.view().blocks().map(|block| block.bytes).collect::<Vec<_>>(), [bytes, 2048]);
            let (x, mut y): (Vec<f32>, _) = ((0..=32u8).map(f32::from).collect(), [0.0; 2 * LEAF]);
            strip.view().multiply(&[&x], &mut [&mut y]);
            assert_eq!([y[0], y[33], y[63]], [496.0, 0.0, 212.0]);
            assert!((y[32] / 0.123_456 - 1.0).abs() <= error);
        }
    }
}
