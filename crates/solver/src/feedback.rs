//! Which nodes emit by themselves, and which send back what reaches them.

use std::f64::consts::PI;
use std::sync::{Arc, OnceLock};

use hrad_spectrum::{Bands, Thermal};
use rayon::prelude::*;

use crate::beam::Beam;
use crate::cells::Cells;
use crate::channel::Kind;
use crate::heat::Network;
use crate::operators::Emission;
use crate::problem::{Angular, Problem, Surface, Temperature};
use crate::sparse::Multigrid;
use crate::vector::CHUNK;

/// The parts of an [`Emission`], in the order of `parts_mut`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Part {
    Volume,
    Isotropic,
    Cosine,
}

impl Part {
    pub fn emitted_by(surface: &Surface) -> Self {
        match surface.angular {
            Angular::Isotropic => Self::Isotropic,
            Angular::Cosine => Self::Cosine,
        }
    }
}

/// A node that emits `gain` times some intensity.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Link {
    pub part: Part,
    pub node: u32,
    /// The vertex or the wall node at which it receives radiation.
    pub row: u32,
    pub gain: f64,
}

/// Adds what each link emits for its intensity.
pub(crate) fn emit(emission: &mut Emission, links: &[Link], intensities: impl Iterator<Item = f64>) {
    let parts = emission.parts_mut().map(Vec::as_mut_slice);
    for (link, intensity) in links.iter().zip(intensities) {
        parts[link.part as usize][link.node as usize] += link.gain * intensity;
    }
}

/// What a problem's temperatures are to its feedback.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Role {
    /// It is all of the radiation.
    Alone,
    /// It stands for a [`Mixture`](crate::Mixture), so all that is in equilibrium has a temperature to solve for.
    Balancing,
    /// It is one band of that, so nothing has one.
    Passive,
}

/// A problem's nodes, sorted by how they emit.
pub(crate) struct Feedback<'a> {
    pub problem: &'a Problem,
    pub cells: Option<&'a Cells<'a>>,
    pub beam: Option<&'a Beam>,
    pub network: Option<&'a Network>,
    role: Role,
    /// What the beam brings to each free link, in the kind of its balance.
    pub warming: Vec<f64>,
    /// Scattering and diffuse reflection, which return radiation within its band. In a grey problem equilibrium is the
    /// same thing, and is here too.
    pub returning: Vec<Link>,
    /// Nodes at a given temperature above 0 K.
    pub held: Vec<Link>,
    pub held_temperatures: Vec<f64>,
    /// The nodes of the network, and in a spectral problem all in equilibrium: the medium's, then the walls'.
    pub free: Vec<Link>,
    /// The emission that is not thermal.
    pub sources: Emission,
    /// For each band, once a preconditioner has needed it, what [`measure`](crate::diffusion::measure) found.
    pub weights: Vec<OnceLock<Arc<[f64]>>>,
    /// For each band likewise, its diffusion. Empty unless a [`Memory`](crate::Memory) is to keep them.
    pub multigrids: Vec<OnceLock<Arc<Multigrid>>>,
}

impl<'a> Feedback<'a> {
    pub fn new(problem: &'a Problem, cells: Option<&'a Cells<'a>>) -> Self {
        Self::with_heat(problem, cells, None)
    }

    pub fn with_heat(problem: &'a Problem, cells: Option<&'a Cells<'a>>, network: Option<&'a Network>) -> Self {
        Self::in_role(problem, cells, network, Role::Alone)
    }

    pub fn in_role(
        problem: &'a Problem,
        cells: Option<&'a Cells<'a>>,
        network: Option<&'a Network>,
        role: Role,
    ) -> Self {
        let (volume, walls) = (problem.volume.iter().zip(0..), problem.walls.iter().zip(0..));
        let sources = Emission {
            volume: problem.volume.iter().map(|node| node.mean.source / (4.0 * PI)).collect(),
            isotropic: vec![0.0; problem.walls.len()],
            cosine: vec![0.0; problem.walls.len()],
        };
        let (beam, warming, returning, held, held_temperatures, free, multigrids) = Default::default();
        let weights = vec![OnceLock::new(); problem.levels().len()];
        let mut feedback = Self {
            problem,
            cells,
            beam,
            network,
            role,
            warming,
            returning,
            held,
            held_temperatures,
            free,
            sources,
            weights,
            multigrids,
        };
        for (volume, node) in volume {
            let link = |gain| Link { part: Part::Volume, node, row: volume.row, gain };
            let gas = &volume.mean;
            feedback.add(link(gas.extinction * gas.albedo), link(gas.absorption()), gas.temperature);
            if let Some(network) = network.filter(|_| problem.bands.is_none()) {
                feedback.sources.volume[node as usize] += network.radiated(node as usize) / (4.0 * PI);
            }
        }
        for (wall, node) in walls {
            let (surface, part) = (&wall.surface, Part::emitted_by(&wall.surface));
            let link = |part, gain| Link { part, node, row: node, gain };
            let gain = match surface.temperature {
                Temperature::Equilibrium if !feedback.is_free(&link(part, 0.0)) => surface.reemission(),
                _ => surface.emission,
            };
            feedback.add(link(Part::Isotropic, surface.diffuse), link(part, gain), surface.temperature);
            feedback.sources.parts_mut()[part as usize][node as usize] = surface.intensity;
        }
        feedback
    }

    /// Whether a link in equilibrium has a temperature to solve for. Else it only sends back what it receives.
    fn is_free(&self, link: &Link) -> bool {
        self.problem.bands.is_some()
            || self.role == Role::Balancing
            || self.network.is_some_and(|network| network.unknown(link).is_some())
    }

    /// The kind of the channels whose sum the medium absorbs.
    pub fn absorbed_kind(&self) -> Kind {
        if self.problem.bands.is_some() { Kind::Weighted } else { Kind::Plain }
    }

    /// With a beam that shines in.
    pub fn lit(mut self, beam: Option<&'a Beam>) -> Self {
        if let Some(beam) = beam.filter(|_| !self.free.is_empty()) {
            let [medium, walls] = [Kind::Weighted, Kind::Plain].map(|kind| beam.sum(self.problem, kind));
            let at = |link: &Link| (if link.part == Part::Volume { &medium } else { &walls }).at(link);
            self.warming = self.free.iter().map(at).collect();
        }
        Self { beam, ..self }
    }

    /// The emission of a plain or weighted channel that is not thermal: the sources', and what is sent on of the beam.
    pub fn sources(&self, band: usize, kind: Kind) -> Emission {
        self.scattered(band, self.beam.map_or(0.0, |beam| beam.share(self.problem, band, kind)))
    }

    /// The same, where this share of the beam is in the band.
    pub fn scattered(&self, band: usize, share: f64) -> Emission {
        let mut emission = self.sources.clone();
        if let Some(beam) = self.beam {
            emit(&mut emission, &self.returning, self.returning.iter().map(|link| share * beam.bands[band].at(link)));
        }
        emission
    }

    /// The brightest that the beam is at any node that sends some of it on.
    fn glare(&self) -> f64 {
        let bands = self.beam.into_iter().flat_map(|beam| &beam.bands);
        let links = || self.returning.iter().chain(&self.free);
        bands.flat_map(|direct| links().map(|link| direct.at(link))).fold(0.0, f64::max)
    }

    fn add(&mut self, mut returning: Link, thermal: Link, temperature: Temperature) {
        match temperature {
            _ if thermal.gain == 0.0 || self.role == Role::Passive => {}
            Temperature::Given(0.0) => {}
            Temperature::Given(temperature) => {
                self.held.push(thermal);
                self.held_temperatures.push(temperature);
            }
            Temperature::Equilibrium if self.is_free(&thermal) => self.free.push(thermal),
            Temperature::Equilibrium if thermal.part == returning.part => returning.gain += thermal.gain,
            Temperature::Equilibrium => self.returning.push(thermal),
        }
        if returning.gain > 0.0 {
            self.returning.push(returning);
        }
    }

    /// The share of the power that reaches a link which it sends on.
    pub fn share(&self, link: &Link) -> f64 {
        match link.part {
            Part::Volume => link.gain / self.problem.volume[link.node as usize].mean.extinction,
            Part::Isotropic => link.gain,
            Part::Cosine => link.gain * 2.0 / 3.0,
        }
    }

    /// Whether the medium sends back nothing of what it receives.
    pub fn is_between_walls(&self) -> bool {
        self.returning.iter().chain(&self.free).all(|link| link.part != Part::Volume)
    }

    /// Whether nothing emits by itself or is lit by a beam, so that there is no diffuse light.
    pub fn is_dark(&self) -> bool {
        let Emission { volume, isotropic, cosine } = &self.sources;
        self.held.is_empty()
            && self.glare() == 0.0
            && self.warmth() == 0.0
            && volume.iter().chain(isotropic).chain(cosine).all(|&value| value == 0.0)
    }

    fn warmth(&self) -> f64 {
        self.network.map_or(0.0, |network| network.warmth(self.problem))
    }

    /// The temperature of a black body as bright as the brightest held node, or as the beam; or that which heat brings.
    pub fn brightest(&self) -> f64 {
        let brightness = |(link, temperature): (&Link, &f64)| match link.part {
            Part::Volume => *temperature,
            _ => temperature * link.gain.sqrt().sqrt(),
        };
        self.held
            .iter()
            .zip(&self.held_temperatures)
            .map(brightness)
            .fold(hrad_spectrum::planck::temperature(self.glare()).max(self.warmth()), f64::max)
    }

    /// The matter at each held node.
    pub fn held_matter(&self, bands: &Bands) -> Vec<Thermal> {
        self.held_temperatures.par_iter().with_min_len(CHUNK).map(|&temperature| bands.at(temperature)).collect()
    }

    /// The matter at each free node, given ∫ κ J dν in the medium and the irradiation over π at a wall.
    pub fn free_matter(&self, bands: &Bands, received: &[f64]) -> Vec<Thermal> {
        self.heated_matter(bands, received, &[])
    }

    /// The same with heat, where the network's unknowns have these `temperatures`.
    pub fn heated_matter(&self, bands: &Bands, received: &[f64], temperatures: &[f64]) -> Vec<Thermal> {
        let solved = |link: &Link| temperatures.get(self.network?.unknown(link)?);
        let released = |link: &Link| self.network.map_or(0.0, |network| network.radiated(link.node as usize));
        let balance = |(link, &received): (&Link, &f64)| match (solved(link), link.part) {
            (Some(&temperature), _) => bands.at(temperature),
            (_, Part::Volume) => bands.in_balance(received + released(link) / (4.0 * PI * link.gain)),
            _ => {
                let warming = self.problem.walls[link.node as usize].surface.warming();
                bands.at(hrad_spectrum::planck::temperature(warming * received))
            }
        };
        self.free.par_iter().zip(received).with_min_len(CHUNK / 8).map(balance).collect()
    }
}
