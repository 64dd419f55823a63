//! Against rays, in each kind of medium, geometry and mesh that the tuned path treats in a way of its own.

use hrad_mesh::{BoxMesh, Surface};
use hrad_transport::DEFAULT_TOLERANCE;

use crate::case::{Case, SOURCES, block, errors};

const SIDES: [(&str, f64); 4] = [("xmin", 1.0), ("xmax", 1.0), ("ymin", 1.0), ("ymax", 1.0)];

fn cube() -> BoxMesh {
    BoxMesh::new([0.0; 3], [1.0; 3], [10; 3])
}

fn cloud(_: &str, [x, y, z]: [f64; 3]) -> f64 {
    1.0 + 0.8 * (5.0 * x + y).sin() * (4.0 * y).cos() * (6.0 * z).cos()
}

fn shelf() -> Case {
    let mesh = cube().solid("shelf", [0.0, 0.2, 0.3], [0.6, 0.8, 0.4]).solid("post", [0.7, 0.4, 0.0], [0.8, 0.6, 0.7]);
    Case::new(mesh.build().unwrap(), |_, _| 0.5, &[])
}

fn ball() -> Case {
    let mut mesh = cube().build().unwrap();
    mesh.pick_region("ball", |point| point.iter().map(|at| (at - 0.5).powi(2)).sum::<f64>() < 0.1).unwrap();
    Case::new(mesh, |region, _| if region == "ball" { 3.0 } else { 0.3 }, &[])
}

fn flat() -> Case {
    Case::new(block([8.0, 8.0, 1.0], [8, 8, 10]), |_, _| 0.5, &[])
}

fn graded() -> Case {
    let mesh = cube().build().unwrap().map_vertices(|point| point.map(|at| (3.0 * at).exp_m1() / 3f64.exp_m1()));
    Case::new(mesh.unwrap(), |_, _| 1.0, &[])
}

#[test]
fn shadows() {
    shelf().check();
}

#[test]
fn a_region_with_a_jump() {
    let mesh = cube().region("duct", [0.0; 3], [0.3, 0.3, 1.0]).build().unwrap();
    Case::new(mesh, |region, _| if region == "duct" { 1e-3 } else { 3.0 }, &[]).check();
}

#[test]
fn a_curved_region() {
    ball().check();
}

#[test]
fn a_cloud() {
    Case::new(cube().build().unwrap(), cloud, &[]).check();
}

#[test]
fn a_layered_medium() {
    Case::new(cube().build().unwrap(), |_, [_, _, z]| 0.3 + 3.0 * (-((z - 0.5) / 0.25).powi(2)).exp(), &[]).check();
}

#[test]
fn three_mirrors_at_a_corner() {
    Case::new(block([1.0; 3], [8; 3]), |_, _| 1.0, &[("xmin", 1.0), ("ymin", 0.7), ("zmax", 0.5)]).check();
}

#[test]
fn facing_mirrors() {
    Case::new(block([2.0, 2.0, 1.0], [8, 8, 6]), |_, [_, _, z]| 1.0 - 0.5 * z, &SIDES).check();
}

#[test]
fn a_narrow_column() {
    // Two cells across cannot hold the usual pattern's wave, so here it runs along the column.
    let pattern = |[x, y, z]: [f64; 3]| 1.5 - x + 0.4 * y + 0.3 * (4.0 * z).sin();
    let mut case = Case::with_pattern(block([0.1, 0.1, 1.0], [2, 2, 16]), |_, _| 1.0, &SIDES, pattern);
    // Each ray is long, and the light is smooth in its direction.
    case.rays = 1500;
    case.check();
}

#[test]
fn flat_cells() {
    flat().check();
}

#[test]
fn a_graded_mesh() {
    graded().check();
}

#[test]
fn a_tighter_tolerance_gives_smaller_errors() {
    let mut case = Case::new(cube().build().unwrap(), |_, _| 1.0, &[]);
    case.rays = 20_000;
    let traced = case.traced();
    let [loose, tight] = [10.0, 0.1].map(|factor| errors(&case.tuned(factor * DEFAULT_TOLERANCE), &traced));
    for ((source, loose), tight) in SOURCES.iter().zip(loose).zip(tight) {
        assert!(tight.rms < 0.7 * loose.rms, "{source} source: {loose:?}, then {tight:?}");
    }
}

#[test]
fn the_tip_of_a_narrow_wedge_of_mirrors() {
    // The sides meet at 13°, which does not divide 180°, and their cells differ in area.
    let outline = vec![[0.0, 0.0, 0.0], [0.3, 0.0, 0.0], [0.6, 0.138, 0.0], [1.0, 0.0, 0.0], [1.0, 0.23, 0.0]];
    let ground = Surface::new(outline, vec![[0, 1, 2], [1, 3, 2], [3, 4, 2]]).unwrap();
    let mut mesh = ground.refine(3).unwrap().extrude(1.0, 6).unwrap();
    mesh.pick_wall("sides", |_, [_, ny, _]| ny.abs() > 0.5).unwrap();
    mesh.pick_wall("end", |_, [nx, _, _]| nx < -0.9).unwrap();
    mesh.pick_wall("zmin", |_, [_, _, nz]| nz > 0.5).unwrap();
    let case = Case::with_pattern(mesh, |_, _| 0.0, &[("sides", 1.0), ("end", 1.0)], |_| 1.0);
    // The mirrors make the floor endless, so it fills half of every view.
    let source = SOURCES.iter().position(|&source| source == "isotropic").unwrap();
    let found = case.tuned(DEFAULT_TOLERANCE).swap_remove(source);
    let worst = found.iter().map(|intensity| (2.0 * intensity - 1.0).abs()).fold(0.0, f64::max);
    assert!(worst < 0.03, "{worst}");
}
