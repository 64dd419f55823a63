//! The leaves of wall nodes that outshine the rest of their wall.
//!
//! In a large mesh, one line of sight stands for a tile of wall nodes, which is right if they all shine much alike. A
//! matrix must not know the sources. So it reads such walls from columns of their own, in which a spot's leaves are
//! dark; and a few more blocks, with lines to each face, carry those.

use hrad_hmatrix::LEAF;
use hrad_mesh::Mesh;

use super::layout::Layout;
use super::nodes::Nodes;
use crate::geometry::{Edge, Exact, edges};

/// With fewer wall nodes than the first number, lines to each face cost no more than the rest of a row. A wall with fewer
/// than the second is a spot itself.
const MANY_NODES: [usize; 2] = [3000, 128];
/// A node is a spot if it is this many times as bright as the mean of its wall. The others then have under twice the
/// noise of a wall that shines evenly.
const CONTRAST: f64 = 3.0;
/// A wall with less than this share of the walls' power has only rounding errors for spots.
const FAINTEST: f64 = 1e-12;
/// An edge is convex if the far corner of one face is not above the other's plane, and their normals differ by more.
const FLAT: f64 = 1e-6;

/// For each wall, whether its shadows are found by tiles.
pub(super) fn tiled_walls(mesh: &Mesh, vertices: &[Exact], nodes: &Nodes) -> Vec<bool> {
    let mut counts = vec![0; mesh.walls.len()];
    nodes.wall.iter().for_each(|node| counts[node.wall as usize] += 1);
    let is_large = nodes.wall.len() >= MANY_NODES[0] && casts_shadows(mesh, vertices);
    counts.into_iter().map(|count| is_large && count >= MANY_NODES[1]).collect()
}

/// Whether the walls have a convex edge.
fn casts_shadows(mesh: &Mesh, vertices: &[Exact]) -> bool {
    let is_convex =
        |edge: &Edge| edge.right.is_some_and(|(right, rise)| rise < FLAT && (right - edge.left).norm() > 1e3 * FLAT);
    edges(vertices, mesh.faces.iter().copied()).iter().any(is_convex)
}

impl Layout {
    /// The spots in an intensity that leaves each wall node, for [`Scene::assemble_spots`](crate::Scene::assemble_spots):
    /// the numbers of some groups of nodes, in rising order. A small mesh has none, and nor has one without shadows.
    ///
    /// # Panics
    /// If there is not one value for each wall node.
    pub fn spots(&self, leaving: &[f64]) -> Vec<u32> {
        let (nodes, tree) = (&self.nodes.wall, &self.wall_tree);
        assert_eq!(leaving.len(), nodes.len(), "an intensity for each wall node");
        let (mut powers, mut areas) = (vec![0.0; self.tiled_walls.len()], vec![0.0; self.tiled_walls.len()]);
        for (node, intensity) in nodes.iter().zip(leaving) {
            powers[node.wall as usize] += node.area * intensity.abs();
            areas[node.wall as usize] += node.area;
        }
        let least = FAINTEST * powers.iter().sum::<f64>();
        let is_spot = |node: usize| {
            let wall = nodes[node].wall as usize;
            self.tiled_walls[wall] && leaving[node].abs() * areas[wall] > CONTRAST * powers[wall].max(least)
        };
        let has_spot = |leaf: &usize| (LEAF * leaf..LEAF * (leaf + 1)).any(|slot| is_spot(tree.point(slot)));
        (0..tree.slots() / LEAF).filter(has_spot).map(|leaf| leaf as u32).collect()
    }
}

#[cfg(test)]
mod tests {
    use hrad_mesh::BoxMesh;

    use super::*;

    #[test]
    fn a_fire_is_a_spot_only_on_a_large_mesh_with_shadows_and_a_slope_of_brightness_is_none() {
        let spots = |cells: usize, post: bool, field: fn([f64; 3]) -> f64| {
            let mesh = BoxMesh::new([0.0; 3], [1.0; 3], [cells, cells, 2]);
            let mesh =
                if post { mesh.solid("post", [0.5, 0.5, 0.0], [0.75, 0.75, 0.5]) } else { mesh }.build().unwrap();
            let layout = Layout::new(&mesh);
            let leaving: Vec<f64> =
                layout.nodes.wall.iter().map(|node| field(mesh.vertices[node.vertex as usize])).collect();
            layout.spots(&leaving).len()
        };
        let fire = |[x, y, z]: [f64; 3]| 1.0 + 100.0 * f64::from((x - 0.2).hypot(y - 0.2) + z < 0.01);
        assert_eq!([spots(40, true, fire), spots(40, false, fire), spots(8, true, fire)], [1, 0, 0]);
        assert_eq!(spots(40, true, |[x, ..]| x), 0);
    }
}
