//! The cell that a point of a ray is in.
//!
//! A grid names a cell nearby, from which the search steps toward the point. If a wall is in its way, it follows the ray
//! itself from a point whose cell is known.

use hrad_mesh::Mesh;

use crate::space::{Vector, at_least};
use crate::voxels::Voxels;

/// The cells for each voxel of the grid.
const CELLS_PER_VOXEL: usize = 3;

/// The search from the grid's cell is given up after so many steps.
const NEARBY: usize = 24;

/// A point may be this share of a cell outside it.
const ROUNDING: f64 = 1e-9;

/// A cell's corners and what lies across its faces, in one line of the processor's cache.
#[repr(align(32))]
struct Cell {
    corners: [u32; 4],
    across: [u32; 4],
}

/// The mesh, moved and scaled to fit a unit ball about the origin. Map coordinates would round small offsets away.
pub(crate) struct Cells<'a> {
    pub mesh: &'a Mesh,
    pub vertices: Vec<Vector>,
    /// The origin, and the unit of length, in the mesh's own coordinates.
    pub centre: Vector,
    pub unit: f64,
    /// The box around all cells, and the mean sides of that around one.
    pub bounds: [Vector; 2],
    pub shape: Vector,
    cells: Vec<Cell>,
    voxels: Voxels,
    nearby: Vec<u32>,
}

/// The box around a cell.
#[inline(always)]
pub(crate) fn around([a, b, c, d]: [Vector; 4]) -> [Vector; 2] {
    let most = |a: Vector, b: Vector| a.zip_map(&b, at_least);
    [-most(most(-a, -b), most(-c, -d)), most(most(a, b), most(c, d))]
}

impl<'a> Cells<'a> {
    pub fn new(mesh: &'a Mesh) -> Self {
        const SAMPLED: usize = 1000;
        let [low, high] = <[_; 2]>::from(mesh.bounds()).map(Vector::from);
        let (centre, unit) = ((low + high) / 2.0, (high - low).norm() / 2.0);
        let vertices: Vec<Vector> = mesh.vertices.iter().map(|&it| (Vector::from(it) - centre) / unit).collect();
        let corners = |cell: &[u32; 4]| cell.map(|corner| vertices[corner as usize]);
        let sampled = mesh.tetrahedra.iter().step_by(mesh.tetrahedra.len().div_ceil(SAMPLED));
        let count = sampled.len() as f64;
        let shape = sampled.map(|cell| around(corners(cell))).map(|[low, high]| (high - low) / count).sum();
        let bounds = [low, high].map(|it| (it - centre) / unit);
        let voxels = Voxels::new(bounds, shape, mesh.tetrahedra.len().div_ceil(CELLS_PER_VOXEL));
        // The cell whose centre is nearest to each voxel's. Where cells are large, voxels take that of the one before.
        let mut nearest = vec![(f32::INFINITY, 0); voxels.len()];
        for (index, cell) in mesh.tetrahedra.iter().enumerate() {
            let [a, b, c, d] = corners(cell);
            let position = voxels.position((a + b + c + d) * 0.25);
            let distance = position.map(|it| it - f64::from(it as u32) - 0.5).norm_squared() as f32;
            let best = &mut nearest[voxels.at(position)];
            *best = if distance < best.0 { (distance, index as u32) } else { *best };
        }
        let filled = nearest.iter().scan(0, |last, &(distance, cell)| {
            *last = if distance.is_finite() { cell } else { *last };
            Some(*last)
        });
        let cells = mesh.tetrahedra.iter().zip(&mesh.neighbours).map(|(&corners, &across)| Cell { corners, across });
        Self { mesh, cells: cells.collect(), nearby: filled.collect(), vertices, centre, unit, bounds, shape, voxels }
    }

    /// The vertices of a cell.
    #[inline(always)]
    pub fn indices(&self, cell: usize) -> [u32; 4] {
        self.cells[cell].corners
    }

    #[inline(always)]
    pub fn corners(&self, cell: usize) -> [Vector; 4] {
        let [a, b, c, d] = self.indices(cell);
        [self.vertices[a as usize], self.vertices[b as usize], self.vertices[c as usize], self.vertices[d as usize]]
    }

    /// The point of a cell that has these weights.
    #[inline]
    pub fn point(&self, cell: usize, weights: [f64; 4]) -> Vector {
        let [a, b, c, d] = self.corners(cell);
        a + ((b - a) * weights[1] + (c - a) * weights[2] + (d - a) * weights[3])
    }

    /// The weights of a cell's corners at a point, times six times its volume.
    #[inline(always)]
    fn parts(&self, cell: usize, point: Vector) -> [f64; 4] {
        let [a, b, c, d] = self.corners(cell);
        let (a, b, c, d) = (a - point, b - point, c - point, d - point);
        let (first, second) = (a.cross(&b), c.cross(&d));
        [b.dot(&second), -a.dot(&second), d.dot(&first), -c.dot(&first)]
    }

    /// The cell that holds `point`, and its corners' weights. The point is in sight of a `known` one in a known cell.
    #[inline]
    pub fn locate(&self, point: Vector, known: (Vector, usize)) -> (usize, [f64; 4]) {
        let is_close = (point - known.0).component_mul(&self.voxels.scale).norm_squared() < 0.25;
        let first = if is_close { known.1 } else { self.nearby[self.voxels.at(self.voxels.position(point))] as usize };
        let (cell, parts) = self.approach(point, first).unwrap_or_else(|| self.follow(point, known));
        let [a, b, c, d] = parts.map(|part| at_least(f64::MIN_POSITIVE, part));
        let scale = 1.0 / (a + b + c + d);
        (cell, [a * scale, b * scale, c * scale, d * scale])
    }

    /// Steps across the face that the point is farthest behind.
    #[inline(always)]
    fn approach(&self, point: Vector, mut cell: usize) -> Option<(usize, [f64; 4])> {
        for _ in 0..NEARBY {
            let (parts @ [a, b, c, d], across) = (self.parts(cell, point), self.cells[cell].across);
            let (first, second) = (usize::from(b < a), 2 + usize::from(d < c));
            let worst = std::hint::select_unpredictable(parts[second] < parts[first], second, first);
            if parts[worst] >= -ROUNDING * (a + b + c + d) {
                return Some((cell, parts));
            }
            let is_open = |face: usize| across[face] & Mesh::WALL == 0;
            let face = if is_open(worst) { worst } else { (0..4).find(|&face| parts[face] < 0.0 && is_open(face))? };
            cell = across[face] as usize;
        }
        None
    }

    /// Steps along the line from a known point, which no wall crosses. Only rounding can stop it short.
    #[cold]
    fn follow(&self, point: Vector, (from, mut cell): (Vector, usize)) -> (usize, [f64; 4]) {
        // A line through the mesh crosses each cell once at most.
        for _ in 0..self.mesh.tetrahedra.len() {
            let (here, there, across) = (self.parts(cell, from), self.parts(cell, point), self.cells[cell].across);
            let outside = -ROUNDING * there.iter().sum::<f64>();
            let exits = (0..4).filter(|&face| there[face] < outside && across[face] & Mesh::WALL == 0);
            let share = |face: usize| here[face] / (here[face] - there[face]);
            let Some(face) = exits.min_by(|&a, &b| share(a).total_cmp(&share(b))) else { break };
            cell = across[face] as usize;
        }
        (cell, self.parts(cell, point))
    }
}
