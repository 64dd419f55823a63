//! A goal, checked and in the solver's terms.

use hrad_mesh::Mesh;
use hrad_scenario::Goal;
use hrad_solver::{Objective, Reading};

use super::{Case, select};
use crate::terminal::count;

pub(crate) const NO_FLUX: &str = "the walls' flux is not computed: leave out `output.flux = false`";

/// Messages number the probes from `first`.
pub(super) fn objective(mesh: &Mesh, case: &Case, goal: &Goal, first: usize) -> Result<Objective, String> {
    if case.mixed.is_some() {
        return Err("gradients are not available with [gas], or with walls or particles that are not grey".into());
    }
    if case.network.is_some() {
        return Err("gradients are not available with heat, conduction, wind, or shields in equilibrium".into());
    }
    let (index, reading) = match *goal {
        Goal::Intensity(index) => (index, Reading::Intensity),
        Goal::Temperature(index) => (index, Reading::Temperature),
        Goal::Flux(index) => (index, Reading::Flux),
        Goal::Irradiation(index) => (index, Reading::Irradiation),
        _ if !case.needs_walls() => return Err(NO_FLUX.into()),
        Goal::Power(ref name) => {
            let chosen = select("wall", name, &mesh.walls)?;
            let nodes = case.problem.walls.iter().zip(&case.wall_of);
            return Ok(Objective::Flux(
                nodes.map(|(node, &wall)| node.area * f64::from(chosen[wall as usize])).collect(),
            ));
        }
        Goal::WeightedFlux(ref weights) => return on_nodes(case, weights).map(Objective::Flux),
        _ => return Err("this goal has no gradient".into()),
    };
    let (number, probes) = (index.saturating_add(first), case.points.probes);
    if index >= probes {
        return Err(format!(
            "there is no probe {number}: `output.probes` has {}, numbered from {first}",
            count(probes, "point")
        ));
    }
    if matches!(reading, Reading::Flux | Reading::Irradiation) && case.problem.probes[index].surface.is_none() {
        return Err(format!("probe {number} is not on a wall"));
    }
    Ok(Objective::Probe(index, reading))
}

/// A face's mean is that of its three nodes.
fn on_nodes(case: &Case, weights: &[f64]) -> Result<Vec<f64>, String> {
    if weights.len() != case.face_corners.len() {
        return Err(format!(
            "has {}, but the mesh has {} faces",
            count(weights.len(), "weight"),
            case.face_corners.len()
        ));
    }
    if let Some(index) = weights.iter().position(|weight| !weight.is_finite()) {
        return Err(format!("a weight must be a finite number, but is {} at index {index}", weights[index]));
    }
    let mut on_nodes = vec![0.0; case.problem.walls.len()];
    for (corners, weight) in case.face_corners.iter().zip(weights) {
        corners.iter().for_each(|&node| on_nodes[node as usize] += weight / 3.0);
    }
    Ok(on_nodes)
}
