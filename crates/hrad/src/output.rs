//! The directory of results. New files are written aside and moved in only when all of them are complete.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use crate::error::{Error, Result};

const STAGING: &str = ".hrad-staging";
pub(crate) const REPORT: &str = "report.html";
/// Moved last, so that whoever sees a new one finds the rest new too.
const SUMMARY: &str = "summary.json";

/// Fails now, and not after hours of assembly, if results cannot be written to `out`.
pub(crate) fn check(out: &Path) -> Result<()> {
    let attempt = || {
        let out = std::path::absolute(out)?;
        let existing = out.ancestors().find(|path| path.exists()).unwrap_or(&out);
        let trial = existing.join(format!("{STAGING}-{}", std::process::id()));
        fs::create_dir_all(&trial)?;
        fs::remove_dir(&trial)
    };
    attempt().map_err(|error| Error::input(format!("cannot write results to {}: {error}", out.display())))
}

/// Fails if a result in `directory` would take the place of an input, as `probes.csv` easily might.
pub(crate) fn spare(directory: &Path, inputs: &[PathBuf]) -> Result<()> {
    let inputs: Vec<PathBuf> = inputs.iter().filter_map(|input| input.canonicalize().ok()).collect();
    let mut results = hrad_report::FILES.iter().map(|name| directory.join(name));
    match results.find(|result| result.canonicalize().is_ok_and(|result| inputs.contains(&result))) {
        Some(result) => Err(Error::input(format!(
            "{} is an input of this run, and results go by that name: rename it, or choose another --out",
            result.display()
        ))),
        None => Ok(()),
    }
}

/// Replaces the results in `out` by what `write` puts into the directory that it is given.
pub(crate) fn replace<T>(out: &Path, write: impl FnOnce(&Path) -> Result<T>) -> Result<T> {
    let failure = |error: io::Error| Error::other(format!("cannot write results to {}: {error}", out.display()));
    fs::create_dir_all(out).map_err(failure)?;
    // Two runs into one directory take turns; and whatever is staged when we get the lock is a dead run's.
    let _lock = File::open(out).inspect(|directory| drop(directory.lock()));
    let staging = out.join(STAGING);
    let _ = fs::remove_dir_all(&staging);
    let outcome = fs::create_dir(&staging).map_err(failure).and_then(|()| write(&staging)).and_then(|value| {
        let mut steps = Steps::default();
        steps.plan(&staging, out).and_then(|()| steps.take()).map(|()| value).map_err(failure)
    });
    let _ = fs::remove_dir_all(&staging);
    outcome
}

/// All that can be foreseen to fail is met while planning, before any earlier result is touched.
#[derive(Default)]
struct Steps {
    moves: Vec<(PathBuf, PathBuf)>,
    /// Earlier results of a kind that this run does not write, such as a spectrum beside a grey run.
    stale: Vec<PathBuf>,
}

impl Steps {
    fn plan(&mut self, from: &Path, to: &Path) -> io::Result<()> {
        fs::create_dir_all(to)?;
        // The files of one run all bear one time. Any other file of such a name is the user's, or was edited.
        let time = |name: &str| to.join(name).metadata().and_then(|file| file.modified()).ok();
        let is_stale = |name: &&&str| time(name).is_some() && time(name) == time(REPORT) && !from.join(name).exists();
        self.stale.extend(hrad_report::FILES.iter().filter(is_stale).map(|name| to.join(name)));
        let now = SystemTime::now();
        for entry in fs::read_dir(from)? {
            let entry = entry?;
            let target = to.join(entry.file_name());
            if entry.file_type()?.is_dir() {
                self.plan(&entry.path(), &target)?;
            } else if target.is_dir() {
                return Err(io::Error::other(format!("{} is a directory", target.display())));
            } else {
                File::options().write(true).open(entry.path())?.set_modified(now)?;
                self.moves.push((entry.path(), target));
            }
        }
        Ok(())
    }

    fn take(mut self) -> io::Result<()> {
        self.moves.sort_by_key(|(from, _)| from.ends_with(SUMMARY));
        for (from, to) in self.moves {
            fs::rename(from, to)?;
        }
        for path in self.stale {
            let _ = fs::remove_file(path);
        }
        Ok(())
    }
}

/// Writes a rule for make by which `path` depends on `inputs`, and an empty rule for each, in case it goes away.
pub(crate) fn write_depfile(path: &Path, inputs: &[PathBuf]) -> Result<()> {
    let escaped = |path: &Path| {
        path.to_string_lossy().replace('$', "$$").replace(' ', r"\ ").replace('#', r"\#").replace(':', r"\:")
    };
    let mut inputs: Vec<String> =
        inputs.iter().map(|input| escaped(&fs::canonicalize(input).unwrap_or_else(|_| input.clone()))).collect();
    inputs.sort();
    inputs.dedup();
    let rules = format!("{}: {}\n{}:\n", escaped(path), inputs.join(" "), inputs.join(":\n"));
    fs::write(path, rules).map_err(|error| Error::other(format!("cannot write {}: {error}", path.display())))
}
