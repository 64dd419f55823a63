//! Fields, projected on the nodes.
//!
//! A node's value is the field's own at that point, plus the mean over its hat of what the quadratic through such
//! values misses. So a smooth field keeps its point values, whose differences are all that a thick medium feels, and a
//! spot or a jump keeps its integral, whichever side of it a vertex falls on.

use hrad_mesh::Mesh;
use nalgebra::Matrix3;
use rayon::prelude::*;

use super::fit::Fit;
use super::graph::Graph;
use super::nodes::Nodes;
use crate::accuracy::rise;
use crate::geometry::Exact;

/// How far into an element its corners are sampled, so that they are on its side of a jump.
pub(super) const INSET: f64 = 1e-9;
/// A node keeps between these multiples of the field's mean over its hat. More would be the ringing of a quadratic at
/// a spot that the mesh does not resolve, and goes to its neighbours. So dark parts stay dark.
pub(super) const LIMITS: [f64; 2] = [0.5, 2.0];
/// What the quadratic misses, as a share of the largest difference from a neighbour, between which a node on a wall
/// passes from the field's point value to the one that keeps the integral. Below, it is the error of a one-sided fit to a
/// smooth field, and would be a jump between the wall and the medium: beside an opaque cell, more than the whole flux.
pub(super) const SMOOTH_RAMP: [f32; 2] = [0.008, 0.02];
/// Samples along each side of a face, through which a jump such as a snow line can run.
pub(super) const SIDE: usize = 4;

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

/// The tetrahedra or the faces, with their nodes.
struct Elements<'a, const N: usize> {
    mesh: &'a Mesh,
    vertices: &'a [[u32; N]],
    corners: &'a [[u32; N]],
    sizes: Vec<f64>,
    /// Each node's vertex, and its normal if it is on a wall.
    nodes: Vec<(u32, Option<Exact>)>,
    /// Whether each vertex is on a wall.
    on_wall: Vec<bool>,
    /// Points of equal weight.
    rule: Vec<[f64; 4]>,
}

impl<const N: usize> Elements<'_, N> {
    fn place(&self, node: u32) -> Exact {
        self.mesh.vertices[self.nodes[node as usize].0 as usize].into()
    }

    /// Each node's integral of what the elements give for their corners, which is a mean over each.
    fn gather<const K: usize>(&self, at_corners: impl Fn(usize) -> [[f64; K]; N] + Sync + Send) -> Vec<[f64; K]> {
        let found: Vec<_> = (0..self.sizes.len()).into_par_iter().map(at_corners).collect();
        let mut sums = vec![[0.0; K]; self.nodes.len()];
        for ((values, corners), size) in found.iter().zip(self.corners).zip(&self.sizes) {
            for (values, &node) in values.iter().zip(corners) {
                sums[node as usize].iter_mut().zip(values).for_each(|(sum, value)| *sum += size / N as f64 * value);
            }
        }
        sums
    }

    fn project(&self, field: Field) -> Vec<f64> {
        let at = |element: usize, weights| field(&Sample::new(self.mesh, element, &self.vertices[element], weights));
        let near = |own: usize| std::array::from_fn(|k| f64::from(k == own) * (1.0 - INSET) + INSET / N as f64);
        let sums = self.gather(|element| std::array::from_fn(|corner| [1.0, at(element, near(corner))]));
        let points: Vec<f64> = sums.iter().map(|[mass, sum]| sum / mass).collect();

        let graph = Graph::new(points.len(), self.corners);
        let curvature = |node: usize| {
            let rise = |other: u32| points[other as usize] - points[node];
            match graph.of(node).iter().all(|&other| rise(other).abs() <= 1e-13 * points[node]) {
                true => Matrix3::zeros(),
                false => Fit::new(&graph, |node| self.place(node), node as u32, self.nodes[node].1).curvature(rise),
            }
        };
        let curvatures: Vec<Matrix3<f64>> = (0..points.len()).into_par_iter().map(curvature).collect();

        let means = self.gather(|element| {
            let corners = self.corners[element].map(|node| node as usize);
            // How far the middle of each edge is below its ends' mean, times 4.
            let mut sags = [[0.0; N]; N];
            for (a, b) in (0..N).flat_map(|a| (0..a).map(move |b| (a, b))) {
                let edge = self.place(corners[a] as u32) - self.place(corners[b] as u32);
                sags[a][b] = 0.5 * edge.dot(&((curvatures[corners[a]] + curvatures[corners[b]]) * edge));
            }
            let mut means = [[0.0; 2]; N];
            for &weights in &self.rule {
                let sag = |a: usize| (0..a).map(|b| weights[b] * sags[a][b]).sum::<f64>();
                let quadratic = (0..N).map(|a| weights[a] * (points[corners[a]] - sag(a))).sum::<f64>();
                let value = at(element, weights);
                for (mean, weight) in means.iter_mut().zip(weights) {
                    let share = weight * N as f64 / self.rule.len() as f64;
                    *mean = [mean[0] + share * value, mean[1] + share * (value - quadratic)];
                }
            }
            means
        });

        let value = |node: usize| {
            let missed = means[node][1] / sums[node][0];
            let rises = graph.of(node).iter().map(|&other| (points[other as usize] - points[node]).abs());
            let roughness = || rise(missed.abs() / rises.fold(f64::MIN_POSITIVE, f64::max), SMOOTH_RAMP);
            points[node] + missed * if self.on_wall[self.nodes[node].0 as usize] { roughness() } else { 1.0 }
        };
        let mut values: Vec<f64> = (0..points.len()).map(value).collect();
        // The second pass takes up what the first has moved; what that leaves over is too little to matter.
        for _ in 0..2 {
            let mut received = vec![0.0; values.len()];
            for (node, value) in values.iter_mut().enumerate() {
                let ([mass, _], [integral, _]) = (sums[node], means[node]);
                let kept = value.clamp(LIMITS[0] * integral / mass, LIMITS[1] * integral / mass);
                let excess = (std::mem::replace(value, kept) - kept) * mass;
                if excess != 0.0 {
                    let total: f64 = graph.of(node).iter().map(|&other| means[other as usize][0]).sum();
                    for other in graph.of(node).iter().map(|&other| other as usize).filter(|_| total > 0.0) {
                        received[other] += excess * (means[other][0] / total) / sums[other][0];
                    }
                }
            }
            values.iter_mut().zip(received).for_each(|(value, received)| *value += received);
        }
        let least = |node: usize| 0.5 * LIMITS[0] * means[node][0] / sums[node][0];
        values.iter().enumerate().map(|(node, value)| value.max(least(node))).collect()
    }
}

impl Nodes {
    fn on_wall(&self, mesh: &Mesh) -> Vec<bool> {
        let mut on_wall = vec![false; mesh.vertices.len()];
        self.wall.iter().for_each(|node| on_wall[node.vertex as usize] = true);
        on_wall
    }

    /// A field that is not negative, on the volume nodes.
    pub fn project_volume(&self, mesh: &Mesh, field: &(dyn Fn(&Sample) -> f64 + Sync)) -> Vec<f64> {
        Elements {
            mesh,
            vertices: &mesh.tetrahedra,
            corners: &self.corners,
            sizes: (0..mesh.tetrahedra.len()).map(|cell| mesh.tetrahedron_volume(cell)).collect(),
            nodes: self.volume.iter().map(|node| (node.vertex, None)).collect(),
            on_wall: self.on_wall(mesh),
            rule: (0..4).map(gauss_point).collect(),
        }
        .project(field)
    }

    /// A field that is not negative, on the wall nodes.
    pub fn project_wall(&self, mesh: &Mesh, field: &(dyn Fn(&Sample) -> f64 + Sync)) -> Vec<f64> {
        let centres =
            (0..SIDE).flat_map(|i| (0..2 * (SIDE - i) - 1).map(move |j| (i, j / 2, (1 + j % 2) as f64 / 3.0)));
        let rule = centres.map(|(i, j, offset)| [i, j].map(|index| (index as f64 + offset) / SIDE as f64));
        Elements {
            mesh,
            vertices: &mesh.faces,
            corners: &self.face_corners,
            sizes: (0..mesh.faces.len()).map(|face| mesh.face_area(face)).collect(),
            nodes: self.wall.iter().map(|node| (node.vertex, Some(node.normal.into()))).collect(),
            on_wall: self.on_wall(mesh),
            rule: rule.map(|[a, b]| [a, b, 1.0 - a - b, 0.0]).collect(),
        }
        .project(field)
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
