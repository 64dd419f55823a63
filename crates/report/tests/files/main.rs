//! The files that are written, read back. The repository's `tests/report/` opens them in VTK, meshio and a browser.

mod fixture;

use std::fs;
use std::path::Path;

use fixture::Fixture;
use hrad_mesh::{BoxMesh, Mesh};
use hrad_report::{FILES, write_run, write_study};
use serde_json::Value;
use tempfile::tempdir;

fn slab(height: f64, cells: usize) -> Mesh {
    BoxMesh::new([0.0; 3], [2.0, 1.0, height], [cells; 3]).build().unwrap()
}

fn read(directory: &Path, name: &str) -> String {
    fs::read_to_string(directory.join(name)).unwrap()
}

fn rows(directory: &Path, name: &str) -> Vec<Vec<String>> {
    read(directory, name).lines().map(|line| line.split(',').map(str::to_owned).collect()).collect()
}

#[track_caller]
fn assert_close(found: f64, expected: f64) {
    assert!((found - expected).abs() < 1e-9, "{found} is not {expected}");
}

#[test]
fn tables_keep_every_digit_and_leave_flux_empty_off_the_walls() {
    let (out, fixture) = (tempdir().unwrap(), Fixture::new("a", slab(1.0, 2), |[_, _, z]| 300.0 - z / 3.0));
    write_run(out.path(), &fixture.run()).unwrap();

    let probes = rows(out.path(), "probes.csv");
    assert_eq!(probes[0].join(","), "x,y,z,J,T,heating,flux,irradiation");
    assert_eq!(probes[1][4].parse(), Ok(fixture.results.probes[0].temperature));
    assert_eq!(probes[1][5..], ["1e-300", "", ""]);
    assert_eq!(probes[2][6..], ["-2.5", "7.0"]);
    assert_eq!(rows(out.path(), "lines.csv")[2][..3], ["a line", "0.5", "0.5"]);
    let spectrum = rows(out.path(), "spectrum.csv");
    assert_eq!((spectrum.len(), spectrum[0].join(",").as_str()), (3001, "wavelength_um,kappa,J_1,J_2"));
    for entry in fs::read_dir(out.path()).unwrap() {
        assert!(FILES.contains(&entry.unwrap().file_name().to_str().unwrap()));
    }
}

#[test]
fn the_summary_integrates_fields_and_does_not_force_the_balance() {
    let out = tempdir().unwrap();
    write_run(out.path(), &Fixture::new("a", slab(1.0, 3), |[x, _, z]| 300.0 + x - 10.0 * z).run()).unwrap();

    let summary: Value = serde_json::from_str(&read(out.path(), "summary.json")).unwrap();
    let number = |pointer: &str| summary.pointer(pointer).unwrap().as_f64().unwrap();
    assert_close(number("/mesh/vertices"), 64.0);
    assert_close(number("/mesh/volume"), 2.0);
    assert_close(number("/fields/T/mean"), 296.0);
    assert_close(number("/iterations"), 3.0);
    assert_close(number("/balance/relative_imbalance"), 0.01);
    assert_close(number("/row_sum_remainder/max"), 0.004);
    let top = summary["walls"].as_array().unwrap().iter().position(|wall| wall["name"] == "zmax").unwrap();
    for (key, expected) in [("area", 2.0), ("T", 291.0), ("power", 3.0)] {
        assert_close(number(&format!("/walls/{top}/{key}")), expected);
    }
}

#[test]
fn differences_are_from_the_first_scenario_on_any_mesh() {
    let out = tempdir().unwrap();
    let mut fixtures = [
        Fixture::new("base", slab(1.0, 4), |_| 300.0),
        Fixture::new("tilted", slab(1.0, 4), |[_, _, z]| 301.0 - 4.0 * z),
        Fixture::new("lower", slab(0.6, 3), |[_, _, z]| 300.0 + 10.0 * z),
    ];
    fixtures[2].results.probes.remove(0);
    fixtures[2].results.spectrum = None;
    let changes = write_study(out.path(), &fixtures.each_ref().map(Fixture::run)).unwrap();

    let change = |scenario: &str, wall: Option<&str>| {
        changes.iter().find(|change| change.scenario == scenario && change.wall.as_deref() == wall).unwrap()
    };
    assert_close(change("tilted", None).temperature, -1.0);
    assert_eq!(change("tilted", None).temperature_range, [-3.0, 1.0]);
    assert_close(change("tilted", Some("zmin")).flux.unwrap(), 0.1);
    // Means are on each scenario's own mesh. The highest vertex of the first that lies in both is at z = 0.5.
    assert_close(change("lower", Some("zmax")).temperature, 6.0);
    assert_close(change("lower", None).temperature_range[1], 5.0);
    assert!(change("lower", Some("zmax")).temperature_range[0].is_nan());

    let table = rows(out.path(), "differences.csv");
    let found: Vec<[&str; 2]> = table.iter().map(|row| [row[0].as_str(), row[5].as_str()]).collect();
    assert_eq!(found, [["scenario", "dT"], ["tilted", "-1.0"], ["tilted", "-3.0"], ["lower", "10.0"]]);
    assert!(out.path().join("lower/difference.vtu").exists() && !out.path().join("base/difference.vtu").exists());
}

#[test]
fn pages_stay_small_for_a_large_mesh() {
    // Uneven layers keep the slices off the vertices, and make them as large as they get.
    let heights = |x: f64, y: f64| 0.2 + 0.2 * (7.0 * x).sin() * (5.0 * y).cos();
    let terrain = hrad_mesh::Surface::from_heights([0.0; 2], [2.0; 2], [150, 150], heights).unwrap();
    let fixture = Fixture::new("a", terrain.extrude(1.0, 2).unwrap(), |[_, _, z]| 300.0 - z);
    let out = tempdir().unwrap();
    write_run(out.path(), &fixture.run()).unwrap();

    let page = read(out.path(), "report.html");
    assert!(page.contains(r#""coarsened":true"#));
    assert!(page.len() < 3_500_000, "{} bytes", page.len());
}

#[test]
fn a_failure_names_the_file() {
    let out = tempdir().unwrap();
    fs::create_dir(out.path().join("volume.vtu")).unwrap();
    let error = write_run(out.path(), &Fixture::new("a", slab(1.0, 1), |_| 0.0).run()).unwrap_err();
    assert!(error.to_string().contains("volume.vtu"));
}
