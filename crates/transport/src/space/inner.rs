//! Rows inside the regions, for the nodes on their faces.
//!
//! Light that grazes the face of a dense region, as along a duct, is spent in a layer thinner than a cell. A linear
//! function through the value on the face would take up far too much of it, and scatter that on. So such a node is
//! driven by the linear function through the mean intensity a little way in, which keeps the energy.

use hrad_mesh::Mesh;
use rkyv::{Archive, Deserialize, Serialize};

use super::nodes::Nodes;
use crate::accuracy::{NEAR_RAMP, RADIUS};
use crate::geometry::{Exact, Incidence, Point};

/// How far in the point is, as a share of the way to the neighbours. With [`CENTRE`], the nodes' sum has the integral of
/// a layer that decays by up to four e-folds in a cell within 5%.
const DEPTH: f64 = 0.22;
/// Where the line is read for the far field. That adds up nodes as the trapezoidal rule does, whose error at a face is
/// the slope times a twelfth of the cell's square: the same as moving the face's half cell by a sixth of a cell.
const CENTRE: f64 = 1.0 / 6.0;
/// Where a cell is this many mean free paths across, the point no longer sees out well, and counts half.
const BLIND: f64 = 0.8;

#[derive(Archive, Serialize, Deserialize, Clone, Debug, PartialEq)]
pub(crate) struct InnerPoint {
    /// The volume node.
    pub(crate) node: u32,
    /// From its vertex.
    pub(crate) offset: [f32; 3],
    /// The vertices towards which it lies, with weights that add up to 1.
    pub(crate) neighbours: Vec<(u32, f32)>,
}

/// Finds the points, and gives their nodes the rows that follow those of the vertices.
pub(crate) fn points(mesh: &Mesh, vertices: &[Exact], star: &Incidence, nodes: &mut Nodes) -> Vec<InnerPoint> {
    let mut regions = vec![0u32; vertices.len()];
    nodes.volume.iter().for_each(|node| regions[node.vertex as usize] += 1);
    let mut points = Vec::new();
    for (index, node) in nodes.volume.iter_mut().enumerate().filter(|(_, node)| regions[node.vertex as usize] > 1) {
        let mut neighbours: Vec<(u32, f64)> = Vec::new();
        for cell in star
            .of(node.vertex as usize)
            .iter()
            .map(|&cell| cell as usize)
            .filter(|&cell| mesh.region_of[cell] == node.region)
        {
            for corner in mesh.tetrahedra[cell].into_iter().filter(|&corner| regions[corner as usize] == 1) {
                match neighbours.iter_mut().find(|(known, _)| *known == corner) {
                    Some((_, weight)) => *weight += mesh.tetrahedron_volume(cell),
                    None => neighbours.push((corner, mesh.tetrahedron_volume(cell))),
                }
            }
        }
        // A region that is one cell thick has no inside to look to.
        if neighbours.is_empty() {
            continue;
        }
        let total: f64 = neighbours.iter().map(|(_, weight)| weight).sum();
        let towards = |&(other, weight): &(u32, f64)| {
            (vertices[other as usize] - vertices[node.vertex as usize]) * (weight / total)
        };
        node.row = (vertices.len() + points.len()) as u32;
        points.push(InnerPoint {
            node: index as u32,
            offset: (neighbours.iter().map(towards).sum::<Exact>() * DEPTH).cast().into(),
            neighbours: neighbours.iter().map(|&(other, weight)| (other, (weight / total) as f32)).collect(),
        });
    }
    nodes.rows = vertices.len() + points.len();
    points
}

impl InnerPoint {
    /// The results of which its node's is made, with their weights, where a cell is `depth` mean free paths across.
    pub(crate) fn mix(&self, nodes: &Nodes, depth: f64) -> impl Iterator<Item = (u32, f64)> + '_ {
        let (node, trust) = (&nodes.volume[self.node as usize], 1.0 / (1.0 + (depth / BLIND).powi(6)));
        let total: f64 = self.neighbours.iter().map(|&(_, weight)| f64::from(weight)).sum();
        // Rays integrate the slope themselves, and have the light that goes inwards and ends within their window.
        let far = 0.5 + 0.5 * (-depth * f64::from(RADIUS * (1.0 + NEAR_RAMP) / 2.0)).exp();
        let inner = (1.0 - CENTRE * far) / (1.0 - DEPTH);
        let beyond = move |&(other, weight): &(u32, f32)| (other, trust * (1.0 - inner) * f64::from(weight) / total);
        [(node.vertex, 1.0 - trust), (node.row, trust * inner)].into_iter().chain(self.neighbours.iter().map(beyond))
    }

    /// The size of the cell that it is in.
    pub(crate) fn cell(&self) -> f64 {
        f64::from(Point::from(self.offset).norm()) / DEPTH
    }
}
