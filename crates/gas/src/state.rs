//! A gas at one place.

/// The gases that a [`State`] has, by their names in a scenario and in ecCKD's files.
pub const GASES: [&str; 7] = ["h2o", "co2", "o3", "ch4", "n2o", "cfc11", "cfc12"];

/// In J/mol/K.
const GAS_CONSTANT: f64 = 8.314_462_618;
/// The heat capacities of dry air and of water vapour at constant pressure and 300 K, in J/mol/K.
const CAPACITIES: [f64; 2] = [29.1, 33.6];

/// Pressure, temperature and composition.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct State {
    /// In Pa.
    pub pressure: f64,
    /// In kelvin, above 0.
    pub temperature: f64,
    /// The mole fraction of each of [`GASES`] in the whole, moist gas.
    pub fractions: [f64; 7],
}

impl State {
    /// With none of [`GASES`] in it.
    pub fn new(pressure: f64, temperature: f64) -> Self {
        Self { pressure, temperature, fractions: [0.0; 7] }
    }

    /// The temperature of the standard atmosphere at a pressure, up to its tropopause, and that of the tropopause above.
    pub fn standard_temperature(pressure: f64) -> f64 {
        (288.15 * (pressure / 101_325.0).powf(0.190_263)).max(216.65)
    }

    /// In mol/m³.
    pub fn density(&self) -> f64 {
        self.pressure / (GAS_CONSTANT * self.temperature)
    }

    /// That of moist air at constant pressure, in J/m³/K.
    pub fn heat_capacity(&self) -> f64 {
        self.density() * (CAPACITIES[0] + self.fractions[0] * (CAPACITIES[1] - CAPACITIES[0]))
    }

    /// H₂O's share of H₂O and CO₂ together; a half if there is neither.
    pub fn wetness(&self) -> f64 {
        let [water, dioxide, ..] = self.fractions;
        if water + dioxide > 0.0 { water / (water + dioxide) } else { 0.5 }
    }
}
