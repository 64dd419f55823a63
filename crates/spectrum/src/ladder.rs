//! The fixed levels of κ, and interpolation between them.

/// How a frequency's solution is made from those of the levels near its κ.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Weights {
    /// Cubic in the logarithm of κ + c, over four levels. The most accurate; some weights are negative.
    #[default]
    Cubic,
    /// Linear in κ, over two levels. Never negative, as the monotone iteration needs.
    Linear,
    /// All on the nearest level.
    Nearest,
}

/// The levels c (2^(k/n) - 1), for k = 0, 1, 2, ... They are evenly spaced where the domain is thin and geometric
/// where it is thick, and do not depend on any spectrum.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Ladder {
    base: f64,
    per_octave: f64,
    weights: Weights,
}

/// The optical depth that level c is given, before c is rounded.
const BASE_DEPTH: f64 = 0.16;

/// The ladder ends 2³² times above c: that is opaque on any mesh, so a larger κ takes the top level.
const OCTAVES: f64 = 32.0;

impl Ladder {
    /// A ladder with `per_octave` rungs for each doubling, for a domain whose mean chord has the optical depth
    /// `depth` at κ = 1. The constant c is a power of two, so that a small change of depth leaves every level as it
    /// is. A depth of 0 gives a ladder whose lowest rung takes every κ.
    pub fn new(depth: f64, per_octave: u32, weights: Weights) -> Self {
        let base = (BASE_DEPTH / depth).log2().round().max(-200.0).exp2();
        Self { base, per_octave: f64::from(per_octave.max(1)), weights }
    }

    /// This ladder with linear weights, and at least `per_octave` rungs for each doubling.
    pub(crate) fn refined(self, per_octave: u32) -> Self {
        Self { per_octave: self.per_octave.max(f64::from(per_octave)), weights: Weights::Linear, ..self }
    }

    /// The level of a rung.
    pub(crate) fn level(&self, rung: usize) -> f64 {
        if rung == 0 { 0.0 } else { self.base * ((rung as f64 / self.per_octave).exp2() - 1.0) }
    }

    /// Where κ lies on the ladder, in rungs.
    fn height(&self, kappa: f64) -> f64 {
        let height = self.per_octave * (kappa / self.base + 1.0).log2().min(OCTAVES);
        // A κ that is a level, up to rounding, needs no other level.
        if (height - height.round()).abs() < 1e-12 { height.round() } else { height }
    }

    /// The four rungs from the first one returned, and their weights, which sum to 1.
    pub(crate) fn stencil(&self, kappa: f64) -> (usize, [f64; 4]) {
        let height = self.height(kappa);
        let below = height as usize;
        if height == below as f64 {
            return (below, [1.0, 0.0, 0.0, 0.0]);
        }
        let along = || (kappa - self.level(below)) / (self.level(below + 1) - self.level(below));
        match self.weights {
            Weights::Cubic => {
                let first = below.saturating_sub(1);
                (first, cubic_weights(height - first as f64))
            }
            Weights::Linear => (below, [1.0 - along(), along(), 0.0, 0.0]),
            Weights::Nearest => (below + usize::from(along() > 0.5), [1.0, 0.0, 0.0, 0.0]),
        }
    }

    /// The values of κ strictly between `low` and `high` at which the weights are not smooth, ascending.
    pub(crate) fn breaks(&self, low: f64, high: f64) -> impl Iterator<Item = f64> {
        (self.height(low) as usize..=self.height(high) as usize)
            .map(|rung| match self.weights {
                Weights::Nearest => 0.5 * (self.level(rung) + self.level(rung + 1)),
                _ => self.level(rung),
            })
            .filter(move |&kappa| low < kappa && kappa < high)
    }
}

/// Lagrange's weights at `t` for the nodes 0, 1, 2 and 3.
pub(crate) fn cubic_weights(t: f64) -> [f64; 4] {
    let (a, b, c, d) = (t, t - 1.0, t - 2.0, t - 3.0);
    [b * c * d * (-1.0 / 6.0), a * c * d * 0.5, a * b * d * -0.5, a * b * c * (1.0 / 6.0)]
}
