//! Where the sun is.

use solar_positioning::time::JulianDate;
use solar_positioning::{Location, RefractionCorrection, SolarPositions, delta_t};

const DAY: f64 = 86_400.0;
/// The Julian date of the start of 1970.
const EPOCH: f64 = 2_440_587.5;

/// The sun's zenith angle, and its azimuth clockwise from true north, in degrees, at `seconds` after the start of 1970 in
/// UTC. This is NREL's algorithm, with the refraction of a standard atmosphere. `None` if the place is not on the globe,
/// or the year is not from -500 to 3000.
pub fn position(seconds: f64, [longitude, latitude]: [f64; 2]) -> Option<[f64; 2]> {
    let days = seconds / DAY;
    let time = JulianDate::new(EPOCH + days, delta_t::estimate(1970.0 + days / 365.2425).ok()?).ok()?;
    let place = Location { latitude, longitude: (longitude + 180.0).rem_euclid(360.0) - 180.0 };
    let found = SolarPositions::new().at_from_julian(time, place, 0.0, Some(RefractionCorrection::standard())).ok()?;
    Some([found.zenith_angle(), found.azimuth()])
}

/// The unit vector toward a sun at these angles in degrees: from +z, and clockwise from +y.
pub fn direction(zenith: f64, azimuth: f64) -> [f64; 3] {
    // So that a sun along an axis is exactly so, and one at 90° has set.
    let sin_cos =
        |degrees: f64| <[f64; 2]>::from(degrees.to_radians().sin_cos()).map(|x| if x.abs() < 1e-15 { 0.0 } else { x });
    let ([across, up], [east, north]) = (sin_cos(zenith), sin_cos(azimuth));
    [across * east, across * north, up]
}
