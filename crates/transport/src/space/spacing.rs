//! How fine the mesh is at each vertex, which sets how far rays reach and how many they are.

use std::collections::VecDeque;

use hrad_mesh::Mesh;
use nalgebra::Matrix3;
use rayon::prelude::*;
use rkyv::{Archive, Deserialize, Serialize};

use super::graph::Graph;
use super::nodes::{Nodes, corner};
use crate::accuracy::RADIUS;
use crate::geometry::{Exact, Incidence, gradients};

/// Passes that even out the radii. The far field's rule of points needs a window that varies smoothly.
const SMOOTHING: usize = 2;
/// The radius falls no faster than this with the distance, for the same reason, however abruptly cells shrink.
const STEEPEST: f32 = 0.8;
/// The share of its radius within which an edge of emission matters to the rays: beyond, their window is all but shut.
/// It is more for a wall or a region that is narrower than its radius by this factor, since one ray may outweigh it.
const EDGE_RANGE: [f32; 2] = [0.9, 1.2];
const NARROW: f32 = 1.3;

#[derive(Archive, Serialize, Deserialize, Clone, Copy, Debug, PartialEq)]
pub(crate) struct Spacing {
    /// The distance from which a source here can be taken for a point.
    pub(crate) radius: f32,
    /// The largest radius among the sources that have this vertex within theirs: how far its rays must go.
    pub(crate) reach: f32,
    /// The least height of its tetrahedra.
    pub(crate) finest: f32,
    /// The side of the cubes that would be as stiff to diffusion as its tetrahedra: about the least of its spacings.
    pub(crate) thickness: f32,
    /// Over the walls that have an edge within reach, the most that the radius there is of the wall's width; or 0.
    pub(crate) wall_detail: f32,
    /// The same for the regions that have a face within reach.
    pub(crate) region_detail: f32,
}

impl Spacing {
    /// Whether its cells are over three times as wide as they are thick.
    pub(crate) fn is_flat(&self) -> bool {
        self.reach > 12.0 * self.finest
    }
}

/// `graph` joins the vertices, and `patches` numbers the smooth patch of each wall node.
pub(crate) fn measure(mesh: &Mesh, vertices: &[Exact], graph: &Graph, nodes: &Nodes, patches: &[u32]) -> Vec<Spacing> {
    let star = Incidence::new(vertices.len(), &mesh.tetrahedra);
    let corners = |cell: u32| mesh.tetrahedra[cell as usize].map(|corner| vertices[corner as usize]);
    let widest = |vertex: usize| {
        let edges = star.of(vertex).iter().flat_map(|&cell| corners(cell)).map(|corner| corner - vertices[vertex]);
        let moment =
            edges.map(|edge| edge * edge.transpose()).sum::<Matrix3<f64>>() / (3 * star.of(vertex).len()) as f64;
        // The widest spread of the edges, by powers of their moment. For cubes of side 1 cut in six it is 1.11.
        let power = (moment / moment.trace()).pow(8);
        RADIUS * ((power * moment).trace() / power.trace() / 1.11).sqrt() as f32
    };
    let mut radii: Vec<f32> = (0..vertices.len()).into_par_iter().map(widest).collect();
    for _ in 0..SMOOTHING {
        // The harmonic mean, so that a small source among large cells keeps its own scale.
        let even = |vertex: usize| {
            let around = graph.of(vertex).iter().map(|&other| radii[other as usize].recip()).sum::<f32>();
            2.0 / (radii[vertex].recip() + around / graph.of(vertex).len() as f32)
        };
        radii = (0..vertices.len()).into_par_iter().map(even).collect();
    }

    let mut pending: VecDeque<usize> = (0..vertices.len()).collect();
    while let Some(from) = pending.pop_front() {
        for to in graph.of(from).iter().map(|&to| to as usize) {
            let least = radii[from] - STEEPEST * (vertices[from] - vertices[to]).norm() as f32;
            if least > 1.01 * radii[to] {
                radii[to] = least;
                pending.push_back(to);
            }
        }
    }

    let detail = |widths: Vec<f32>| {
        let scores: Vec<f32> = radii.iter().zip(widths).map(|(radius, width)| radius / width).collect();
        let range = |from: usize| EDGE_RANGE[usize::from(scores[from] > NARROW)] * radii[from];
        graph.spread(&scores, |from, to| ((vertices[from] - vertices[to]).norm() as f32) < range(from))
    };
    let reaches = graph.spread(&radii, |from, to| ((vertices[from] - vertices[to]).norm() as f32) < radii[from]);
    let wall_details = detail(wall_widths(mesh, vertices, nodes, patches));
    let region_details = detail(region_widths(mesh, vertices, nodes));

    let spacing = |vertex: usize| {
        let (mut steepest, mut stiffness, mut volume) = (0.0f64, 0.0, 0.0);
        for &cell in star.of(vertex) {
            let (slopes, size) = (gradients(corners(cell)), mesh.tetrahedron_volume(cell as usize));
            steepest = slopes.iter().fold(steepest, |steepest, slope| steepest.max(slope.norm_squared()));
            stiffness += size * slopes[corner(&mesh.tetrahedra[cell as usize], vertex as u32)].norm_squared();
            volume += size / 4.0;
        }
        Spacing {
            radius: radii[vertex],
            reach: reaches[vertex],
            finest: steepest.sqrt().recip() as f32,
            thickness: (6.0 * volume / stiffness).sqrt() as f32,
            wall_detail: wall_details[vertex],
            region_detail: region_details[vertex],
        }
    };
    (0..vertices.len()).into_par_iter().map(spacing).collect()
}

/// At each vertex on an edge of a patch, the width of the narrowest: four times its area over its outline.
fn wall_widths(mesh: &Mesh, vertices: &[Exact], nodes: &Nodes, patches: &[u32]) -> Vec<f32> {
    let mut sizes = vec![[0.0f64; 2]; nodes.wall.len()];
    let on_edge = nodes.on_edge();
    for (face, corners) in nodes.face_corners.iter().enumerate() {
        let (size, points) = (&mut sizes[patches[corners[0] as usize] as usize], mesh.faces[face]);
        size[0] += 0.5 * crate::geometry::area(vertices, points).norm();
        for (a, b) in [(0, 1), (1, 2), (2, 0)] {
            if on_edge[corners[a] as usize] && on_edge[corners[b] as usize] {
                size[1] += (vertices[points[a] as usize] - vertices[points[b] as usize]).norm();
            }
        }
    }
    let mut widths = vec![f32::INFINITY; vertices.len()];
    for (index, node) in nodes.wall.iter().enumerate().filter(|(index, _)| on_edge[*index]) {
        let ([area, outline], width) = (sizes[patches[index] as usize], &mut widths[node.vertex as usize]);
        *width = width.min((4.0 * area / outline).min(1.0) as f32);
    }
    widths
}

/// At each vertex between regions, the side of a cube as large as the smallest.
fn region_widths(mesh: &Mesh, vertices: &[Exact], nodes: &Nodes) -> Vec<f32> {
    let mut volumes = vec![0.0; mesh.regions.len()];
    for (corners, &region) in mesh.tetrahedra.iter().zip(&mesh.region_of) {
        let [a, b, c, d] = corners.map(|corner| vertices[corner as usize]);
        volumes[region as usize] += (b - a).cross(&(c - a)).dot(&(d - a)) / 6.0;
    }
    let mut widths = vec![f32::INFINITY; vertices.len()];
    for shared in nodes.volume.chunk_by(|a, b| a.vertex == b.vertex).filter(|shared| shared.len() > 1) {
        let smallest = shared.iter().map(|node| volumes[node.region as usize]).fold(f64::MAX, f64::min);
        widths[shared[0].vertex as usize] = smallest.cbrt() as f32;
    }
    widths
}
