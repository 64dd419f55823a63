//! Steps with a preconditioner, and the decision to make one.
//!
//! Anderson's acceleration finds the mix of past iterates that leaves the least power unbalanced, and the preconditioner
//! steps on from there. The other order, with the least estimated error, fails in a thick medium: the slightest fault in
//! the preconditioner's balance of energy then looks like a large error.

use super::{FEWEST_ITERATIONS, Iteration, Next, Phase, ROUNDING, SETTLED, TRUST, add_floor, relative};
use crate::anderson::{self, Anderson, Secant};
use crate::problem::Method;
use crate::vector::{difference, largest};

/// A preconditioner is worth its making at this gain, from which Anderson's acceleration alone takes over 12 steps...
const SLOW_GAIN: f64 = 3.0;
/// ... or if the error has not been falling by this factor a step...
const SLOW_RATE: f64 = 0.5;
/// ... unless it is already within this factor of the target.
const NEARLY: f64 = 30.0;
/// All secants are kept while they hold no more than this many numbers. Each mode that diffusion gets wrong costs a few
/// steps, and costs them again whenever it is forgotten.
const HISTORY_VALUES: usize = 1 << 26;
/// After a relative step above this, the earlier secants of a nonlinear map say nothing.
const FAR: f64 = 0.5;
/// A preconditioner does not fit the operators, and is dropped, if it has not brought convergence in this many steps;
/// or between walls alone, where diffusion goes on lighting walls that are exactly dark, in the second number...
const PATIENCE: [usize; 2] = [200, 30];
/// ... or if the state has grown by this factor since its first.
const RUNAWAY: f64 = 1e6;
/// The walls' net flux, which in a thick medium is a small difference, may be off by this many times `convergence`.
const FLUX_SLACK: f64 = 30.0;
/// An error that has not halved in this many steps, with a residual at `ROUNDING`, is that rounding amplified.
const STALLED: usize = 4;
/// Such an error passes for convergence below this, where it is less than that of the operators.
const TOLERABLE: f64 = 1e-3;

/// An approximate inverse of I - g'.
pub(crate) trait Preconditioner {
    /// For each value, the power that a unit of its residual stands for, up to a common factor.
    fn powers(&self) -> &[f64];

    /// Raises the magnitude of each value that is only a small difference of its neighbours.
    fn surround(&self, scales: Vec<f64>) -> Vec<f64>;

    /// Where the solution is expected, from a state and its residual.
    fn improve(&mut self, state: &[f64], residual: &[f64]) -> Improved;
}

pub(crate) struct Improved {
    pub state: Vec<f64>,
    /// The change of the walls' net flux, relative to the flux that the brightest value would drive through the medium.
    pub flux: f64,
}

/// Whether an iteration has a preconditioner.
pub(super) enum Aid {
    Absent,
    Offered,
    Used(Box<Course>),
}

/// The steps so far with a preconditioner.
pub(super) struct Course {
    anderson: Anderson,
    steps: usize,
    /// The last step, and its largest relative value.
    step: Vec<f64>,
    size: f64,
    /// The state before the first step, and the largest value after it.
    origin: Vec<f64>,
    brightest: f64,
    /// Whether every value has converged, and only the walls' net flux has not.
    balancing: bool,
}

/// The most secants that are kept of a state with this many values.
pub(crate) fn depth(values: usize) -> usize {
    (HISTORY_VALUES / (2 * values.max(1))).clamp(anderson::DEPTH, PATIENCE[0])
}

impl Iteration {
    /// Lets [`Self::is_slow`] ask for a preconditioner, unless the iteration must stay monotone. `walls_only` says that
    /// the medium sends nothing back.
    pub fn offer_preconditioner(&mut self, walls_only: bool) {
        self.walls_only = walls_only;
        if self.settings.method == Method::Accelerated {
            self.aid = Aid::Offered;
        }
    }

    /// Given g(x), whether the preconditioner that is on offer is needed.
    pub fn is_slow(&self, image: &[f64]) -> bool {
        let Aid::Offered = self.aid else { return false };
        let Some(&error) = self.errors.last() else { return self.slow };
        let gain = self.last.as_ref().map_or(1.0, |(state, earlier)| {
            let moved = difference(&self.state, state);
            let changed = difference(&difference(image, &self.state), earlier);
            largest(moved.into_iter()) / largest(changed.into_iter())
        });
        let lagging = self.errors.len() > FEWEST_ITERATIONS && error > SLOW_RATE.powi(self.errors.len() as i32 - 1);
        // Between walls alone, what lags is a dark corner that waits for its light.
        let lagging = lagging && !self.walls_only;
        error * gain > NEARLY * self.settings.convergence && (lagging || gain.max(self.gain) > SLOW_GAIN)
    }

    /// Whether the next step is [`Self::step_with`].
    pub fn is_preconditioned(&self) -> bool {
        self.next != Next::Stop && matches!(self.aid, Aid::Used(_))
    }

    /// As [`Self::step`], with a preconditioner. `scales` gives the magnitudes for the state and the one after it.
    pub fn step_with(
        &mut self,
        preconditioner: &mut impl Preconditioner,
        image: &[f64],
        scales: impl Fn(&[f64], &[f64]) -> Vec<f64>,
    ) {
        let mut course = self.course();
        let residual = difference(image, &self.state);
        let weights = self.weights(&course.step, &add_floor(preconditioner.surround(scales(&self.state, image))));
        // The flux is a balance of powers, in which the rounding of dark values must not outweigh the bright walls.
        let weight = |(weight, power): (&f64, &f64)| if course.balancing { *power } else { weight * power };
        course.anderson.weigh(weights.iter().zip(preconditioner.powers()).map(weight).collect());
        let (mixed, mut left) = self.mix(&mut course, &residual);
        if course.balancing {
            // Diffusion would amplify the rounding in opaque cells, and stir the walls with it at every step.
            let rounding = left.iter_mut().zip(&mixed).filter(|(left, value)| left.abs() <= ROUNDING * value.abs());
            rounding.for_each(|(left, _)| *left = 0.0);
        }
        let state = preconditioner.improve(&mixed, &left).state;

        let scales = add_floor(preconditioner.surround(scales(&self.state, &state)));
        course.step = difference(&state, &self.state);
        let (size, raw) = (relative(&course.step, &scales), relative(&residual, &scales));
        let earlier = std::mem::replace(&mut course.size, size);
        if (self.settings.convergence..SETTLED).contains(&earlier) {
            // What the mix adds to the last step shows by how much that fell short. A smaller step may be rounding.
            self.gain = self.gain.max(relative(&difference(&mixed, &self.state), &scales) / earlier);
        }
        // A step that is held back may be small where the residual is not.
        let mut error = largest([size * self.gain, raw].into_iter());
        // The steps that are still to come add up as a geometric series, until they are only rounding.
        let rest = if course.balancing { 0.0 } else { size / (1.0 - size / earlier).max(0.0) };
        let mut met = course.steps > 0 && error.max(rest) <= self.settings.convergence;
        let halved = self.errors.iter().rev().nth(STALLED - 1).is_none_or(|&before| error < 0.5 * before);
        let rounded = error <= ROUNDING || (raw <= ROUNDING && course.steps >= STALLED && !halved);
        course.balancing = met;
        if met || rounded {
            // The results are those of the state, not of the mix.
            error = error.max(preconditioner.improve(&self.state, &residual).flux / FLUX_SLACK);
            met = error <= if rounded { TOLERABLE.max(self.settings.convergence) } else { self.settings.convergence };
        }
        self.errors.push(error);
        let stale = self.has_fallen(&scales);
        (self.state, self.next) = (state, Next::Increment);
        if self.stops(met && !stale, rounded && !stale, error) {
            return;
        }
        if stale && (met || size <= SETTLED) {
            // The sooner the rounding of large values is cleared, the less there is to do again.
            self.start_afresh();
        }
        self.go_on(course, size / raw);
    }

    /// The course so far, or a new one.
    fn course(&mut self) -> Course {
        if let Aid::Used(course) = std::mem::replace(&mut self.aid, Aid::Absent) {
            return *course;
        }
        (self.phase, self.last, self.gain, self.slow) = (Phase::Substitution(Anderson::default()), None, 1.0, true);
        let anderson = Anderson::new(depth(self.state.len()));
        let (step, origin) = (self.state.clone(), self.state.clone());
        Course { anderson, steps: 0, step, size: f64::INFINITY, origin, brightest: 0.0, balancing: false }
    }

    /// Keeps the preconditioner for the next step, unless it has failed. It has put the error at `gain` times the residual.
    fn go_on(&mut self, mut course: Course, gain: f64) {
        let brightest = largest(self.state.iter().copied());
        if course.steps == 0 {
            course.brightest = brightest;
        }
        course.steps += 1;
        if course.steps < PATIENCE[usize::from(self.walls_only)] && brightest <= RUNAWAY * course.brightest {
            self.aid = Aid::Used(Box::new(course));
            return;
        }
        self.gain = (self.gain * gain).max(1.0);
        if course.size > SETTLED {
            (self.state, self.gain) = (course.origin, 1.0);
        }
        self.start_afresh();
    }

    /// Learns from the last step, and gives the best mix of the iterates, with the residual that is expected there.
    fn mix(&mut self, course: &mut Course, residual: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let nonlinear = self.nonlinear.is_some();
        if nonlinear && course.size > FAR {
            course.anderson.forget();
        }
        // A nonlinear map's first step comes from the cold.
        let last =
            self.last.replace((self.state.clone(), residual.to_vec())).filter(|_| !nonlinear || course.steps > 1);
        if let Some((state, earlier)) = last {
            course
                .anderson
                .learn(Secant { state: difference(&self.state, &state), residual: difference(residual, &earlier) });
        }
        let (mut mixed, mut left) = (self.state.clone(), residual.to_vec());
        course.anderson.project(&mut mixed, &mut left);
        if self.trusts(&mixed) {
            return (mixed, left);
        }
        course.anderson.forget();
        (self.state.clone(), residual.to_vec())
    }

    /// Whether a mix leaves the values on which g depends nonlinearly near enough to the state for its secants to hold.
    fn trusts(&self, mixed: &[f64]) -> bool {
        let bounded = self.nonlinear.as_ref().map_or(0, |nonlinear| nonlinear.values);
        let near = |(mixed, value): (&f64, &f64)| *value <= 0.0 || (value / TRUST..=value * TRUST).contains(mixed);
        mixed.iter().zip(&self.state).rev().take(bounded).all(near)
    }
}
