//! Which boundary faces stand for a smooth surface, and that surface's normal.

use crate::Mesh;
use crate::vector::{Point, along, blend, cross, dot, gather, norm, sub, unit};

/// Faces whose normals differ by less than this, in radians, lie in one plane.
const COPLANAR: f64 = 2e-3;
/// Faces that meet at more than 29° meet at a crease, as those of a twelve-sided prism do.
const CREASE: f64 = 0.875;
/// A plane surrounds a vertex if its faces there span this angle, which on a wall's outline is all but straight.
const SURROUNDED: f64 = 2.6;

/// The normals of a mesh's curved walls.
///
/// A face is a *facet* if it meets another of its wall at a slight angle, and is not part of a flat patch that is wider than
/// one face. Across a facet the normal turns, so that it is continuous but at creases.
#[derive(Clone, Debug)]
pub struct Facets(Vec<Option<Box<[Point; 3]>>>);

impl Facets {
    /// Looks at the walls for which `wanted` is true.
    pub fn new(mesh: &Mesh, wanted: impl Fn(usize) -> bool) -> Self {
        let faces = (0..mesh.faces.len()).filter(|&face| wanted(mesh.wall_of[face] as usize));
        let mut corners: Vec<Corner> = faces.flat_map(|face| [0, 1, 2].map(|at| Corner::new(mesh, face, at))).collect();
        corners.sort_by_key(|corner| corner.fan);
        let fans = || corners.chunk_by(|a, b| a.fan == b.fan);
        let coplanar = |a: &Corner, b: &Corner| norm(sub(a.normal, b.normal)) < COPLANAR;

        let mut flat = vec![false; mesh.faces.len()];
        for fan in fans().filter(|fan| fan.iter().all(|corner| coplanar(corner, &fan[0]))) {
            let surrounded = fan.iter().map(|corner| corner.angle).sum::<f64>() > SURROUNDED;
            fan.iter().for_each(|corner| flat[corner.face] |= surrounded);
        }
        // The faces in the corners of a patch have no such vertex of their own.
        for _ in 0..2 {
            let known = flat.clone();
            for (fan, corner) in fans().flat_map(|fan| fan.iter().map(move |corner| (fan, corner))) {
                flat[corner.face] =
                    flat[corner.face] || fan.iter().any(|other| known[other.face] && coplanar(corner, other));
            }
        }

        let mut normals: Vec<Option<Box<[Point; 3]>>> = vec![None; mesh.faces.len()];
        for (fan, corner) in fans().flat_map(|fan| fan.iter().map(move |corner| (fan, corner))) {
            let smooth = || fan.iter().filter(|other| dot(other.normal, corner.normal) > CREASE);
            if !flat[corner.face] && smooth().any(|other| !coplanar(corner, other)) {
                let sum = smooth().fold([0.0; 3], |sum, other| along(sum, other.weight, other.normal));
                normals[corner.face].get_or_insert_with(|| Box::new([corner.normal; 3]))[corner.at] = unit(sum);
            }
        }
        Self(normals)
    }

    /// If a face is a facet, the normals at its corners.
    pub fn corners(&self, face: usize) -> Option<[[f64; 3]; 3]> {
        self.0[face].as_deref().copied()
    }

    /// The direction in which a face reflects a ray that meets it at these weights of its corners. It leads into the medium.
    pub fn reflect(&self, mesh: &Mesh, face: usize, weights: [f64; 3], direction: [f64; 3]) -> [f64; 3] {
        let turn = |direction: Point, normal: Point| along(direction, -2.0 * dot(direction, normal).min(0.0), normal);
        let smooth = self.corners(face).map_or(direction, |corners| turn(direction, unit(blend(corners, weights))));
        turn(smooth, mesh.face_normal(face))
    }
}

/// A face, at one of its vertices.
struct Corner {
    /// The vertex and the wall.
    fan: (u32, u32),
    face: usize,
    at: usize,
    normal: Point,
    angle: f64,
    /// Max's weight, with which the mean normal is exact on a sphere.
    weight: f64,
}

impl Corner {
    fn new(mesh: &Mesh, face: usize, at: usize) -> Self {
        let points = gather(&mesh.vertices, mesh.faces[face]);
        let [u, v] = [1, 2].map(|step| sub(points[(at + step) % 3], points[at]));
        let (fan, area) = ((mesh.faces[face][at], mesh.wall_of[face]), norm(cross(u, v)));
        let (angle, weight) = (area.atan2(dot(u, v)), area / (dot(u, u) * dot(v, v)));
        Self { fan, face, at, normal: mesh.face_normal(face), angle, weight }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::BoxMesh;

    fn lidded(height: fn(f64, f64) -> f64) -> (Mesh, Facets) {
        let mesh = BoxMesh::new([-0.5, -0.5, 0.0], [0.5, 0.5, 1.0], [6, 6, 1]).build().unwrap();
        let mesh = mesh.map_vertices(|[x, y, z]| [x, y, z * height(x, y)]).unwrap();
        let facets = Facets::new(&mesh, |_| true);
        (mesh, facets)
    }

    #[test]
    fn a_sphere_sends_a_ray_from_its_centre_back() {
        let (mesh, facets) = lidded(|x, y| (1.0 - x * x - y * y).sqrt());
        let mut count = 0;
        for (face, &corners) in mesh.faces.iter().enumerate() {
            let points = gather(&mesh.vertices, corners);
            assert_eq!(facets.corners(face).is_some(), points.iter().all(|point| point[2] > 0.0));
            if points.iter().all(|&[x, y, z]| z > 0.0 && x.abs().max(y.abs()) < 0.4) {
                let outwards = unit(blend(points, [0.7, 0.2, 0.1]));
                assert!(norm(along(facets.reflect(&mesh, face, [0.7, 0.2, 0.1], outwards), 1.0, outwards)) < 1e-9);
                count += 1;
            }
        }
        assert_eq!(count, 32);
    }

    #[test]
    fn a_slight_crease_between_flat_patches_stays_one() {
        let (mesh, facets) = lidded(|x, _| 1.0 - 0.1 * x.abs());
        assert!((0..mesh.faces.len()).all(|face| facets.corners(face).is_none()));
    }
}
