//! The sharp convex edges of the walls. Shadows start at them, and two of them can leave a slit of any narrowness.

use hrad_mesh::Mesh;

use super::bvh::{Bvh, Triangle};
use crate::geometry::{Edge, Exact, edges};

/// Faces whose normals are within 45° of each other stand for a smooth surface, whose shadows have no slits.
const SHARP: f64 = 0.7;

/// The rims among `faces`, each as a triangle with no width.
pub(super) fn find(mesh: &Mesh, vertices: &[Exact], faces: impl Iterator<Item = usize>) -> Bvh {
    let rim = |Edge { ends: [a, b], left, right }| {
        // The two sides of a wall with no thickness lie in one plane.
        let is_sharp = right.is_some_and(|(right, rise)| rise < 1e-6 && right.dot(&left) < SHARP);
        is_sharp.then(|| Triangle::new(vertices, [a, b, b], left, 0.0, 0))
    };
    Bvh::new(edges(vertices, faces.map(|face| mesh.faces[face])).into_iter().filter_map(rim).collect())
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
