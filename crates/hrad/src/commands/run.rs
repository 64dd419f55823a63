//! `hrad run` and `hrad-solve`: from scenarios to a directory of results.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::time::Instant;

use hrad_report::{Run, Work};
use hrad_scenario::{LengthUnit, Scenario, TemperatureUnit};
use serde_json::{Value, json};

use super::summary;
use crate::cli::{Results, Space};
use crate::error::{Error, Result};
use crate::memory::Need;
use crate::output::{self, Inputs};
use crate::session::{Session, Stage};
use crate::stages::assemble::{Assembly, Split};
use crate::stages::check;
use crate::stages::mesh;
use crate::stages::plan::{self, Group, Member};
use crate::stages::solve::{self, Solved};
use crate::terminal::{self, duration};

pub(super) fn execute(session: &Session, paths: &[PathBuf], results: &Results, space: Space) -> Result<()> {
    let start = Instant::now();
    let names = names(paths)?;
    let scenarios = plan::load(paths)?;
    let inputs = Inputs::new(scenarios.iter().flat_map(mesh::inputs));
    if session.ranks.is_root() {
        output::check(&results.out)?;
        spare(&results.out, &scenarios, &names, &inputs)?;
    }
    let groups = plan::plan(session, scenarios)?;
    for group in &groups {
        Need::of_matrices(&Assembly::new(session, group), Split::Found)?.require(session, group.path())?;
    }
    let members = || groups.iter().flat_map(|group| &group.members);
    let mut warned = HashSet::new();
    let mut warn = |position: usize, warning: &String| {
        if warned.insert(warning.clone()) {
            session.warn(&if paths.len() == 1 { warning.clone() } else { format!("{}: {warning}", names[position]) });
        }
    };
    for member in members() {
        member.warnings().for_each(|warning| warn(member.position, warning));
    }

    let mut solved: Vec<(&Group, &Member, Solved)> = Vec::new();
    for group in &groups {
        let mut assembly = Assembly::new(session, group);
        if session.makes(Stage::Assemble) {
            assembly.run(Split::Found, space)?;
        }
        solved.extend(group.members.iter().zip(solve::solve(assembly)?).map(|(member, each)| (group, member, each)));
    }
    if !session.ranks.is_root() {
        return Ok(());
    }
    solved.sort_by_key(|(_, member, _)| member.position);
    check::run(session, &mut solved)?;
    let mut charged = HashSet::new();
    for (group, member, Solved { results, work, .. }) in &mut solved {
        results.warnings.extend(poor_rows(work).map(|text| format!("{}: {text}", member.scenario.path.display())));
        results.warnings.iter().for_each(|warning| warn(member.position, warning));
        work.warnings.extend(member.warnings().filter(|warning| !results.warnings.contains(warning)).cloned());
        work.extra.extend(member.scenario.mesh.unit.map(|unit| ("units".to_owned(), units(unit))));
        complete(work, group, &mut charged);
    }

    let runs: Vec<Run> = (solved.iter().zip(&names))
        .map(|((group, member, Solved { results, work, .. }), name)| {
            let celsius = member.scenario.output.unit == TemperatureUnit::Celsius;
            Run { name, mesh: &group.domain.mesh, results, work, celsius }
        })
        .collect();
    let means: Vec<_> = solved.iter().map(|(_, _, solved)| &solved.means).collect();
    let changes = output::replace(&results.out, &inputs, |directory| match runs.as_slice() {
        [run] => Ok(hrad_report::write_run_with_means(directory, run, means[0]).map(|()| Vec::new())?),
        runs => Ok(hrad_report::write_study_with_means(directory, runs, &means)?),
    })?;
    if !session.terminal.quiet {
        summary::print(&runs, &changes);
        let (time, report) = (duration(start.elapsed().as_secs_f64()), results.out.join(output::REPORT));
        terminal::answer(format_args!(
            "Results are in {} after {time}: open {}",
            results.out.display(),
            report.display()
        ));
    }
    require_convergence(&runs)?;
    results.depfile.as_ref().map_or(Ok(()), |depfile| output::write_depfile(depfile, &inputs))
}

/// Fails if a file that this run will write is taken.
fn spare(out: &Path, scenarios: &[Scenario], names: &[String], inputs: &Inputs) -> Result<()> {
    let is_study = scenarios.len() > 1;
    if is_study {
        output::spare(out, &[output::REPORT, "differences.csv", "mean-differences.csv"], inputs)?;
    }
    for (position, (scenario, name)) in scenarios.iter().zip(names).enumerate() {
        let is_written = |file: &&str| match *file {
            "lines.csv" => !scenario.output.lines.is_empty(),
            "spectrum.csv" => scenario.spectrum.is_some() && scenario.output.probes.is_some(),
            "difference.vtu" | "surface-difference.vtu" => position > 0,
            "differences.csv" | "mean-differences.csv" => false,
            _ => true,
        };
        let files: Vec<&str> = hrad_report::FILES.iter().copied().filter(is_written).collect();
        output::spare(&if is_study { out.join(name) } else { out.to_owned() }, &files, inputs)?;
    }
    Ok(())
}

/// The units of the results that depend on the mesh's. Fluxes are in W/m² whatever that is.
fn units(unit: LengthUnit) -> Value {
    let (heating, power) = match unit.symbol() {
        "m" => ("W/m³".to_owned(), "W".to_owned()),
        "km" => ("mW/m³".to_owned(), "MW".to_owned()),
        "mm" => ("kW/m³".to_owned(), "µW".to_owned()),
        other => (format!("W/m²/{other}"), format!("W/m² × {other}²")),
    };
    let length = unit.symbol();
    let (area, volume) = (format!("{length}²"), format!("{length}³"));
    json!({ "length": length, "area": area, "volume": volume, "heating": heating, "power": power })
}

/// Scaling the rows to 1 keeps the energy, and must not hide a quadrature that failed.
fn poor_rows(work: &Work) -> Option<String> {
    const POOR: f64 = 0.15;
    let remainder = work.matrices.iter().map(|matrix| matrix.remainder_max).fold(0.0, f64::max);
    (remainder > POOR).then(|| {
        format!(
            "a row of the matrices missed its sum by {:.0}%, so some values may be off by as much; lower \
             `solver.tolerance`, or refine the mesh at sharp corners and narrow gaps",
            100.0 * remainder
        )
    })
}

/// Adds the first two stages, each charged to the first scenario that used it, and the versions.
fn complete(work: &mut Work, group: &Group, charged: &mut HashSet<String>) {
    let domain = &group.domain;
    for (held, stage) in [(&domain.tree_archive, Stage::Tree), (&domain.mesh_archive, Stage::Mesh)] {
        let mut record = held.record(stage);
        if !charged.insert(record.key.clone()) {
            (record.cached, record.seconds) = (true, 0.0);
        }
        work.stages.insert(0, record);
        work.warnings.extend(held.warning.clone());
    }
    work.warnings.extend(domain.mesh.notes.iter().cloned());
    let versions = [
        ("hrad", env!("CARGO_PKG_VERSION").to_owned()),
        ("numerics", hrad_transport::NUMERICS_VERSION.to_string()),
        ("archive_format", hrad_store::FORMAT_VERSION.to_string()),
    ];
    work.versions.extend(versions.map(|(name, version)| (name.to_owned(), version)));
}

fn require_convergence(runs: &[Run]) -> Result<()> {
    let failures = runs.iter().filter(|run| !run.results.convergence.converged).map(|run| {
        let convergence = &run.results.convergence;
        format!(
            "{} did not converge in {}: the residual is {:.1e}, and the target {:.1e}",
            run.name,
            terminal::count(convergence.residuals.len(), "iteration"),
            convergence.residuals.last().unwrap_or(&f64::NAN),
            convergence.target
        )
    });
    match failures.collect::<Vec<_>>().join("; ") {
        text if text.is_empty() => Ok(()),
        text => Err(Error::not_converged(format!(
            "{text}. The results are those of the last iteration; raise `max_iterations` under [solver] to go on"
        ))),
    }
}

/// Each scenario's file name without its ending; with its folder's name before it, where that alone is ambiguous.
fn names(paths: &[PathBuf]) -> Result<Vec<String>> {
    let stem = |path: &Path| path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
    // Some file systems ignore case.
    let same = |a: &str, b: &str| a.to_lowercase() == b.to_lowercase();
    let name = |path: &PathBuf| {
        let ambiguous = paths.iter().filter(|other| same(&stem(other), &stem(path))).count() > 1;
        match path.parent().and_then(Path::file_name) {
            Some(folder) if ambiguous => format!("{}-{}", folder.to_string_lossy(), stem(path)),
            _ => stem(path),
        }
    };
    let names: Vec<String> = paths.iter().map(name).collect();
    for (position, name) in names.iter().enumerate().filter(|_| paths.len() > 1) {
        let path = paths[position].display();
        if let Some(earlier) = names[..position].iter().position(|earlier| same(earlier, name)) {
            let earlier = paths[earlier].display();
            return Err(Error::input(format!("{earlier} and {path} would share one folder of results: rename one")));
        }
        if name.chars().all(|c| c == '.') || hrad_report::FILES.contains(&name.as_str()) {
            return Err(Error::input(format!("{path}: `{name}` cannot be the name of a folder of results: rename it")));
        }
    }
    Ok(names)
}
