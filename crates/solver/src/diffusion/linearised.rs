//! What links the groups of bands to matter, and to each other's places, at the present temperatures.

use rayon::prelude::*;

use super::groups::{Groups, Slope};
use super::model::Model;
use crate::problem::Temperature;
use crate::vector::CHUNK;

/// Coefficients are out of date once one has moved by this factor...
const DRIFT: f64 = 1.5;
/// ... and by this share of its sum over the groups.
const MINOR: f64 = 0.05;
/// The least share of the diffusivity that a group has. It may carry nothing, but the network must stay definite.
const FAINTEST: f64 = 1e-12;

/// The coefficients of the network, for each unit of the potential. *Nodes* are the volume nodes, then the wall nodes.
#[derive(Clone)]
pub(super) struct Linearised {
    groups: usize,
    /// For each node and group, the power that they exchange.
    conductances: Vec<f64>,
    /// For each volume node and group.
    diffusivities: Vec<f64>,
    /// For each node, the power that a unit of its residual stands for.
    pub powers: Vec<f64>,
}

impl Linearised {
    /// At each vertex's temperature.
    pub fn new(model: &Model, groups: &Groups, temperatures: &[f64]) -> Self {
        let (problem, count) = (model.problem, groups.count);
        let (first, nodes) = (problem.volume.len(), problem.volume.len() + problem.walls.len());
        let (mut conductances, mut powers) = (vec![0.0; nodes * count], vec![0.0; nodes]);
        let mut diffusivities = vec![0.0; first * count];
        let bands_at = |vertex: u32| {
            let temperature = temperatures[vertex as usize];
            let bands = groups.bands.levels().iter().copied().zip(groups.of.iter().copied());
            (groups.slopes(temperature).zip(bands), groups.potential.slope(temperature))
        };

        // For each vertex, the optical width at level 1 of its thinnest side; 0 if a side has a given temperature.
        let mut depths = vec![f64::INFINITY; problem.vertices];
        for (index, node) in problem.volume.iter().enumerate() {
            let free = node.mean.temperature == Temperature::Equilibrium || node.mean.albedo == 1.0;
            let depth = if free { node.mean.extinction * model.elements.width(index) } else { 0.0 };
            depths[node.vertex as usize] = depths[node.vertex as usize].min(depth);
        }
        let medium = (conductances.par_chunks_mut(count), diffusivities.par_chunks_mut(count), &mut powers, 0..first);
        medium.into_par_iter().with_min_len(CHUNK / 16).for_each(|(conductances, diffusivities, power, index)| {
            let node = &problem.volume[index];
            let ((bands, unit), extinction) = (bands_at(node.vertex), node.mean.extinction);
            let absorbed = 1.0 - node.mean.albedo;
            // The residual sums the bands' imbalances, each over its own weight. Between regions the weights differ, and
            // so it matters that a band's share falls as the optical width of the cells, if all are thick and free.
            let (mut imbalance, mut residual) = (0.0, 0.0);
            for ((Slope { exchange, carried }, (level, group)), weights) in bands.zip(&groups.weights) {
                let weight = weights[index];
                conductances[group] += exchange * weight * absorbed / unit;
                diffusivities[group] += carried * model.diffusivity(level * extinction) / unit;
                let share = exchange.abs() / (1.0 + level * depths[node.vertex as usize]);
                (imbalance, residual) = (imbalance + share * weight, residual + share);
            }
            *power = if residual > 0.0 { absorbed * imbalance / residual } else { 0.0 };
            let least = FAINTEST * diffusivities.iter().map(|value| value.abs()).sum::<f64>();
            diffusivities.iter_mut().for_each(|value| *value = value.abs().max(least));
        });

        let depths = model.wall_depths();
        let walls = (conductances[first * count..].par_chunks_mut(count), &mut powers[first..], &problem.walls, depths);
        walls.into_par_iter().with_min_len(CHUNK / 16).for_each(|(conductances, power, node, depth)| {
            let ((bands, unit), absorptance) = (bands_at(node.vertex), node.surface.absorptance());
            for (Slope { carried, .. }, (level, group)) in bands {
                conductances[group] +=
                    carried * node.area * Model::boundary(absorptance, level * depth).conductance() / unit;
                *power += 0.25 * carried * node.area * absorptance;
            }
        });
        // By cubic weights a group at the edge of a spectrum can have a little less than nothing.
        conductances.iter_mut().for_each(|value| *value = value.abs());
        Self { groups: count, conductances, diffusivities, powers }
    }

    /// Of a node, to each group.
    pub fn conductances(&self, node: usize) -> &[f64] {
        &self.conductances[node * self.groups..][..self.groups]
    }

    /// Of a node, to all groups.
    pub fn conductance(&self, node: usize) -> f64 {
        self.conductances(node).iter().sum()
    }

    /// Of each group, at a volume node.
    pub fn diffusivities(&self, node: usize) -> &[f64] {
        &self.diffusivities[node * self.groups..][..self.groups]
    }

    /// Whether a network that was made from one would serve for the other.
    pub fn is_near(&self, other: &Self) -> bool {
        let near = |old: &[f64], new: &[f64]| {
            old.chunks(self.groups).zip(new.chunks(self.groups)).all(|(old, new)| {
                let slack = MINOR * new.iter().sum::<f64>();
                old.iter().zip(new).all(|(old, new)| *old <= DRIFT * new + slack && *new <= DRIFT * old + slack)
            })
        };
        near(&self.conductances, &other.conductances) && near(&self.diffusivities, &other.diffusivities)
    }
}
