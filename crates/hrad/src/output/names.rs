//! The folders and files that a run will write, and whether it may.

use std::path::{Path, PathBuf};

use hrad_scenario::Scenario;

use super::{Inputs, REPORT, check, spare};
use crate::error::{Error, Result};

/// Fails if `out` cannot be written, or if a file that these named scenarios will write there is taken.
pub(crate) fn prepare(out: &Path, scenarios: &[(&str, &Scenario)], inputs: &Inputs) -> Result<()> {
    check(out)?;
    let is_study = scenarios.len() > 1;
    if is_study {
        spare(out, &[REPORT, "differences.csv", "mean-differences.csv"], inputs)?;
    }
    for (position, (name, scenario)) in scenarios.iter().enumerate() {
        let has_probes = scenario.output.probes.is_some() || !scenario.output.points.is_empty();
        let is_written = |file: &&str| match *file {
            "lines.csv" => !scenario.output.lines.is_empty(),
            "spectrum.csv" => scenario.spectrum.is_some() && !scenario.is_coloured() && has_probes,
            "difference.vtu" | "surface-difference.vtu" => position > 0,
            "differences.csv" | "mean-differences.csv" => false,
            _ => true,
        };
        let files: Vec<&str> = hrad_report::FILES.iter().copied().filter(is_written).collect();
        spare(&if is_study { out.join(name) } else { out.to_owned() }, &files, inputs)?;
    }
    Ok(())
}

/// Each scenario's file name without its ending; with its folder's name before it, where that alone is ambiguous.
pub(crate) fn scenario_names(paths: &[PathBuf]) -> Result<Vec<String>> {
    let stem = |path: &Path| path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
    let name = |path: &PathBuf| {
        let ambiguous = paths.iter().filter(|other| same(&stem(other), &stem(path))).count() > 1;
        match path.parent().and_then(Path::file_name) {
            Some(folder) if ambiguous => format!("{}-{}", folder.to_string_lossy(), stem(path)),
            _ => stem(path),
        }
    };
    let names: Vec<String> = paths.iter().map(name).collect();
    refuse_names(&names, |position| paths[position].display().to_string()).map(|()| names)
}

/// Fails unless each of a study's `names` can be that of a folder of its own. `origin` says where one comes from.
pub(crate) fn refuse_names(names: &[String], origin: impl Fn(usize) -> String) -> Result<()> {
    for (position, name) in names.iter().enumerate().filter(|_| names.len() > 1) {
        let own = origin(position);
        if let Some(earlier) = names[..position].iter().position(|earlier| same(earlier, name)).map(&origin) {
            return Err(Error::input(format!("{earlier} and {own} would share one folder of results: rename one")));
        }
        let is_path = name.chars().all(|c| c == '.') || name.contains(std::path::is_separator);
        if is_path || hrad_report::FILES.contains(&name.as_str()) {
            return Err(Error::input(format!("{own}: `{name}` cannot be the name of a folder of results: rename it")));
        }
    }
    Ok(())
}

/// Some file systems ignore case.
fn same(a: &str, b: &str) -> bool {
    a.to_lowercase() == b.to_lowercase()
}
