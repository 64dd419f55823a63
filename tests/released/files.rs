//! `hrad-report`, and the upkeep of `hrad-store`.

use std::fs;
use std::path::Path;

use hrad_mesh::Mesh;
use hrad_report::{Balance, Block, Change, Convergence, FILES, Line, Matrix, Results, Run, Sample, Spectrum, Stage};
use hrad_report::{Surface, Volume, WallPower, Work, write_run, write_study};
use hrad_solver::{Exchange, Point};
use hrad_store::{Archive, Entry, Limits, Name, Part, Store};

use crate::physics::Solved;

pub fn check_store(store: &Store) {
    let entries: Vec<Entry> = store.entries().unwrap();
    let name: &Name = &entries[0].name;
    assert_eq!((entries.len(), name.part), (3, Part { count: 1, number: 1 }));
    assert_eq!(Archive::peek(&store.path(name)).unwrap().key(), name.key);
    assert_eq!(store.open(name).unwrap().unwrap().program(), "released");
    assert!(Archive::is_archive(&entries[0].path).unwrap() && hrad_store::FORMAT_VERSION > 0_u32);
    let mut limits = Limits::default();
    limits.bytes = Some(0_u64);
    assert_eq!(store.collect(limits, true).unwrap().removed.len(), 3);
}

fn results(mesh: &Mesh, Solved { solution, nodes, .. }: &Solved) -> Results {
    let field = |value: fn(&Point) -> f64| solution.vertices.iter().map(value).collect();
    let on_walls = |value: fn(&Exchange) -> f64| solution.walls.as_ref().map(|walls| walls.iter().map(value).collect());
    let (point, balance) = (solution.probes[0].0, solution.balance.unwrap());
    let sample = Sample {
        point: [0.4, 0.3, 0.5],
        intensity: point.intensity,
        temperature: point.temperature,
        heating: point.heating,
        flux: None,
        irradiation: None,
    };
    Results {
        volume: Volume {
            intensity: field(|point| point.intensity),
            temperature: field(|point| point.temperature),
            heating: field(|point| point.heating),
        },
        surface: Surface {
            vertex: nodes.wall.iter().map(|node| node.vertex).collect(),
            corners: nodes.face_corners.clone(),
            temperature: solution.wall_temperatures.clone(),
            flux: on_walls(Exchange::flux),
            irradiation: on_walls(|exchange| exchange.irradiation),
        },
        probes: vec![sample],
        lines: vec![Line { name: "mast".into(), from: [0.4, 0.3, 0.0], samples: vec![sample] }],
        spectrum: Some(Spectrum { wavelengths: vec![1.0, 2.0], kappa: vec![1.0; 2], intensity: vec![vec![1.0; 2]] }),
        walls: vec![WallPower { incident: 3.0, absorbed: 2.0, emitted: 0.5 }; mesh.walls.len()],
        balance: Some(Balance {
            emitted_by_walls: balance.emitted_by_walls,
            emitted_by_medium: balance.emitted_by_medium,
            emitted_by_sources: balance.emitted_by_sources,
            absorbed_by_walls: balance.absorbed_by_walls,
            absorbed_by_medium: balance.absorbed_by_medium,
            escaped: balance.escaped,
        }),
        convergence: Convergence {
            method: "accelerated".into(),
            converged: solution.converged,
            target: 1e-5,
            residuals: solution.errors.clone(),
        },
        warnings: Vec::new(),
    }
}

fn work(Solved { statistics, outline, .. }: &Solved) -> Work {
    Work {
        stages: vec![Stage {
            stage: "assemble".into(),
            key: "ab".repeat(32),
            cached: false,
            seconds: 0.5,
            bytes: statistics.bytes,
            band: Some(0),
            level: Some(1.0),
            rows: Some("vertices".into()),
            shard: None,
        }],
        matrices: vec![Matrix {
            rows: "vertices".into(),
            level: 1.0,
            bytes: statistics.bytes,
            compression: statistics.compression,
            dense_blocks: statistics.dense_blocks,
            low_rank_blocks: statistics.low_rank_blocks,
            mean_rank: statistics.mean_rank,
            max_rank: statistics.max_rank,
            remainder_max: statistics.remainder_max,
            remainder_rms: statistics.remainder_rms,
        }],
        blocks: (outline.iter())
            .map(|block| Block { rows: block.rows.clone(), columns: block.columns.clone(), rank: block.rank })
            .collect(),
        versions: vec![("released".into(), "0.1.0".into())],
        extra: serde_json::Map::new(),
        warnings: Vec::new(),
    }
}

pub fn check_report(out: &Path, mesh: &Mesh, solved: &Solved) {
    let (results, work) = (results(mesh, solved), work(solved));
    assert!(results.balance.unwrap().relative_imbalance().abs() < 0.03);
    let run = Run { name: "slab", mesh, results: &results, work: &work, celsius: false };
    let written: Result<(), hrad_report::Error> = write_run(out, &run);
    written.unwrap();
    assert!(fs::read_dir(out).unwrap().all(|file| FILES.contains(&file.unwrap().file_name().to_str().unwrap())));
    let summary: serde_json::Value = serde_json::from_slice(&fs::read(out.join("summary.json")).unwrap()).unwrap();
    assert_eq!(summary["walls"][0]["power"], 1.5);
    let read = Mesh::read(&out.join("volume.vtu"), &Default::default()).unwrap();
    assert_eq!(read.array("J").unwrap().values, results.volume.intensity);

    let changes: Vec<Change> = write_study(&out.join("study"), &[run, Run { name: "same", ..run }]).unwrap();
    assert_eq!((changes[0].scenario.as_str(), changes[0].intensity), ("same", 0.0));
}
