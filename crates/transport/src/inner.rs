//! Rows inside the regions, for the nodes on their faces.
//!
//! Light that grazes the face of a dense region, as along a duct, is spent in a layer thinner than a cell. A linear
//! function through the value on the face would take up far too much of it, and scatter that on. So such a node is
//! driven by the linear function through the mean intensity a little way in, which keeps the energy, and changes
//! nothing where the intensity is linear.

use hrad_mesh::Mesh;
use rkyv::{Archive, Deserialize, Serialize};

use crate::geometry::{Exact, Incidence};
use crate::panel::Entry;
use crate::targets::Targets;
use crate::{Nodes, Scene};

/// How far in the point is, as a share of the way to the neighbours. It gives the right integral within 2% for a
/// layer that decays by up to 2.5 e-folds in a cell.
const DEPTH: f64 = 0.33;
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

/// What a panel's rows add to the results of the nodes that have inner points. An entry's column is such a result.
pub(crate) fn mixes(scene: &Scene, targets: &Targets, level: f64) -> Vec<Entry> {
    let layout = scene.layout;
    let rows = (0..targets.list.len()).filter(|&row| !targets.is_padding(row));
    let rows: std::collections::HashMap<u32, u32> = rows.map(|row| (targets.list[row].row, row as u32)).collect();
    let mut mixes = Vec::new();
    for point in &layout.inner_points {
        let node = &layout.nodes.volume[point.node as usize];
        let across = f64::from(crate::geometry::Point::from(point.offset).norm()) / DEPTH * layout.frame.length;
        let trust = 1.0 / (1.0 + (level * scene.medium.at_nodes()[point.node as usize] * across / BLIND).powi(6));
        let total: f64 = point.neighbours.iter().map(|&(_, weight)| f64::from(weight)).sum();
        let beyond = point
            .neighbours
            .iter()
            .map(|&(other, weight)| (other, -trust * DEPTH / (1.0 - DEPTH) * f64::from(weight) / total));
        for (from, value) in [(node.vertex, 1.0 - trust), (node.row, trust / (1.0 - DEPTH))].into_iter().chain(beyond) {
            mixes.extend(rows.get(&from).map(|&row| Entry { row, column: node.row, value }));
        }
    }
    mixes
}
