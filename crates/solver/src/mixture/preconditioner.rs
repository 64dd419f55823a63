//! The error of a coupled state: by diffusion within each band, and then across the bands by way of the temperatures.

use std::f64::consts::PI;

use rayon::prelude::*;

use super::carriers::Groups;
use super::coupled::Layout;
use crate::cells::Cells;
use crate::diffusion::{Band, Carriers, Chain, Model, TRUST, surround};
use crate::feedback::{Link, Part};
use crate::heat::{Network, Temperatures};
use crate::iteration::{Improved, Preconditioner};
use crate::vector::{add, largest};

pub(super) struct Diffusions<'a> {
    layout: Layout<'a>,
    /// That of the whole problem.
    model: Model<'a>,
    /// For each thermal band, if anything returns within it.
    bands: Vec<Option<Band<'a>>>,
    chain: Chain<'a, Groups<'a>>,
    /// The most that a step has been, over its residual.
    pub gain: f64,
    powers: Vec<f64>,
}

impl<'a> Diffusions<'a> {
    pub fn new(cells: &'a Cells<'a>, layout: Layout<'a>, network: &'a Network) -> Self {
        let (Layout { matter, whole, feedbacks }, elements) = (layout, cells.elements(layout.whole.problem));
        let models: Vec<Model> = matter.thermal.iter().map(|&band| Model::new(&feedbacks[band], elements)).collect();
        let band = |&model: &Model<'a>| (!model.feedback.returning.is_empty()).then(|| Band::new(model, 0));
        let (model, groups) = (Model::new(whole, elements), Groups::new(matter, &models, whole.brightest().max(300.0)));
        let power = |model: &Model, link: &Link| match link.part {
            Part::Volume => model.feedback.share(link) * model.weights(0)[link.node as usize],
            _ => model.feedback.share(link) * 0.25 * whole.problem.walls[link.node as usize].area,
        };
        let returning = models.iter().flat_map(|model| model.feedback.returning.iter().map(|link| power(model, link)));
        let powers =
            returning.chain(whole.free.iter().map(|link| Network::uptake(whole.problem, link) / (4.0 * PI))).collect();
        let (bands, chain) = (models.par_iter().map(band).collect(), Chain::new(model, network, groups));
        Self { layout, model, bands, chain, gain: 1.0, powers }
    }

    /// Takes note of the network's temperatures, and of those of the free links.
    pub fn follow(&mut self, heat: &Temperatures, free: &[f64]) {
        self.chain.follow(heat, free);
    }
}

impl Preconditioner for Diffusions<'_> {
    fn powers(&self) -> &[f64] {
        &self.powers
    }

    fn surround(&self, mut scales: Vec<f64>) -> Vec<f64> {
        let (free, count) = (&self.layout.whole.free, scales.len());
        for (band, range) in self.layout.ranges() {
            surround(&self.model, &mut scales[range], &self.layout.feedbacks[band].returning);
        }
        surround(&self.model, &mut scales[count - free.len()..], free);
        scales
    }

    fn improve(&mut self, state: &[f64], residual: &[f64]) -> Improved {
        let (Layout { matter, whole, feedbacks }, model, ranges) = (self.layout, &self.model, self.layout.ranges());
        let (mut step, mut stray) = (residual.to_vec(), vec![0.0; whole.problem.vertices]);
        let (returning, free) = step.split_at_mut(residual.len() - whole.free.len());
        let mut rest = &mut *returning;
        let parts: Vec<&mut [f64]> = ranges.iter().filter_map(|(_, range)| rest.split_off_mut(..range.len())).collect();
        let within = |(part, band): (&mut [f64], &Option<Band>)| band.as_ref().map(|band| band.correct(part));
        let responses: Vec<_> = parts.into_par_iter().zip(&self.bands).map(within).collect();
        for (&band, response) in matter.thermal.iter().zip(responses) {
            let Some(response) = response else { continue };
            let links = free.iter_mut().zip(&whole.free);
            links.for_each(|(step, link)| *step += matter.uptake(band, link) * response.at(model, link));
            add(&mut stray, 1.0, &response.remainder);
        }

        let (chain, changes) = (&self.chain, self.chain.changes(free, &stray));
        // The change of each band's radiation at a vertex.
        let radiation = |site: usize| -> Vec<f64> {
            let (before, rises) = chain.rises(site, &changes);
            let change = |(&band, &group): (&usize, &usize)| {
                let [rise, factor] = rises[group];
                factor * (matter.black_body(band, site, before * (1.0 + rise)) - matter.black_body(band, site, before))
            };
            matter.thermal.iter().zip(chain.carriers.groups()).map(change).collect()
        };
        let steps: Vec<Vec<f64>> = (0..whole.problem.vertices).into_par_iter().map(radiation).collect();
        for (index, (band, range)) in ranges.into_iter().enumerate() {
            let links = returning[range].iter_mut().zip(&feedbacks[band].returning);
            links.for_each(|(step, link)| *step += steps[chain.site(link)][index]);
        }
        (free, &whole.free, &state[returning.len()..]).into_par_iter().for_each(|(step, link, &received)| {
            let bands = matter.thermal.iter().zip(&steps[chain.site(link)]);
            *step += bands.map(|(&band, step)| matter.uptake(band, link) * step).sum::<f64>();
            if received > 0.0 {
                *step = step.max(received / TRUST - received);
            }
        });
        self.gain = self.gain.max(largest(step.iter().copied()) / largest(residual.iter().copied()));
        add(&mut step, 1.0, state);
        Improved { state: step, flux: 0.0 }
    }
}
