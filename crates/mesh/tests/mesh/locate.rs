//! Point location.

use hrad_mesh::{BoxMesh, Locator};
use proptest::prelude::*;

use crate::{askew, cube, seeded};

#[test]
fn a_point_on_the_boundary_has_all_its_faces() {
    let mesh = cube(2);
    let locator = Locator::new(&mesh);
    let walls = |point: [f64; 3]| -> Vec<&str> {
        let faces = locator.locate(point).unwrap().faces;
        let mut names: Vec<_> = faces.iter().map(|&f| &*mesh.walls[mesh.wall_of[f as usize] as usize].name).collect();
        names.sort_unstable();
        names
    };
    assert_eq!(walls([0.5, 0.5, 0.5]), [""; 0]);
    assert_eq!(walls([0.1, 0.2, 1e-4]), [""; 0]);
    assert_eq!(walls([0.1, 0.2, 0.0]), ["zmin"]);
    assert_eq!(walls([0.2, 0.2, 0.0]), ["zmin"; 2]);
    assert_eq!(walls([0.5, 0.5, 1.0]), ["zmax"; 6]);
    assert_eq!(walls([1e-8, 0.2, -1e-8]), ["xmin", "zmin"]);
    assert_eq!(walls([0.0; 3]), ["xmin", "xmin", "ymin", "ymin", "zmin", "zmin"]);
}

#[test]
fn only_a_rounding_error_is_snapped_in() {
    let mesh = cube(2);
    let locator = Locator::new(&mesh);
    assert_eq!(locator.locate([0.1, 0.2, 1.0 + 1e-7]).unwrap().point[2], 1.0);
    assert_eq!(locator.locate([0.1, 0.2, 1.0 + 1e-5]), None);
    assert_eq!(locator.locate([f64::NAN, 0.2, 0.5]), None);
}

proptest! {
    #![proptest_config(seeded(16))]

    /// Points on a fine lattice fall on the faces, edges and corners of cells, of the box and of its solid.
    #[test]
    fn points_are_found_exactly_in_the_medium(steps in prop::collection::vec([-1..18, -1..18, -1..18], 200)) {
        let mesh = BoxMesh::new([0.0; 3], [1.0; 3], [4; 3]).solid("block", [0.25; 3], [0.75; 3]).build().unwrap();
        let mesh = mesh.map_vertices(askew).unwrap();
        let locator = Locator::new(&mesh);
        for at in steps {
            let within = |low: i32, high: i32| at.iter().all(|step| (low..=high).contains(step));
            let point = askew(at.map(|step| f64::from(step) / 16.0));
            let found = locator.locate(point);
            prop_assert_eq!(found.is_some(), within(0, 16) && !within(5, 11));
            let Some(found) = found else { continue };
            prop_assert_eq!(found.faces.is_empty(), within(1, 15) && !within(4, 12));
            prop_assert!(found.weights.iter().all(|&weight| weight >= 0.0));
            let corners = mesh.tetrahedra[found.tetrahedron].map(|vertex| mesh.vertices[vertex as usize]);
            for (axis, expected) in point.into_iter().enumerate() {
                let blended: f64 = corners.iter().zip(found.weights).map(|(corner, w)| corner[axis] * w).sum();
                prop_assert!((blended - expected).abs() < 1e-7);
            }
        }
    }
}
