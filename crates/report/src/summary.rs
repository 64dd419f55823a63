//! `summary.json`.

use serde_json::{Map, Value, json};

use crate::measure::Measure;
use crate::{Balance, Means, Run};

/// Raised when a key changes its meaning or goes away.
const FORMAT: u32 = 1;

/// `volume` is the measure of the run's mesh.
pub(crate) fn of(run: &Run, means: &Means, volume: &Measure) -> Value {
    let (mesh, results, work) = (run.mesh, run.results, run.work);
    let statistics = |field: &[f64]| {
        let [min, max] = volume.range(field);
        json!({ "min": min, "mean": volume.mean(field), "max": max })
    };
    let mut heating = statistics(&results.volume.heating);
    // The vertices' values miss a jump between regions, and the layer within an opaque cell at a wall.
    if let Some(cells) = &means.cells.heating {
        let power: f64 = cells.iter().enumerate().map(|(cell, mean)| mean * mesh.tetrahedron_volume(cell)).sum();
        heating["mean"] = json!(power / volume.size);
    }
    let mut versions = Map::from_iter([("summary".to_owned(), json!(FORMAT))]);
    versions.extend(work.versions.iter().map(|(name, version)| (name.clone(), json!(version))));
    let convergence = &results.convergence;
    let mut summary = json!({
        "scenario": run.name,
        "versions": versions,
        "mesh": {
            "vertices": mesh.vertices.len(),
            "tetrahedra": mesh.tetrahedra.len(),
            "faces": mesh.faces.len(),
            "volume": volume.size,
            "regions": mesh.regions.iter().map(|region| &region.name).collect::<Vec<_>>(),
        },
        "converged": convergence.converged,
        "iterations": convergence.residuals.len(),
        "method": convergence.method,
        "residual": convergence.residuals.last(),
        "residual_target": convergence.target,
        "fields": {
            "J": statistics(&results.volume.intensity),
            "T": statistics(&results.volume.temperature),
            "heating": heating,
        },
        "walls": walls(run),
        "balance": results.balance.as_ref().map(balance),
        "row_sum_remainder": {
            "max": work.matrices.iter().map(|matrix| matrix.remainder_max).reduce(f64::max),
            "rms": work.matrices.iter().map(|matrix| matrix.remainder_rms).reduce(f64::max),
        },
        "matrices": work.matrices,
        "stages": work.stages,
        "warnings": run.warnings(),
    });
    if !means.sensitivities.is_empty() {
        summary["sensitivities"] = means.sensitivities.iter().map(|sensitivity| sensitivity.summary(run)).collect();
    }
    means.sun.iter().for_each(|sun| sun.add_to(&mut summary, run));
    means.heat.iter().for_each(|heat| heat.add_to(&mut summary, run));
    crate::sides::add_to(&mut summary, mesh, &means.faces);
    means.parts.iter().for_each(|parts| parts.add_to(&mut summary, run, volume));
    for (key, value) in &work.extra {
        summary[key] = value.clone();
    }
    summary
}

fn walls(run: &Run) -> Vec<Value> {
    let temperature = run.on_walls(&run.results.volume.temperature);
    let wall = |(index, measure): (usize, &Measure)| {
        let power = run.results.walls.get(index);
        json!({
            "name": run.mesh.walls[index].name,
            "area": measure.size,
            "T": measure.mean(&temperature),
            "wall_temperature": measure.mean(&run.results.surface.temperature),
            "power": power.map(|power| power.absorbed - power.emitted),
            "incident": power.map(|power| power.incident),
            "absorbed": power.map(|power| power.absorbed),
            "emitted": power.map(|power| power.emitted),
        })
    };
    Measure::of_walls(run).iter().enumerate().map(wall).collect()
}

fn balance(balance: &Balance) -> Value {
    let mut terms = json!(balance);
    terms["emitted"] = json!(balance.emitted());
    terms["absorbed"] = json!(balance.absorbed());
    terms["imbalance"] = json!(balance.imbalance());
    terms["relative_imbalance"] = json!(balance.relative_imbalance());
    terms
}
