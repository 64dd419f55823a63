//! Cells that are many mean free paths across give the diffusion limit, on any mesh and up to the walls.

use hrad_mesh::{BoxMesh, Mesh};
use hrad_spectrum::planck::STEFAN_BOLTZMANN;

use crate::shapes::{assert_close, cuboid, gmsh, solve, wall};
use crate::support::Sandbox;

const MIRRORS: &str = "check.enabled = false\nwalls.'x*'.mirror = 1\nwalls.'y*'.mirror = 1\n";
const PLATES: &str = "walls.zmin.temperature = 1000\nwalls.zmax.temperature = 0\n";
const EMITTED: f64 = STEFAN_BOLTZMANN * 1e12;
const SIZE: [f64; 3] = [5.0, 5.0, 8.0];

/// A box of `SIZE` in cells of side 1, whose vertices are then moved.
fn moved(step: impl FnMut([f64; 3]) -> [f64; 3]) -> Mesh {
    BoxMesh::new([0.0; 3], SIZE, [5, 5, 8]).build().unwrap().map_vertices(step).unwrap()
}

/// Moves each vertex by up to a fifth of a cell, but not off its walls.
fn irregular() -> Mesh {
    moved(|point| {
        let phase = 12.9 * point[0] + 78.2 * point[1] + 37.7 * point[2];
        let is_free = |k: usize| point[k] > 0.5 && point[k] < SIZE[k] - 0.5;
        std::array::from_fn(|k| point[k] + 0.2 * f64::from(is_free(k)) * (phase * phase * (k + 1) as f64).sin())
    })
}

/// Checks the plates' powers against Milne's solution, which extends 0.7104 free paths beyond each.
#[track_caller]
fn assert_milne(mesh: &Mesh, extinction: f64, relative: f64) {
    let sandbox = Sandbox::new();
    sandbox.write("slab.msh", gmsh(mesh));
    let scenario = format!("mesh.file = 'slab.msh'\nmedium.extinction = {extinction}\n{PLATES}{MIRRORS}");
    solve(&sandbox, "run", &scenario, &[[2.0; 3]]);
    let flux = EMITTED / (0.75 * (SIZE[2] * extinction + 2.0 * 0.7104));
    let found = ["zmin", "zmax"].map(|name| wall(&sandbox, "run", name, "power") / (SIZE[0] * SIZE[1]));
    assert_close(&found, &[-flux, flux], relative);
    let iterations = sandbox.summary("run")["iterations"].as_u64().unwrap();
    assert!(iterations <= 30, "{iterations} iterations");
}

#[test]
fn irregular_cells_of_a_few_free_paths_carry_the_flux_of_the_slab() {
    assert_milne(&irregular(), 2.0, 0.025);
    assert_milne(&irregular(), 5.0, 0.01);
}

#[test]
fn graded_cells_of_one_free_path_keep_the_energy() {
    let sandbox = Sandbox::new();
    sandbox.write("slab.msh", gmsh(&moved(|[x, y, z]| [x, y, z * (0.5 + z / 16.0)])));
    solve(&sandbox, "run", &format!("mesh.file = 'slab.msh'\nmedium.extinction = 0.8\n{PLATES}{MIRRORS}"), &[[2.0; 3]]);
    assert_close(&[-wall(&sandbox, "run", "zmin", "power")], &[wall(&sandbox, "run", "zmax", "power")], 0.03);
}

#[test]
fn a_smooth_opaque_gas_has_the_heating_and_the_flux_of_diffusion() {
    let (sandbox, extinction) = (Sandbox::new(), 1e3);
    let temperature = "temperature = '1000*(1 + z/8 + (z/8)^3)^0.25'";
    let fields = format!("medium.{temperature}\nwalls.zmin.{temperature}\nwalls.zmax.{temperature}\n");
    let scenario = cuboid(SIZE, [5, 5, 8]) + &format!("medium.extinction = {extinction}\n{fields}{MIRRORS}");
    let probes = [[2.3, 2.6, 3.3], [1.7, 3.1, 4.8], [2.5, 2.2, 5.6]];
    solve(&sandbox, "run", &scenario, &probes);
    let conductivity = 4.0 * EMITTED / (3.0 * extinction);
    assert_close(&sandbox.probes("run", "heating"), &probes.map(|[_, _, z]| conductivity * 6.0 * z / 512.0), 0.02);
    // With the gas as hot as the plate beside it, the plate gets half of the flux of diffusion.
    assert_close(&[wall(&sandbox, "run", "zmax", "power") / 25.0], &[-0.5 * conductivity * 0.5], 0.05);
}

#[test]
fn an_opaque_gas_that_scatters_has_the_emissivity_of_a_half_space() {
    // From Chandrasekhar's H-function.
    for (albedo, emissivity) in [(0.5, 0.8535), (0.9, 0.5220), (0.99, 0.2054)] {
        for extinction in [10.0, 1e3] {
            let sandbox = Sandbox::new();
            let gas = format!("medium = {{ extinction = {extinction}, albedo = {albedo}, temperature = 1000 }}\n");
            solve(&sandbox, "run", &(cuboid([3.0, 3.0, 8.0], [3, 3, 8]) + &gas + MIRRORS), &[]);
            assert_close(&[wall(&sandbox, "run", "zmin", "power") / 9.0], &[emissivity * EMITTED], 0.03);
        }
    }
}

#[test]
fn a_wall_that_shines_into_cold_gas_keeps_the_energy_at_any_depth() {
    for extinction in [0.3, 1.0, 2.5, 4.0, 10.0] {
        let sandbox = Sandbox::new();
        let gas = format!("medium = {{ extinction = {extinction}, temperature = 0 }}\n");
        solve(&sandbox, "run", &(cuboid([3.0, 3.0, 8.0], [3, 3, 8]) + &gas + PLATES + MIRRORS), &[]);
        let imbalance = sandbox.summary("run")["balance"]["relative_imbalance"].as_f64().unwrap();
        assert!(imbalance.abs() < 0.02, "{imbalance} at {extinction}");
    }
}

#[test]
fn a_cloud_too_steep_for_its_mesh_is_no_darker_inside_than_around_it() {
    let sandbox = Sandbox::new();
    let cloud = "medium.extinction = '0.1 + 8e4*exp(-(hypot(x-0.5, y-0.5, z-0.5)/0.25)^2)'\ncheck.enabled = false\n";
    let walls = "walls.default.intensity = 1\nwalls.zmin.intensity = 10\n";
    solve(&sandbox, "run", &(cuboid([1.0; 3], [8; 3]) + cloud + walls), &[[0.5; 3]]);
    let fields = &sandbox.summary("run")["fields"]["J"];
    let [least, most] = ["min", "max"].map(|name| fields[name].as_f64().unwrap());
    assert!(least > 0.95 && most < 10.5, "J goes from {least} to {most}");
}
