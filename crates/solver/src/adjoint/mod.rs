//! The derivatives of one number of a solution with respect to all temperatures and sources, from one more solve.
//!
//! The radiation is r = A e, and the emission e = f + G r to first order, with G what scatters, reflects and is in
//! equilibrium. A number c·r then has the derivative μ with respect to f, where μ = Aᵀ(c + Gᵀμ). The state of the
//! iteration is Gᵀμ, in the places of a task's state and over the power that each stands for. By reciprocity that
//! behaves as radiation does, so the same iteration serves.

mod objective;
mod response;
mod system;

use std::f64::consts::PI;
use std::sync::Arc;

pub use self::objective::{Objective, Reading};
pub use self::response::{Response, responses};

use self::objective::grey_slope;
use self::system::System;
use crate::cells::Cells;
use crate::channel::{Warming, scales};
use crate::diffusion::{self, TransposedDiffusion};
use crate::feedback::{Feedback, Part};
use crate::iteration::{Iteration, Next};
use crate::memory::Memory;
use crate::operators::Transposed;
use crate::problem::{Method, Problem, Settings};
use crate::solution::Solution;

/// An [`Objective`], and its derivatives with respect to a [`Problem`]'s values. Those by a temperature are 0 where it
/// is solved for, and those by sources and intensities are 0 in a spectral problem, which has none.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Gradient {
    /// The objective itself.
    pub value: f64,
    /// By each volume node's mean temperature.
    pub temperature: Vec<f64>,
    /// By each volume node's mean source.
    pub source: Vec<f64>,
    /// By each wall node's temperature.
    pub wall_temperature: Vec<f64>,
    /// By each wall node's extra intensity.
    pub wall_intensity: Vec<f64>,
    /// By the temperature of the gas at the objective's own probe.
    pub probe_temperature: f64,
    /// By the temperature of the wall there.
    pub probe_wall_temperature: f64,
    /// By the extra intensity of the wall there.
    pub probe_wall_intensity: f64,
    /// Whether the adjoint iteration met the problem's target.
    pub converged: bool,
    /// Its estimated relative error after each step.
    pub errors: Vec<f64>,
}

/// Differentiates one number of the `solution` of a `problem`, whose probes are those of
/// [`Rows::Probes(0)`](crate::Rows::Probes). The `memory` of that solve saves making a preconditioner again.
///
/// A temperature in equilibrium has no finite derivatives where it is 0 K.
///
/// # Errors
/// The first error of the operators.
///
/// # Panics
/// If the objective needs a probe or a flux that the solution does not have.
pub fn gradient<O: Transposed>(
    cells: &Cells,
    (problem, solution): (&Problem, &Solution),
    objective: &Objective,
    memory: &Memory,
    operators: &mut O,
) -> Result<Gradient, O::Error> {
    let mut gradient = Gradient::default();
    (gradient.temperature, gradient.source) = (vec![0.0; problem.volume.len()], vec![0.0; problem.volume.len()]);
    (gradient.wall_temperature, gradient.wall_intensity) =
        (vec![0.0; problem.walls.len()], vec![0.0; problem.walls.len()]);
    let feedback = memory.feedback(problem, cells, crate::Extras::default());
    let seed = objective.seed(problem, solution, &mut gradient);
    let mut system = System::new(&feedback, System::received(&feedback, solution), seed);
    let iteration = iterate(&mut system, (&feedback, cells), memory, operators)?;
    add_emission(&mut gradient, &feedback, &system);
    Ok(Gradient { converged: iteration.converged, errors: iteration.errors, ..gradient })
}

/// Leaves the solution in the `system`'s channels.
fn iterate<O: Transposed>(
    system: &mut System,
    (feedback, cells): (&Feedback, &Cells),
    memory: &Memory,
    operators: &mut O,
) -> Result<Iteration, O::Error> {
    let units = system.units.clone();
    let settings = Settings { method: Method::Accelerated, ..feedback.problem.settings };
    let mut iteration = Iteration::new(vec![0.0; units.len()], settings, None);
    iteration.offer_preconditioner(feedback.is_between_walls());
    iteration.slow = system.channels.iter().any(|channel| memory.was_slow(channel));
    let mut preconditioner = None;
    system.transport(&iteration.state, Next::Product, operators)?;
    while iteration.next != Next::Stop {
        let image = system.image();
        if iteration.is_slow(&image) {
            measure(feedback, cells, operators)?;
            preconditioner =
                Some(TransposedDiffusion::new(cells, feedback, &system.channels, &system.received, &units));
        }
        let scales = |state: &[f64], image: &[f64]| scales(&system.channels, feedback.returning.len(), state, image);
        match &mut preconditioner {
            Some(preconditioner) => {
                let corrected = preconditioner.correct(&iteration.state, &image);
                iteration.step_with(preconditioner, &corrected, scales);
            }
            None => {
                let scales = scales(&iteration.state, &image);
                iteration.step(image, scales);
            }
        }
        preconditioner.take_if(|_| !iteration.is_preconditioned());
        operators.progress(iteration.errors.len(), iteration.errors.last().copied().unwrap_or(0.0));
        if iteration.next != Next::Stop {
            system.transport(&iteration.state, iteration.next, operators)?;
        }
    }
    Ok(iteration)
}

/// Measures what a preconditioner must know of the operators, unless the solve has.
fn measure<O: Transposed>(feedback: &Feedback, cells: &Cells, operators: &mut O) -> Result<(), O::Error> {
    let problem = feedback.problem;
    for (slot, &level) in feedback.weights.iter().zip(problem.levels()).filter(|(slot, _)| slot.get().is_none()) {
        let weights = diffusion::measure(cells.elements(problem), problem, level, operators)?;
        slot.get_or_init(|| Arc::from(weights));
    }
    Ok(())
}

/// Adds what temperatures and sources do by their emission.
fn add_emission(gradient: &mut Gradient, feedback: &Feedback, system: &System) {
    let problem = feedback.problem;
    for (link, &temperature) in feedback.held.iter().zip(&feedback.held_temperatures) {
        let by_temperature = match &problem.bands {
            None => System::importance(&system.channels[0], link) * grey_slope(temperature),
            Some(bands) => {
                let matter = Warming::at(bands, temperature);
                let part = |channel| System::importance(channel, link) * channel.planck_slope(bands, &matter);
                system.channels.iter().map(part).sum()
            }
        };
        let nodes = if link.part == Part::Volume { &mut gradient.temperature } else { &mut gradient.wall_temperature };
        nodes[link.node as usize] += by_temperature;
    }
    if problem.bands.is_some() {
        gradient.wall_intensity.fill(0.0);
        gradient.probe_wall_intensity = 0.0;
        return;
    }
    let by_emission = system.channels[0].emission.parts();
    gradient.source = by_emission[Part::Volume as usize].iter().map(|by| by / (4.0 * PI)).collect();
    for (index, node) in problem.walls.iter().enumerate() {
        gradient.wall_intensity[index] += by_emission[Part::emitted_by(&node.surface) as usize][index];
    }
}
