//! A straight ray, from a point to the first wall.
//!
//! The faces between regions cut it into legs, and the grain of the fields cuts those into stretches, with one sample
//! each.

use hrad_mesh::{Mesh, Reflection, Rounding};

use crate::cells::Cells;
use crate::faces::{Crossing, Faces};
use crate::grain::{Grains, Need};
use crate::space::{Spot, Vector};

/// The corners of the face opposite each corner, anticlockwise as seen from inside the cell.
const FACES: [[usize; 3]; 4] = [[1, 3, 2], [0, 2, 3], [0, 3, 1], [0, 1, 2]];

/// The two walls of a periodic pair are within this share of the mesh's size of each other's image.
const SEAM: f64 = 1e-5;

/// What a ray walks through.
pub(crate) struct Ground<'a> {
    pub cells: Cells<'a>,
    /// The boundary, and the cell behind each of its faces.
    walls: Faces,
    pub owners: Vec<u32>,
    /// Both sides of the faces between regions, and the cell in front of each.
    borders: Faces,
    before: Vec<u32>,
    /// What takes each wall onto its partner, if it is periodic.
    shifts: Vec<Option<Vector>>,
    pub rounding: Rounding,
}

impl<'a> Ground<'a> {
    pub fn new(mesh: &'a Mesh, shift: impl Fn(usize) -> Option<[f64; 3]>) -> Self {
        let (cells, mut borders, mut before) = (Cells::new(mesh), Vec::new(), Vec::new());
        for (cell, neighbours) in mesh.neighbours.iter().enumerate().filter(|_| mesh.regions.len() > 1) {
            for (&across, face) in neighbours.iter().zip(FACES) {
                if across & Mesh::WALL == 0 && mesh.region_of[across as usize] != mesh.region_of[cell] {
                    borders.push(face.map(|corner| mesh.tetrahedra[cell][corner]));
                    before.push(cell as u32);
                }
            }
        }
        let (walls, borders) = (Faces::new(&cells.vertices, &mesh.faces), Faces::new(&cells.vertices, &borders));
        let shifts = (0..mesh.walls.len()).map(|wall| shift(wall).map(Vector::from)).collect();
        Self { cells, walls, owners: mesh.face_owners(), borders, before, shifts, rounding: Rounding::default() }
    }

    /// What takes a face onto its partner, if it is periodic.
    #[inline]
    pub fn shift(&self, face: usize) -> Option<Vector> {
        self.shifts[self.cells.mesh.wall_of[face] as usize]
    }

    /// The spot beside the point of a face whose corners have these weights.
    #[inline]
    pub fn beside(&self, face: usize, weights: [f64; 4]) -> Spot {
        let (mesh, cell) = (self.cells.mesh, self.owners[face] as usize);
        Spot::off_wall(mesh, cell, mesh.faces[face], weights)
    }

    /// Where and which way the part of a ray goes on that a wall does not take: mirrored, or through a periodic pair.
    pub fn onward(&self, hit: &Hit) -> Option<(Spot, Vector)> {
        let Some(shift) = self.shift(hit.face) else {
            let [a, b, c, _] = hit.weights;
            return Some(match self.rounding.reflect(hit.face, [a, b, c], hit.direction.into()) {
                Some(Reflection { face, weights: [a, b, c], direction, .. }) => {
                    (self.beside(face, [a, b, c, 0.0]), direction.into())
                }
                None => (hit.spot, hit.direction + hit.normal * (2.0 * hit.cosine)),
            });
        };
        // The partner looks the other way, and its triangles need not be the same.
        let image = self.cells.point(hit.spot.cell, hit.spot.weights) + shift / self.cells.unit;
        let partner = self.walls.first(image - hit.normal * SEAM, hit.normal, [0.0, 2.0 * SEAM])?;
        Some((self.beside(partner.index, partner.weights), hit.direction))
    }
}

/// The end of a ray.
pub(crate) struct Hit {
    pub face: usize,
    /// The weights of the face's corners.
    pub weights: [f64; 4],
    /// Where a reflected ray starts.
    pub spot: Spot,
    pub normal: Vector,
    pub cosine: f64,
    direction: Vector,
}

/// A stretch of a ray. Its own points and distances are in the frame of the [`Cells`].
pub(crate) struct Walk<'a> {
    ground: &'a Ground<'a>,
    origin: Vector,
    direction: Vector,
    wall: Crossing,
    /// Where the leg ends, and the cell before that.
    leg: (f64, usize),
    /// The last point whose cell was found.
    known: (Vector, usize),
    start: f64,
    end: f64,
}

impl<'a> Walk<'a> {
    /// The ray from a point strictly inside a cell along a unit vector, before its first stretch. `None` if rounding
    /// lets it out of the mesh.
    #[inline]
    pub fn new(ground: &'a Ground<'a>, from: &Spot, direction: Vector) -> Option<Self> {
        let origin = ground.cells.point(from.cell, from.weights);
        let wall = ground.walls.first(origin, direction, [f64::NEG_INFINITY, f64::INFINITY])?;
        let (leg, known) = ((0.0, from.cell), (origin, from.cell));
        let mut walk = Self { ground, origin, direction, wall, leg, known, start: 0.0, end: 0.0 };
        walk.next_leg();
        Some(walk)
    }

    #[inline]
    fn next_leg(&mut self) {
        let Ground { borders, before, owners, .. } = self.ground;
        let between = [self.end, self.wall.distance];
        let border = if borders.is_empty() { None } else { borders.first(self.origin, self.direction, between) };
        self.leg = match border {
            Some(border) => (border.distance, before[border.index] as usize),
            None => (self.wall.distance, owners[self.wall.index] as usize),
        };
    }

    /// Whether the stretch reaches the wall.
    #[inline]
    pub fn has_ended(&self) -> bool {
        self.end >= self.wall.distance
    }

    /// Whether the stretch reaches the end of its region.
    #[inline]
    pub fn is_at_border(&self) -> bool {
        self.end >= self.leg.0
    }

    /// The region of the next stretch. The ray must not have ended.
    #[inline]
    pub fn enter(&mut self) -> usize {
        if self.is_at_border() {
            self.known = (self.origin + self.direction * self.end, self.leg.1);
            self.next_leg();
        }
        self.ground.cells.mesh.region_of[self.leg.1] as usize
    }

    /// Moves on through all of the region that it has entered.
    #[inline]
    pub fn leap(&mut self) {
        (self.start, self.end) = (self.end, self.leg.0);
    }

    /// Moves on through as much of that region as one sample serves for.
    #[inline]
    pub fn advance(&mut self, grains: &Grains, need: Need) {
        let rest = self.leg.0 - self.end;
        let reach = grains.reach(self.origin + self.direction * self.end, self.direction, rest, need);
        (self.start, self.end) = (self.end, if reach < rest { self.end + reach } else { self.leg.0 });
    }

    #[inline]
    pub fn direction(&self) -> Vector {
        self.direction
    }

    /// A cell of the stretch, or near it.
    #[inline]
    pub fn cell(&self) -> usize {
        if self.is_at_border() { self.leg.1 } else { self.known.1 }
    }

    #[inline]
    pub fn length(&self) -> f64 {
        (self.end - self.start) * self.ground.cells.unit
    }

    /// The point at this share of the way through the stretch.
    #[inline]
    pub fn spot(&mut self, share: f64) -> Spot {
        let cells = &self.ground.cells;
        let point = self.origin + self.direction * (self.start + share * (self.end - self.start));
        let (cell, weights) = cells.locate(point, self.known);
        self.known = (point, cell);
        Spot { point: (cells.centre + point * cells.unit).into(), cell, weights }
    }

    /// Where the ray meets its wall.
    #[inline]
    pub fn hit(&self) -> Hit {
        let (Crossing { index: face, weights, normal, .. }, direction) = (self.wall, self.direction);
        let spot = self.ground.beside(face, weights);
        Hit { face, weights, spot, normal, cosine: -direction.dot(&normal), direction }
    }
}

#[cfg(test)]
mod tests {
    use hrad_mesh::BoxMesh;

    use super::*;
    use crate::space::Directions;

    /// The distances at which a ray enters and leaves a box.
    fn through([low, high]: [[f64; 3]; 2], from: [f64; 3], direction: Vector) -> [f64; 2] {
        (0..3).fold([0.0, f64::INFINITY], |[enters, leaves], k| {
            let [a, b] = [low[k], high[k]].map(|side| (side - from[k]) / direction[k]);
            [enters.max(a.min(b)), leaves.min(a.max(b))]
        })
    }

    #[test]
    fn a_ray_ends_at_the_first_wall_and_knows_its_cells_even_far_from_the_origin() {
        let (low, size) = ([5e6, 4e5, 1e3], [3.0, 2.0, 0.01]);
        let at = |shares: [f64; 3]| std::array::from_fn(|k| low[k] + shares[k] * size[k]);
        let (plate, pocket) =
            ([at([0.4, 0.0, 0.0]), at([0.41, 0.75, 1.0])], [at([0.6, 0.25, 0.0]), at([0.8, 0.5, 0.5])]);
        let shape = BoxMesh::new(low, at([1.0; 3]), [10, 8, 4]).solid("plate", plate[0], plate[1]);
        let mesh = shape.region("pocket", pocket[0], pocket[1]).build().unwrap();
        let ground = Ground::new(&mesh, |_| None);
        let grains = Grains::new(&ground.cells, &mesh.tetrahedra, &vec![[2.0, 0.0]; mesh.vertices.len()]);
        let mut random = fastrand::Rng::with_seed(1);
        for trial in 0..4000 {
            let from = Spot::new(&mesh, random.usize(..mesh.tetrahedra.len()), [0.25; 4]);
            // Rays along the axes run through edges and along faces.
            let direction = match trial % 4 {
                3 => {
                    Directions::Sphere(Vector::z()).at([random.f64(), random.f64()]).component_mul(&Vector::from(size))
                }
                axis => Vector::ith(axis, 1.0),
            };
            let direction = direction.normalize();
            let [enters, leaves] = through(plate, from.point, direction);
            let expected =
                if enters < leaves { enters } else { through([low, at([1.0; 3])], from.point, direction)[1] };
            let [enters, leaves] = through(pocket, from.point, direction);
            let in_pocket = (leaves.min(expected) - enters).max(0.0);

            let (mut walk, mut lengths) = (Walk::new(&ground, &from, direction).unwrap(), [0.0; 2]);
            while !walk.has_ended() {
                let region = walk.enter();
                walk.advance(&grains, Need { level: 1.0, worth: 0.0 });
                let spot = walk.spot(random.f64());
                let by_weights = Spot::new(&mesh, spot.cell, spot.weights);
                assert!((Vector::from(spot.point) - Vector::from(by_weights.point)).norm() < 1e-7);
                assert_eq!(mesh.region_of[spot.cell] as usize, region);
                lengths[usize::from(mesh.regions[region].name == "pocket")] += walk.length();
            }
            assert!((lengths[0] + lengths[1] - expected).abs() < 1e-6, "{lengths:?} against {expected}");
            assert!((lengths[1] - in_pocket).abs() < 1e-6, "{lengths:?} against {in_pocket}");
        }
    }
}
