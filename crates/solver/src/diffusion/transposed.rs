//! The preconditioner of the adjoint equation: the transpose of [`Diffusion`], linearised at the solution. It takes the
//! steps in reverse, across the bands and then within each.
//!
//! The order of the iteration is reversed too. Here the slightest fault in the shape of a smooth correction looks like a
//! large residual, so Anderson's acceleration must mix the corrected iterates, for the least estimated error.

use hrad_spectrum::{Thermal, planck};
use rayon::prelude::*;

use super::Diffusion;
use super::exchange::Exchange;
use super::linearised::Linearised;
use crate::cells::Cells;
use crate::channel::{Channel, Kind, Warming};
use crate::feedback::{Feedback, Link, Part};
use crate::iteration::{Improved, Preconditioner};
use crate::sparse::Multigrid;
use crate::vector::{add, difference, largest};

pub(crate) struct TransposedDiffusion<'a> {
    diffusion: Diffusion<'a>,
    /// The weight on its row for which a unit of each value of the state stands.
    units: &'a [f64],
    network: Option<Network>,
    /// Errors count alike everywhere.
    ones: Vec<f64>,
    /// That of the last correction: see [`Improved::flux`].
    flux: f64,
}

/// An [`Exchange`] at fixed temperatures.
struct Network {
    multigrid: Multigrid,
    linearised: Linearised,
    /// For each free link, the factor on its own residual, and the rise of what it receives for a unit of potential.
    free: Vec<[f64; 2]>,
    /// For each channel and returning link, likewise that rise.
    returning: Vec<f64>,
}

impl<'a> TransposedDiffusion<'a> {
    /// `received` is what reaches the free links at the solution.
    pub fn new(
        cells: &'a Cells<'a>,
        feedback: &'a Feedback<'a>,
        channels: &[Channel],
        received: &[f64],
        units: &'a [f64],
    ) -> Self {
        let diffusion = Diffusion::new(cells, feedback, channels, !received.is_empty());
        let network = diffusion.exchange.as_ref().map(|exchange| Network::new(exchange, channels, received));
        Self { diffusion, units, network, ones: vec![1.0; units.len()], flux: 0.0 }
    }

    /// Where the solution is expected, from a state and its image. The iteration takes this for the image.
    pub fn correct(&mut self, state: &[f64], image: &[f64]) -> Vec<f64> {
        let Diffusion { model, channels, bands, exchange, .. } = &self.diffusion;
        let mut weights: Vec<f64> =
            difference(image, state).iter().zip(self.units).map(|(value, unit)| value * unit).collect();
        let width = model.feedback.returning.len();
        let (returning, free) = weights.split_at_mut(width * channels.len());
        if let Some((network, exchange)) = self.network.as_ref().zip(exchange.as_ref()) {
            network.correct(exchange, channels, returning, free);
        }
        let within = |(weights, channel): (&mut [f64], &Channel)| {
            let fed = |(link, _): &(&Link, f64)| (channel.kind == Kind::Weighted) == (link.part == Part::Volume);
            let others = model.feedback.free.iter().zip(free.iter().copied()).filter(fed);
            bands[channel.band].as_ref().map(|band| band.correct_transposed(weights, others))
        };
        let fluxes: Vec<f64> = returning.par_chunks_mut(width.max(1)).zip(channels).filter_map(within).collect();
        let step =
            |(value, (weight, unit)): (&f64, (f64, &f64))| if *unit > 0.0 { value + weight / unit } else { *value };
        let state: Vec<f64> = state.iter().zip(weights.into_iter().zip(self.units)).map(step).collect();
        self.flux = largest(fluxes.into_iter()) / largest(state.iter().copied()).max(f64::MIN_POSITIVE);
        state
    }
}

/// The residuals that it is given have been corrected already.
impl Preconditioner for TransposedDiffusion<'_> {
    fn powers(&self) -> &[f64] {
        &self.ones
    }

    fn surround(&self, scales: Vec<f64>) -> Vec<f64> {
        self.diffusion.surround(scales)
    }

    fn improve(&mut self, state: &[f64], residual: &[f64]) -> Improved {
        let mut state = state.to_vec();
        add(&mut state, 1.0, residual);
        Improved { state, flux: self.flux }
    }
}

impl Network {
    fn new(exchange: &Exchange, channels: &[Channel], received: &[f64]) -> Self {
        let (model, bands, potential) = (&exchange.model, exchange.groups.bands, &exchange.groups.potential);
        let sloped = |matter: &Thermal| matter.temperature().max(potential.coldest());
        let temperatures: Vec<f64> = exchange.ambient(received).iter().map(sloped).collect();
        let linearised = Linearised::new(model, &exchange.groups, &temperatures);
        // The rise of the temperature for a unit of potential.
        let warming =
            |temperature: f64| temperature / (4.0 * planck::intensity(temperature) * potential.slope(temperature));

        let free = |(link, matter): (&Link, Thermal)| {
            let (node, temperature) = (model.node(link), sloped(&matter));
            if link.part == Part::Volume {
                return [1.0, Warming::at(bands, temperature).slope(Thermal::weighted) * warming(temperature)];
            }
            let total = linearised.conductance(node) * potential.slope(temperatures[model.vertex(link)]);
            [if total > 0.0 { linearised.powers[node] / total } else { 1.0 }, 1.0 / potential.slope(temperature)]
        };
        let free = model.feedback.free.iter().zip(model.feedback.free_matter(bands, received)).map(free).collect();
        let at_link = |link: &Link| temperatures[model.vertex(link)];
        let matter: Vec<_> =
            model.feedback.returning.iter().map(at_link).map(|at| (Warming::at(bands, at), warming(at))).collect();
        let rises =
            |channel| matter.iter().map(move |(matter, rise)| Channel::planck_slope(channel, bands, matter) * rise);
        let returning = channels.iter().flat_map(rises).collect();
        Self { multigrid: exchange.network(&linearised), linearised, free, returning }
    }

    /// The transpose of [`Exchange::correct`].
    fn correct(&self, exchange: &Exchange, channels: &[Channel], returning: &[f64], free: &mut [f64]) {
        let (model, count, links) = (&exchange.model, exchange.groups.count, &exchange.model.feedback.returning);
        // A free link's unknowns in the network, each with its share of the link's conductance.
        let shares = |link: &Link| {
            let (node, first) = (model.node(link), model.vertex(link) * count);
            let total = self.linearised.conductance(node);
            (first..)
                .zip(self.linearised.conductances(node).iter().map(move |part| part / total))
                .filter(move |_| total > 0.0)
        };
        let mut sources = vec![0.0; model.problem.vertices * count];
        for ((link, weight), [_, rise]) in model.feedback.free.iter().zip(&*free).zip(&self.free) {
            shares(link).for_each(|(at, share)| sources[at] += share * rise * weight);
        }
        let unknowns = channels
            .iter()
            .flat_map(|channel| links.iter().map(|link| model.vertex(link) * count + exchange.groups.of[channel.band]));
        unknowns
            .zip(returning.iter().zip(&self.returning))
            .for_each(|(at, (weight, rise))| sources[at] += weight * rise);
        let fields = self.multigrid.solve(&mut sources);
        for ((link, weight), [own, _]) in model.feedback.free.iter().zip(free).zip(&self.free) {
            let mean: f64 = shares(link).map(|(at, share)| share * fields[at]).sum();
            *weight = own * *weight + self.linearised.powers[model.node(link)] * mean;
        }
    }
}
