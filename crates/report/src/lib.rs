//! Writes everything that a run leaves in its output directory: CSV tables, VTU fields, `summary.json` and a
//! self-contained `report.html`.
//!
//! The solver fills [`Results`] and the pipeline fills [`Work`]; this crate does not know how either was computed.
//! [`write_run`] writes one scenario. [`write_study`] writes several, with their differences from the first.
//! [`write_run_with_means`] and [`write_study_with_means`] add [`Means`] on cells and faces.

mod csv;
mod difference;
mod geotiff;
mod ground;
mod heat;
mod means;
mod measure;
mod page;
mod parts;
mod results;
mod sensitivity;
mod sides;
mod summary;
mod sunlight;
mod text;
mod vtu;
mod work;

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use hrad_mesh::Mesh;
use rayon::prelude::*;
use serde_json::Value;

pub use difference::Change;
use difference::Difference;
pub use heat::{Heat, WallHeat};
pub use means::{CellMeans, FaceMeans, Means};
use measure::Measure;
use page::Scenery;
pub use parts::{Forcing, Parts};
pub use results::{Balance, Convergence, Line, Results, Sample, Spectrum, Surface, Volume, WallPower};
pub use sensitivity::{Influence, Sensitivity};
pub use sunlight::{Moment, Series, Sunlight};
pub use work::{Block, Matrix, Stage, Work};

/// The name of every file that this crate may write. A run writes only those that apply to it.
pub const FILES: &[&str] = &[
    "probes.csv",
    "lines.csv",
    "spectrum.csv",
    "series.csv",
    "walls.csv",
    "ground.tif",
    "volume.vtu",
    "surface.vtu",
    "summary.json",
    "report.html",
    "differences.csv",
    "mean-differences.csv",
    "difference.vtu",
    "surface-difference.vtu",
];

/// One solved scenario.
#[derive(Clone, Copy, Debug)]
pub struct Run<'a> {
    /// The scenario's name. Among several, it is also the name of the directory that holds its files.
    pub name: &'a str,
    /// Its mesh.
    pub mesh: &'a Mesh,
    /// What was found.
    pub results: &'a Results,
    /// What it took.
    pub work: &'a Work,
    /// Whether the report opens in °C. Data files are always in kelvin.
    pub celsius: bool,
}

impl Run<'_> {
    fn shares_mesh_with(&self, other: &Run) -> bool {
        (std::ptr::eq(self.mesh, other.mesh) || self.mesh == other.mesh)
            && self.results.surface.corners == other.results.surface.corners
    }

    /// A field on the vertices, read at the wall nodes.
    fn on_walls(&self, field: &[f64]) -> Vec<f64> {
        self.results.surface.vertex.iter().map(|&vertex| field[vertex as usize]).collect()
    }

    fn warnings(&self) -> Vec<&String> {
        self.work.warnings.iter().chain(&self.results.warnings).collect()
    }
}

/// A file that could not be written.
#[derive(Debug, thiserror::Error)]
#[error("cannot write {}: {source}", path.display())]
pub struct Error {
    path: PathBuf,
    source: io::Error,
}

/// Writes one scenario's files into `directory`, which is made if need be.
///
/// # Panics
/// If a field's length does not match the mesh.
pub fn write_run(directory: &Path, run: &Run) -> Result<(), Error> {
    write_run_with_means(directory, run, &Means::default())
}

/// The same as [`write_run`], with `means` in the VTU files.
///
/// # Panics
/// If a field's length does not match the mesh.
pub fn write_run_with_means(directory: &Path, run: &Run, means: &Means) -> Result<(), Error> {
    write_alone(directory, run, means).map(drop)
}

/// Returns the summary.
fn write_alone(directory: &Path, run: &Run, means: &Means) -> Result<Value, Error> {
    let summary = summary::of(run, means, &Measure::of_volume(run.mesh));
    let (data, report) = rayon::join(
        || write_data(directory, run, means, &summary, None),
        || write_report(directory, (run, means), &summary, &Scenery::of_run(run)),
    );
    data.and(report).map(|()| summary)
}

/// Writes each scenario's files into `directory/NAME/`, with its differences from the first, and a joint report
/// and tables into `directory`. Returns the mean differences, as in `mean-differences.csv`.
///
/// # Panics
/// If a field's length does not match its mesh.
pub fn write_study(directory: &Path, runs: &[Run]) -> Result<Vec<Change>, Error> {
    write_study_with_means(directory, runs, &vec![&Means::default(); runs.len()])
}

/// The same as [`write_study`], with each scenario's `means` in its VTU files.
///
/// # Panics
/// If `means` has not one entry for each run, or a field's length does not match its mesh.
pub fn write_study_with_means(directory: &Path, runs: &[Run], means: &[&Means]) -> Result<Vec<Change>, Error> {
    assert_eq!(means.len(), runs.len(), "each run needs its means");
    let Some((first, others)) = runs.split_first() else { return Ok(Vec::new()) };
    let (scenery, (measure, cells)) =
        rayon::join(|| Scenery::of_run(first), || (Measure::of_volume(first.mesh), vtu::encode_cells(first)));
    let write = |(run, means): (&Run, &&Means)| {
        let directory = directory.join(run.name);
        if !run.shares_mesh_with(first) {
            return write_alone(&directory, run, means);
        }
        let summary = summary::of(run, means, &measure);
        write_data(&directory, run, means, &summary, Some(&cells))?;
        write_report(&directory, (run, means), &summary, &scenery).map(|()| summary)
    };
    let summaries: Vec<Value> = runs.par_iter().zip(means).map(write).collect::<Result<_, _>>()?;

    let mut differences = difference::from_first(first, others);
    for ((run, own), difference) in others.iter().zip(&means[1..]).zip(&mut differences) {
        let pair = [(run, own.parts.as_ref()), (first, means[0].parts.as_ref())];
        difference.changes.iter_mut().for_each(|change| change.forcing = Forcing::of(pair, change.wall.as_deref()));
    }
    others.par_iter().zip(&differences).try_for_each(|(run, difference)| {
        let directory = directory.join(run.name);
        write_file(&directory, "difference.vtu", |out| vtu::volume_difference(out, first, difference, &cells))?;
        write_file(&directory, "surface-difference.vtu", |out| vtu::surface_difference(out, first, difference))
    })?;
    let changes: Vec<Change> = differences.iter().flat_map(|difference| difference.changes.clone()).collect();
    write_file(directory, "differences.csv", |out| csv::differences(out, others, &differences))?;
    write_file(directory, "mean-differences.csv", |out| csv::changes(out, &changes))?;
    write_file(directory, "report.html", |out| page::study(out, runs, (&summaries, means), &differences))?;
    Ok(changes)
}

fn write_data(directory: &Path, run: &Run, means: &Means, summary: &Value, cells: Option<&[u8]>) -> Result<(), Error> {
    let results = run.results;
    write_file(directory, "probes.csv", |out| csv::probes(out, results, means))?;
    if !results.lines.is_empty() {
        write_file(directory, "lines.csv", |out| csv::lines(out, results, means))?;
    }
    if let Some(spectrum) = &results.spectrum {
        write_file(directory, "spectrum.csv", |out| csv::spectrum(out, spectrum))?;
    }
    if let Some(sun) = means.sun.as_ref().filter(|sun| !sun.series.is_empty()) {
        write_file(directory, "series.csv", |out| csv::series(out, sun))?;
    }
    if let Some(map) = &means.map {
        write_file(directory, "ground.tif", |out| ground::write(out, run, means, map))?;
    }
    write_file(directory, "walls.csv", |out| csv::walls(out, summary))?;
    write_file(directory, "volume.vtu", |out| vtu::volume(out, run, means, cells))?;
    write_file(directory, "surface.vtu", |out| vtu::surface(out, run, means))?;
    write_file(directory, "summary.json", |out| {
        serde_json::to_writer_pretty(&mut *out, summary)?;
        writeln!(out)
    })
}

fn write_report(
    directory: &Path,
    (run, means): (&Run, &Means),
    summary: &Value,
    scenery: &Scenery,
) -> Result<(), Error> {
    write_file(directory, "report.html", |out| page::single(out, run, means, summary, scenery))
}

fn write_file(
    directory: &Path,
    name: &str,
    contents: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<(), Error> {
    debug_assert!(FILES.contains(&name));
    let path = directory.join(name);
    let write = || {
        fs::create_dir_all(directory)?;
        let mut out = BufWriter::with_capacity(1 << 16, File::create(&path)?);
        contents(&mut out)?;
        out.flush()
    };
    write().map_err(|source| Error { path, source })
}
