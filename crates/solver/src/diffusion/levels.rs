//! The bands of a grey or a spectral problem, as a [`Chain`] needs them.

use hrad_spectrum::planck;

use super::chain::{Carriers, Chain, TRUST};
use super::groups::{Groups, Slope};
use super::model::Model;
use crate::channel::{Channel, Kind};
use crate::feedback::Part;

pub(super) struct Levels<'a> {
    model: Model<'a>,
    /// `None` in a grey problem, which has one.
    groups: Option<Groups<'a>>,
    losses: [Vec<f64>; 2],
    wall_depths: Vec<f64>,
}

impl<'a> Levels<'a> {
    pub fn new(model: Model<'a>) -> Self {
        let groups = model.problem.bands.as_ref().map(|bands| Groups::new(&model, bands));
        Self { model, groups, losses: model.losses(), wall_depths: model.wall_depths() }
    }
}

impl Carriers for Levels<'_> {
    fn groups(&self) -> &[usize] {
        self.groups.as_ref().map_or(&[0], |groups| &groups.of)
    }

    fn slopes(&self, _: usize, temperature: f64) -> Vec<Slope> {
        let grey = || vec![Slope { exchange: 1.0, carried: 1.0 }];
        self.groups.as_ref().map_or_else(grey, |groups| groups.slopes(temperature).collect())
    }

    fn middle(&self, group: usize, node: usize) -> f64 {
        self.groups.as_ref().map_or(1.0, |groups| groups.levels[group]) * self.model.extinction(node)
    }

    fn medium(&self, band: usize, node: usize) -> [f64; 2] {
        let (problem, extinction) = (self.model.problem, self.model.extinction(node));
        [problem.levels()[band] * extinction, if problem.absorbs() { self.losses[0][node] * extinction } else { 0.0 }]
    }

    fn wall(&self, band: usize, node: usize) -> [f64; 3] {
        let problem = self.model.problem;
        [self.losses[1][node], problem.levels()[band] * self.wall_depths[node], problem.walls[node].surface.emission]
    }
}

impl Chain<'_, Levels<'_>> {
    /// As [`Exchange::correct`](super::Exchange::correct).
    pub(super) fn correct(
        &self,
        channels: &[Channel],
        received: &[f64],
        [returning, free]: [&mut [f64]; 2],
        stray: &[f64],
    ) {
        let (feedback, changes) = (self.carriers.model.feedback, self.changes(free, stray));
        let steps: Vec<_> =
            (0..feedback.problem.vertices).map(|site| self.radiation(site, &changes, channels)).collect();
        let links = &feedback.returning;
        for (index, block) in returning.chunks_mut(links.len().max(1)).enumerate() {
            block.iter_mut().zip(links).for_each(|(step, link)| *step += steps[self.site(link)][index]);
        }
        for ((step, link), received) in free.iter_mut().zip(&feedback.free).zip(received) {
            let kind = if link.part == Part::Volume { feedback.absorbed_kind() } else { Kind::Plain };
            let own = channels.iter().zip(&steps[self.site(link)]).filter(|(channel, _)| channel.kind == kind);
            *step += own.map(|(_, step)| step).sum::<f64>();
            if *received > 0.0 {
                *step = step.max(received / TRUST - received);
            }
        }
    }

    /// The change of each channel's radiation at a vertex.
    fn radiation(&self, site: usize, changes: &[Vec<f64>], channels: &[Channel]) -> Vec<f64> {
        let (temperature, rises) = self.rises(site, changes);
        let Some(Groups { bands, of, .. }) = &self.carriers.groups else {
            let [rise, factor] = rises[0];
            return vec![factor * planck::intensity(temperature) * ((1.0 + rise).powi(4) - 1.0)];
        };
        let before = bands.at(temperature);
        let after: Vec<_> = rises.iter().map(|[rise, factor]| (bands.at(temperature * (1.0 + rise)), factor)).collect();
        let change = |channel: &Channel| {
            let (matter, factor) = &after[of[channel.band]];
            *factor * (channel.planck(bands, matter) - channel.planck(bands, &before))
        };
        channels.iter().map(change).collect()
    }
}
