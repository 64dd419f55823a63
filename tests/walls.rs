//! Diffuse and adiabatic walls, flux and the energy balance, against closed forms.

use std::f64::consts::PI;

use crate::oracles::black_body;
use crate::shapes::{SIDES, assert_close, balance, corner_view_factor, cuboid, gmsh, shell, solve, wall};
use crate::support::Sandbox;

#[test]
fn view_factors_of_parallel_and_perpendicular_squares() {
    let sandbox = Sandbox::new();
    let scenario = cuboid([1.0; 3], [12; 3]) + "medium.extinction = 0\nwalls.zmin.intensity = 1";
    solve(&sandbox, "cube", &scenario, &[[0.5, 0.5, 1.0], [0.5; 3]]);
    let factors = ["zmax", "xmin", "ymax"].map(|name| wall(&sandbox, "cube", name, "power") / PI);
    assert_close(&factors, &[0.199_825, 0.200_044, 0.200_044], 0.005);
    assert_close(&[balance(&sandbox, "cube", "escaped")], &[PI], 0.005);

    let flux = sandbox.probes("cube", "flux");
    assert_close(&flux[..1], &[4.0 * PI * corner_view_factor(0.5, 0.5)], 0.005);
    assert!(flux[1].is_nan());
    // The floor fills a sixth of the centre's sky, and T is that of a small grey body there.
    assert_close(&sandbox.probes("cube", "J")[1..], &[1.0 / 6.0], 0.005);
    assert_close(&[black_body(sandbox.probes("cube", "T")[1])], &[PI / 6.0], 0.005);
    assert_eq!(sandbox.probes("cube", "heating"), [0.0; 2]);
}

#[test]
fn concentric_grey_spheres() {
    let sandbox = Sandbox::new();
    let mesh = shell(10, 3);
    sandbox.write("shell.msh", gmsh(&mesh));
    let scenario = "mesh.file = 'shell.msh'\nmedium.extinction = 0\n\
        walls.inner = { temperature = 1000, diffuse = 0.4 }\nwalls.outer = { temperature = 500, diffuse = 0.7 }";
    solve(&sandbox, "spheres", scenario, &mesh.vertices[5..6]);
    let expected = (black_body(1000.0) - black_body(500.0)) / (1.0 / 0.6 + 0.25 * (1.0 / 0.3 - 1.0));
    let mean_flux = |name| wall(&sandbox, "spheres", name, "power") / wall(&sandbox, "spheres", name, "area");
    assert_close(&[-mean_flux("inner"), 4.0 * mean_flux("outer")], &[expected; 2], 0.01);
    assert_close(&sandbox.probes("spheres", "flux"), &[-expected], 0.01);
}

#[test]
fn an_isothermal_enclosure_has_no_net_flux_whatever_its_reflectances() {
    let sandbox = Sandbox::new();
    let scenario = cuboid([1.0; 3], [5; 3])
        + "mesh.box.solids = [{ name = 'block', min = [0.4, 0.2, 0], max = [0.6, 0.6, 0.6] }]
        medium = { extinction = '1 + x', albedo = '0.8*y' }
        walls.default = { temperature = 700, diffuse = 'if(z < 0.5, 0.9, 0.3*x)' }
        walls.xmin = { temperature = 700, mirror = 0.5, diffuse = 0.3 }
        walls.zmax = { temperature = 'equilibrium', diffuse = 0.2 }
        walls.block = { temperature = 700, diffuse = 0.95 }\n";
    let probes = [[0.0, 0.3, 0.3], [0.5, 0.4, 0.6], [1.0, 1.0, 0.5], [0.9, 0.1, 0.0]];
    solve(&sandbox, "grey", &scenario, &probes);
    solve(
        &sandbox,
        "spectral",
        &(scenario + "spectrum = { file = 'spectrum.txt', columns = [1, 2], axis = 'um' }"),
        &probes,
    );
    for out in ["grey", "spectral"] {
        assert_close(&sandbox.probes(out, "T"), &[700.0; 4], 2e-5);
        assert_close(&[wall(&sandbox, out, "zmax", "wall_temperature")], &[700.0], 2e-5);
        let means = ["xmin", "xmax", "zmin", "block"].map(|name| wall(&sandbox, out, name, "power"));
        let fluxes = [&sandbox.probes(out, "flux")[..], &means].concat();
        assert!(fluxes.iter().all(|flux| flux.abs() < 1e-4 * black_body(700.0)), "{out}: {fluxes:?}");
    }
}

#[test]
fn plates_of_any_reflectance_exchange_what_they_should() {
    let sandbox = Sandbox::new();
    // Heaslet and Warming's flux between black plates one mean free path apart is 0.5534 of that across a vacuum.
    for (extinction, black, diffuse) in [(0.0, 1.0, [0.95; 2]), (1.0, 0.5534, [0.95; 2]), (1.0, 0.5534, [0.2, 0.7])] {
        let [hot, cold] = diffuse;
        let scenario = cuboid([0.5, 0.5, 1.0], [4, 4, 12])
            + SIDES
            + &format!(
                "medium.extinction = {extinction}\nwalls.zmin = {{ temperature = 1500, diffuse = {hot} }}\n\
                 walls.zmax = {{ temperature = 500, diffuse = {cold} }}"
            );
        solve(&sandbox, "plates", &scenario, &[[0.2, 0.3, 0.0], [0.2, 0.3, 1.0], [0.0, 0.0, 1.0]]);
        let flux = (black_body(1500.0) - black_body(500.0)) / (1.0 / black + hot / (1.0 - hot) + cold / (1.0 - cold));
        assert_close(&sandbox.probes("plates", "flux"), &[-flux, flux, flux], 0.01);
        assert!(sandbox.summary("plates")["iterations"].as_u64().unwrap() <= 30);
        assert!(balance(&sandbox, "plates", "relative_imbalance").abs() < 0.005);
    }
}

#[test]
fn adiabatic_walls_pass_on_all_that_they_receive() {
    let sandbox = Sandbox::new();
    let scenario = cuboid([1.0; 3], [10; 3])
        + "medium.extinction = 0\nwalls.zmin.temperature = 1000\nwalls.zmax.temperature = 0\n\
           walls.default = { temperature = 'equilibrium', diffuse = 0.5 }";
    solve(&sandbox, "duct", &scenario, &[[0.0, 0.5, 0.5]]);
    assert_eq!(sandbox.probes("duct", "flux"), [0.0]);
    // By symmetry, half way up a wall sees as much of the hot end as of the cold one.
    assert_close(&sandbox.probes("duct", "irradiation"), &[0.5 * black_body(1000.0)], 0.005);
    let [given, taken] = ["zmin", "zmax"].map(|name| wall(&sandbox, "duct", name, "power") / black_body(1000.0));
    assert_close(&[-given], &[taken], 0.005);
    // More than the direct view factor, and less than with walls at one temperature, (1 + 0.2)/2.
    assert!((0.5..0.6).contains(&taken), "{taken}");
    assert!((800.0..850.0).contains(&wall(&sandbox, "duct", "xmin", "wall_temperature")));
}

#[test]
fn each_term_of_the_balance_is_right_on_its_own() {
    let sandbox = Sandbox::new();
    let scenario = cuboid([1.0; 3], [10; 3])
        + "medium = { extinction = '0.5 + x', albedo = 0.25, temperature = '600*(1 + z)^0.25', source = '8000*y' }
        walls.zmin = { temperature = 800, emission = 'if(x < 0.5, 1, 0.5)', angular = 'cosine' }
        walls.zmax = { diffuse = 0.3, mirror = 0.2 }";
    solve(&sandbox, "box", &scenario, &[[0.5; 3]]);
    let found =
        ["emitted_by_walls", "emitted_by_medium", "emitted_by_sources"].map(|term| balance(&sandbox, "box", term));
    assert_close(&found, &[0.5 * black_body(800.0), 4.5 * black_body(600.0), 4000.0], 1e-3);
    assert_close(
        &[balance(&sandbox, "box", "absorbed_by_walls")],
        &[["zmin", "zmax"].iter().map(|name| wall(&sandbox, "box", name, "absorbed")).sum()],
        1e-9,
    );
    let imbalance = balance(&sandbox, "box", "relative_imbalance").abs();
    assert!(0.0 < imbalance && imbalance < 0.005, "{imbalance}");

    let heating = 0.75 * 4.0 * (PI * sandbox.probes("box", "J")[0] - 1.5 * black_body(600.0)) - 4000.0;
    assert_close(&sandbox.probes("box", "heating"), &[heating], 1e-5);
}

#[test]
fn a_closed_system_needs_something_to_fix_its_temperature() {
    let sandbox = Sandbox::new();
    let run = |lines: &str| {
        sandbox.write("closed.toml", cuboid([1.0; 3], [3; 3]) + lines);
        sandbox.run("hrad run closed.toml --out out")
    };
    for lines in [
        "medium.extinction = 1\nwalls.default.temperature = 'equilibrium'",
        "medium = { extinction = 1, source = 1 }\nwalls.default = { mirror = 0.3, diffuse = 0.7, temperature = 300 }",
        "medium = { extinction = 0, temperature = 300 }\nwalls.default.diffuse = 1",
        // Only one of the two rooms has an open wall.
        "mesh.box.solids = [{ name = 'partition', min = [0.3333333333, 0, 0], max = [0.6666666667, 1, 1] }]
        medium.extinction = 1\nwalls.default.diffuse = 1\nwalls.xmin = {}",
    ] {
        run(lines).exits(2).says(&["closed.toml", "closed", "nothing to fix its temperature"]);
    }
    run("medium = { extinction = 1, temperature = 300 }\nwalls.default.temperature = 'equilibrium'").exits(0);
    assert_close(&[wall(&sandbox, "out", "xmin", "wall_temperature")], &[300.0], 1e-5);
}

#[test]
fn a_thick_cavity_takes_at_most_60_iterations() {
    let sandbox = Sandbox::new();
    let scenario = cuboid([1.0; 3], [10; 3])
        + "mesh.box.solids = [{ name = 'block', min = [0.3, 0.3, 0.3], max = [0.6, 0.7, 0.6] }]
        medium.extinction = 100\nwalls.default.temperature = 1000\noutput.flux = false";
    solve(&sandbox, "cavity", &scenario, &[[0.1; 3], [0.8, 0.5, 0.8], [1.0; 3]]);
    assert_close(&sandbox.probes("cavity", "T"), &[1000.0; 3], 2e-5);
    let summary = sandbox.summary("cavity");
    assert!(summary["iterations"].as_u64().unwrap() <= 60, "{}", summary["iterations"]);
    // Only the monotone method has a reason to warn of thick cells.
    assert_eq!(summary["warnings"].to_string(), "[]");
}
