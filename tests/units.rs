//! The user's own words and units: degrees, emissivity, patterns, the mesh's unit, and a flow solver's mesh.

use crate::shapes::assert_close;
use crate::support::{Sandbox, root};

/// A sandbox with `map.toml`, a terrain of 4 × 4 heights from 6.8° E, 45.9° N in steps of 0.02°.
fn with_map() -> Sandbox {
    let sandbox = Sandbox::new();
    let row = |at: u32| format!("6.{},45.{},{}\n", 80 + 2 * (at % 4), 90 + 2 * (at / 4), 1000 + 50 * at);
    sandbox.write("ground.csv", format!("lon,lat,elevation\n{}", (0..16).map(row).collect::<String>()));
    sandbox.write("probes.csv", "lat,lon,elevation\n45.94,6.84,2500\n");
    sandbox.variant(
        "map",
        "grey",
        "mesh.terrain = { file = 'ground.csv', top = 5000, layers = 2 }\nmedium.extinction = 1e-4",
    );
    sandbox.edit("grey.toml", |text| *text = String::from_utf8_lossy(text).replace("zmin", "default").into());
    sandbox
}

/// The length of 0.04° to the east and to the north, at 45.93° on WGS 84.
const PLACE: [f64; 2] = [3102.43, 4446.0];

fn first_probe(sandbox: &Sandbox) -> [f64; 3] {
    ["x", "y", "z"].map(|axis| sandbox.probes("out", axis)[0])
}

#[test]
fn probes_and_lines_in_degrees_land_on_the_terrain() {
    let sandbox = with_map();
    let line =
        "output.lines = [{ from = [6.84, 45.94, 2500], to = [6.8, 45.94, 2500], points = 2, units = 'degrees' }]";
    sandbox.variant("line", "map", line);
    // The second run has the mesh from the cache.
    for _ in 0..2 {
        sandbox.ok("hrad run line.toml --out out");
        assert_close(&first_probe(&sandbox), &[PLACE[0], PLACE[1], 2500.0], 1e-5);
    }
    let last: Vec<f64> =
        sandbox.read("out/lines.csv").lines().last().unwrap().split(',').flat_map(str::parse).collect();
    assert_close(&[last[0], last[2]], &PLACE, 1e-5);
    assert_eq!(last[1], 0.0);

    sandbox.variant("boxed", "grey", line);
    sandbox.write("probes.csv", "lon,lat,z\n1,1,0.5\n");
    sandbox.run("hrad check boxed.toml").exits(2).says(&["boxed.toml:2", "not a terrain in degrees"]);
    sandbox.ok("hrad check grey.toml").says(&["taken as the mesh's x and y"]);
    sandbox.run("hrad check map.toml").exits(2).says(&["probes.csv:2", "(1, 1, 0.5)", "outside"]);
}

#[test]
fn degrees_follow_the_scale() {
    let sandbox = with_map();
    sandbox.variant("km", "map", "mesh = { scale = 1e-3, unit = 'km', terrain.top = 5 }");
    for height in [2.5, 2500.0] {
        sandbox.write("probes.csv", format!("lon,lat,elevation\n6.84,45.94,{height}\n"));
        sandbox.ok("hrad run km.toml --out out");
        assert_close(&first_probe(&sandbox), &[PLACE[0] / 1e3, PLACE[1] / 1e3, 2.5], 1e-5);
    }
    assert_eq!(sandbox.summary("out")["units"]["power"], "MW");
    sandbox.variant("wrong", "map", "mesh.unit = 'km'");
    sandbox.ok("hrad check wrong.toml").says(&["needs `scale = 0.001`"]);
}

#[test]
fn emissivity_and_a_pattern_say_the_same_as_reflectances_by_name() {
    let sandbox = Sandbox::new();
    let each = "{ temperature = 500, diffuse = '0.5 - y/8' }";
    sandbox.variant("old", "grey", &format!("walls.xmin = {each}\nwalls.xmax = {each}\nwalls.zmin.diffuse = 0.25"));
    sandbox.variant("base", "grey", "walls.zmin.diffuse = 0.9");
    let walls = "walls.'x*' = { temperature = 500, emissivity = '0.5 + y/8' }\nwalls.zmin.emissivity = 0.75";
    sandbox.variant("new", "base", &format!("mesh.unit = 'm'\n{walls}"));
    sandbox.ok("hrad run old.toml --out old; hrad run new.toml --out new");
    assert_close(&sandbox.probes("new", "J"), &sandbox.probes("old", "J"), 1e-6);
    assert_eq!(sandbox.made("new", "mesh") + sandbox.made("new", "assemble"), 0);

    let summary = sandbox.summary("new");
    assert_eq!([&summary["units"]["heating"], &summary["units"]["power"]], ["W/m³", "W"]);
    let table = sandbox.read("new/walls.csv");
    let rows: Vec<Vec<&str>> = table.lines().map(|line| line.split(',').collect()).collect();
    assert_eq!(rows.len(), 7);
    for (row, wall) in rows[1..].iter().zip(summary["walls"].as_array().unwrap()) {
        let cell = |name: &str| row[rows[0].iter().position(|&key| key == name).unwrap()].parse::<f64>().unwrap();
        assert_eq!(row[0], wall["name"]);
        assert_close(&[cell("power"), cell("flux") * cell("area")], &[wall["power"].as_f64().unwrap(); 2], 1e-12);
    }
}

#[test]
fn every_file_of_an_openfoam_mesh_is_an_input() {
    let sandbox = Sandbox::new();
    sandbox.ok(&format!("cp -r '{}/crates/mesh/tests/data/faults/polyMesh' .", root().display()));
    sandbox.write("flow.toml", "mesh.file = 'polyMesh'\nmedium.extinction = 1\nwalls.'wall*'.temperature = 300");
    sandbox.ok("hrad run flow.toml --out out --depfile inputs.d");
    assert!(sandbox.read("inputs.d").contains("polyMesh/owner"));
    sandbox.edit("polyMesh/boundary", |text| *text = String::from_utf8_lossy(text).replace("walls", "wall2").into());
    sandbox.ok("hrad run flow.toml --out out");
    assert_eq!(sandbox.summary("out")["walls"][0]["name"], "wall2");
}

#[test]
fn a_spectrum_that_names_its_axis_is_held_to_it() {
    let sandbox = Sandbox::new();
    let file = root().join("crates/table/tests/data/compressed.jdx");
    sandbox.variant("nist", "spectral", &format!("spectrum.file = '{}'", file.display()));
    sandbox.ok("hrad check nist.toml").says(&["gives its axis in 1/CM"]);
}
