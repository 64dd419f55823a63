//! Bright spots on the walls of a large mesh, whose shadows the matrices alone are too coarse for.

use crate::grid::Grid;
use crate::support::Sandbox;

/// Rough ground in a vacuum, with enough wall nodes for tiles.
pub const HILLS: &str = r#"
[mesh.terrain]
height = "0.1 + 0.05*sin(17*x + 3*y)*cos(11*y)"
min = [0, 0]
max = [1, 1]
cells = [38, 38]
top = 0.24
layers = 2

[medium]
extinction = 0
temperature = 0

[check]
enabled = false

[output]
flux = false
"#;

/// A fire of about two cells, in a valley.
pub fn fire(x: f64) -> String {
    format!("walls.ground.intensity = 'exp(-(hypot(x - {x}, y - 0.3)/0.03)^2)'")
}

#[test]
fn a_fire_has_its_shadows_at_the_vertices_and_moves_without_a_new_matrix() {
    let sandbox = Sandbox::new();
    sandbox.write("hills.toml", HILLS);
    sandbox.variant("first", "hills", &fire(0.41));
    sandbox.variant("even", "hills", "walls.ground.intensity = 1");
    sandbox.ok("hrad run even.toml --out even");
    assert_eq!(sandbox.archives("spots").len(), 0);
    sandbox.ok("hrad run first.toml --out first");
    assert_eq!((sandbox.made("first", "assemble"), sandbox.archives("spots").len()), (0, 1));

    // Probes have a line of sight to every face, whatever shines.
    let grid = Grid::volume(&sandbox, "first");
    let points = grid.points();
    let chosen: Vec<usize> = (0..points.len()).filter(|&at| points[at][2] > 0.16).step_by(23).collect();
    let row = |&at: &usize| points[at].map(|x| x.to_string()).join(",") + "\n";
    sandbox.write("points.csv", "x,y,z\n".to_owned() + &chosen.iter().map(row).collect::<String>());
    sandbox.variant("probed", "first", "output.probes = 'points.csv'");
    sandbox.variant("second", "hills", &fire(0.78));
    sandbox.ok("hrad run second.toml probed.toml even.toml --out study");
    assert_eq!((sandbox.made("study/second", "assemble"), sandbox.archives("spots").len()), (0, 2));
    let (found, right) = (grid.field("J"), sandbox.probes("study/probed", "J"));
    let floor = 0.05 * right.iter().sum::<f64>() / right.len() as f64;
    let squares = chosen.iter().zip(&right).map(|(&at, right)| ((found[at] - right) / (right + floor)).powi(2));
    let rms = (squares.sum::<f64>() / right.len() as f64).sqrt();
    assert!(rms < 0.03 && right.iter().filter(|&&value| value < 0.2 * floor).count() > 5, "{rms}");

    // A study gives each scenario what it gets alone.
    assert_eq!(Grid::volume(&sandbox, "study/probed").field("J"), found);
    let even = ["even", "study/even"].map(|out| Grid::volume(&sandbox, out));
    assert_eq!(even[0].field("J"), even[1].field("J"));
}

#[test]
fn what_a_fire_lights_on_a_diffuse_wall_is_found_by_the_solve() {
    let sandbox = Sandbox::new();
    sandbox.write("hills.toml", HILLS);
    // The top is no spot before the solve, and the fire's own wall is too small for tiles.
    let lamp = "mesh.walls = [{ name = 'fire', where = 'nz > 0 and hypot(x - 0.6, y - 0.3) < 0.04' }]
        walls.fire.intensity = 1\nwalls.top.diffuse = 0.5";
    sandbox.variant("lit", "hills", lamp);
    sandbox.ok("hrad run lit.toml --out lit");
    assert_eq!((sandbox.made("lit", "assemble"), sandbox.archives("spots").len()), (2, 2));
    let solution = sandbox.model("lit.toml").solve(&hrad::Fields::new()).unwrap();
    assert_eq!(solution.results().volume.intensity, Grid::volume(&sandbox, "lit").field("J"));
    assert_eq!(sandbox.archives("spots").len(), 2);
}

#[test]
fn the_solve_assembles_for_another_law_of_emission_but_not_for_another_medium() {
    let sandbox = Sandbox::new();
    sandbox.variant("dark", "grey", "walls.xmin.mirror = 1");
    sandbox.variant("shining", "dark", "walls.xmin.intensity = 50");
    sandbox.variant("denser", "dark", "medium.extinction = 2");
    for stage in ["mesh", "tree", "assemble"] {
        sandbox.ok(&format!("hrad-{stage} dark.toml"));
    }
    sandbox.ok("hrad-solve dark.toml --out dark");
    sandbox.ok("hrad-solve shining.toml --out staged");
    sandbox.ok("hrad run shining.toml --out whole --cache other");
    assert_eq!(sandbox.probes("staged", "J"), sandbox.probes("whole", "J"));
    assert!(sandbox.probes("staged", "J").iter().zip(sandbox.probes("dark", "J")).all(|(&lit, dark)| lit > dark));
    sandbox.run("hrad-solve denser.toml --out denser").exits(2).says(&["matrices are missing"]);
}
