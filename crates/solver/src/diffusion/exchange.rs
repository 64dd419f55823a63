//! Diffusion across the bands, by matter in equilibrium that absorbs in one and emits in all.
//!
//! Each group of bands has a field: the change in the potential of the black body that it matches. A field diffuses, and
//! is linked to the matter at each node, which makes a network of conductances. Matter at a given temperature drains it.
//! Matter in equilibrium takes the weighted mean of the fields, and is eliminated.

use hrad_spectrum::{Bands, Thermal, planck};
use rayon::prelude::*;

use super::groups::Groups;
use super::linearised::Linearised;
use super::model::Model;
use crate::channel::Channel;
use crate::feedback::{Link, Part};
use crate::sparse::Multigrid;
use crate::vector::{CHUNK, largest};

pub(super) struct Exchange<'a> {
    pub model: Model<'a>,
    pub groups: Groups<'a>,
    /// For the volume nodes and then the wall nodes: the vertex, and whether it is in equilibrium.
    nodes: Vec<(usize, bool)>,
    /// The network, and the coefficients from which it was made.
    network: Option<(Multigrid, Linearised)>,
}

impl<'a> Exchange<'a> {
    pub fn new(model: Model<'a>, bands: &'a Bands) -> Self {
        let problem = model.problem;
        let vertices =
            problem.volume.iter().map(|node| node.vertex).chain(problem.walls.iter().map(|node| node.vertex));
        let mut nodes: Vec<_> = vertices.map(|vertex| (vertex as usize, false)).collect();
        model.feedback.free.iter().for_each(|link| nodes[model.node(link)].1 = true);
        Self { model, groups: Groups::new(&model, bands), nodes, network: None }
    }

    /// Turns the residual of what the `free` links have `received` into a step, and adds what follows from it to the
    /// channels' steps at the `returning` links. `stray` is further power at each vertex. Returns the largest change of a
    /// wall's net flux, over the flux that the brightest matter would drive through the medium.
    pub fn correct(
        &mut self,
        channels: &[Channel],
        received: &[f64],
        [returning, free]: [&mut [f64]; 2],
        stray: &[f64],
    ) -> f64 {
        let (model, count, ambient) = (self.model, self.groups.count, self.ambient(received));
        // The first temperatures are those of a cold start, and say nothing.
        let coldest = self.groups.potential.coldest();
        let coldest = if self.network.is_some() { coldest } else { coldest.max(model.feedback.brightest()) };
        let sloped: Vec<_> = ambient.iter().map(|matter| matter.temperature().max(coldest)).collect();
        let linearised = Linearised::new(&model, &self.groups, &sloped);
        let kept = self.network.take().filter(|(_, earlier)| earlier.is_near(&linearised));
        let network = kept.unwrap_or_else(|| (self.network(&linearised), linearised.clone()));
        let fields = network.0.solve(&mut self.sources(&linearised, free, stray));
        self.network = Some(network);

        let Groups { bands, potential, .. } = &self.groups;
        let fields_at = |link: &Link| &fields[model.vertex(link) * count..][..count];
        let links = (free, &model.feedback.free, received).into_par_iter().with_min_len(CHUNK / 8);
        links.for_each(|(step, link, &received)| {
            let (node, total) = (model.node(link), linearised.conductance(model.node(link)));
            let parts = linearised.conductances(node).iter().zip(fields_at(link));
            let mean = if total > 0.0 { parts.map(|(part, field)| part / total * field).sum() } else { 0.0 };
            if link.part != Part::Volume && total > 0.0 {
                // Beside a thin cell the field already holds a part of what the wall sends out.
                *step *= linearised.powers[node] / (total * potential.slope(sloped[model.vertex(link)]));
            }
            *step += if link.part == Part::Volume {
                let matter = bands.in_balance(received + *step);
                potential.warmed(&matter, mean).weighted() - matter.weighted()
            } else {
                let matter = bands.at(planck::temperature((received + *step).max(0.0)));
                planck::intensity(potential.warmed(&matter, mean).temperature())
                    - planck::intensity(matter.temperature())
            };
        });

        let links = &model.feedback.returning;
        let matter = |link: &Link| {
            let before = ambient[model.vertex(link)];
            std::iter::once(before).chain(fields_at(link).iter().map(move |&field| potential.warmed(&before, field)))
        };
        let matter: Vec<_> = links.par_iter().with_min_len(CHUNK / 8).flat_map_iter(matter).collect();
        returning.par_chunks_mut(links.len().max(1)).zip(channels).for_each(|(steps, channel)| {
            for (step, matter) in steps.iter_mut().zip(matter.chunks(count + 1)) {
                let after = &matter[1 + self.groups.of[channel.band]];
                *step += channel.planck(bands, after) - channel.planck(bands, &matter[0]);
            }
        });
        self.flux(&linearised, &fields)
    }

    /// At each vertex, the matter of a free node there, or else some at their mean temperature.
    pub fn ambient(&self, received: &[f64]) -> Vec<Thermal> {
        let matter = self.model.feedback.free_matter(self.groups.bands, received);
        let mean = matter.iter().map(|matter| matter.temperature()).sum::<f64>() / matter.len() as f64;
        let mut ambient = vec![self.groups.bands.at(mean); self.model.problem.vertices];
        // The medium's links are first, and prevail.
        for (link, matter) in self.model.feedback.free.iter().zip(&matter).rev() {
            ambient[self.model.vertex(link)] = *matter;
        }
        ambient
    }

    pub fn network(&self, linearised: &Linearised) -> Multigrid {
        let (model, count) = (&self.model, self.groups.count);
        let mut local = vec![0.0; model.problem.vertices * count * count];
        for (node, &(vertex, free)) in self.nodes.iter().enumerate() {
            let (block, total) = (&mut local[vertex * count * count..], linearised.conductance(node));
            let conductances = || linearised.conductances(node).iter().enumerate().filter(|_| total > 0.0);
            for (group, own) in conductances() {
                if !free {
                    block[group * count + group] += own;
                    continue;
                }
                for (other, theirs) in conductances().filter(|&(other, _)| other != group) {
                    let link = own / total * theirs;
                    block[group * count + group] += link;
                    block[group * count + other] -= link;
                }
            }
        }
        // The mean is of the extinction and of the spectrum's part, each by itself.
        let in_cell = |nodes: [usize; 4], found: &mut [f64]| {
            let mean = 0.25 * nodes.map(|node| model.extinction(node)).iter().sum::<f64>();
            for (group, (found, level)) in found.iter_mut().zip(&self.groups.levels).enumerate() {
                let part =
                    |node| linearised.diffusivities(node)[group] / model.diffusivity(level * model.extinction(node));
                *found = 0.25 * nodes.map(part).iter().sum::<f64>() * model.diffusivity(level * mean);
            }
        };
        Multigrid::new(model.elements.matrix(count, in_cell, &local))
    }

    /// The power that goes into each group at each vertex.
    fn sources(&self, linearised: &Linearised, residuals: &[f64], stray: &[f64]) -> Vec<f64> {
        let (model, count) = (&self.model, self.groups.count);
        let mut sources = vec![0.0; model.problem.vertices * count];
        let mut share_out = |vertex: usize, power: f64, parts: &[f64]| {
            let total: f64 = parts.iter().sum();
            let groups = sources[vertex * count..].iter_mut().zip(parts).filter(|_| total > 0.0);
            groups.for_each(|(source, part)| *source += part / total * power);
        };
        for (link, residual) in model.feedback.free.iter().zip(residuals) {
            let node = model.node(link);
            share_out(model.vertex(link), linearised.powers[node] * residual, linearised.conductances(node));
        }
        let mut stray = stray.to_vec();
        for (index, node) in model.problem.volume.iter().enumerate() {
            let vertex = node.vertex as usize;
            share_out(vertex, std::mem::take(&mut stray[vertex]), linearised.diffusivities(index));
        }
        sources
    }

    fn flux(&self, linearised: &Linearised, fields: &[f64]) -> f64 {
        let (model, first) = (&self.model, self.model.problem.volume.len());
        let held = (first..self.nodes.len()).filter(|&node| !self.nodes[node].1);
        let flux = largest(held.map(|node| {
            let parts = linearised.conductances(node).iter().zip(&fields[self.nodes[node].0 * self.groups.count..]);
            parts.map(|(part, field)| part * field).sum::<f64>() / model.problem.walls[node - first].area
        }));
        let conductance = model.conductance(
            |node| linearised.diffusivities(node).iter().sum(),
            |node| {
                if self.nodes[node].1 { 0.0 } else { linearised.conductance(node) / model.problem.volume[node].volume }
            },
        );
        flux / (conductance * self.groups.potential.at(model.feedback.brightest().max(1.0)).0)
    }
}
