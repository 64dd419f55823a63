//! The iteration takes no longer as the medium thickens, and what it stops at is the solution.

use hrad_spectrum::planck::STEFAN_BOLTZMANN;

use crate::shapes::{assert_close, cuboid, gmsh, shell, solve, wall};
use crate::support::Sandbox;

const MOST_ITERATIONS: u64 = 30;
const PLATES: &str = "walls.zmin.temperature = 1500\nwalls.zmax.temperature = 500\n";
/// What they emit, the one less the other.
const PLATES_DIFFERENCE: f64 = STEFAN_BOLTZMANN * (5.0625e12 - 6.25e10);
const MIRRORS: &str = "walls.'x*'.mirror = 1\nwalls.'y*'.mirror = 1\n";
const SPECTRUM: &str = "spectrum = { file = 'spectrum.txt', axis = 'um' }\n";

/// Solves a scenario into the folder `run`, and gives the number of iterations.
fn iterations(sandbox: &Sandbox, scenario: &str, probes: &[[f64; 3]]) -> u64 {
    solve(sandbox, "run", &format!("check.enabled = false\n{scenario}"), probes);
    sandbox.summary("run")["iterations"].as_u64().unwrap()
}

#[track_caller]
fn assert_quick(sandbox: &Sandbox, scenario: &str, probes: &[[f64; 3]]) {
    let count = iterations(sandbox, scenario, probes);
    assert!(count <= MOST_ITERATIONS, "{count} iterations for\n{scenario}");
}

/// Cubic cells of side 1, so that the extinction is κh.
fn block(extinction: f64) -> String {
    cuboid([4.0, 4.0, 6.0], [4, 4, 6]) + &format!("medium.extinction = {extinction}\n")
}

#[test]
fn a_slab_converges_to_the_diffusion_limit_at_any_thickness() {
    let sandbox = Sandbox::new();
    for extinction in [0.01, 1.0, 3.0, 100.0, 1e4] {
        assert_quick(&sandbox, &(block(extinction) + PLATES + MIRRORS), &[[2.0; 3]]);
        if extinction >= 1.0 {
            // Milne's solution extends 0.7104 free paths beyond each plate.
            let resistance = 0.75 * (6.0 * extinction + 2.0 * 0.7104);
            let flux = PLATES_DIFFERENCE / resistance;
            let found = ["zmin", "zmax"].map(|name| wall(&sandbox, "run", name, "power") / 16.0);
            assert_close(&found, &[-flux, flux], 0.05);
        }
    }
}

#[test]
fn scattering_over_terrain_converges_at_any_thickness() {
    let sandbox = Sandbox::new();
    let valley =
        "mesh.terrain = { height = 'y^2/9', min = [-3, -3], max = [3, 3], cells = [5, 5], top = 5, layers = 5 }
        walls.ground.intensity = 1\nmedium.temperature = 0\n";
    for extinction in [0.01, 2.0, 1e4] {
        for albedo in [0.9, 1.0] {
            let medium = format!("medium.extinction = {extinction}\nmedium.albedo = {albedo}");
            assert_quick(&sandbox, &format!("{valley}{medium}"), &[[0.0, 0.0, 2.0]]);
        }
    }
}

#[test]
fn a_gmsh_mesh_converges_at_any_thickness() {
    let sandbox = Sandbox::new();
    sandbox.write("shell.msh", gmsh(&shell(4, 4)));
    let spheres = "mesh.file = 'shell.msh'\nwalls.inner.temperature = 1000\nwalls.outer.temperature = 500\n";
    for extinction in [0.04, 8.0, 4e4] {
        assert_quick(&sandbox, &format!("{spheres}medium.extinction = {extinction}"), &[[1.5, 0.1, 0.1]]);
    }
}

#[test]
fn walls_that_reflect_beside_opaque_flat_cells_converge() {
    let scenario = cuboid([20.0, 20.0, 1.0], [7, 7, 8]) + PLATES;
    let reflecting = "walls.zmin.diffuse = 0.5\nwalls.zmax.diffuse = 0.9\nmedium.extinction = 8e4";
    assert_quick(&Sandbox::new(), &(scenario + reflecting), &[[10.0, 10.0, 0.5]]);
}

#[test]
fn adiabatic_walls_beside_opaque_cells_carry_the_flux_of_the_slab() {
    let sandbox = Sandbox::new();
    for extinction in [100.0, 1e4] {
        let scenario =
            block(extinction) + PLATES + "walls.default.temperature = 'equilibrium'\nwalls.zmax.diffuse = 0.9";
        assert_quick(&sandbox, &scenario, &[[2.0; 3]]);
        // The grey plate adds (1 - ε)/ε to the resistance.
        let flux = PLATES_DIFFERENCE / (0.75 * (6.0 * extinction + 2.0 * 0.7104) + 9.0);
        let found = ["zmin", "zmax"].map(|name| wall(&sandbox, "run", name, "power") / 16.0);
        assert_close(&found, &[-flux, flux], 0.01);
    }
}

#[test]
fn an_empty_duct_with_adiabatic_walls_converges() {
    let walls = "walls.default.temperature = 'equilibrium'\nwalls.xmin.temperature = 1000\nwalls.xmax.temperature = 0";
    let scenario = cuboid([30.0, 1.0, 1.0], [30, 3, 3]) + "medium.extinction = 0\n" + walls;
    assert_quick(&Sandbox::new(), &scenario, &[[15.0, 0.5, 0.5]]);
}

#[test]
fn an_opaque_spectrum_stops_at_the_solution_on_any_number_of_threads() {
    let (sandbox, probes) = (Sandbox::new(), [[2.0, 2.0, 1.0], [2.0, 2.0, 3.0], [1.0, 1.0, 5.0]]);
    for medium in ["", "medium.albedo = 0.9\n"] {
        let scenario = block(100.0) + PLATES + SPECTRUM + medium;
        assert_quick(&sandbox, &scenario, &probes);
        let found = sandbox.probes("run", "J");
        sandbox.ok("hrad run run.toml --out one --threads 1; hrad run run.toml --out three --threads 3");
        assert_eq!(sandbox.contents("one")["volume.vtu"], sandbox.contents("three")["volume.vtu"]);
        iterations(&sandbox, &(scenario + "solver.convergence = 1e-9"), &probes);
        assert_close(&found, &sandbox.probes("run", "J"), 2e-5);
    }
}

#[test]
fn the_monotone_method_brackets_its_solution_in_thick_cells_and_warns_of_them() {
    let sandbox = Sandbox::new();
    let monotone = block(3.0) + PLATES + "solver.method = 'monotone'\n";
    iterations(&sandbox, &monotone, &[[2.0, 2.0, 1.0], [1.0, 2.0, 3.0], [2.0, 2.0, 5.0]]);
    let [below, above] = [0, 1500].map(|start| {
        sandbox.variant("short", "run", &format!("solver.start = {start}\nsolver.max_iterations = 10"));
        sandbox.run("hrad run short.toml --out short").exits(3).says(&["mean free paths across", "linear scheme"]);
        sandbox.probes("short", "J")
    });
    for ((below, solution), above) in below.into_iter().zip(sandbox.probes("run", "J")).zip(above) {
        assert!(below < solution && solution < above, "{below}, {solution}, {above}");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn the_memory_estimate_counts_the_preconditioner() {
    let sandbox = Sandbox::new();
    let scenario = cuboid([1.0; 3], [30; 3]) + "medium.extinction = 100\nmedium.albedo = 0.5\n" + PLATES + SPECTRUM;
    sandbox.write("fast.toml", scenario);
    sandbox.variant("plain", "fast", "solver.method = 'monotone'");
    sandbox.ok("hrad-mesh fast.toml; hrad-tree fast.toml");
    let solve = |name: &str| sandbox.run(&format!("ulimit -d 300000; hrad-solve {name}.toml --out out --threads 1"));
    solve("fast").exits(1).says(&["not enough memory", "an estimated"]);
    // Without one it gets as far as the matrices, which are missing.
    solve("plain").says(&["hrad-assemble"]);
}
