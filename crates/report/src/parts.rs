//! Thermal radiation and sunlight apart, and heating as a rate of warming.

use serde::Serialize;
use serde_json::{Value, json};

use crate::measure::Measure;
use crate::{Results, Run, Sample};

/// What sunlight does of all the results. The rest is thermal radiation's.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Parts {
    /// The results of sunlight alone; `None` if there is no sun.
    pub solar: Option<Results>,
    /// At each vertex, probe and point of a line in turn, the K/day for a unit of heating; empty unless the medium is air.
    pub kelvins_a_day: Vec<f64>,
    /// For each wall, the area of its open part that faces down, as seen from above.
    pub overhead: Vec<f64>,
}

/// The change of a net flux between two scenarios, per unit of level area.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Forcing {
    /// The sum of the other two.
    pub total: f64,
    /// By thermal radiation.
    pub thermal: f64,
    /// By sunlight.
    pub solar: f64,
}

type Fields = Vec<(&'static str, Vec<f64>)>;

/// The thermal and the solar part of some values.
fn split(names: [&'static str; 2], whole: &[f64], solar: Option<&[f64]>) -> Fields {
    let solar = solar.map_or_else(|| whole.iter().map(|value| 0.0 * value.abs()).collect(), <[f64]>::to_vec);
    let thermal = whole.iter().zip(&solar).map(|(whole, solar)| whole - solar).collect();
    names.into_iter().zip([thermal, solar]).collect()
}

fn samples(results: &Results) -> impl Iterator<Item = &Sample> {
    results.probes.iter().chain(results.lines.iter().flat_map(|line| &line.samples))
}

impl Parts {
    pub(crate) const WALL_KEYS: [&str; 4] = ["power_thermal", "power_solar", "incident_thermal", "incident_solar"];

    /// The parts of the `heating` at the places from the `first` on, and their rates.
    fn heatings(&self, heating: &[f64], solar: Option<&[f64]>, first: usize) -> Fields {
        let mut fields = split(["heating_thermal", "heating_solar"], heating, solar);
        if !self.kelvins_a_day.is_empty() {
            let rate = |values: &[f64]| values.iter().zip(&self.kelvins_a_day[first..]).map(|(a, b)| a * b).collect();
            let rates = [heating, &fields[0].1, &fields[1].1].map(rate);
            fields.extend(["warming", "warming_thermal", "warming_solar"].into_iter().zip(rates));
        }
        fields
    }

    /// Its fields on the vertices, under their names in the files, given all the results. `warming` is in K/day.
    pub fn on_vertices(&self, whole: &Results) -> Vec<(&'static str, Vec<f64>)> {
        self.heatings(&whole.volume.heating, self.solar.as_ref().map(|solar| &solar.volume.heating[..]), 0)
    }

    /// Those on the wall nodes.
    pub fn on_walls(&self, whole: &Results) -> Vec<(&'static str, Vec<f64>)> {
        let (Some(flux), Some(irradiation)) = (&whole.surface.flux, &whole.surface.irradiation) else {
            return Vec::new();
        };
        let solar = self.solar.as_ref().map(|solar| &solar.surface);
        let flux = split(["flux_thermal", "flux_solar"], flux, solar.and_then(|solar| solar.flux.as_deref()));
        let solar = solar.and_then(|solar| solar.irradiation.as_deref());
        [flux, split(["irradiation_thermal", "irradiation_solar"], irradiation, solar)].concat()
    }

    /// All of them at each probe, and then at each point of the lines. Those of walls are NaN off the walls.
    pub fn on_samples(&self, whole: &Results) -> Vec<(&'static str, Vec<f64>)> {
        let read = |value: fn(&Sample) -> Option<f64>| {
            let of =
                |results: &Results| Vec::from_iter(samples(results).map(|sample| value(sample).unwrap_or(f64::NAN)));
            (of(whole), self.solar.as_ref().map(of))
        };
        let [heating, flux, irradiation] = [read(|at| Some(at.heating)), read(|at| at.flux), read(|at| at.irradiation)];
        [
            self.heatings(&heating.0, heating.1.as_deref(), whole.volume.heating.len()),
            split(["flux_thermal", "flux_solar"], &flux.0, flux.1.as_deref()),
            split(["irradiation_thermal", "irradiation_solar"], &irradiation.0, irradiation.1.as_deref()),
        ]
        .concat()
    }

    /// The net and the incident power of a wall, each as its thermal and its solar part.
    fn powers(&self, whole: &Results, wall: usize) -> Option<[f64; 4]> {
        let (whole, solar) = (whole.walls.get(wall)?, self.solar.as_ref().and_then(|solar| solar.walls.get(wall)));
        let (net, incident) = solar.map_or((0.0, 0.0), |solar| (solar.absorbed - solar.emitted, solar.incident));
        Some([whole.absorbed - whole.emitted - net, net, whole.incident - incident, incident])
    }

    /// Per unit of level area, the net thermal and solar flux into the wall of this name; or with none, into the mesh
    /// from above. `None` unless it is open there.
    pub(crate) fn net_flux(&self, run: &Run, wall: Option<&str>) -> Option<[f64; 2]> {
        let area = Some(self.overhead.iter().sum::<f64>()).filter(|&area| area > 0.0)?;
        let factor = |index: usize| match wall {
            Some(name) => f64::from(run.mesh.walls[index].name == name),
            None => -f64::from(self.overhead[index] > 1e-6 * area),
        };
        (0..self.overhead.len()).try_fold([0.0; 2], |sum, index| {
            let powers = self.powers(run.results, index)?;
            Some([0, 1].map(|part| sum[part] + factor(index) * powers[part] / area))
        })
    }

    /// Adds its fields to those of a summary, and its part to each of the walls there.
    pub(crate) fn add_to(&self, summary: &mut Value, run: &Run, volume: &Measure) {
        for (name, field) in self.on_vertices(run.results) {
            let [min, max] = volume.range(&field);
            summary["fields"][name] = json!({ "min": min, "mean": volume.mean(&field), "max": max });
        }
        for index in 0..run.mesh.walls.len() {
            let powers = self.powers(run.results, index);
            for (part, key) in Self::WALL_KEYS.into_iter().enumerate() {
                summary["walls"][index][key] = json!(powers.map(|powers| powers[part]));
            }
        }
        let top = self.net_flux(run, None);
        summary["top"] =
            json!(top.map(|[thermal, solar]| json!({ "total": thermal + solar, "thermal": thermal, "solar": solar })));
    }
}

impl Forcing {
    /// Of a scenario against the `first`, at the top or at one wall.
    pub(crate) fn of([own, first]: [(&Run, Option<&Parts>); 2], wall: Option<&str>) -> Option<Self> {
        let [own, first] = [own.1?.net_flux(own.0, wall)?, first.1?.net_flux(first.0, wall)?];
        let [thermal, solar] = [0, 1].map(|part| own[part] - first[part]);
        Some(Self { total: thermal + solar, thermal, solar })
    }
}
