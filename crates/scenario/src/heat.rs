//! The keys of heat that is not radiation.

use crate::document::{Node, Value};
use crate::field::{Notes, Support};
use crate::value::Bounds;
use crate::{Error, Field, Scenario, Temperature};

/// What a wall in equilibrium loses heat to.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Outside {
    /// In kelvin.
    pub temperature: Field,
    /// The power per unit area for each kelvin by which the wall is warmer.
    pub conductance: Field,
}

impl Outside {
    pub(crate) fn read(node: &Node, notes: &mut Notes) -> Result<Self, Error> {
        let section = node.section(&["temperature", "conductance"])?;
        let mut field = |key| Field::read(section.required(key)?, Support::Wall, Bounds::NotNegative, notes);
        Ok(Self { temperature: field("temperature")?, conductance: field("conductance")? })
    }
}

impl Scenario {
    /// A scenario with the same radiation, in which `heat` is a `source` wherever that comes to the same: in grey gas in
    /// equilibrium that has no other, and neither conducts nor moves.
    #[must_use]
    pub fn with_heat_as_source(&self) -> Self {
        let mut scenario = self.clone();
        for medium in scenario.regions.all_mut() {
            let others = [&medium.source, &medium.conductivity].into_iter().chain(&medium.velocity);
            let is_alone = others.map(Field::constant).all(|value| value == Some(0.0));
            let is_free = matches!(medium.temperature, Temperature::Equilibrium);
            if !self.has_bands() && is_free && is_alone {
                std::mem::swap(&mut medium.heat, &mut medium.source);
            }
        }
        scenario
    }
}

/// Three fields, or one array of vectors.
pub(crate) fn velocity(node: &Node, notes: &mut Notes) -> Result<[Field; 3], Error> {
    let mut component = |node: &Node| Field::read(node, Support::Volume, Bounds::Any, notes);
    if !matches!(node.value, Value::Table(_)) {
        return node.array(component);
    }
    node.section(&["array", "formula"])?.required("array")?;
    let whole = component(node)?;
    Ok(["x", "y", "z"].map(|axis| whole.component(axis)))
}
