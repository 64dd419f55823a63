//! Finding points in a mesh.

use crate::Mesh;
use crate::bvh::Bvh;
use crate::vector::{Bounds, Point, blend, cross, determinant, dot, gather, norm, normal, sub};

/// A point is on a wall within this share of the mesh's diagonal: what six printed digits, or a float, can miss by.
const TOLERANCE: f64 = 1e-6;

/// A point in the medium or on its boundary.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Location {
    /// The point; moved onto the boundary, if it was within the tolerance of it.
    pub point: [f64; 3],
    /// A tetrahedron that holds it.
    pub tetrahedron: usize,
    /// Its barycentric weights there. They are not negative, and add up to 1.
    pub weights: [f64; 4],
    /// All the boundary faces that it lies on, in rising order; none for an inner point.
    pub faces: Vec<u32>,
}

/// Finds points in a mesh, each in logarithmic time.
pub struct Locator<'a> {
    mesh: &'a Mesh,
    cells: Bvh,
    faces: Bvh,
    owners: Vec<u32>,
    tolerance: f64,
}

impl<'a> Locator<'a> {
    /// Builds the search trees.
    pub fn new(mesh: &'a Mesh) -> Self {
        let bounds = Bounds::of(&mesh.vertices);
        Self {
            mesh,
            cells: Bvh::new(mesh.tetrahedra.len(), |cell| Bounds::of(&gather(&mesh.vertices, mesh.tetrahedra[cell]))),
            faces: Bvh::new(mesh.faces.len(), |face| Bounds::of(&gather(&mesh.vertices, mesh.faces[face]))),
            owners: mesh.face_owners(),
            tolerance: TOLERANCE * bounds.diagonal() + bounds.rounding(),
        }
    }

    /// Where `point` is, or `None` if it is outside the medium by more than a millionth of the mesh's diagonal.
    pub fn locate(&self, point: [f64; 3]) -> Option<Location> {
        if !point.iter().all(|x| x.is_finite()) {
            return None;
        }
        self.on_wall(point).or_else(|| self.inside(point))
    }

    fn inside(&self, point: Point) -> Option<Location> {
        let spot = Bounds::of(&[point]);
        // Rounding can put a point of an inner face just outside the cells on both sides: take the best.
        let (mut least, mut best) = (-1e-7, None);
        self.cells.visit(
            |node| node.meets(&spot),
            |cell| {
                let [a, b, c, d] = gather(&self.mesh.vertices, self.mesh.tetrahedra[cell]);
                let parts = [[point, b, c, d], [a, point, c, d], [a, b, point, d], [a, b, c, point]].map(determinant);
                let margin = parts.into_iter().fold(f64::INFINITY, f64::min) / parts.iter().sum::<f64>();
                if margin > least {
                    (least, best) = (margin, Some((cell, parts)));
                }
            },
        );
        best.map(|(tetrahedron, parts)| Location { point, tetrahedron, weights: normalise(parts), faces: Vec::new() })
    }

    fn on_wall(&self, point: Point) -> Option<Location> {
        let (_, face, mut on_face) =
            self.faces_near(point, self.tolerance).into_iter().min_by(|a, b| a.0.total_cmp(&b.0))?;
        let corners = gather(&self.mesh.vertices, self.mesh.faces[face]);
        // A point that is all but on an edge or a corner goes there, to be on every face that meets there.
        let area = norm(normal(corners));
        for (i, weight) in on_face.iter_mut().enumerate() {
            let altitude = area / norm(sub(corners[(i + 1) % 3], corners[(i + 2) % 3]));
            if *weight < (self.tolerance / altitude).min(0.01) {
                *weight = 0.0;
            }
        }
        let on_face = normalise(on_face);
        let point = on_face.iter().position(|&w| w == 1.0).map_or_else(|| blend(corners, on_face), |i| corners[i]);

        let support: Vec<(u32, f64)> = self.mesh.faces[face].into_iter().zip(on_face).filter(|c| c.1 > 0.0).collect();
        let mut faces: Vec<u32> = (self.faces_near(point, self.tolerance).into_iter().map(|near| near.1 as u32))
            .filter(|&other| support.iter().all(|corner| self.mesh.faces[other as usize].contains(&corner.0)))
            .collect();
        faces.sort_unstable();
        let tetrahedron = self.owners[face] as usize;
        let weight = |vertex: u32| support.iter().find(|corner| corner.0 == vertex).map_or(0.0, |corner| corner.1);
        Some(Location { point, tetrahedron, weights: self.mesh.tetrahedra[tetrahedron].map(weight), faces })
    }

    /// The distance, the index and the weights of the nearest point of each face within `reach`.
    fn faces_near(&self, point: Point, reach: f64) -> Vec<(f64, usize, [f64; 3])> {
        let around = Bounds::of(&[point]).widen(reach);
        let mut near = Vec::new();
        self.faces.visit(
            |node| node.meets(&around),
            |face| {
                let corners = gather(&self.mesh.vertices, self.mesh.faces[face]).map(|corner| sub(corner, point));
                let weights = nearest_to_origin(corners);
                let distance = norm(blend(corners, weights));
                if distance <= reach {
                    near.push((distance, face, weights));
                }
            },
        );
        near
    }
}

fn normalise<const N: usize>(parts: [f64; N]) -> [f64; N] {
    let parts = parts.map(|part| part.max(0.0));
    let sum: f64 = parts.iter().sum();
    parts.map(|part| part / sum)
}

/// The barycentric weights of a triangle's nearest point to the origin.
fn nearest_to_origin(corners: [Point; 3]) -> [f64; 3] {
    let perpendicular = normal(corners);
    let parts = [0, 1, 2].map(|i| dot(perpendicular, cross(corners[(i + 1) % 3], corners[(i + 2) % 3])));
    if parts.iter().all(|&part| part >= 0.0) {
        return normalise(parts);
    }
    let on_edge = |i: usize| {
        let edge = sub(corners[(i + 1) % 3], corners[i]);
        let t = (-dot(corners[i], edge) / dot(edge, edge)).clamp(0.0, 1.0);
        let mut weights = [0.0; 3];
        (weights[i], weights[(i + 1) % 3]) = (1.0 - t, t);
        (norm(blend(corners, weights)), weights)
    };
    [1, 2].map(on_edge).into_iter().fold(on_edge(0), |best, next| if next.0 < best.0 { next } else { best }).1
}
