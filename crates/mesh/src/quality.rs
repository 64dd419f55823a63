//! Figures that describe a mesh.

use crate::Mesh;
use crate::mesh::FACE_CORNERS;
use crate::vector::{dot, gather, norm, normal, sub, unit};

/// The least, mean and greatest value of something.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Spread {
    /// The least.
    pub min: f64,
    /// The mean.
    pub mean: f64,
    /// The greatest.
    pub max: f64,
}

impl Spread {
    const EMPTY: Self = Self { min: f64::INFINITY, mean: 0.0, max: f64::NEG_INFINITY };

    fn add(&mut self, value: f64, count: usize) {
        *self = Self { min: self.min.min(value), mean: self.mean + value / count as f64, max: self.max.max(value) };
    }
}

/// The sizes and shapes of a mesh's cells.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Quality {
    /// The lengths of the cells' edges.
    pub edge: Spread,
    /// The volumes of the cells.
    pub volume: Spread,
    /// The mean ratio, 12 (3 V)^(2/3) / Σ edge²: 1 for a regular tetrahedron, 0 for a flat one.
    pub shape: Spread,
    /// The angles between the faces of a cell, in degrees.
    pub dihedral: Spread,
    /// The number of tetrahedra and the volume of each region.
    pub regions: Vec<(usize, f64)>,
    /// The number of faces and the area of each wall.
    pub walls: Vec<(usize, f64)>,
}

impl Mesh {
    /// Measures the cells, the regions and the walls.
    pub fn quality(&self) -> Quality {
        let [mut edge, mut volume, mut shape, mut dihedral] = [Spread::EMPTY; 4];
        let mut regions = vec![(0, 0.0); self.regions.len()];
        let cells = self.tetrahedra.len();
        for (cell, &corners) in self.tetrahedra.iter().enumerate() {
            let points = gather(&self.vertices, corners);
            let normals = FACE_CORNERS.map(|face| unit(normal(face.map(|i| points[i]))));
            let mut squares = 0.0;
            for (i, j) in [(0, 1), (0, 2), (0, 3), (1, 2), (1, 3), (2, 3)] {
                let length = norm(sub(points[i], points[j]));
                squares += length * length;
                edge.add(length, 6 * cells);
                dihedral.add((-dot(normals[i], normals[j])).clamp(-1.0, 1.0).acos().to_degrees(), 6 * cells);
            }
            let size = self.tetrahedron_volume(cell);
            volume.add(size, cells);
            shape.add(12.0 * (3.0 * size).cbrt().powi(2) / squares, cells);
            let region = &mut regions[self.region_of[cell] as usize];
            *region = (region.0 + 1, region.1 + size);
        }
        let mut walls = vec![(0, 0.0); self.walls.len()];
        for (face, &wall) in self.wall_of.iter().enumerate() {
            let wall = &mut walls[wall as usize];
            *wall = (wall.0 + 1, wall.1 + self.face_area(face));
        }
        Quality { edge, volume, shape, dihedral, regions, walls }
    }
}
