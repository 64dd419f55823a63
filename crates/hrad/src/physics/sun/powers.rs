//! The beam's power where it enters and leaves, which the solver does not know.

use hrad_solver::{Exchange, Solution};
use hrad_sun::Boundary;

use super::Sun;
use crate::error::Result;
use crate::physics::surfaces::Walls;
use crate::physics::{Case, Setting};

impl Sun {
    /// Counts the beam as emitted by the wall through which it enters, and as escaped where it leaves by a continued one.
    pub(in crate::physics) fn settle(&self, (setting, case): (&Setting, &Case), solution: &mut Solution) -> Result<()> {
        let (arriving, entering) = (&self.traced().arriving, &self.traced().entering);
        let leaving = |wall: u32, arriving: f64| {
            if self.boundaries[wall as usize] == Boundary::Continued { arriving } else { 0.0 }
        };
        let add = |exchange: &mut Exchange, wall: u32, [arriving, entering]: [f64; 2]| {
            exchange.absorbed += leaving(wall, arriving);
            exchange.emitted += entering;
        };
        for (node, &wall) in case.wall_of.iter().enumerate() {
            if let (Some(means), Some(points), Some(balance)) =
                (&mut solution.walls, &mut solution.wall_points, &mut solution.balance)
            {
                add(&mut means[node], wall, [arriving.nodes[node], entering.nodes[node]]);
                add(&mut points[node], wall, [arriving.points[node], entering.points[node]]);
                balance.emitted_by_walls += case.problem.walls[node].area * entering.nodes[node];
                balance.escaped += case.problem.walls[node].area * leaving(wall, arriving.nodes[node]);
            }
        }
        let walls = (!case.probes().is_empty()).then(|| Walls::new(setting)).transpose()?;
        for (index, (probe, (_, exchange))) in case.probes().iter().zip(&mut solution.probes).enumerate() {
            if let Some(((face, ..), exchange)) =
                walls.as_ref().and_then(|walls| walls.on_face(&probe.location)).zip(exchange.as_mut())
            {
                add(exchange, setting.mesh.wall_of[face], [arriving.probes[index], entering.probes[index]]);
            }
        }
        Ok(())
    }

    /// The power per unit area that enters around a wall node.
    pub fn entering(&self, node: usize) -> f64 {
        self.traced().entering.nodes[node]
    }
}
