//! The entries of the volume matrix and of the wall matrix, each by quadrature over a hat function's support.

use std::f64::consts::PI;

use hrad_mesh::Mesh;
use hrad_transport::Nodes;

use super::Law;
use super::rules::{self, Rule};
use crate::Vector;

/// An element is near, and gets the fine rule, within this many of its radii.
const NEAR: f64 = 4.0;
/// A triangle is cut in four within this many of its radii.
const TOUCHING: f64 = 2.0;
/// How far a wall's vertex is moved into the medium, relative to its faces, to take the limit from inside.
const LIFT: f64 = 1e-4;
/// The most times that a triangle is cut.
const CUTS: u32 = 24;

/// A tetrahedron or a triangle.
struct Element<const CORNERS: usize> {
    corners: [Vector; CORNERS],
    centre: Vector,
    radius: f64,
    /// Its volume or its area.
    size: f64,
}

impl<const CORNERS: usize> Element<CORNERS> {
    fn new(corners: [Vector; CORNERS], size: f64) -> Self {
        let centre = corners.iter().sum::<Vector>() / CORNERS as f64;
        Self { corners, centre, radius: corners.iter().map(|at| (at - centre).norm()).fold(0.0, f64::max), size }
    }

    fn is_within(&self, radii: f64, of: Vector) -> bool {
        (self.centre - of).norm_squared() < (radii * self.radius).powi(2)
    }

    /// `integrand` gets a point and its barycentric weights. `rules` has the coarse rule, then the fine one.
    fn integrate(
        &self,
        target: Vector,
        rules: &[Rule<CORNERS>; 2],
        integrand: impl Fn(Vector, &[f64; CORNERS]) -> f64,
    ) -> f64 {
        let point = |at: &[f64; CORNERS]| self.corners.iter().zip(at).map(|(corner, &share)| corner * share).sum();
        let rule = &rules[usize::from(self.is_within(NEAR, target))];
        self.size * rule.iter().map(|(at, weight)| weight * integrand(point(at), at)).sum::<f64>()
    }
}

/// For each node, the elements that have it, and at which corner.
fn supports<const CORNERS: usize>(nodes: usize, elements: &[[u32; CORNERS]]) -> Vec<Vec<(usize, usize)>> {
    let mut supports = vec![Vec::new(); nodes];
    for (element, corners) in elements.iter().enumerate() {
        corners.iter().enumerate().for_each(|(corner, &node)| supports[node as usize].push((element, corner)));
    }
    supports
}

pub(super) struct Entries<'a, Extinction> {
    extinction: &'a Extinction,
    law: Law,
    /// The vertices, with those of the walls just inside the medium.
    pub(super) targets: Vec<Vector>,
    cells: Vec<Element<4>>,
    faces: Vec<Element<3>>,
    normals: Vec<Vector>,
    cells_of: Vec<Vec<(usize, usize)>>,
    faces_of: Vec<Vec<(usize, usize)>>,
    cell_rules: [Rule<4>; 2],
    face_rules: [Rule<3>; 2],
}

impl<'a, Extinction: Fn([f64; 3]) -> f64> Entries<'a, Extinction> {
    pub(super) fn new(mesh: &Mesh, nodes: &Nodes, extinction: &'a Extinction, law: Law) -> Self {
        let vertex = |index: u32| Vector::from(mesh.vertices[index as usize]);
        let cell = |cell: usize| Element::new(mesh.tetrahedra[cell].map(vertex), mesh.tetrahedron_volume(cell));
        let face = |face: usize| Element::new(mesh.faces[face].map(vertex), mesh.face_area(face));
        let mut targets: Vec<Vector> = mesh.vertices.iter().map(|&point| point.into()).collect();
        let mut areas = vec![Vector::zeros(); targets.len()];
        nodes.wall.iter().for_each(|node| areas[node.vertex as usize] += Vector::from(node.normal) * node.area);
        for (target, area) in targets.iter_mut().zip(areas).filter(|(_, area)| area.norm() > 0.0) {
            *target += area * (LIFT / area.norm().sqrt());
        }
        Self {
            extinction,
            law,
            targets,
            cells: (0..mesh.tetrahedra.len()).map(cell).collect(),
            faces: (0..mesh.faces.len()).map(face).collect(),
            normals: (0..mesh.faces.len()).map(|face| mesh.face_normal(face).into()).collect(),
            cells_of: supports(nodes.volume.len(), &nodes.corners),
            faces_of: supports(nodes.wall.len(), &nodes.face_corners),
            cell_rules: [rules::coarse_tetrahedron(), rules::fine_tetrahedron()],
            face_rules: [rules::coarse_triangle(), rules::fine_triangle()],
        }
    }

    /// e^(-τ) / 4πr², with the optical depth τ from Gauss's three points on the segment.
    fn kernel(&self, x: Vector, y: Vector) -> f64 {
        let at = |offset: f64| (self.extinction)((x + (y - x) * (0.5 + offset)).into());
        let (offset, square) = (0.15f64.sqrt(), (y - x).norm_squared());
        let depth = square.sqrt() * (5.0 * at(-offset) + 8.0 * at(0.0) + 5.0 * at(offset)) / 18.0;
        (-depth).exp() / (4.0 * PI * square)
    }

    /// ∫ κ(y) kernel(x, y) hat(y) dy.
    pub(super) fn volume(&self, vertex: usize, node: usize) -> f64 {
        let x = self.targets[vertex];
        let part = |&(cell, corner): &(usize, usize)| {
            let integrand = |y: Vector, at: &[f64; 4]| (self.extinction)(y.into()) * self.kernel(x, y) * at[corner];
            self.cells[cell].integrate(x, &self.cell_rules, integrand)
        };
        self.cells_of[node].iter().map(part).sum()
    }

    /// ∫ cosⁿθ kernel(x, y) hat(y) dΓ(y), where n is 1 for the isotropic law and 2 for the cosine law.
    pub(super) fn wall(&self, vertex: usize, node: usize) -> f64 {
        let part = |&(face, corner): &(usize, usize)| {
            let hat = std::array::from_fn(|k| f64::from(k == corner));
            self.triangle(self.targets[vertex], &self.faces[face], self.normals[face], hat, CUTS)
        };
        self.faces_of[node].iter().map(part).sum()
    }

    /// `hat` has the hat function's values at the corners. Close to the wall, where the paper turns to a closed
    /// formula, the triangle is cut until the fine rule holds.
    fn triangle(&self, x: Vector, face: &Element<3>, normal: Vector, hat: [f64; 3], cuts: u32) -> f64 {
        if cuts > 0 && face.is_within(TOUCHING, x) {
            // Each corner of a quarter is halfway between two of the triangle's.
            let quarters = [
                [(0, 0), (0, 1), (0, 2)],
                [(1, 1), (1, 2), (1, 0)],
                [(2, 2), (2, 0), (2, 1)],
                [(0, 1), (1, 2), (2, 0)],
            ];
            let quarter = |pairs: [(usize, usize); 3]| {
                let part = Element::new(pairs.map(|(a, b)| (face.corners[a] + face.corners[b]) / 2.0), face.size / 4.0);
                self.triangle(x, &part, normal, pairs.map(|(a, b)| (hat[a] + hat[b]) / 2.0), cuts - 1)
            };
            return quarters.into_iter().map(quarter).sum();
        }
        face.integrate(x, &self.face_rules, |y, at| {
            let cosine = (x - y).normalize().dot(&normal).max(0.0);
            let law = if self.law == Law::Cosine { cosine } else { 1.0 };
            law * cosine * self.kernel(x, y) * (0..3).map(|k| at[k] * hat[k]).sum::<f64>()
        })
    }
}
