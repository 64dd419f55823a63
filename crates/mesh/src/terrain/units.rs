//! From a file's coordinates to metres.

use super::{GeoKeys, Placement, TerrainOptions};
use crate::error::{Result, bail};
use crate::vector::{Bounds, Point, brief};

/// The WGS 84 ellipsoid.
pub(super) const EQUATORIAL_RADIUS: f64 = 6_378_137.0;
pub(super) const ECCENTRICITY_SQUARED: f64 = 6.694_379_990_14e-3;

/// What a file says of its coordinates.
pub(super) struct Units {
    /// Whether x and y are longitude and latitude; `None` if that must be inferred.
    pub degrees: Option<bool>,
    /// Metres in a unit of x and y, unless they are degrees.
    pub plan: f64,
    /// Metres in a unit of height.
    pub vertical: f64,
    /// Degrees in a unit of x and y, if they are angles.
    pub angle: f64,
    /// The longitude of the meridian on which x is 0.
    pub meridian: f64,
    /// The radius of the globe, if it is not the Earth.
    pub radius: Option<f64>,
    /// The PROJ string of a map that is not in degrees.
    pub projection: Option<String>,
    /// True metres in a metre of that map, along x and y.
    pub stretch: [f64; 2],
    /// The coordinate system, as the file has it.
    pub system: Option<GeoKeys>,
}

impl Units {
    pub fn new(degrees: Option<bool>) -> Self {
        Self {
            degrees,
            plan: 1.0,
            vertical: 1.0,
            angle: 1.0,
            meridian: 0.0,
            radius: None,
            projection: None,
            stretch: [1.0; 2],
            system: None,
        }
    }

    /// Turns the vertices into metres, and applies `scale`. Returns their place on the globe, if it is known.
    pub fn convert(
        self,
        vertices: &mut [Point],
        options: &TerrainOptions,
        notes: &mut Vec<String>,
    ) -> Result<Option<Placement>> {
        let stated = options.degrees.or(self.degrees);
        if stated == Some(true) {
            vertices.iter_mut().for_each(|[x, y, _]| (*x, *y) = (*x * self.angle + self.meridian, *y * self.angle));
        }
        let Bounds { min, max } = Bounds::of(vertices);
        let on_globe = min[0] >= -360.0 && max[0] <= 360.0 && min[1] >= -90.001 && max[1] <= 90.001;
        let (mut origin, mut factors) =
            ([0.0; 3], [self.plan * self.stretch[0], self.plan * self.stretch[1], self.vertical]);
        let placed = |projection, [x, y, _]: Point, factors: [f64; 2]| Placement {
            projection,
            origin: [x, y],
            factors: factors.map(|factor| factor * options.scale),
        };
        let mut placement = self.projection.map(|projection| placed(Some(projection), origin, self.stretch));
        // No land is twice as high as it is wide.
        let extent = (max[0] - min[0]).max(max[1] - min[1]);
        if stated.unwrap_or(on_globe && max[2] - min[2] > 2.0 * extent) {
            if !on_globe {
                bail!("y runs from {} to {}, and x from {} to {}: not degrees", min[1], max[1], min[0], max[0]);
            }
            origin = [min[0], min[1], 0.0];
            let per_degree = |latitude: f64| match self.radius {
                Some(radius) => [radius * latitude.to_radians().cos(), radius].map(f64::to_radians),
                None => metres_per_degree(latitude),
            };
            [factors[0], factors[1]] = per_degree(0.5 * (min[1] + max[1]));
            placement = Some(placed(None, origin, [factors[0], factors[1]]));
            let [west, south, east, north] = [min[0], min[1], factors[0], factors[1]].map(brief);
            notes.push(format!(
                "degrees became metres: x and y are 0 at longitude {west}, latitude {south}, and grow by {east} and \
                 {north} a degree{}",
                if stated.is_none() { "; if the file is not in degrees, set units = \"metres\"" } else { "" }
            ));
            let distortion = per_degree(min[1])[0] / factors[0] - 1.0;
            if distortion.abs() > 0.02 {
                notes.push(format!(
                    "a flat map of this terrain is {:.0}% wrong in x at its edges",
                    100.0 * distortion.abs()
                ));
            }
        } else if stated.is_none() && on_globe && extent < 5.0 && min[0] != 0.0 {
            notes.push(
                "x and y were taken as lengths; if they are longitude and latitude, set units = \"degrees\"".into(),
            );
        }
        for vertex in vertices {
            *vertex = [0, 1, 2].map(|axis| (vertex[axis] - origin[axis]) * factors[axis] * options.scale);
        }
        Ok(placement)
    }
}

/// The lengths of a degree of longitude and of latitude, from the ellipsoid's two radii of curvature.
pub(super) fn metres_per_degree(latitude: f64) -> [f64; 2] {
    let (sin, cos) = latitude.to_radians().sin_cos();
    let w = 1.0 - ECCENTRICITY_SQUARED * sin * sin;
    let prime_vertical = EQUATORIAL_RADIUS / w.sqrt();
    [prime_vertical * cos, prime_vertical * (1.0 - ECCENTRICITY_SQUARED) / w].map(f64::to_radians)
}
