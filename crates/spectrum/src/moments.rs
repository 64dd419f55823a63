//! A spectrum of any length, folded onto a fixed grid of frequencies.
//!
//! Planck's law is smooth in ln ν, however ragged κ is. Interpolating it on a grid turns ∫ f(ν) B_ν dν into a sum over
//! the grid, whose coefficients are the integrals of f times the interpolation weights. They take one pass over the
//! table, and no exponential.

use crate::ladder::{Ladder, cubic_weights};
use crate::planck::KELVIN_PER_HERTZ;
use crate::spectrum::{Knot, Spectrum};

/// Grid nodes for each doubling of the frequency.
pub(crate) const PER_OCTAVE: usize = 64;
/// The base-2 logarithm of hν/k at the first node, in kelvin.
pub(crate) const LOWEST_OCTAVE: f64 = -14.0;
/// The number of nodes. They reach 2³¹ K.
pub(crate) const NODES: usize = 45 * PER_OCTAVE + 1;

/// The three-point Gauss rule on [0, 1].
const GAUSS: [(f64, f64); 3] =
    [(0.112_701_665_379_258_3, 5.0 / 18.0), (0.5, 8.0 / 18.0), (0.887_298_334_620_741_7, 5.0 / 18.0)];

/// For each rung and grid node, the coefficients for f = w and for f = κw, where w is the rung's weight. Empty for a
/// rung that the spectrum does not reach.
pub(crate) type Moments = Vec<Vec<[f64; 2]>>;

fn frequency_of(node: usize) -> f64 {
    (LOWEST_OCTAVE + node as f64 / PER_OCTAVE as f64).exp2() / KELVIN_PER_HERTZ
}

/// Integrates between all the points where something is not smooth: knots, grid nodes and the ladder's breaks.
/// Only the frequencies from `low` to `high` count.
pub(crate) fn fold(spectrum: &Spectrum, ladder: &Ladder, [low, high]: [f64; 2]) -> Moments {
    let mut moments = Moments::new();
    let mut cuts = Vec::new();
    for cell in (1..NODES - 2).filter(|&cell| frequency_of(cell) < high && frequency_of(cell + 1) > low) {
        let origin = frequency_of(cell - 1);
        for [start, end] in spectrum.pieces(frequency_of(cell).max(low), frequency_of(cell + 1).min(high)) {
            let run = (end.frequency - start.frequency) / (end.kappa - start.kappa);
            let knot_at = |kappa| Knot { frequency: start.frequency + run * (kappa - start.kappa), kappa };
            cuts.clear();
            cuts.extend(ladder.breaks(start.kappa.min(end.kappa), start.kappa.max(end.kappa)).map(knot_at));
            if start.kappa > end.kappa {
                cuts.reverse();
            }
            cuts.push(end);
            let mut from = start;
            for &to in &cuts {
                add_piece(&mut moments, ladder, cell - 1, origin, [from, to]);
                from = to;
            }
        }
    }
    moments
}

/// Adds a piece on which the weights are smooth to the four nodes from `node`, whose frequency is `origin`.
fn add_piece(moments: &mut Moments, ladder: &Ladder, node: usize, origin: f64, [from, to]: [Knot; 2]) {
    let width = to.frequency - from.frequency;
    for (along, share) in GAUSS {
        let (frequency, kappa) = (from.frequency + along * width, from.kappa + along * (to.kappa - from.kappa));
        let measure = share * width / frequency;
        let spread = cubic_weights((frequency / origin).log2() * PER_OCTAVE as f64);
        let (first, weights) = ladder.stencil(kappa);
        for (rung, weight) in (first..).zip(weights).filter(|&(_, weight)| weight != 0.0) {
            if moments.len() <= rung {
                moments.resize(rung + 1, Vec::new());
            }
            moments[rung].resize(NODES, [0.0; 2]);
            for (moment, part) in moments[rung][node..].iter_mut().zip(spread) {
                moment[0] += measure * weight * part;
                moment[1] += measure * weight * part * kappa;
            }
        }
    }
}
