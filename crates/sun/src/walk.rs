//! A straight ray from cell to cell.
//!
//! Seen along the ray, the face by which it leaves a cell is the one that holds it. Two cells get the same number for the
//! side of an edge on which it passes, so no ray slips between them.

use hrad_mesh::Mesh;

use crate::Vector;

/// How far into its cell a ray starts, so that it runs neither in a wall nor along an edge.
const INSET: f64 = 1e-7;
/// Where it is moved toward: a point that no symmetry of a mesh has.
const ASKEW: [f64; 4] = [0.211_324_87, 0.276_393_2, 0.161_803_4, 0.350_478_53];
/// The corners of the face opposite each corner: anticlockwise, seen along a ray that leaves by it.
const FACES: [[usize; 3]; 4] = [[1, 2, 3], [0, 3, 2], [0, 1, 3], [0, 2, 1]];

/// A point of a cell.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Place {
    pub cell: usize,
    pub weights: [f64; 4],
}

impl Place {
    /// The point of a boundary face with these weights, in the `cell` behind it.
    pub fn on_face(mesh: &Mesh, cell: usize, face: usize, weights: [f64; 3]) -> Self {
        Self { cell, weights: carry(&mesh.faces[face], &weights, &mesh.tetrahedra[cell]) }
    }

    pub fn inset(self) -> Self {
        Self { weights: std::array::from_fn(|k| self.weights[k] + INSET * (ASKEW[k] - self.weights[k])), ..self }
    }

    pub fn point(&self, mesh: &Mesh) -> Vector {
        let [base, others @ ..] = mesh.tetrahedra[self.cell].map(|at| Vector::from(mesh.vertices[at as usize]));
        base + others.iter().zip(&self.weights[1..]).map(|(other, &weight)| (other - base) * weight).sum::<Vector>()
    }
}

/// The weights on the vertices `to` of a point that has these on the vertices `from`.
#[inline(always)]
pub(crate) fn carry<const N: usize, const M: usize>(from: &[u32; N], weights: &[f64; N], to: &[u32; M]) -> [f64; M] {
    to.map(|vertex| (0..N).map(|k| if from[k] == vertex { weights[k] } else { 0.0 }).sum())
}

/// Twice the area between the origin and the side opposite each corner of a triangle.
#[inline(always)]
pub(crate) fn areas([a, b, c]: [[f64; 2]; 3]) -> [f64; 3] {
    let cross = |a: [f64; 2], b: [f64; 2]| a[0] * b[1] - a[1] * b[0];
    [cross(b, c), cross(c, a), cross(a, b)]
}

/// A direction, after two axes across it. They are right-handed.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Frame {
    pub axes: [Vector; 2],
    pub along: Vector,
}

impl Frame {
    pub fn new(along: Vector) -> Self {
        let first = along.cross(&Vector::ith(along.iamin(), 1.0)).normalize();
        Self { axes: [first, along.cross(&first)], along }
    }

    #[inline(always)]
    pub fn across(&self, offset: Vector) -> [f64; 2] {
        [self.axes[0].dot(&offset), self.axes[1].dot(&offset)]
    }

    pub fn reflected(&self, normal: Vector) -> Self {
        Self::new(self.along - normal * (2.0 * self.along.dot(&normal)))
    }
}

/// The part of a ray that is in one cell.
pub(crate) struct Step<'a> {
    pub cell: usize,
    pub length: f64,
    /// The weights of the cell's corners at its two ends.
    pub ends: [&'a [f64; 4]; 2],
}

/// Follows a ray to the boundary, and gives the face and the place there; `None` if `visit` stops it before.
#[inline]
pub(crate) fn walk(
    mesh: &Mesh,
    mut place: Place,
    frame: &Frame,
    mut visit: impl FnMut(Step) -> bool,
) -> Option<(usize, Place)> {
    let (origin, mut reached) = (place.point(mesh), 0.0);
    // No line crosses a cell twice.
    for _ in 0..mesh.tetrahedra.len() {
        let corners = &mesh.tetrahedra[place.cell];
        let offsets = corners.map(|vertex| Vector::from(mesh.vertices[vertex as usize]) - origin);
        let flat = offsets.map(|offset| frame.across(offset));
        let parts = FACES.map(|face| areas(face.map(|corner| flat[corner])));
        let margins = parts.map(|[a, b, c]| if a + b + c > 0.0 { least(least(a, b), c) } else { f64::NEG_INFINITY });
        let [low, high] = [usize::from(margins[1] > margins[0]), 2 + usize::from(margins[3] > margins[2])];
        let exit = if margins[high] > margins[low] { high } else { low };

        let (parts, mut weights) = (parts[exit].map(|part| if part > 0.0 { part } else { 0.0 }), [0.0; 4]);
        let scale = 1.0 / (parts[0] + parts[1] + parts[2]);
        if !scale.is_finite() {
            return None;
        }
        (0..3).for_each(|k| weights[FACES[exit][k]] = parts[k] * scale);
        let distance: f64 = (0..4).map(|k| weights[k] * frame.along.dot(&offsets[k])).sum();
        let length = if distance > reached { distance - reached } else { 0.0 };
        reached += length;
        if !visit(Step { cell: place.cell, length, ends: [&place.weights, &weights] }) {
            return None;
        }
        let next = mesh.neighbours[place.cell][exit];
        if next & Mesh::WALL != 0 {
            return Some(((next & !Mesh::WALL) as usize, Place { weights, ..place }));
        }
        place = Place { cell: next as usize, weights: carry(corners, &weights, &mesh.tetrahedra[next as usize]) };
    }
    None
}

/// Unlike `f64::min`, one instruction.
#[inline(always)]
fn least(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}
