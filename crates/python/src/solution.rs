//! A solution, and its gradients.

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::Arc;

use hrad::Goal;
use pyo3::prelude::*;

use crate::arguments::{Bytes, pack, unpack};
use crate::link::{InputError, Link, exception};

#[pyclass(frozen, module = "hrad._native")]
pub struct Solution {
    pub solution: Arc<hrad::Solution>,
    pub link: Link,
}

#[derive(FromPyObject)]
enum Subject<'py> {
    Weights(Bytes<'py>),
    Wall(String),
    Probe(usize),
}

impl Solution {
    fn run<T: Send + 'static>(
        &self,
        py: Python,
        work: impl FnOnce(&hrad::Solution) -> Result<T, hrad::Error> + Send + 'static,
    ) -> PyResult<T> {
        let solution = Arc::clone(&self.solution);
        self.link.run(py, move || work(&solution).map_err(exception))
    }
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
            "J_direct" => &means.sun.as_ref()?.direct_intensity,
            _ => {
                let parts = means.parts.as_ref()?.on_vertices(self.solution.results());
                return parts.iter().find(|part| part.0 == name).map(|(_, values)| pack(py, values));
            }
        };
        Some(pack(py, values))
    }

    /// The vertex of each wall node, the nodes of each face, and the fields on them by their names in `surface.vtu`.
    fn surface<'py>(&self, py: Python<'py>) -> (Bytes<'py>, Bytes<'py>, HashMap<&str, Bytes<'py>>) {
        let (surface, sun) = (&self.solution.results().surface, &self.solution.means().sun);
        let mut fields = HashMap::from([("wall_temperature", pack(py, &surface.temperature))]);
        fields.extend(surface.flux.as_ref().map(|values| ("flux", pack(py, values))));
        fields.extend(surface.irradiation.as_ref().map(|values| ("irradiation", pack(py, values))));
        let sunlight = sun.iter().flat_map(|sun| sun.on_walls(surface.irradiation.as_deref()));
        let parts = self.solution.means().parts.iter().flat_map(|parts| parts.on_walls(self.solution.results()));
        fields.extend(sunlight.chain(parts).map(|(name, values)| (name, pack(py, &values))));
        (pack(py, &surface.vertex), pack(py, &surface.corners), fields)
    }

    /// The sun's times, and its zenith and azimuth at each.
    fn course<'py>(&self, py: Python<'py>) -> (Vec<Option<&str>>, Bytes<'py>) {
        let course = || self.solution.means().sun.iter().flat_map(|sun| &sun.course);
        let angles: Vec<_> = course().map(|moment| [moment.zenith, moment.azimuth]).collect();
        (course().map(|moment| moment.time.as_deref()).collect(), pack(py, &angles))
    }

    /// For each probe, all that it receives at each of those times, and then the direct part.
    fn series<'py>(&self, py: Python<'py>) -> PyResult<Bytes<'py>> {
        let series = self.run(py, hrad::Solution::series)?;
        Ok(pack(py, &series.into_iter().flat_map(|each| [each.total, each.direct].concat()).collect::<Vec<_>>()))
    }

    /// The rows of `probes.csv`, and then those of each line.
    fn samples<'py>(&self, py: Python<'py>) -> Vec<(&str, Bytes<'py>)> {
        let results = self.solution.results();
        let lists =
            [("", &results.probes)].into_iter().chain(results.lines.iter().map(|line| (&*line.name, &line.samples)));
        let mut direct = self.solution.means().sun.iter().flat_map(|sun| sun.direct_samples.iter().copied());
        let packed = lists.map(|(name, samples)| {
            let rows = samples.iter().map(|at| {
                let ([x, y, z], [flux, irradiation]) =
                    (at.point, [at.flux, at.irradiation].map(|value| value.unwrap_or(f64::NAN)));
                let (across, arriving) = direct.next().unwrap_or((0.0, at.irradiation.map(|_| 0.0)));
                [
                    x,
                    y,
                    z,
                    at.intensity,
                    at.temperature,
                    at.heating,
                    flux,
                    irradiation,
                    across,
                    arriving.unwrap_or(f64::NAN),
                ]
            });
            (name, pack(py, &rows.collect::<Vec<_>>()))
        });
        packed.collect()
    }

    /// What each wall receives, absorbs and emits.
    fn walls(&self) -> Vec<[f64; 7]> {
        let powers = |index: usize| {
            let wall = &self.solution.results().walls[index];
            let heat = self.solution.means().heat.as_ref().map(|heat| heat.walls[index]).unwrap_or_default();
            [wall.incident, wall.absorbed, wall.emitted, heat.conducted, heat.carried, heat.supplied, heat.lost]
        };
        (0..self.solution.results().walls.len()).map(powers).collect()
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
        self.run(py, |solution| solution.check().map(|found| (found.rms, found.max)))
    }

    fn write(&self, py: Python, directory: PathBuf) -> PyResult<()> {
        self.run(py, |solution| solution.write(directory))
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
        let gradient = self.run(py, move |solution| solution.gradient(&goal).map(Arc::new))?;
        Ok(Gradient { gradient, link: self.link.clone() })
    }
}

#[pyclass(frozen, module = "hrad._native")]
pub struct Gradient {
    gradient: Arc<hrad::Gradient>,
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
        name: String,
        key: String,
    ) -> PyResult<(f64, Bytes<'py>, Bytes<'py>)> {
        let read = if on_wall { hrad::Gradient::wall } else { hrad::Gradient::region };
        let gradient = Arc::clone(&self.gradient);
        let found = self.link.run(py, move || read(&gradient, &name, &key).map_err(exception))?;
        Ok((found.total, pack(py, &found.vertices), pack(py, &found.elements)))
    }
}

#[pyfunction]
pub fn write_study(py: Python, directory: PathBuf, solutions: Vec<(String, Py<Solution>)>) -> PyResult<()> {
    let held: Vec<_> = solutions.iter().map(|(name, each)| (name.clone(), Arc::clone(&each.get().solution))).collect();
    let write = move || {
        let named: Vec<_> = held.iter().map(|(name, solution)| (name.as_str(), &**solution)).collect();
        hrad::write_study(directory, &named).map_err(exception)
    };
    match solutions.first() {
        Some((_, first)) => first.get().link.run(py, write),
        None => write(),
    }
}
