//! Cells many mean free paths thick, and passages narrower than their cells.

use std::f64::consts::PI;

use hrad_mesh::BoxMesh;

use crate::grid::Grid;
use crate::oracles::{assert_field, black_body, slab_shares, transmittance};
use crate::random::Random;
use crate::shapes::{SIDES, assert_close, cuboid, gmsh, jostled, solve, wall};
use crate::support::{Sandbox, for_all};

/// Twice Hopf's constant: a thick slab conducts as if it were this many mean free paths thicker.
const EXTRAPOLATION: f64 = 1.420_892;

/// A sandbox with two meshes of the unit cube: `regular.msh`, and `irregular.msh` with its inner vertices moved.
fn with_cubes(cells: [usize; 3]) -> Sandbox {
    let (sandbox, mesh) = (Sandbox::new(), BoxMesh::new([0.0; 3], [1.0; 3], cells).build().unwrap());
    sandbox.write("regular.msh", gmsh(&mesh));
    sandbox.write("irregular.msh", gmsh(&jostled(mesh, cells.map(|cells| 1.0 / cells as f64), &mut Random::new(3))));
    sandbox
}

fn on_both_meshes<const N: usize>(values: [f64; N]) -> impl Iterator<Item = (&'static str, f64)> {
    ["regular", "irregular"].into_iter().flat_map(move |mesh| values.map(|value| (mesh, value)))
}

#[test]
fn opaque_gas_is_heated_as_diffusion_says() {
    let sandbox = with_cubes([6; 3]);
    let temperature = "'1000*(1 + 2*z*(1-z) + x*y - 0.5*x^2)^0.25'";
    for_all(on_both_meshes([30.0, 600.0, 60_000.0]), |&(mesh, extinction)| {
        let scenario = format!(
            "mesh.file = '{mesh}.msh'\noutput.flux = false\nwalls.default.temperature = {temperature}
            medium = {{ extinction = {extinction}, temperature = {temperature} }}"
        );
        solve(&sandbox, "gas", &scenario, &[]);
        let mut values = Grid::volume(&sandbox, "gas").values("heating");
        // Eight mean free paths from the walls, the heating is (4/3κ) ∇²σT⁴.
        values.retain(|(point, _)| point.iter().all(|at| extinction * at.min(1.0 - at) > 8.0));
        assert_field(&values, |_| -5.0 * black_body(1000.0) * 4.0 / (3.0 * extinction), 0.03, 0.0);
    });
}

/// Solves for gas in equilibrium between a hot floor and a cold ceiling, and returns the right flux.
fn solve_plates(sandbox: &Sandbox, mesh: &str, depth: f64) -> f64 {
    let physics = format!("{SIDES}walls.zmin.temperature = 1500\nmedium.extinction = {depth}");
    solve(sandbox, "plates", &format!("mesh.file = '{mesh}.msh'\n{physics}"), &[]);
    // Heaslet and Warming's value for a depth of 0.1, and Milne's solution for a thick slab.
    black_body(1500.0) * if depth == 0.1 { 0.9157 } else { 4.0 / (3.0 * (depth + EXTRAPOLATION)) }
}

#[test]
fn plates_exchange_the_right_flux_through_gas_of_any_thickness() {
    let sandbox = with_cubes([3, 3, 6]);
    for_all(on_both_meshes([0.1, 6.0, 12.0, 20.0, 30.0, 100.0, 60_000.0]), |&(mesh, depth)| {
        let flux = solve_plates(&sandbox, mesh, depth);
        assert_close(&["zmin", "zmax"].map(|name| wall(&sandbox, "plates", name, "power")), &[-flux, flux], 0.03);
    });
}

#[test]
fn no_ray_that_grazes_a_plate_carries_light_along_opaque_cells() {
    // The rays of the tail start a little above a plate, and those that graze it go far before they meet it.
    let sandbox = Sandbox::new();
    let column = cuboid([0.6, 0.6, 1.0], [6, 6, 10]) + SIDES + "walls.zmin.temperature = 1500\nmedium.extinction = 1e5";
    solve(&sandbox, "column", &column, &[]);
    let power = 0.36 * black_body(1500.0) * 4.0 / (3.0 * (1e5 + EXTRAPOLATION));
    assert_close(&["zmin", "zmax"].map(|name| wall(&sandbox, "column", name, "power")), &[-power, power], 0.03);
}

#[test]
fn the_layer_within_the_first_cell_ends_at_milnes_value() {
    let sandbox = with_cubes([3, 3, 6]);
    for_all(on_both_meshes([60.0, 600.0, 60_000.0]), |&(mesh, depth)| {
        // Hopf's function is 1/√3 at the wall.
        let right = 3f64.sqrt() * solve_plates(&sandbox, mesh, depth) / (4.0 * PI);
        let mut values = Grid::surface(&sandbox, "plates").values_on("wall:zmax", "J");
        // Where the wall meets a mirror, J is right only to 10%, plus 10⁻⁵ of the hot plate's.
        assert_field(&values, |_| right, 0.1, 1e-5 * black_body(1500.0) / PI / right);
        values.retain(|&([x, y, _], _)| x.min(y) > 0.0 && x.max(y) < 1.0);
        assert_field(&values, |_| right, 0.05, 0.0);
    });
}

#[test]
fn opaque_gas_shines_on_a_cold_wall_as_a_black_body() {
    let sandbox = with_cubes([4; 3]);
    solve(&sandbox, "gas", "mesh.file = 'irregular.msh'\nmedium = { extinction = 4000, temperature = 1000 }", &[]);
    assert_close(&[wall(&sandbox, "gas", "zmin", "power")], &[black_body(1000.0)], 0.02);
    let cooling = sandbox.summary("gas")["fields"]["heating"]["mean"].as_f64().unwrap();
    assert_close(&[cooling], &[-6.0 * black_body(1000.0)], 0.02);
}

#[test]
fn a_thick_cloud_reflects_and_transmits_as_random_walks_do() {
    let sandbox = Sandbox::new();
    let cloud = "medium = { extinction = 12, albedo = 0.99, temperature = 0 }\nwalls.zmin.intensity = 1";
    solve(&sandbox, "cloud", &(cuboid([1.0; 3], [3, 3, 6]) + SIDES + cloud), &[]);
    let shares = ["zmin", "zmax"].map(|name| wall(&sandbox, "cloud", name, "incident") / PI);
    assert_close(&shares, &slab_shares(12.0, 0.99), 0.03);
}

#[test]
fn an_opaque_cloud_in_clear_air_between_mirrors_is_darker_below() {
    let sandbox = Sandbox::new();
    let cloud =
        "mesh.box.regions = [{ name = 'cloud', min = [0, 0, 2], max = [4, 4, 8] }]\nregions.cloud.extinction = 8
        medium = { extinction = 0, albedo = 1, temperature = 0 }\nwalls.zmax.intensity = 1\nsolver.tolerance = 0.008";
    solve(&sandbox, "cloud", &(cuboid([4.0, 4.0, 10.0], [4, 4, 10]) + SIDES + cloud), &[]);
    let mut values = Grid::volume(&sandbox, "cloud").values("J");
    values.retain(|&([.., z], _)| z > 2.0 && z < 8.0);
    assert_field(&values, |[.., z]| (8.0 * (z - 2.0) + 0.5 * EXTRAPOLATION) / (48.0 + EXTRAPOLATION), 0.0, 0.05);
}

#[track_caller]
fn assert_passage(size: [f64; 3], cells: [usize; 3]) {
    let sandbox = Sandbox::new();
    let walls = "walls = { default.temperature = 'equilibrium', xmin.temperature = 1000, xmax.temperature = 0 }";
    solve(&sandbox, "passage", &(cuboid(size, cells) + "medium = { extinction = 0, temperature = 0 }\n" + walls), &[]);
    let power = transmittance(size) * size[1] * size[2] * black_body(1000.0);
    assert_close(&["xmin", "xmax"].map(|name| wall(&sandbox, "passage", name, "power")), &[-power, power], 0.06);
}

#[test]
fn a_gap_narrower_than_its_cells_passes_what_random_walks_do() {
    assert_passage([1.0, 1.0, 0.015], [10, 10, 1]);
}

#[test]
fn a_long_duct_passes_what_random_walks_do() {
    assert_passage([16.0, 1.0, 1.0], [16, 4, 4]);
}
