//! Keys hold exactly what an archive depends on: what should be reused is, and what should not is not.

use crate::support::{GREY, Sandbox};

const CO2: &str = "spectrum.changes = [{ from_um = 14, to_um = 18, set = 0.95 }]";

#[test]
fn what_acts_on_the_operators_input_assembles_nothing() {
    let sandbox = Sandbox::new();
    sandbox.write("moved.csv", "x,y,z\n0.3,0.3,0.3\n1,1,0\n");
    sandbox.ok("hrad run spectral.toml --out base");
    let changes = [
        CO2,
        "medium.albedo = 0.3\nwalls.zmax.diffuse = 0.2",
        "medium.temperature = 250",
        "walls.zmin.temperature = 280",
        "walls.zmin.emission = \"if(x < 1, 1, 0.3)\"",
        "walls.zmin.angular = \"cosine\"",
        "walls.xmax.diffuse = 0.4",
        "output.probes = \"moved.csv\"",
    ];
    for change in changes {
        sandbox.variant("variant", "spectral", change);
        sandbox.ok("hrad run variant.toml --out out");
        assert_eq!(["mesh", "tree", "assemble"].map(|stage| sandbox.made("out", stage)), [0; 3], "{change}");
        assert_ne!(sandbox.probes("out", "J"), sandbox.probes("base", "J"), "{change}");
    }
}

#[test]
fn what_changes_the_operator_assembles() {
    let sandbox = Sandbox::new();
    sandbox.variant("base", "grey", "walls.xmin.mirror = 1\nwalls.xmax.mirror = 0.5");
    sandbox.ok("hrad run base.toml --out out");
    let changes = [
        ("medium.extinction = \"0.5*(1 - 0.7501*z)\"", 0),
        ("regions.bulk.extinction = 0.5", 0),
        ("walls.xmin.mirror = 0.999", 0),
        ("walls.ymin.mirror = 1", 0),
        ("solver.tolerance = 0.0123", 0),
        ("solver.reflections = 1", 0),
        ("mesh.box.cells = [6, 6, 3]", 1),
        ("mesh.scale = 1.01", 1),
    ];
    for (change, meshes) in changes {
        sandbox.variant("variant", "base", change);
        sandbox.write("probes.csv", "x,y,z\n0.7,1.1,0.5\n");
        sandbox.ok("hrad run variant.toml --out out");
        assert_eq!(
            ["mesh", "tree", "assemble"].map(|stage| sandbox.made("out", stage)),
            [meshes, meshes, 2],
            "{change}"
        );
    }
}

#[test]
fn a_wider_spectrum_assembles_only_the_rungs_that_it_newly_reaches() {
    let sandbox = Sandbox::new();
    sandbox.variant("wider", "spectral", "spectrum.changes = [{ from_um = 14, to_um = 18, set = 9 }]");
    sandbox.ok("hrad run spectral.toml --out base; hrad run wider.toml --out out");
    let [before, after] = ["base", "out"].map(|out| sandbox.stages(out, "assemble").len());
    assert!(after > before);
    assert_eq!(sandbox.made("out", "assemble"), after - before);
}

#[test]
fn paths_comments_and_spelling_are_in_no_key() {
    let sandbox = Sandbox::new();
    let respelt = GREY.replace("0.5*(1 - 0.75*z)", "0.50 * (1.0-0.75 * z)").replace("[2, 2, 1]", "[2.0, 2.0, 1.0]");
    sandbox.write("elsewhere/other.toml", format!("# A comment.\n{respelt}"));
    sandbox
        .ok("cp probes.csv elsewhere; hrad run grey.toml --out out; hrad run elsewhere/other.toml --out out --cache c");
    assert_eq!(sandbox.contents("cache"), sandbox.contents("c"));
}

/// A unit cube of six tetrahedra with two arrays on its vertices, as legacy VTK.
fn cube(height: f64, kappa: f64, heat: f64) -> String {
    let points: String = (0..8).map(|i| format!("{} {} {}\n", i & 1, i >> 1 & 1, f64::from(i >> 2) * height)).collect();
    let cells = [(1, 3), (1, 5), (2, 3), (2, 6), (4, 5), (4, 6)].map(|(a, b)| format!("4 0 {a} {b} 7\n")).concat();
    let array =
        |name, value: f64| format!("SCALARS {name} double\nLOOKUP_TABLE default\n{}", format!("{value}\n").repeat(8));
    format!(
        "# vtk DataFile Version 3.0\ncube\nASCII\nDATASET UNSTRUCTURED_GRID\nPOINTS 8 double\n{points}CELLS 6 30\n{cells}\
         CELL_TYPES 6\n{}POINT_DATA 8\n{}{}",
        "10\n".repeat(6),
        array("kappa", kappa),
        array("heat", heat)
    )
}

#[test]
fn files_count_by_their_content_and_only_where_it_is_used() {
    let sandbox = Sandbox::new();
    let scenario = "mesh.file = 'cube.vtk'\nmedium.extinction.array = 'kappa'\nmedium.temperature.array = 'heat'\n";
    sandbox.write("cube.toml", scenario);
    let made = |content: String| {
        sandbox.write("cube.vtk", content);
        sandbox.ok("hrad run cube.toml --out out");
        ["mesh", "tree", "assemble"].map(|stage| sandbox.made("out", stage))
    };
    assert_eq!(made(cube(1.0, 0.5, 900.0)), [1, 1, 2]);
    assert_eq!(made(cube(1.0, 0.5, 900.0)), [0, 0, 0]);
    assert_eq!(made(cube(1.0, 0.5, 800.0)), [1, 0, 0]);
    assert_eq!(made(cube(1.0, 0.6, 800.0)), [1, 0, 2]);
    assert_eq!(made(cube(2.0, 0.6, 800.0)), [1, 1, 2]);

    sandbox.write("renamed.toml", scenario.replace("cube.vtk", "moved/other.vtk"));
    sandbox.ok("mkdir moved; mv cube.vtk moved/other.vtk; hrad run renamed.toml --out out");
    assert_eq!(sandbox.made("out", "mesh"), 0);
}

#[test]
fn scenarios_together_match_each_alone_and_share_their_passes() {
    let sandbox = Sandbox::new();
    sandbox.variant("co2", "spectral", CO2);
    let names = ["spectral", "grey", "co2"];
    sandbox.ok("hrad run spectral.toml grey.toml co2.toml --out out").says(&["co2 minus spectral", "zmin"]);
    assert_eq!(names.map(|name| sandbox.summary(&format!("out/{name}"))["solved_together"].clone()), [2, 1, 2]);
    assert_eq!(sandbox.made("out/co2", "assemble"), 0);
    assert!(sandbox.read("out/differences.csv").contains("co2") && sandbox.path("out/co2/difference.vtu").exists());

    let mut passes = Vec::new();
    for name in names {
        sandbox.ok(&format!("hrad run {name}.toml --out alone"));
        passes.push(sandbox.summary("alone")["products"]["passes"].as_u64().unwrap());
        let (alone, together) = (sandbox.probes("alone", "T"), sandbox.probes(&format!("out/{name}"), "T"));
        assert!(alone.iter().zip(&together).all(|(a, b)| (a - b).abs() < 1e-3), "{alone:?} {together:?}");
    }
    assert!(sandbox.summary("out/co2")["products"]["passes"].as_u64().unwrap() < passes[0] + passes[2]);
}
