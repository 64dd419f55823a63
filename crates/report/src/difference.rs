//! Each scenario minus the first.

use hrad_mesh::{Locator, Mesh};
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use serde::Serialize;

use crate::measure::Measure;
use crate::{Line, Run, Sample, Volume};

/// How a scenario differs from the first, over the volume or over one wall.
///
/// Each mean is taken on the scenario's own mesh, and walls are paired by name, so a valley's ground can be
/// compared with a flat one.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Change {
    /// The scenario's name.
    pub scenario: String,
    /// The wall's name; `None` for the volume.
    pub wall: Option<String>,
    /// The change in the medium's mean temperature.
    pub temperature: f64,
    /// The least and the greatest change of temperature at a point; NaN if the meshes share no point there.
    pub temperature_range: [f64; 2],
    /// The change in the mean of J.
    pub intensity: f64,
    /// The change in the mean flux into the wall, if both scenarios have it.
    pub flux: Option<f64>,
    /// The change in the net flux into the wall, or for the volume down through its open top, if both have [`Parts`](crate::Parts).
    #[serde(skip_serializing_if = "Option::is_none")]
    pub forcing: Option<crate::Forcing>,
}

/// One scenario minus the first, on the first's mesh.
pub(crate) struct Difference {
    /// NaN at vertices that lie outside the scenario's own mesh.
    pub volume: Volume,
    /// Fields of the walls themselves can be subtracted only on the same mesh.
    pub flux: Option<Vec<f64>>,
    pub wall_temperature: Option<Vec<f64>>,
    /// At the points that both scenarios have.
    pub probes: Vec<Sample>,
    pub lines: Vec<Line>,
    pub changes: Vec<Change>,
}

pub(crate) fn from_first(first: &Run, others: &[Run]) -> Vec<Difference> {
    let measures = Measures::of(first);
    others.par_iter().map(|run| difference(run, first, &measures)).collect()
}

struct Measures {
    volume: Measure,
    walls: Vec<Measure>,
}

impl Measures {
    fn of(run: &Run) -> Self {
        Self { volume: Measure::of_volume(run.mesh), walls: Measure::of_walls(run) }
    }
}

fn difference(run: &Run, first: &Run, first_measures: &Measures) -> Difference {
    let same_mesh = run.shares_mesh_with(first);
    let moved = (!same_mesh).then(|| (interpolate(run, first.mesh), Measures::of(run)));
    let (own, own_measures) = match &moved {
        Some((volume, measures)) => (volume, measures),
        None => (&run.results.volume, first_measures),
    };
    let base = &first.results.volume;
    let volume = Volume {
        intensity: subtract(&own.intensity, &base.intensity),
        temperature: subtract(&own.temperature, &base.temperature),
        heating: subtract(&own.heating, &base.heating),
    };
    let (own, base) = (&run.results.surface, &first.results.surface);
    let line = |line: &Line| {
        let base = first.results.lines.iter().find(|base| base.name == line.name)?;
        Some(Line { name: line.name.clone(), from: line.from, samples: subtract_samples(&line.samples, &base.samples) })
    };
    Difference {
        flux: own.flux.as_ref().zip(base.flux.as_ref()).filter(|_| same_mesh).map(|(own, base)| subtract(own, base)),
        wall_temperature: same_mesh.then(|| subtract(&own.temperature, &base.temperature)),
        probes: subtract_samples(&run.results.probes, &first.results.probes),
        lines: run.results.lines.iter().filter_map(line).collect(),
        changes: changes((run, own_measures), (first, first_measures), &volume.temperature),
        volume,
    }
}

fn changes((run, own): (&Run, &Measures), (first, base): (&Run, &Measures), warming: &[f64]) -> Vec<Change> {
    let (fields, base_fields) = (&run.results.volume, &first.results.volume);
    let mut changes = vec![Change {
        scenario: run.name.to_owned(),
        wall: None,
        temperature: own.volume.mean(&fields.temperature) - base.volume.mean(&base_fields.temperature),
        temperature_range: base.volume.range(warming),
        intensity: own.volume.mean(&fields.intensity) - base.volume.mean(&base_fields.intensity),
        flux: None,
        forcing: None,
    }];
    let temperatures = (run.on_walls(&fields.temperature), first.on_walls(&base_fields.temperature));
    let intensities = (run.on_walls(&fields.intensity), first.on_walls(&base_fields.intensity));
    let fluxes = run.results.surface.flux.as_ref().zip(first.results.surface.flux.as_ref());
    let warming = first.on_walls(warming);
    for (label, base) in first.mesh.walls.iter().zip(&base.walls) {
        let Some(index) = run.mesh.walls.iter().position(|wall| wall.name == label.name) else { continue };
        let change = |field: &[f64], base_field: &[f64]| own.walls[index].mean(field) - base.mean(base_field);
        changes.push(Change {
            scenario: run.name.to_owned(),
            wall: Some(label.name.clone()),
            temperature: change(&temperatures.0, &temperatures.1),
            temperature_range: base.range(&warming),
            intensity: change(&intensities.0, &intensities.1),
            flux: fluxes.map(|(flux, base_flux)| change(flux, base_flux)),
            forcing: None,
        });
    }
    changes
}

/// A run's fields at the vertices of another mesh.
fn interpolate(run: &Run, onto: &Mesh) -> Volume {
    let locator = Locator::new(run.mesh);
    let locations: Vec<_> = onto.vertices.par_iter().map(|&point| locator.locate(point)).collect();
    let field = |values: &[f64]| {
        let at = |location: &hrad_mesh::Location| {
            let corners = run.mesh.tetrahedra[location.tetrahedron];
            corners.iter().zip(location.weights).map(|(&vertex, weight)| weight * values[vertex as usize]).sum()
        };
        locations.iter().map(|location| location.as_ref().map_or(f64::NAN, at)).collect()
    };
    let volume = &run.results.volume;
    Volume {
        intensity: field(&volume.intensity),
        temperature: field(&volume.temperature),
        heating: field(&volume.heating),
    }
}

fn subtract(own: &[f64], base: &[f64]) -> Vec<f64> {
    own.iter().zip(base).map(|(own, base)| own - base).collect()
}

fn subtract_samples(own: &[Sample], base: &[Sample]) -> Vec<Sample> {
    // Adding zero turns -0 into 0.
    let key = |sample: &Sample| sample.point.map(|coordinate| (coordinate + 0.0).to_bits());
    let base: FxHashMap<_, _> = base.iter().map(|sample| (key(sample), sample)).collect();
    let difference = |own: &Sample| {
        let base = base.get(&key(own))?;
        Some(Sample {
            point: own.point,
            intensity: own.intensity - base.intensity,
            temperature: own.temperature - base.temperature,
            heating: own.heating - base.heating,
            flux: own.flux.zip(base.flux).map(|(own, base)| own - base),
            irradiation: own.irradiation.zip(base.irradiation).map(|(own, base)| own - base),
        })
    };
    own.iter().filter_map(difference).collect()
}
