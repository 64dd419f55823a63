//! A solution, and its gradients.

use std::collections::HashMap;
use std::path::PathBuf;

use hrad::Goal;
use pyo3::prelude::*;

use crate::arguments::{Bytes, pack, unpack};
use crate::link::{InputError, Link, exception};

#[pyclass(frozen, module = "hrad._native")]
pub struct Solution {
    pub solution: hrad::Solution,
    pub link: Link,
}

#[derive(FromPyObject)]
enum Subject<'py> {
    Weights(Bytes<'py>),
    Wall(String),
    Probe(usize),
}

#[pymethods]
impl Solution {
    /// By its name in the VTU files; `None` if it was not computed.
    fn array<'py>(&self, py: Python<'py>, name: &str) -> Option<Bytes<'py>> {
        let (volume, means) = (&self.solution.results().volume, self.solution.means());
        let values = match name {
            "J" => &volume.intensity,
            "T" => &volume.temperature,
            "heating" => &volume.heating,
            "J_mean" => means.cells.intensity.as_ref()?,
            "T_mean" => means.cells.temperature.as_ref()?,
            "heating_mean" => means.cells.heating.as_ref()?,
            "flux_mean" => means.faces.flux.as_ref()?,
            "irradiation_mean" => means.faces.irradiation.as_ref()?,
            "wall_temperature_mean" => means.faces.temperature.as_ref()?,
            _ => return None,
        };
        Some(pack(py, values))
    }

    /// The rows of `probes.csv`, and then those of each line.
    fn samples<'py>(&self, py: Python<'py>) -> Vec<(&str, Bytes<'py>)> {
        let results = self.solution.results();
        let lists =
            [("", &results.probes)].into_iter().chain(results.lines.iter().map(|line| (&*line.name, &line.samples)));
        let packed = lists.map(|(name, samples)| {
            let rows = samples.iter().map(|at| {
                let ([x, y, z], [flux, irradiation]) =
                    (at.point, [at.flux, at.irradiation].map(|value| value.unwrap_or(f64::NAN)));
                [x, y, z, at.intensity, at.temperature, at.heating, flux, irradiation]
            });
            (name, pack(py, &rows.collect::<Vec<_>>()))
        });
        packed.collect()
    }

    /// What each wall receives, absorbs and emits.
    fn walls(&self) -> Vec<[f64; 3]> {
        self.solution.results().walls.iter().map(|wall| [wall.incident, wall.absorbed, wall.emitted]).collect()
    }

    fn balance(&self) -> Option<HashMap<&str, f64>> {
        let balance = self.solution.results().balance?;
        Some(HashMap::from([
            ("emitted", balance.emitted()),
            ("absorbed", balance.absorbed()),
            ("escaped", balance.escaped),
            ("relative_imbalance", balance.relative_imbalance()),
        ]))
    }

    fn iterations(&self) -> usize {
        self.solution.results().convergence.residuals.len()
    }

    fn power(&self, wall: &str) -> PyResult<f64> {
        self.solution.power(wall).map_err(exception)
    }

    /// The rms and the largest error.
    fn check(&self, py: Python) -> PyResult<(f64, f64)> {
        self.link.run(py, || self.solution.check().map(|found| (found.rms, found.max)).map_err(exception))
    }

    fn write(&self, py: Python, directory: PathBuf) -> PyResult<()> {
        self.link.run(py, || self.solution.write(directory).map_err(exception))
    }

    fn gradient(&self, py: Python, quantity: &str, subject: Subject) -> PyResult<Gradient> {
        let goal = match (quantity, subject) {
            ("power", Subject::Wall(name)) => Goal::Power(name),
            ("flux_mean", Subject::Weights(weights)) => Goal::WeightedFlux(unpack(&weights)),
            ("J", Subject::Probe(index)) => Goal::Intensity(index),
            ("T", Subject::Probe(index)) => Goal::Temperature(index),
            ("flux", Subject::Probe(index)) => Goal::Flux(index),
            ("irradiation", Subject::Probe(index)) => Goal::Irradiation(index),
            _ => return Err(InputError::new_err(format!("argument `{quantity}`: this is no goal of a gradient"))),
        };
        let gradient = self.link.run(py, || self.solution.gradient(&goal).map_err(exception))?;
        Ok(Gradient { gradient, link: self.link.clone() })
    }
}

#[pyclass(frozen, module = "hrad._native")]
pub struct Gradient {
    gradient: hrad::Gradient,
    link: Link,
}

#[pymethods]
impl Gradient {
    fn value(&self) -> f64 {
        self.gradient.value()
    }

    /// The total, and the derivatives on the vertices and on the elements.
    fn derivatives<'py>(
        &self,
        py: Python<'py>,
        on_wall: bool,
        name: &str,
        key: &str,
    ) -> PyResult<(f64, Bytes<'py>, Bytes<'py>)> {
        let read = if on_wall { hrad::Gradient::wall } else { hrad::Gradient::region };
        let found = self.link.run(py, || read(&self.gradient, name, key).map_err(exception))?;
        Ok((found.total, pack(py, &found.vertices), pack(py, &found.elements)))
    }
}

#[pyfunction]
pub fn write_study(py: Python, directory: PathBuf, solutions: Vec<(String, Py<Solution>)>) -> PyResult<()> {
    let named: Vec<_> = solutions.iter().map(|(name, each)| (name.as_str(), &each.get().solution)).collect();
    let write = || hrad::write_study(directory, &named).map_err(exception);
    match solutions.first() {
        Some((_, first)) => first.get().link.run(py, write),
        None => write(),
    }
}
