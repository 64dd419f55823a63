//! Storage of the blocks that share a run of rows.
//!
//! A strip is two flat arrays of 32-bit words, so that an archive of it is used as it lies. Numbers come in units
//! of 32. A low-rank block holds `v` term after term, then `u`; a dense block is a `u` alone. `u` is held 32 rows
//! at a time, with all its terms, which is the order in which a product reads it.

use std::ops::Range;

use rkyv::{Archive, Serialize};

use crate::{Factors, LEAF};

/// Words in a block's header: kind, first row, rows, first column, columns, rank.
pub(crate) const HEADER: usize = 6;
/// Bits of a block's kind. The others are free for new kinds.
pub(crate) const LOW_RANK: u32 = 1;
pub(crate) const SINGLE: u32 = 2;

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
    /// Adds a block given column after column. `rows` are whole leaves.
    pub fn push_dense(&mut self, rows: Range<usize>, columns: Range<usize>, entries: &[f32], precision: Precision) {
        assert_eq!(entries.len(), rows.len() * columns.len(), "a block has an entry for each row and column");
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

impl StripView<'_> {
    /// Its blocks, in the order in which they were added.
    pub fn blocks(&self) -> impl Iterator<Item = Block> + '_ {
        self.headers.iter().map(|header| {
            let [_, row, rows, column, columns, rank] = header.map(|word| word as usize);
            let low_rank = header[0] & LOW_RANK != 0;
            let numbers = rank * (rows + if low_rank { columns } else { 0 });
            let bytes = numbers * if header[0] & SINGLE != 0 { 4 } else { 2 };
            Block { rows: row..row + rows, columns: column..column + columns, rank: low_rank.then_some(rank), bytes }
        })
    }

    /// Its size.
    pub fn bytes(&self) -> usize {
        size_of_val(self.numbers) + size_of_val(self.headers)
    }
}
