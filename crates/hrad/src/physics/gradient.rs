//! The derivatives of a goal with respect to the scenario's fields: the solver's, passed back through the projection.

use hrad_report::{Influence, Sensitivity};
use hrad_scenario::Goal;
use hrad_solver::Objective;

use super::gas::Regions;
use super::surfaces::Walls;
use super::{Case, Outcome, Setting, Transport, goal};
use crate::error::{Error, ErrorKind, Result};
use crate::terminal::count;

/// The derivatives with respect to one field.
pub(crate) struct Spread {
    /// For a change by each node's hat.
    pub nodes: Vec<f64>,
    /// For an even change in each tetrahedron, or on each face.
    pub elements: Vec<f64>,
}

impl Spread {
    pub(super) fn new(nodes: usize, elements: usize) -> Self {
        Self { nodes: vec![0.0; nodes], elements: vec![0.0; elements] }
    }

    /// Adds the derivative with respect to the value at one point of an element.
    #[inline]
    pub(super) fn add<const N: usize>(&mut self, corners: &[[u32; N]], element: usize, weights: [f64; 4], by: f64) {
        self.elements[element] += by;
        corners[element].iter().zip(weights).for_each(|(&node, weight)| self.nodes[node as usize] += by * weight);
    }
}

/// A goal, and its derivatives under the keys of the fields.
pub(crate) struct Slopes {
    pub value: f64,
    pub medium: Vec<(&'static str, Spread)>,
    pub walls: Vec<(&'static str, Spread)>,
    pub iterations: usize,
}

/// Differentiates a `goal` of an outcome. `blame` says whose fault an error is.
pub(crate) fn differentiate(
    (setting, case, outcome): (&Setting, &Case, &Outcome),
    goal: &Goal,
    transport: &mut Transport,
    blame: impl Fn(String) -> String,
) -> Result<Slopes> {
    let (problem, nodes) = (&case.problem, setting.layout.nodes());
    let objective = goal::objective(setting.mesh, case, goal, 0).map_err(|cause| Error::input(blame(cause)))?;
    let solved = (problem, &outcome.solution);
    let gradient = hrad_solver::gradient(&setting.cells(), solved, &objective, &outcome.memory, transport)?;
    let all = [&gradient.temperature, &gradient.source, &gradient.wall_temperature, &gradient.wall_intensity];
    let finite = all.into_iter().flatten().all(|by| by.is_finite());
    if !finite && matches!(goal, Goal::Temperature(_)) && gradient.value == 0.0 {
        return Err(Error::input(blame("T is 0 K at this probe, where it has no derivative; take that of J".into())));
    } else if !(finite && gradient.converged) {
        let (iterations, residual) =
            (count(gradient.errors.len(), "iteration"), gradient.errors.last().unwrap_or(&f64::NAN));
        let cause = format!(
            "the gradient did not converge in {iterations}: the residual is {residual:.1e}, and the target {:.1e}; raise \
             `max_iterations` under [solver]",
            problem.settings.convergence
        );
        return Err(Error::new(ErrorKind::NotConverged, blame(cause)));
    }

    let (regions, walls) = (Regions::new(setting)?, Walls::new(setting)?);
    let ([mut temperature, source], [mut wall_temperature, mut intensity]) =
        rayon::join(|| regions.spread(&problem.volume, &gradient), || walls.spread(&problem.walls, &gradient));
    if let Objective::Probe(index, _) = objective {
        let location = &case.probes()[index].location;
        temperature.add(&nodes.corners, location.tetrahedron, location.weights, gradient.probe_temperature);
        if let Some((face, weights, _)) = walls.on_face(location) {
            wall_temperature.add(&nodes.face_corners, face, weights, gradient.probe_wall_temperature);
            let by = if walls.may_shine(face) { gradient.probe_wall_intensity } else { 0.0 };
            intensity.add(&nodes.face_corners, face, weights, by);
        }
    }
    let (mut medium, mut walls) = (vec![("temperature", temperature)], vec![("temperature", wall_temperature)]);
    if problem.bands.is_none() {
        medium.push(("source", source));
        walls.push(("intensity", intensity));
    }
    Ok(Slopes { value: gradient.value, medium, walls, iterations: gradient.errors.len() })
}

/// Those that the scenario asks to have written; none if the solve itself did not converge.
pub(crate) fn sensitivities(
    setting: &Setting,
    case: &Case,
    outcome: &Outcome,
    transport: &mut Transport,
) -> Result<Vec<Sensitivity>> {
    let (mesh, nodes) = (setting.mesh, setting.layout.nodes());
    let in_medium = |(key, spread): &(&str, Spread)| {
        let nodes = nodes.volume.iter().map(|node| (node.vertex as usize, node.region, node.volume));
        influence(
            if *key == "temperature" { "T" } else { key },
            spread,
            nodes,
            [mesh.vertices.len(), mesh.regions.len()],
        )
    };
    let on_walls = |(key, spread): &(&str, Spread)| {
        let counts = [nodes.wall.len(), mesh.walls.len()];
        let nodes = nodes.wall.iter().enumerate().map(|(index, node)| (index, node.wall, node.area));
        influence(if *key == "temperature" { "wall_temperature" } else { key }, spread, nodes, counts)
    };
    let wanted = setting.scenario.output.sensitivities.iter().filter(|_| outcome.solution.converged);
    let found = wanted.map(|hrad_scenario::Sensitivity { name, goal, place, .. }| {
        let slopes = differentiate((setting, case, outcome), goal, transport, |cause| place.error(cause).to_string())?;
        let mut found = Sensitivity::default();
        (found.name, found.value) = (name.clone(), slopes.value);
        (found.medium, found.walls) =
            (slopes.medium.iter().map(in_medium).collect(), slopes.walls.iter().map(on_walls).collect());
        Ok(found)
    });
    found.collect()
}

/// `nodes` has each node's point, its region or wall, and its size. The counts are those of the first two.
fn influence(
    field: &str,
    spread: &Spread,
    nodes: impl Iterator<Item = (usize, u32, f64)>,
    [points, parts]: [usize; 2],
) -> Influence {
    let (mut influence, mut sizes) = (Influence::default(), vec![0.0; points]);
    (influence.field, influence.density, influence.totals) = (field.to_owned(), vec![0.0; points], vec![0.0; parts]);
    for ((point, part, size), by) in nodes.zip(&spread.nodes) {
        influence.density[point] += by;
        influence.totals[part as usize] += by;
        sizes[point] += size;
    }
    influence.density.iter_mut().zip(sizes).for_each(|(density, size)| *density /= size);
    influence
}
