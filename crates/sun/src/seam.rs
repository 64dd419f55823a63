//! Where a ray that leaves by a periodic wall comes in again.

use hrad_mesh::Mesh;

use crate::Vector;
use crate::walk::{Frame, areas};

/// The faces of the wall on the other side, on a grid in its plane.
pub(crate) struct Seam {
    frame: Frame,
    /// The point of this side that is taken to the grid's origin.
    origin: Vector,
    /// The grid's cells in a unit of length, and in all, along each axis.
    density: [f64; 2],
    size: [usize; 2],
    /// For each cell, the faces that may reach into it, with their corners.
    cells: Vec<Vec<(u32, [[f64; 2]; 3])>>,
}

impl Seam {
    /// `shift` takes a point to the wall `other`.
    pub fn new(mesh: &Mesh, other: usize, shift: Vector) -> Self {
        let faces: Vec<usize> = (0..mesh.faces.len()).filter(|&face| mesh.wall_of[face] as usize == other).collect();
        let frame = Frame::new(mesh.face_normal(faces[0]).into());
        let base = Vector::from(mesh.vertices[mesh.faces[faces[0]][0] as usize]);
        let flat =
            |face: usize| mesh.faces[face].map(|at| frame.across(Vector::from(mesh.vertices[at as usize]) - base));
        let [low, high] = bounds(faces.iter().flat_map(|&face| flat(face)));
        let side = ((high[0] - low[0]) * (high[1] - low[1]) / faces.len() as f64).sqrt();
        let size = [0, 1].map(|axis| (((high[axis] - low[axis]) / side).ceil() as usize).clamp(1, faces.len()));
        let density = [0, 1].map(|axis| size[axis] as f64 / (high[axis] - low[axis]));
        let origin = base + frame.axes[0] * low[0] + frame.axes[1] * low[1] - shift;
        let mut seam = Self { frame, origin, density, size, cells: vec![Vec::new(); size[0] * size[1]] };
        for face in faces {
            let corners = flat(face).map(|[x, y]| [x - low[0], y - low[1]]);
            // The walls match only within rounding, so a point may lie just outside every face.
            let [from, to] = bounds(corners.into_iter());
            let (first, last) = (seam.cell(from, -0.01), seam.cell(to, 0.01));
            for row in first[1]..=last[1] {
                (first[0]..=last[0]).for_each(|column| seam.cells[row * size[0] + column].push((face as u32, corners)));
            }
        }
        seam
    }

    fn cell(&self, point: [f64; 2], margin: f64) -> [usize; 2] {
        [0, 1].map(|axis| ((point[axis] * self.density[axis] + margin) as usize).min(self.size[axis] - 1))
    }

    /// The face across from a point of this side, and the weights of its corners.
    pub fn across(&self, point: Vector) -> Option<(usize, [f64; 3])> {
        let [x, y] = self.frame.across(point - self.origin);
        let [column, row] = self.cell([x, y], 0.0);
        let candidates = self.cells[row * self.size[0] + column].iter().map(|&(face, corners)| {
            let areas = areas(corners.map(|[u, v]| [u - x, v - y]));
            let whole: f64 = areas.iter().sum();
            (face as usize, areas.map(|area| area / whole))
        });
        let least = |weights: &[f64; 3]| weights[0].min(weights[1]).min(weights[2]);
        let (face, weights) = candidates.max_by(|a, b| least(&a.1).total_cmp(&least(&b.1)))?;
        let weights = weights.map(|weight| weight.max(0.0));
        Some((face, weights.map(|weight| weight / weights.iter().sum::<f64>())))
    }
}

/// The lowest and the highest coordinates.
pub(crate) fn bounds(points: impl Iterator<Item = [f64; 2]>) -> [[f64; 2]; 2] {
    points.fold([[f64::INFINITY; 2], [f64::NEG_INFINITY; 2]], |[low, high], [x, y]| {
        [[low[0].min(x), low[1].min(y)], [high[0].max(x), high[1].max(y)]]
    })
}
