//! `[medium]` and `[regions]`.

use crate::document::{Node, Value};
use crate::field::{Notes, Support};
use crate::suggest::nearest;
use crate::value::{Bounds, Section};
use crate::{Error, Field, Place};

/// What fills a region.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Medium {
    /// Absorption plus scattering, per unit of length.
    pub extinction: Field,
    /// The share of the extinction that is scattering.
    pub albedo: Field,
    /// The mean cosine of the angle of scattering.
    pub asymmetry: Field,
    /// Given, or solved for.
    pub temperature: Temperature,
    /// Extra emission per unit of volume, over all directions. It is 0 in a spectral run.
    pub source: Field,
    /// Heat that is released, per unit of volume. Like the next three it acts only in equilibrium.
    pub heat: Field,
    /// Thermal conductivity.
    pub conductivity: Field,
    /// Density times specific heat.
    pub capacity: Field,
    /// The components of the wind.
    pub velocity: [Field; 3],
}

/// The temperature of a medium or a wall.
#[derive(Clone, Debug)]
pub enum Temperature {
    /// Whatever makes it emit as much as it absorbs.
    Equilibrium,
    /// In kelvin.
    Given(Field),
}

impl Temperature {
    pub(crate) fn read(node: &Node, support: Support, notes: &mut Notes) -> Result<Self, Error> {
        if node.is_word("equilibrium") {
            return Ok(Self::Equilibrium);
        }
        Field::read(node, support, Bounds::NotNegative, notes).map(Self::Given).map_err(|error| match &node.value {
            Value::Text(text) if nearest(text, ["equilibrium", "adiabatic"]).is_some() => node
                .place
                .error(format!("`{}` is not a temperature (did you mean \"equilibrium\"?)", text.escape_debug())),
            _ => error,
        })
    }
}

impl Medium {
    pub(crate) const KEYS: [&str; 9] =
        ["extinction", "albedo", "asymmetry", "temperature", "source", "heat", "conductivity", "capacity", "velocity"];

    /// What an empty `[medium]` stands for.
    pub(crate) fn transparent(place: &Place) -> Self {
        let zero = |key| Field::zero(place.child(key, place.line));
        Self {
            extinction: zero("extinction"),
            albedo: zero("albedo"),
            asymmetry: zero("asymmetry"),
            temperature: Temperature::Equilibrium,
            source: zero("source"),
            heat: zero("heat"),
            conductivity: zero("conductivity"),
            capacity: zero("capacity"),
            velocity: ["velocity"; 3].map(zero),
        }
    }

    /// This medium, with the keys that `section` sets.
    pub(crate) fn with(&self, section: &Section, spectral: bool, notes: &mut Notes) -> Result<Self, Error> {
        let mut field = |key, bounds, inherited: &Field| {
            let read = if Self::KEYS[..3].contains(&key) { Field::read_optical } else { Field::read };
            let own = section.optional(key, |node| read(node, Support::Volume, bounds, notes))?;
            Ok::<_, Error>(own.unwrap_or_else(|| inherited.clone()))
        };
        let extinction = field("extinction", Bounds::NotNegative, &self.extinction)?;
        let albedo = field("albedo", Bounds::Fraction, &self.albedo)?;
        let asymmetry = field("asymmetry", Bounds::COSINE, &self.asymmetry)?;
        let source = field("source", Bounds::NotNegative, &self.source)?;
        refuse_source(&source, spectral)?;
        let heat = field("heat", Bounds::NotNegative, &self.heat)?;
        let conductivity = field("conductivity", Bounds::NotNegative, &self.conductivity)?;
        let capacity = field("capacity", Bounds::NotNegative, &self.capacity)?;
        let velocity = section.optional("velocity", |node| crate::heat::velocity(node, notes))?;
        let temperature = section.optional("temperature", |node| Temperature::read(node, Support::Volume, notes))?;
        Ok(Self {
            extinction,
            albedo,
            asymmetry,
            temperature: temperature.unwrap_or_else(|| self.temperature.clone()),
            source,
            heat,
            conductivity,
            capacity,
            velocity: velocity.unwrap_or_else(|| self.velocity.clone()),
        })
    }
}

pub(crate) fn refuse_source(source: &Field, spectral: bool) -> Result<(), Error> {
    if spectral && source.constant() != Some(0.0) {
        return Err(source.place().error(
            "a source has no spectrum, so it cannot go with [spectrum]; give the region a `temperature` instead",
        ));
    }
    Ok(())
}
