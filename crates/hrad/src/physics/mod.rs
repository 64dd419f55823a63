//! From a scenario to the solver's problem, and from its solution to results.

mod case;
pub(crate) mod check;
mod checked;
mod gas;
mod goal;
mod gradient;
mod heat;
mod means;
mod memo;
mod opaque;
mod periods;
mod probes;
mod results;
mod skin;
mod spectrum;
pub(crate) mod spots;
mod spread;
pub(crate) mod sun;
mod surfaces;
mod transport;

use std::borrow::Cow;

use hrad_mesh::{Label, Mesh};
use hrad_report::{Means, Results};
use hrad_scenario::{Fields, Scenario, Site};
use hrad_solver::{Cells, Memory, Solution};
use hrad_transport::{Emits, Layout, Medium, Settings};

pub(crate) use self::case::Case;
pub(crate) use self::goal::NO_FLUX;
pub(crate) use self::gradient::{Slopes, Variable, sensitivities};
pub(crate) use self::heat::solved_fields;
pub(crate) use self::memo::Memo;
pub(crate) use self::periods::periods;
pub(crate) use self::spread::Spread;
pub(crate) use self::transport::{Products, Step, Target, Transport};

use self::checked::Checked;
use self::gas::Regions;
use crate::error::{Error, Result};

/// A scenario on its mesh.
pub(crate) struct Setting<'a> {
    pub scenario: &'a Scenario,
    pub mesh: &'a Mesh,
    pub layout: &'a Layout,
    pub memo: &'a Memo,
    pub placement: Option<&'a hrad_mesh::Placement>,
    pub map: Option<&'a hrad_mesh::Map>,
}

impl<'a> Setting<'a> {
    /// The scenario, with some fields replaced.
    pub fn with_fields(&self, fields: &Fields) -> Result<Scenario> {
        let Mesh { regions, walls, vertices, tetrahedra, faces, .. } = self.mesh;
        let counts = [vertices.len(), tetrahedra.len(), faces.len()];
        Ok(self.scenario.with_fields(fields, &names(regions), &names(walls), counts)?)
    }

    fn cells(&self, case: &Case) -> Cells<'a> {
        self.periodic_cells(&case.periods)
    }

    fn periodic_cells(&self, periods: &[hrad_mesh::Period]) -> Cells<'a> {
        Cells::new(&self.mesh.vertices, &self.mesh.tetrahedra, &self.layout.nodes().corners)
            .joining(periods.iter().flat_map(|period| period.twins.iter().copied()))
    }

    /// The scenario's entry for each region of the mesh.
    fn media(&self) -> Result<Vec<&'a hrad_scenario::Medium>> {
        Ok(self.scenario.media(&names(&self.mesh.regions))?)
    }

    /// The scenario's entry for each wall of the mesh.
    fn walls(&self) -> Result<Vec<&'a hrad_scenario::Wall>> {
        Ok(self.scenario.walls(&names(&self.mesh.walls))?)
    }
}

fn names(labels: &[Label]) -> Vec<(&str, Option<i64>)> {
    labels.iter().map(|label| (label.name.as_str(), label.number)).collect()
}

/// Whether `key`, a name, a number or a pattern, means each of the regions or walls with these `labels`.
pub(crate) fn select(kind: &str, key: &str, labels: &[Label]) -> std::result::Result<Vec<bool>, String> {
    let mut chosen = vec![false; labels.len()];
    hrad_scenario::select(kind, key, &names(labels))?.into_iter().for_each(|at| chosen[at] = true);
    Ok(chosen)
}

/// Bytes that are the same for two scenarios on one geometry only if their extinctions are.
pub(crate) fn extinction_identity(setting: &Setting) -> Result<Vec<u8>> {
    let (mut bytes, mut arrays) = (Vec::new(), Vec::new());
    for field in setting.media()?.into_iter().flat_map(gas::optical_fields) {
        let text = field.canonical();
        bytes.extend((text.len() as u64).to_le_bytes().into_iter().chain(text.bytes()));
        let array = Checked::new(field, setting.mesh)?.array();
        if let Some((site, values)) = array.filter(|(_, values)| !arrays.contains(&values.as_ptr())) {
            arrays.push(values.as_ptr());
            bytes.push(u8::from(site == Site::Cells));
            bytes.extend(values.iter().flat_map(|value| value.to_le_bytes()));
        } else if let Some((_, values)) = field.given() {
            // Its text does not say which of the earlier arrays it is.
            bytes.extend(arrays.iter().map(|&earlier| u8::from(earlier == values.as_ptr())));
        }
    }
    Ok(bytes)
}

/// Whether any region scatters unevenly, so that its albedo is part of that identity.
pub(crate) fn has_asymmetry(setting: &Setting) -> Result<bool> {
    Ok(Regions::new(setting)?.has_asymmetry())
}

/// The extinction, in the form that assembly needs.
pub(crate) fn medium(setting: &Setting) -> Result<Medium> {
    let regions = Regions::new(setting)?;
    let medium = Medium::new(setting.mesh, setting.layout.nodes(), &|sample| regions.extinction(sample));
    regions.verdict()?;
    Ok(medium)
}

/// The specular reflectance of each wall, or its mean; and if any varies, that of each wall node.
pub(crate) fn mirrors(setting: &Setting) -> Result<(Vec<f64>, Vec<f64>)> {
    let (entries, nodes) = (setting.walls()?, &setting.layout.nodes().wall);
    let mut means: Vec<f64> = entries.iter().map(|wall| wall.mirror).collect();
    if entries.iter().all(|wall| wall.varying_mirror.is_none()) {
        return Ok((means, Vec::new()));
    }
    let walls = surfaces::Walls::new(setting)?;
    let (at_nodes, mut areas) = (walls.mirrors(), vec![0.0; means.len()]);
    walls.verdict()?;
    for (node, value) in nodes.iter().zip(&at_nodes) {
        let wall = node.wall as usize;
        areas[wall] += node.area;
        means[wall] += node.area / areas[wall] * (value - means[wall]);
    }
    Ok((means, at_nodes))
}

/// By which laws each wall may emit.
pub(crate) fn emits(setting: &Setting) -> Result<Vec<Emits>> {
    /// With fewer wall nodes the cosine law costs little, and one matrix may as well serve both.
    const MANY_NODES: usize = 3000;
    let is_small = setting.layout.nodes().wall.len() < MANY_NODES;
    let emits = |wall: &&hrad_scenario::Wall| match wall.angular {
        _ if wall.mirror == 1.0 && wall.intensity.is_none() && wall.emission.is_none() => Emits::Nothing,
        hrad_scenario::Angular::Isotropic if !is_small => Emits::Isotropic,
        _ => Emits::Either,
    };
    Ok(setting.walls()?.iter().map(emits).collect())
}

/// The settings of assembly.
pub(crate) fn settings(scenario: &Scenario) -> Settings {
    let tolerance = scenario.solver.tolerance.unwrap_or(hrad_transport::DEFAULT_TOLERANCE);
    Settings { tolerance, reflections: scenario.solver.reflections }
}

/// A case's solution, in the solver's terms and in the report's.
pub(crate) struct Outcome {
    solution: Solution,
    /// What the next solve, or a gradient, can start from.
    pub memory: Memory,
    pub results: Results,
    pub means: Means,
}

/// Solves cases that share their matrices.
pub(crate) fn solve(cases: &[(&Setting, &Case)], transport: &mut Transport) -> Result<Vec<Outcome>> {
    let mut series = Vec::new();
    for (index, &case) in cases.iter().enumerate() {
        let responses = sun::responses(case, &mut transport.of_case(index))?;
        let diffuse = case.1.sun.as_ref().map(|sun| sun.shine(case, &responses, transport)).transpose()?;
        series.push((responses, diffuse.unwrap_or_default()));
    }
    let (problems, extras): (Vec<_>, Vec<_>) = cases.iter().map(|(_, case)| (&case.problem, case.extras())).unzip();
    let solutions = hrad_solver::solve_lit(&cases[0].0.cells(cases[0].1), &problems, &extras, transport)?;
    let outcomes =
        cases.iter().zip(solutions).zip(series).map(|((&(setting, case), solution), (responses, diffuse))| {
            let mut outcome = outcome(setting, case, solution, Memory::default())?;
            if let Some((sun, sunlight)) = case.sun.as_ref().zip(outcome.means.sun.as_mut()) {
                sunlight.series = sun::with_series(sun, case, &outcome.results, (&responses, &diffuse))?;
            }
            Ok(outcome)
        });
    outcomes.collect()
}

/// Solves a case from the `memory` of an earlier one, without the spectrum and the series at its probes.
pub(crate) fn step(setting: &Setting, case: &Case, mut memory: Memory, transport: &mut Transport) -> Result<Outcome> {
    let mut problem = Cow::Borrowed(&case.problem);
    if case.has_spectrum() {
        problem.to_mut().settings.spectral_probes = 0;
    }
    case.sun.as_ref().map(|sun| sun.shine((setting, case), &[], transport)).transpose()?;
    let solution = hrad_solver::solve_from(&setting.cells(case), (&problem, case.extras()), &mut memory, transport)?;
    outcome(setting, case, solution, memory)
}

fn outcome(setting: &Setting, case: &Case, mut solution: Solution, memory: Memory) -> Result<Outcome> {
    // A solve that diverged says so itself.
    if solution.converged && !solution.vertices.iter().all(|point| (point.intensity + point.heating).is_finite()) {
        let cause = "the radiation overflows; check the temperatures, sources and intensities";
        return Err(Error::input(cause).at(case.path.display()));
    }
    case.sun.iter().try_for_each(|sun| sun.settle((setting, case), &mut solution))?;
    opaque::interpolate_heating(setting.mesh, case, &mut solution);
    let impossible = check::impossible(setting.mesh, case, &solution);
    let mut means = means::means(setting.layout.nodes(), &solution);
    (means.sun, means.map) = (case.sun.as_ref().map(|sun| sun.sunlight()), setting.map.cloned());
    means.heat = solution.flows.as_ref().map(|flows| heat::powers(case, flows));
    let mut results = results::results(case, &mut solution);
    results.warnings.extend(impossible.into_iter().chain(case.sun.iter().flat_map(|sun| sun.doubts((setting, case)))));
    Ok(Outcome { solution, memory, results, means })
}
