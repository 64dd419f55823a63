//! The pairs of periodic walls.

use hrad_mesh::Period;
use hrad_scenario::Passage;

use super::{Setting, names};
use crate::error::Result;

/// Fails unless the two walls of each pair match.
pub(crate) fn periods(setting: &Setting) -> Result<Vec<Period>> {
    let (walls, labels, mut periods) = (setting.walls()?, names(&setting.mesh.walls), Vec::new());
    for (own, wall) in walls.iter().enumerate() {
        let Passage::Periodic(name) = &wall.passage else { continue };
        let other = match hrad_scenario::select("wall", name, &labels).map_err(|cause| wall.place.error(cause))?[..] {
            [other] if other != own => other,
            _ => return Err(wall.place.error(format!("`{name}` must mean one wall, and another than this")).into()),
        };
        if own < other {
            periods.push(Period::new(setting.mesh, [own, other]).map_err(|cause| wall.place.error(cause))?);
        }
    }
    Ok(periods)
}
