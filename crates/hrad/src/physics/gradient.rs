//! The derivatives of a goal with respect to the scenario's fields.

use hrad_report::{Influence, Sensitivity};
use hrad_scenario::Goal;
use hrad_solver::{Gradient, Objective};

use super::regions::Regions;
use super::surfaces::Walls;
use super::{Case, Outcome, Setting, Spread, Transport, goal};
use crate::error::{Error, ErrorKind, Result};
use crate::terminal::count;

/// A field with respect to which there are derivatives.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Variable {
    Temperature,
    Source,
    WallTemperature,
    Intensity,
}

impl Variable {
    pub const ALL: [Self; 4] = [Self::Temperature, Self::Source, Self::WallTemperature, Self::Intensity];

    /// Those of the walls, or else of the medium, that a case can have.
    pub fn of(case: &Case, on_walls: bool) -> impl Iterator<Item = Self> {
        let pair = &Self::ALL[2 * usize::from(on_walls)..];
        pair.iter().copied().take(if case.problem.bands.is_some() { 1 } else { 2 })
    }

    /// In a scenario.
    pub fn key(self) -> &'static str {
        ["temperature", "source", "temperature", "intensity"][self as usize]
    }

    /// In the results.
    fn name(self) -> &'static str {
        ["T", "source", "wall_temperature", "intensity"][self as usize]
    }
}

/// A goal, and its derivatives with respect to the nodes' values.
pub(crate) struct Slopes {
    pub gradient: Gradient,
    /// Where the goal is, if at a probe.
    probe: Option<usize>,
}

impl Slopes {
    /// Solves the adjoint problem of an outcome. `blame` says whose fault an error is.
    pub fn new(
        (setting, case, outcome): (&Setting, &Case, &Outcome),
        goal: &Goal,
        transport: &mut Transport,
        blame: impl Fn(&str) -> String,
    ) -> Result<Self> {
        let objective = goal::objective(setting.mesh, case, goal, 0).map_err(|cause| Error::input(blame(&cause)))?;
        let probe = if let Objective::Probe(index, _) = objective { Some(index) } else { None };
        if let Goal::Temperature(index) = *goal
            && case.problem.probes[index].gas.temperature == hrad_solver::Temperature::Equilibrium
            && outcome.results.probes[index].temperature == 0.0
        {
            return Err(Error::input(blame("T is 0 K at this probe, where it has no derivative; take that of J")));
        }
        let solved = (&case.problem, &outcome.solution);
        let gradient = hrad_solver::gradient(&setting.cells(case), solved, &objective, &outcome.memory, transport)?;
        let all = [&gradient.temperature, &gradient.source, &gradient.wall_temperature, &gradient.wall_intensity];
        if !all.into_iter().flatten().all(|by| by.is_finite()) {
            return Err(Error::input(blame("its derivatives overflow")));
        }
        if !gradient.converged {
            let cause = format!(
                "its derivatives did not converge in {}: the residual is {:.1e}, and the target {:.1e}; raise \
                 `max_iterations` under [solver]",
                count(gradient.errors.len(), "iteration"),
                gradient.errors.last().unwrap_or(&f64::NAN),
                case.problem.settings.convergence
            );
            return Err(Error::new(ErrorKind::NotConverged, blame(&cause)));
        }
        Ok(Self { gradient, probe })
    }

    /// The derivatives with respect to one field. A goal at a probe may also read the field there itself.
    pub fn spread(&self, setting: &Setting, case: &Case, variable: Variable) -> Result<Spread> {
        let (gradient, problem, nodes) = (&self.gradient, &case.problem, setting.layout.nodes());
        let location = self.probe.map(|index| &case.probes()[index].location);
        Ok(match variable {
            Variable::Source => Regions::new(setting)?.spread_source(&gradient.source),
            Variable::Temperature => {
                let mut spread = Regions::new(setting)?.spread_temperature(&problem.volume, &gradient.temperature);
                if let Some(at) = location {
                    spread.add(&nodes.corners, at.tetrahedron, at.weights, gradient.probe_temperature);
                }
                spread
            }
            Variable::WallTemperature | Variable::Intensity => {
                let (walls, is_intensity) = (Walls::new(setting)?, variable == Variable::Intensity);
                let (mut spread, direct) = match is_intensity {
                    true => (walls.spread_intensity(&gradient.wall_intensity), gradient.probe_wall_intensity),
                    false => (
                        walls.spread_temperature(&problem.walls, &gradient.wall_temperature),
                        gradient.probe_wall_temperature,
                    ),
                };
                let on_face = location.and_then(|at| walls.on_face(at));
                if let Some((face, weights, _)) = on_face.filter(|&(face, ..)| !is_intensity || walls.may_shine(face)) {
                    spread.add(&nodes.face_corners, face, weights, direct);
                }
                spread
            }
        })
    }
}

/// Those that the scenario asks to have written; none if the solve itself did not converge.
pub(crate) fn sensitivities(
    setting: &Setting,
    case: &Case,
    outcome: &Outcome,
    transport: &mut Transport,
) -> Result<Vec<Sensitivity>> {
    let wanted = setting.scenario.output.sensitivities.iter().filter(|_| outcome.solution.converged);
    let found = wanted.map(|hrad_scenario::Sensitivity { name, goal, place, .. }| {
        let slopes = Slopes::new((setting, case, outcome), goal, transport, |cause| place.error(cause).to_string())?;
        let influences = |on_walls| -> Result<Vec<Influence>> {
            let of = |variable| Ok(influence(setting, on_walls, variable, &slopes.spread(setting, case, variable)?));
            Variable::of(case, on_walls).map(of).collect()
        };
        let mut found = Sensitivity::default();
        (found.name, found.value) = (name.clone(), slopes.gradient.value);
        (found.medium, found.walls) = (influences(false)?, influences(true)?);
        Ok(found)
    });
    found.collect()
}

fn influence(
    &Setting { mesh, layout, .. }: &Setting,
    on_walls: bool,
    variable: Variable,
    spread: &Spread,
) -> Influence {
    let nodes = layout.nodes();
    let (points, parts) = if on_walls { (nodes.wall.len(), &mesh.walls) } else { (mesh.vertices.len(), &mesh.regions) };
    let (mut influence, mut sizes) = (Influence::default(), vec![0.0; points]);
    influence.field = variable.name().to_owned();
    (influence.density, influence.totals) = (vec![0.0; points], vec![0.0; parts.len()]);
    for (node, by) in spread.nodes.iter().enumerate() {
        let (point, part, size) = match on_walls {
            true => (node, nodes.wall[node].wall, nodes.wall[node].area),
            false => (nodes.volume[node].vertex as usize, nodes.volume[node].region, nodes.volume[node].volume),
        };
        influence.density[point] += by;
        influence.totals[part as usize] += by;
        sizes[point] += size;
    }
    influence.density.iter_mut().zip(sizes).for_each(|(density, size)| *density /= size);
    influence
}
