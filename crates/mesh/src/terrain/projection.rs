//! Map projections, as PROJ strings in metres: how far they keep lengths, and where a longitude and latitude lie.

use proj4rs::Proj;
use proj4rs::adaptors::transform_xy;
use rkyv::{Archive, Deserialize, Serialize};

use super::units::{ECCENTRICITY_SQUARED, EQUATORIAL_RADIUS, metres_per_degree};
use crate::vector::{dot, sub};

pub(super) const WEB_MERCATOR: &str = "+proj=merc +a=6378137 +b=6378137";
const LONGITUDE_AND_LATITUDE: &str = "+proj=longlat +datum=WGS84";

/// A map keeps lengths if it is this close. National grids are within a tenth of it.
const TRUE_TO_SCALE: f64 = 0.01;

/// Where a terrain lies on the globe.
#[derive(Archive, Serialize, Deserialize, Clone, Debug, PartialEq)]
pub struct Placement {
    /// `None` if the map is in degrees.
    pub(super) projection: Option<String>,
    /// The mesh's x and y are `(map - origin) × factors`.
    pub(super) origin: [f64; 2],
    pub(super) factors: [f64; 2],
}

impl Placement {
    /// The mesh's x and y at a longitude and a latitude in degrees; `None` if those are not on the globe or the map.
    ///
    /// They are on the terrain's own datum if it is in degrees, and on WGS 84 if it is projected.
    pub fn locate(&self, [longitude, latitude]: [f64; 2]) -> Option<[f64; 2]> {
        if !(longitude.abs() <= 360.0 && latitude.abs() <= 90.0) {
            return None;
        }
        let map: [f64; 2] = match &self.projection {
            Some(projection) => {
                let [globe, map] = systems(projection)?;
                transform_xy(&globe, &map, longitude.to_radians(), latitude.to_radians()).ok()?.into()
            }
            // A longitude may be counted from -180 or from 0. The terrain lies east of its origin.
            None => [longitude - 360.0 * ((longitude - self.origin[0] + 1.0) / 360.0).floor(), latitude],
        };
        Some([0, 1].map(|axis| (map[axis] - self.origin[axis]) * self.factors[axis]))
    }

    /// The longitude and the latitude of the mesh's x and y, and the direction of true north there, in degrees clockwise
    /// from +y. `None` if that is off the map.
    pub fn on_globe(&self, point: [f64; 2]) -> Option<([f64; 2], f64)> {
        /// About 100 m, in degrees.
        const STEP: f64 = 1e-3;
        let [x, y] = [0, 1].map(|axis| point[axis] / self.factors[axis] + self.origin[axis]);
        let Some(projection) = &self.projection else { return Some(([x, y], 0.0)) };
        let [globe, map] = systems(projection)?;
        let [longitude, latitude] = <[f64; 2]>::from(transform_xy(&map, &globe, x, y).ok()?).map(f64::to_degrees);
        let [south, north] = [-STEP, STEP].map(|step| self.locate([longitude, (latitude + step).clamp(-90.0, 90.0)]));
        let [east, north] = [north?[0] - south?[0], north?[1] - south?[1]];
        Some(([longitude, latitude], east.atan2(north).to_degrees()))
    }
}

fn systems(projection: &str) -> Option<[Proj; 2]> {
    Some([Proj::from_proj_string(LONGITUDE_AND_LATITUDE).ok()?, Proj::from_proj_string(projection).ok()?])
}

/// The factors on x and y that give true metres in the middle of `span`: cos(latitude) = 1 / cosh(y / R).
pub(super) fn web_mercator(span: [[f64; 2]; 2], notes: &mut Vec<String>) -> [f64; 2] {
    let factor = |y: f64| 1.0 / (y / EQUATORIAL_RADIUS).cosh();
    let middle = factor(0.5 * (span[1][0] + span[1][1]));
    notes.push(format!("the terrain is in Web Mercator: x and y were multiplied by {middle:.7} to give true metres"));
    note_error(span[1].iter().map(|&y| (middle / factor(y) - 1.0).abs()).fold(0.0, f64::max), notes);
    [middle; 2]
}

/// The factors on x and y that make lengths true over `span`, with a note of what error is left. `None` if the
/// projection cannot be evaluated there.
///
/// Only cylindrical projections get factors: they alone stretch a small area, by any amount, just along x and y.
pub(super) fn judge(projection: &str, span: [[f64; 2]; 2], notes: &mut Vec<String>) -> Option<[f64; 2]> {
    let systems = systems(projection)?;
    let [[west, east], [south, north]] = span;
    let middle = metric(&systems, [0.5 * (west + east), 0.5 * (south + north)])?;
    let is_cylindrical = ["merc", "webmerc", "eqc", "cea", "mill"].contains(&systems[1].projname());
    let mut factors = [1.0; 2];
    if is_cylindrical && error(middle, factors) > TRUE_TO_SCALE {
        factors = [middle[0].sqrt(), middle[2].sqrt()];
        notes.push(format!(
            "the terrain's projection stretches lengths: x was multiplied by {:.7} and y by {:.7} to give true metres",
            factors[0], factors[1]
        ));
    }
    let corners = [[west, south], [west, north], [east, south], [east, north]];
    let metrics = corners.into_iter().filter_map(|corner| metric(&systems, corner)).chain([middle]);
    note_error(metrics.map(|metric| error(metric, factors)).fold(0.0, f64::max), notes);
    Some(factors)
}

fn note_error(error: f64, notes: &mut Vec<String>) {
    if error > TRUE_TO_SCALE {
        notes.push(format!(
            "the terrain's projection does not keep lengths here: they are wrong by up to {:.1}%, and slopes with \
             them. Project the file to UTM with `gdalwarp`, or crop it",
            100.0 * error
        ));
    }
}

/// E, F and G in ds² = E dx² + 2F dx dy + G dy², where s is the length on the ground.
fn metric([globe, map]: &[Proj; 2], [x, y]: [f64; 2]) -> Option<[f64; 3]> {
    /// Short against the Earth, and long against the error of an inverse projection.
    const STEP: f64 = 100.0;
    let radius = map.ellipse_parameters().0;
    // Differences are taken in space, since longitude has none at a pole.
    let step = |dx: f64, dy: f64| {
        let ends = [transform_xy(map, globe, x - dx, y - dy).ok()?, transform_xy(map, globe, x + dx, y + dy).ok()?];
        let [from, to] = ends.map(|(longitude, latitude)| {
            let from_axis = metres_per_degree(latitude.to_degrees())[0].to_degrees();
            let along_axis = from_axis * latitude.tan() * (1.0 - ECCENTRICITY_SQUARED);
            [from_axis * longitude.cos(), from_axis * longitude.sin(), along_axis]
        });
        // A map of the Earth on a sphere still shows the Earth; the Moon and Mars are smaller.
        let size = if (radius / EQUATORIAL_RADIUS - 1.0).abs() > 0.01 { radius / EQUATORIAL_RADIUS } else { 1.0 };
        Some(sub(to, from).map(|difference| size * difference / (2.0 * STEP)))
    };
    let (along_x, along_y) = (step(STEP, 0.0)?, step(0.0, STEP)?);
    let metric = [dot(along_x, along_x), dot(along_x, along_y), dot(along_y, along_y)];
    (metric[0] * metric[2] > metric[1] * metric[1]).then_some(metric)
}

/// The largest relative error of a length, in any direction, once x and y have these factors.
fn error([e, f, g]: [f64; 3], [along_x, along_y]: [f64; 2]) -> f64 {
    let (e, f, g) = (e / (along_x * along_x), f / (along_x * along_y), g / (along_y * along_y));
    let (mean, spread) = (0.5 * (e + g), (0.5 * (e - g)).hypot(f));
    [mean - spread, mean + spread].map(|square| (1.0 / square.sqrt() - 1.0).abs()).into_iter().fold(0.0, f64::max)
}
