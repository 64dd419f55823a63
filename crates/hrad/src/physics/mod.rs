//! From a scenario to the solver's problem, and from its solution to results.

mod case;
pub(crate) mod check;
mod checked;
mod gas;
mod means;
mod memo;
mod opaque;
mod probes;
mod results;
mod spectrum;
mod surfaces;

use std::convert::Infallible;

use hrad_mesh::{Label, Mesh};
use hrad_report::{Means, Results};
use hrad_scenario::Scenario;
use hrad_solver::{Cells, Rows};
use hrad_transport::{Emission, Layout, Medium, Settings};

pub(crate) use self::case::Case;
pub(crate) use self::memo::Memo;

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
}

impl<'a> Setting<'a> {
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

/// Bytes that are the same for two scenarios on one geometry only if their extinctions are.
pub(crate) fn extinction_identity(setting: &Setting) -> Result<Vec<u8>> {
    let (mut bytes, mut arrays) = (Vec::new(), Vec::new());
    for medium in setting.media()? {
        let text = medium.extinction.canonical();
        bytes.extend((text.len() as u64).to_le_bytes().into_iter().chain(text.bytes()));
        let array = Checked::new(&medium.extinction, setting.mesh)?.array();
        if let Some(array) = array.filter(|array| !arrays.contains(&&array.name)) {
            arrays.push(&array.name);
            bytes.push(array.support as u8);
            bytes.extend(array.values.iter().flat_map(|value| value.to_le_bytes()));
        }
    }
    Ok(bytes)
}

/// The extinction, in the form that assembly needs.
pub(crate) fn medium(setting: &Setting) -> Result<Medium> {
    let regions = Regions::new(setting)?;
    let medium = Medium::new(setting.mesh, setting.layout.nodes(), &|sample| regions.extinction(sample));
    regions.verdict()?;
    Ok(medium)
}

/// The specular reflectance of each wall.
pub(crate) fn mirrors(setting: &Setting) -> Result<Vec<f64>> {
    Ok(setting.walls()?.iter().map(|wall| wall.mirror).collect())
}

/// The settings of assembly.
pub(crate) fn settings(scenario: &Scenario) -> Settings {
    let tolerance = scenario.solver.tolerance.unwrap_or(hrad_transport::DEFAULT_TOLERANCE);
    Settings { tolerance, reflections: scenario.solver.reflections }
}

/// Which matrix of a band.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Target {
    Vertices,
    Walls,
    /// That of the probes of the case with this index.
    Probes(usize),
}

/// The matrices of a solve.
pub(crate) trait Products: Sync {
    /// One pass over a matrix, for all the emissions.
    fn apply(&self, level: f64, target: Target, emissions: &[Emission]) -> Vec<Vec<f64>>;
}

struct Operators<'a> {
    products: &'a dyn Products,
    progress: &'a mut dyn FnMut(usize, f64),
}

impl hrad_solver::Operators for Operators<'_> {
    type Error = Infallible;

    fn apply(
        &mut self,
        level: f64,
        rows: Rows,
        emissions: &[&hrad_solver::Emission],
    ) -> std::result::Result<Vec<Vec<f64>>, Infallible> {
        let borrowed = emissions.iter().map(|each| Emission {
            volume: &each.volume,
            isotropic: &each.isotropic,
            cosine: &each.cosine,
        });
        let target = match rows {
            Rows::Vertices => Target::Vertices,
            Rows::Walls => Target::Walls,
            Rows::Probes(case) => Target::Probes(case),
        };
        Ok(self.products.apply(level, target, &borrowed.collect::<Vec<_>>()))
    }

    fn progress(&mut self, iteration: usize, error: f64) {
        (self.progress)(iteration, error);
    }
}

/// Solves cases that share their matrices. `progress` hears of each iteration and the largest error that is left.
pub(crate) fn solve(
    (mesh, layout): (&Mesh, &Layout),
    cases: &[&Case],
    products: &dyn Products,
    progress: &mut dyn FnMut(usize, f64),
) -> Result<Vec<(Results, Means)>> {
    let problems: Vec<_> = cases.iter().map(|case| &case.problem).collect();
    let cells = Cells::new(&mesh.vertices, &mesh.tetrahedra, &layout.nodes().corners);
    let Ok(solutions) = hrad_solver::solve_on(&cells, &problems, &mut Operators { products, progress });
    let results = cases.iter().zip(solutions).map(|(case, mut solution)| {
        // A solve that diverged says so itself.
        if solution.converged && !solution.vertices.iter().all(|point| (point.intensity + point.heating).is_finite()) {
            let cause = "the radiation overflows; check the temperatures, sources and intensities";
            return Err(Error::input(cause).at(case.path.display()));
        }
        opaque::interpolate_heating(mesh, case, &mut solution);
        let impossible = check::impossible(mesh, case, &solution);
        let means = means::means(layout.nodes(), &solution);
        let mut results = results::results(case, solution);
        results.warnings.extend(impossible);
        Ok((results, means))
    });
    results.collect()
}
