//! Fields, projected on the nodes.
//!
//! Each element gets the linear function that best fits samples inside it, and each node the mean of its elements'
//! values. That keeps the field's integral, is exact for a linear field, and does not care on which side of a jump a
//! vertex falls.

use hrad_mesh::Mesh;
use rayon::prelude::*;

use crate::Nodes;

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

/// The corner values of the linear function through values at the Gauss points.
pub(crate) fn to_corners(samples: [f64; 4]) -> [f64; 4] {
    let mean = samples.iter().sum::<f64>() / 4.0;
    limit(mean, samples.map(|sample| (sample - mean) * 5f64.sqrt()))
}

/// Adds deviations to their mean, flattened as far as it takes to keep every sum from being negative.
fn limit<const N: usize>(mean: f64, deviations: [f64; N]) -> [f64; N] {
    let lowest = deviations.iter().fold(0.0, |lowest: f64, &deviation| lowest.max(-deviation));
    let scale = if lowest > mean { mean / lowest } else { 1.0 };
    deviations.map(|deviation| (mean + scale * deviation).max(0.0))
}

impl Nodes {
    /// A field that is not negative, on the volume nodes.
    pub fn project_volume(&self, mesh: &Mesh, field: &(dyn Fn(&Sample) -> f64 + Sync)) -> Vec<f64> {
        self.average(mesh, sample_cells(mesh, field).into_iter().map(to_corners))
    }

    /// Each volume node's mean of the values at the tetrahedra's corners.
    pub(crate) fn average(&self, mesh: &Mesh, values: impl Iterator<Item = [f64; 4]>) -> Vec<f64> {
        let mut sums = vec![0.0; self.volume.len()];
        for (cell, (values, corners)) in values.zip(&self.corners).enumerate() {
            let share = mesh.tetrahedron_volume(cell) / 4.0;
            (0..4).for_each(|k| sums[corners[k] as usize] += share * values[k]);
        }
        sums.iter().zip(&self.volume).map(|(sum, node)| sum / node.volume).collect()
    }

    /// A field that is not negative, on the wall nodes. Each face is sampled at 16 points, since a jump such as a
    /// snow line can run through it.
    pub fn project_wall(&self, mesh: &Mesh, field: &(dyn Fn(&Sample) -> f64 + Sync)) -> Vec<f64> {
        const SIDE: usize = 4;
        let centres =
            (0..SIDE).flat_map(|i| (0..2 * (SIDE - i) - 1).map(move |j| (i, j / 2, (1 + j % 2) as f64 / 3.0)));
        let points: Vec<[f64; 4]> = centres
            .map(|(i, j, offset)| [i, j].map(|index| (index as f64 + offset) / SIDE as f64))
            .map(|[a, b]| [a, b, 1.0 - a - b, 0.0])
            .collect();
        let spread: f64 = points.iter().map(|weights| (weights[0] - 1.0 / 3.0).powi(2)).sum();
        let fit = |(face, corners): (usize, &[u32; 3])| {
            let values: [f64; SIDE * SIDE] =
                std::array::from_fn(|index| field(&Sample::new(mesh, face, corners, points[index])));
            let mean = values.iter().sum::<f64>() / values.len() as f64;
            let moment =
                |k: usize| values.iter().zip(&points).map(|(value, weights)| (value - mean) * weights[k]).sum::<f64>();
            limit(mean, [0, 1, 2].map(|k| moment(k) / (1.5 * spread)))
        };
        let fits: Vec<[f64; 3]> = mesh.faces.par_iter().enumerate().map(fit).collect();
        let mut sums = vec![0.0; self.wall.len()];
        for (face, (values, corners)) in fits.iter().zip(&self.face_corners).enumerate() {
            let share = mesh.face_area(face) / 3.0;
            (0..3).for_each(|k| sums[corners[k] as usize] += share * values[k]);
        }
        sums.iter().zip(&self.wall).map(|(sum, node)| sum / node.area).collect()
    }
}
