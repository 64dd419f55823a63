//! A straight ray, from cell to cell.
//!
//! Vertices are projected on the plane across the ray, where the ray is the origin. The face through which it leaves a
//! cell is then the triangle that holds the origin. All cells see a vertex at the same place, so no ray slips between
//! two of them.

use std::f64::consts::TAU;

use hrad_mesh::Mesh;

pub(crate) type Vector = nalgebra::Vector3<f64>;

/// The corners of the face opposite each corner, anticlockwise as seen from outside the cell.
const FACES: [[usize; 3]; 4] = [[1, 2, 3], [0, 3, 2], [0, 1, 3], [0, 2, 1]];

/// A ray that leaves a wall starts this share of the way to its cell's centre: far above rounding, and far below the
/// distance at which a point of the check stands off a wall.
const OFF_WALL: f64 = 1e-12;

/// A point in a cell.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Spot {
    /// Its coordinates.
    pub point: [f64; 3],
    /// The tetrahedron.
    pub cell: usize,
    /// The weights of the tetrahedron's corners.
    pub weights: [f64; 4],
}

impl Spot {
    pub(crate) fn new(mesh: &Mesh, cell: usize, weights: [f64; 4]) -> Self {
        let corners = mesh.tetrahedra[cell].map(|corner| vertex(mesh, corner));
        let point = (1..4).fold(corners[0], |sum, k| sum + (corners[k] - corners[0]) * weights[k]);
        Self { point: point.into(), cell, weights }
    }

    /// The spot beside a point of one of the cell's faces.
    pub(crate) fn off_wall(mesh: &Mesh, cell: usize, weights: [f64; 4]) -> Self {
        Self::new(mesh, cell, weights.map(|weight| weight + OFF_WALL * (0.25 - weight)))
    }
}

#[inline]
pub(crate) fn vertex(mesh: &Mesh, index: u32) -> Vector {
    mesh.vertices[index as usize].into()
}

/// The weights that `to` has for the point that has `weights` on the vertices `from`.
#[inline]
pub(crate) fn reweigh(from: &[u32], weights: [f64; 4], to: &[u32]) -> [f64; 4] {
    let weight = |vertex| from.iter().position(|corner| corner == vertex).map_or(0.0, |at| weights[at]);
    std::array::from_fn(|k| to.get(k).map_or(0.0, weight))
}

/// A right-handed frame whose last axis is the unit vector `axis` (Duff and others, 2017).
#[inline]
pub(crate) fn frame(axis: Vector) -> [Vector; 3] {
    let sign = 1f64.copysign(axis.z);
    let a = -1.0 / (sign + axis.z);
    let b = axis.x * axis.y * a;
    [
        Vector::new(1.0 + sign * axis.x * axis.x * a, sign * b, -sign * axis.x),
        Vector::new(b, sign + axis.y * axis.y * a, -axis.y),
        axis,
    ]
}

/// A map from the unit square to directions, which keeps their measure.
#[derive(Clone, Copy)]
pub(crate) enum Directions {
    /// All, evenly. The first coordinate is ½ across this axis.
    Sphere(Vector),
    /// Those on this normal's side, as densely as their cosine.
    Lambert(Vector),
}

impl Directions {
    pub fn at(self, [u, v]: [f64; 2]) -> Vector {
        let (axis, cosine) = match self {
            Self::Sphere(axis) => (axis, 1.0 - 2.0 * u),
            Self::Lambert(normal) => (normal, (1.0 - u).sqrt()),
        };
        let ([a, b, _], (sin, cos)) = (frame(axis), (TAU * v).sin_cos());
        (a * cos + b * sin) * (1.0 - cosine * cosine).sqrt() + axis * cosine
    }
}

/// The part of a ray that is in one cell.
pub(crate) struct Walk<'a> {
    mesh: &'a Mesh,
    /// A vertex by the ray's start, and the start as seen from it. Map coordinates would round the difference away.
    base: Vector,
    offset: Vector,
    axes: [Vector; 3],
    cell: usize,
    /// The face through which it leaves: its vertices, their projections, and the weights of the exit.
    face: [u32; 3],
    projected: [Vector; 3],
    on_face: [f64; 3],
    /// The weights in the cell, and the distances, at which it enters and leaves.
    entry: [f64; 4],
    exit: [f64; 4],
    start: f64,
    end: f64,
    /// What lies across that face.
    across: u32,
}

#[inline(always)]
fn area(a: Vector, b: Vector) -> f64 {
    a.x * b.y - a.y * b.x
}

#[inline(always)]
fn place(corners: &[u32; 4], vertex: u32) -> usize {
    usize::from(corners[1] == vertex) + 2 * usize::from(corners[2] == vertex) + 3 * usize::from(corners[3] == vertex)
}

impl<'a> Walk<'a> {
    /// The first part of the ray from a point strictly inside a cell, along a unit vector.
    pub fn new(mesh: &'a Mesh, from: &Spot, direction: Vector) -> Self {
        let (cell, corners) = (from.cell, mesh.tetrahedra[from.cell]);
        let nearest = (1..4).fold(0, |best, k| if from.weights[k] > from.weights[best] { k } else { best });
        let base = vertex(mesh, corners[nearest]);
        let mut walk = Self {
            mesh,
            base,
            offset: (0..4).map(|k| (vertex(mesh, corners[k]) - base) * from.weights[k]).sum(),
            axes: frame(direction),
            cell,
            face: [0; 3],
            projected: [Vector::zeros(); 3],
            on_face: [0.0; 3],
            entry: from.weights,
            exit: from.weights,
            start: 0.0,
            end: 0.0,
            across: 0,
        };
        let projected = corners.map(|corner| walk.project(corner));
        let margins = FACES.map(|face| {
            let [a, b, c] = face.map(|k| projected[k]);
            area(a, b).min(area(b, c)).min(area(c, a))
        });
        let face = FACES[(1..4).fold(0, |best, k| if margins[k] > margins[best] { k } else { best })];
        (walk.face, walk.projected) = (face.map(|k| corners[k]), face.map(|k| projected[k]));
        walk.leave(face);
        walk
    }

    #[inline(always)]
    fn project(&self, index: u32) -> Vector {
        let relative = vertex(self.mesh, index) - self.base - self.offset;
        Vector::new(relative.dot(&self.axes[0]), relative.dot(&self.axes[1]), relative.dot(&self.axes[2]))
    }

    /// Finds the exit on the face, whose vertices are the cell's corners `places`.
    #[inline(always)]
    fn leave(&mut self, places: [usize; 3]) {
        let [a, b, c] = self.projected;
        let areas = [area(b, c).max(0.0), area(c, a).max(0.0), area(a, b).max(0.0)];
        let sum = areas[0] + areas[1] + areas[2];
        // A face that is seen edge on has no area.
        let scale = 1.0 / sum;
        self.on_face =
            if scale.is_finite() { [areas[0] * scale, areas[1] * scale, areas[2] * scale] } else { [1.0 / 3.0; 3] };
        self.start = self.end;
        self.end = self.end.max(self.on_face[0] * a.z + self.on_face[1] * b.z + self.on_face[2] * c.z);
        self.exit = [0.0; 4];
        (0..3).for_each(|k| self.exit[places[k] & 3] = self.on_face[k]);
        self.across = self.mesh.neighbours[self.cell][(6 - places[0] - places[1] - places[2]) & 3];
    }

    /// The boundary face at which the ray ends, if it ends in this cell.
    #[inline]
    pub fn wall(&self) -> Option<usize> {
        (self.across & Mesh::WALL != 0).then_some((self.across & !Mesh::WALL) as usize)
    }

    /// Moves on to the next cell. There must be no [`Self::wall`].
    #[inline]
    pub fn advance(&mut self) {
        self.cell = self.across as usize;
        let corners = &self.mesh.tetrahedra[self.cell];
        let mut places = [place(corners, self.face[0]), place(corners, self.face[1]), place(corners, self.face[2])];
        self.entry = [0.0; 4];
        (0..3).for_each(|k| self.entry[places[k] & 3] = self.on_face[k]);
        let apex = (6 - places[0] - places[1] - places[2]) & 3;
        let new = self.project(corners[apex]);
        // The new vertex makes a triangle with each edge; it replaces the corner opposite the edge whose triangle holds
        // the origin.
        let left = |k: usize| usize::from(area(new, self.projected[k]) >= 0.0);
        let replaced = [0, 2, 0, 0, 1, 2, 1, 0][left(0) + 2 * left(1) + 4 * left(2)];
        (self.face[replaced], self.projected[replaced], places[replaced]) = (corners[apex], new, apex);
        self.leave(places);
    }

    #[inline]
    pub fn length(&self) -> f64 {
        self.end - self.start
    }

    /// The point at this share of the way through the cell.
    #[inline]
    pub fn spot(&self, share: f64) -> Spot {
        let point = self.base + (self.offset + self.axes[2] * (self.start + share * self.length()));
        let weights = std::array::from_fn(|k| self.entry[k] + share * (self.exit[k] - self.entry[k]));
        Spot { point: point.into(), cell: self.cell, weights }
    }

    /// Where the ray meets its [`Self::wall`].
    pub fn hit(&self, face: usize) -> Hit {
        let normal = Vector::from(self.mesh.face_normal(face));
        let (direction, weights) = (self.axes[2], [self.on_face[0], self.on_face[1], self.on_face[2], 0.0]);
        let cosine = direction.dot(&normal).abs();
        Hit {
            weights: reweigh(&self.face, weights, &self.mesh.faces[face]),
            spot: Spot::off_wall(self.mesh, self.cell, self.exit),
            normal,
            cosine,
            mirrored: direction + normal * (2.0 * cosine),
        }
    }
}

/// The end of a ray.
pub(crate) struct Hit {
    /// The weights of the face's corners.
    pub weights: [f64; 4],
    /// Where a reflected ray starts.
    pub spot: Spot,
    pub normal: Vector,
    pub cosine: f64,
    pub mirrored: Vector,
}

#[cfg(test)]
mod tests {
    use hrad_mesh::BoxMesh;

    use super::*;

    #[test]
    fn a_ray_ends_where_it_leaves_the_box_even_far_from_the_origin() {
        let (low, size) = ([5e6, 4e5, 1e3], [3.0, 2.0, 0.01]);
        let mesh = BoxMesh::new(low, std::array::from_fn(|k| low[k] + size[k]), [5, 4, 3]).build().unwrap();
        let mut random = fastrand::Rng::with_seed(1);
        for trial in 0..2000 {
            let from = Spot::new(&mesh, random.usize(..mesh.tetrahedra.len()), [0.25; 4]);
            // Rays along the axes run through edges and along faces.
            let direction = match trial % 4 {
                3 => Directions::Sphere(Vector::z()).at([random.f64(), random.f64()]),
                axis => Vector::ith(axis, 1.0),
            };
            let to_side = |k: usize| (low[k] + size[k] * f64::from(direction[k] > 0.0) - from.point[k]) / direction[k];
            let expected = (0..3).filter(|&k| direction[k] != 0.0).map(to_side).fold(f64::INFINITY, f64::min);
            let (mut walk, mut length) = (Walk::new(&mesh, &from, direction), 0.0);
            loop {
                let middle = walk.spot(0.5);
                let by_weights = Spot::new(&mesh, middle.cell, middle.weights);
                assert!((Vector::from(middle.point) - Vector::from(by_weights.point)).norm() < 1e-7);
                length += walk.length();
                if walk.wall().is_some() {
                    break;
                }
                walk.advance();
            }
            assert!((length - expected).abs() < 1e-6, "{length} against {expected}");
        }
    }
}
