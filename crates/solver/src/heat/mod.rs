//! Heat that is released, conducted and carried, beside radiation.
//!
//! The gas that conducts or moves, and the walls in equilibrium, make a [`Network`] of temperatures. For any radiation
//! that reaches them it is solved in full, so to the iteration it is matter that answers from afar.

mod anchors;
mod assemble;
mod contact;
mod results;
mod settle;
mod wind;

pub use self::anchors::Unfixed;
pub use self::results::Flows;
pub(crate) use self::results::Settled;
pub(crate) use self::settle::{Temperatures, warmed};

use std::f64::consts::PI;

use hrad_spectrum::planck;

use self::contact::Contact;
use self::wind::Wind;
use crate::feedback::{Link, Part};
use crate::problem::Problem;
use crate::sparse::Matrix;

/// What a [`Problem`] has beside radiation. All of it acts only on matter in equilibrium.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Heat {
    /// For each volume node, the heat that is released per unit volume: the value that keeps integrals, and that at its
    /// vertex.
    pub released: Vec<[f64; 2]>,
    /// For each tetrahedron; empty if nothing conducts.
    pub conductivity: Vec<f64>,
    /// At each corner of each tetrahedron, the velocity times the heat capacity per unit volume; empty if nothing moves.
    pub flow: Vec<[[f64; 3]; 4]>,
    /// For each wall node.
    pub walls: Vec<HeatWall>,
    /// For each probe.
    pub probes: Vec<HeatProbe>,
}

/// A wall node's part in the flow of heat.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct HeatWall {
    /// The power that is put in, per unit area.
    pub heat: f64,
    /// To the outside, per unit area.
    pub conductance: f64,
    /// The temperature there.
    pub outside: f64,
    /// Whether gas that flows in has the wall's temperature.
    pub has_temperature: bool,
    /// Whether it also exchanges heat with gas that conducts.
    pub conducts: bool,
    /// Nodes in equilibrium with the same number have one temperature, as the two sides of a shield do. It is below the
    /// number of wall nodes.
    pub body: u32,
}

/// Where a probe lies among the nodes.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct HeatProbe {
    /// The heat that is released there, per unit volume.
    pub released: f64,
    /// The volume nodes of its tetrahedron, with their weights.
    pub volume: [(u32, f64); 4],
    /// The same for its face, if it is on a wall.
    pub wall: Option<[(u32, f64); 3]>,
}

/// The discrete temperature equation of one problem. It depends on no operator.
///
/// Its unknowns are the vertices and then the walls' bodies. A vertex that is a twin of an earlier one, or has no gas
/// that conducts or moves, is idle.
#[derive(Debug)]
pub struct Network {
    /// For each vertex, the first of its twins.
    pub(crate) sites: Vec<u32>,
    /// The unknown of each volume node and of each wall node, if it has one.
    pub(crate) gas: Vec<Option<u32>>,
    pub(crate) walls: Vec<Option<u32>>,
    pub(crate) active: Vec<bool>,
    /// Conduction and upwind advection, with room for the contacts. Its rows sum to zero.
    matrix: Matrix,
    wind: Wind,
    contacts: Vec<Contact>,
    /// For each unknown, the power that it emits for a unit of the weighted emission, or a wall of σT⁴/π.
    emitters: Vec<f64>,
    /// For each unknown, the conductance to the outside, and the power that it would get at 0 K in the dark.
    leaks: Vec<f64>,
    supplies: Vec<f64>,
    pub(crate) heat: Heat,
}

impl Network {
    /// Whether any temperature depends on more than the radiation at its own place.
    pub fn is_coupled(&self) -> bool {
        self.active.contains(&true)
    }

    /// An estimate of the bytes that a solve takes for it.
    pub fn bytes(&self, problem: &Problem) -> u64 {
        // Each multigrid has about twice the entries of its matrix.
        let systems = 3 + problem.levels().len().min(crate::diffusion::MOST_GROUPS);
        (systems * (32 * self.matrix.nnz() + 400 * self.active.len())) as u64
    }

    pub(crate) fn unknown(&self, link: &Link) -> Option<usize> {
        (if link.part == Part::Volume { &self.gas } else { &self.walls })[link.node as usize].map(|at| at as usize)
    }

    /// The heat that a volume node which neither conducts nor moves must radiate, per unit volume.
    pub(crate) fn radiated(&self, node: usize) -> f64 {
        if self.gas[node].is_none() { self.heat.released[node][0] } else { 0.0 }
    }

    /// The power that a link absorbs for a unit of what it receives.
    pub(crate) fn uptake(problem: &Problem, link: &Link) -> f64 {
        match link.part {
            Part::Volume => absorption(problem, link.node as usize) * problem.volume[link.node as usize].volume,
            _ => PI * problem.walls[link.node as usize].area * problem.walls[link.node as usize].surface.absorptance(),
        }
    }

    /// The scale of the temperatures that it brings about by itself; 0 if it brings none.
    pub(crate) fn warmth(&self, problem: &Problem) -> f64 {
        let walls = || problem.walls.iter().zip(&self.heat.walls);
        let released = problem.volume.iter().zip(&self.heat.released).map(|(node, heat)| node.volume * heat[0]);
        let power: f64 = released.chain(walls().map(|(node, wall)| node.area * wall.heat)).sum();
        let area: f64 = problem.walls.iter().map(|node| node.area).sum();
        let outside = self.heat.walls.iter().filter(|wall| wall.conductance > 0.0).map(|wall| wall.outside);
        let held = self.contacts.iter().filter_map(Contact::held);
        held.chain(outside).fold(planck::temperature(power / (PI * area)), f64::max)
    }
}

/// The power that a unit volume at a node absorbs for a unit of the weighted J.
fn absorption(problem: &Problem, node: usize) -> f64 {
    if problem.absorbs() { 4.0 * PI * problem.volume[node].mean.absorption() } else { 0.0 }
}

/// The weighted emission of gas at a temperature, or a wall's σT⁴/π, and its derivative.
pub(crate) fn glow(problem: &Problem, is_gas: bool, temperature: f64) -> [f64; 2] {
    const STEP: f64 = 1e-6;
    match problem.bands.as_ref().filter(|_| is_gas) {
        Some(bands) => {
            let [own, warmer] = [1.0, 1.0 + STEP].map(|factor| bands.at(factor * temperature).weighted());
            [own, (warmer - own) / (STEP * temperature)]
        }
        None => [planck::intensity(temperature), 4.0 * planck::intensity(temperature) / temperature],
    }
}
