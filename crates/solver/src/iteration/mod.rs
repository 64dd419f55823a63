//! The steps of one fixed-point iteration x = g(x), and the decision to stop.

mod preconditioned;

pub(crate) use self::preconditioned::{Improved, Preconditioner, depth};

use self::preconditioned::Aid;
use crate::anderson::{Anderson, Secant};
use crate::gmres::Gmres;
use crate::problem::{Method, Settings};
use crate::vector::{add, difference, dot, largest};

/// Values this far below the largest are held to an absolute accuracy, not a relative one.
const FLOOR: f64 = 1e-20;
/// A relative residual that double precision cannot improve on.
const ROUNDING: f64 = 1e-14;
/// The rate of contraction is not trusted before this many iterations.
const FEWEST_ITERATIONS: usize = 3;
/// A value has settled once its estimated relative error is below this.
const SETTLED: f64 = 0.1;
/// Products are redone in full once a value has fallen this far below its peak.
const STALE: f64 = 8.0;
/// Anderson's acceleration hands over to GMRES after this many iterations...
const HANDOVER: usize = 30;
/// ... or at this gain, for a linear map and for one that would take several Newton steps.
const HANDOVER_GAINS: [f64; 2] = [10.0, 50.0];
/// What one GMRES solve is asked to leave of the residual, at least: single-precision products allow no less.
const DEEPEST_REDUCTION: f64 = 1e-7;
/// What any GMRES solve may leave of the residual, at most.
const LEAST_REDUCTION: f64 = 0.1;
/// What an inexact Newton step may leave of the residual, at most.
const SHALLOWEST_REDUCTION: f64 = 0.01;
/// An extrapolation changes a value on which g depends nonlinearly by at most this factor.
const TRUST: f64 = 10.0;

/// What the iteration needs next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Next {
    /// The product of the whole emission.
    Product,
    /// The product of the emission's change, added to the last result. Its rounding error is in proportion to the
    /// change, so the iteration goes on converging below the precision of the operators.
    Increment,
    /// Nothing.
    Stop,
}

/// How a map is not linear.
pub(crate) struct Nonlinear {
    /// It is so in this many values at the end of the state, which are positive at the solution.
    pub values: usize,
    /// A state from which Newton's method can start. A cold one will not do, as spectra have no limit at 0 K.
    pub warm: Vec<f64>,
}

enum Phase {
    /// x becomes g(x), or what Anderson's acceleration makes of it.
    Substitution(Anderson),
    /// The state is an iterate of Newton's method; `first` if none came before it.
    Newton { first: bool },
    /// The state is a probe of GMRES, which started from the relative residual `worst`.
    Krylov { gmres: Gmres, worst: f64, enough: f64 },
}

pub(crate) struct Iteration {
    /// Where g is wanted next; after the stop, the answer.
    pub state: Vec<f64>,
    pub next: Next,
    pub converged: bool,
    /// The estimated relative error after each step.
    pub errors: Vec<f64>,
    /// Whether it is known to need a preconditioner. Near the solution a few steps would not show that.
    pub slow: bool,
    settings: Settings,
    nonlinear: Option<Nonlinear>,
    phase: Phase,
    aid: Aid,
    /// Whether only walls send anything back.
    walls_only: bool,
    /// The previous iterate and its residual.
    last: Option<(Vec<f64>, Vec<f64>)>,
    /// The greatest |Δx| / |Δ(g - x)| seen, or 1: an estimate of 1/(1 - ρ), by which the error exceeds the residual.
    gain: f64,
    /// The largest magnitude of each value since the last full product.
    peaks: Vec<f64>,
}

impl Iteration {
    pub fn new(state: Vec<f64>, settings: Settings, nonlinear: Option<Nonlinear>) -> Self {
        let converged = state.is_empty();
        Self {
            next: if converged { Next::Stop } else { Next::Product },
            converged,
            errors: if converged { vec![0.0] } else { Vec::new() },
            slow: false,
            settings,
            nonlinear,
            phase: Phase::Substitution(Anderson::default()),
            aid: Aid::Absent,
            walls_only: false,
            last: None,
            gain: 1.0,
            peaks: vec![0.0; state.len()],
            state,
        }
    }

    /// Takes g(x), and the magnitude against which to measure the error of each value.
    pub fn step(&mut self, image: Vec<f64>, scales: Vec<f64>) {
        let mut residual = difference(&image, &self.state);
        self.next = Next::Increment;
        let mut phase = std::mem::replace(&mut self.phase, Phase::Newton { first: false });
        if let Phase::Krylov { gmres, worst, enough } = phase {
            return self.extend_krylov(gmres, residual, worst, enough);
        }

        let scales = add_floor(scales);
        let worst = relative(&residual, &scales);
        let mut gain = self.gain;
        if let Some((state, earlier)) = self.last.replace((self.state.clone(), residual.clone())) {
            // An opaque part of the domain can be far from the solution and hardly move. It is too quiet to show in a
            // norm, but ends up with the worst residual, and one that does not fall.
            let quiet = residual.iter().zip(&scales).position(|(residual, scale)| (residual / scale).abs() == worst);
            gain = quiet.map_or(1.0, |at| 1.0 / (1.0 - (residual[at] / earlier[at]).abs()).max(0.0));
            if let Phase::Substitution(anderson) = &mut phase {
                let secant =
                    Secant { state: difference(&self.state, &state), residual: difference(&residual, &earlier) };
                self.learn(anderson, secant, &residual, &scales);
            }
        }
        self.errors.push(worst * self.gain);
        let trusted = self.errors.len() >= FEWEST_ITERATIONS;
        let met = worst <= ROUNDING || (trusted && worst * gain.max(self.gain) <= self.settings.convergence);
        let stale = self.has_fallen(&scales);
        if self.stops(met && !stale, false, worst * self.gain) {
            self.state = image;
            return;
        }

        let monotone = self.settings.method == Method::Monotone;
        if stale && (met || monotone) {
            // Increments keep the rounding error of the largest values that they passed through. A full product clears
            // it, but shifts the residual by that error, so no secant may span it.
            (self.phase, self.state) = (phase, image);
            return self.start_afresh();
        }
        let limit = HANDOVER_GAINS[usize::from(self.nonlinear.is_some())];
        let unaided = !monotone && matches!(self.aid, Aid::Absent);
        let slow = unaided && !met && (self.gain > limit || self.errors.len() >= HANDOVER);
        match (phase, &mut self.nonlinear) {
            (Phase::Newton { first }, _) => self.start_krylov(residual, &scales, first),
            (_, None) if slow => self.start_krylov(residual, &scales, true),
            (_, Some(Nonlinear { warm, .. })) if slow => {
                if worst * self.gain > SETTLED {
                    (self.phase, self.state) = (Phase::Newton { first: true }, std::mem::take(warm));
                    self.start_afresh();
                } else {
                    self.start_krylov(residual, &scales, false);
                }
            }
            (Phase::Substitution(anderson), _) => {
                anderson.project(&mut self.state, &mut residual);
                add(&mut self.state, 1.0, &residual);
                self.phase = Phase::Substitution(anderson);
                self.stay_near(&image);
            }
            (Phase::Krylov { .. }, _) => unreachable!("handled above"),
        }
    }

    /// Whether the step that left this `error` was the last. One that is `stuck` can do no better.
    fn stops(&mut self, converged: bool, stuck: bool, error: f64) -> bool {
        self.converged = converged;
        if !converged && !stuck && self.errors.len() < self.settings.max_iterations && error.is_finite() {
            return false;
        }
        if !converged && error <= self.settings.convergence {
            // An estimate that could not be confirmed bounds nothing.
            self.errors.pop();
            self.errors.push(1.0);
        }
        (self.next, self.peaks, self.last) = (Next::Stop, Vec::new(), None);
        true
    }

    fn start_afresh(&mut self) {
        self.peaks.fill(0.0);
        (self.next, self.last) = (Next::Product, None);
    }

    fn has_fallen(&mut self, scales: &[f64]) -> bool {
        self.peaks.iter_mut().zip(&self.state).for_each(|(peak, value)| *peak = peak.max(value.abs()));
        self.peaks.iter().zip(scales).any(|(&peak, scale)| peak > STALE * scale)
    }

    /// The norm is relative only down to the largest value that has not settled. Below it the iterate says nothing yet
    /// about the solution's magnitude, and huge weights would hold back the front of the radiation.
    fn weights(&self, residual: &[f64], scales: &[f64]) -> Vec<f64> {
        let unsettled = residual.iter().zip(scales).filter(|&(value, scale)| self.gain * value.abs() > SETTLED * scale);
        let floor = largest(unsettled.map(|(_, &scale)| scale));
        scales.iter().map(|scale| 1.0 / (scale + floor)).collect()
    }

    fn learn(&mut self, anderson: &mut Anderson, secant: Secant, residual: &[f64], scales: &[f64]) {
        let weights = self.weights(residual, scales);
        let [moved, changed] = [&secant.state, &secant.residual].map(|change| dot(&weights, change, change).sqrt());
        if changed > 0.0 {
            self.gain = self.gain.max(moved / changed);
        }
        if self.settings.method == Method::Accelerated {
            anderson.weigh(weights);
            anderson.learn(secant);
        }
    }

    fn start_krylov(&mut self, residual: Vec<f64>, scales: &[f64], first: bool) {
        let weights = match self.nonlinear {
            Some(_) => scales.iter().map(|scale| 1.0 / scale).collect(),
            // Until a first solve has measured the gain, no value can be said to have settled.
            None if first => vec![1.0 / largest(scales.iter().copied()); scales.len()],
            None => self.weights(&residual, scales),
        };
        let worst = largest(residual.iter().zip(&weights).map(|(residual, weight)| residual * weight));
        // Newton's error after a step is about the square of the one before, so solving further is wasted.
        let curvature = self.nonlinear.as_ref().map_or(0.0, |_| if first { 1.0 } else { 0.1 * worst * self.gain });
        let enough = curvature.clamp(DEEPEST_REDUCTION, SHALLOWEST_REDUCTION);
        if self.errors.len() + 1 >= self.settings.max_iterations {
            return add(&mut self.state, 1.0, &residual);
        }
        let gmres = Gmres::new(std::mem::take(&mut self.state), residual, weights);
        self.state = gmres.probe();
        self.phase = Phase::Krylov { gmres, worst, enough };
    }

    fn extend_krylov(&mut self, mut gmres: Gmres, residual: Vec<f64>, worst: f64, enough: f64) {
        let can_grow = gmres.extend(residual);
        self.gain = self.gain.max(gmres.gain());
        let error = worst * gmres.reduction() * self.gain;
        self.errors.push(error);
        // The last product is kept for the iterate itself.
        let has_time = self.errors.len() + 1 < self.settings.max_iterations;
        // A solve that stopped at once, because the error looked small, would make no progress where it is not.
        let done = gmres.reduction() <= LEAST_REDUCTION && error <= 0.3 * self.settings.convergence;
        if can_grow && has_time && gmres.reduction() > enough && !done {
            self.state = gmres.probe();
            self.phase = Phase::Krylov { gmres, worst, enough };
            return;
        }
        let base;
        (base, self.state) = gmres.finish();
        self.stay_near(&base);
    }

    /// Keeps an extrapolated state where its linear model can be trusted, and so keeps temperatures above 0 K.
    fn stay_near(&mut self, base: &[f64]) {
        let bounded = self.nonlinear.as_ref().map_or(0, |nonlinear| nonlinear.values);
        for (value, base) in self.state.iter_mut().zip(base).rev().take(bounded).filter(|(_, base)| **base > 0.0) {
            *value = value.clamp(base / TRUST, base * TRUST);
        }
    }
}

fn add_floor(mut scales: Vec<f64>) -> Vec<f64> {
    let floor = (FLOOR * largest(scales.iter().copied())).max(1e-290);
    scales.iter_mut().for_each(|scale| *scale += floor);
    scales
}

/// The largest of some values, each over its scale.
fn relative(values: &[f64], scales: &[f64]) -> f64 {
    largest(values.iter().zip(scales).map(|(value, scale)| value / scale))
}
