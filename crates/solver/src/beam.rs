//! Light from outside that no matrix carries: it is traced beforehand, and feeds whatever scatters, reflects or absorbs.

use hrad_spectrum::planck;

use crate::channel::{Kind, Radiation};
use crate::feedback::{Link, Part};
use crate::problem::Problem;
use crate::vector::add;

/// A beam that shines into a [`Problem`].
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Beam {
    /// For each of the problem's levels, the radiation that there would be if the whole beam were in that band.
    pub bands: Vec<Direct>,
    /// In a spectral problem, it has the spectrum of a black body at this temperature.
    pub temperature: f64,
}

/// A beam's own J in the medium, and its irradiation over π on the walls.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Direct {
    /// The mean over each volume node's hat. Times the node's extinction and volume, it gives the power lost there.
    pub nodes: Vec<f64>,
    /// What drives each volume node: the same, unless the operators give the node less weight than that product.
    pub driving: Vec<f64>,
    /// The mean over each wall node's hat.
    pub walls: Vec<f64>,
    /// At each vertex.
    pub vertices: Vec<f64>,
    /// At each wall node's own point.
    pub wall_points: Vec<f64>,
    /// For each probe, both.
    pub probes: Vec<f64>,
}

/// All the radiation, a beam's and the diffuse, in the same places.
pub(crate) type Total = Direct;

impl Beam {
    /// For each of a problem's levels, its share of a beam with the spectrum of this temperature.
    pub fn shares(problem: &Problem, temperature: f64) -> Vec<f64> {
        (0..problem.levels().len()).map(|band| share(problem, temperature, band, Kind::Plain)).collect()
    }

    /// What a plain or a weighted channel carries of it in one band.
    pub(crate) fn share(&self, problem: &Problem, band: usize, kind: Kind) -> f64 {
        share(problem, self.temperature, band, kind)
    }

    /// Its radiation of one kind, over all bands.
    pub(crate) fn sum(&self, problem: &Problem, kind: Kind) -> Direct {
        let mut sum = Direct::default();
        for (band, direct) in self.bands.iter().enumerate() {
            sum.add(self.share(problem, band, kind), direct);
        }
        sum
    }
}

fn share(problem: &Problem, temperature: f64, band: usize, kind: Kind) -> f64 {
    problem.bands.as_ref().map_or(1.0, |bands| {
        let matter = bands.at(temperature);
        let part = if kind == Kind::Weighted { bands.weighted(band, &matter) } else { bands.plain(band, &matter) };
        part / planck::intensity(temperature)
    })
}

impl Direct {
    /// Adds a multiple of other radiation. A list that is empty counts as zeros.
    pub(crate) fn add(&mut self, factor: f64, other: &Self) {
        let Self { nodes, driving, walls, vertices, wall_points, probes } = self;
        let others = [&other.nodes, &other.driving, &other.walls, &other.vertices, &other.wall_points, &other.probes];
        for (sum, values) in [nodes, driving, walls, vertices, wall_points, probes].into_iter().zip(others) {
            sum.resize(values.len().max(sum.len()), 0.0);
            add(&mut sum[..values.len()], factor, values);
        }
    }

    pub(crate) fn times(&self, factor: f64) -> Self {
        let mut product = Self::default();
        product.add(factor, self);
        product
    }

    /// What reaches a link.
    pub(crate) fn at(&self, link: &Link) -> f64 {
        (if link.part == Part::Volume { &self.driving } else { &self.walls })[link.node as usize]
    }

    /// With the `diffuse` radiation added. The walls are left out if that has none.
    pub(crate) fn and(mut self, problem: &Problem, diffuse: &Radiation) -> Total {
        let count = problem.walls.len();
        let nodes: Vec<f64> = problem.volume.iter().map(|node| diffuse.vertices[node.row as usize]).collect();
        // The values at the nodes' own points may follow those that drive them.
        let (walls, wall_points) = match diffuse.walls.get(count..2 * count) {
            Some(points) => (&diffuse.walls[..count], points),
            None => (&diffuse.walls[..count.min(diffuse.walls.len())], &diffuse.walls[..]),
        };
        let sums = [&mut self.nodes, &mut self.walls, &mut self.vertices, &mut self.wall_points, &mut self.probes];
        let parts = [&nodes, walls, &diffuse.vertices[..problem.vertices], wall_points, &diffuse.probes];
        for (sum, values) in sums.into_iter().zip(parts) {
            sum.resize(values.len(), 0.0);
            add(sum, 1.0, values);
        }
        self
    }
}
