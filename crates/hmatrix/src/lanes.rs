//! Vector operations on slices whose length is a multiple of 16.

use fearless_simd::{f32x16, prelude::*};

pub(crate) type Lanes = [f32; 16];

#[inline(always)]
pub(crate) fn lanes(values: &[f32]) -> &[Lanes] {
    values.as_chunks().0
}

#[inline(always)]
pub(crate) fn lanes_mut(values: &mut [f32]) -> &mut [Lanes] {
    values.as_chunks_mut().0
}

#[inline(always)]
pub(crate) fn load<S: Simd>(simd: S, values: &Lanes) -> f32x16<S> {
    f32x16::load_array_ref(simd, values)
}

#[inline(always)]
pub(crate) fn dot<S: Simd>(simd: S, a: &[f32], b: &[f32]) -> f32 {
    let mut sum = f32x16::splat(simd, 0.0);
    for (a, b) in lanes(a).iter().zip(lanes(b)) {
        sum = load(simd, a).mul_add(load(simd, b), sum);
    }
    sum.reduce_sum()
}

/// `y += factor x`.
#[inline(always)]
pub(crate) fn add_scaled<S: Simd>(simd: S, y: &mut [f32], factor: f32, x: &[f32]) {
    for (y, x) in lanes_mut(y).iter_mut().zip(lanes(x)) {
        *y = *load(simd, x).mul_add(factor, load(simd, y));
    }
}

/// `y *= factor`.
#[inline(always)]
pub(crate) fn scale<S: Simd>(simd: S, y: &mut [f32], factor: f32) {
    for y in lanes_mut(y) {
        *y = *(load(simd, y) * factor);
    }
}

/// `y *= x`, entry by entry.
#[inline(always)]
pub(crate) fn multiply<S: Simd>(simd: S, y: &mut [f32], x: &[f32]) {
    for (y, x) in lanes_mut(y).iter_mut().zip(lanes(x)) {
        *y = *(load(simd, y) * load(simd, x));
    }
}

/// `y /= x`, entry by entry.
#[inline(always)]
pub(crate) fn divide<S: Simd>(simd: S, y: &mut [f32], x: &[f32]) {
    for (y, x) in lanes_mut(y).iter_mut().zip(lanes(x)) {
        *y = *(load(simd, y) / load(simd, x));
    }
}

/// The first place of the largest magnitude, and that magnitude.
#[inline(always)]
pub(crate) fn largest<S: Simd>(simd: S, values: &[f32]) -> (usize, f32) {
    let mut best = f32x16::splat(simd, 0.0);
    for chunk in lanes(values) {
        best = best.max(load(simd, chunk).abs());
    }
    let best = best.reduce_max();
    for (index, chunk) in lanes(values).iter().enumerate() {
        let found = load(simd, chunk).abs().simd_eq(best).to_bitmask();
        if found != 0 {
            return (16 * index + found.trailing_zeros() as usize, best);
        }
    }
    (0, best)
}

/// Makes `values` hold `length` zeros.
#[inline(always)]
pub(crate) fn zeros(values: &mut Vec<f32>, length: usize) -> &mut [f32] {
    values.clear();
    values.resize(length, 0.0);
    values
}
