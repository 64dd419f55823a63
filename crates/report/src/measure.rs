//! Sizes, means and ranges of linear fields on the volume and on each wall.

use hrad_mesh::Mesh;

use crate::Run;

/// The integral of each point's hat function over one part of the mesh.
pub(crate) struct Measure {
    weights: Vec<(u32, f64)>,
    /// The part's volume or area.
    pub size: f64,
}

impl Measure {
    /// For fields on the vertices.
    pub fn of_volume(mesh: &Mesh) -> Self {
        let mut weights: Vec<(u32, f64)> = (0..mesh.vertices.len() as u32).map(|vertex| (vertex, 0.0)).collect();
        for &[a, b, c, d] in &mesh.tetrahedra {
            let (normal, height) = (cross(edge(mesh, a, b), edge(mesh, a, c)), edge(mesh, a, d));
            let share = dot(normal, height) / 24.0;
            for vertex in [a, b, c, d] {
                weights[vertex as usize].1 += share;
            }
        }
        Self::new(weights)
    }

    /// For fields on the wall nodes: one for each wall.
    pub fn of_walls(run: &Run) -> Vec<Self> {
        let mesh = run.mesh;
        let mut weights = vec![Vec::new(); mesh.walls.len()];
        for ((&[a, b, c], &wall), nodes) in mesh.faces.iter().zip(&mesh.wall_of).zip(&run.results.surface.corners) {
            let normal = cross(edge(mesh, a, b), edge(mesh, a, c));
            let share = dot(normal, normal).sqrt() / 6.0;
            weights[wall as usize].extend(nodes.map(|node| (node, share)));
        }
        weights.into_iter().map(Self::new).collect()
    }

    fn new(weights: Vec<(u32, f64)>) -> Self {
        Self { size: weights.iter().map(|(_, weight)| weight).sum(), weights }
    }

    pub fn mean(&self, field: &[f64]) -> f64 {
        self.weights.iter().map(|&(point, weight)| weight * field[point as usize]).sum::<f64>() / self.size
    }

    pub fn range(&self, field: &[f64]) -> [f64; 2] {
        range(self.weights.iter().map(|&(point, _)| field[point as usize]))
    }
}

/// The least and the greatest value. NaN is passed over, and is the answer if there is nothing else.
pub(crate) fn range(values: impl IntoIterator<Item = f64>) -> [f64; 2] {
    values.into_iter().fold([f64::NAN; 2], |[min, max], value| [min.min(value), max.max(value)])
}

/// The range of each coordinate.
pub(crate) fn bounds(points: &[[f64; 3]]) -> [[f64; 2]; 3] {
    [0, 1, 2].map(|axis| range(points.iter().map(|point| point[axis])))
}

fn edge(mesh: &Mesh, from: u32, to: u32) -> [f64; 3] {
    let (from, to) = (mesh.vertices[from as usize], mesh.vertices[to as usize]);
    [to[0] - from[0], to[1] - from[1], to[2] - from[2]]
}

fn cross(u: [f64; 3], v: [f64; 3]) -> [f64; 3] {
    [u[1] * v[2] - u[2] * v[1], u[2] * v[0] - u[0] * v[2], u[0] * v[1] - u[1] * v[0]]
}

fn dot(u: [f64; 3], v: [f64; 3]) -> f64 {
    u[0] * v[0] + u[1] * v[1] + u[2] * v[2]
}
