//! The two halves of a block's product: from vectors to its terms by one side, and back by the other.

use fearless_simd::{f32x8, f32x16, prelude::*};

use crate::LEAF;
use crate::header::{Form, Header};
use crate::lanes::{lanes, lanes_mut, load};
use crate::units::{BYTE, HALF, NIBBLE, SINGLE, split_scales, unpack};

/// A sum that is still spread over some lanes.
pub(crate) type Partial = [f32; 8];

/// Sixteen numbers of a unit; with `ROOTS`, their squares with their signs.
#[inline(always)]
fn numbers<S: Simd, const WORDS: usize, const ROOTS: bool>(simd: S, unit: &[u32; WORDS], half: usize) -> f32x16<S> {
    let numbers = unpack(simd, unit, half);
    if ROOTS { numbers * numbers.abs() } else { numbers }
}

/// Sets `terms` to the products of a side's terms with each of `inputs`. `sums` is scratch of the same length.
#[inline(always)]
pub(crate) fn project<S: Simd, const N: usize>(
    simd: S,
    header: &Header,
    mut side: &[u32],
    inputs: &[&[f32]; N],
    sums: &mut [[Partial; N]],
    terms: &mut [[f32; N]],
) {
    let (stride, leaves) = (header.stride(), inputs[0].len() / LEAF);
    if leaves == 1 {
        return project_leaf::<S, N, true>(simd, header, side, (inputs, 0), sums, terms);
    }
    sums.fill([[0.0; 8]; N]);
    for leaf in 0..leaves {
        let words;
        (words, side) = side.split_at(stride);
        project_leaf::<S, N, false>(simd, header, words, (inputs, leaf), sums, terms);
    }
    for (terms, sums) in terms.iter_mut().zip(sums) {
        for n in 0..N {
            terms[n] = f32x8::load_array_ref(simd, &sums[n]).reduce_sum();
        }
    }
}

/// Adds one leaf to `sums`; or if it is the `ONLY` one, sets `terms`.
#[inline(always)]
fn project_leaf<S: Simd, const N: usize, const ONLY: bool>(
    simd: S,
    header: &Header,
    words: &[u32],
    (inputs, leaf): (&[&[f32]; N], usize),
    sums: &mut [[Partial; N]],
    terms: &mut [[f32; N]],
) {
    let mut x = [[f32x16::splat(simd, 0.0); 2]; N];
    for n in 0..N {
        let input = lanes(&inputs[n][LEAF * leaf..][..LEAF]);
        x[n] = [load(simd, &input[0]), load(simd, &input[1])];
    }
    macro_rules! overlaps {
        ($kind:expr, $roots:expr, $words:expr, $first:expr) => {
            let units = $words.as_chunks::<$kind>().0.iter();
            for (unit, (sums, terms)) in units.zip(sums[$first..].iter_mut().zip(&mut terms[$first..])) {
                let [low, high] =
                    [numbers::<S, $kind, $roots>(simd, unit, 0), numbers::<S, $kind, $roots>(simd, unit, 1)];
                for n in 0..N {
                    add::<S, ONLY>(simd, low.mul_add(x[n][0], high * x[n][1]), &mut sums[n], &mut terms[n]);
                }
            }
        };
    }
    match header.form {
        Form::Graded => {
            let (first, (wide, narrow)) = (&words.as_chunks::<HALF>().0[0], words[HALF..].split_at(BYTE * header.wide));
            let [low, high] = [unpack(simd, first, 0), unpack(simd, first, 1)];
            for n in 0..N {
                x[n] = [x[n][0] * low, x[n][1] * high];
                add::<S, ONLY>(simd, x[n][0] + x[n][1], &mut sums[0][n], &mut terms[0][n]);
            }
            overlaps!(BYTE, false, wide, 1);
            overlaps!(NIBBLE, false, narrow, 1 + header.wide);
        }
        Form::Roots => {
            let scales = words.as_chunks().0;
            let [low, high] = [split_scales(simd, &scales[0])[0], split_scales(simd, &scales[1])[0]];
            for x in &mut x {
                *x = [x[0] * low, x[1] * high];
            }
            overlaps!(BYTE, true, words[LEAF..], 0);
        }
        Form::Half => {
            overlaps!(HALF, false, words, 0);
        }
        _ => {
            overlaps!(SINGLE, false, words, 0);
        }
    }
}

#[inline(always)]
fn add<S: Simd, const ONLY: bool>(simd: S, products: f32x16<S>, sum: &mut Partial, term: &mut f32) {
    let (low, high) = products.split();
    if ONLY {
        *term = (low + high).reduce_sum();
    } else {
        *sum = *(low + high + f32x8::load_array_ref(simd, sum));
    }
}

/// Adds a side times `terms` to each of `outputs`.
#[inline(always)]
pub(crate) fn expand<S: Simd, const N: usize>(
    simd: S,
    header: &Header,
    mut side: &[u32],
    terms: &[[f32; N]],
    (outputs, first): (&mut [&mut [f32]; N], usize),
) {
    let (stride, mut at) = (header.stride(), first);
    while let Some((words, rest)) = side.split_at_checked(stride).filter(|_| stride > 0) {
        // The sums of several vectors fit the registers only half a leaf at a time.
        if N == 1 {
            expand_leaf::<S, N, 0, 2>(simd, header, words, terms, (outputs, at));
        } else {
            expand_leaf::<S, N, 0, 1>(simd, header, words, terms, (outputs, at));
            expand_leaf::<S, N, 1, 2>(simd, header, words, terms, (outputs, at));
        }
        (side, at) = (rest, at + LEAF);
    }
}

/// The same for the halves `FROM..TO` of one leaf.
#[inline(always)]
fn expand_leaf<S: Simd, const N: usize, const FROM: usize, const TO: usize>(
    simd: S,
    header: &Header,
    words: &[u32],
    terms: &[[f32; N]],
    (outputs, at): (&mut [&mut [f32]; N], usize),
) {
    let (mut sums, mut scales) = ([[f32x16::splat(simd, 0.0); N]; 2], [f32x16::splat(simd, 1.0); 2]);
    macro_rules! combine {
        ($kind:expr, $roots:expr, $words:expr, $first:expr) => {
            for (unit, terms) in $words.as_chunks::<$kind>().0.iter().zip(&terms[$first..]) {
                for half in FROM..TO {
                    let numbers = numbers::<S, $kind, $roots>(simd, unit, half);
                    for n in 0..N {
                        sums[half][n] = numbers.mul_add(terms[n], sums[half][n]);
                    }
                }
            }
        };
    }
    match header.form {
        Form::Graded => {
            let (wide, narrow) = words[HALF..].split_at(BYTE * header.wide);
            for n in 0..N {
                (sums[0][n], sums[1][n]) = (f32x16::splat(simd, terms[0][n]), f32x16::splat(simd, terms[0][n]));
            }
            combine!(BYTE, false, wide, 1);
            combine!(NIBBLE, false, narrow, 1 + header.wide);
            let first = &words.as_chunks::<HALF>().0[0];
            scales = [unpack(simd, first, 0), unpack(simd, first, 1)];
        }
        Form::Roots => {
            combine!(BYTE, true, words[LEAF..], 0);
            let words = words.as_chunks().0;
            scales = [split_scales(simd, &words[0])[0], split_scales(simd, &words[1])[0]];
        }
        Form::Half => {
            combine!(HALF, false, words, 0);
        }
        _ => {
            combine!(SINGLE, false, words, 0);
        }
    }
    for n in 0..N {
        let out = lanes_mut(&mut outputs[n][at..][..LEAF]);
        for half in FROM..TO {
            out[half] = *sums[half][n].mul_add(scales[half], load(simd, &out[half]));
        }
    }
}

/// Multiplies `terms` by what belongs to neither side: the steps of graded factors, or the columns' scales of roots.
#[inline(always)]
pub(crate) fn weigh<S: Simd, const N: usize>(
    simd: S,
    header: &Header,
    [steps, u]: [&[u32]; 2],
    terms: &mut [[f32; N]],
) {
    if header.form == Form::Roots {
        for (words, terms) in u.as_chunks().0.iter().zip(terms.as_chunks_mut::<16>().0) {
            for (terms, scale) in terms.iter_mut().zip(*split_scales(simd, words)[1]) {
                terms.iter_mut().for_each(|term| *term *= scale);
            }
        }
    }
    for (terms, &step) in terms.iter_mut().skip(1).zip(steps) {
        terms.iter_mut().for_each(|term| *term *= f32::from_bits(step));
    }
}
