//! The coefficients of the diffusion that stands in for transport, at any level of extinction.
//!
//! Powers are over 4π, so that a node absorbs its *weight* times J, and a wall receives a quarter of its area times H/π.

use crate::cells::Elements;
use crate::feedback::{Feedback, Link, Part};
use crate::problem::Problem;

/// The optical width of a cell at which the operators are half way from collocation to a balance of diffusion.
const THICK: f64 = 3.0;
/// The least share of the walls' area that ends a path, as between mirrors.
const LEAST_ENDING: f64 = 1e-3;

#[derive(Clone, Copy)]
pub(crate) struct Model<'a> {
    pub feedback: &'a Feedback<'a>,
    pub problem: &'a Problem,
    pub elements: Elements<'a>,
    pub volume: f64,
    /// The mean length 4V/A of a path between walls, which mirrors do not end.
    pub chord: f64,
    /// The level at which that is one free path.
    pub clear: f64,
}

/// A wall node's condition on the diffusing field f.
///
/// With ρ the reflectance and s the intensity that the wall adds, the flux into the medium is F = s/4 - (1 - ρ) H/4π.
/// Marshak's condition closes this with H/π = f - 2F. In a thick cell the vertex's own row holds that difference, and
/// H/π = f.
#[derive(Clone, Copy)]
pub(crate) struct Boundary {
    /// 1 - ρ.
    loss: f64,
    /// From 1 in a thin cell to 0 in a thick one.
    thinness: f64,
}

impl Boundary {
    /// F is this times s - (1 - ρ) f.
    pub fn admittance(&self) -> f64 {
        0.25 / (1.0 - 0.5 * self.thinness * self.loss)
    }

    /// The flux out of the medium for each unit of f.
    pub fn conductance(&self) -> f64 {
        self.admittance() * self.loss
    }

    /// H/π.
    pub fn irradiation(&self, field: f64, added: f64) -> f64 {
        field - 2.0 * self.thinness * self.admittance() * (added - self.loss * field)
    }
}

impl<'a> Model<'a> {
    pub fn new(feedback: &'a Feedback<'a>, elements: Elements<'a>) -> Self {
        let problem = feedback.problem;
        let [volume, chord, clear] = Self::extent(problem);
        Self { feedback, problem, elements, volume, chord, clear }
    }

    /// A problem's volume, its [`Self::chord`] and its [`Self::clear`].
    pub fn extent(problem: &Problem) -> [f64; 3] {
        let volume: f64 = problem.volume.iter().map(|node| node.volume).sum();
        let area: f64 = problem.walls.iter().map(|node| node.area).sum();
        let ending: f64 = problem.walls.iter().map(|node| node.area * (1.0 - node.surface.mirror)).sum();
        let chord = 4.0 * volume / ending.max(LEAST_ENDING * area);
        let mass: f64 = problem.volume.iter().map(|node| node.volume * node.mean.extinction).sum();
        [volume, chord, 1.0 / (chord * mass / volume).max(1e-100)]
    }

    /// At level 1.
    pub fn extinction(&self, node: usize) -> f64 {
        self.problem.volume[node].mean.extinction
    }

    /// The mean by volume of a quantity on the volume nodes.
    pub fn mean(&self, value: impl Fn(usize) -> f64) -> f64 {
        self.problem.volume.iter().enumerate().map(|(index, node)| node.volume * value(index)).sum::<f64>()
            / self.volume
    }

    /// A third of the free path, which ends in the medium or on a wall. In an empty passage this is Knudsen's diffusion.
    pub fn diffusivity(&self, extinction: f64) -> f64 {
        self.chord / (3.0 * (1.0 + extinction * self.chord))
    }

    /// For each volume node, the power for which a unit of its row in a band stands, over the level.
    pub fn weights(&self, band: usize) -> &'a [f64] {
        self.feedback.weights[band].get().expect("they are measured once a task is slow")
    }

    /// From 1 where a cell of this optical width is thin to 0 where it is thick.
    pub fn thinness(depth: f64) -> f64 {
        1.0 / (1.0 + (depth / THICK).powi(2))
    }

    /// The vertex at which a link is.
    pub fn vertex(&self, link: &Link) -> usize {
        match link.part {
            Part::Volume => self.problem.volume[link.node as usize].vertex as usize,
            _ => self.problem.walls[link.node as usize].vertex as usize,
        }
    }

    /// A link's place among the volume nodes and then the wall nodes.
    pub fn node(&self, link: &Link) -> usize {
        link.node as usize + if link.part == Part::Volume { 0 } else { self.problem.volume.len() }
    }

    /// For each volume node and each wall node, the share of what reaches it that leaves its band.
    pub fn losses(&self) -> [Vec<f64>; 2] {
        let walls = self.problem.walls.iter().map(|node| 1.0 - node.surface.mirror);
        let mut losses = [vec![1.0; self.problem.volume.len()], walls.collect()];
        for link in &self.feedback.returning {
            let loss = &mut losses[usize::from(link.part != Part::Volume)][link.node as usize];
            *loss = (*loss - self.feedback.share(link)).max(0.0);
        }
        losses
    }

    /// For each wall node, the optical depth at level 1 of the cells behind it.
    pub fn wall_depths(&self) -> Vec<f64> {
        let mut sums = vec![[0.0; 2]; self.problem.vertices];
        self.problem.volume.iter().for_each(|node| sums[node.vertex as usize][0] += node.mean.extinction * node.volume);
        self.problem.walls.iter().for_each(|node| sums[node.vertex as usize][1] += node.area);
        let depth = |[mass, area]: [f64; 2]| 2.0 * mass / area;
        self.problem.walls.iter().map(|node| depth(sums[node.vertex as usize])).collect()
    }

    pub fn boundary(loss: f64, depth: f64) -> Boundary {
        Boundary { loss, thinness: Self::thinness(depth) }
    }

    /// The flux that a unit of J drives through the whole medium, or into it if it absorbs, given the diffusivity and
    /// the absorption at each volume node.
    pub fn conductance(&self, diffusivity: impl Fn(usize) -> f64, absorption: impl Fn(usize) -> f64) -> f64 {
        let resistivity = self.mean(|node| 1.0 / diffusivity(node));
        1.0 / (resistivity * self.chord) + (self.mean(absorption) / resistivity).sqrt()
    }
}
