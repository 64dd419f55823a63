//! Which files in a directory a run wrote, and has the right to replace.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use hrad_store::Key;

use super::{REPORT, SUMMARY};

/// A line for each result, as `b3sum` prints it.
pub(super) const MANIFEST: &str = ".hrad-results";

/// What a file of a result's name is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Origin {
    Absent,
    /// Just as an earlier run left it.
    Result,
    /// A result once, which may have been edited since.
    Altered,
    Foreign,
}

pub(super) struct Manifest {
    directory: PathBuf,
    /// Digests and names. While results are being replaced, a name has both its old and its new digest.
    pub entries: Vec<(String, String)>,
    /// Version 0.1.0 wrote no manifest, but gave all the files of a run one time.
    unlisted_run: Option<SystemTime>,
}

impl Manifest {
    pub fn of(directory: &Path) -> Self {
        let text = fs::read_to_string(directory.join(MANIFEST)).unwrap_or_default();
        let entries = text.lines().filter_map(|line| line.split_once("  "));
        let entries = entries.map(|(digest, name)| (digest.to_owned(), name.to_owned())).collect();
        let mut manifest = Self { directory: directory.to_owned(), entries, unlisted_run: None };
        let time = |name: &str| manifest.time(name).filter(|_| looks_written(&directory.join(name), name));
        let is_run =
            |report: &SystemTime| [SUMMARY, "mean-differences.csv"].iter().any(|name| time(name) == Some(*report));
        manifest.unlisted_run = time(REPORT).filter(is_run).filter(|_| !manifest.lists(REPORT));
        manifest
    }

    pub fn origin(&self, name: &str) -> Origin {
        let path = self.directory.join(name);
        match path.symlink_metadata() {
            Err(_) => Origin::Absent,
            Ok(found) if !found.is_file() => Origin::Foreign,
            Ok(_) if self.lists(name) => Origin::Result,
            Ok(_) if !looks_written(&path, name) => Origin::Foreign,
            Ok(_) if self.unlisted_run.is_some() && self.unlisted_run == self.time(name) => Origin::Result,
            Ok(_) => Origin::Altered,
        }
    }

    fn lists(&self, name: &str) -> bool {
        self.entries.iter().any(|entry| entry.1 == name)
            && entry(&self.directory.join(name), name).is_ok_and(|entry| self.entries.contains(&entry))
    }

    fn time(&self, name: &str) -> Option<SystemTime> {
        self.directory.join(name).metadata().and_then(|file| file.modified()).ok()
    }
}

/// The entry for the file at `path`, under `name`.
pub(super) fn entry(path: &Path, name: &str) -> io::Result<(String, String)> {
    Ok((Key::of_file(path)?.to_string(), name.to_owned()))
}

/// Replaces the manifest of `directory` in one step, by way of `staging`.
pub(super) fn write(directory: &Path, staging: &Path, entries: &[(String, String)]) -> io::Result<()> {
    let lines: String = entries.iter().map(|(digest, name)| format!("{digest}  {name}\n")).collect();
    fs::write(staging.join(MANIFEST), lines)?;
    fs::rename(staging.join(MANIFEST), directory.join(MANIFEST))
}

/// Whether a file starts as the result of that name does.
fn looks_written(path: &Path, name: &str) -> bool {
    let mut start = Vec::new();
    let _ = File::open(path).and_then(|file| file.take(4096).read_to_end(&mut start));
    let start = String::from_utf8_lossy(&start);
    match name {
        "probes.csv" => start.starts_with("x,y,z,J,T,heating,flux,irradiation"),
        "lines.csv" => start.starts_with("line,distance,x,y,z,J,"),
        "spectrum.csv" => start.starts_with("wavelength_um,kappa,J_1") || start.starts_with("wavelength_um,kappa\n"),
        "walls.csv" => start.starts_with("name,area,T,wall_temperature,"),
        "differences.csv" => start.starts_with("scenario,x,y,z,dJ,"),
        "mean-differences.csv" => start.starts_with("scenario,over,wall,dT_mean,"),
        REPORT => start.contains(" · hrad</title>"),
        SUMMARY => {
            let summary =
                fs::read(path).ok().and_then(|bytes| serde_json::from_slice::<serde_json::Value>(&bytes).ok());
            summary.is_some_and(|summary| summary["versions"]["hrad"].is_string())
        }
        _ => start.contains("<VTKFile") && ["Name=\"region:", "Name=\"wall:"].iter().any(|mark| start.contains(mark)),
    }
}
