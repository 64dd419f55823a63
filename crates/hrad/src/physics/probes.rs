//! The points at which the solution is evaluated: the probes, then those of each line.

use hrad_mesh::{Location, Mesh, Placement};
use hrad_table::Table;
use hrad_transport::Probe;

use super::Setting;
use crate::error::Result;

const NO_MAP: &str = "the mesh is not a terrain in degrees or on a known projection";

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
    pub fn new(&Setting { scenario, mesh, memo, placement, .. }: &Setting, warnings: &mut Vec<String>) -> Result<Self> {
        let (output, mut points) = (&scenario.output, Self::default());
        let mut locator = None;
        let mut locate = |point| memo.locate(mesh, &mut locator, point);
        warnings.extend(unit_against_map(&scenario.mesh).filter(|_| placement.is_some()));
        if let Some(path) = &output.probes {
            let table = Table::read_points(path)?;
            warnings.extend_from_slice(table.warnings());
            let mut given = table.points();
            if table.is_in_degrees() {
                let inside = |point| locate(point).is_some();
                let (placed, warning) = from_degrees(&table, placement, scenario.mesh.scale, inside)?;
                warnings.extend(warning.map(|warning| format!("{}: {warning}", path.display())));
                given = placed;
            }
            for (row, (point, written)) in given.into_iter().zip(table.points()).enumerate() {
                if !points.add(locate(point), point) {
                    let show = |[x, y, z]: [f64; 3]| format!("({x}, {y}, {z})");
                    let moved =
                        if point == written { String::new() } else { format!(", at {} in the mesh,", show(point)) };
                    let message = format!("the probe {}{moved} is outside the medium; {}", show(written), extent(mesh));
                    return Err(table.error(row, message).into());
                }
            }
            points.probes = table.rows();
        }
        for &([x, y, z], ref place) in &output.points {
            let point = [x, y, if z.is_finite() { z } else { ground(mesh, [x, y]) }];
            if !points.add(locate(point), point) {
                return Err(place.error(format!("the probe is outside the medium; {}", extent(mesh))).into());
            }
            points.probes += 1;
        }
        for line in &output.lines {
            let mut line = line.clone();
            if line.degrees {
                let placement = placement.ok_or_else(|| line.place.error(format!("it is in degrees, but {NO_MAP}")))?;
                let end = |end| on_map(placement, end).map_err(|cause| line.place.error(cause));
                (line.from, line.to) = (end(line.from)?, end(line.to)?);
            }
            let inside = line.positions().into_iter().filter(|&point| points.add(locate(point), point)).count();
            if inside == 0 {
                return Err(line
                    .place
                    .error(format!("all its points are outside the medium; {}", extent(mesh)))
                    .into());
            }
            points.lines.push(Line { name: line.name, from: line.from, points: inside });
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

/// The height of the lowest wall that faces up at x and y; infinite if there is none.
fn ground(mesh: &Mesh, [x, y]: [f64; 2]) -> f64 {
    let height = |corners: &[u32; 3]| {
        let [a, b, c] = corners.map(|vertex| mesh.vertices[vertex as usize]);
        let parts =
            [[b, c], [c, a], [a, b]].map(|[from, to]| (from[0] - x) * (to[1] - y) - (from[1] - y) * (to[0] - x));
        let whole: f64 = parts.iter().sum();
        let is_over = whole > 0.0 && parts.iter().all(|&part| part >= -1e-9 * whole);
        is_over.then(|| a[2] + (parts[1] * (b[2] - a[2]) + parts[2] * (c[2] - a[2])) / whole)
    };
    let floors = (0..mesh.faces.len()).filter(|&face| mesh.face_normal(face)[2] > 1e-6);
    floors.filter_map(|face| height(&mesh.faces[face])).fold(f64::INFINITY, f64::min)
}

fn on_map(placement: &Placement, [longitude, latitude, z]: [f64; 3]) -> std::result::Result<[f64; 3], String> {
    let found = placement.locate([longitude, latitude]).map(|[x, y]| [x, y, z]);
    found.ok_or_else(|| format!("longitude {longitude} and latitude {latitude} are not on the terrain's map"))
}

/// The points of a table whose columns are named for longitude and latitude, and a warning if they are not read so.
fn from_degrees(
    table: &Table,
    placement: Option<&Placement>,
    scale: f64,
    mut inside: impl FnMut([f64; 3]) -> bool,
) -> Result<(Vec<[f64; 3]>, Option<String>)> {
    let written = table.points();
    let as_lengths =
        |cause| Some(format!("the columns are named for degrees, but {cause}: they are taken as the mesh's x and y"));
    let Some(placement) = placement else { return Ok((written, as_lengths(NO_MAP))) };
    let are_angles = written.iter().all(|[x, y, _]| x.abs() <= 360.0 && y.abs() <= 90.0);
    if !are_angles
        && written.iter().all(|&point| inside(point))
        && !written.iter().any(|&point| on_map(placement, point).is_ok_and(&mut inside))
    {
        return Ok((written, as_lengths("their numbers are not")));
    }
    let place = |(row, &point)| on_map(placement, point).map_err(|cause| table.error(row, cause));
    let placed = written.iter().enumerate().map(place).collect::<std::result::Result<Vec<_>, _>>()?;
    // Beside degrees, a height may well be in metres like the terrain's own, whatever `scale` is.
    let scaled: Vec<_> = placed.iter().map(|&[x, y, z]| [x, y, z * scale]).collect();
    if !placed.iter().any(|&point| inside(point)) && scaled.iter().all(|&point| inside(point)) {
        let warning = "in the mesh's unit no height is in the medium, so they are taken as metres, before `scale`";
        return Ok((scaled, Some(warning.into())));
    }
    Ok((placed, None))
}

/// A warning if `unit` is not what `scale` makes of a map's metres.
fn unit_against_map(settings: &hrad_scenario::Mesh) -> Option<String> {
    let unit = settings.unit.filter(|unit| (unit.metres() * settings.scale - 1.0).abs() > 1e-9)?;
    let message = format!(
        "the terrain is read in metres, so `unit = \"{}\"` needs `scale = {}`",
        unit.symbol(),
        1.0 / unit.metres()
    );
    Some(settings.place.error(message).to_string())
}

fn extent(mesh: &Mesh) -> String {
    let ([x, y, z], [to_x, to_y, to_z]) = mesh.bounds();
    format!("the mesh lies within ({x}, {y}, {z}) to ({to_x}, {to_y}, {to_z}), after `scale`")
}
