//! Anderson's acceleration, on an orthonormal basis of the residual's changes.
//!
//! Every product both improves the state and tests it, and a mild nonlinearity costs nothing. But where the map
//! contracts slowly the secants are nearly parallel, and the rounding of the products grows without bound.

use std::collections::VecDeque;

use crate::vector::{add, dot};

/// The usual number of secants kept.
pub(crate) const DEPTH: usize = 10;

/// A change of the state, and the change of the residual that came with it.
pub(crate) struct Secant {
    pub state: Vec<f64>,
    pub residual: Vec<f64>,
}

pub(crate) struct Anderson {
    depth: usize,
    /// The residual parts are orthonormal under `weights`.
    history: VecDeque<Secant>,
    weights: Vec<f64>,
}

impl Default for Anderson {
    fn default() -> Self {
        Self::new(DEPTH)
    }
}

impl Anderson {
    /// One that keeps this many secants.
    pub fn new(depth: usize) -> Self {
        Self { depth, history: VecDeque::new(), weights: Vec::new() }
    }

    /// Adopts the weights of the norm, if they are far enough from the present ones to be worth a new basis.
    pub fn weigh(&mut self, weights: Vec<f64>) {
        let near = |(old, new): (&f64, &f64)| (0.25 * old..4.0 * old).contains(new);
        if self.weights.is_empty() || !self.weights.iter().zip(&weights).all(near) {
            self.weights = weights;
            for secant in std::mem::take(&mut self.history) {
                self.learn(secant);
            }
        }
    }

    /// Adds a pair to the history, unless it tells nothing new.
    pub fn learn(&mut self, mut secant: Secant) {
        let before = dot(&self.weights, &secant.residual, &secant.residual).sqrt();
        self.project(&mut secant.state, &mut secant.residual);
        let after = dot(&self.weights, &secant.residual, &secant.residual).sqrt();
        // What is left below this is the rounding of single-precision products.
        if after > 1e-5 * before {
            secant.state.iter_mut().chain(&mut secant.residual).for_each(|value| *value /= after);
            if self.history.len() >= self.depth {
                self.history.pop_front();
            }
            self.history.push_back(secant);
        }
    }

    pub fn forget(&mut self) {
        self.history.clear();
    }

    /// Moves `state` to where the history says that the residual is least, and makes `residual` the one expected there.
    pub fn project(&self, state: &mut [f64], residual: &mut [f64]) {
        for secant in &self.history {
            let overlap = dot(&self.weights, &secant.residual, residual);
            add(residual, -overlap, &secant.residual);
            add(state, -overlap, &secant.state);
        }
    }
}
