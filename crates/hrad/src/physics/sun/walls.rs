//! What each wall is to the beam.

use hrad_mesh::Mesh;
use hrad_scenario::{MeshSource, Passage, Wall};
use hrad_sun::Boundary;

use super::Sun;
use crate::error::Result;
use crate::physics::Setting;

/// A face whose normal rises by more than rounding has the medium above it.
pub(super) const UPWARD: f64 = 1e-6;
/// A scene is outdoors if this share of its walls' area is open.
const OUTDOORS: f64 = 0.1;

/// A terrain's ground and a box's solids are matter, even with no entry.
pub(super) fn boundaries(setting: &Setting) -> Result<Vec<Boundary>> {
    let mesh = setting.mesh;
    let is_matter = match &setting.scenario.mesh.source {
        MeshSource::Terrain(_) => having(mesh, |normal| normal[2] > UPWARD),
        MeshSource::Box(grid) => {
            mesh.walls.iter().map(|wall| grid.solids.iter().any(|solid| solid.name == wall.name)).collect()
        }
        MeshSource::File(_) => vec![false; mesh.walls.len()],
    };
    let boundary = |((wall, is_matter), mirror): ((&Wall, bool), f64)| match wall.passage {
        Passage::Periodic(_) => Boundary::Periodic,
        Passage::Continued => Boundary::Continued,
        Passage::Open if wall.states_open || !is_matter => Boundary::Open,
        _ if mirror > 0.0 => Boundary::Mirror(mirror),
        _ => Boundary::Solid,
    };
    Ok(setting.walls()?.into_iter().zip(is_matter).zip(crate::physics::mirrors(setting)?.0).map(boundary).collect())
}

/// Whether each wall has a face whose normal passes the test.
pub(super) fn having(mesh: &Mesh, test: impl Fn([f64; 3]) -> bool) -> Vec<bool> {
    let mut found = vec![false; mesh.walls.len()];
    (0..mesh.faces.len()).for_each(|face| found[mesh.wall_of[face] as usize] |= test(mesh.face_normal(face)));
    found
}

impl Sun {
    /// Whether it lights the scene at large, and not through a window.
    pub fn is_outdoors(&self, layout: &hrad_transport::Layout) -> bool {
        let area = |test: fn(Boundary) -> bool| -> f64 {
            layout
                .nodes()
                .wall
                .iter()
                .filter(|node| test(self.boundaries[node.wall as usize]))
                .map(|node| node.area)
                .sum()
        };
        area(|boundary| boundary == Boundary::Open)
            >= OUTDOORS * area(|boundary| matches!(boundary, Boundary::Open | Boundary::Solid))
    }
}
