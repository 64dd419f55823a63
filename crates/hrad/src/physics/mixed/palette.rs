//! The extinctions that a scenario needs matrices for.

use std::cell::LazyCell;
use std::sync::Arc;

use hrad_scenario::{Colour, Scenario};
use hrad_store::Key;
use hrad_transport::{Medium, Projector};

use super::Optics;
use crate::error::{Error, Result};
use crate::physics::checked::{Spot, homes};
use crate::physics::gas::{Gas, Grey, States};
use crate::physics::{Setting, extinction_identity};

/// A colour with less than this share of a grey gas is left out of it.
const LEAST: f64 = 1e-7;
/// About so many vertices tell what CO₂ does to each grey gas.
const SAMPLES: usize = 4000;

/// One extinction, in the form that assembly needs.
#[derive(Clone)]
pub(crate) struct Extinction {
    pub key: Key,
    /// What it is of; empty if it is all that there is.
    pub name: String,
    pub medium: Arc<Medium>,
}

/// One colour, in one grey gas if there is any.
pub(super) struct Shade {
    pub colour: usize,
    grey: Option<usize>,
    /// The share of its grey gas that is in its colour, unless that is a black body's.
    pub within: Option<f64>,
    /// Its place among the extinctions.
    pub medium: usize,
}

pub(crate) struct Palette {
    pub(in crate::physics) gas: Option<Gas>,
    greys: Vec<Grey>,
    pub(super) colours: Vec<Colour>,
    /// That of the particles' extinction in each colour.
    identities: Vec<Vec<u8>>,
    pub(super) shades: Vec<Shade>,
    pub media: Vec<Extinction>,
}

impl Palette {
    /// `None` if the scenario's bands are all multiples of one extinction. `known` finds one that has been made before.
    pub fn new(setting: &Setting, known: impl Fn(Key) -> Option<Arc<Medium>>) -> Result<Option<Self>> {
        let (scenario, mesh) = (setting.scenario, setting.mesh);
        if scenario.gas.is_none() && !scenario.is_coloured() {
            return Ok(None);
        }
        let gas = scenario.gas.as_ref().map(|given| Gas::new(setting, given)).transpose()?;
        let emits = gas.as_ref().is_none_or(|gas| gas.model(false).is_some());
        let mut colours = scenario.colours();
        colours.retain(|colour| if colour.is_solar { scenario.sun.is_some() } else { emits });
        if colours.is_empty() {
            let cause = "without `gas.longwave` nothing emits, and without [sun] nothing shines: give one of them";
            return Err(Error::input(cause).at(scenario.path.display()));
        }
        let mut greys = Vec::new();
        if let Some(gas) = &gas {
            let (states, places) = (States::new(gas, mesh)?, homes(&mesh.tetrahedra, mesh.vertices.len()));
            let samples =
                states.inside(&Vec::from_iter(places.iter().copied().step_by(places.len().div_ceil(SAMPLES) | 1)));
            for is_solar in
                [false, true].into_iter().filter(|&kind| colours.iter().any(|colour| colour.is_solar == kind))
            {
                greys.extend(gas.greys(is_solar, (mesh, &states), &samples)?);
            }
            states.verdict()?;
        }
        let mut palette = Self { gas, greys, colours, identities: Vec::new(), shades: Vec::new(), media: Vec::new() };
        palette.identities = palette.identities(setting)?;
        let keys = palette.add_shades();

        let views = palette.views(scenario);
        let optics = Optics::new(setting, &palette, &views)?;
        let nodes = setting.layout.nodes();
        let projector = LazyCell::new(|| Projector::of_volume(mesh, nodes).keeping_fits());
        let extinction = |(key, shade): (Key, usize)| {
            let at = |sample: &hrad_transport::Sample| optics.extinctions(shade, &Spot::of_sample(mesh, sample))[0];
            let medium = known(key).unwrap_or_else(|| Arc::new(Medium::projected(mesh, nodes, &projector, &at)));
            Extinction { key, name: palette.name(shade), medium }
        };
        let media = keys.into_iter().map(extinction).collect();
        optics.verdict()?;
        Ok(Some(Self { media, ..palette }))
    }

    /// Returns the key of each extinction, and the first shade that has it.
    fn add_shades(&mut self) -> Vec<(Key, usize)> {
        let mut keys: Vec<(Key, usize)> = Vec::new();
        for (colour, (&Colour { is_solar, wavelengths, .. }, identity)) in
            self.colours.iter().zip(&self.identities).enumerate()
        {
            let own = (0..self.greys.len()).filter(|&grey| self.greys[grey].model.is_solar() == is_solar);
            let own: Vec<Option<usize>> = own.map(Some).collect();
            for grey in if own.is_empty() { vec![None] } else { own } {
                let gas = grey.map(|grey| &self.greys[grey]);
                let is_whole = wavelengths == [0.0, f64::INFINITY];
                let within = is_whole.then_some(1.0).or(gas.and_then(|gas| gas.model.within(gas.number, wavelengths)));
                // Without a gas, it is the key of a grey scenario.
                let key = match gas.and_then(|gas| gas.key) {
                    Some(gas) => Key::of([identity.as_slice(), gas.to_string().as_bytes()]),
                    None => Key::of([identity.as_slice()]),
                };
                if within.is_none_or(|within| within > LEAST) {
                    let medium = keys.iter().position(|&(known, _)| known == key).unwrap_or(keys.len());
                    keys.extend((medium == keys.len()).then_some((key, self.shades.len())));
                    self.shades.push(Shade { colour, grey, within, medium });
                }
            }
        }
        keys
    }

    fn name(&self, shade: usize) -> String {
        let Colour { is_solar, wavelengths: [shortest, _], .. } = self.colours[self.shades[shade].colour];
        let colour = format!("{} radiation from {shortest} um", if is_solar { "solar" } else { "thermal" });
        match (self.grey(shade), self.identities.iter().all(|identity| *identity == self.identities[0])) {
            (None, true) => String::new(),
            (None, false) => colour,
            (Some(grey), true) => grey.name(),
            (Some(grey), false) => format!("{}, in {colour}", grey.name()),
        }
    }

    fn identities(&self, setting: &Setting) -> Result<Vec<Vec<u8>>> {
        self.views(setting.scenario)
            .iter()
            .map(|scenario| extinction_identity(&Setting { scenario, ..*setting }))
            .collect()
    }

    /// Whether a scenario with other fields has the same extinctions.
    pub fn holds(&self, setting: &Setting) -> Result<bool> {
        Ok(self.identities(setting)? == self.identities)
    }

    /// A scenario in each colour.
    pub(in crate::physics) fn views(&self, scenario: &Scenario) -> Vec<Scenario> {
        self.colours.iter().map(|&colour| scenario.in_colour(colour)).collect()
    }

    #[inline]
    pub(super) fn grey(&self, shade: usize) -> Option<&Grey> {
        self.shades[shade].grey.map(|grey| &self.greys[grey])
    }

    pub(super) fn is_solar(&self, shade: usize) -> bool {
        self.colours[self.shades[shade].colour].is_solar
    }
}
