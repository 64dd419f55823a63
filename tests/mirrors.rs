//! Mirrors of every arrangement, against closed forms and against the domain that they stand for.

use std::f64::consts::PI;

use hrad_mesh::{BoxMesh, Mesh, Surface};

use crate::grid::Grid;
use crate::oracles::{assert_field, black_body};
use crate::shapes::{SIDES, assert_close, corner_view_factor, cuboid, gmsh, rotate, shell, solve, wall};
use crate::support::Sandbox;

/// The exponential integrals E₂(1/2), E₂(1) and E₃(1).
const E2_HALF: f64 = 0.326_643_862;
const E2_ONE: f64 = 0.148_495_507;
const E3_ONE: f64 = 0.109_691_967;

/// Checks that a column of height 1 inside upright mirrors is an endless slab, absorbing and transparent.
#[track_caller]
fn assert_slab(sandbox: &Sandbox, column: &str, [x, y]: [f64; 2]) {
    let probes = [[x, y, 0.5], [x, y, 1.0], [0.0, 0.0, 0.5]];
    let lit = format!("{column}walls.zmin.intensity = 1\nmedium.temperature = 0\n");
    solve(sandbox, "clear", &format!("{lit}medium.extinction = 0"), &probes);
    assert_close(&sandbox.probes("clear", "J"), &[0.5; 3], 0.005);
    assert_close(&sandbox.probes("clear", "flux")[1..2], &[PI], 0.005);

    solve(sandbox, "cosine", &format!("{lit}medium.extinction = 0\nwalls.zmin.angular = 'cosine'"), &probes);
    assert_close(&sandbox.probes("cosine", "J"), &[0.25; 3], 0.005);

    solve(sandbox, "dim", &format!("{lit}medium.extinction = 1"), &probes);
    assert_close(&sandbox.probes("dim", "J"), &[E2_HALF, E2_ONE, E2_HALF].map(|value| 0.5 * value), 0.005);
    let arriving = wall(sandbox, "dim", "zmax", "power") / wall(sandbox, "dim", "zmax", "area");
    assert_close(&[arriving], &[2.0 * PI * E3_ONE], 0.005);

    let glowing = format!("{column}medium = {{ extinction = 1, temperature = 0, source = {} }}", 4.0 * PI);
    solve(sandbox, "glowing", &glowing, &probes);
    assert_close(&sandbox.probes("glowing", "J"), &[1.0 - E2_HALF, 0.5 - 0.5 * E2_ONE, 1.0 - E2_HALF], 0.005);
}

#[test]
fn a_wide_column_is_a_slab() {
    assert_slab(&Sandbox::new(), &(cuboid([2.0, 2.0, 1.0], [8, 8, 6]) + SIDES), [0.7, 1.1]);
}

#[test]
fn a_narrow_column_is_a_slab() {
    assert_slab(&Sandbox::new(), &(cuboid([0.02, 0.03, 1.0], [1, 1, 20]) + SIDES), [0.01, 0.01]);
}

#[test]
fn a_column_whose_mirrors_meet_at_odd_angles_is_a_slab() {
    let sandbox = Sandbox::new();
    let trapezium = |[x, y, z]: [f64; 3]| [x * (1.0 - 0.3 * y) + 0.4 * y, y, z];
    let mesh = BoxMesh::new([0.0; 3], [1.0; 3], [5; 3]).build().unwrap().map_vertices(trapezium).unwrap();
    sandbox.write("column.msh", gmsh(&mesh));
    assert_slab(&sandbox, &format!("mesh.file = 'column.msh'\n{SIDES}"), [0.6, 0.5]);
}

#[test]
fn one_wall_of_several_flat_faces_is_several_mirrors() {
    let column = cuboid([1.0; 3], [4, 4, 6]) + "mesh.walls = [{ name = 'sides', where = 'abs(nz) < 0.5' }]\n";
    assert_slab(&Sandbox::new(), &(column + "walls.sides.mirror = 1\n"), [0.3, 0.6]);
}

#[test]
fn facing_mirrors_that_emit_exchange_as_grey_plates() {
    let sandbox = Sandbox::new();
    let scenario = cuboid([1.0; 3], [4; 3])
        + SIDES
        + "medium.extinction = 0\nwalls.zmin = { intensity = 0.3, mirror = 0.7 }\nwalls.zmax.mirror = 0.6";
    solve(&sandbox, "plates", &scenario, &[[0.4, 0.3, 0.0], [0.4, 0.3, 1.0]]);
    let flux = PI / (1.0 / 0.3 + 1.0 / 0.4 - 1.0);
    assert_close(&sandbox.probes("plates", "flux"), &[-flux, flux], 0.005);
}

#[test]
fn a_mirror_on_part_of_a_plane_shows_part_of_the_image() {
    let sandbox = Sandbox::new();
    let scenario = cuboid([1.0, 1.0, 0.5], [12, 12, 6])
        + "mesh.walls = [{ name = 'pond', where = 'if(nz > 0.5, max(abs(x - 0.5), abs(y - 0.5)), 1) < 1/6' }]
        medium.extinction = 0\nwalls.pond.mirror = 0.8\nwalls.zmax.intensity = 1";
    solve(&sandbox, "pond", &scenario, &[[0.5; 3]]);
    // From the middle of the ceiling, the ceiling's image fills the whole pond.
    let expected = 0.8 * PI * 4.0 * corner_view_factor(1.0 / 3.0, 1.0 / 3.0);
    assert_close(&sandbox.probes("pond", "irradiation"), &[expected], 0.01);
}

#[test]
fn shadows_and_optical_depth_hold_on_every_leg() {
    let sandbox = Sandbox::new();
    let common = "mesh.box.max = [1, 1, 1]\nmedium = { extinction = 0.3, albedo = 0.5 }\nregions.fog.extinction = 2
        walls.zmax.intensity = 'if(abs(x) > 0.5, 1, 0.1)'\n";
    let screen = |from, to| format!("{{ name = 'screen', min = [{from}, 0.25, 0], max = [{to}, 0.75, 0.625] }}");
    let fog = |from| format!("mesh.box.regions = [{{ name = 'fog', min = [{from}, 0, 0.75], max = [0.5, 1, 1] }}]\n");
    let half = format!(
        "mesh.box.min = [0, 0, 0]\nmesh.box.cells = [8, 8, 8]\nmesh.box.solids = [{}]\n{}walls.xmin.mirror = 1",
        screen(0.25, 0.5),
        fog(0.0)
    );
    let whole = format!(
        "mesh.box.min = [-1, 0, 0]\nmesh.box.cells = [16, 8, 8]\nmesh.box.solids = [{}, {}]\n{}",
        screen(0.25, 0.5),
        screen(-0.5, -0.25),
        fog(-0.5)
    );
    let probes = [[0.1, 0.5, 0.2], [0.2, 0.1, 0.5], [0.7, 0.5, 0.3], [0.3, 0.6, 0.9]];
    solve(&sandbox, "half", &format!("{common}{half}"), &probes);
    solve(&sandbox, "whole", &format!("{common}{whole}"), &probes);
    assert_close(&sandbox.probes("half", "J"), &sandbox.probes("whole", "J"), 0.01);
}

#[test]
fn results_do_not_depend_on_where_the_mesh_is_or_how_it_is_turned() {
    let sandbox = Sandbox::new();
    let mesh =
        BoxMesh::new([0.0; 3], [1.0; 3], [6; 3]).solid("lamp", [0.5, 0.5, 0.0], [1.0, 1.0, 0.5]).build().unwrap();
    let moved = |point| {
        let [x, y, z] = rotate(rotate(point, 0, 0.7), 2, -1.9);
        [x + 5e5, y + 5e6, z + 1e3]
    };
    sandbox.write("here.msh", gmsh(&mesh));
    sandbox.write("there.msh", gmsh(&mesh.map_vertices(moved).unwrap()));
    let physics = "medium.extinction = 1\nwalls.lamp.intensity = 1\nwalls.zmin.diffuse = 0.5
        walls.xmin.mirror = 1\nwalls.xmax.mirror = 0.8\nwalls.ymin.mirror = 1";
    let probes = [[0.2, 0.2, 0.2], [0.0, 0.0, 0.5], [0.8, 0.8, 0.9], [0.3, 0.7, 0.0]];
    solve(&sandbox, "here", &format!("mesh.file = 'here.msh'\n{physics}"), &probes);
    solve(&sandbox, "there", &format!("mesh.file = 'there.msh'\n{physics}"), &probes.map(moved));
    assert_close(&sandbox.probes("there", "J"), &sandbox.probes("here", "J"), 0.005);
    let power = |out| ["zmax", "zmin", "lamp"].map(|name| wall(&sandbox, out, name, "power"));
    assert_close(&power("there"), &power("here"), 0.005);
}

#[test]
fn a_polished_tube_passes_what_an_endless_slab_does() {
    let (sandbox, sides) = (Sandbox::new(), 60);
    let rim = (0..sides).map(|side| (2.0 * PI * f64::from(side) / f64::from(sides)).sin_cos());
    let outline = rim.map(|(sin, cos)| [0.1 * cos, 0.1 * sin, 0.0]).chain([[0.0; 3]]).collect();
    let fan = (0..sides).map(|side| [side, (side + 1) % sides, sides]).collect();
    let mut mesh = Surface::new(outline, fan).unwrap().extrude(1.0, 10).unwrap();
    mesh.pick_wall("tube", |_, [_, _, nz]| nz.abs() < 0.5).unwrap();
    sandbox.write("tube.msh", gmsh(&mesh));
    let scenario = "mesh.file = 'tube.msh'\nmedium = { extinction = 1, temperature = 0 }
        walls.ground.intensity = 1\nwalls.tube.mirror = 1";
    solve(&sandbox, "tube", scenario, &[[0.03, 0.02, 0.5]]);
    assert_close(&sandbox.probes("tube", "J"), &[0.5 * E2_HALF], 0.01);
    let arriving = wall(&sandbox, "tube", "top", "power") / wall(&sandbox, "tube", "top", "area");
    assert_close(&[arriving], &[2.0 * PI * E3_ONE], 0.01);
}

/// Checks the exchange between a grey wall `inner` and a concentric smooth mirror `outer`, which sends all its light back.
#[track_caller]
fn assert_concentric(mesh: &Mesh, more: &str) {
    let sandbox = Sandbox::new();
    sandbox.write("gap.msh", gmsh(mesh));
    let walls = "walls.inner = { temperature = 1000, diffuse = 0.4 }
        walls.outer = { temperature = 500, mirror = 0.7, smooth = true }";
    solve(&sandbox, "gap", &format!("mesh.file = 'gap.msh'\nmedium.extinction = 0\n{walls}\n{more}"), &[]);
    let flux = (black_body(1000.0) - black_body(500.0)) / (1.0 / 0.6 + 1.0 / 0.3 - 1.0);
    let power = flux * wall(&sandbox, "gap", "inner", "area");
    assert_close(&["inner", "outer"].map(|name| wall(&sandbox, "gap", name, "power")), &[-power, power], 0.01);
}

#[test]
fn concentric_specular_cylinders_exchange_as_plates_do() {
    let (sides, rings) = (40, 3);
    let point = |index: u32| {
        let (radius, turn) = (1.0 + f64::from(index / sides) / f64::from(rings), f64::from(index % sides));
        let (sin, cos) = (2.0 * PI * turn / f64::from(sides)).sin_cos();
        [radius * cos, radius * sin, 0.0]
    };
    let next = |index: u32| index - index % sides + (index + 1) % sides;
    let halves = |at: u32| [[at, at + sides, next(at) + sides], [at, next(at) + sides, next(at)]];
    let ring =
        Surface::new((0..sides * (rings + 1)).map(point).collect(), (0..sides * rings).flat_map(halves).collect());
    let mut mesh = ring.unwrap().extrude(0.3, 1).unwrap();
    mesh.pick_wall("inner", |[x, y, _], [_, _, nz]| nz.abs() < 0.5 && x.hypot(y) < 1.5).unwrap();
    mesh.pick_wall("outer", |[x, y, _], [_, _, nz]| nz.abs() < 0.5 && x.hypot(y) > 1.5).unwrap();
    assert_concentric(&mesh, "walls.ground.mirror = 1\nwalls.top.mirror = 1");
}

#[test]
fn an_isothermal_enclosure_of_curved_mirrors_stays_so() {
    let sandbox = Sandbox::new();
    sandbox.write("shell.msh", gmsh(&shell(6, 2)));
    let scenario = "mesh.file = 'shell.msh'\nmedium = { extinction = 0.5, albedo = 0.5 }
        walls.inner = { temperature = 700, mirror = 0.9 }\nwalls.outer = { temperature = 700, mirror = 0.6, diffuse = 0.3 }";
    solve(&sandbox, "even", scenario, &[]);
    assert_field(&Grid::volume(&sandbox, "even").values("T"), |_| 700.0, 1e-4, 0.0);
}

#[test]
fn the_ends_of_a_long_column_see_a_stripe_on_the_floor_in_all_its_images() {
    // They would be 5% too dark if all long paths were closed at one length, twice that between them.
    let (sandbox, stripe) = (Sandbox::new(), "walls.zmin.intensity = 'exp(-((x - 1.125)/0.5)^2)'\n");
    let sides = "walls.'x*'.mirror = 1\nwalls.'y*'.mirror = 1\nmedium = { extinction = 0, temperature = 0 }\n";
    let probes = [[0.0, 0.3, 2.0], [2.25, 0.2, 2.1]];
    solve(&sandbox, "out", &(cuboid([2.25, 0.625, 2.25], [12, 3, 9]) + stripe + sides), &probes);
    // In two dimensions the view factor is half the step in the sine of the angle to the normal.
    let irradiation = |[_, _, height]: [f64; 3]| {
        let places = (0..100_000).map(|step| (f64::from(step) + 0.5) / 1e5).map(|sine| height / sine.asin().tan());
        0.5 * PI * places.map(|x| (-((x % 2.25 - 1.125) / 0.5).powi(2)).exp()).sum::<f64>() / 1e5
    };
    assert_close(&sandbox.probes("out", "irradiation"), &probes.map(irradiation), 0.02);
}

#[test]
fn a_mirror_that_has_no_columns_still_receives_a_lamp_s_long_paths() {
    let sandbox = Sandbox::new();
    let room = "mesh.box = { min = [0, 0, 0], max = [0.5, 2, 1.5], cells = [4, 16, 12], solids = [
        { name = 'lamp', min = [0.25, 0.875, 0.75], max = [0.375, 1, 0.875] }] }
        medium = { extinction = 0, temperature = 0 }\nwalls.lamp.intensity = 1\nsolver.tolerance = 0.02\ncheck.enabled = false\n";
    let [silent, shining] = [("silent", ""), ("shining", ", intensity = 0")].map(|(name, more)| {
        solve(&sandbox, name, &format!("{room}walls.'x*' = {{ mirror = 1{more} }}\nwalls.'y*'.mirror = 0.9"), &[]);
        wall(&sandbox, name, "xmin", "incident")
    });
    assert_close(&[silent], &[shining], 0.005);
}
