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
    let mut found = [0.0; M];
    for k in 0..N {
        for (found, &vertex) in found.iter_mut().zip(to) {
            *found = if vertex == from[k] { weights[k] } else { *found };
        }
    }
    found
}

#[inline(always)]
fn cross(a: [f64; 2], b: [f64; 2]) -> f64 {
    a[0] * b[1] - a[1] * b[0]
}

/// Twice the area between the origin and the side opposite each corner of a triangle.
#[inline(always)]
pub(crate) fn areas([a, b, c]: [[f64; 2]; 3]) -> [f64; 3] {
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
        [dot(&self.axes[0], &offset), dot(&self.axes[1], &offset)]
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

/// Follows a ray to the boundary, and gives the face and the place there. It ends with no face after the cell in which it
/// passes its `reach`; and is `None` if `visit` stops it.
#[inline]
pub(crate) fn walk(
    mesh: &Mesh,
    mut place: Place,
    (frame, reach): (&Frame, f64),
    mut visit: impl FnMut(Step) -> bool,
) -> Option<(Option<usize>, Place)> {
    let (origin, mut reached) = (place.point(mesh), 0.0);
    let mut corners = mesh.tetrahedra[place.cell];
    // No line crosses a cell twice.
    for _ in 0..mesh.tetrahedra.len() {
        // Read before it is known which is wanted, so that the wait for memory is not a second one.
        let neighbours = std::hint::black_box(mesh.neighbours[place.cell]);
        let (mut flat, mut distances) = ([[0.0; 2]; 4], [0.0; 4]);
        for k in 0..4 {
            let offset = Vector::from(mesh.vertices[corners[k] as usize]) - origin;
            (flat[k], distances[k]) = (frame.across(offset), dot(&frame.along, &offset));
        }
        let [a, b, c, d] = flat;
        let [ab, ac, ad, bc, bd, cd] = [cross(a, b), cross(a, c), cross(a, d), cross(b, c), cross(b, d), cross(c, d)];
        let margins = [margin(cd, -bd, bc), margin(-cd, ad, -ac), margin(bd, -ad, ab), margin(-bc, ac, -ab)];
        let [low, high] = [usize::from(margins[1] > margins[0]), 2 + usize::from(margins[3] > margins[2])];
        let exit = if margins[high] > margins[low] { high } else { low };

        let mut weights = [[0.0, cd, -bd, bc], [-cd, 0.0, ad, -ac], [bd, -ad, 0.0, ab], [-bc, ac, -ab, 0.0]][exit];
        for weight in &mut weights {
            *weight = if *weight > 0.0 { *weight } else { 0.0 };
        }
        let (sum, mut distance) = ((weights[0] + weights[1]) + (weights[2] + weights[3]), 0.0);
        if sum == 0.0 {
            return None;
        }
        for k in 0..4 {
            weights[k] /= sum;
            distance += weights[k] * distances[k];
        }
        let length = if distance > reached { distance - reached } else { 0.0 };
        reached += length;
        if !visit(Step { cell: place.cell, length, ends: [&place.weights, &weights] }) {
            return None;
        }
        let next = neighbours[exit];
        if next & Mesh::WALL != 0 {
            return Some((Some((next & !Mesh::WALL) as usize), Place { weights, ..place }));
        } else if reached > reach {
            return Some((None, Place { weights, ..place }));
        }
        let last = std::mem::replace(&mut corners, mesh.tetrahedra[next as usize]);
        place = Place { cell: next as usize, weights: carry(&last, &weights, &corners) };
    }
    None
}

/// The least of the weights of a face's corners at the ray, if that could leave by the face.
#[inline(always)]
fn margin(a: f64, b: f64, c: f64) -> f64 {
    if a + b + c > 0.0 { least(least(a, b), c) } else { f64::NEG_INFINITY }
}

#[inline(always)]
fn dot(a: &Vector, b: &Vector) -> f64 {
    let ([a], [b]) = (a.data.0, b.data.0);
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

/// Unlike `f64::min`, one instruction.
#[inline(always)]
fn least(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}
