//! `[gas]`: its state on the mesh, and the grey gases that stand for it.

mod doubts;
mod grey;
mod ladder;
mod sky;
mod states;

use std::path::PathBuf;
use std::sync::Arc;

use hrad_gas::Model;
use hrad_scenario::{Field, GasModel, Temperature};
use hrad_store::Key;

pub(super) use self::grey::Grey;
pub(super) use self::sky::Sky;
pub(super) use self::states::States;

use super::Setting;
use crate::error::{Error, Result};

/// A scenario's gas. It keeps the fields that it was made with, whatever a model is given later, since the matrices do.
pub(super) struct Gas {
    given: hrad_scenario::Gas,
    /// For thermal radiation and for sunlight, each with the digest of its file.
    models: [Option<(Arc<Model>, Key)>; 2],
    /// Each region's temperature, unless it is solved for.
    temperatures: Vec<Option<Field>>,
    /// The mesh's unit of length.
    pub metres: f64,
}

impl Gas {
    pub fn new(setting: &Setting, given: &hrad_scenario::Gas) -> Result<Self> {
        let models = match &given.model {
            GasModel::Ecckd { longwave, shortwave } => [read(longwave, false)?, read(shortwave, true)?],
            _ => [Some((Arc::new(Model::flue_gas()), Key::of([b"wsgg".as_slice()]))), None],
        };
        let temperature = |medium: &hrad_scenario::Medium| match &medium.temperature {
            Temperature::Given(field) => Some(field.clone()),
            Temperature::Equilibrium => None,
        };
        let metres = setting.scenario.mesh.unit.map_or(1.0, hrad_scenario::LengthUnit::metres);
        Ok(Self {
            given: given.clone(),
            models,
            temperatures: setting.media()?.into_iter().map(temperature).collect(),
            metres,
        })
    }

    pub fn model(&self, is_solar: bool) -> Option<&Arc<Model>> {
        self.models[usize::from(is_solar)].as_ref().map(|(model, _)| model)
    }

    /// Whether it is air, whose extinction depends on its temperature, and whose heat capacity is known.
    pub fn is_air(&self) -> bool {
        self.given.model != GasModel::Wsgg
    }

    /// For each region, the temperature at which its extinction is taken; `None` for that of the standard atmosphere.
    fn held(&self) -> impl Iterator<Item = Option<&Field>> {
        self.temperatures.iter().map(|own| self.given.temperature.as_ref().or(own.as_ref()).filter(|_| self.is_air()))
    }

    /// Whether its state depends on the height alone.
    fn is_layered(&self) -> bool {
        let held: Vec<Option<String>> = self.held().map(|field| field.map(Field::canonical)).collect();
        let fractions = self.given.fractions.iter().map(|(_, fraction)| fraction);
        fractions.chain([&self.given.pressure]).chain(self.held().flatten()).all(Field::is_layered)
            && held.iter().all(|each| *each == held[0])
    }
}

fn read(path: &Option<PathBuf>, is_solar: bool) -> Result<Option<(Arc<Model>, Key)>> {
    let Some(path) = path else { return Ok(None) };
    let bytes =
        std::fs::read(path).map_err(|cause| Error::input(format!("cannot read {}: {cause}", path.display())))?;
    let model = Model::parse(&bytes, path)?;
    if model.is_solar() != is_solar {
        let [found, wanted] = if is_solar { ["longwave", "shortwave"] } else { ["shortwave", "longwave"] };
        return Err(
            Error::input(format!("this is a {found} file, but it is given as `gas.{wanted}`")).at(path.display())
        );
    }
    Ok(Some((Arc::new(model), Key::of([bytes.as_slice()]))))
}
