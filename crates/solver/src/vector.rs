//! Parallel vector arithmetic whose rounding does not depend on the number of threads.

use rayon::prelude::*;

/// The least work that is worth handing to another thread, and the fixed length of partial sums.
pub(crate) const CHUNK: usize = 1 << 14;

/// Σ (weight a)(weight b).
pub(crate) fn dot(weights: &[f64], a: &[f64], b: &[f64]) -> f64 {
    let chunks = (weights.par_chunks(CHUNK), a.par_chunks(CHUNK), b.par_chunks(CHUNK)).into_par_iter();
    let partial_sum = |(weights, a, b): (&[f64], &[f64], &[f64])| {
        // Independent lanes let the compiler use vector instructions.
        let mut lanes = [0.0; 8];
        let ((weights, weights_rest), (a, a_rest), (b, b_rest)) =
            (weights.as_chunks::<8>(), a.as_chunks::<8>(), b.as_chunks::<8>());
        for ((weights, a), b) in weights.iter().zip(a).zip(b) {
            for lane in 0..8 {
                lanes[lane] += (weights[lane] * a[lane]) * (weights[lane] * b[lane]);
            }
        }
        let rest = weights_rest.iter().zip(a_rest).zip(b_rest).map(|((weight, a), b)| (weight * a) * (weight * b));
        rest.chain(lanes).sum::<f64>()
    };
    chunks.map(partial_sum).collect::<Vec<_>>().iter().sum()
}

/// `target += factor × other`.
pub(crate) fn add(target: &mut [f64], factor: f64, other: &[f64]) {
    target.par_chunks_mut(CHUNK).zip(other.par_chunks(CHUNK)).for_each(|(target, other)| {
        target.iter_mut().zip(other).for_each(|(target, other)| *target += factor * other);
    });
}

/// `a - b`.
pub(crate) fn difference(a: &[f64], b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a - b).collect()
}

/// The largest of some values that are not negative; NaN if any is.
pub(crate) fn largest(values: impl Iterator<Item = f64>) -> f64 {
    // Such numbers are ordered as their bits are, with NaN last.
    f64::from_bits(values.map(|value| value.abs().to_bits()).max().unwrap_or(0))
}
