//! Storage of the blocks that share a run of rows.
//!
//! A strip is two flat arrays of 32-bit words, so that an archive of it is used as it lies. Numbers come in units
//! of 32. A low-rank block holds `v` term after term, then `u`; a dense block is a `u` alone. `u` is held 32 rows
//! at a time, with all its terms, which is the order in which a product reads it. A block of two leaves that is mostly
//! zero is a list instead: its entries as `f32`, then their places in half a word each.

use std::ops::Range;

use rkyv::{Archive, Serialize};

use crate::{Factors, LEAF};

/// Words in a block's header: kind, first row, rows, first column, columns, rank.
pub(crate) const HEADER: usize = 6;
/// Bits of a block's kind. The others are free for new kinds.
pub(crate) const LOW_RANK: u32 = 1;
pub(crate) const SINGLE: u32 = 2;
/// Its rank is then the number of its entries.
pub(crate) const LIST: u32 = 4;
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
    numbers: Vec<u32>,
    headers: Vec<u32>,
}

/// A [`Strip`], owned or archived, ready to be read.
#[derive(Clone, Copy, Debug)]
pub struct StripView<'a> {
    pub(crate) numbers: &'a [u32],
    pub(crate) headers: &'a [[u32; HEADER]],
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
        assert_eq!(entries.len(), rows.len() * columns.len(), "a block has an entry for each row and column");
        let places = || (0..entries.len()).filter(|&place| entries[place] != 0.0);
        if (rows.len(), columns.len()) == (LEAF, LEAF) && places().count() <= LONGEST_LIST {
            let places: Vec<usize> = places().collect();
            if !places.is_empty() {
                self.push_header(LIST, &rows, &columns, places.len(), Precision::Single);
                self.numbers.extend(places.iter().map(|&place| entries[place].to_bits()));
                self.numbers.extend(places.chunks(2).map(|pair| (pair[0] | pair[pair.len() - 1] << 16) as u32));
                self.numbers.resize(self.numbers.len().next_multiple_of(16), 0);
            }
            return;
        }
        self.push_header(0, &rows, &columns, columns.len(), precision);
        self.push_by_rows(entries, rows.len(), precision);
    }

    /// Adds a block given by its factors, unless its rank is 0. `rows` and `columns` are whole leaves.
    pub fn push_low_rank(
        &mut self,
        rows: Range<usize>,
        columns: Range<usize>,
        factors: &Factors,
        precision: Precision,
    ) {
        let Factors { rank, u, v } = factors;
        assert!(u.len() == rank * rows.len() && v.len() == rank * columns.len(), "factors match their block");
        assert!(columns.len().is_multiple_of(LEAF), "a block has whole leaves of columns");
        if *rank > 0 {
            self.push_header(LOW_RANK, &rows, &columns, *rank, precision);
            v.as_chunks().0.iter().for_each(|unit| self.push_unit(unit, precision));
            self.push_by_rows(u, rows.len(), precision);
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
        StripView { numbers: &self.numbers, headers: self.headers.as_chunks().0 }
    }

    fn push_header(
        &mut self,
        kind: u32,
        rows: &Range<usize>,
        columns: &Range<usize>,
        rank: usize,
        precision: Precision,
    ) {
        assert!(rows.len().is_multiple_of(LEAF), "a block has whole leaves of rows");
        self.headers.push(kind | if precision == Precision::Single { SINGLE } else { 0 });
        self.headers.extend([rows.start, rows.len(), columns.start, columns.len(), rank].map(|word| word as u32));
    }

    fn push_by_rows(&mut self, entries: &[f32], rows: usize, precision: Precision) {
        for leaf in 0..rows / LEAF {
            entries.as_chunks().0[leaf..].iter().step_by(rows / LEAF).for_each(|unit| self.push_unit(unit, precision));
        }
    }

    /// In half precision, word `i` holds number `i` in its low half and number `i + 16` in its high half.
    #[inline]
    fn push_unit(&mut self, unit: &[f32; LEAF], precision: Precision) {
        match precision {
            Precision::Single => self.numbers.extend_from_slice(bytemuck::cast_slice(unit)),
            Precision::Half => {
                let round = |value: f32| value.to_bits().wrapping_add(0x8000);
                let words: [u32; 16] =
                    std::array::from_fn(|i| round(unit[i]) >> 16 | round(unit[i + 16]) & 0xffff_0000);
                self.numbers.extend_from_slice(&words);
            }
        }
    }
}

impl ArchivedStrip {
    /// Reads it in place.
    pub fn view(&self) -> StripView<'_> {
        StripView { numbers: native(&self.numbers), headers: native(&self.headers).as_chunks().0 }
    }
}

fn native(words: &[rkyv::rend::u32_le]) -> &[u32] {
    const { assert!(cfg!(target_endian = "little"), "archives are read in place, and are little-endian") };
    // SAFETY: `u32_le` wraps a `u32` with its size and alignment, and every bit pattern is a `u32`.
    unsafe { std::slice::from_raw_parts(words.as_ptr().cast(), words.len()) }
}

/// The lines of 16 words that a block's numbers take.
#[inline(always)]
pub(crate) fn lines(&[kind, _, rows, _, columns, rank]: &[u32; HEADER]) -> usize {
    if kind & LIST != 0 {
        return (rank + rank.div_ceil(2)).div_ceil(16) as usize;
    }
    let units = rank as usize * (rows + if kind & LOW_RANK != 0 { columns } else { 0 }) as usize / LEAF;
    units * if kind & SINGLE != 0 { 2 } else { 1 }
}

/// The row, the column and the value of each of a list's `count` entries, within its block.
#[inline(always)]
pub(crate) fn list(words: &[u32], count: u32) -> impl Iterator<Item = (usize, usize, f32)> {
    let (values, places) = words.split_at(count as usize);
    values.iter().enumerate().map(|(index, &value)| {
        let place = (places[index / 2] >> (16 * (index % 2))) as usize;
        (place % LEAF, place / LEAF % LEAF, f32::from_bits(value))
    })
}

impl StripView<'_> {
    /// Its blocks, in the order in which they were added.
    pub fn blocks(&self) -> impl Iterator<Item = Block> + '_ {
        self.headers.iter().map(|header| {
            let [_, row, rows, column, columns, rank] = header.map(|word| word as usize);
            let low_rank = header[0] & LOW_RANK != 0;
            let bytes = 64 * lines(header);
            Block { rows: row..row + rows, columns: column..column + columns, rank: low_rank.then_some(rank), bytes }
        })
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
    fn a_block_that_is_mostly_zero_is_small_and_exact() {
        let (mut entries, mut strip) = ([0.0; LEAF * LEAF], Strip::default());
        (entries[0], entries[5 * LEAF + 31], entries[31 * LEAF + 31]) = (0.123_456, -2.0, 7.0);
        strip.push_dense(LEAF..2 * LEAF, 1..1 + LEAF, &entries, Precision::Half);
        strip.push_dense(0..LEAF, 0..LEAF, &[1.0; LEAF * LEAF], Precision::Half);
        assert_eq!(strip.view().blocks().map(|block| block.bytes).collect::<Vec<_>>(), [64, 2048]);
        let (x, mut y): (Vec<f32>, _) = ((0..=32u8).map(f32::from).collect(), [0.0; 2 * LEAF]);
        strip.view().multiply(&[&x], &mut [&mut y]);
        assert_eq!([y[0], y[32], y[33], y[63]], [496.0, 0.123_456, 0.0, 212.0]);
    }
}
