//! Blocks of two leaves that are mostly zero.

use crate::LEAF;
use crate::header::{Form, Header};
use crate::units::prefetch;

/// The bits of an entry's place in its block.
const PLACE: u32 = (LEAF * LEAF - 1) as u32;

/// Appends those of `entries` that are not zero. Unless the list is exact, they are rounded to 4 parts in 10⁵.
pub(crate) fn push(words: &mut Vec<u32>, form: Form, entries: &[f32]) {
    let listed = || (0..).zip(entries).filter(|(_, entry)| **entry != 0.0);
    if form == Form::List {
        return words.extend(listed().map(|(place, entry)| entry.to_bits().wrapping_add(PLACE / 2) & !PLACE | place));
    }
    words.extend(listed().map(|(_, entry)| entry.to_bits()));
    let mut places = listed().map(|(place, _)| place);
    while let Some(first) = places.next() {
        words.push(first | places.next().unwrap_or(0) << 16);
    }
}

/// Visits the row, the column and the value of each entry, within its block.
#[inline(always)]
pub(crate) fn each(header: &Header, words: &[u32], mut visit: impl FnMut(usize, usize, f32)) {
    let mut visit =
        |place: u32, value| visit(place as usize % LEAF, place as usize / LEAF % LEAF, f32::from_bits(value));
    let (values, places) = words.split_at(header.rank);
    prefetch(words);
    if header.form == Form::List {
        values.iter().for_each(|&word| visit(word, word & !PLACE));
    } else {
        values.iter().enumerate().for_each(|(index, &value)| visit(places[index / 2] >> (16 * (index % 2)), value));
    }
}
