//! The points at which the solution is evaluated: the probes, then those of each line.

use hrad_mesh::{Location, Mesh};
use hrad_table::Table;
use hrad_transport::Probe;

use super::Setting;
use crate::error::Result;

#[derive(Default)]
pub(super) struct Points {
    pub located: Vec<Probe>,
    /// As the user gave them, which may be a rounding error away from where they are located.
    pub given: Vec<[f64; 3]>,
    /// How many are probes.
    pub probes: usize,
    pub lines: Vec<Line>,
}

pub(super) struct Line {
    pub name: String,
    pub from: [f64; 3],
    /// How many of its points are in the medium.
    pub points: usize,
}

impl Points {
    pub fn new(&Setting { scenario, mesh, memo, .. }: &Setting, warnings: &mut Vec<String>) -> Result<Self> {
        let (output, mut points) = (&scenario.output, Self::default());
        let mut locator = None;
        let mut locate = |point| memo.locate(mesh, &mut locator, point);
        if let Some(path) = &output.probes {
            let table = Table::read_points(path)?;
            warnings.extend_from_slice(table.warnings());
            for (row, point) in table.points().into_iter().enumerate() {
                if !points.add(locate(point), point) {
                    let [x, y, z] = point;
                    let message = format!("the probe ({x}, {y}, {z}) is outside the medium; {}", extent(mesh));
                    return Err(table.error(row, message).into());
                }
            }
            points.probes = table.rows();
        }
        for line in &output.lines {
            let inside = line.positions().into_iter().filter(|&point| points.add(locate(point), point)).count();
            if inside == 0 {
                return Err(line
                    .place
                    .error(format!("all its points are outside the medium; {}", extent(mesh)))
                    .into());
            }
            points.lines.push(Line { name: line.name.clone(), from: line.from, points: inside });
        }
        Ok(points)
    }

    /// Whether the point is in the medium.
    fn add(&mut self, location: Option<Location>, point: [f64; 3]) -> bool {
        let Some(location) = location else { return false };
        self.located.push(Probe { location });
        self.given.push(point);
        true
    }
}

fn extent(mesh: &Mesh) -> String {
    let ([x, y, z], [to_x, to_y, to_z]) = mesh.bounds();
    format!("the mesh lies within ({x}, {y}, {z}) to ({to_x}, {to_y}, {to_z}), after `scale`")
}
