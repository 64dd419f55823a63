//! The fixed amounts of CO₂ at which matrices are made, so that any amount between them needs no others.
//!
//! A grey gas is split in two, one at each of the rungs around the true amount. Their shares are linear in its logarithm,
//! as the forcing very nearly is.

use hrad_gas::{GASES, Model, State};

use super::grey::CO2;

/// The amounts on which the ladders stand: that of today's air, and that which methane leaves when it burns in air.
const ANCHORS: [f64; 2] = [420e-6, 0.1];
/// A grey gas stays at the anchor if no path's optical depth would change by more than this, or by this share of itself.
const UNMOVED: f64 = 1e-3;

pub(super) struct Ladder {
    anchor: f64,
    per_doubling: f64,
    /// The true amount, in rungs above the anchor.
    height: f64,
    /// Whether CO₂ moves each grey gas.
    moved: Vec<bool>,
}

impl Ladder {
    /// `None` unless CO₂ is there, and evenly mixed. No path is longer than `size`, in metres.
    pub fn new(given: &hrad_scenario::Gas, model: &Model, samples: &[State], size: f64) -> Option<Self> {
        let amount = given.fractions.iter().find(|(name, _)| *name == GASES[CO2])?.1.constant()?;
        if amount == 0.0 || given.ladder == 0 {
            return None;
        }
        let (anchor, per_doubling) = (ANCHORS[usize::from(!model.needs_temperature())], f64::from(given.ladder));
        let mut moved = vec![false; model.gases()];
        for mut state in samples.iter().copied() {
            // A doubling counts too, or a small change would move no gas at all.
            let [base, doubled, actual] = [anchor, 2.0 * anchor, amount].map(|amount| {
                state.fractions[CO2] = amount;
                model.absorptions(&state)
            });
            for (gas, (moved, base)) in moved.iter_mut().zip(base).enumerate() {
                let moves = |other: f64| (other - base).abs() * size > UNMOVED * (other.max(base) * size).max(1.0);
                *moved |= moves(doubled[gas]) || moves(actual[gas]);
            }
        }
        Some(Self { anchor, per_doubling, height: per_doubling * (amount / anchor).log2(), moved })
    }

    /// The amounts that stand for one grey gas, each with its weight.
    pub fn rungs(&self, gas: usize) -> Vec<(Option<f64>, f64)> {
        let amount = |rung: f64| Some(self.anchor * (rung / self.per_doubling).exp2());
        let (height, below) = (if self.moved[gas] { self.height } else { 0.0 }, self.height.floor());
        match (height - height.round()).abs() < 1e-9 {
            true => vec![(amount(height.round()), 1.0)],
            false => vec![(amount(below), below + 1.0 - height), (amount(below + 1.0), height - below)],
        }
    }
}
