//! Conduction, wind, heaters and shields.

use std::f64::consts::PI;
use std::fmt::Write;

use hrad::{Fields, Goal};
use serde_json::Value;

use crate::support::{Sandbox, for_all};

const SIGMA: f64 = 5.670374419e-8;

/// A grey gas between a hot and a cold wall.
const ROOM: &str = r#"
mesh.box = { min = [0, 0, 0], max = [1, 1, 1], cells = [5, 5, 5] }
medium.extinction = 1
walls = { default = { temperature = "equilibrium", emissivity = 0.8 }, zmin.temperature = 1000, zmax.temperature = 500 }
output.probes = [[0.4, 0.6, 0.4]]
check.enabled = false
"#;

/// Clear gas that is blown along x.
const DUCT: &str = r#"
mesh.box = { min = [0, 0, 0], max = [1, 0.2, 0.2], cells = [10, 2, 2] }
medium = { extinction = 0, capacity = 100, velocity = [2, 0, 0] }
walls.xmin.temperature = 300
output.probes = [[0.5, 0.1, 0.1], [1, 0.1, 0.1]]
check.enabled = false
"#;

fn sandbox() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("room.toml", ROOM);
    sandbox.write("duct.toml", DUCT);
    sandbox
}

#[track_caller]
fn assert_near(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance, "{found}, not {expected}");
}

fn number(summary: &Value, pointer: &str) -> f64 {
    summary.pointer(pointer).and_then(Value::as_f64).unwrap_or_else(|| panic!("no {pointer}"))
}

fn of_wall(summary: &Value, name: &str, key: &str) -> f64 {
    let wall = summary["walls"].as_array().unwrap().iter().find(|wall| wall["name"] == name);
    wall.unwrap()[key].as_f64().unwrap()
}

/// The unit cube as a VTK file with a vector `U`. Its walls are 1 at the bottom, 2 at the top and 4 at the sides. The
/// faces at z = 0.5 with x below `reach` have the tag 3.
fn cube(reach: f64) -> String {
    let mesh = hrad_mesh::BoxMesh::new([0.0; 3], [1.0; 3], [4; 3]).build().unwrap();
    let lies = |face: &[u32], z: f64| face.iter().all(|&corner| mesh.vertices[corner as usize][2] == z);
    let mut cells: Vec<(Vec<u32>, u8)> = mesh.tetrahedra.iter().map(|cell| (cell.to_vec(), 9)).collect();
    let tag = |face: &[u32]| [(0.0, 1), (1.0, 2)].into_iter().find(|end| lies(face, end.0)).map_or(4, |end| end.1);
    cells.extend(mesh.faces.iter().map(|face| (face.to_vec(), tag(face))));
    for cell in &mesh.tetrahedra {
        let (face, rest): (Vec<u32>, Vec<u32>) = cell.iter().partition(|&&corner| lies(&[corner], 0.5));
        let is_within = face.iter().all(|&corner| mesh.vertices[corner as usize][0] <= reach);
        cells.extend((face.len() == 3 && lies(&rest, 0.75) && is_within).then_some((face, 3)));
    }
    let (points, count) = (mesh.vertices.len(), cells.len());
    let mut text =
        format!("# vtk DataFile Version 4.2\ncube\nASCII\nDATASET UNSTRUCTURED_GRID\nPOINTS {points} double\n");
    mesh.vertices.iter().for_each(|[x, y, z]| writeln!(text, "{x} {y} {z}").unwrap());
    writeln!(text, "CELLS {count} {}", cells.iter().map(|cell| cell.0.len() + 1).sum::<usize>()).unwrap();
    for (corners, _) in &cells {
        writeln!(text, "{} {}", corners.len(), format!("{corners:?}").replace(['[', ']', ','], "")).unwrap();
    }
    writeln!(text, "CELL_TYPES {count}").unwrap();
    text.extend(cells.iter().map(|cell| if cell.0.len() == 4 { "10\n" } else { "5\n" }));
    writeln!(text, "CELL_DATA {count}\nSCALARS region int\nLOOKUP_TABLE default").unwrap();
    text.extend(cells.iter().map(|cell| format!("{}\n", cell.1)));
    text + &format!("POINT_DATA {points}\nVECTORS U double\n") + &"0 0 -2\n".repeat(points)
}

#[test]
fn few_iterations_and_no_assembly_serve_from_radiation_to_conduction() {
    let sandbox = sandbox();
    for_all([1, 30], |extinction| {
        sandbox.variant("still", "room", &format!("medium.extinction = {extinction}"));
        sandbox.ok("hrad run still.toml --out still");
        for_all([1e-3, 0.1, 10.0, 1e3, 1e5], |&conductivity| {
            sandbox.variant("case", "still", &format!("medium.conductivity = {conductivity}"));
            sandbox.ok("hrad run case.toml --out out");
            let (summary, found) = (sandbox.summary("out"), sandbox.probes("out", "T")[0]);
            assert!(number(&summary, "/iterations") <= 40.0);
            assert_eq!(sandbox.made("out", "assemble"), 0);
            let [given, taken] = ["zmin", "zmax"].map(|wall| of_wall(&summary, wall, "total"));
            assert_near(-given, taken, 0.04 * taken);
            if conductivity == 1e-3 {
                assert_near(found, sandbox.probes("still", "T")[0], 1.0);
            } else if conductivity == 1e5 {
                assert_near(found, 800.0, 0.5);
                assert_near(of_wall(&summary, "zmax", "conducted"), 500.0 * conductivity, 2.0 * conductivity);
            }
        });
    });
}

#[test]
fn wind_is_of_second_order_and_carries_off_what_is_released() {
    let sandbox = sandbox();
    let error = |cells: u32| {
        let changes = format!("medium.heat = '2e4*exp(x)'\nmesh.box.cells = [{cells}, 2, 2]");
        sandbox.variant("case", "duct", &changes);
        sandbox.ok("hrad run case.toml --out out");
        (sandbox.probes("out", "T")[0] - 300.0 - 100.0 * 0.5_f64.exp_m1()).abs()
    };
    // Upwind differences would be 3 K off on the coarser mesh.
    let [coarse, fine] = [10, 20].map(error);
    assert!(coarse < 1.0 && fine < 0.3 * coarse, "{coarse}, {fine}");
    let summary = sandbox.summary("out");
    let released = 0.04 * 2e4 * 1_f64.exp_m1();
    assert_near(number(&summary, "/heat/released"), released, 2e-3 * released);
    let carried = of_wall(&summary, "xmin", "carried") + of_wall(&summary, "xmax", "carried");
    assert_near(carried, number(&summary, "/heat/released"), 1e-4 * released);
}

#[test]
fn a_front_in_a_slanting_wind_has_no_wiggles() {
    let sandbox = sandbox();
    let changes = r#"
        mesh.box = { max = [1, 1, 0.2], cells = [12, 12, 2] }
        medium.velocity = [2, -1.3, 0]
        walls.ymax.temperature = 900
        output.probes = [[0.25, 0.25, 0.1], [0.75, 0.875, 0.1]]
    "#;
    sandbox.variant("case", "duct", changes);
    sandbox.ok("hrad run case.toml --out out");
    let summary = sandbox.summary("out");
    assert!(number(&summary, "/fields/T/min") > 299.99 && number(&summary, "/fields/T/max") < 900.01);
    sandbox
        .probes("out", "T")
        .into_iter()
        .zip([300.0, 900.0])
        .for_each(|(found, exact)| assert_near(found, exact, 10.0));
}

#[test]
fn wind_passes_periodic_walls() {
    let sandbox = sandbox();
    let scenario = r#"
        mesh.box = { min = [0, 0, 0], max = [1, 0.2, 0.5], cells = [24, 2, 8] }
        medium = { extinction = 0, conductivity = 1, capacity = 10, velocity = [1, 0, 0], heat = "1e3*(1 + cos(2*pi*x))*sin(2*pi*z)" }
        walls = { xmin.periodic = "xmax", zmin.temperature = 300, zmax.temperature = 300 }
        output.probes = [[0, 0.1, 0.25], [0.25, 0.1, 0.25]]
        check.enabled = false
    "#;
    sandbox.write("case.toml", scenario);
    sandbox.ok("hrad run case.toml --out out");
    let (decay, drift) = (4.0 * PI * PI, 20.0 * PI);
    for (found, part) in sandbox.probes("out", "T").into_iter().zip([2.0 * decay, drift]) {
        assert_near(found, 300.0 + 1e3 * (1.0 / decay + part / (4.0 * decay * decay + drift * drift)), 0.7);
    }
}

#[test]
fn heaters_sun_and_losses_balance_in_a_spectrum_on_any_threads() {
    let sandbox = sandbox();
    let scenario = r#"
        extends = "spectral.toml"
        sun = { flux = 300, zenith = 0, azimuth = 0 }
        medium = { conductivity = 0.5, heat = 100, albedo = 0.3 }
        walls.zmin = { temperature = "equilibrium", heat = 400, outside = { temperature = 280, conductance = 2 } }
    "#;
    sandbox.write("case.toml", scenario);
    sandbox.ok("hrad run case.toml --out out --threads 1; hrad run case.toml --out two --threads 2");
    assert_eq!(sandbox.read("out/walls.csv"), sandbox.read("two/walls.csv"));
    let summary = sandbox.summary("out");
    let [total, supplied, lost] = ["total", "supplied", "lost"].map(|key| of_wall(&summary, "zmin", key));
    assert_near(supplied, 400.0 * of_wall(&summary, "zmin", "area"), 1e-9 * supplied);
    assert_near(total + supplied, lost, 1e-4 * supplied);
    assert_near(number(&summary, "/heat/imbalance"), 0.0, 1e-4 * supplied);
    assert!(number(&summary, "/iterations") <= 40.0 && lost > 0.0);
}

#[test]
fn only_an_exact_name_makes_a_shield() {
    let sandbox = sandbox();
    sandbox.write("cube.vtk", cube(1.0));
    sandbox.write("half.vtk", cube(0.5));
    let walls = "walls = { 1.temperature = 1000, 2.temperature = 300, default.mirror = 1 }";
    sandbox
        .write("clear.toml", format!("mesh.file = 'cube.vtk'\nmedium.extinction = 0\ncheck.enabled = false\n{walls}"));
    sandbox.variant("foil", "clear", "walls.3 = { temperature = 'equilibrium', emissivity = 'if(nz > 0, 0.5, 0.1)' }");
    sandbox.variant("gas", "foil", "medium.conductivity = 1e6");
    sandbox.variant("half", "foil", "mesh.file = 'half.vtk'");
    sandbox.ok("hrad run clear.toml foil.toml gas.toml half.toml --out out");
    let [clear, foil, gas, half] = ["clear", "foil", "gas", "half"].map(|name| sandbox.summary(&format!("out/{name}")));
    let bare = SIGMA * (1000_f64.powi(4) - 300_f64.powi(4));
    assert_near(of_wall(&clear, "2", "power"), bare, 0.01 * bare);
    assert_near(of_wall(&foil, "2", "power"), bare / 12.0, 0.001 * bare);
    assert_near(of_wall(&foil, "3", "power"), 0.0, 1e-5 * bare);
    assert_near(of_wall(&foil, "3", "power_front"), -bare / 12.0, 0.001 * bare);
    assert_near(of_wall(&foil, "3", "power_back"), bare / 12.0, 0.001 * bare);
    assert!(of_wall(&half, "3", "incident_back") > 5.0 * of_wall(&half, "3", "incident_front"));
    assert_near(of_wall(&gas, "3", "wall_temperature"), 650.0, 0.1);
    assert_near(of_wall(&gas, "2", "conducted"), 7e8, 1e6);
    assert!((0.4 * bare..0.7 * bare).contains(&of_wall(&half, "2", "power")));
    // A free edge is not cut.
    assert_eq!([&clear, &foil, &half].map(|summary| number(summary, "/mesh/vertices")), [125.0, 150.0, 135.0]);
}

#[test]
fn a_velocity_comes_from_the_mesh_or_from_a_caller() {
    let sandbox = sandbox();
    sandbox.write("cube.vtk", cube(0.0));
    let medium = "medium = { extinction = 0, heat = 2e4, capacity = 100, velocity.array = 'U' }";
    let rest = "walls.2.temperature = 300\noutput.probes = [[0.5, 0.5, 0.5]]";
    sandbox.write("case.toml", format!("mesh.file = 'cube.vtk'\n{medium}\n{rest}"));
    let mut model = sandbox.model("case.toml");
    let solution = model.solve(&Fields::new()).unwrap();
    assert_near(solution.results().probes[0].temperature, 350.0, 1.0);
    assert!(solution.gradient(&Goal::Intensity(0)).err().unwrap().to_string().contains("not available with heat"));
    let faster = model.solve(&Fields::new().medium("velocity.z", vec![-4.0; 125])).unwrap();
    assert_near(faster.results().probes[0].temperature, 325.0, 0.5);
}

#[test]
fn a_mirror_may_vary() {
    let sandbox = sandbox();
    let wall =
        |mirror: &str| format!("medium.temperature = 0\nwalls.zmax = {{ mirror = '{mirror}', temperature = 0 }}");
    sandbox.variant("rising", "room", &wall("x"));
    sandbox.variant("falling", "room", &wall("1 - x"));
    sandbox.variant("even", "room", &wall("0.5"));
    sandbox.ok("hrad run rising.toml falling.toml even.toml --out out");
    let [rising, falling, even] = ["rising", "falling", "even"].map(|name| sandbox.summary(&format!("out/{name}")));
    let gain =
        |summary: &Value, wall: &str| of_wall(summary, wall, "incident") / of_wall(&even, wall, "incident") - 1.0;
    assert!(gain(&rising, "xmax") > 0.01 && gain(&falling, "xmax") < -0.01);
    assert_near(gain(&rising, "xmax"), gain(&falling, "xmin"), 0.005);
    assert_near(gain(&rising, "zmin"), 0.0, 0.01);
}

#[test]
fn what_has_no_answer_is_refused() {
    let sandbox = sandbox();
    let adiabatic = "walls = { zmin.temperature = 'equilibrium', zmax.temperature = 'equilibrium' }";
    let cases = [
        ("duct", "medium.velocity = [-2, 0, 0]", "gas flows in through `xmax`"),
        ("duct", "medium.capacity = 0", "without a `capacity`"),
        ("duct", "medium = { velocity = [0, 0, 0], heat = 1 }", "does not absorb, conduct or move"),
        ("duct", "medium.conductivity = 'x - 0.5'", "must not be negative"),
        ("duct", "medium.velocity = { array = 'U' }", "`U.x`"),
        ("duct", "walls.xmin.heat = 5", "needs `temperature = \"equilibrium\"`"),
        ("duct", "solver.method = 'monotone'", "bounds radiation alone"),
        ("duct", "walls.zmin = { mirror = 'x', diffuse = 0.5 }", "mirror + diffuse"),
        ("room", &format!("medium.conductivity = 1\n{adiabatic}"), "nothing fixes the temperature"),
    ];
    for_all(cases, |(base, changes, words)| {
        sandbox.variant("case", base, changes);
        sandbox.run("hrad check case.toml").exits(2).says(&[words]);
    });
}
