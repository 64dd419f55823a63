//! The grey gases that a mesh has matrices for.

use std::sync::Arc;

use hrad_gas::{GASES, Model, State};
use hrad_mesh::Mesh;
use hrad_store::Key;
use rayon::prelude::*;

use super::ladder::Ladder;
use super::{Gas, States};
use crate::error::Result;
use crate::physics::checked::Spot;
use crate::physics::identity;
use crate::terminal::real;

/// The heights at which a layered gas is tabulated: twice as many as the operator keeps.
const HEIGHTS: usize = 8193;
/// The place of CO₂ in a state.
pub(super) const CO2: usize = 1;

/// One of a model's grey gases, at one rung of CO₂.
pub(in crate::physics) struct Grey {
    pub model: Arc<Model>,
    /// Its number in the model.
    pub number: usize,
    /// The mole fraction of CO₂ that it has in place of the scenario's.
    rung: Option<f64>,
    /// The share of that grey gas which it stands for.
    pub weight: f64,
    /// The same for two on one mesh only if their extinctions are; `None` if it is clear.
    pub key: Option<Key>,
    metres: f64,
    /// If the gas is layered: the lowest height, the rows in a unit of length, and [`Self::at`] in each.
    table: Option<(f64, f64, Vec<[f64; 2]>)>,
}

impl Gas {
    /// Those of thermal radiation or of sunlight. `samples` are states all over the mesh.
    pub fn greys(&self, is_solar: bool, (mesh, states): (&Mesh, &States), samples: &[State]) -> Result<Vec<Grey>> {
        let Some((model, digest)) = &self.models[usize::from(is_solar)] else { return Ok(Vec::new()) };
        let (low, high) = mesh.bounds();
        let size = self.metres * (0..3).map(|axis| (high[axis] - low[axis]).powi(2)).sum::<f64>().sqrt();
        let ladder = Ladder::new(&self.given, model, samples, size);

        let plays = |name: &&str| GASES.iter().position(|each| each == name).is_some_and(|place| model.has(place));
        let fractions =
            || self.given.fractions.iter().filter(|(name, _)| plays(name) && (*name != GASES[CO2] || ladder.is_none()));
        let fields = fractions().map(|(_, field)| field).chain([&self.given.pressure]).chain(self.held().flatten());
        let (names, held): (Vec<_>, Vec<_>) =
            (fractions().map(|(name, _)| name).collect(), self.held().map(|held| held.is_some()).collect());
        let outline = format!("{digest} {} {names:?} {held:?}", self.metres);
        let state = Key::of([outline.as_bytes(), &identity(mesh, fields)?]);

        let (foot, step) = (Spot::inside(mesh, 0, [0.25; 4]), (high[2] - low[2]) / (HEIGHTS - 1) as f64);
        let height = |row: usize| (low[2] + step * row as f64).min(high[2]);
        let layers: Option<Vec<State>> =
            self.is_layered().then(|| (0..HEIGHTS).map(|row| states.at_height(&foot, height(row)).0).collect());
        let grey = |number: usize, (rung, weight): (Option<f64>, f64)| {
            let key = (!model.is_clear(number)).then(|| Key::of([format!("{state} {number} {rung:?}").as_bytes()]));
            let grey = Grey { model: Arc::clone(model), number, rung, weight, key, metres: self.metres, table: None };
            let rows = |layers: &Vec<State>| layers.iter().map(|&state| grey.of(state)).collect();
            Grey { table: layers.as_ref().map(|layers| (low[2], 1.0 / step, rows(layers))), ..grey }
        };
        let rungs = |number: usize| ladder.as_ref().map_or(vec![(None, 1.0)], |ladder| ladder.rungs(number));
        let of_number = |number: usize| rungs(number).into_iter().map(move |rung| grey(number, rung));
        Ok((0..model.gases()).into_par_iter().flat_map_iter(of_number).collect())
    }
}

impl Grey {
    fn of(&self, mut state: State) -> [f64; 2] {
        state.fractions[CO2] = self.rung.unwrap_or(state.fractions[CO2]);
        [self.model.absorption(self.number, &state), self.model.scattering(self.number, &state)]
            .map(|k| k * self.metres)
    }

    /// Its absorption and its scattering, per unit of the mesh's length.
    #[inline]
    pub fn at(&self, states: &States, spot: &Spot) -> [f64; 2] {
        let Some((bottom, per_length, rows)) = &self.table else { return self.of(states.at(spot)) };
        let place = (spot.point[2] - bottom) * per_length;
        let row = (place as usize).min(HEIGHTS - 2);
        let along = (place - row as f64).clamp(0.0, 1.0);
        [0, 1].map(|k| rows[row][k] + along * (rows[row + 1][k] - rows[row][k]))
    }

    /// What users are told that it is.
    pub fn name(&self) -> String {
        let kind = match (self.model.needs_temperature(), self.model.is_solar()) {
            (true, false) => "longwave g-point",
            (true, true) => "shortwave g-point",
            (false, _) => "grey gas",
        };
        let rung = self.rung.filter(|_| self.key.is_some()).map(|rung| format!(" at CO2 {}", real(rung)));
        format!("{kind} {}{}", self.number + 1, rung.unwrap_or_default())
    }
}
