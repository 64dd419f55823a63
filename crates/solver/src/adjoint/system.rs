//! The map of the adjoint iteration: from weights on the rows, through the transposed operators and the nodes that send
//! radiation back, to weights on the rows.

use std::f64::consts::PI;

use hrad_spectrum::Thermal;
use rayon::prelude::*;

use super::objective::grey_slope;
use crate::channel::{Channel, Kind, Radiation, Warming};
use crate::diffusion;
use crate::feedback::{Feedback, Link, Part};
use crate::iteration::Next;
use crate::operators::{Rows, Transposed};
use crate::solution::Solution;
use crate::vector::add;

/// The lowest temperature at which slopes are taken, since spectra have no limit at 0 K.
const COLDEST: f64 = 1.0;

pub(super) struct System<'a> {
    feedback: &'a Feedback<'a>,
    /// The `emission` of each holds the objective's derivative with respect to it.
    pub channels: Vec<Channel>,
    /// The objective's own weights, on the channels of one kind.
    seed: (Kind, Radiation),
    /// The weight on its row for which a unit of each value of the state stands.
    pub units: Vec<f64>,
    /// What reaches each free link at the solution.
    pub received: Vec<f64>,
    /// For each free link and channel, the derivative of what it emits with respect to that.
    slopes: Vec<f64>,
    /// The state that the channels answer to.
    sent: Vec<f64>,
}

/// The kind of channel on which a free link's balance is.
fn balanced(link: &Link) -> Kind {
    if link.part == Part::Volume { Kind::Weighted } else { Kind::Plain }
}

impl<'a> System<'a> {
    /// What reaches each free link at a solution.
    pub fn received(feedback: &Feedback, solution: &Solution) -> Vec<f64> {
        let Some(bands) = &feedback.problem.bands else { return Vec::new() };
        let reaching = |link: &Link| match link.part {
            Part::Volume => bands.at(solution.nodes[link.node as usize].temperature).weighted(),
            _ => solution.walls.as_ref().map_or(0.0, |walls| walls[link.node as usize].irradiation / PI),
        };
        feedback.free.iter().map(reaching).collect()
    }

    pub fn new(feedback: &'a Feedback<'a>, received: Vec<f64>, seed: (Kind, Radiation)) -> Self {
        let problem = feedback.problem;
        let matters = |kind: &Kind| *kind == seed.0 || feedback.free.iter().any(|link| balanced(link) == *kind);
        let kinds = [Kind::Weighted, Kind::Plain].into_iter().filter(matters);
        let channels = kinds.flat_map(|kind| (0..problem.levels().len()).map(move |band| Channel::new(band, kind)));
        let channels: Vec<_> = channels.collect();
        let masses: Vec<f64> = problem.volume.iter().map(|node| node.mean.extinction * node.volume).collect();
        let units = diffusion::powers(feedback, &channels, true, |_| &masses);

        let mut slopes = Vec::new();
        if let Some(bands) = &problem.bands {
            let of_link = |(link, matter): (&Link, Thermal)| {
                let temperature = matter.temperature().max(COLDEST);
                let matter = Warming::at(bands, temperature);
                let rise = match link.part {
                    Part::Volume => matter.slope(Thermal::weighted).max(f64::MIN_POSITIVE),
                    _ => grey_slope(temperature) / problem.walls[link.node as usize].surface.warming(),
                };
                channels.iter().map(move |channel| channel.planck_slope(bands, &matter) / rise)
            };
            slopes =
                feedback.free.par_iter().zip(feedback.free_matter(bands, &received)).flat_map_iter(of_link).collect();
        }
        Self { feedback, channels, seed, units, received, slopes, sent: Vec::new() }
    }

    /// The objective's derivative with respect to the intensity with which a link emits in a channel.
    pub fn importance(channel: &Channel, link: &Link) -> f64 {
        link.gain * channel.emission.parts()[link.part as usize][link.node as usize]
    }

    /// Makes the channels answer to `state`, by the product of all its weights or of their change.
    pub fn transport<O: Transposed>(&mut self, state: &[f64], next: Next, operators: &mut O) -> Result<(), O::Error> {
        let (feedback, problem, whole) = (self.feedback, self.feedback.problem, next == Next::Product);
        let mut change = std::mem::replace(&mut self.sent, state.to_vec());
        if whole {
            change = vec![0.0; state.len()];
        }
        change
            .iter_mut()
            .zip(state)
            .zip(&self.units)
            .for_each(|((change, now), unit)| *change = (now - *change) * unit);
        let (returned, free) = change.split_at(feedback.returning.len() * self.channels.len());
        let rows = problem.volume.iter().map(|node| node.row as usize + 1).max().unwrap_or(0);

        for (index, channel) in self.channels.iter_mut().enumerate() {
            let seeded = whole && channel.kind == self.seed.0;
            channel.radiation = if seeded { self.seed.1.clone() } else { Radiation::default() };
            channel.radiation.vertices.resize(rows, 0.0);
            channel.radiation.walls.resize(problem.walls.len(), 0.0);
            let own = feedback.returning.iter().zip(&returned[index * feedback.returning.len()..]);
            let shared = feedback.free.iter().zip(free).filter(|(link, _)| balanced(link) == channel.kind);
            own.chain(shared).for_each(|(link, weight)| *channel.radiation.at_mut(link) += weight);
            if whole {
                channel.emission.clone_from(&feedback.sources);
                channel.emission.parts_mut().into_iter().for_each(|part| part.fill(0.0));
            }
        }
        for (band, &level) in problem.levels().iter().enumerate() {
            for rows in [Rows::Vertices, Rows::Walls, Rows::Probes(0)] {
                let channels = self.channels.iter_mut().filter(|channel| channel.band == band);
                let (weights, sums): (Vec<_>, Vec<_>) = channels
                    .map(|channel| (&channel.radiation.on(rows)[..], &mut channel.emission))
                    .filter(|(weights, _)| weights.iter().any(|&weight| weight != 0.0))
                    .unzip();
                if weights.is_empty() {
                    continue;
                }
                for (sum, found) in sums.into_iter().zip(operators.apply_transposed(level, rows, &weights)?) {
                    sum.parts_mut().into_iter().zip(found.parts()).for_each(|(sum, found)| add(sum, 1.0, found));
                }
            }
        }
        Ok(())
    }

    /// The state that follows from what the channels hold.
    pub fn image(&self) -> Vec<f64> {
        let Feedback { returning, free, .. } = self.feedback;
        let returned =
            self.channels.iter().flat_map(|channel| returning.iter().map(|link| Self::importance(channel, link)));
        let coupled = free.iter().zip(self.slopes.chunks(self.channels.len())).map(|(link, slopes)| {
            self.channels.iter().zip(slopes).map(|(channel, slope)| Self::importance(channel, link) * slope).sum()
        });
        let over_unit = |(weight, &unit): (f64, &f64)| if unit > 0.0 { weight / unit } else { 0.0 };
        returned.chain(coupled).zip(&self.units).map(over_unit).collect()
    }
}
