//! Several scenarios: solved together where they share their matrices, and written side by side.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;

use hrad_report::{Change, Run};
use hrad_scenario::{Scenario, TemperatureUnit};
use rayon::prelude::*;

use super::solution::{Contents, failure};
use super::{Context, Solution};
use crate::error::{Error, ErrorKind, Result};
use crate::memory::Need;
use crate::output::{self, Inputs};
use crate::session::Session;
use crate::stages::assemble::{Assembly, Split};
use crate::stages::matrices::Matrices;
use crate::stages::plan::{self, Given, Group};
use crate::stages::{mesh, solve};
use crate::terminal::{count, duration};

/// Writes named solutions into `directory` as `hrad run` writes several scenarios: each into a folder of its name, with
/// its differences from the first. One alone goes into `directory` itself.
///
/// # Errors
/// As [`Solution::write`], or if the names cannot be those of folders.
pub fn write_study(directory: impl AsRef<Path>, solutions: &[(&str, &Solution)]) -> Result<()> {
    let (out, (_, first)) =
        (directory.as_ref(), solutions.first().ok_or_else(|| Error::input("a study needs a solution"))?);
    let names: Vec<String> = solutions.iter().map(|&(name, _)| name.to_owned()).collect();
    output::refuse_names(&names, |position| format!("the solution `{}`", names[position]))?;
    let inputs = Inputs::of_all(solutions.iter().map(|(_, solution)| &solution.context.inputs));
    let scenarios: Vec<_> = solutions.iter().map(|&(name, solution)| (name, solution.scenario())).collect();
    output::prepare(out, &scenarios, &inputs)?;
    first.context.install(|| write(out, solutions, &inputs, |_| {}))
}

/// Results that are in their files.
pub(crate) struct Written<'a> {
    pub runs: &'a [Run<'a>],
    /// How the others differ from the first.
    pub changes: &'a [Change],
}

/// Solves scenario files and writes their results into `out`. On the root, `tell` then sees them, and the files that were
/// read are returned.
pub(crate) fn run(
    session: &Session,
    paths: &[PathBuf],
    out: &Path,
    tell: impl FnOnce(Written),
) -> Result<Option<Inputs>> {
    let (names, scenarios) = (output::scenario_names(paths)?, plan::load(paths)?);
    let inputs = Inputs::new(scenarios.iter().flat_map(mesh::inputs));
    if session.ranks.is_root() {
        output::prepare(out, &names.iter().map(String::as_str).zip(&scenarios).collect::<Vec<_>>(), &inputs)?;
    }
    let context = Arc::new(Context::new(session.clone(), None, inputs.clone()));
    let groups = plan(session, scenarios, None)?;
    let name = |position: usize| (names.len() > 1).then(|| names[position].as_str());
    groups
        .iter()
        .flat_map(|group| &group.members)
        .for_each(|member| context.warn(name(member.position), member.warnings()));

    let mut solutions = Vec::new();
    for group in groups.into_iter().map(Arc::new) {
        let solved = solve::solve(session, &group, &Matrices::obtain(session, &group)?)?.into_iter().enumerate();
        solutions.extend(solved.map(|(index, solved)| Solution::new(&context, (&group, index), None, solved)));
    }
    if !session.ranks.is_root() {
        return Ok(None);
    }
    solutions.sort_by_key(|solution| solution.member().position);
    let named: Vec<_> = names.iter().map(String::as_str).zip(&solutions).collect();
    write(out, &named, &inputs, tell)?;
    match named.iter().filter_map(|(name, solution)| failure(name, solution.results())).collect::<Vec<_>>().join("; ") {
        text if text.is_empty() => Ok(Some(inputs)),
        text => Err(Error::new(
            ErrorKind::NotConverged,
            format!(
                "{text}. The results are those of the last iteration; raise `max_iterations` under [solver] to go on"
            ),
        )),
    }
}

/// Groups scenarios, and refuses them if a group cannot fit in memory.
pub(super) fn plan(session: &Session, scenarios: Vec<Scenario>, given: Option<Given>) -> Result<Vec<Group>> {
    let groups = plan::plan(session, scenarios, given)?;
    for group in &groups {
        Need::of_matrices(&Assembly::new(session, group), Split::Found)?.require(session, group.path())?;
    }
    Ok(groups)
}

fn write(out: &Path, solutions: &[(&str, &Solution)], inputs: &Inputs, tell: impl FnOnce(Written)) -> Result<()> {
    let session = &solutions[0].1.context.session;
    check(session, solutions)?;
    let contents = solutions.iter().map(|(_, solution)| solution.contents()).collect::<Result<Vec<_>>>()?;
    let mut runs = Vec::new();
    for (&(name, solution), Contents { results, work, .. }) in solutions.iter().zip(&contents) {
        solution.context.warn((solutions.len() > 1).then_some(name), &results.warnings);
        let celsius = solution.scenario().output.unit == TemperatureUnit::Celsius;
        runs.push(Run { name, mesh: &solution.group.domain.mesh, results, work, celsius });
    }
    session.poll()?;
    let means: Vec<_> = contents.iter().map(|contents| &*contents.means).collect();
    let changes = output::replace(out, inputs, &session.terminal, |directory| {
        let changes = match runs.as_slice() {
            [run] => hrad_report::write_run_with_means(directory, run, means[0]).map(|()| Vec::new())?,
            runs => hrad_report::write_study_with_means(directory, runs, &means)?,
        };
        // A caller that has given up keeps its earlier results.
        session.poll().map(|()| changes)
    })?;
    tell(Written { runs: &runs, changes: &changes });
    Ok(())
}

/// Measures the errors of those whose scenarios ask for it.
fn check(session: &Session, solutions: &[(&str, &Solution)]) -> Result<()> {
    let start = Instant::now();
    let wanted = solutions.par_iter().filter(|(_, solution)| solution.scenario().check.enabled);
    let rays =
        |(_, solution): &(&str, &Solution)| Ok(solution.checked()?.measurement.as_ref().map_or(0, |found| found.rays));
    let rays = wanted.map(rays).collect::<Vec<Result<u64>>>().into_iter().sum::<Result<u64>>()?;
    if rays > 0 {
        let time = duration(start.elapsed().as_secs_f64());
        session.terminal.status("check", format_args!("{}: {time}", count(rays as usize, "ray")));
    }
    Ok(())
}
