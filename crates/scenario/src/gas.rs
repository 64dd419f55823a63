//! `[gas]`.

use std::path::PathBuf;

use crate::document::Node;
use crate::field::{Notes, Support};
use crate::value::{Bounds, Section, show};
use crate::{Error, Field, Place};

const GASES: [&str; 7] = ["h2o", "co2", "o3", "ch4", "n2o", "cfc11", "cfc12"];
const FILES: [&str; 2] = ["longwave", "shortwave"];
const ATMOSPHERE: f64 = 101_325.0;

const WHERE_TO_GET: &str = "ecCKD's definition files are not part of hrad: take ecckd-1.0_lw_climate_fsck-32b_ckd-definition.nc \
     and ecckd-1.4_sw_climate_rgb-32b_ckd-definition.nc from the folder `data` of https://github.com/ecmwf-ifs/ecrad";

/// A real gas, which fills every region beside what its `extinction` says.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Gas {
    /// How its absorption is found.
    pub model: GasModel,
    /// In Pa.
    pub pressure: Field,
    /// The temperature at which its extinction is taken, if that is not the medium's.
    pub temperature: Option<Field>,
    /// The mole fraction of each gas that is there, under its key.
    pub fractions: Vec<(&'static str, Field)>,
    /// The rungs for each doubling of CO₂; 0 for none.
    pub ladder: u32,
    /// Where it was written.
    pub place: Place,
}

/// A model of a gas's absorption.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum GasModel {
    /// ECMWF's correlated-k models of air. There is at least one file.
    Ecckd {
        /// The definition file for thermal radiation.
        longwave: Option<PathBuf>,
        /// That for sunlight.
        shortwave: Option<PathBuf>,
    },
    /// The weighted sum of grey gases, for H₂O and CO₂.
    Wsgg,
}

impl Gas {
    pub(crate) fn read(node: &Node, notes: &mut Notes) -> Result<Self, Error> {
        let section =
            node.section(&[&["model"], &FILES[..], &["pressure", "temperature"], &GASES, &["ladder"]].concat())?;
        let name = section.required("model")?;
        let model = match name.choice(&[("ecckd", true), ("wsgg", false)])? {
            true => files(&section, notes)?,
            false => {
                section.refuse_beside(name, &FILES, "the model `wsgg` is built in, and reads no file")?;
                section.refuse_beside(name, &GASES[2..], "the model `wsgg` has only `h2o` and `co2`")?;
                let reason = "the extinction of `wsgg` does not depend on the temperature; give that in [medium]";
                section.refuse_beside(name, &["temperature"], reason)?;
                GasModel::Wsgg
            }
        };
        let mut field = |key, bounds| section.optional(key, |node| Field::read(node, Support::Volume, bounds, notes));
        let mut fractions = Vec::new();
        for key in GASES.into_iter().take(if model == GasModel::Wsgg { 2 } else { GASES.len() }) {
            let fraction = field(key, Bounds::Fraction).map_err(|mut error| {
                if error.message.contains("from 0 to 1") {
                    error.message += "; it is a mole fraction, so 420 ppm is 420e-6 and 10% is 0.1";
                }
                error
            })?;
            fractions.extend(fraction.map(|fraction| (key, fraction)));
        }
        let total: f64 = fractions.iter().filter_map(|(_, fraction)| fraction.constant()).sum();
        if total > 1.0 + 1e-6 {
            return Err(node.place.error(format!("the mole fractions add up to {}, above 1", show(total))));
        }
        let usual = || Field::uniform(ATMOSPHERE, Bounds::NotNegative, node.place.child("pressure", node.place.line));
        Ok(Self {
            model,
            pressure: field("pressure", Bounds::NotNegative)?.unwrap_or_else(usual),
            temperature: field("temperature", Bounds::Positive)?,
            fractions,
            ladder: section.optional("ladder", |node| node.count(0..=64))?.unwrap_or(2),
            place: node.place.clone(),
        })
    }
}

fn files(section: &Section, notes: &mut Notes) -> Result<GasModel, Error> {
    let file = |node: &Node| {
        node.text()?;
        node.file().map_err(|mut error| {
            error.message += &format!(". {WHERE_TO_GET}");
            error
        })
    };
    let (longwave, shortwave) = (section.optional(FILES[0], file)?, section.optional(FILES[1], file)?);
    if longwave.is_none() && shortwave.is_none() {
        return Err(section.place.error(format!("`longwave`, `shortwave` or both are needed. {WHERE_TO_GET}")));
    }
    notes.files.extend(longwave.iter().chain(&shortwave).cloned());
    Ok(GasModel::Ecckd { longwave, shortwave })
}
