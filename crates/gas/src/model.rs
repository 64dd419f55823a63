//! Either kind of model, as grey gases.

use std::path::Path;

use hrad_table::Error;

use crate::ckd::{Ckd, Source};
use crate::{State, definition, wsgg};

/// Grey gases that together stand for a real one, in thermal radiation or in sunlight.
///
/// Methods that take the number of a grey gas may panic if there is no such gas.
pub struct Model(Option<Ckd>);

impl Model {
    /// The weighted sum of grey gases for H₂O and CO₂. Its last gas is clear.
    pub fn flue_gas() -> Self {
        Self(None)
    }

    /// An ecCKD model, from the `bytes` of its definition file at `path`. Its g-points are the grey gases.
    ///
    /// # Errors
    /// If they are not such a file.
    pub fn parse(bytes: &[u8], path: &Path) -> Result<Self, Error> {
        let refusal = |cause| Error::new(path, None, format!("cannot be read as an ecCKD definition file: {cause}"));
        definition::parse(bytes).map(Some).map(Self).map_err(refusal)
    }

    /// The number of grey gases.
    pub fn gases(&self) -> usize {
        self.0.as_ref().map_or(wsgg::GASES, |ckd| ckd.points)
    }

    /// Whether it is for sunlight.
    pub fn is_solar(&self) -> bool {
        matches!(self.0, Some(Ckd { source: Source::Solar { .. }, .. }))
    }

    /// Whether the one at this place in [`GASES`](crate::GASES) plays a part.
    pub fn has(&self, constituent: usize) -> bool {
        self.0.as_ref().map_or(constituent < 2, |ckd| ckd.absorbers.iter().any(|each| each.gas == Some(constituent)))
    }

    /// Whether a grey gas is clear in any state.
    pub fn is_clear(&self, gas: usize) -> bool {
        self.0.is_none() && gas + 1 == wsgg::GASES
    }

    /// Whether the absorption depends on the temperature.
    pub fn needs_temperature(&self) -> bool {
        self.0.is_some()
    }

    /// The temperatures between which it holds.
    pub fn temperatures(&self) -> [f64; 2] {
        match &self.0 {
            None => wsgg::TEMPERATURES,
            Some(Ckd { source: Source::Thermal { temperatures, .. }, .. }) => {
                [temperatures[0], temperatures[temperatures.len() - 1]]
            }
            Some(_) => [0.0, f64::INFINITY],
        }
    }

    /// Whether it was fitted to gas of this [`State::wetness`].
    pub fn holds_for(&self, wetness: f64) -> bool {
        let is_fitted = (wsgg::WETNESSES[0] - 1e-9..wsgg::WETNESSES[1] + 1e-9).contains(&wetness);
        self.0.is_some() || is_fitted || wetness == 0.0 || wetness == 1.0
    }

    /// The pressures between which it holds. The weighted sum was fitted at one atmosphere.
    pub fn pressures(&self) -> [f64; 2] {
        self.0.as_ref().map_or([5e4, 2e5], |ckd| [0.0, 1.001 * ckd.pressures[ckd.pressures.len() - 1].exp()])
    }

    /// A grey gas's absorption per metre.
    pub fn absorption(&self, gas: usize, state: &State) -> f64 {
        let Some(ckd) = &self.0 else { return wsgg::absorption(gas, state) };
        let mut found = [0.0];
        ckd.absorptions(state, gas, &mut found);
        found[0]
    }

    /// That of each, for less than each would cost alone.
    pub fn absorptions(&self, state: &State) -> Vec<f64> {
        let mut found = vec![0.0; self.gases()];
        match &self.0 {
            Some(ckd) => ckd.absorptions(state, 0, &mut found),
            None => found.iter_mut().enumerate().for_each(|(gas, found)| *found = wsgg::absorption(gas, state)),
        }
        found
    }

    /// A grey gas's scattering per metre, which is Rayleigh's.
    pub fn scattering(&self, gas: usize, state: &State) -> f64 {
        match &self.0 {
            Some(Ckd { source: Source::Solar { rayleigh, .. }, .. }) => rayleigh[gas] * state.density(),
            _ => 0.0,
        }
    }

    /// A grey gas's share of a black body at this temperature, where the gas has this [`State::wetness`]; or in a solar
    /// model, of the sun. That of the clear gas is what the others leave, which may be a little less than nothing.
    pub fn share(&self, gas: usize, temperature: f64, wetness: f64) -> f64 {
        self.0.as_ref().map_or_else(|| wsgg::share(gas, temperature, wetness), |ckd| ckd.share(gas, temperature))
    }

    /// The part of that share between two wavelengths in µm; `None` if the model does not say where its gases lie.
    pub fn within(&self, gas: usize, wavelengths: [f64; 2]) -> Option<f64> {
        self.0.as_ref().map(|ckd| ckd.within(gas, wavelengths))
    }
}
