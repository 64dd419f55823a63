//! A straight ray, from cell to cell.
//!
//! Vertices are projected on the plane across the ray, where the ray is the origin. The face through which it leaves a
//! cell is then the triangle that holds the origin. All cells see a vertex at the same place, so no ray slips between
//! two of them.
//!
//! Fields cost more than the walk. So cells in which they hardly change are joined into stretches, with one sample each.

use std::hint::select_unpredictable as select;

use hrad_mesh::Mesh;

use crate::space::{Spot, Vector, frame, reweigh, vertex};

/// The corners of the face opposite each corner, anticlockwise as seen from outside the cell.
const FACES: [[usize; 3]; 4] = [[1, 2, 3], [0, 3, 2], [0, 1, 3], [0, 2, 1]];

/// The most cells in a stretch, which is about three cells' widths.
const CELLS: usize = 8;

/// The most optical depth and relative change of the source, together, in a stretch of several cells. One sample then
/// adds a few per cent of noise to a ray, which is far less than its direction does.
pub(crate) const SMOOTH: f64 = 0.25;

/// How fast things change in a cell, per unit of length. It only decides how densely the fields are sampled.
#[derive(Clone, Copy, Default)]
pub(crate) struct Grain {
    pub extinction: f32,
    pub variation: f32,
    /// Fields jump between regions, so a stretch stays within one.
    pub region: u32,
}

/// What a ray walks through.
#[derive(Clone, Copy)]
pub(crate) struct Ground<'a> {
    pub mesh: &'a Mesh,
    pub grains: &'a [Grain],
    /// The factor on the extinction.
    pub level: f64,
}

/// A ray in one cell.
#[derive(Clone, Copy)]
struct Cursor {
    cell: u32,
    /// The face through which it leaves, the projections of that face's vertices, and what lies across it.
    face: [u32; 3],
    projected: [Vector; 3],
    across: u32,
}

/// A stretch of a ray.
pub(crate) struct Walk<'a> {
    ground: Ground<'a>,
    /// A vertex by the ray's start, and the start as seen from it. Map coordinates would round the difference away.
    base: Vector,
    offset: Vector,
    axes: [Vector; 3],
    /// The first cell after the stretch, or its last if it is `ended` by a wall.
    cursor: Cursor,
    ended: bool,
    /// The stretch's cells, with the distances at which the ray leaves them.
    cells: [(u32, f64); CELLS],
    count: usize,
    start: f64,
    end: f64,
}

#[inline(always)]
fn area(a: Vector, b: Vector) -> f64 {
    a.x * b.y - a.y * b.x
}

/// Not `f64::max`, whose care for NaN costs more than the comparison. `least` is kept if `value` is NaN.
#[inline(always)]
pub(crate) fn at_least(least: f64, value: f64) -> f64 {
    if value > least { value } else { least }
}

impl Cursor {
    /// The weights of the exit on its face, up to a factor. They are equal on a face that is seen edge on.
    #[inline(always)]
    fn exit(&self) -> [f64; 3] {
        const LEAST: f64 = 1e-200;
        let [a, b, c] = self.projected;
        [at_least(LEAST, area(b, c)), at_least(LEAST, area(c, a)), at_least(LEAST, area(a, b))]
    }

    #[inline(always)]
    fn distance(&self) -> f64 {
        let ([a, b, c], [u, v, w]) = (self.projected, self.exit());
        (u * a.z + v * b.z + w * c.z) / (u + v + w)
    }
}

impl<'a> Walk<'a> {
    /// The first stretch of the ray from a point strictly inside a cell, along a unit vector.
    pub fn new(ground: Ground<'a>, from: &Spot, direction: Vector) -> Self {
        let (mesh, corners) = (ground.mesh, ground.mesh.tetrahedra[from.cell]);
        let nearest = (1..4).fold(0, |best, k| if from.weights[k] > from.weights[best] { k } else { best });
        let base = vertex(mesh, corners[nearest]);
        let offset = (0..4).map(|k| (vertex(mesh, corners[k]) - base) * from.weights[k]).sum();
        let cursor = Cursor { cell: from.cell as u32, face: [0; 3], projected: [Vector::zeros(); 3], across: 0 };
        let (axes, cells) = (frame(direction), [(0, 0.0); CELLS]);
        let mut walk = Self { ground, base, offset, axes, cursor, ended: false, cells, count: 0, start: 0.0, end: 0.0 };
        let projected = corners.map(|corner| walk.project(corner));
        let margins = FACES.map(|[a, b, c]| {
            let (a, b, c) = (projected[a], projected[b], projected[c]);
            area(a, b).min(area(b, c)).min(area(c, a))
        });
        let opposite = (1..4).fold(0, |best, k| if margins[k] > margins[best] { k } else { best });
        walk.cursor.face = FACES[opposite].map(|k| corners[k]);
        walk.cursor.projected = FACES[opposite].map(|k| projected[k]);
        walk.cursor.across = mesh.neighbours[from.cell][opposite];
        walk.advance();
        walk
    }

    #[inline(always)]
    fn project(&self, index: u32) -> Vector {
        let relative = vertex(self.ground.mesh, index) - self.base - self.offset;
        Vector::new(relative.dot(&self.axes[0]), relative.dot(&self.axes[1]), relative.dot(&self.axes[2]))
    }

    /// Moves on to the next stretch. There must be no [`Self::wall`].
    pub fn advance(&mut self) {
        let Ground { mesh, grains, level } = self.ground;
        let (mut cursor, mut count, mut end, mut roughness) = (self.cursor, 0, self.end, 0.0);
        let first = grains[cursor.cell as usize];
        while count < CELLS {
            let (exit, grain) = (at_least(end, cursor.distance()), grains[cursor.cell as usize]);
            roughness += (exit - end) * (level * f64::from(grain.extinction) + f64::from(grain.variation));
            if (roughness > SMOOTH || grain.region != first.region) && count > 0 {
                break;
            }
            (self.cells[count], count, end) = ((cursor.cell, exit), count + 1, exit);
            if cursor.across & Mesh::WALL != 0 {
                self.ended = true;
                break;
            }
            let cell = cursor.across;
            let ([a, b, c, d], neighbours) = (mesh.tetrahedra[cell as usize], mesh.neighbours[cell as usize]);
            let apex = a ^ b ^ c ^ d ^ cursor.face[0] ^ cursor.face[1] ^ cursor.face[2];
            let new = self.project(apex);
            // The apex makes a triangle with each edge. It replaces the corner opposite the edge whose triangle holds
            // the origin.
            let ([p, q, r], [i, j, k]) = (cursor.projected, cursor.face);
            let left = [area(new, p) >= 0.0, area(new, q) >= 0.0, area(new, r) >= 0.0];
            let (third, second) = (left[0] & !left[1], left[2] & !left[0]);
            let first = !(second | third);
            // No branch could be predicted here, and an index would put the corners in memory.
            let pick = |replace, old: Vector| {
                let part = |new: f64, old: f64| f64::from_bits(select(replace, new.to_bits(), old.to_bits()));
                Vector::new(part(new.x, old.x), part(new.y, old.y), part(new.z, old.z))
            };
            cursor.projected = [pick(first, p), pick(second, q), pick(third, r)];
            cursor.face = [select(first, apex, i), select(second, apex, j), select(third, apex, k)];
            let dropped = select(first, i, select(second, j, k));
            let opposite = usize::from(b == dropped) + 2 * usize::from(c == dropped) + 3 * usize::from(d == dropped);
            (cursor.cell, cursor.across) = (cell, neighbours[opposite & 3]);
        }
        (self.cursor, self.count, self.start, self.end) = (cursor, count, self.end, end);
    }

    /// The boundary face at which the ray ends, if it ends with this stretch.
    #[inline]
    pub fn wall(&self) -> Option<usize> {
        self.ended.then_some((self.cursor.across & !Mesh::WALL) as usize)
    }

    /// The stretch's last cell.
    #[inline]
    pub fn cell(&self) -> usize {
        self.cells[self.count - 1].0 as usize
    }

    #[inline]
    pub fn length(&self) -> f64 {
        self.end - self.start
    }

    /// The work that the stretch stands for, in cells crossed. A sample of the fields costs about as much as three.
    #[inline]
    pub fn steps(&self) -> u64 {
        self.count as u64 + 3
    }

    /// The point at this share of the way through the stretch.
    #[inline]
    pub fn spot(&self, share: f64) -> Spot {
        let (mesh, distance) = (self.ground.mesh, self.start + share * self.length());
        let passed = self.cells[..self.count - 1].iter().filter(|cell| cell.1 < distance).count();
        let (cell, point) = (self.cells[passed].0 as usize, self.offset + self.axes[2] * distance);
        let corner = |k: usize| vertex(mesh, mesh.tetrahedra[cell][k]) - self.base - point;
        let (a, b, c, d) = (corner(0), corner(1), corner(2), corner(3));
        // The volumes of the four tetrahedra that the point cuts the cell into.
        let (first, second) = (a.cross(&b), c.cross(&d));
        let part = |volume: f64| at_least(f64::MIN_POSITIVE, volume);
        let parts = [part(b.dot(&second)), part(-a.dot(&second)), part(d.dot(&first)), part(-c.dot(&first))];
        let scale = 1.0 / (parts[0] + parts[1] + parts[2] + parts[3]);
        Spot { point: (self.base + point).into(), cell, weights: std::array::from_fn(|k| parts[k] * scale) }
    }

    /// Where the ray meets its [`Self::wall`].
    pub fn hit(&self, face: usize) -> Hit {
        let (mesh, cell, [u, v, w]) = (self.ground.mesh, self.cursor.cell as usize, self.cursor.exit());
        let (direction, normal) = (self.axes[2], Vector::from(mesh.face_normal(face)));
        let (weights, cosine) = ([u, v, w, 0.0].map(|part| part / (u + v + w)), direction.dot(&normal).abs());
        Hit {
            weights: reweigh(&self.cursor.face, weights, &mesh.faces[face]),
            spot: Spot::off_wall(mesh, cell, reweigh(&self.cursor.face, weights, &mesh.tetrahedra[cell])),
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
    use crate::space::Directions;

    #[test]
    fn a_ray_ends_where_it_leaves_the_box_even_far_from_the_origin() {
        let (low, size) = ([5e6, 4e5, 1e3], [3.0, 2.0, 0.01]);
        let mesh = BoxMesh::new(low, std::array::from_fn(|k| low[k] + size[k]), [5, 4, 3]).build().unwrap();
        let grains = vec![Grain { extinction: 0.2, variation: 0.0, region: 0 }; mesh.tetrahedra.len()];
        let ground = Ground { mesh: &mesh, grains: &grains, level: 1.0 };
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
            let (mut walk, mut length) = (Walk::new(ground, &from, direction), 0.0);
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
