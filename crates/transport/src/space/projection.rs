//! Fields, projected on the nodes.
//!
//! A node's value is the field's own at that point, plus the mean over its hat of what the quadratic through such
//! values misses. So a smooth field keeps its point values, whose differences are all that a thick medium feels, and a
//! spot or a jump keeps its integral, whichever side of it a vertex falls on.

use hrad_mesh::Mesh;
use rayon::prelude::*;

use super::nodes::Nodes;
use super::projector::Projector;

/// A point strictly inside a tetrahedron or a boundary face.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Sample {
    /// The tetrahedron or the face.
    pub element: usize,
    /// The weights of its corners. A face has three.
    pub weights: [f64; 4],
    /// The point.
    pub point: [f64; 3],
}

/// A field that is finite and not negative.
pub(crate) type Field<'a> = &'a (dyn Fn(&Sample) -> f64 + Sync);

impl Sample {
    pub(crate) fn new(mesh: &Mesh, element: usize, corners: &[u32], weights: [f64; 4]) -> Self {
        // Measured from a corner, so that a coordinate that all corners share stays exact.
        let base = mesh.vertices[corners[0] as usize];
        let mut point = base;
        for (&corner, weight) in corners.iter().zip(weights).skip(1) {
            (0..3).for_each(|k| point[k] += weight * (mesh.vertices[corner as usize][k] - base[k]));
        }
        Self { element, weights, point }
    }
}

/// The weights of point `index` of the four-point rule of degree 2 on a tetrahedron.
pub(crate) fn gauss_point(index: usize) -> [f64; 4] {
    std::array::from_fn(|k| if k == index { 0.585_410_196_624_968_5 } else { 0.138_196_601_125_010_5 })
}

/// A field at the four Gauss points of each tetrahedron.
pub(crate) fn sample_cells(mesh: &Mesh, field: Field) -> Vec<[f64; 4]> {
    let cell = |(cell, corners): (usize, &[u32; 4])| {
        std::array::from_fn(|k| field(&Sample::new(mesh, cell, corners, gauss_point(k))))
    };
    mesh.tetrahedra.par_iter().enumerate().map(cell).collect()
}

/// The corner values of the linear function through values at the Gauss points, flattened as far as it takes to keep
/// them from being negative.
pub(crate) fn to_corners(samples: [f64; 4]) -> [f64; 4] {
    let mean = samples.iter().sum::<f64>() / 4.0;
    let deviations = samples.map(|sample| (sample - mean) * 5f64.sqrt());
    let lowest = deviations.iter().fold(0.0, |lowest: f64, &deviation| lowest.max(-deviation));
    let scale = if lowest > mean { mean / lowest } else { 1.0 };
    deviations.map(|deviation| (mean + scale * deviation).max(0.0))
}

impl Nodes {
    /// A field that is not negative, on the volume nodes.
    pub fn project_volume(&self, mesh: &Mesh, field: &(dyn Fn(&Sample) -> f64 + Sync)) -> Vec<f64> {
        Projector::of_volume(mesh, self).project(field)
    }

    /// A field that is not negative, on the wall nodes.
    pub fn project_wall(&self, mesh: &Mesh, field: &(dyn Fn(&Sample) -> f64 + Sync)) -> Vec<f64> {
        Projector::of_walls(mesh, self).project(field)
    }
}

#[cfg(test)]
mod tests {
    use crate::Layout;
    use crate::fixtures::jittered;

    #[test]
    fn a_quadratic_keeps_its_point_values_and_a_spot_its_integral() {
        let mesh = jittered([1.0; 3], [10; 3]);
        let layout = Layout::new(&mesh);
        let nodes = layout.nodes();
        let quadratic = |[x, y, z]: [f64; 3]| 1.0 + 2.0 * z * (1.0 - z) + x * y;
        for (node, found) in nodes.volume.iter().zip(nodes.project_volume(&mesh, &|at| quadratic(at.point))) {
            assert!((found - quadratic(mesh.vertices[node.vertex as usize])).abs() < 1e-8);
        }

        let spot =
            |[x, y, z]: [f64; 3]| (1.0 - ((x - 0.5).powi(2) + (y - 0.46).powi(2) + (z - 0.5).powi(2)) / 0.04).max(0.0);
        let found = nodes.project_volume(&mesh, &|at| spot(at.point));
        let integral: f64 = nodes.volume.iter().zip(&found).map(|(node, value)| node.volume * value).sum();
        assert!((integral / (8.0 * std::f64::consts::PI / 15.0 * 0.008) - 1.0).abs() < 0.02, "{integral}");
        for (node, &value) in nodes.volume.iter().zip(&found) {
            assert!(value == 0.0 || value > 0.0 && (mesh.vertices[node.vertex as usize][0] - 0.5).abs() < 0.35);
        }
    }
}
