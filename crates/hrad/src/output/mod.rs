//! The directory of results. New files are written aside and moved in only when all of them are complete, and they
//! replace nothing but what an earlier run wrote.

mod manifest;
mod names;

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use hrad_store::Owner;

pub(crate) use self::names::{prepare, refuse_names, scenario_names};

use self::manifest::{Manifest, Origin};
use crate::error::{Error, Result};
use crate::terminal::Terminal;

/// Followed by the mark of its owner, since on some file systems no lock keeps two runs apart.
const STAGING: &str = ".hrad-staging-";
pub(crate) const REPORT: &str = "report.html";
/// Moved last, so that whoever sees a new one finds the rest new too.
const SUMMARY: &str = "summary.json";

/// Results that version 0.1.0 did not write, each with the name that it takes if the user has a file of its own name.
/// A run that worked beside such a file must go on working.
const YIELDING: [(&str, &str); 3] =
    [("walls.csv", "hrad-walls.csv"), ("series.csv", "hrad-series.csv"), ("ground.tif", "hrad-ground.tif")];

fn other_name(name: &str) -> Option<&'static str> {
    YIELDING.iter().find(|pair| pair.0 == name).map(|pair| pair.1)
}

/// Fails now, and not after hours of assembly, if results cannot be written to `out`.
fn check(out: &Path) -> Result<()> {
    let attempt = || {
        let out = std::path::absolute(out)?;
        let existing = out.ancestors().find(|path| path.exists()).unwrap_or(&out);
        let trial = existing.join(format!("{STAGING}{}", Owner::fresh()));
        fs::create_dir_all(&trial)?;
        fs::remove_dir(&trial)
    };
    attempt().map_err(|error| Error::input(format!("cannot write results to {}: {error}", out.display())))
}

/// The files that a run reads.
#[derive(Clone)]
pub(crate) struct Inputs(Vec<PathBuf>);

impl Inputs {
    pub fn new(paths: impl Iterator<Item = PathBuf>) -> Self {
        Self(paths.map(|path| path.canonicalize().unwrap_or(path)).collect())
    }

    pub fn of_all<'a>(each: impl Iterator<Item = &'a Self>) -> Self {
        Self(each.flat_map(|inputs| &inputs.0).cloned().collect())
    }

    fn has(&self, path: &Path) -> bool {
        path.canonicalize().is_ok_and(|path| self.0.contains(&path))
    }
}

/// Fails if one of the results `names` in `directory` would take the place of an input, or of any file of the user's.
fn spare(directory: &Path, names: &[&str], inputs: &Inputs) -> Result<()> {
    let refuse = |path: &Path, what: &str| {
        let remedy = "and results go by that name: rename it, or choose another --out";
        Err(Error::input(format!("{} {what}, {remedy}", path.display())))
    };
    if directory.symlink_metadata().is_ok() && !directory.is_dir() {
        return refuse(directory, "is not a folder");
    }
    let manifest = Manifest::of(directory);
    for (name, path) in names.iter().filter(|name| other_name(name).is_none()).map(|name| (name, directory.join(name)))
    {
        if inputs.has(&path) {
            return refuse(&path, "is an input of this run");
        } else if path.is_dir() {
            return refuse(&path, "is a directory");
        } else if manifest.origin(name) == Origin::Foreign {
            return refuse(&path, "is not a result of an earlier run");
        }
    }
    Ok(())
}

/// Replaces the results in `out` by what `write` puts into the directory that it is given.
pub(crate) fn replace<T>(
    out: &Path,
    inputs: &Inputs,
    terminal: &Terminal,
    write: impl FnOnce(&Path) -> Result<T>,
) -> Result<T> {
    let failure = |error: io::Error| Error::other(format!("cannot write results to {}: {error}", out.display()));
    fs::create_dir_all(out).map_err(failure)?;
    // Two runs into one directory take turns, where there are locks.
    let _lock = File::open(out).inspect(|directory| drop(directory.lock()));
    clear_abandoned(out);
    let staging = out.join(format!("{STAGING}{}", Owner::fresh()));
    let outcome = fs::create_dir(&staging).map_err(failure).and_then(|()| write(&staging)).and_then(|value| {
        let mut folders = Vec::new();
        Folder::plan(&staging, out, inputs, terminal, &mut folders).map_err(failure)?;
        folders.into_iter().try_for_each(|folder| folder.update(terminal)).map(|()| value).map_err(failure)
    });
    let _ = fs::remove_dir_all(&staging);
    outcome
}

/// Removes what runs that were killed had staged.
fn clear_abandoned(out: &Path) {
    for entry in fs::read_dir(out).into_iter().flatten().flatten() {
        let name = entry.file_name();
        let Some(owner) = name.to_str().and_then(|name| Owner::parse(name.strip_prefix(STAGING)?)) else { continue };
        let idle = entry.metadata().and_then(|found| found.modified()).ok().and_then(|time| time.elapsed().ok());
        if Owner::has_given_up(Some(owner), idle.unwrap_or_default()) {
            let _ = fs::remove_dir_all(entry.path());
        }
    }
}

/// What is to happen in one directory. All that can be foreseen to fail is met while planning, before any earlier
/// result is touched.
struct Folder {
    from: PathBuf,
    to: PathBuf,
    /// The staged files, and their entries in the manifest.
    moves: Vec<(PathBuf, (String, String))>,
    /// The entries of the earlier results, to be replaced or, like a spectrum beside a grey run, removed.
    earlier: Vec<(String, String)>,
    /// Other files that are in the way.
    kept: Vec<String>,
}

impl Folder {
    fn plan(from: &Path, to: &Path, inputs: &Inputs, terminal: &Terminal, folders: &mut Vec<Self>) -> io::Result<()> {
        fs::create_dir_all(to)?;
        let manifest = Manifest::of(to);
        let mut folder = Self { from: from.into(), to: to.into(), moves: vec![], earlier: vec![], kept: vec![] };
        for name in hrad_report::FILES.iter().copied().chain(YIELDING.map(|pair| pair.1)) {
            if manifest.origin(name) == Origin::Result && !inputs.has(&to.join(name)) {
                folder.earlier.push(manifest::entry(&to.join(name), name)?);
            }
        }
        let now = SystemTime::now();
        for entry in fs::read_dir(from)? {
            let (staged, mut name) =
                entry.map(|entry| (entry.path(), entry.file_name().to_string_lossy().into_owned()))?;
            if staged.is_dir() {
                Self::plan(&staged, &to.join(&name), inputs, terminal, folders)?;
                continue;
            }
            let is_users = manifest.origin(&name) == Origin::Foreign || inputs.has(&to.join(&name));
            if let Some(other) = other_name(&name).filter(|_| is_users) {
                terminal.warn(format_args!("{} is not a result, so that is in {other}", to.join(&name).display()));
                name = other.to_owned();
            }
            if to.join(&name).symlink_metadata().is_ok() && folder.earlier.iter().all(|entry| entry.1 != name) {
                folder.kept.push(name.clone());
            }
            // Version 0.1.0 tells the results of one run by their time.
            File::options().write(true).open(&staged)?.set_modified(now)?;
            folder.moves.push((staged.clone(), manifest::entry(&staged, &name)?));
        }
        folder.moves.sort_by_key(|(_, (_, name))| (name == SUMMARY, name.clone()));
        folders.push(folder);
        Ok(())
    }

    fn update(self, terminal: &Terminal) -> io::Result<()> {
        for name in &self.kept {
            let (stem, ending) = name.rsplit_once('.').unwrap_or((name, ""));
            let mut others = (1..).map(|number| self.to.join(format!("{stem}.kept-{number}.{ending}")));
            let (path, kept) =
                (self.to.join(name), others.find(|path| path.symlink_metadata().is_err()).unwrap_or_default());
            fs::rename(&path, &kept)?;
            terminal.warn(format_args!(
                "{} is not as a run left it, and is kept as {}",
                path.display(),
                kept.display()
            ));
        }
        let new: Vec<_> = self.moves.iter().map(|(_, entry)| entry.clone()).collect();
        // A run that is killed from here on leaves a mix, all of which is known.
        manifest::write(&self.to, &self.from, &[&self.earlier[..], &new].concat())?;
        for (_, name) in self.earlier.iter().filter(|(_, name)| new.iter().all(|entry| entry.1 != *name)) {
            let _ = fs::remove_file(self.to.join(name));
        }
        for (staged, (_, name)) in &self.moves {
            fs::rename(staged, self.to.join(name))?;
        }
        manifest::write(&self.to, &self.from, &new)
    }
}

/// Writes a rule for make by which `path` depends on `inputs`, and an empty rule for each, in case it goes away.
pub(crate) fn write_depfile(path: &Path, inputs: &Inputs) -> Result<()> {
    let escaped = |path: &Path| {
        path.to_string_lossy().replace('$', "$$").replace(' ', r"\ ").replace('#', r"\#").replace(':', r"\:")
    };
    let mut inputs: Vec<String> = inputs.0.iter().map(|input| escaped(input)).collect();
    inputs.sort();
    inputs.dedup();
    let rules = format!("{}: {}\n{}:\n", escaped(path), inputs.join(" "), inputs.join(":\n"));
    fs::write(path, rules).map_err(|error| Error::other(format!("cannot write {}: {error}", path.display())))
}
