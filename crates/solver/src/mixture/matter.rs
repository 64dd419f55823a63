//! What matter absorbs and emits in each band, and the temperature at which the two are equal.

use std::f64::consts::PI;

use hrad_spectrum::planck;

use super::{GreyBand, Mixture};
use crate::channel::Kind;
use crate::feedback::{Feedback, Link, Part};
use crate::heat::Network;
use crate::operators::Emission;
use crate::problem::{Problem, Temperature};

pub(super) struct Matter<'a> {
    pub whole: &'a Problem,
    pub bands: &'a [GreyBand],
    /// The bands that are not sunlight.
    pub thermal: Vec<usize>,
    mixture: &'a dyn Mixture,
}

/// A node, by the part of an emission that it has.
pub(super) type Node = (Part, usize);

impl<'a> Matter<'a> {
    pub fn new(whole: &'a Problem, mixture: &'a dyn Mixture) -> Self {
        let bands = mixture.bands();
        Self {
            whole,
            bands,
            thermal: (0..bands.len()).filter(|&band| bands[band].sunlight.is_none()).collect(),
            mixture,
        }
    }

    /// A black body's intensity in a band.
    #[inline]
    pub fn black_body(&self, band: usize, site: usize, temperature: f64) -> f64 {
        if self.bands[band].sunlight.is_some() || temperature <= 0.0 {
            return 0.0;
        }
        self.mixture.share(band, site, temperature) * planck::intensity(temperature)
    }

    pub fn site(&self, (part, node): Node) -> usize {
        (if part == Part::Volume { self.whole.volume[node].vertex } else { self.whole.walls[node].vertex }) as usize
    }

    /// The factor on the black body in a node's emission.
    #[inline]
    pub fn gain(&self, band: usize, (part, node): Node) -> f64 {
        let problem = &self.bands[band].problem;
        if part == Part::Volume { problem.volume[node].mean.absorption() } else { problem.walls[node].surface.emission }
    }

    /// What a link absorbs of a band, over what it does in the whole problem.
    #[inline]
    pub fn uptake(&self, band: usize, link: &Link) -> f64 {
        let of = |problem: &Problem| match link.part {
            Part::Volume => problem.volume[link.node as usize].mean.absorption(),
            _ => problem.walls[link.node as usize].surface.absorptance(),
        };
        if of(self.whole) > 0.0 { of(&self.bands[band].problem) / of(self.whole) } else { 0.0 }
    }

    /// A band's emission that does not depend on its diffuse radiation or on any temperature in equilibrium.
    pub fn given(&self, band: usize, feedback: &Feedback) -> Emission {
        let (mut emission, Problem { volume, walls, .. }) = (feedback.sources(0, Kind::Plain), self.whole);
        let gas = volume.iter().enumerate().map(|(index, node)| ((Part::Volume, index), node.mean.temperature));
        let surfaces = walls.iter().map(|node| &node.surface).enumerate();
        for (node, temperature) in
            gas.chain(surfaces.map(|(index, of)| ((Part::emitted_by(of), index), of.temperature)))
        {
            if let Temperature::Given(temperature) = temperature {
                emission.parts_mut()[node.0 as usize][node.1] +=
                    self.gain(band, node) * self.black_body(band, self.site(node), temperature);
            }
        }
        emission
    }

    /// The sum over the bands of the black body, each with its `gain`.
    pub fn glow(&self, gain: impl Fn(usize) -> f64, site: usize, temperature: f64) -> f64 {
        self.thermal.iter().map(|&band| gain(band) * self.black_body(band, site, temperature)).sum()
    }

    /// The temperature at which that is `wanted`, from a `guess`; 0 if none is.
    pub fn balance(&self, gain: impl Fn(usize) -> f64, site: usize, wanted: f64, guess: f64) -> f64 {
        /// The emission goes as a power of T within this range, whatever a secant says.
        const POWERS: [f64; 2] = [1.0, 100.0];
        if wanted <= 0.0 || wanted.is_nan() {
            return 0.0;
        }
        let excess = |at: f64| (self.glow(&gain, site, at.exp()).max(f64::MIN_POSITIVE) / wanted).ln();
        let (mut at, mut power, mut bracket) = (guess.max(1.0).ln(), 4.0, [f64::NEG_INFINITY, f64::INFINITY]);
        let mut value = excess(at);
        for _ in 0..100 {
            bracket[usize::from(value > 0.0)] = at;
            let mut step = (-value / power).clamp(-2.0, 2.0);
            if step.abs() < 1e-14 || bracket[1] - bracket[0] < 1e-14 {
                break;
            }
            if !(bracket[0]..bracket[1]).contains(&(at + step)) {
                step = 0.5 * (bracket[0] + bracket[1]) - at;
            }
            let next = excess(at + step);
            (at, power, value) = (at + step, ((next - value) / step).clamp(POWERS[0], POWERS[1]), next);
        }
        at.exp()
    }

    /// The nodes of each unknown of a network.
    pub fn radiators(&self, network: &Network) -> Vec<Vec<Node>> {
        let mut all = vec![Vec::new(); network.active.len()];
        let gas = network.gas.iter().enumerate().map(|(node, at)| (at, (Part::Volume, node)));
        let walls = network.walls.iter().enumerate().map(|(node, at)| (at, (Part::Isotropic, node)));
        gas.chain(walls).for_each(|(at, node)| at.iter().for_each(|&at| all[at as usize].push(node)));
        all
    }

    /// The power that some nodes emit.
    pub fn power(&self, nodes: &[Node], temperature: f64) -> f64 {
        let power = |&node: &Node| {
            let measure = match node {
                (Part::Volume, index) => 4.0 * PI * self.whole.volume[index].volume,
                (_, index) => self.whole.walls[index].area * self.whole.walls[index].surface.projection(),
            };
            measure * self.glow(|band| self.gain(band, node), self.site(node), temperature)
        };
        nodes.iter().map(power).sum()
    }
}
