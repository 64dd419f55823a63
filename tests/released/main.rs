//! A program written against the public API of release 0.1.0. **Do not edit this folder to make it build or pass:** if
//! it breaks, so do users' programs. It catches what `make semver` misses, which is changed types and meanings.
//!
//! It takes a scenario through every library crate to a report, and checks the result against a closed form.

mod compression;
mod files;
mod geometry;
mod input;
mod physics;

use std::f64::consts::PI;
use std::process::ExitCode;

use hrad_store::Store;

/// The exponential integrals E₂(1/2) and E₃(1).
const E2_HALF: f64 = 0.326_643_862;
const E3_ONE: f64 = 0.109_691_967;

#[track_caller]
fn assert_close(found: f64, expected: f64, relative: f64) {
    assert!((found - expected).abs() <= relative * expected.abs(), "{found} is not within {relative} of {expected}");
}

fn main() {
    let folder = tempfile::tempdir().unwrap();
    let _: (fn(hrad::Program) -> ExitCode, _) = (hrad::main, hrad::Program::Solve);
    compression::check();
    geometry::check();
    input::check_spectrum();

    let scenario = input::scenario(folder.path());
    let mesh = geometry::mesh(&scenario);
    let store = Store::new(folder.path().join("cache"));
    let solved = physics::solve(&scenario, &mesh, &store);

    // A cold slab one mean free path thick, over a black floor.
    let (floor, solution) = (hrad_spectrum::planck::intensity(1000.0), &solved.solution);
    let arriving = 2.0 * PI * E3_ONE * floor;
    assert!(solution.converged);
    assert_close(solution.probes[0].0.intensity, 0.5 * E2_HALF * floor, 0.01);
    assert_close(solution.probes[1].1.unwrap().flux(), arriving, 0.01);
    assert_close(solution.balance.unwrap().escaped, arriving, 0.02);
    for (point, _) in solution.vertices.iter().zip(&mesh.vertices).filter(|(_, at)| at[2] == 0.5) {
        assert_close(point.intensity, 0.5 * E2_HALF * floor, 0.03);
    }

    files::check_store(&store);
    files::check_report(&folder.path().join("out"), &mesh, &solved);
    println!("the program written against 0.1.0 holds");
}
