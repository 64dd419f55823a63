//! Measures the tuned operator of a valley beside the plain one, and its product beside the memory. Prints JSON.
//!
//! It is an example so that `cargo install` finds programs in one package only.

mod bandwidth;
mod valley;

use std::error::Error;
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Instant;

use clap::Parser;
use hrad_reference::{Errors, Plain, PlainSettings, Source, Tracer, Tuned, spread};
use hrad_transport::{DEFAULT_TOLERANCE, Scene, Settings, apply};
use rayon::ThreadPoolBuilder;
use rayon::prelude::*;
use serde_json::{Value, json};

use valley::{Valley, extinction, source_function};

/// The vertices at which errors are measured, and the rays from each.
const SAMPLES: usize = 200;
const RAYS: usize = 8000;

/// Measure the tuned operator of a valley beside the paper's method, and print JSON
#[derive(Parser)]
struct Arguments {
    /// A volume mesh of a valley, in units of 10 km [default: an invented terrain]
    mesh: Option<PathBuf>,
    /// The name or the number of the ground
    #[arg(long, default_value = "ground")]
    ground: String,
    /// The cells along each side of the invented terrain
    #[arg(long, default_value_t = 44)]
    cells: usize,
    /// Assemble the baseline too, and measure the errors of both
    #[arg(long)]
    baseline: bool,
    /// Assemble one in N of the baseline's row clusters and scale up; 1 assembles the whole
    #[arg(long, value_name = "N", default_value = "32")]
    every: NonZeroUsize,
    /// Time products on copies of the matrix that fill this many megabytes
    #[arg(long, value_name = "MB")]
    bandwidth: Option<NonZeroUsize>,
}

/// The baseline's costs, and the errors of both paths at the same vertices.
fn compare(valley: &Valley, tuned: &Tuned, every: usize) -> Value {
    let (mesh, nodes) = (&valley.mesh, valley.layout.nodes());
    let settings = PlainSettings { every, ..Default::default() };
    let plain = Plain::assemble(mesh, nodes, &extinction, &[valley.ground], settings);

    let (rows, mirrors) = (plain.rows(), vec![0.0; mesh.walls.len()]);
    let tracer = Tracer::new(mesh, &|_, point| extinction(point), &mirrors);
    let source = Source {
        volume: &|_, point| extinction(point) * source_function(point),
        cosine: &|face, _| valley::intensity(mesh.wall_of[face], valley.ground),
        ..Source::DARK
    };
    let trace = |vertex: usize| Some((vertex, tracer.mean_intensity(mesh.vertices[vertex], &[source], RAYS)?[0]));
    let vertices: Vec<usize> = spread(SAMPLES.min(rows.len()), rows.len()).map(|index| rows[index]).collect();
    let traced: Vec<(usize, f64)> = vertices.into_par_iter().filter_map(trace).collect();
    let errors = |found: &[f64]| {
        let Errors { rms, max } = Errors::of(traced.iter().map(|&(vertex, right)| (found[vertex], right)));
        json!({ "rms": rms, "max": max })
    };
    let [volume, wall] = plain.costs().map(|cost| json!({ "seconds": cost.seconds, "bytes": cost.bytes }));
    json!({
        "rows": rows.len(),
        "volume": volume,
        "wall": wall,
        "samples": traced.len(),
        "rays": RAYS,
        "error": errors(&plain.mean_intensity(&valley.source, &valley.wall)),
        "tuned_error": errors(&apply(&valley.layout, &tuned.panels(), &[valley.emission()], nodes.rows)[0]),
    })
}

fn run(arguments: Arguments) -> Result<Value, Box<dyn Error>> {
    let valley = Valley::new(arguments.mesh.as_deref(), &arguments.ground, arguments.cells)?;
    let (mirrors, settings) =
        (vec![0.0; valley.mesh.walls.len()], Settings { tolerance: DEFAULT_TOLERANCE, reflections: None });
    let (alone, start) = (ThreadPoolBuilder::new().num_threads(1).build()?, Instant::now());
    let (tuned, tasks) = alone.install(|| {
        let scene = Scene::new(&valley.mesh, &valley.layout, &valley.medium, &mirrors, settings);
        scene.map(|scene| (Tuned::assemble(&scene, &valley.layout), scene.tasks()))
    })?;
    let (seconds, bytes) = (start.elapsed().as_secs_f64(), tuned.archives().map(<[u8]>::len).sum::<usize>());

    let mut report = json!({ "vertices": valley.mesh.vertices.len(), "tuned": { "seconds": seconds, "bytes": bytes } });
    let [longest, total] = [tasks.longest, tasks.total].map(|time| time.as_secs_f64());
    report["tasks"] = json!({ "count": tasks.count, "longest": longest, "total": total });
    if arguments.baseline {
        report["baseline"] = compare(&valley, &tuned, arguments.every.get());
    }
    if let Some(megabytes) = arguments.bandwidth {
        let copies = vec![tuned; (megabytes.get() * 1_000_000).div_ceil(bytes)];
        let measure = || bandwidth::measure(&valley, &copies);
        let pair = ThreadPoolBuilder::new().num_threads(2).build()?;
        report["bandwidth"] = json!([alone.install(measure), pair.install(measure)]);
    }
    Ok(report)
}

fn main() -> ExitCode {
    match run(Arguments::parse()) {
        Ok(report) => {
            println!("{report:#}");
            ExitCode::SUCCESS
        }
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::from(2)
        }
    }
}
