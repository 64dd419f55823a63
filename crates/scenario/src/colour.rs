//! Optical properties that are not grey.

use crate::document::{Node, Value};
use crate::field::{Notes, Support};
use crate::value::Bounds;
use crate::{Error, Field, Medium, Scenario, Wall};

const BY_ORIGIN: [&str; 2] = ["thermal", "solar"];
const BY_WAVELENGTH: [&str; 2] = ["steps_um", "values"];
/// Each range of wavelength takes a product with the matrices.
const MOST_STEPS: usize = 32;

/// Radiation for which all of a scenario's walls and particles are grey.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Colour {
    /// Whether it comes from the sun. If not, it is thermal.
    pub is_solar: bool,
    /// The least and the greatest wavelength in µm, which may be 0 and infinite.
    pub wavelengths: [f64; 2],
}

/// The fields that one key has for several colours.
#[derive(Clone, Debug)]
pub(crate) struct Tint {
    /// The wavelengths between them; none if they are for thermal radiation and for sunlight.
    steps: Vec<f64>,
    pub fields: Vec<Field>,
}

impl Tint {
    pub const KEYS: [&str; 4] = [BY_ORIGIN[0], BY_ORIGIN[1], BY_WAVELENGTH[0], BY_WAVELENGTH[1]];

    /// Whether a value is one, and has not just inherited such keys.
    pub fn is_in(node: &Node) -> bool {
        let Value::Table(table) = &node.value else { return false };
        let nearest = table.values().map(|node| node.generation).min();
        Self::KEYS.iter().filter_map(|key| table.get(*key)).any(|node| Some(node.generation) == nearest)
    }

    pub fn read(node: &Node, support: Support, bounds: Bounds, notes: &mut Notes) -> Result<Self, Error> {
        // A file may replace one kind of value by another, and still inherits the keys of the first.
        let section = node.section(&[Self::KEYS, Field::KEYS].concat())?;
        let nearest = |keys: &[&str]| keys.iter().filter_map(|key| section.get(key)).min_by_key(|node| node.generation);
        let age = |keys: &[&str]| nearest(keys).map_or(usize::MAX, |node| node.generation);
        let [own, others] = if age(&BY_ORIGIN) <= age(&BY_WAVELENGTH) {
            [BY_ORIGIN, BY_WAVELENGTH]
        } else {
            [BY_WAVELENGTH, BY_ORIGIN]
        };
        let reason = format!("this does not go with `{}` and `{}`", own[0], own[1]);
        section.refuse_beside(nearest(&own).unwrap_or(node), &[&others[..], &Field::KEYS].concat(), &reason)?;
        let [first, second] = [section.required(own[0])?, section.required(own[1])?];
        let mut field = |node: &Node| Field::read(node, support, bounds, notes);
        if own == BY_ORIGIN {
            return Ok(Self { steps: Vec::new(), fields: vec![field(first)?, field(second)?] });
        }
        let (steps, fields) = (first.each(|step| step.number(Bounds::Positive))?, second.each(field)?);
        if !(1..=MOST_STEPS).contains(&steps.len()) || !steps.is_sorted_by(|a, b| a < b) {
            return Err(first
                .place
                .error(format!("expected from 1 to {MOST_STEPS} wavelengths in µm, in rising order")));
        }
        if fields.len() != steps.len() + 1 {
            let (wanted, found) = (steps.len() + 1, fields.len());
            let cause = format!("expected {wanted} values, one below each step and one above the last, found {found}");
            return Err(second.place.error(cause));
        }
        Ok(Self { steps, fields })
    }

    /// The field that a scenario shows until it is asked for a colour: the thermal one, or that of the longest waves.
    pub fn plain(&self) -> &Field {
        &self.fields[self.steps.len()]
    }

    fn of(&self, colour: Colour) -> &Field {
        let past = self.steps.partition_point(|&step| step <= colour.wavelengths[0]);
        &self.fields[if self.steps.is_empty() { usize::from(colour.is_solar) } else { past }]
    }
}

impl Scenario {
    /// Whether any wall or particle is not grey.
    pub fn is_coloured(&self) -> bool {
        !self.tints().is_empty()
    }

    /// All that it tells apart: thermal radiation by rising wavelength, and then sunlight likewise.
    pub fn colours(&self) -> Vec<Colour> {
        let mut ends: Vec<f64> = self.tints().iter().flat_map(|tint| &tint.steps).copied().collect();
        ends.extend([0.0, f64::INFINITY]);
        ends.sort_by(f64::total_cmp);
        ends.dedup();
        let of = |is_solar: bool| ends.windows(2).map(move |ends| Colour { is_solar, wavelengths: [ends[0], ends[1]] });
        of(false).chain(of(true)).collect()
    }

    /// The same with grey walls and particles, as they are in one of its colours.
    #[must_use]
    pub fn in_colour(&self, colour: Colour) -> Self {
        let mut scenario = self.clone();
        let medium = scenario.regions.all_mut().flat_map(|of| [&mut of.extinction, &mut of.albedo, &mut of.asymmetry]);
        let walls = scenario.walls.all_mut().flat_map(|wall| wall.emission.iter_mut().chain([&mut wall.diffuse]));
        for field in medium.chain(walls) {
            if let Some(own) = field.tint().map(|tint| tint.of(colour).clone()) {
                *field = own;
            }
        }
        scenario
    }

    fn tints(&self) -> Vec<&Tint> {
        let medium = self.regions.all().flat_map(|of: &Medium| [&of.extinction, &of.albedo, &of.asymmetry]);
        let walls = self.walls.all().flat_map(|wall: &Wall| wall.emission.iter().chain([&wall.diffuse]));
        medium.chain(walls).filter_map(Field::tint).collect()
    }

    /// Whether its radiation has a spectrum of any kind.
    pub(crate) fn has_bands(&self) -> bool {
        self.spectrum.is_some() || self.gas.is_some() || self.is_coloured()
    }

    /// Fails if anything does not go with a gas or with colours, or needs a gas that there is not.
    pub(crate) fn check_bands(&self) -> Result<(), Error> {
        if let Some(sky) = self.walls.all().find(|wall| wall.is_sky) {
            let gas = self.gas.as_ref().ok_or_else(|| sky.place.error("`sky` is the gas above, so it needs [gas]"))?;
            let cause = "`sky` needs `gas.pressure` as a table against height, whose last row is where the air ends";
            gas.pressure.heights().ok_or_else(|| sky.place.error(cause))?;
        }
        let Some(rival) = self.gas.as_ref().map(|_| "[gas]").or(self.is_coloured().then_some("what is not grey"))
        else {
            return Ok(());
        };
        let sources = self.regions.all().map(|medium| &medium.source);
        match sources.chain(self.walls.all().flat_map(|wall| &wall.intensity)).find(|each| each.constant() != Some(0.0))
        {
            Some(field) => Err(field.place().error(format!(
                "this has no spectrum, so it cannot go with {rival}; give a `temperature` or `heat` instead"
            ))),
            None => Ok(()),
        }
    }
}
