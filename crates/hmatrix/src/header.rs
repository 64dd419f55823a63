//! Where a block is, and how its numbers lie.
//!
//! Numbers come in [units](crate::units) of 32. A *side* is a factor, held 32 rows at a time with all its terms. A
//! low-rank block is the side `v`, then `u`; a dense block is a `u` alone.

use std::ops::Range;

use crate::LEAF;
use crate::units::{BYTE, HALF, NIBBLE, SINGLE};

/// How a block's numbers are held.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Form {
    /// Sides of bfloat16.
    Half,
    /// Sides of `f32`.
    Single,
    /// Factors whose first term is of bfloat16. The others are whole numbers that multiply it: `wide` terms of bytes,
    /// then terms of half bytes. The step of each of those comes before the sides.
    Graded,
    /// A dense block of two leaves: a word for the scales of each row and column, then the roots of the entries as bytes.
    Roots,
    /// The entries of a block of two leaves that are not zero, each with its place in the last ten of its bits.
    List,
    /// The same as `f32`, then their places in half a word each.
    ExactList,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Header {
    pub(crate) form: Form,
    pub(crate) low_rank: bool,
    pub(crate) rows: Range<usize>,
    pub(crate) columns: Range<usize>,
    /// Its terms: the columns of a dense block, and the entries of a list.
    pub(crate) rank: usize,
    /// See [`Form::Graded`].
    pub(crate) wide: usize,
    /// If not 0, `v` has a row for each of so many runs of columns. The length of each run and the share of each column
    /// in its run come before all else.
    pub(crate) tiles: usize,
}

/// The most [`Header::wide`].
pub(crate) const WIDEST: usize = 127;
/// Bits of the first word, above the form's three.
const LOW_RANK: u32 = 8;
const LONG: u32 = 16;

impl Header {
    pub(crate) fn new(form: Form, low_rank: bool, [rows, columns]: [Range<usize>; 2], rank: usize) -> Self {
        assert!(rows.len().is_multiple_of(LEAF), "a block has whole leaves of rows");
        Self { form, low_rank, rows, columns, rank, wide: 0, tiles: 0 }
    }

    /// Most blocks are of two leaves, and take two words.
    pub(crate) fn write(&self, out: &mut Vec<u32>) {
        let Self { rows, columns, rank, wide, tiles, .. } = self;
        let first = self.form as u32 | if self.low_rank { LOW_RANK } else { 0 } | (*wide as u32) << 5;
        let is_square = (rows.len(), columns.len(), rows.start % LEAF, *tiles) == (LEAF, LEAF, 0, 0);
        if is_square && *rank < 1 << 8 && rows.start / LEAF < 1 << 12 {
            out.extend([first | (rank << 12 | (rows.start / LEAF) << 20) as u32, columns.start as u32]);
        } else {
            out.push(first | LONG);
            out.extend([columns.start, columns.len(), rows.start, rows.len(), *rank, *tiles].map(|word| word as u32));
        }
    }

    /// Takes the first of some headers off their words.
    #[inline(always)]
    pub(crate) fn read(words: &mut &[u32]) -> Option<Self> {
        const FORMS: [Form; 6] = [Form::Half, Form::Single, Form::Graded, Form::Roots, Form::List, Form::ExactList];
        let (&[first, column], rest) = words.split_first_chunk()?;
        let mut sizes = [LEAF as u32, (first >> 20) * LEAF as u32, LEAF as u32, first >> 12 & 0xff, 0];
        *words = rest;
        if first & LONG != 0 {
            (sizes, *words) = rest.split_first_chunk().map(|(sizes, rest)| (*sizes, rest))?;
        }
        let (column, [columns, row, rows, rank, tiles]) = (column as usize, sizes);
        Some(Self {
            form: FORMS[first as usize & 7],
            low_rank: first & LOW_RANK != 0,
            rows: row as usize..row as usize + rows as usize,
            columns: column..column + columns as usize,
            rank: rank as usize,
            wide: first as usize >> 5 & WIDEST,
            tiles: tiles as usize,
        })
    }

    /// The words of a side for each of its leaves.
    #[inline(always)]
    pub(crate) fn stride(&self) -> usize {
        let rank = self.rank;
        match self.form {
            Form::Half => HALF * rank,
            Form::Single => SINGLE * rank,
            Form::Graded => HALF + BYTE * self.wide + NIBBLE * (rank - 1 - self.wide),
            Form::Roots => LEAF + BYTE * rank,
            Form::List => rank,
            Form::ExactList => rank + rank.div_ceil(2),
        }
    }

    /// The words of its tiles, its steps, its `v` and its `u`.
    #[inline(always)]
    pub(crate) fn parts(&self) -> [usize; 4] {
        let (stride, leaves) = (self.stride(), self.columns.len() / LEAF);
        let (tiles, leaves) = match self.tiles {
            0 => (0, leaves),
            tiles => (tiles + HALF * leaves, tiles.div_ceil(LEAF)),
        };
        let steps = if self.form == Form::Graded { self.rank - 1 } else { 0 };
        [tiles, steps, if self.low_rank { stride * leaves } else { 0 }, stride * (self.rows.len() / LEAF)]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn headers_are_read_as_they_were_written() {
        let far = LEAF << 12;
        let headers = [
            Header { wide: WIDEST, ..Header::new(Form::Graded, true, [far - LEAF..far, 7..7 + LEAF], 255) },
            Header::new(Form::ExactList, false, [far..far + LEAF, 0..LEAF], 3),
            Header::new(Form::Roots, false, [5..5 + LEAF, 0..LEAF], LEAF),
            Header { tiles: 9, ..Header::new(Form::Half, true, [0..4 * LEAF, 1 << 30..1 << 31], 300) },
        ];
        let mut words = Vec::new();
        headers.iter().for_each(|header| header.write(&mut words));
        assert_eq!(words.len(), 2 + 3 * 7);
        let mut words = &words[..];
        assert_eq!(std::iter::from_fn(|| Header::read(&mut words)).collect::<Vec<_>>(), headers);
    }
}
