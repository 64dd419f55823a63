//! Periodic walls: against rays, and in opaque cells against the same rows inside the mesh.

use std::f64::consts::TAU;

use hrad_mesh::{BoxMesh, Draft, Mesh};
use hrad_transport::DEFAULT_TOLERANCE;

use crate::case::{Case, block};

const BOTH: [[&str; 2]; 2] = [["xmin", "xmax"], ["ymax", "ymin"]];

/// It has no plane of symmetry, and repeats along x and y.
fn wave([x, y, z]: [f64; 3]) -> f64 {
    1.5 - z + 0.4 * (TAU * x + 1.0).sin() + 0.1 * (TAU * (x + y)).cos()
}

#[test]
fn a_cloud_over_hills() {
    let hills = |[x, y, z]: [f64; 3]| [x, y, z + (0.6 - z) * 0.15 * (TAU * x + 0.5).sin() * (TAU * y + 1.0).cos()];
    let mesh = block([1.0, 1.0, 0.6], [10, 10, 6]).map_vertices(hills).unwrap();
    let mut case = Case::with_pattern(mesh, |_, [x, _, z]| 1.5 - z + (TAU * x + 2.0).sin() * 0.7, &[], wave);
    case.rays = 3000;
    case.periodic(&BOTH).check();
}

#[test]
fn light_goes_round_a_wall_that_cuts_the_mesh_in_two() {
    let mesh = BoxMesh::new([0.0; 3], [1.0; 3], [10, 6, 8]).solid("wall", [0.7, 0.0, 0.0], [0.8, 1.0, 1.0]);
    Case::with_pattern(mesh.build().unwrap(), |_, _| 0.5, &[("ymin", 0.8)], wave).periodic(&BOTH[..1]).check();
}

#[test]
fn the_walls_may_be_cut_into_other_triangles() {
    // Each cube in five tetrahedra, turned from one cube to the next: the diagonals of opposite walls cross.
    let (count, mut draft) = (9, Draft::default());
    let index = |[x, y, z]: [u32; 3]| x + (count + 1) * (y + (count + 1) * z);
    let grid = |side: u32| (0..side.pow(3)).map(move |k| [k % side, k / side % side, k / side / side]);
    draft.vertices = grid(count + 1).map(|at| at.map(|k| f64::from(k) / f64::from(count))).collect();
    for [x, y, z] in grid(count) {
        let corner = |bits: u32| index([x + ((bits ^ (x + y + z)) & 1), y + (bits >> 1 & 1), z + (bits >> 2)]);
        let five = [[0, 3, 5, 6], [1, 0, 3, 5], [2, 0, 3, 6], [4, 0, 5, 6], [7, 3, 5, 6]];
        draft.tetrahedra.extend(five.map(|corners| corners.map(corner)));
    }
    let mut mesh: Mesh = draft.check().unwrap();
    for (name, axis, sign) in [("xmin", 0, 1.0), ("xmax", 0, -1.0), ("zmin", 2, 1.0)] {
        mesh.pick_wall(name, |_, normal| sign * normal[axis] > 0.5).unwrap();
    }
    Case::with_pattern(mesh, |_, _| 1.0, &[], wave).periodic(&BOTH[..1]).check();
}

#[test]
fn radiation_diffuses_through_them_as_it_does_through_the_cells() {
    let extinctions: [crate::case::Extinction; 2] = [|_, _| 40.0, |_, _| 1000.0];
    for extinction in extinctions {
        let pattern = |[x, y, _]: [f64; 3]| 2.0 + (TAU * (x + y) + 0.7).sin();
        let case = Case::with_pattern(block([1.0; 3], [12, 12, 6]), extinction, &[], pattern).periodic(&BOTH).sampled();
        let found = case.tuned(DEFAULT_TOLERANCE).swap_remove(0);
        let unit = 2.0 * TAU * TAU / (3.0 * extinction("", [0.0; 3]).powi(2));
        for (vertex, &point) in case.mesh.vertices.iter().enumerate().filter(|(_, point)| point[2] == 0.5) {
            let (found, right) = ((found[vertex] - case.source[vertex]) / unit, 2.0 - pattern(point));
            assert!((found - right).abs() < 0.08, "{found} for {right} at {point:?}");
        }
    }
}
