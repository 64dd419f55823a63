//! A set of channels that are iterated together.
//!
//! The state holds, for each channel in turn, what reaches each returning node. If the task solves for temperatures, it
//! ends with the total that reaches each free node, through which the bands are coupled.

use hrad_spectrum::{Bands, Thermal, planck};
use rayon::prelude::*;

use crate::channel::{Channel, Kind, scales};
use crate::diffusion::Diffusion;
use crate::feedback::{Feedback, Link, Part, emit};
use crate::heat::Temperatures;
use crate::iteration::{Iteration, Next, Nonlinear};
use crate::memory::Memory;
use crate::operators::{Emission, Rows};
use crate::problem::{Method, Settings};

/// The share of its first step to which the network is solved, and of the target at which that is not needed. Both fall
/// by as much as the iteration amplifies what is left.
pub(crate) const INNER: f64 = 0.1;

pub(crate) struct Task<'a> {
    /// The index of its problem.
    pub index: usize,
    pub feedback: &'a Feedback<'a>,
    /// Those of one kind are next to each other.
    pub channels: Vec<Channel>,
    pub iteration: Iteration,
    /// The matter at the free nodes, if the task solves for it.
    pub matter: Vec<Thermal>,
    /// The temperatures of the problem's network, likewise.
    pub heat: Option<Temperatures<'a>>,
    /// For each channel, the emission that does not depend on the state.
    fixed: Vec<Emission>,
    /// For each channel, the whole emission that its radiation answers to.
    sent: Vec<Emission>,
    /// The nodes whose temperature it solves for.
    free: &'a [Link],
    /// The preconditioner, while the iteration uses it.
    diffusion: Option<Diffusion<'a>>,
}

impl<'a> Task<'a> {
    /// The task that finds a problem's temperatures; in a grey problem, all of the solution.
    pub fn leader(index: usize, feedback: &'a Feedback<'a>) -> Self {
        let settings = feedback.problem.settings;
        // From a hot start a solution of zero would never be reached to any relative accuracy.
        let mut start = if feedback.is_dark() { 0.0 } else { settings.start };
        let is_heated = feedback.network.is_some() && !feedback.free.is_empty();
        if is_heated && start == 0.0 && settings.method != Method::Monotone {
            // Newton's method needs emission to have a slope.
            start = feedback.brightest();
        }
        let Some(bands) = &feedback.problem.bands else {
            let mut fixed = feedback.sources(0, Kind::Plain);
            emit(&mut fixed, &feedback.held, feedback.held_temperatures.iter().map(|&held| planck::intensity(held)));
            let black_body =
                |temperature| vec![planck::intensity(temperature); feedback.returning.len() + feedback.free.len()];
            let nonlinear = (!feedback.free.is_empty())
                .then(|| Nonlinear { values: feedback.free.len(), warm: black_body(feedback.brightest()) });
            return Self::new(
                index,
                feedback,
                vec![(Channel::new(0, Kind::Plain), fixed)],
                true,
                Iteration::new(black_body(start), settings, nonlinear),
            );
        };

        // A wall's balance is on the plain irradiation, so a wall in equilibrium brings those channels into the loop.
        let adiabatic = feedback.free.iter().any(|link| link.part != Part::Volume);
        let kinds = [Kind::Weighted].into_iter().chain(adiabatic.then_some(Kind::Plain));
        let channels = kinds.flat_map(|kind| (0..bands.levels().len()).map(move |band| Channel::new(band, kind)));
        let channels: Vec<_> = channels.collect();
        let black_body = |temperature: f64| {
            let (matter, mut state) = (bands.at(temperature), Vec::new());
            for channel in &channels {
                state.resize(state.len() + feedback.returning.len(), channel.planck(bands, &matter));
            }
            let (in_medium, at_wall) = (matter.weighted(), planck::intensity(temperature));
            state.extend(feedback.free.iter().map(|link| if link.part == Part::Volume { in_medium } else { at_wall }));
            state
        };
        let nonlinear = (!feedback.free.is_empty())
            .then(|| Nonlinear { values: feedback.free.len(), warm: black_body(feedback.brightest()) });
        let iteration = Iteration::new(black_body(start), settings, nonlinear);
        let held = feedback.held_matter(bands);
        let with_emission = |channel: Channel| {
            let mut fixed = feedback.sources(channel.band, channel.kind);
            emit(&mut fixed, &feedback.held, held.iter().map(|matter| channel.planck(bands, matter)));
            (channel, fixed)
        };
        Self::new(index, feedback, channels.into_par_iter().map(with_emission).collect(), true, iteration)
    }

    /// A linear task: channels whose own emission is known, and is only scattered and reflected.
    pub fn follower(&self, channels: Vec<(Channel, Emission)>, convergence: f64) -> Self {
        let settings = Settings { method: Method::Accelerated, convergence, ..self.feedback.problem.settings };
        let state = vec![0.0; channels.len() * self.feedback.returning.len()];
        Self::new(self.index, self.feedback, channels, false, Iteration::new(state, settings, None))
    }

    /// The same for a grey problem of its own.
    pub fn linear(feedback: &'a Feedback<'a>, emission: Emission) -> Self {
        let iteration = Iteration::new(vec![0.0; feedback.returning.len()], feedback.problem.settings, None);
        Self::new(0, feedback, vec![(Channel::new(0, Kind::Plain), emission)], false, iteration)
    }

    /// One that has stopped, with a channel that was iterated elsewhere.
    pub fn ended(feedback: &'a Feedback<'a>, channel: Channel) -> Self {
        let iteration = Iteration::new(Vec::new(), feedback.problem.settings, None);
        Self { channels: vec![channel], ..Self::new(0, feedback, Vec::new(), false, iteration) }
    }

    fn new(
        index: usize,
        feedback: &'a Feedback<'a>,
        channels: Vec<(Channel, Emission)>,
        leads: bool,
        mut iteration: Iteration,
    ) -> Self {
        let free = if leads { &feedback.free[..] } else { &[] };
        let heat = feedback.network.filter(|_| leads);
        let heat = heat.map(|network| Temperatures::new(network, feedback.problem, feedback.brightest()));
        if feedback.cells.is_some() {
            iteration.offer_preconditioner(feedback.is_between_walls());
        }
        let sent = vec![Emission::default(); channels.len()];
        let (channels, fixed) = channels.into_iter().unzip();
        let mut task =
            Self { index, feedback, channels, iteration, matter: Vec::new(), heat, fixed, sent, free, diffusion: None };
        task.prepare();
        task
    }

    /// Starts from the radiation that `memory` has of its channels, if that is all that it reads.
    pub fn resume(mut self, memory: &Memory) -> Self {
        // From a warm start the monotone method would bound nothing, and darkness would never be reached.
        if !self.is_running() || self.feedback.problem.settings.method == Method::Monotone || self.feedback.is_dark() {
            return self;
        }
        let recall = |channel: &Channel| {
            let mut radiation = memory.radiation(channel)?.clone();
            let lacks = |rows| self.reads(channel.kind, rows) && radiation.on(rows).is_empty();
            (![Rows::Vertices, Rows::Walls].into_iter().any(lacks)).then_some(radiation)
        };
        if let Some(found) = self.channels.iter().map(recall).collect::<Option<Vec<_>>>() {
            self.channels.iter_mut().zip(found).for_each(|(channel, radiation)| channel.radiation = radiation);
            self.iteration.state = self.image();
            self.iteration.slow = self.channels.iter().any(|channel| memory.was_slow(channel));
            self.prepare();
        }
        self
    }

    pub fn is_running(&self) -> bool {
        self.iteration.next != Next::Stop
    }

    /// Whether the iteration reads these rows of a channel of this kind.
    pub fn reads(&self, kind: Kind, rows: Rows) -> bool {
        // Both lists have the medium's links before the walls'.
        let has = |links: &[Link]| match rows {
            Rows::Vertices => links.first().is_some_and(|link| link.part == Part::Volume),
            _ => links.last().is_some_and(|link| link.part != Part::Volume),
        };
        let balanced = if rows == Rows::Vertices { self.feedback.absorbed_kind() } else { Kind::Plain };
        has(&self.feedback.returning) || (kind == balanced && has(self.free))
    }

    /// Takes a step from [`Self::image`].
    pub fn advance(&mut self, image: Vec<f64>) {
        let feedback = self.feedback;
        if let Some(cells) = feedback.cells.filter(|_| self.iteration.is_slow(&image)) {
            self.diffusion = Some(Diffusion::new(cells, feedback, &self.channels, !self.free.is_empty()));
        }
        let scales = |state: &[f64], image: &[f64]| scales(&self.channels, feedback.returning.len(), state, image);
        match &mut self.diffusion {
            Some(diffusion) => {
                self.heat.iter().for_each(|heat| diffusion.follow(heat, &self.matter));
                self.iteration.step_with(diffusion, &image, scales);
                if self.heat.is_some() && self.iteration.next == Next::Stop {
                    // The temperatures must answer to the radiation that is written, or an opaque cell is out of balance.
                    self.iteration.state = image;
                }
            }
            None => {
                let scales = scales(&self.iteration.state, &image);
                self.iteration.step(image, scales);
            }
        }
        self.diffusion.take_if(|_| !self.iteration.is_preconditioned());
        self.prepare();
    }

    /// g(x), from the radiation that the channels now hold.
    pub fn image(&self) -> Vec<f64> {
        let mut image = Vec::with_capacity(self.iteration.state.len());
        for channel in &self.channels {
            image.extend(self.feedback.returning.iter().map(|link| channel.radiation.at(link)));
        }
        let start = image.len();
        image.extend(self.feedback.warming.iter().take(self.free.len()));
        image.resize(start + self.free.len(), 0.0);
        let medium = self.free.partition_point(|link| link.part == Part::Volume);
        for channel in &self.channels {
            let first = if channel.kind == self.feedback.absorbed_kind() { 0 } else { medium };
            let links = first..if channel.kind == Kind::Plain { self.free.len() } else { medium };
            for (total, link) in image[start + links.start..].iter_mut().zip(&self.free[links]) {
                *total += channel.radiation.at(link);
            }
        }
        image
    }

    /// Sets each channel's emission from the state: its change if an increment is next, else all of it.
    fn prepare(&mut self) {
        let (feedback, free, next) = (self.feedback, self.free, self.iteration.next);
        let width = feedback.returning.len();
        let (returned, received) = self.iteration.state.split_at(width * self.channels.len());
        let bands: Option<&Bands> = feedback.problem.bands.as_ref().filter(|_| !free.is_empty());
        if let Some(heat) = &mut self.heat {
            let gain = self.diffusion.as_ref().map_or(1.0, |diffusion| 10.0 * diffusion.gain());
            let share = if next == Next::Stop { 0.0 } else { INNER / gain };
            heat.settle(feedback, received, share, INNER / gain * feedback.problem.settings.convergence);
        }
        let temperatures = self.heat.as_ref().map_or(&[][..], |heat| &heat.values);
        self.matter = bands.map_or_else(Vec::new, |bands| feedback.heated_matter(bands, received, temperatures));

        let matter = &self.matter;
        (&mut self.channels, &mut self.fixed, &mut self.sent).into_par_iter().enumerate().for_each(
            |(index, (channel, fixed, sent))| {
                let mut whole = std::mem::take(if next == Next::Stop { fixed } else { &mut channel.emission });
                if next != Next::Stop {
                    whole.parts_mut().into_iter().zip(fixed.parts_mut()).for_each(|(to, from)| to.clone_from(from));
                }
                emit(&mut whole, &feedback.returning, returned[index * width..].iter().copied());
                if let Some(bands) = bands {
                    emit(&mut whole, free, matter.iter().map(|matter| channel.planck(bands, matter)));
                } else if let Some(network) = feedback.network {
                    let unknowns = free.iter().filter_map(|link| network.unknown(link));
                    emit(&mut whole, free, unknowns.map(|at| planck::intensity(temperatures[at])));
                }
                channel.send(whole, sent, next);
            },
        );
    }
}
