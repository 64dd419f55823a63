//! The crate's public behaviour. `make.py` and `make_rasters.py` in `tests/data` write the fixtures.

mod checks;
mod damage;
mod faults;
mod formats;
mod generators;
mod geotiff;
mod locate;
mod marks;
mod polyhedra;
mod terrain;

use std::path::{Path, PathBuf};

use hrad_mesh::{BoxMesh, Error, Mesh, ReadOptions};
use proptest::test_runner::{Config, RngSeed};

fn data() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data")
}

fn fixture(name: &str) -> Vec<u8> {
    std::fs::read(data().join(name)).unwrap()
}

fn parse(bytes: impl AsRef<[u8]>) -> Result<Mesh, Error> {
    Mesh::parse(bytes.as_ref(), &ReadOptions::default())
}

fn cube(cells: usize) -> Mesh {
    BoxMesh::new([0.0; 3], [1.0; 3], [cells; 3]).build().unwrap()
}

fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

/// Turns a point about two axes, and moves it far from the origin.
fn askew([x, y, z]: [f64; 3]) -> [f64; 3] {
    let (x, y) = (0.6 * x - 0.8 * y, 0.8 * x + 0.6 * y);
    [x + 5e5, 0.28 * y - 0.96 * z + 7e6, 0.96 * y + 0.28 * z]
}

#[track_caller]
fn assert_close(found: f64, expected: f64) {
    assert!((found - expected).abs() <= 1e-7 * expected.abs().max(1e-3), "found {found}, expected {expected}");
}

#[track_caller]
fn assert_refused<T>(result: Result<T, Error>, words: &str) {
    let message = result.err().unwrap_or_else(|| panic!("expected a refusal with `{words}`")).to_string();
    assert!(message.contains(words), "`{message}` lacks `{words}`");
}

#[track_caller]
fn assert_noted(mesh: &Mesh, words: &str) {
    assert!(mesh.notes.iter().any(|note| note.contains(words)), "{:?} lacks `{words}`", mesh.notes);
}

/// Checks the names and volumes of the regions, and the names and areas of the walls.
#[track_caller]
fn assert_parts(mesh: &Mesh, regions: &[(&str, f64)], walls: &[(&str, f64)]) {
    let quality = mesh.quality();
    for (labels, sizes, expected) in [(&mesh.regions, quality.regions, regions), (&mesh.walls, quality.walls, walls)] {
        let names: Vec<_> = labels.iter().map(|label| label.name.as_str()).collect();
        assert_eq!(names, expected.iter().map(|part| part.0).collect::<Vec<_>>());
        for (found, expected) in sizes.iter().zip(expected) {
            assert_close(found.1, expected.1);
        }
    }
}
