//! The network's temperatures for given radiation, by Newton's method.

use super::contact::Beyond;
use super::{Network, glow};
use crate::anderson::{Anderson, Secant};
use crate::feedback::Feedback;
use crate::problem::Problem;
use crate::sparse::{Matrix, Pairwise, add_to};
use crate::vector::{add, difference, largest};

/// What a linear solve may leave of its residual; and while the wind's correction lags, which leaves more.
const LINEAR: [f64; 2] = [0.05, 0.25];
/// The coarse levels are made anew once a temperature has moved by this share.
const DRIFT: f64 = 0.2;
/// While the correction lags, so may the finest level, up to this share.
const LAG: f64 = 0.02;
/// Below this relative step the equations are linear enough for Anderson's acceleration.
const NEAR: f64 = 0.05;
const SECANTS: usize = 10;
/// A limiter can flicker for ever. If the steps have not halved in this many...
const FLICKER: usize = 12;
/// ... or are down to this many times the problem's target, its correction is held as it is...
const SETTLED: f64 = 3.0;
/// ... until the radiation moves the temperatures by this many times as much as it did.
const THAW: f64 = 10.0;
/// A flicker of more than this share of the temperature is a failure.
const TOLERABLE: f64 = 2e-3;
const MOST_STEPS: usize = 300;
/// No temperature falls below this share of the first guess, so that emission keeps a slope...
const COLDEST: f64 = 1e-6;
/// ... and below this share its accuracy is absolute.
const COLD: f64 = 1e-3;
/// A relative step that double precision cannot improve on.
const ROUNDING: f64 = 1e-13;

type Power<'a> = dyn Fn(usize, f64) -> f64 + Sync + 'a;

pub(crate) struct Temperatures<'a> {
    pub network: &'a Network,
    problem: &'a Problem,
    /// Of each unknown. Idle ones stay at the first guess.
    pub values: Vec<f64>,
    /// The relative error that the last solve left, if that is more than it was asked for.
    pub failure: Option<f64>,
    guess: f64,
    /// The power that an unknown emits at a temperature, if the problem does not say.
    power: Option<&'a Power<'a>>,
    solver: Option<Solver>,
    /// It serves one solve after another, since they differ only in their sources.
    anderson: Anderson,
    /// The wind's correction, and while that is held the size of its flicker.
    pub(super) correction: Vec<f64>,
    flicker: Option<f64>,
}

struct Solver {
    multigrid: Pairwise,
    /// The temperatures of its coarse levels, and of the finest.
    made_at: [Vec<f64>; 2],
    /// Emission's share of each diagonal.
    shares: Vec<f64>,
}

impl<'a> Temperatures<'a> {
    pub fn new(network: &'a Network, problem: &'a Problem, guess: f64) -> Self {
        let (guess, count) = (guess.max(COLD), network.active.len());
        let (values, correction) = (vec![guess; count], vec![0.0; count]);
        Self {
            network,
            problem,
            values,
            failure: None,
            guess,
            power: None,
            solver: None,
            anderson: Anderson::new(SECANTS),
            correction,
            flicker: None,
        }
    }

    /// With the power that an unknown emits at a temperature.
    pub fn emitting(self, power: &'a Power<'a>) -> Self {
        Self { power: Some(power), ..self }
    }

    /// Solves for what the free links have `received`, until the steps are a `share` of the first, or below `enough`.
    pub fn settle(&mut self, feedback: &Feedback, received: &[f64], share: f64, enough: f64) {
        let network = self.network;
        if !network.is_coupled() {
            return;
        }
        let mut supplies = network.supplies.clone();
        for (link, received) in feedback.free.iter().zip(received) {
            let Some(at) = network.unknown(link) else { continue };
            supplies[at] += Network::uptake(self.problem, link) * received.max(0.0);
        }
        let mut last = None::<[Vec<f64>; 2]>;
        self.anderson.weigh(self.values.iter().map(|value| 1.0 / (value + COLD * self.guess)).collect());
        let (mut first, mut best, mut size) = (None, (f64::INFINITY, 0), f64::INFINITY);
        for count in 0..MOST_STEPS {
            if self.flicker.is_none() && !network.wind.is_calm() {
                self.correction = network.wind.correction(&self.values);
            }
            let mut step = self.step(&supplies);
            let scales = self.values.iter().map(|value| value + COLD * self.guess);
            size = largest(step.iter().zip(scales).map(|(step, scale)| step / scale));
            let target = (share * first.get_or_insert(size).min(NEAR)).max(enough).max(ROUNDING);
            if size < 0.5 * best.0 || size > NEAR {
                best = (size, count);
            }
            let is_stuck = count >= best.1 + FLICKER;
            let is_linear = network.wind.is_calm() || self.flicker.is_some();
            let is_settled = !is_linear && size <= SETTLED * self.problem.settings.convergence;
            let thaws = self.flicker.is_some_and(|flicker| size > THAW * flicker);
            if (size <= target && !thaws) || !size.is_finite() || (is_stuck && is_linear) {
                add(&mut self.values, 1.0, &step);
                let fails = size.is_nan() || size > target.max(self.problem.settings.convergence);
                self.failure = fails.then_some(size).or(self.flicker.filter(|&flicker| flicker > TOLERABLE));
                return;
            }
            let holds = is_stuck || is_settled;
            if holds || thaws {
                let least = SETTLED * self.problem.settings.convergence;
                (self.flicker, best) = (holds.then_some(size.max(least)), (f64::INFINITY, count));
            }
            if holds || size > NEAR || is_linear {
                self.anderson.forget();
                last = None;
            } else if let Some([state, earlier]) = last.replace([self.values.clone(), step.clone()]) {
                self.anderson
                    .learn(Secant { state: difference(&self.values, &state), residual: difference(&step, &earlier) });
            }
            let before = self.values.clone();
            self.anderson.project(&mut self.values, &mut step);
            for ((value, step), before) in self.values.iter_mut().zip(step).zip(before) {
                *value = (*value + step).max(0.2 * before);
            }
        }
        self.failure = Some(size);
    }

    /// Newton's step, with the wind's correction and the contacts' conductances as they are.
    fn step(&mut self, supplies: &[f64]) -> Vec<f64> {
        let (network, values) = (self.network, &self.values);
        let mut residual = network.exchanged(values);
        for contact in &network.contacts {
            let [link, draw] = contact.links(self.problem, values);
            let excess = values[contact.gas] - contact.temperature(values);
            residual[contact.gas] -= (link + draw) * excess;
            if let Beyond::Body(body) = contact.beyond {
                residual[body] += link * excess;
            }
        }
        let mut slopes = Vec::with_capacity(values.len());
        for (at, &value) in values.iter().enumerate() {
            let [emitted, slope] = self.emission(at);
            residual[at] += supplies[at] + self.correction[at] - emitted - network.leaks[at] * value;
            slopes.push(slope);
        }
        let lags = !network.wind.is_calm() && self.flicker.is_none();
        let solver = self.solver(slopes, lags);
        let mut step = solver.multigrid.solve(&residual, LINEAR[usize::from(lags)]);
        for ((step, value), &share) in step.iter_mut().zip(&self.values).zip(&solver.shares) {
            *step = (value * warmed(share, *step / value)).max(COLDEST * self.guess - value);
        }
        self.solver = Some(solver);
        step
    }

    /// The last solver, with as much made anew as the temperatures call for. `slopes` are those of the emission.
    fn solver(&mut self, slopes: Vec<f64>, lags: bool) -> Solver {
        let is_near =
            |old: &[f64], share: f64| old.iter().zip(&self.values).all(|(old, new)| (old - new).abs() <= share * old);
        let mut kept = self.solver.take().filter(|solver| is_near(&solver.made_at[0], DRIFT));
        if let Some(solver) = kept.take_if(|solver| lags && is_near(&solver.made_at[1], LAG)) {
            return solver;
        }
        let mut matrix = self.conduction();
        let shares =
            slopes.into_iter().enumerate().map(|(at, slope)| slope / add_to(&mut matrix, at, at, slope)).collect();
        let Some(Solver { mut multigrid, made_at: [coarse, _], .. }) = kept else {
            return Solver {
                multigrid: Pairwise::new(matrix),
                made_at: [self.values.clone(), self.values.clone()],
                shares,
            };
        };
        multigrid.update(matrix);
        Solver { multigrid, made_at: [coarse, self.values.clone()], shares }
    }

    /// The power that an unknown emits, and its derivative. An idle one has a slope that keeps it where it is.
    pub fn emission(&self, at: usize) -> [f64; 2] {
        const STEP: f64 = 1e-6;
        match (self.network.emitters[at], self.power) {
            _ if !self.network.active[at] => [0.0, 1.0],
            (0.0, _) => [0.0; 2],
            (factor, Some(power)) => {
                let [own, warmer] = [1.0, 1.0 + STEP].map(|by| power(at, by * self.values[at]));
                [own, ((warmer - own) / (STEP * self.values[at])).max(factor * 1e-100)]
            }
            (factor, None) => {
                let [emitted, slope] = glow(self.problem, at < self.problem.vertices, self.values[at]);
                [factor * emitted, factor * slope.max(1e-100)]
            }
        }
    }

    /// The derivative of all losses but emission.
    pub fn conduction(&self) -> Matrix {
        let mut matrix = self.network.matrix.clone();
        for contact in &self.network.contacts {
            let ([link, draw], gas) = (contact.links(self.problem, &self.values), contact.gas);
            add_to(&mut matrix, gas, gas, link + draw);
            if let Beyond::Body(body) = contact.beyond {
                for (row, column, value) in [(gas, body, -link - draw), (body, gas, -link), (body, body, link)] {
                    add_to(&mut matrix, row, column, value);
                }
            }
        }
        for (at, &leak) in self.network.leaks.iter().enumerate().skip(self.problem.vertices) {
            add_to(&mut matrix, at, at, leak);
        }
        matrix
    }
}

impl Network {
    /// The power that each unknown gains from its neighbours in the gas. Differences keep the rounding small.
    pub(super) fn exchanged(&self, temperatures: &[f64]) -> Vec<f64> {
        let gain = |(row, own): (nalgebra_sparse::csr::CsrRow<f64>, &f64)| {
            row.col_indices().iter().zip(row.values()).map(|(&other, link)| link * (own - temperatures[other])).sum()
        };
        self.matrix.row_iter().zip(temperatures).map(gain).collect()
    }
}

/// The relative rise of a temperature for the `linear` estimate of it, if this `share` of the losses' slope goes as T⁴ and
/// the rest as T. It stays within a factor of 4.
pub(crate) fn warmed(share: f64, linear: f64) -> f64 {
    let value = |rise: f64| rise + share * rise * rise * (1.5 + rise * (1.0 + 0.25 * rise));
    if linear <= value(-0.75) {
        return -0.75;
    }
    // The function is convex, so Newton's method comes down to the root.
    let mut rise = linear.min(3.0);
    for _ in 0..20 {
        let step = (value(rise) - linear) / (1.0 + share * ((1.0 + rise).powi(3) - 1.0));
        rise -= step.max(0.0);
        if step <= 1e-6 * rise.abs() {
            break;
        }
    }
    rise
}
