//! The derivatives of one number of a solution.

use std::sync::Arc;

use crate::error::{Error, Result};
use crate::physics::{self, Slopes, Spread};
use crate::stages::tree::Domain;

/// A [`Goal`](crate::Goal)'s derivatives, to be read as [`Fields`](crate::Fields) are given.
///
/// They are those of the discrete model, for a change that is added to the solution's own field, whatever form that has.
/// A temperature that is solved for has derivatives of 0, and so has the intensity of a wall with a temperature.
pub struct Gradient {
    domain: Arc<Domain>,
    slopes: Slopes,
}

/// The derivatives with respect to one field, in some regions or on some walls. The arrays cover the whole mesh, and are
/// 0 elsewhere. Each adds up to `total`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Derivatives {
    /// For an even change.
    pub total: f64,
    /// For each entry of an array on the vertices.
    pub vertices: Vec<f64>,
    /// For each entry of an array on the cells, or for a wall's field on the faces.
    pub elements: Vec<f64>,
}

impl Gradient {
    pub(super) fn new(domain: &Arc<Domain>, slopes: Slopes) -> Self {
        Self { domain: Arc::clone(domain), slopes }
    }

    /// The goal itself.
    pub fn value(&self) -> f64 {
        self.slopes.value
    }

    /// The steps that the adjoint solve took.
    pub fn iterations(&self) -> usize {
        self.slopes.iterations
    }

    /// With respect to `temperature` or `source` in every region.
    ///
    /// # Errors
    /// For any other key, and for `source` in a spectral run.
    pub fn medium(&self, key: &str) -> Result<Derivatives> {
        self.region("*", key)
    }

    /// With respect to one of those in the regions that `name` means.
    ///
    /// # Errors
    /// As [`Gradient::medium`], or if there is no such region.
    pub fn region(&self, name: &str, key: &str) -> Result<Derivatives> {
        let (mesh, nodes) = (&self.domain.mesh, self.domain.layout.nodes());
        let chosen = physics::select("region", name, &mesh.regions).map_err(Error::input)?;
        let nodes = nodes.volume.iter().map(|node| (node.vertex, node.region));
        Ok(self.restrict(find(&self.slopes.medium, key)?, &chosen, nodes, &mesh.region_of))
    }

    /// With respect to `temperature` or `intensity` on the walls that `name` means.
    ///
    /// # Errors
    /// For any other key, for `intensity` in a spectral run, or if there is no such wall.
    pub fn wall(&self, name: &str, key: &str) -> Result<Derivatives> {
        let (mesh, nodes) = (&self.domain.mesh, self.domain.layout.nodes());
        let chosen = physics::select("wall", name, &mesh.walls).map_err(Error::input)?;
        let nodes = nodes.wall.iter().map(|node| (node.vertex, node.wall));
        Ok(self.restrict(find(&self.slopes.walls, key)?, &chosen, nodes, &mesh.wall_of))
    }

    /// `nodes` has each node's vertex and its region or wall, and `part_of` the latter for each element.
    fn restrict(
        &self,
        spread: &Spread,
        chosen: &[bool],
        nodes: impl Iterator<Item = (u32, u32)>,
        part_of: &[u32],
    ) -> Derivatives {
        let within = |part: u32, by: f64| if chosen[part as usize] { by } else { 0.0 };
        let mut vertices = vec![0.0; self.domain.mesh.vertices.len()];
        nodes.zip(&spread.nodes).for_each(|((vertex, part), &by)| vertices[vertex as usize] += within(part, by));
        let elements: Vec<f64> = part_of.iter().zip(&spread.elements).map(|(&part, &by)| within(part, by)).collect();
        Derivatives { total: elements.iter().sum(), vertices, elements }
    }
}

fn find<'a>(spreads: &'a [(&str, Spread)], key: &str) -> Result<&'a Spread> {
    spreads.iter().find(|(own, _)| *own == key).map(|(_, spread)| spread).ok_or_else(|| {
        let keys: Vec<String> = spreads.iter().map(|(key, _)| format!("`{key}`")).collect();
        Error::input(format!("there is no derivative with respect to `{key}` here, only to {}", keys.join(" and ")))
    })
}
