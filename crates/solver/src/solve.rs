//! The course of a solve.
//!
//! First each problem's *leader* finds the temperatures, with all its bands coupled. What is left is linear, and goes
//! band by band so that few vectors are alive at once: *followers* transport the plain emission, for J and the flux,
//! and the terms of the spectrum at the probes. They iterate only if something scatters or reflects.

use hrad_spectrum::Thermal;
use rayon::prelude::*;

use crate::beam::{Beam, Direct};
use crate::cells::Cells;
use crate::channel::{Channel, Kind, Radiation};
use crate::derived;
use crate::feedback::{Feedback, emit};
use crate::heat::{Network, Settled};
use crate::lockstep::{evaluate, iterate};
use crate::memory::Memory;
use crate::operators::{Operators, Rows};
use crate::probe_spectrum::Terms;
use crate::problem::Problem;
use crate::solution::Solution;
use crate::task::Task;

/// What a problem may have beside its own nodes.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Extras<'a> {
    /// Light from outside.
    pub beam: Option<&'a Beam>,
    /// Heat that is released, conducted and carried.
    pub network: Option<&'a Network>,
}

/// Solves problems that share their operators, though not necessarily all their levels. Each gets the same solution as
/// it would alone, on any number of threads, provided that the operators do the same for each emission.
///
/// A problem that does not converge is no error: see [`Solution::converged`].
///
/// # Errors
/// The first error of the operators.
pub fn solve<O: Operators>(problems: &[&Problem], operators: &mut O) -> Result<Vec<Solution>, O::Error> {
    run_cold(None, problems, &[], operators)
}

/// As [`solve`], for problems that are all posed on `cells`. An accelerated iteration that turns out to be slow is
/// preconditioned by diffusion on them, so that its count does not grow with the optical depth.
///
/// # Errors
/// The first error of the operators.
///
/// # Panics
/// If the cells name a point or a volume node that there is not.
pub fn solve_on<O: Operators>(
    cells: &Cells,
    problems: &[&Problem],
    operators: &mut O,
) -> Result<Vec<Solution>, O::Error> {
    run_cold(Some(cells), problems, &[], operators)
}

/// As [`solve_on`], where each problem may have one of the `extras`. The solutions include a beam's radiation; but not
/// the power that it brings in, which only the caller knows.
///
/// # Errors
/// The first error of the operators.
///
/// # Panics
/// As [`solve_on`], or if a beam or a network does not fit its problem.
pub fn solve_lit<O: Operators>(
    cells: &Cells,
    problems: &[&Problem],
    extras: &[Extras],
    operators: &mut O,
) -> Result<Vec<Solution>, O::Error> {
    run_cold(Some(cells), problems, extras, operators)
}

/// As [`solve_lit`] for one problem, starting from what `memory` has of an earlier one. That changes the solution only
/// within [`Settings::convergence`](crate::Settings::convergence). `memory` then holds this solve.
///
/// # Errors
/// The first error of the operators, which leaves `memory` as it was.
///
/// # Panics
/// As [`solve_on`], or if `memory` is of other cells or bands.
pub fn solve_from<O: Operators>(
    cells: &Cells,
    (problem, extras): (&Problem, Extras),
    memory: &mut Memory,
    operators: &mut O,
) -> Result<Solution, O::Error> {
    let (feedback, mut next) = (memory.feedback(problem, cells, extras), Memory::default());
    let mut solutions = run(std::slice::from_ref(&feedback), memory, operators, |task, at| next.record(task, at))?;
    next.keep(feedback);
    *memory = next;
    Ok(solutions.remove(0))
}

fn run_cold<O: Operators>(
    cells: Option<&Cells>,
    problems: &[&Problem],
    extras: &[Extras],
    operators: &mut O,
) -> Result<Vec<Solution>, O::Error> {
    let feedback = |index: usize| {
        let Extras { beam, network } = extras.get(index).copied().unwrap_or_default();
        Feedback::with_heat(problems[index], cells, network).lit(beam)
    };
    let feedbacks: Vec<_> = (0..problems.len()).into_par_iter().map(feedback).collect();
    run(&feedbacks, &Memory::default(), operators, |_, _| {})
}

/// `finished` sees each task once its radiation at a level is complete.
fn run<O: Operators>(
    feedbacks: &[Feedback],
    memory: &Memory,
    operators: &mut O,
    mut finished: impl FnMut(&Task, f64),
) -> Result<Vec<Solution>, O::Error> {
    let mut levels: Vec<_> = feedbacks.iter().flat_map(|feedback| feedback.problem.levels()).copied().collect();
    levels.sort_by(f64::total_cmp);
    levels.dedup();

    let leaders = feedbacks.par_iter().enumerate().map(|(index, each)| Task::leader(index, each).resume(memory));
    let mut leaders: Vec<_> = leaders.collect();
    iterate(&mut leaders, &levels, operators, O::progress)?;

    let mut tallies: Vec<_> = leaders.par_iter().map(Tally::new).collect();
    for level in levels {
        let followers =
            leaders.par_iter().zip(&tallies).flat_map_iter(|(leader, tally)| tally.followers(leader, level));
        let mut followers: Vec<_> = followers.map(|task| task.resume(memory)).collect();
        iterate(&mut followers, &[level], operators, |_, _, _| {})?;
        let mut tasks: Vec<_> = leaders.iter_mut().chain(&mut followers).collect();
        evaluate(&mut tasks, level, operators)?;
        for task in tasks {
            finished(task, level);
            tallies[task.index].collect(task, level);
        }
    }
    Ok(leaders.into_par_iter().zip(tallies).map(|(leader, tally)| tally.finish(leader)).collect())
}

/// One problem's results, summed over the bands done so far.
struct Tally {
    plain: Radiation,
    weighted: Radiation,
    /// The matter at the held nodes of a spectral problem.
    held: Vec<Thermal>,
    terms: Option<Terms>,
    /// The largest error left by a task that did not converge.
    failure: Option<f64>,
}

impl Tally {
    fn new(leader: &Task) -> Self {
        let bands = leader.feedback.problem.bands.as_ref();
        let held = bands.map_or_else(Vec::new, |bands| leader.feedback.held_matter(bands));
        let (plain, weighted) = Default::default();
        Self { plain, weighted, held, terms: Terms::new(leader), failure: None }
    }

    fn followers<'a>(&self, leader: &Task<'a>, level: f64) -> Vec<Task<'a>> {
        let (feedback, problem) = (leader.feedback, leader.feedback.problem);
        let (Some(bands), Some(band)) = (&problem.bands, problem.levels().iter().position(|&each| each == level))
        else {
            return Vec::new();
        };
        let mut followers = Vec::from_iter(self.terms.iter().map(|terms| terms.follower(leader, band)));
        if leader.channels.iter().all(|channel| channel.kind != Kind::Plain) {
            let mut emission = feedback.sources(band, Kind::Plain);
            for (links, matter) in [(&feedback.held, &self.held), (&feedback.free, &leader.matter)] {
                emit(&mut emission, links, matter.iter().map(|matter| bands.plain(band, matter)));
            }
            let channel = Channel::new(band, Kind::Plain);
            followers.push(leader.follower(vec![(channel, emission)], problem.settings.convergence));
        }
        followers
    }

    /// Takes over the radiation of a task's channels at one level.
    fn collect(&mut self, task: &mut Task, level: f64) {
        if let Some(&error) = task.iteration.errors.last().filter(|_| !task.iteration.converged) {
            self.failure = Some(self.failure.map_or(error, |other| other.max(error)));
        }
        let levels = task.feedback.problem.levels();
        for channel in task.channels.iter_mut().filter(|channel| levels[channel.band] == level) {
            let Channel { band, kind, mut radiation, .. } =
                std::mem::replace(channel, Channel::new(channel.band, channel.kind));
            let sum = match (kind, &mut self.terms) {
                (Kind::Term(term), Some(terms)) => {
                    terms.record(band, term, radiation.probes);
                    continue;
                }
                (Kind::Weighted, _) => &mut self.weighted,
                _ => &mut self.plain,
            };
            for rows in [Rows::Vertices, Rows::Walls, Rows::Probes(task.index)] {
                sum.add(rows, std::mem::take(radiation.on(rows)));
            }
        }
    }

    fn finish(mut self, mut leader: Task) -> Solution {
        self.failure = self.failure.or(leader.heat.as_ref().and_then(|heat| heat.failure));
        if let (Some(failure), Some(last)) = (self.failure, leader.iteration.errors.last_mut()) {
            *last = failure;
        }
        let problem = leader.feedback.problem;
        let total = |kind: Kind, diffuse: &Radiation| {
            leader.feedback.beam.map_or_else(Direct::default, |beam| beam.sum(problem, kind)).and(problem, diffuse)
        };
        let (plain, weighted) = (total(Kind::Plain, &self.plain), problem.bands.as_ref());
        let weighted = weighted.map(|_| total(Kind::Weighted, &self.weighted));
        let weighted = weighted.as_ref().unwrap_or(&plain);
        let (needs_walls, heat) = (problem.needs_walls(), leader.heat.as_ref());
        let settled = heat.map(|heat| Settled::new(heat, problem, &plain, weighted));
        let (problem, points) = settled.as_ref().map_or((problem, problem), |settled| (&settled.hats, &settled.points));
        let walls = needs_walls.then(|| derived::walls(problem, &plain.walls));
        Solution {
            vertices: derived::vertices(problem, &plain, weighted),
            wall_temperatures: derived::wall_temperatures(points, &plain.wall_points),
            wall_points: walls.is_some().then(|| derived::walls(points, &plain.wall_points)),
            nodes: derived::nodes(problem, &plain, weighted),
            probes: derived::probes(problem, &plain, weighted),
            spectrum: self
                .terms
                .zip(problem.bands.as_ref())
                .map(|(terms, bands)| terms.spectrum(bands, leader.feedback.beam)),
            balance: walls.as_ref().map(|walls| derived::balance(problem, weighted, walls)),
            walls,
            flows: settled.map(Settled::into_flows),
            undershoot: derived::undershoot(&plain),
            converged: self.failure.is_none(),
            errors: leader.iteration.errors,
        }
    }
}
