//! The means on cells and faces in the VTU files.

use std::f64::consts::PI;

use crate::grid::Grid;
use crate::oracles::black_body;
use crate::shapes::{assert_close, balance, cuboid, solve, wall};
use crate::support::Sandbox;

#[test]
fn means_add_up_to_the_summary_in_a_run_and_in_a_study() {
    let sandbox = Sandbox::new();
    let physics = "mesh.box.regions = [{ name = 'soot', min = [0, 0, 0], max = [1, 1.5, 0.5] }]
        medium = { temperature = '400 + 300*x', source = '500*y' }\nregions.soot = { extinction = 40, temperature = 0 }
        walls.zmin.diffuse = 0.3\nwalls.xmax.temperature = 'equilibrium'\ncheck.enabled = false";
    sandbox.variant("base", "grey", &format!("mesh.box.cells = [4, 4, 4]\n{physics}"));
    sandbox.variant("warm", "base", "walls.zmin.temperature = 900");
    sandbox.ok("hrad run base.toml --out alone; hrad run base.toml warm.toml --out study");
    for out in ["alone", "study/warm"] {
        let (volume, surface) = (Grid::volume(&sandbox, out), Grid::surface(&sandbox, out));
        let term = |name| balance(&sandbox, out, name);
        let net = term("absorbed_by_medium") - term("emitted_by_medium") - term("emitted_by_sources");
        let heating = volume.integral("region:bulk", "heating_mean") + volume.integral("region:soot", "heating_mean");
        let mean = sandbox.summary(out)["fields"]["heating"]["mean"].as_f64().unwrap();
        assert_close(&[heating, 4.0 * mean], &[net; 2], 1e-9);
        for name in ["xmin", "xmax", "ymin", "ymax", "zmin", "zmax"] {
            let figure = |figure| wall(&sandbox, out, name, figure);
            let found = ["flux_mean", "irradiation_mean", "wall_temperature_mean"]
                .map(|mean| surface.integral(&format!("wall:{name}"), mean));
            let expected = [figure("power"), figure("incident"), figure("wall_temperature") * figure("area")];
            assert_close(&found, &expected, 1e-9);
        }
    }
}

#[test]
fn means_are_right_on_each_side_of_a_jump() {
    let sandbox = Sandbox::new();
    // The gas is so thin that J is the black walls', and what it emits is too little to change their flux.
    let scenario = cuboid([1.0; 3], [4; 3])
        + "mesh.box.regions = [{ name = 'hot', min = [0, 0, 0], max = [0.5, 1, 1] }]
        mesh.walls = [{ name = 'plate', where = 'nz > 0.5 and y < 0.5' }]
        medium = { extinction = 1e-5, temperature = 0 }\nregions.hot = { extinction = 3e-5, temperature = 1200 }
        walls.default.temperature = 1000\nwalls.plate = { temperature = 1000, diffuse = 0.5, emission = 0.501 }";
    solve(&sandbox, "out", &scenario, &[]);
    let assert_uniform = |grid: &Grid, part: &str, name: &str, expected: f64, error: f64| {
        let (cells, means) = (grid.cells(part), grid.field(name));
        assert!(!cells.is_empty());
        for (cell, _) in cells {
            assert!((means[cell] - expected).abs() <= error, "{name} in {part} is {}, not {expected}", means[cell]);
        }
    };
    let (volume, black) = (Grid::volume(&sandbox, "out"), black_body(1000.0));
    for (part, extinction, temperature) in [("region:bulk", 1e-5, 0.0), ("region:hot", 3e-5, 1200.0)] {
        let heating = 4.0 * extinction * (black - black_body(temperature));
        assert_uniform(&volume, part, "heating_mean", heating, 1e-3 * heating.abs());
        assert_uniform(&volume, part, "T_mean", temperature, 1e-9);
        assert_uniform(&volume, part, "J_mean", black / PI, 1e-3 * black / PI);
    }
    // The two halves of the floor do not see each other, so only the plate's excess of emission is a net flux.
    let surface = Grid::surface(&sandbox, "out");
    for (part, flux) in [("wall:zmin", 0.0), ("wall:plate", -1e-3 * black)] {
        assert_uniform(&surface, part, "flux_mean", flux, 1e-4 * black);
    }
}

#[test]
fn without_flux_the_faces_have_only_their_temperature() {
    let sandbox = Sandbox::new();
    solve(&sandbox, "out", &(cuboid([1.0; 3], [2; 3]) + "output.flux = false\nwalls.zmin.temperature = 300"), &[]);
    let surface = Grid::surface(&sandbox, "out");
    assert!(!surface.has("flux_mean") && !surface.has("irradiation_mean"));
    assert_close(
        &["wall:zmin", "wall:xmin"].map(|part| surface.integral(part, "wall_temperature_mean")),
        &[300.0, 0.0],
        1e-12,
    );
}
