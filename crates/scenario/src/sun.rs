//! `[sun]`.

use crate::document::Node;
use crate::value::{Bounds, Section};
use crate::{Error, Place, Span, Time};

/// The Sun's effective temperature, by the IAU's resolution B3 of 2015.
const TEMPERATURE: f64 = 5772.0;

/// A beam of parallel light.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Sun {
    /// The power per unit area across the beam, where it enters.
    pub flux: f64,
    /// Where it comes from.
    pub course: Course,
    /// In degrees north. With no value it is the terrain's.
    pub latitude: Option<f64>,
    /// In degrees east, likewise.
    pub longitude: Option<f64>,
    /// The direction of true north, in degrees clockwise from +y. With no value it is the terrain's, or else 0.
    pub north: Option<f64>,
    /// In a spectral run, the beam has the spectrum of a black body at this temperature.
    pub temperature: f64,
    /// Where it was written.
    pub place: Place,
}

/// Where the sun is.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Course {
    /// At these angles, in degrees.
    Angles {
        /// From +z.
        zenith: f64,
        /// Clockwise from +y, or from [`Sun::north`] if that is given.
        azimuth: f64,
    },
    /// Where it is at a moment.
    At(Time),
    /// Wherever it is during a span.
    Over(Span),
}

impl Sun {
    const KEYS: [&str; 9] =
        ["flux", "zenith", "azimuth", "time", "times", "latitude", "longitude", "north", "temperature"];

    /// What `node` leaves out is that of `base`.
    pub(crate) fn read(node: &Node, base: Option<&Self>) -> Result<Self, Error> {
        let section = node.section(&Self::KEYS)?;
        let number = |key, bounds, inherited: fn(&Self) -> Option<f64>| {
            Ok::<_, Error>(section.optional(key, |node| node.number(bounds))?.or(base.and_then(inherited)))
        };
        let flux = number("flux", Bounds::Between(0.0, 1e30), |base| Some(base.flux))?;
        let temperature = number("temperature", Bounds::Between(1.0, 1e7), |base| Some(base.temperature))?;
        let sun = Self {
            flux: flux
                .ok_or_else(|| section.place.error("the key `flux` is missing; above the air it is 1361 W/m²"))?,
            course: course(&section, base.map(|base| base.course))?,
            latitude: number("latitude", Bounds::Between(-90.0, 90.0), |base| base.latitude)?,
            longitude: number("longitude", Bounds::Between(-180.0, 360.0), |base| base.longitude)?,
            north: number("north", Bounds::Between(-360.0, 360.0), |base| base.north)?,
            temperature: temperature.unwrap_or(TEMPERATURE),
            place: node.place.clone(),
        };
        Ok(sun)
    }
}

fn course(section: &Section, base: Option<Course>) -> Result<Course, Error> {
    const BY_ANGLES: &str = "this goes with `time` or `times`; `zenith` and `azimuth` give the sun's place themselves";
    let inherited = match base {
        Some(Course::Angles { zenith, azimuth }) => [Some(zenith), Some(azimuth)],
        _ => [None; 2],
    };
    let zenith = match (section.one_of(&["zenith", "time", "times"])?, base) {
        (Some(("zenith", node)), _) => {
            section.refuse_beside(node, &["latitude", "longitude"], BY_ANGLES)?;
            Some(node.number(Bounds::Between(0.0, 180.0))?)
        }
        (Some((key, node)), _) => {
            section.refuse_beside(node, &["azimuth"], "this goes with `zenith`; a time gives both angles itself")?;
            return if key == "time" { Time::read(node).map(Course::At) } else { Span::read(node).map(Course::Over) };
        }
        (None, Some(base)) if section.get("azimuth").is_none() => return Ok(base),
        (None, _) => inherited[0],
    };
    let zenith = zenith.ok_or_else(|| section.place.error("one of `zenith`, `time` and `times` is needed"))?;
    let azimuth = section.optional("azimuth", |node| node.number(Bounds::Between(-360.0, 360.0)))?.or(inherited[1]);
    let azimuth = azimuth.or((zenith == 0.0).then_some(0.0));
    Ok(Course::Angles { zenith, azimuth: azimuth.ok_or_else(|| section.place.error("the key `azimuth` is missing"))? })
}
