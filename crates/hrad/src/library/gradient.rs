//! The derivatives of one number of a solution.

use std::sync::{Arc, OnceLock};

use super::Context;
use crate::error::{Error, Result};
use crate::physics::{self, Slopes, Spread, Variable};
use crate::stages::plan::{Group, Member};

/// A [`Goal`](crate::Goal)'s derivatives, to be read as [`Fields`](crate::Fields) are given.
///
/// They are those of the discrete model, for a change that is added to the solution's own field, whatever form that has.
/// A temperature that is solved for has derivatives of 0, and so has the intensity of a wall with a temperature.
pub struct Gradient {
    context: Arc<Context>,
    /// Of one member.
    group: Arc<Group>,
    slopes: Slopes,
    /// Each costs about as much as projecting its field, and so waits until it is read.
    spreads: [OnceLock<Spread>; Variable::ALL.len()],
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
    pub(super) fn new(context: &Arc<Context>, group: &Arc<Group>, slopes: Slopes) -> Self {
        Self { context: Arc::clone(context), group: Arc::clone(group), slopes, spreads: Default::default() }
    }

    /// The goal itself.
    pub fn value(&self) -> f64 {
        self.slopes.gradient.value
    }

    /// The steps that the adjoint solve took.
    pub fn iterations(&self) -> usize {
        self.slopes.gradient.errors.len()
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
        let (mesh, nodes) = (&self.group.domain.mesh, self.group.domain.layout.nodes());
        let chosen = physics::select("region", name, &mesh.regions).map_err(Error::input)?;
        let nodes = nodes.volume.iter().map(|node| (node.vertex, node.region));
        Ok(self.restrict(self.spread(false, key)?, &chosen, nodes, &mesh.region_of))
    }

    /// With respect to `temperature` or `intensity` on the walls that `name` means.
    ///
    /// # Errors
    /// For any other key, for `intensity` in a spectral run, or if there is no such wall.
    pub fn wall(&self, name: &str, key: &str) -> Result<Derivatives> {
        let (mesh, nodes) = (&self.group.domain.mesh, self.group.domain.layout.nodes());
        let chosen = physics::select("wall", name, &mesh.walls).map_err(Error::input)?;
        let nodes = nodes.wall.iter().map(|node| (node.vertex, node.wall));
        Ok(self.restrict(self.spread(true, key)?, &chosen, nodes, &mesh.wall_of))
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
        let mut vertices = vec![0.0; self.group.domain.mesh.vertices.len()];
        nodes.zip(&spread.nodes).for_each(|((vertex, part), &by)| vertices[vertex as usize] += within(part, by));
        let elements: Vec<f64> = part_of.iter().zip(&spread.elements).map(|(&part, &by)| within(part, by)).collect();
        Derivatives { total: elements.iter().sum(), vertices, elements }
    }

    fn spread(&self, on_walls: bool, key: &str) -> Result<&Spread> {
        let Member { scenario, case, .. } = &self.group.members[0];
        let variable = Variable::of(case, on_walls).find(|variable| variable.key() == key).ok_or_else(|| {
            let keys: Vec<String> =
                Variable::of(case, on_walls).map(|variable| format!("`{}`", variable.key())).collect();
            Error::input(format!("there is no derivative with respect to `{key}` here, only to {}", keys.join(" and ")))
        })?;
        let slot = &self.spreads[variable as usize];
        if let Some(spread) = slot.get() {
            return Ok(spread);
        }
        let spread =
            self.context.install(|| self.slopes.spread(&self.group.domain.setting(scenario), case, variable))?;
        Ok(slot.get_or_init(|| spread))
    }
}
