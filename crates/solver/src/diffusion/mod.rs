//! The preconditioner: an estimate of the iterate's error from its residual, by diffusion.
//!
//! Substitution carries an error one free path at a time, so what it leaves is smooth, and that is what diffusion gets
//! right. The estimate steers the iteration and has no part in the solution.
//!
//! In a thick medium a residual that moves energy about is small beside one that adds some. So every step here
//! conserves energy, with the weights with which the operators do.

mod band;
mod chain;
mod exchange;
mod groups;
mod levels;
mod linearised;
mod memory;
mod model;
mod potential;
mod transposed;
mod weights;

pub(crate) use self::band::Band;
pub(crate) use self::chain::{Carriers, Chain, TRUST};
pub(crate) use self::groups::Slope;
pub use self::memory::preconditioner_bytes;
pub(crate) use self::model::Model;
pub(crate) use self::transposed::TransposedDiffusion;
pub(crate) use self::weights::measure;

use hrad_spectrum::Thermal;
use rayon::prelude::*;

use self::band::Response;
use self::exchange::Exchange;
use self::levels::Levels;
use crate::cells::Cells;
use crate::channel::{Channel, Kind};
use crate::feedback::{Feedback, Link, Part};
use crate::heat::Temperatures;
use crate::iteration::{Improved, Preconditioner};
use crate::vector::{add, largest};

/// A value is measured against at least this share of its brightest neighbour. One that is darker lies on a cold wall of
/// a thick cell, or where the operators' errors cross zero: it is a difference of its neighbours, and has their errors.
const NEIGHBOURLY: f64 = 0.1;

/// The most groups that a spectrum's bands are merged into.
pub(crate) const MOST_GROUPS: usize = groups::MOST_BETWEEN + 2;

pub(crate) struct Diffusion<'a> {
    model: Model<'a>,
    /// Those of the task, without their vectors.
    channels: Vec<Channel>,
    /// For each band of the problem, if the task has a channel in it and anything returns within a band.
    bands: Vec<Option<Band<'a>>>,
    /// If the task solves for temperatures in a spectrum.
    exchange: Option<Exchange<'a>>,
    /// In its place, if the problem has heat.
    chain: Option<Chain<'a, Levels<'a>>>,
    /// The most that a step has been, over its residual.
    gain: f64,
    powers: Vec<f64>,
}

impl<'a> Diffusion<'a> {
    /// For a task with these channels, which solves for the temperatures of the free nodes if it is `coupled`.
    pub fn new(cells: &'a Cells<'a>, feedback: &'a Feedback<'a>, channels: &[Channel], coupled: bool) -> Self {
        let (model, levels) = (Model::new(feedback, cells.elements(feedback.problem)), feedback.problem.levels());
        let band = |band: usize| {
            let needed = !feedback.returning.is_empty() && channels.iter().any(|channel| channel.band == band);
            needed.then(|| Band::new(model, band))
        };
        let bands = (0..levels.len()).into_par_iter().map(band).collect();
        let chain = feedback.network.filter(|_| coupled).map(|network| Chain::new(model, network, Levels::new(model)));
        let exchange = feedback.problem.bands.as_ref().filter(|_| coupled && chain.is_none());
        let exchange = exchange.map(|bands| Exchange::new(model, bands));

        let powers = powers(feedback, channels, coupled, |band| model.weights(band));
        let channels = channels.iter().map(|channel| Channel::new(channel.band, channel.kind)).collect();
        Self { model, channels, bands, exchange, chain, gain: 1.0, powers }
    }

    /// Takes note of the network's temperatures, and in a spectrum of the `matter` at the free links.
    pub fn follow(&mut self, heat: &Temperatures, matter: &[Thermal]) {
        if let Some(chain) = &mut self.chain {
            chain.follow(heat, &matter.iter().map(Thermal::temperature).collect::<Vec<_>>());
        }
    }

    /// By how much a problem with heat amplifies a residual.
    pub fn gain(&self) -> f64 {
        self.gain
    }
}

/// For each value of a task's state, the power that a unit of it stands for, given each band's [`Model::weights`].
pub(crate) fn powers<'a>(
    feedback: &Feedback,
    channels: &[Channel],
    coupled: bool,
    weights: impl Fn(usize) -> &'a [f64],
) -> Vec<f64> {
    let (problem, levels) = (feedback.problem, feedback.problem.levels());
    let [_, _, clear] = Model::extent(problem);
    // A weighted value stands for its power times the level, and is measured against one with the mean κ in it.
    let mean = problem.bands.as_ref().map_or(1.0, |bands| {
        let temperature = feedback.brightest().max(1.0);
        bands.at(temperature).weighted() / hrad_spectrum::planck::intensity(temperature)
    });
    let power = |link: &Link, level: f64, weights: &[f64]| match link.part {
        Part::Volume => feedback.share(link) * level * weights[link.node as usize],
        _ => feedback.share(link) * 0.25 * problem.walls[link.node as usize].area,
    };
    let mut powers = Vec::new();
    for channel in channels {
        let level = levels[channel.band];
        let unit = if channel.kind == Kind::Weighted { mean / level.max(clear) } else { 1.0 };
        let weights = weights(channel.band);
        powers.extend(feedback.returning.iter().map(|link| unit * power(link, level, weights)));
    }
    if coupled {
        let weights = weights(levels.partition_point(|&level| level < mean).min(levels.len() - 1));
        powers.extend(feedback.free.iter().map(|link| power(link, mean, weights)));
    }
    powers
}

/// Raises the `scales` of some links to a share of their brightest neighbours'.
pub(crate) fn surround(model: &Model, scales: &mut [f64], links: &[Link]) {
    let mut own = vec![0.0_f64; model.problem.vertices];
    for (link, scale) in links.iter().zip(&*scales) {
        own[model.vertex(link)] = scale.max(own[model.vertex(link)]);
    }
    for (link, scale) in links.iter().zip(scales) {
        let around = model.elements.neighbours(model.vertex(link)).iter().map(|&other| own[other as usize]);
        *scale = scale.max(NEIGHBOURLY * largest(around));
    }
}

impl Preconditioner for Diffusion<'_> {
    fn powers(&self) -> &[f64] {
        &self.powers
    }

    fn surround(&self, mut scales: Vec<f64>) -> Vec<f64> {
        let (model, Feedback { returning, free, .. }) = (&self.model, self.model.feedback);
        let raise = |scales: &mut [f64], links: &[Link]| surround(model, scales, links);
        let (returned, received) = scales.split_at_mut(returning.len() * self.channels.len());
        returned.par_chunks_mut(returning.len().max(1)).for_each(|scales| raise(scales, returning));
        if !received.is_empty() {
            // The medium's totals are weighted by κ, and the walls' are not.
            let (medium, walls) = received.split_at_mut(free.partition_point(|link| link.part == Part::Volume));
            raise(walls, &free[medium.len()..]);
            raise(medium, free);
        }
        scales
    }

    fn improve(&mut self, state: &[f64], residual: &[f64]) -> Improved {
        let (model, channels, mut step) = (self.model, &self.channels, residual.to_vec());
        let width = model.feedback.returning.len();
        let (returning, free) = step.split_at_mut(width * channels.len());
        let within = |(residual, channel): (&mut [f64], &Channel)| {
            self.bands[channel.band].as_ref().map(|band| band.correct(residual))
        };
        let responses: Vec<Response> =
            returning.par_chunks_mut(width.max(1)).zip(channels).filter_map(within).collect();
        if self.exchange.is_none() && self.chain.is_none() {
            add(&mut step, 1.0, state);
            let brightest = largest(state.iter().chain(&step).copied()).max(f64::MIN_POSITIVE);
            let flux = responses.iter().map(|response| response.flux).sum::<f64>() / brightest;
            return Improved { state: step, flux };
        }

        let mut stray = vec![0.0; model.problem.vertices];
        for (response, channel) in responses.iter().zip(channels) {
            let weighted = channel.kind == model.feedback.absorbed_kind();
            for (link, residual) in model.feedback.free.iter().zip(&mut *free) {
                if if link.part == Part::Volume { weighted } else { channel.kind == Kind::Plain } {
                    *residual += response.at(&model, link);
                }
            }
            if weighted {
                let level = model.problem.levels()[channel.band].max(model.clear);
                add(&mut stray, if channel.kind == Kind::Plain { 1.0 } else { 1.0 / level }, &response.remainder);
            }
        }
        let (received, mut flux) = (&state[returning.len()..], 0.0);
        if let Some(exchange) = &mut self.exchange {
            flux = exchange.correct(channels, received, [returning, free], &stray);
        } else if let Some(chain) = &self.chain {
            chain.correct(channels, received, [returning, free], &stray);
            self.gain = self.gain.max(largest(step.iter().copied()) / largest(residual.iter().copied()));
        }
        add(&mut step, 1.0, state);
        Improved { state: step, flux }
    }
}
