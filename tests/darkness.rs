//! No light where there is no path.

use std::f64::consts::{PI, TAU};

use crate::grid::Grid;
use crate::oracles::{assert_field, black_body, exponential_integral};
use crate::shapes::{SIDES, cuboid, solve};
use crate::support::Sandbox;

#[test]
fn behind_a_wall_that_seals_a_box_of_mirrors() {
    let sandbox = Sandbox::new();
    let scenario = cuboid([1.0; 3], [4, 4, 8])
        + SIDES
        + "mesh.box.solids = [{ name = 'slab', min = [0, 0, 0.5], max = [1, 1, 0.625] }]
        medium.extinction = 0\nwalls.zmin.temperature = 1000\nwalls.slab.temperature = 'equilibrium'";
    solve(&sandbox, "sealed", &scenario, &[]);
    let right = |[_, _, z]: [f64; 3]| if z < 0.6 { black_body(1000.0) / PI } else { 0.0 };
    assert_field(&Grid::volume(&sandbox, "sealed").values("J"), right, 0.002, 0.0);
}

#[test]
fn a_cryostat_beside_an_oven_keeps_its_temperature() {
    let sandbox = Sandbox::new();
    let scenario = cuboid([2.01, 1.0, 1.0], [8, 4, 4])
        + "mesh.box.solids = [{ name = 'partition', min = [1, 0, 0], max = [1.01, 1, 1] }]
        medium.extinction = 0.5\nwalls.default = { temperature = 'if(x < 1.005, 1500, 77)', diffuse = 0.5 }";
    solve(&sandbox, "rooms", &scenario, &[]);
    let right = |[x, _, _]: [f64; 3]| if x < 1.005 { 1500.0 } else { 77.0 };
    assert_field(&Grid::volume(&sandbox, "rooms").values("T"), right, 3e-4, 0.0);
}

#[test]
fn one_layer_of_cells_between_mirrors_is_a_problem_in_two_dimensions() {
    let sandbox = Sandbox::new();
    let scenario = cuboid([1.0, 0.1, 1.0], [12, 1, 12])
        + "mesh.box.solids = [{ name = 'baffle', min = [0, 0, 0.5], max = [0.75, 0.1, '7/12'] }]
        medium.extinction = 0\nwalls = { zmin.intensity = 1, ymin.mirror = 1, ymax.mirror = 1 }";
    solve(&sandbox, "baffle", &scenario, &[]);
    let mut values = Grid::volume(&sandbox, "baffle").values("J");
    // At the baffle's end, J depends on the side from which the point is neared.
    values.retain(|&([x, _, z], _)| z > 0.0 && (x != 0.75 || !(0.49..0.59).contains(&z)));
    // J is the floor's share of the angles in the plane, counted from straight down.
    let right = |[x, _, z]: [f64; 3]| {
        let angle = |to: [f64; 2]| (to[0] - x).atan2(z - to[1]);
        let hidden = [0.5, 7.0 / 12.0].into_iter().filter(|&edge| z > edge - 1e-9).map(|edge| angle([0.75, edge]));
        let start = if z < 0.51 { angle([0.0; 2]) } else { hidden.fold(angle([0.0; 2]), f64::max) };
        (angle([1.0, 0.0]) - start).max(0.0) / TAU
    };
    assert_field(&values, right, 0.02, 0.002);
}

#[test]
fn a_lower_tolerance_follows_light_deeper_into_a_shield() {
    let sandbox = Sandbox::new();
    let shield = cuboid([60.0, 60.0, 36.0], [2, 2, 9])
        + "medium = { extinction = 1, temperature = 0 }\nwalls.zmin.intensity = 1\noutput.flux = false\n";
    for (tolerance, depth) in [(2e-3, 20.0), (1e-4, 32.0)] {
        solve(&sandbox, "shield", &format!("{shield}solver.tolerance = {tolerance}"), &[]);
        let mut values = Grid::volume(&sandbox, "shield").values("J");
        values.retain(|&([x, y, z], _)| x == 30.0 && y == 30.0 && z < depth + 1.0);
        assert_field(&values, |[_, _, z]| 0.5 * exponential_integral(z), 0.05, 0.0);
    }
}
