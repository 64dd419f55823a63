//! Warnings of a gas that is outside its model's range, or that is not taken as it is given.

use hrad_gas::State;
use hrad_report::Results;

use super::Gas;
use crate::error::Result;
use crate::physics::Setting;
use crate::terminal::real;

/// Gas with less than this share of the most H₂O and CO₂ hardly radiates, so its mixture does not matter.
const TRACE: f64 = 0.01;
/// A temperature may pass the model's by so many kelvin, as a projection does beside a steep field.
const SLACK: f64 = 1.0;

impl Gas {
    /// Those of its `states` at the vertices. Fails if they cannot be.
    pub fn doubts(&self, setting: &Setting, states: &[State]) -> Result<Vec<String>> {
        let (place, mut doubts) = (&self.given.place, Vec::new());
        let at = |vertex: usize| crate::physics::check::place(setting.mesh.vertices[vertex]);
        let total = |state: &State| state.fractions.iter().sum::<f64>();
        if let Some(vertex) = states.iter().position(|state| total(state) > 1.0 + 1e-6) {
            let cause =
                format!("the mole fractions add up to {} at {}, above 1", real(total(&states[vertex])), at(vertex));
            return Err(place.error(cause).into());
        }
        let most = states.iter().map(total).fold(0.0, f64::max);
        let highest = states.iter().map(|state| state.pressure).fold(0.0, f64::max);
        if let Some(model) = self.model(false).or(self.model(true)) {
            let is_odd = |state: &State| total(state) > TRACE * most && !model.holds_for(state.wetness());
            doubts.extend(states.iter().position(is_odd).map(|vertex| {
                let ratio = real(states[vertex].fractions[0] / states[vertex].fractions[1]);
                format!("h2o/co2 is {ratio} at {}, and the model holds from 0.01 to 4; it is blended with that of the pure gas", at(vertex))
            }));
            let [low, high] = model.pressures();
            if !(low..=high).contains(&highest) {
                let range = if low > 0.0 { "near one atmosphere".to_owned() } else { format!("up to {high:.0} Pa") };
                doubts.push(format!("the pressure reaches {} Pa, and the model holds {range}", real(highest)));
            }
        }
        if self.is_air() && highest < 1100.0 && highest > 500.0 && setting.mesh.bounds().0[2] * self.metres < 1e4 {
            doubts.push(format!("the pressure reaches only {}: it must be in Pa, and not in hPa", real(highest)));
        }
        if self.is_air() && self.held().any(|held| held.is_none()) {
            doubts.push(
                "where the temperature is solved for, the gas's extinction and its sky are held at that of the standard \
                 atmosphere for its pressure; give `gas.temperature` to choose another"
                    .to_owned(),
            );
        }
        match (setting.scenario.sun.is_some(), self.model(true).is_some()) {
            (true, false) if self.is_air() => {
                doubts.push("without `shortwave`, the gas is clear to the sun".to_owned())
            }
            (true, false) => {
                doubts.push("the model `wsgg` is not for sunlight, so the gas is clear to the sun".to_owned())
            }
            (false, true) => doubts.push("`shortwave` has no effect without [sun]".to_owned()),
            _ => {}
        }
        Ok(doubts.into_iter().map(|doubt| place.error(doubt).to_string()).collect())
    }

    /// That of a scenario whose temperature is no longer the one that the gas was made with.
    pub fn doubt_of_change(&self, setting: &Setting) -> Result<Option<String>> {
        let differs =
            |(medium, own): (&hrad_scenario::Medium, &Option<hrad_scenario::Field>)| match (&medium.temperature, own) {
                (hrad_scenario::Temperature::Given(new), Some(own)) => {
                    new.canonical() != own.canonical() || new.given() != own.given()
                }
                (hrad_scenario::Temperature::Given(_), None) => false,
                (_, own) => own.is_some(),
            };
        let has_changed = setting.media()?.into_iter().zip(&self.temperatures).any(differs);
        let doubt = "the gas's extinction and its sky are held at the temperature with which the model was opened";
        Ok((self.is_air() && self.given.temperature.is_none() && has_changed)
            .then(|| self.given.place.error(doubt).to_string()))
    }

    /// That of temperatures beyond those of the model.
    pub fn doubt_of_results(&self, results: &Results) -> Option<String> {
        let [low, high] = self.model(false)?.temperatures();
        let all = results.volume.temperature.iter().chain(&results.surface.temperature).filter(|&&each| each > 0.0);
        let excess = |each: &&f64| (low - **each).max(**each - high);
        let worst = all.max_by(|a, b| excess(a).total_cmp(&excess(b))).filter(|worst| excess(worst) > SLACK)?;
        let doubt = format!(
            "a temperature is {worst:.0} K, and the model holds from {low} to {high} K; beyond, its grey gases keep \
             their last shares of the black body"
        );
        Some(self.given.place.error(doubt).to_string())
    }
}
