//! Bands that each have optics of their own: those of a real gas, and of walls and particles that are not grey.
//!
//! Each band is a grey problem in which matter only scatters, and emits its share of the black body. Sunlight goes first,
//! since no temperature acts on it. If every temperature is given, so does each thermal band, alone. Else those are
//! iterated together with the temperatures.

mod carriers;
mod coupled;
mod matter;
mod preconditioner;
mod results;

use rayon::prelude::*;

use self::coupled::Coupled;
use self::matter::Matter;
use self::results::Found;
use crate::beam::{Beam, Direct};
use crate::cells::Cells;
use crate::channel::{Channel, Kind};
use crate::feedback::{Feedback, Role};
use crate::heat::Temperatures;
use crate::lockstep::{evaluate, iterate};
use crate::operators::Operators;
use crate::problem::Problem;
use crate::solution::Solution;
use crate::solve::Extras;
use crate::task::Task;

/// One band of a [`Mixture`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct GreyBand {
    /// The number of its operator, which has the extinction of its problem at level 1.
    pub operator: usize,
    /// Its optics, and any intensity that its walls are given. Temperatures are taken from the whole.
    pub problem: Problem,
    /// If it carries sunlight, its share of the beam. It then has no thermal emission.
    pub sunlight: Option<f64>,
}

/// A problem's radiation, in bands.
pub trait Mixture: Sync {
    /// The bands.
    fn bands(&self) -> &[GreyBand];

    /// A thermal band's share of a black body at a `site`: a vertex, or a probe numbered on from the vertices. What all
    /// bands emit together must rise with the temperature.
    fn share(&self, band: usize, site: usize, temperature: f64) -> f64;
}

/// Operators of which one is in use at a time.
pub trait Switched: Operators {
    /// From now on, products at level 1 are by the operator of this number.
    fn switch(&mut self, operator: usize);
}

/// The solution of a problem in bands.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Mixed {
    /// All of it.
    pub whole: Solution,
    /// The part that is sunlight, if any band has that.
    pub solar: Option<Solution>,
    /// If there are probes, each band's heating at the vertices and at the probes.
    pub heatings: Vec<[Vec<f64>; 2]>,
}

/// Solves a problem whose radiation is that of a `mixture`. Its own optics are only a scale, but must absorb and emit
/// wherever a thermal band does. Its probes are those of [`Rows::Probes(0)`](crate::Rows::Probes).
///
/// A beam has an entry for each band of sunlight, in their order.
///
/// # Errors
/// The first error of the operators.
///
/// # Panics
/// As [`solve_lit`](crate::solve_lit), or if anything is in equilibrium and there is no network. That may be idle.
pub fn solve_mixed<O: Switched>(
    cells: &Cells,
    (problem, extras): (&Problem, Extras),
    mixture: &dyn Mixture,
    operators: &mut O,
) -> Result<Mixed, O::Error> {
    let (bands, matter) = (mixture.bands(), Matter::new(problem, mixture));
    let mut directs = extras.beam.into_iter().flat_map(|beam| &beam.bands);
    let beam = |band: &GreyBand| {
        let share = band.sunlight?;
        Some(Beam { bands: vec![directs.next()?.times(share)], temperature: 0.0 })
    };
    let beams: Vec<Option<Beam>> = bands.iter().map(beam).collect();
    let feedbacks = bands.par_iter().zip(&beams);
    let feedbacks: Vec<_> = feedbacks
        .map(|(band, beam)| Feedback::in_role(&band.problem, Some(cells), None, Role::Passive).lit(beam.as_ref()))
        .collect();
    let whole = Feedback::in_role(problem, Some(cells), extras.network, Role::Balancing);
    let (mut found, is_coupled) = (Found::new(bands.len()), !whole.free.is_empty());

    let alone = (0..bands.len()).filter(|&band| !is_coupled || bands[band].sunlight.is_some());
    for together in by_operator(bands, alone) {
        let task = |&band: &usize| Task::linear(&feedbacks[band], matter.given(band, &feedbacks[band]));
        let mut tasks: Vec<Task> = together.par_iter().map(task).collect();
        operators.switch(bands[together[0]].operator);
        iterate(&mut tasks, &[1.0], operators, O::progress)?;
        found.finish(&together, tasks, operators)?;
    }

    let radiators = extras.network.map(|network| matter.radiators(network));
    let power = |at: usize, temperature: f64| radiators.as_ref().map_or(0.0, |all| matter.power(&all[at], temperature));
    let guess = found.warmth(problem).max(whole.brightest());
    let mut heat = extras.network.map(|network| Temperatures::new(network, problem, guess).emitting(&power));
    if is_coupled {
        let heat = heat.as_mut().expect("a problem in equilibrium has a network");
        let warming = found.received(&matter, &whole.free);
        let mut coupled = Coupled::new((&matter, &whole), &feedbacks, warming, (heat, guess));
        coupled.run(cells, operators)?;
        found.note(&coupled.iteration);
        let mut channels = coupled.into_channels();
        for together in by_operator(bands, matter.thermal.iter().copied()) {
            let task = |&band: &usize| {
                let channel = std::mem::replace(&mut channels[band], Channel::new(0, Kind::Plain));
                Task::ended(&feedbacks[band], channel)
            };
            operators.switch(bands[together[0]].operator);
            found.finish(&together, together.iter().map(task).collect(), operators)?;
        }
    } else if let Some(heat) = &mut heat {
        heat.settle(&whole, &[], 0.0, 0.1 * problem.settings.convergence);
    }
    Ok(found.into_results(&matter, heat.as_ref()))
}

/// Some bands, in lists that share an operator.
fn by_operator(bands: &[GreyBand], chosen: impl Iterator<Item = usize>) -> Vec<Vec<usize>> {
    let mut chosen: Vec<usize> = chosen.collect();
    chosen.sort_by_key(|&band| bands[band].operator);
    chosen.chunk_by(|&a, &b| bands[a].operator == bands[b].operator).map(<[usize]>::to_vec).collect()
}

impl Found {
    /// Takes the radiation of tasks that have stopped, one for each of some `bands` of the operator in use.
    fn finish<O: Operators>(
        &mut self,
        bands: &[usize],
        mut tasks: Vec<Task>,
        operators: &mut O,
    ) -> Result<(), O::Error> {
        evaluate(&mut tasks.iter_mut().collect::<Vec<_>>(), 1.0, operators)?;
        for (&band, Task { feedback, channels, iteration, .. }) in bands.iter().zip(&tasks) {
            let direct = feedback.beam.map_or_else(Direct::default, |beam| beam.bands[0].clone());
            self.totals[band] = direct.and(feedback.problem, &channels[0].radiation);
            self.note(iteration);
        }
        Ok(())
    }
}
