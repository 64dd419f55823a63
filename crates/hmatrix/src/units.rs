//! Units of 32 numbers, each kind known by the words that it takes.

use fearless_simd::{f32x16, i32x16, prelude::*, u32x16};

use crate::LEAF;

/// `f32`.
pub(crate) const SINGLE: usize = 32;
/// bfloat16: word `i` holds number `i` in its low half and number `i + 16` in its high half.
pub(crate) const HALF: usize = 16;
/// Whole numbers up to 127, in order.
pub(crate) const BYTE: usize = 8;
/// Whole numbers up to 7: byte `i` holds number `i` in its low half and number `i + 16` in its high half.
pub(crate) const NIBBLE: usize = 4;

/// Appends a unit, rounded to the nearest.
#[inline(always)]
pub(crate) fn push<const WORDS: usize>(words: &mut Vec<u32>, unit: &[f32; LEAF]) {
    let mut out = [0; WORDS];
    match WORDS {
        SINGLE => out.copy_from_slice(bytemuck::cast_slice(unit)),
        HALF => {
            let round = |value: f32| value.to_bits().wrapping_add(0x8000);
            (0..HALF).for_each(|i| out[i] = round(unit[i]) >> 16 | round(unit[i + 16]) & 0xffff_0000);
        }
        _ => {
            // At this size the last bits of a number are its whole part.
            let whole = |i: usize| (unit[i] + 12_582_912.0).to_bits();
            for (i, byte) in bytemuck::cast_slice_mut::<_, u8>(&mut out).iter_mut().enumerate() {
                *byte = if WORDS == BYTE { whole(i) } else { whole(i) & 15 | whole(i + 16) << 4 } as u8;
            }
        }
    }
    words.extend_from_slice(&out);
}

/// The first (0) or the last (1) sixteen numbers of a unit.
#[inline(always)]
pub(crate) fn unpack<S: Simd, const WORDS: usize>(simd: S, unit: &[u32; WORDS], half: usize) -> f32x16<S> {
    if half == 0 {
        prefetch(unit);
    }
    if WORDS >= HALF {
        let words = u32x16::load_array_ref(simd, &unit.as_chunks().0[half * (WORDS / SINGLE)]);
        return match (WORDS, half) {
            (SINGLE, _) => words.bitcast(),
            (_, 0) => (words << 16).bitcast(),
            _ => (words & 0xffff_0000).bitcast(),
        };
    }
    let bytes: &[i8; 16] = &bytemuck::cast_slice(unit).as_chunks().0[half * (WORDS / BYTE)];
    let mut whole = [0; 16];
    for (whole, &byte) in whole.iter_mut().zip(bytes) {
        *whole = i32::from(byte);
    }
    let whole = i32x16::load_array_ref(simd, &whole);
    match (WORDS, half) {
        (BYTE, _) => whole.to_float(),
        (_, 0) => (whole << 28 >> 28).to_float(),
        _ => (whole >> 4).to_float(),
    }
}

/// Asks for the numbers a few blocks on. The processor's own guess stalls at each page and at each change of block.
#[inline(always)]
pub(crate) fn prefetch(words: &[u32]) {
    #[cfg(target_arch = "x86_64")]
    for line in words.chunks(16) {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        // SAFETY: every x86-64 has the instruction, and it never faults, whatever the address.
        unsafe { _mm_prefetch::<_MM_HINT_T0>(line.as_ptr().cast::<i8>().wrapping_add(4096)) };
    }
    let _ = words;
}

/// The word for the scales of a row and a column of [roots](crate::header::Form::Roots). Neither has a sign. The row's
/// has 12 bits after its exponent, and the column's must have only 4.
#[inline(always)]
pub(crate) fn join_scales(row: f32, column: f32) -> u32 {
    (row.to_bits() + 0x400) >> 11 << 12 | column.to_bits() >> 19
}

/// The rows' scales and the columns', from sixteen such words.
#[inline(always)]
pub(crate) fn split_scales<S: Simd>(simd: S, words: &[u32; 16]) -> [f32x16<S>; 2] {
    prefetch(words);
    let words = u32x16::load_array_ref(simd, words);
    [(words >> 12 << 11).bitcast(), (words << 20 >> 1).bitcast()]
}

#[cfg(test)]
mod tests {
    use fearless_simd::{Level, dispatch};

    use super::*;

    fn round_trip<const WORDS: usize>(unit: &[f32; LEAF]) -> Vec<f32> {
        let mut words = Vec::new();
        push::<WORDS>(&mut words, unit);
        let unit = &words.as_chunks::<WORDS>().0[0];
        dispatch!(Level::new(), simd => [*unpack(simd, unit, 0), *unpack(simd, unit, 1)].concat())
    }

    #[test]
    fn each_kind_of_unit_rounds_to_the_nearest() {
        let ramp = |top: f32| std::array::from_fn(|i| top * (i as f32 / 15.5 - 1.0));
        assert_eq!(round_trip::<SINGLE>(&ramp(0.3)), ramp(0.3));
        assert!(round_trip::<HALF>(&ramp(0.3)).iter().zip(ramp(0.3)).all(|(a, b)| (a / b - 1.0).abs() <= 1.0 / 256.0));
        assert_eq!(round_trip::<BYTE>(&ramp(127.0)), ramp(127.0).map(f32::round));
        assert_eq!(round_trip::<NIBBLE>(&ramp(7.0)), ramp(7.0).map(f32::round));
    }
}
