//! What each part of the boundary does to a ray.

use hrad_mesh::{Mesh, Period, Rounding};

use super::layout::Layout;
use super::periods::Periods;

/// The mirrors and the periodic walls of a mesh.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Boundary<'a> {
    /// Each wall's reflectance, from 0 to 1.
    pub mirrors: &'a [f64],
    /// If it is not empty, each wall node's in place of that. It is linear between them.
    pub at_nodes: &'a [f64],
    /// Pairs of periodic walls, no wall in two. They emit nothing, and their reflectances are not read.
    pub periods: &'a [Period],
    /// If it is not empty, whether each wall reflects as the [smooth surface](Rounding) that its faces stand for.
    pub smooth: &'a [bool],
}

impl<'a> Boundary<'a> {
    /// Each wall with one reflectance, and none periodic.
    pub fn new(mirrors: &'a [f64]) -> Self {
        Self { mirrors, at_nodes: &[], periods: &[], smooth: &[] }
    }
}

/// A periodic wall counts as a perfect mirror.
pub(crate) struct Reflectances {
    /// The mean of each wall.
    pub(crate) of_walls: Vec<f64>,
    /// Whether each differs from place to place.
    pub(crate) varies: Vec<bool>,
    pub(crate) at_nodes: Vec<f64>,
    pub(crate) periods: Periods,
    pub(crate) rounding: Rounding,
}

impl Reflectances {
    pub(crate) fn new(mesh: &Mesh, layout: &Layout, Boundary { mirrors, at_nodes, periods, smooth }: Boundary) -> Self {
        let (nodes, periods) = (&layout.nodes.wall, Periods::new(periods, layout.frame.length));
        let at_node = |index: usize| match nodes[index].wall as usize {
            wall if periods.jump(wall).is_some() => 1.0,
            wall => at_nodes.get(index).copied().unwrap_or(mirrors[wall]),
        };
        let at_nodes: Vec<f64> = (0..nodes.len()).map(at_node).collect();
        let (mut of_walls, mut areas, mut varies) =
            (mirrors.to_vec(), vec![0.0; mirrors.len()], vec![false; mirrors.len()]);
        for (node, &value) in nodes.iter().zip(&at_nodes) {
            let (wall, first) = (node.wall as usize, areas[node.wall as usize] == 0.0);
            areas[wall] += node.area;
            varies[wall] |= !first && value != of_walls[wall];
            of_walls[wall] =
                if first { value } else { of_walls[wall] + (value - of_walls[wall]) * node.area / areas[wall] };
        }
        let is_smooth =
            |wall: usize| smooth.get(wall) == Some(&true) && of_walls[wall] > 0.0 && periods.jump(wall).is_none();
        Self { rounding: Rounding::new(mesh, is_smooth), of_walls, varies, at_nodes, periods }
    }

    #[cfg(test)]
    pub(crate) fn even(of_walls: &[f64]) -> Self {
        Self {
            of_walls: of_walls.to_vec(),
            varies: vec![false; of_walls.len()],
            at_nodes: Vec::new(),
            periods: Periods::default(),
            rounding: Rounding::default(),
        }
    }
}
