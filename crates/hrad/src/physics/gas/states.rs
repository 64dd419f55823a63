//! A gas's fields, at points.

use hrad_gas::{GASES, State};
use hrad_mesh::Mesh;
use rayon::prelude::*;

use super::Gas;
use crate::error::Result;
use crate::physics::checked::{Checked, Spot};

/// A gas at 0 K would be infinitely dense.
const COLDEST: f64 = 1.0;

/// Values out of range are held back for [`Self::verdict`].
pub(in crate::physics) struct States<'a> {
    mesh: &'a Mesh,
    pressure: Checked<'a>,
    /// Each with its place in a state.
    fractions: Vec<(usize, Checked<'a>)>,
    /// For each region, the temperature of its extinction, and that with which it emits.
    held: Vec<Option<Checked<'a>>>,
    emitting: Vec<Option<Checked<'a>>>,
}

impl<'a> States<'a> {
    pub fn new(gas: &'a Gas, mesh: &'a Mesh) -> Result<Self> {
        let checked = |field: Option<&'a _>| field.map(|field| Checked::new(field, mesh)).transpose();
        let mut fractions = Vec::new();
        for (name, field) in &gas.given.fractions {
            fractions.extend(GASES.iter().position(|each| each == name).zip(checked(Some(field))?));
        }
        Ok(Self {
            mesh,
            pressure: Checked::new(&gas.given.pressure, mesh)?,
            fractions,
            held: gas.held().map(checked).collect::<Result<_>>()?,
            emitting: gas.temperatures.iter().map(Option::as_ref).map(checked).collect::<Result<_>>()?,
        })
    }

    pub fn at(&self, spot: &Spot) -> State {
        let (pressure, held) = (self.pressure.at(spot), &self.held[self.mesh.region_of[spot.cell] as usize]);
        let temperature = held.as_ref().map_or_else(|| State::standard_temperature(pressure), |held| held.at(spot));
        let mut state = State::new(pressure, temperature.max(COLDEST));
        self.fractions.iter().for_each(|(place, fraction)| state.fractions[*place] = fraction.at(spot));
        state
    }

    /// The same at another height above or below a spot. An array of the mesh keeps its value.
    pub fn at_height(&self, spot: &Spot, height: f64) -> (State, f64) {
        let spot = Spot { point: [spot.point[0], spot.point[1], height], ..*spot };
        let (state, emitting) = (self.at(&spot), &self.emitting[self.mesh.region_of[spot.cell] as usize]);
        (state, emitting.as_ref().map_or(state.temperature, |emitting| emitting.at(&spot)))
    }

    /// At some points of cells.
    pub fn inside(&self, places: &[(usize, [f64; 4])]) -> Vec<State> {
        places.par_iter().map(|&(cell, weights)| self.at(&Spot::inside(self.mesh, cell, weights))).collect()
    }

    pub fn verdict(&self) -> Result<()> {
        let fractions = self.fractions.iter().map(|(_, fraction)| fraction);
        fractions
            .chain([&self.pressure])
            .chain(self.held.iter().chain(&self.emitting).flatten())
            .try_for_each(Checked::verdict)
    }
}
