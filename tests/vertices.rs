//! The fields at the vertices, where the extinction fades, sources are small, shadows are soft, or cells are flat.

use std::f64::consts::PI;

use hrad_mesh::BoxMesh;
use hrad_reference::Source;

use crate::ckd::{SIGMA, exponential_integral};
use crate::grid::Grid;
use crate::oracles::{assert_field, assert_traced, black_body, distance, share_of_sky, view_factor};
use crate::shapes::{SIDES, cuboid, gmsh, shell, solve};
use crate::support::Sandbox;

const FLOOR: [[f64; 2]; 2] = [[0.0; 2], [1.0; 2]];

/// Runs a scenario into `out/`, for J alone.
fn solved(scenario: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    solve(&sandbox, "out", &format!("output.flux = false\n{scenario}"), &[]);
    sandbox
}

#[test]
fn a_plume_whose_extinction_fades_to_nothing() {
    let medium = "medium.extinction = '3*max(0, 1 - (hypot(x-0.5, y-0.5, z-0.5)/0.45)^2)^2'\nmedium.temperature = 1000";
    let sandbox = solved(&(cuboid([1.0; 3], [12; 3]) + medium));
    let extinction = |_, point| 3.0 * (1.0 - (distance(point, [0.5; 3]) / 0.45).powi(2)).max(0.0).powi(2);
    let volume = |cell, point| extinction(cell, point) * black_body(1000.0) / PI;
    assert_traced(&sandbox, "out", &extinction, Source { volume: &volume, ..Source::DARK }, |_| true);
}

#[test]
fn an_extinction_that_falls_through_many_decades() {
    let sandbox =
        solved(&(cuboid([1.0; 3], [4, 4, 24]) + "medium = { extinction = '8*exp(-16*z)', temperature = 1000 }"));
    let extinction = |_, [_, _, z]: [f64; 3]| 8.0 * (-16.0 * z).exp();
    let volume = |cell, point| extinction(cell, point) * black_body(1000.0) / PI;
    assert_traced(&sandbox, "out", &extinction, Source { volume: &volume, ..Source::DARK }, |_| true);
}

#[test]
fn a_source_where_nothing_absorbs() {
    let medium = "medium = { extinction = '2*max(0, z - 0.5)', temperature = 0, source = '1 + x' }";
    let sandbox = solved(&(cuboid([1.0; 3], [6; 3]) + medium));
    let source = Source { volume: &|_, [x, _, _]| (1.0 + x) / (4.0 * PI), ..Source::DARK };
    assert_traced(&sandbox, "out", &|_, [_, _, z]| 2.0 * (z - 0.5).max(0.0), source, |_| true);
}

#[test]
fn a_spot_in_a_field_that_is_two_cells_wide() {
    let medium = "medium.extinction = 0.3\nmedium.temperature = '2000*exp(-(hypot(x-0.33, y-0.42, z-0.5)/0.2)^2)'";
    let sandbox = solved(&(cuboid([1.0; 3], [10; 3]) + medium));
    let temperature = |point| 2000.0 * (-(distance(point, [0.33, 0.42, 0.5]) / 0.2).powi(2)).exp();
    let source = Source { volume: &|_, point| 0.3 * black_body(temperature(point)) / PI, ..Source::DARK };
    // The mesh cannot hold the spot's shape, but from two cells away only its power and its place count.
    assert_traced(&sandbox, "out", &|_, _| 0.3, source, |point| distance(point, [0.33, 0.42, 0.5]) > 0.3);
}

#[test]
fn a_region_of_one_cell_that_glows() {
    let lamp = "mesh.box.regions = [{ name = 'lamp', min = [2, 3, 3], max = [3, 4, 4] }]
        medium = { extinction = 0.1, temperature = 0 }\nregions.lamp.source = 1";
    let sandbox = solved(&(cuboid([8.0; 3], [8; 3]) + lamp));
    // The midpoint rule for the integral of exp(-κr)/(4πr)² over the cell.
    let right = |point| {
        let place = |index: usize, k: usize| [2.0, 3.0, 3.0][k] + ((index >> (4 * k) & 15) as f64 + 0.5) / 16.0;
        let ranges = (0..4096).map(|index| distance(point, [0, 1, 2].map(|k| place(index, k))));
        ranges.map(|range| (-0.1 * range).exp() / (4.0 * PI * range).powi(2) / 4096.0).sum()
    };
    let mut values = Grid::volume(&sandbox, "out").values("J");
    values.retain(|&(point, _)| distance(point, [2.5, 3.5, 3.5]) > 1.0);
    assert_field(&values, right, 0.03, 0.0);
}

#[test]
fn a_lamp_far_smaller_than_the_cells_of_its_room() {
    let lamp = "mesh.box.solids = [{ name = 'lamp', min = [0.42, 0.42, 0.42], max = [0.44, 0.44, 0.44] }]
        medium.extinction = 0\nwalls.lamp.intensity = 1";
    let sandbox = solved(&(cuboid([1.0; 3], [6; 3]) + lamp));
    // The solid angles of the faces that are turned to the point.
    let right = |point: [f64; 3]| {
        let face = |k: usize| match (point[k] - 0.43).abs() - 0.01 {
            height if height > 1e-9 => {
                share_of_sky([[0.42; 2], [0.44; 2]], [point[(k + 1) % 3], point[(k + 2) % 3], height])
            }
            _ => 0.0,
        };
        (0..3).map(face).sum()
    };
    let mut values = Grid::volume(&sandbox, "out").values("J");
    values.retain(|&(point, _)| distance(point, [0.43; 3]) > 0.02);
    assert_field(&values, right, 0.02, 0.0);
}

#[test]
fn light_through_an_opening_of_one_or_two_cells() {
    let plate = [[0, 0, 3, 8], [5, 0, 8, 8], [3, 0, 5, 3], [3, 5, 5, 8]]
        .map(|[x0, y0, x1, y1]| format!("{{ name = 'plate', min = [{x0}, {y0}, 1], max = [{x1}, {y1}, 2] }}"));
    // The floor is seen through the overlap of three rectangles: itself, and the shadows of the opening's two ends.
    let right = |point: [f64; 3]| {
        let cast = |edge: f64, k: usize| [1.0, 2.0].map(|z| point[k] + (edge - point[k]) * point[2] / (point[2] - z));
        let low = [0, 1].map(|k| cast(3.0, k).into_iter().fold(0.0, f64::max));
        let high = [0, 1].map(|k| cast(5.0, k).into_iter().fold(8.0, f64::min).max(low[k]));
        share_of_sky([low, high], point)
    };
    for cells in [[5, 5, 8], [8; 3]] {
        let parts =
            format!("mesh.box.solids = [{}]\nmedium.extinction = 0\nwalls.zmin.intensity = 1", plate.join(", "));
        let mut values = Grid::volume(&solved(&(cuboid([8.0; 3], cells) + &parts)), "out").values("J");
        values.retain(|&([_, _, z], _)| z > 2.5);
        // A vertex that sees only a sliver of the floor has the noise of its few rays.
        assert_field(&values, right, 0.03, 0.012);
    }
}

#[test]
fn a_fire_behind_a_ridge() {
    let sandbox = solved(
        "medium = { extinction = 0.2, temperature = 0 }\nwalls.ground.intensity = 'exp(-(hypot(x-0.2, y-0.5)/0.12)^2)'
        [mesh.terrain]\nheight = '0.3*exp(-((x-0.5)/0.1)^2)*(1 + 0.3*sin(14*y))'
        min = [0, 0]\nmax = [1, 1]\ncells = [18, 18]\ntop = 0.8\nlayers = 4",
    );
    let is_ground = |[x, y, z]: [f64; 3]| z < 0.5 && (x - 0.5).abs().max((y - 0.5).abs()) < 0.5 - 1e-9;
    let fire = |_, point: [f64; 3]| {
        f64::from(is_ground(point)) * (-((point[0] - 0.2).hypot(point[1] - 0.5) / 0.12).powi(2)).exp()
    };
    let source = Source { isotropic: &fire, ..Source::DARK };
    // Each side on its own, so that the dark one is not judged by the brightness of the other.
    assert_traced(&sandbox, "out", &|_, _| 0.2, source, |[x, _, z]| x < 0.45 && z > 0.35);
    assert_traced(&sandbox, "out", &|_, _| 0.2, source, |[x, _, _]| x > 0.55);
}

#[test]
fn a_valley_whose_ground_emits_by_the_cosine_law() {
    let sandbox = solved(
        "medium = { extinction = '0.5*(1 - 0.75*z)', temperature = 0 }\nwalls.ground = { intensity = 1, angular = 'cosine' }
        [mesh.terrain]\nheight = '0.15 + 0.12*sin(4*x)*cos(3*y)'
        min = [0, 0]\nmax = [3, 3]\ncells = [12, 12]\ntop = 1\nlayers = 5",
    );
    fn is_inside([x, y, _]: [f64; 3]) -> bool {
        (x - 1.5).abs().max((y - 1.5).abs()) < 1.5 - 1e-9
    }
    let source = Source { cosine: &|_, point| f64::from(point[2] < 0.5 && is_inside(point)), ..Source::DARK };
    assert_traced(&sandbox, "out", &|_, [_, _, z]| 0.5 * (1.0 - 0.75 * z), source, is_inside);
}

#[test]
fn hot_gas_between_curved_walls() {
    let sandbox = Sandbox::new();
    sandbox.write("shell.msh", gmsh(&shell(6, 4)));
    let scenario = "mesh.file = 'shell.msh'\noutput.flux = false\nwalls.inner.temperature = 600
        medium = { extinction = 0.4, temperature = '1200 + 150*z' }";
    solve(&sandbox, "out", scenario, &[]);
    let source = Source {
        volume: &|_, [_, _, z]| 0.4 * black_body(1200.0 + 150.0 * z) / PI,
        isotropic: &|_, point| f64::from(distance(point, [0.0; 3]) < 1.5) * black_body(600.0) / PI,
        ..Source::DARK
    };
    assert_traced(&sandbox, "out", &|_, _| 0.4, source, |point| (1.1..1.9).contains(&distance(point, [0.0; 3])));
}

#[test]
fn cells_thousands_of_times_wider_than_thick() {
    let sandbox = Sandbox::new();
    let layers = [0.0, 5e-5, 5e-4, 5e-3, 0.05, 0.25, 0.5, 0.75, 0.95, 0.995, 0.9995, 0.99995, 1.0];
    let layer = |at: f64| layers[(12.0 * at).round() as usize];
    let mesh = BoxMesh::new([0.0; 3], [1.0; 3], [4, 12, 12]).build().unwrap();
    sandbox.write("flow.msh", gmsh(&mesh.map_vertices(|[x, y, z]| [x, layer(y), layer(z)]).unwrap()));
    solve(&sandbox, "out", "mesh.file = 'flow.msh'\nmedium.extinction = 0\nwalls.zmin.intensity = 1", &[]);
    let mut values = Grid::volume(&sandbox, "out").values("J");
    values.retain(|&([_, _, z], _)| z > 0.0);
    assert_field(&values, |point| share_of_sky(FLOOR, point), 0.02, 0.002);
    let ceiling = Grid::surface(&sandbox, "out").values_on("wall:zmax", "irradiation");
    assert_field(&ceiling, |point| PI * view_factor(FLOOR, point), 0.02, 0.0);
}

#[test]
fn irradiation_is_that_of_the_point_at_edges_and_corners_too() {
    let sandbox = Sandbox::new();
    solve(
        &sandbox,
        "out",
        &(cuboid([1.0, 1.0, 0.25], [6, 6, 2]) + "medium.extinction = 0\nwalls.zmin.intensity = 1"),
        &[],
    );
    let ceiling = Grid::surface(&sandbox, "out").values_on("wall:zmax", "irradiation");
    assert_eq!(ceiling.len(), 7 * 7);
    assert_field(&ceiling, |point| PI * view_factor(FLOOR, point), 0.02, 0.0);
}

#[test]
fn the_change_from_added_absorption_has_no_seams() {
    let sandbox = Sandbox::new();
    let layer = "medium.extinction = '0.5*(1 - 0.75*z)'\nwalls.zmin.temperature = 300\noutput.flux = false
        check.enabled = false\nspectrum = { file = 'gas.txt', axis = 'um' }";
    sandbox.write("gas.txt", "2 0.6\n14 0.6\n18 0.6\n100 0.6\n");
    sandbox.write("base.toml", cuboid([3.0, 3.0, 1.0], [8, 8, 4]) + SIDES + layer);
    sandbox.variant("more", "base", "spectrum.changes = [{ from_um = 14, to_um = 18, scale = 1.5 }]");
    sandbox.ok("hrad run base.toml more.toml --out out");
    // Between mirrors each level has one change, so any pattern on it is the operator's.
    let [base, more] = ["out/base", "out/more"].map(|out| Grid::volume(&sandbox, out).values("T"));
    let changes: Vec<_> = base.iter().zip(more).map(|(&(point, base), (_, more))| (point, more - base)).collect();
    let level = |[_, _, z]: [f64; 3]| {
        changes.iter().filter(|(point, _)| point[2] == z).map(|(_, change)| change / 81.0).sum::<f64>()
    };
    assert!(level([0.0; 3]) > 0.1);
    assert_field(&changes, level, 0.0, 0.02);
}

#[test]
fn an_inversion_in_the_lowest_flat_layer_is_not_taken_for_the_curvature_of_the_column() {
    let sandbox = Sandbox::new();
    let scenario = r#"
mesh.terrain = { height = "0", min = [-1e6, -1e6], max = [1e6, 1e6], cells = [2, 2], top = 4e4, layers = 24, grading = 1.3 }
medium = { extinction = "3e-4*exp(-z/2000)", temperature = "240 + 50*exp(-z/3000) - 8*exp(-z/20)" }
output = { flux = false, probes = [[0, 0, 0]] }
check.enabled = false
"#;
    sandbox.write("column.toml", scenario);
    sandbox.ok("hrad run column.toml --out out");
    let through = |z: f64| 2.0 * exponential_integral(3, 0.6 * (1.0 - (-z / 2000.0).exp()));
    let emission = |z: f64| SIGMA * (240.0 + 50.0 * (-z / 3000.0).exp() - 8.0 * (-z / 20.0).exp()).powi(4);
    let layer = |z: f64| emission(z + 5.0) * (through(z) - through(z + 10.0));
    let expected: f64 = (0..2000).map(|index| layer(10.0 * f64::from(index))).sum();
    let found = sandbox.probes("out", "irradiation")[0];
    assert!((found / expected - 1.0).abs() < 0.005, "{found} is not {expected}");
}
