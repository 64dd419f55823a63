//! `[output] sensitivities`.

use crate::document::Node;
use crate::{Error, Place};

/// One number of a solution, whose derivatives are wanted. Probes count from 0.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Goal {
    /// The net power into the wall of this name or number, or into all that fit this pattern.
    Power(String),
    /// The sum over the mesh's faces of these weights times the face's mean flux.
    WeightedFlux(Vec<f64>),
    /// J at a probe.
    Intensity(usize),
    /// The medium's temperature at a probe.
    Temperature(usize),
    /// The net flux at a probe on a wall.
    Flux(usize),
    /// The irradiation at a probe on a wall.
    Irradiation(usize),
}

/// A goal whose derivatives go into the results.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Sensitivity {
    /// Its name there, such as `power_load` or `T_2`.
    pub name: String,
    /// What is differentiated.
    pub goal: Goal,
    /// Where it was written.
    pub place: Place,
}

impl Sensitivity {
    pub(crate) fn read(node: &Node) -> Result<Self, Error> {
        const KEYS: [&str; 5] = ["power", "J", "T", "flux", "irradiation"];
        let (key, value) = node.section(&KEYS)?.exactly_one_of(&KEYS)?;
        let place = value.place.clone();
        if key == "power" {
            let wall = value.text()?;
            return Ok(Self { name: format!("power_{wall}"), goal: Goal::Power(wall.to_owned()), place });
        }
        let number = value.count(1..=u32::MAX)? as usize;
        let goal = match key {
            "J" => Goal::Intensity,
            "T" => Goal::Temperature,
            "flux" => Goal::Flux,
            _ => Goal::Irradiation,
        };
        Ok(Self { name: format!("{key}_{number}"), goal: goal(number - 1), place })
    }
}
