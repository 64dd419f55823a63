//! `[sun]`: its course, its beam on the nodes, and its part of the results.

mod bands;
mod course;
mod doubts;
mod light;
mod powers;
mod series;
mod targets;
mod walls;

use std::sync::{Arc, OnceLock};

use hrad_report::Sunlight;
use hrad_sun::Boundary;

pub(crate) use self::series::series;
pub(super) use self::series::{responses, with_series};

use self::light::Traced;
use super::Setting;
use crate::error::Result;

/// The sun of one scenario. It is traced when it is first solved.
pub(crate) struct Sun {
    /// The unit vector toward the sun at each moment at which it is up, and the flux times that moment's share of the time.
    pub beams: Vec<([f64; 3], f64)>,
    /// That of the black body whose spectrum it has.
    pub temperature: f64,
    /// What each wall is to the beam.
    pub boundaries: Vec<Boundary>,
    /// Each wall node's reflectance, if any wall's varies; and whether each wall is smooth.
    mirrors: (Vec<f64>, Vec<bool>),
    /// For each beam, its place in the course and its share of the time.
    daylight: Vec<(usize, f64)>,
    /// All that is known before it is traced.
    outline: Sunlight,
    given: hrad_scenario::Sun,
    traced: OnceLock<Traced>,
    /// For each volume node, the mean of its cells' least heights.
    heights: OnceLock<Vec<f64>>,
}

impl Sun {
    /// That of a `base` on the same mesh and medium is kept, with what it has traced, if it is the same.
    pub(super) fn new(
        setting: &Setting,
        base: Option<&Arc<Self>>,
        warnings: &mut Vec<String>,
    ) -> Result<Option<Arc<Self>>> {
        let Some(given) = &setting.scenario.sun else { return Ok(None) };
        let boundaries = walls::boundaries(setting)?;
        let mirrors = (super::mirrors(setting)?.1, super::smooth(setting)?);
        let identity = |sun: &hrad_scenario::Sun| {
            (sun.flux, sun.course, [sun.latitude, sun.longitude, sun.north], sun.temperature)
        };
        if let Some(base) = base.filter(|base| {
            identity(&base.given) == identity(given) && base.boundaries == boundaries && base.mirrors == mirrors
        }) {
            return Ok(Some(Arc::clone(base)));
        }
        let outline = course::outline(setting, given)?;
        let daylight = course::daylight(&outline);
        let beams =
            daylight.iter().map(|&(step, share)| (course::toward(&outline, step), share * given.flux)).collect();
        let (temperature, given) = (given.temperature, given.clone());
        let sun = Self {
            beams,
            temperature,
            boundaries,
            mirrors,
            daylight,
            outline,
            given,
            traced: OnceLock::new(),
            heights: OnceLock::new(),
        };
        let doubts: Vec<_> =
            sun.doubts_of_walls(setting)?.into_iter().filter(|doubt| !warnings.contains(doubt)).collect();
        warnings.extend(doubts);
        Ok(Some(Arc::new(sun)))
    }

    /// The directions toward it, each with its share of the time.
    fn directions(&self) -> Vec<([f64; 3], f64)> {
        self.beams.iter().zip(&self.daylight).map(|(beam, moment)| (beam.0, moment.1)).collect()
    }

    fn traced(&self) -> &Traced {
        self.traced.get().expect("a solve traces the sun first")
    }

    /// Its radiation, once it is traced.
    pub fn beam(&self) -> &hrad_solver::Beam {
        &self.traced().beam
    }

    /// The beam's part of J at each vertex, and of the irradiation at each wall node, once it is traced.
    pub fn beam_at_points(&self) -> Option<(Vec<f64>, Vec<f64>)> {
        self.traced.get().map(|traced| (traced.intensity.clone(), traced.arriving.points.clone()))
    }

    /// Its part of the results, once it is traced.
    pub(super) fn sunlight(&self) -> Sunlight {
        self.traced().sunlight.clone()
    }
}
