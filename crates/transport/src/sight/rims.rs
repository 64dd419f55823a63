//! The sharp convex edges of the walls. Shadows start at them, and two of them can leave a slit of any narrowness.

use std::collections::HashMap;

use hrad_mesh::Mesh;

use super::bvh::{Bvh, Triangle};
use crate::geometry::{Exact, unit_normal};

/// Faces whose normals are within 45° of each other stand for a smooth surface, whose shadows have no slits.
const SHARP: f64 = 0.7;

/// The rims among `faces`, each as a triangle with no width.
pub(super) fn find(mesh: &Mesh, vertices: &[Exact], faces: impl Iterator<Item = usize>) -> Bvh {
    let (mut open, mut rims) = (HashMap::new(), Vec::new());
    for corners in faces.map(|face| mesh.faces[face]) {
        let normal = unit_normal(vertices, corners);
        for [a, b, apex] in [0, 1, 2].map(|k| [corners[k], corners[(k + 1) % 3], corners[(k + 2) % 3]]) {
            let Some(other): Option<Exact> = open.remove(&(b, a)) else {
                open.insert((a, b), normal);
                continue;
            };
            // The two sides of a wall with no thickness lie in one plane.
            let convex = other.dot(&(vertices[apex as usize] - vertices[a as usize]).normalize()) < 1e-6;
            if convex && other.dot(&normal) < SHARP {
                rims.push(Triangle::new(vertices, [a, b, b], normal, 0.0, 0));
            }
        }
    }
    Bvh::new(rims)
}

#[cfg(test)]
mod tests {
    use hrad_mesh::BoxMesh;

    use super::*;

    #[test]
    fn a_block_on_the_floor_has_rims_on_top_and_upright_but_none_at_its_foot() {
        let mesh =
            BoxMesh::new([0.0; 3], [3.0; 3], [3; 3]).solid("block", [1.0, 1.0, 0.0], [2.0, 2.0, 1.0]).build().unwrap();
        let vertices: Vec<Exact> = mesh.vertices.iter().map(|&vertex| vertex.into()).collect();
        assert_eq!(find(&mesh, &vertices, 0..mesh.faces.len()).triangles.len(), 8);
    }
}
