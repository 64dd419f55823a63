//! The thermal bands, iterated together with the temperatures in equilibrium.
//!
//! The state holds what reaches each band's returning links, band after band. It ends with what each free link absorbs of
//! all bands, over its absorption in the whole problem.

use std::f64::consts::PI;
use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;

use super::matter::Matter;
use super::preconditioner::Diffusions;
use super::{Switched, by_operator};
use crate::cells::Cells;
use crate::channel::{Channel, Kind};
use crate::diffusion;
use crate::feedback::{Feedback, Link, Part, emit};
use crate::heat::Temperatures;
use crate::iteration::{Iteration, Next, Nonlinear};
use crate::operators::{Emission, Rows};
use crate::task::INNER;

/// What the iteration and its preconditioner share.
#[derive(Clone, Copy)]
pub(super) struct Layout<'a> {
    pub matter: &'a Matter<'a>,
    pub whole: &'a Feedback<'a>,
    /// For each band.
    pub feedbacks: &'a [Feedback<'a>],
}

impl Layout<'_> {
    /// Each thermal band, with its part of the state.
    pub fn ranges(&self) -> Vec<(usize, Range<usize>)> {
        let mut end = 0;
        let range = |&band: &usize| {
            let start = end;
            end += self.feedbacks[band].returning.len();
            (band, start..end)
        };
        self.matter.thermal.iter().map(range).collect()
    }

    /// A band may pass through zero, or carry next to nothing, so it is measured against all bands at its node.
    fn scales(&self, state: &[f64], image: &[f64]) -> Vec<f64> {
        let mut scales: Vec<f64> = image.iter().zip(state).map(|(a, b)| a.abs().max(b.abs())).collect();
        let (problem, ranges) = (self.whole.problem, self.ranges());
        let place = |link: &Link| link.node as usize + if link.part == Part::Volume { 0 } else { problem.volume.len() };
        let links = || ranges.iter().flat_map(|(band, _)| &self.feedbacks[*band].returning);
        let mut sums = vec![0.0; problem.volume.len() + problem.walls.len()];
        links().zip(&scales).for_each(|(link, scale)| sums[place(link)] += scale);
        links().zip(&mut scales).for_each(|(link, scale)| *scale = sums[place(link)]);
        scales
    }
}

pub(super) struct Coupled<'a, 'b> {
    layout: Layout<'a>,
    /// For each band; those of sunlight are idle.
    channels: Vec<Channel>,
    /// Likewise, the emission that does not depend on the state, and all that the radiation answers to.
    fixed: Vec<Emission>,
    sent: Vec<Emission>,
    /// For each free link, what sunlight adds to the state, and its temperature.
    warming: Vec<f64>,
    temperatures: Vec<f64>,
    heat: &'b mut Temperatures<'a>,
    pub iteration: Iteration,
    diffusions: Option<Diffusions<'a>>,
}

impl<'a, 'b> Coupled<'a, 'b> {
    /// Starts from a black body at the `guess`, unless the problem says otherwise.
    pub fn new(
        (matter, whole): (&'a Matter<'a>, &'a Feedback<'a>),
        feedbacks: &'a [Feedback<'a>],
        warming: Vec<f64>,
        (heat, guess): (&'b mut Temperatures<'a>, f64),
    ) -> Self {
        let (layout, settings) = (Layout { matter, whole, feedbacks }, whole.problem.settings);
        let start = if settings.start > 0.0 && guess > 0.0 { settings.start } else { guess };
        let site = |link: &Link| matter.site((link.part, link.node as usize));
        let of_band = |&band: &usize| feedbacks[band].returning.iter().map(move |link| (band, link));
        let returned =
            matter.thermal.iter().flat_map(of_band).map(|(band, link)| matter.black_body(band, site(link), start));
        let absorbed = whole.free.iter().map(|link| matter.glow(|band| matter.uptake(band, link), site(link), start));
        let state: Vec<f64> = returned.chain(absorbed).collect();
        let nonlinear = Nonlinear { values: whole.free.len(), warm: state.clone() };
        let mut iteration = Iteration::new(state, settings, Some(nonlinear));
        iteration.offer_preconditioner(whole.is_between_walls());
        let fixed = |(band, feedback): (usize, &Feedback)| match matter.bands[band].sunlight {
            None => matter.given(band, feedback),
            Some(_) => Emission::default(),
        };
        Self {
            layout,
            channels: feedbacks.iter().map(|_| Channel::new(0, Kind::Plain)).collect(),
            fixed: feedbacks.par_iter().enumerate().map(fixed).collect(),
            sent: vec![Emission::default(); feedbacks.len()],
            warming,
            temperatures: vec![start; whole.free.len()],
            heat,
            iteration,
            diffusions: None,
        }
    }

    pub fn run<O: Switched>(&mut self, cells: &'a Cells<'a>, operators: &mut O) -> Result<(), O::Error> {
        self.prepare();
        while self.iteration.next != Next::Stop {
            self.transport(operators)?;
            let (image, layout) = (self.image(), self.layout);
            if self.iteration.is_slow(&image) {
                self.measure(cells, operators)?;
                self.diffusions = Some(Diffusions::new(cells, layout, self.heat.network));
            }
            if let Some(diffusions) = &mut self.diffusions {
                diffusions.follow(self.heat, &self.temperatures);
                self.iteration.step_with(diffusions, &image, |state, image| layout.scales(state, image));
                if self.iteration.next == Next::Stop {
                    // The temperatures must answer to the radiation that is written, or an opaque cell is out of balance.
                    self.iteration.state = image;
                }
            } else {
                let scales = layout.scales(&self.iteration.state, &image);
                self.iteration.step(image, scales);
            }
            self.diffusions.take_if(|_| !self.iteration.is_preconditioned());
            self.prepare();
            operators.progress(self.iteration.errors.len(), self.iteration.errors.last().copied().unwrap_or(0.0));
        }
        Ok(())
    }

    /// For each band, its whole emission and the rows that the iteration has read.
    pub fn into_channels(self) -> Vec<Channel> {
        self.channels
    }

    fn transport<O: Switched>(&mut self, operators: &mut O) -> Result<(), O::Error> {
        let Layout { matter, whole, feedbacks } = self.layout;
        for together in by_operator(matter.bands, matter.thermal.iter().copied()) {
            operators.switch(matter.bands[together[0]].operator);
            for rows in [Rows::Vertices, Rows::Walls] {
                let has =
                    |links: &[Link]| links.iter().any(|link| (link.part == Part::Volume) == (rows == Rows::Vertices));
                if has(&whole.free) || together.iter().any(|&band| has(&feedbacks[band].returning)) {
                    let emissions: Vec<_> = together.iter().map(|&band| &self.channels[band].emission).collect();
                    for (&band, values) in together.iter().zip(operators.apply(1.0, rows, &emissions)?) {
                        self.channels[band].radiation.add(rows, values);
                    }
                }
            }
        }
        Ok(())
    }

    /// Measures what the diffusion within each band must know of its operator.
    fn measure<O: Switched>(&self, cells: &Cells, operators: &mut O) -> Result<(), O::Error> {
        let Layout { matter, feedbacks, .. } = self.layout;
        let returning = matter.thermal.iter().copied().filter(|&band| !feedbacks[band].returning.is_empty());
        for together in by_operator(matter.bands, returning) {
            let band = &matter.bands[together[0]];
            operators.switch(band.operator);
            let weights = Arc::from(diffusion::measure(cells.elements(&band.problem), &band.problem, 1.0, operators)?);
            together.iter().for_each(|&band| drop(feedbacks[band].weights[0].set(Arc::clone(&weights))));
        }
        Ok(())
    }

    fn image(&self) -> Vec<f64> {
        let Layout { matter, whole, feedbacks } = self.layout;
        let reaching = |band: usize, link: &Link| self.channels[band].radiation.at(link);
        let of_band = |&band: &usize| feedbacks[band].returning.iter().map(move |link| reaching(band, link));
        let mut image: Vec<f64> = matter.thermal.iter().flat_map(of_band).collect();
        image.par_extend(whole.free.par_iter().zip(&self.warming).map(|(link, warming)| {
            warming + matter.thermal.iter().map(|&band| matter.uptake(band, link) * reaching(band, link)).sum::<f64>()
        }));
        image
    }

    /// Finds the temperatures of the state, and sets each channel's emission from both.
    fn prepare(&mut self) {
        let (Layout { matter, whole, feedbacks }, next) = (self.layout, self.iteration.next);
        let (returned, received) = self.iteration.state.split_at(self.iteration.state.len() - whole.free.len());
        let share = INNER / self.diffusions.as_ref().map_or(1.0, |diffusions| 10.0 * diffusions.gain);
        let enough = share * whole.problem.settings.convergence;
        self.heat.settle(whole, received, if next == Next::Stop { 0.0 } else { share }, enough);
        let (network, solved) = (self.heat.network, &self.heat.values);
        (&mut self.temperatures, &whole.free, received).into_par_iter().for_each(|(temperature, link, received)| {
            let node = (link.part, link.node as usize);
            *temperature = network.unknown(link).map_or_else(
                || {
                    let wanted = link.gain * received + network.radiated(node.1) / (4.0 * PI);
                    matter.balance(|band| matter.gain(band, node), matter.site(node), wanted, *temperature)
                },
                |at| solved[at],
            );
        });

        let ranges = self.layout.ranges();
        let channels = (&mut self.channels, &self.fixed, &mut self.sent).into_par_iter().enumerate();
        channels.for_each(|(band, (channel, fixed, sent))| {
            let Some((_, range)) = ranges.iter().find(|(each, _)| *each == band) else { return };
            let mut emission = fixed.clone();
            emit(&mut emission, &feedbacks[band].returning, returned[range.clone()].iter().copied());
            for (link, &temperature) in whole.free.iter().zip(&self.temperatures) {
                let node = (link.part, link.node as usize);
                emission.parts_mut()[link.part as usize][node.1] +=
                    matter.gain(band, node) * matter.black_body(band, matter.site(node), temperature);
            }
            channel.send(emission, sent, next);
        });
    }
}
