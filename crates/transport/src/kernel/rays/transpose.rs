//! Turns sixteen cells into a vector for each of their numbers. Shuffles do that faster than gathers would.

use fearless_simd::{f32x8, f32x16, prelude::*};

use super::cells::Cell;
use crate::simd::{load, splat};

/// The cells' [`Cell::shape`] and [`Cell::fields`].
#[inline(always)]
pub(super) fn transpose<S: Simd>(simd: S, cells: &[&Cell; 16]) -> ([f32x16<S>; 16], [[f32x16<S>; 4]; 2]) {
    let (mut shape, mut fields) = ([splat(simd, 0.0); 16], [splat(simd, 0.0); 8]);
    #[cfg(target_arch = "x86_64")]
    if let (Some(avx2), None) = (simd.level().as_avx2(), simd.level().as_avx512()) {
        let mut fours = [[splat(simd, 0.0); 4]; 6];
        for (index, four) in fours.iter_mut().enumerate() {
            let [low, high] = [avx2::four(avx2, cells, 0, index), avx2::four(avx2, cells, 8, index)];
            for k in 0..4 {
                four[k] = f32x8::load_array(simd, low[k]).combine(f32x8::load_array(simd, high[k]));
            }
        }
        shape.copy_from_slice(&fours.as_flattened()[..16]);
        return (shape, [fours[4], fours[5]]);
    }
    for (row, cell) in shape.iter_mut().zip(cells) {
        *row = load(simd, &cell.shape);
    }
    for (row, [a, b]) in fields.iter_mut().zip(cells.as_chunks().0) {
        let [a, b] = [a.fields.as_flattened(), b.fields.as_flattened()];
        *row = f32x8::from_slice(simd, a).combine(f32x8::from_slice(simd, b));
    }
    let [a, b, c, d, e, f, g, h] = deal(deal(deal(fields)));
    (deal(deal(deal(deal(shape)))), [[a, b, c, d], [e, f, g, h]])
}

/// The values at the corners of sixteen cells.
#[inline(always)]
pub(super) fn corners<S: Simd>(simd: S, values: &[[f32; 4]], cells: &[u32; 16]) -> [f32x16<S>; 4] {
    let mut rows = [&values[0]; 16];
    for (row, &cell) in rows.iter_mut().zip(cells) {
        *row = &values[cell as usize];
    }
    let mut corners = [splat(simd, 0.0); 4];
    #[cfg(target_arch = "x86_64")]
    if let Some(avx2) = simd.level().as_avx2() {
        let [low, high] = [avx2::eight(avx2, &rows, 0), avx2::eight(avx2, &rows, 8)];
        for k in 0..4 {
            corners[k] = f32x8::load_array(simd, low[k]).combine(f32x8::load_array(simd, high[k]));
        }
        return corners;
    }
    for (vector, [a, b, c, d]) in corners.iter_mut().zip(rows.as_chunks().0) {
        *vector = f32x16::from_slice(simd, [**a, **b, **c, **d].as_flattened());
    }
    deal(deal(corners))
}

/// The even numbers of a run of vectors, then the odd ones.
#[inline(always)]
fn deal<S: Simd, const N: usize>(vectors: [f32x16<S>; N]) -> [f32x16<S>; N] {
    let mut dealt = vectors;
    for pair in 0..N / 2 {
        (dealt[pair], dealt[N / 2 + pair]) = vectors[2 * pair].deinterleave(vectors[2 * pair + 1]);
    }
    dealt
}

/// With AVX2, shuffles across the halves of a vector are slow, and loads can take their place.
#[cfg(target_arch = "x86_64")]
mod avx2 {
    use std::arch::x86_64::{__m256, _mm256_set_m128, _mm256_shuffle_ps, _mm256_unpackhi_ps, _mm256_unpacklo_ps};

    use super::Cell;

    #[inline(always)]
    fn numbers(cell: &Cell, index: usize) -> [f32; 4] {
        if index < 4 { cell.shape.as_chunks().0[index] } else { cell.fields[index - 4] }
    }

    fearless_simd::kernel!(
        /// One run of four numbers of the eight cells from `first` on.
        #[inline(always)]
        pub(super) fn four(avx2: Avx2, cells: &[&Cell; 16], first: usize, index: usize) -> [[f32; 8]; 4] {
            let mut rows: [__m256; 4] = bytemuck::Zeroable::zeroed();
            for (k, row) in rows.iter_mut().enumerate() {
                let [low, high] = [numbers(cells[first + k], index), numbers(cells[first + k + 4], index)];
                *row = _mm256_set_m128(bytemuck::cast(high), bytemuck::cast(low));
            }
            turn(avx2, rows)
        }
    );

    fearless_simd::kernel!(
        /// The same of eight such runs.
        #[inline(always)]
        pub(super) fn eight(avx2: Avx2, runs: &[&[f32; 4]; 16], first: usize) -> [[f32; 8]; 4] {
            let mut rows: [__m256; 4] = bytemuck::Zeroable::zeroed();
            for (k, row) in rows.iter_mut().enumerate() {
                *row = _mm256_set_m128(bytemuck::cast(*runs[first + k + 4]), bytemuck::cast(*runs[first + k]));
            }
            turn(avx2, rows)
        }
    );

    fearless_simd::kernel!(
        #[inline(always)]
        fn turn(avx2: Avx2, rows: [__m256; 4]) -> [[f32; 8]; 4] {
            let [a, b, c, d] = rows;
            let low = [_mm256_unpacklo_ps(a, b), _mm256_unpacklo_ps(c, d)];
            let high = [_mm256_unpackhi_ps(a, b), _mm256_unpackhi_ps(c, d)];
            bytemuck::cast([
                _mm256_shuffle_ps::<0x44>(low[0], low[1]),
                _mm256_shuffle_ps::<0xee>(low[0], low[1]),
                _mm256_shuffle_ps::<0x44>(high[0], high[1]),
                _mm256_shuffle_ps::<0xee>(high[0], high[1]),
            ])
        }
    );
}

#[cfg(test)]
mod tests {
    use fearless_simd::{Level, dispatch};

    use super::*;

    #[test]
    fn each_lane_gets_its_own_cell_on_any_instructions() {
        let cell = |lane: usize| Cell {
            shape: std::array::from_fn(|k| (100 * lane + k) as f32),
            columns: [0; 4],
            fields: [16, 20].map(|first| std::array::from_fn(|k| (100 * lane + first + k) as f32)),
        };
        let cells: [Cell; 16] = std::array::from_fn(cell);
        let mut levels = vec![Level::new(), Level::baseline()];
        #[cfg(target_arch = "x86_64")]
        levels.extend(Level::new().as_avx2().map(Level::Avx2));
        for level in levels {
            dispatch!(level, simd => {
                let (shape, fields) = transpose(simd, &cells.each_ref());
                for (k, vector) in shape.iter().chain(fields.as_flattened()).enumerate() {
                    assert_eq!(**vector, std::array::from_fn(|lane| (100 * lane + k) as f32));
                }
                let found = corners(simd, &cells.map(|cell| cell.fields[0]), &std::array::from_fn(|lane| lane as u32));
                assert_eq!(found.map(|vector| *vector), fields[0].map(|vector| *vector));
            });
        }
    }
}
