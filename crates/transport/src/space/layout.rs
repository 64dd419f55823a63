//! All that depends on the mesh alone: the nodes, the cluster trees, and the order of rows and columns.

use std::ops::Range;

use hrad_hmatrix::{ClusterTree, LEAF};
use hrad_mesh::Mesh;
use rkyv::{Archive, Deserialize, Serialize};

use super::graph::Graph;
use super::inner::{self, InnerPoint};
use super::nodes::Nodes;
use super::points::{Roughness, SMOOTH, lifted, roughness, volume_points, wall_centroids};
use super::spacing::{self, Spacing};
use super::tree::Tree;
use crate::DEFAULT_TOLERANCE;
use crate::geometry::{Exact, Frame, Incidence, Point};

/// A kind of rows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Rows {
    /// The mean intensity at each vertex, and then for some nodes: see [`Nodes::rows`].
    Vertices,
    /// The irradiation over π at each wall node, and then over some of their hats: see [`Nodes::wall_rows`].
    Walls,
}

/// The shape of a cluster tree.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct TreeSummary {
    /// What it orders.
    pub name: &'static str,
    /// How many of those there are.
    pub points: usize,
    /// Its leaves.
    pub leaves: usize,
    /// Its levels.
    pub depth: usize,
}

/// The nodes and the cluster trees of a mesh.
#[derive(Archive, Serialize, Deserialize, Clone, Debug, PartialEq)]
pub struct Layout {
    pub(crate) frame: Frame,
    pub(crate) nodes: Nodes,
    pub(crate) spacing: Vec<Spacing>,
    /// The point that stands for each volume node from afar.
    pub(crate) volume_points: Vec<[f32; 3]>,
    /// The same for each wall node.
    pub(crate) wall_points: Vec<[f32; 3]>,
    pub(crate) wall_roughness: Vec<Roughness>,
    /// From each wall node's vertex to the centroid of its hat, on the wall.
    pub(crate) wall_centroids: Vec<[f32; 3]>,
    pub(crate) inner_points: Vec<InnerPoint>,
    /// Over the vertices, then the inner points.
    pub(crate) vertex_tree: Tree,
    /// The wall nodes whose hats have rows of their own.
    pub(crate) edge_nodes: Vec<u32>,
    /// Over the wall nodes, then those hats.
    pub(crate) wall_row_tree: Tree,
    pub(crate) volume_tree: Tree,
    pub(crate) wall_tree: Tree,
    /// For each wall, whether its shadows are found by tiles: see [`super::spots`].
    pub(crate) tiled_walls: Vec<bool>,
    /// For the volume's tree and the walls'.
    pub(crate) shares: [Shares; 2],
}

/// The weights that give a cluster its mean emission.
#[derive(Archive, Serialize, Deserialize, Clone, Debug, Default, PartialEq)]
pub(crate) struct Shares {
    /// Each slot's share of its leaf's mass.
    pub(crate) slots: Vec<f32>,
    /// Each cluster's share of its parent's.
    pub(crate) clusters: Vec<f32>,
}

/// The three parts of the columns.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Part {
    Volume,
    Isotropic,
    Cosine,
}

impl Part {
    pub(crate) const ALL: [Self; 3] = [Self::Volume, Self::Isotropic, Self::Cosine];
}

impl Layout {
    /// Finds the nodes and builds the trees.
    pub fn new(mesh: &Mesh) -> Self {
        let frame = Frame::new(mesh);
        let vertices = frame.vertices(mesh);
        let star = Incidence::new(vertices.len(), &mesh.tetrahedra);
        let mut nodes = Nodes::new(mesh, &star);
        let inner_points = inner::points(mesh, &vertices, &star, &mut nodes);
        nodes.add_rows_at_walls();
        let graph = Graph::new(vertices.len(), &mesh.tetrahedra);
        let wall_graph = Graph::new(nodes.wall.len(), &nodes.face_corners);
        let parts = graph.components();
        let (spacing, (vertex_tree, volume_points, volume_tree)) = rayon::join(
            || spacing::measure(mesh, &vertices, &graph, &nodes, &wall_graph.components()),
            || {
                let inner = |row: usize| row.checked_sub(vertices.len()).map(|index| &inner_points[index]);
                let vertex = |row| inner(row).map_or(row, |point| nodes.volume[point.node as usize].vertex as usize);
                let offset = |row| inner(row).map_or_else(Point::zeros, |point| point.offset.into());
                let rows = 0..vertices.len() + inner_points.len();
                let points: Vec<_> = rows.map(|row| (vertices[vertex(row)].cast() + offset(row)).into()).collect();
                let volume_points = volume_points(mesh, &vertices, &nodes);
                let label = |node: usize| (parts[nodes.volume[node].vertex as usize], nodes.volume[node].region);
                let volume_tree = Tree::new(&volume_points, label, &graph, |node| nodes.volume[node].vertex as usize);
                (Tree::new(&points, |row| (parts[vertex(row)], 0), &graph, vertex), volume_points, volume_tree)
            },
        );
        let wall_centroids = wall_centroids(mesh, &vertices, &nodes);
        let wall_points: Vec<[f32; 3]> = (nodes.wall.iter().zip(&wall_centroids))
            .map(|(node, &centroid)| {
                let vertex = node.vertex as usize;
                let point = vertices[vertex].cast() + Point::from(centroid) * 0.5;
                lifted(point, Exact::from(node.normal).cast(), &spacing[vertex]).into()
            })
            .collect();
        let label = |node: usize| (parts[nodes.wall[node].vertex as usize], nodes.wall[node].wall);
        let wall_tree = Tree::new(&wall_points, label, &wall_graph, |node| node);
        let edge_nodes: Vec<u32> =
            (0..).zip(&nodes.wall_row).filter(|(node, row)| node != *row).map(|at| at.0).collect();
        let node = |row: usize| row.checked_sub(nodes.wall.len()).map_or(row, |index| edge_nodes[index] as usize);
        let place = |row: usize| {
            let offset = if row < nodes.wall.len() { Point::zeros() } else { wall_centroids[node(row)].into() };
            (vertices[nodes.wall[node(row)].vertex as usize].cast() + offset).into()
        };
        let points: Vec<[f32; 3]> = (0..nodes.wall_rows).map(place).collect();
        let wall_row_tree = Tree::new(&points, |row| label(node(row)), &wall_graph, node);
        let wall_roughness = roughness(mesh, &nodes);
        let (tiled_walls, shares) = (super::spots::tiled_walls(mesh, &vertices, &nodes), Default::default());
        let mut layout = Self {
            frame,
            nodes,
            spacing,
            volume_points,
            wall_points,
            wall_roughness,
            wall_centroids,
            inner_points,
            vertex_tree,
            edge_nodes,
            wall_row_tree,
            volume_tree,
            wall_tree,
            tiled_walls,
            shares,
        };
        layout.shares = [Part::Volume, Part::Isotropic].map(|part| layout.shares(part));
        layout
    }

    fn shares(&self, part: Part) -> Shares {
        let tree = self.tree(part);
        let mut shares = Shares { slots: vec![0.0; tree.slots()], clusters: vec![1.0; tree.clusters().len()] };
        let mut masses = vec![0.0; tree.clusters().len()];
        for (index, cluster) in tree.clusters().iter().enumerate().rev() {
            if let Some(halves) = cluster.children() {
                masses[index] = masses[halves[0]] + masses[halves[1]];
                halves.into_iter().for_each(|half| shares.clusters[half] = (masses[half] / masses[index]) as f32);
            } else {
                masses[index] = cluster.slots().map(|slot| self.mass(part, slot)).sum();
                cluster.slots().for_each(|slot| shares.slots[slot] = (self.mass(part, slot) / masses[index]) as f32);
            }
        }
        shares
    }

    /// The nodes.
    pub fn nodes(&self) -> &Nodes {
        &self.nodes
    }

    /// The shapes of the trees.
    pub fn trees(&self) -> Vec<TreeSummary> {
        let summary = |name, points, tree: &ClusterTree| TreeSummary {
            name,
            points,
            leaves: tree.slots() / LEAF,
            depth: tree.depth(),
        };
        vec![
            summary("vertices", self.spacing.len(), &self.vertex_tree),
            summary("volume nodes", self.nodes.volume.len(), &self.volume_tree),
            summary("wall nodes", self.nodes.wall.len(), &self.wall_tree),
        ]
    }

    /// How many panels the rows are cut into.
    pub fn panels(&self, rows: Rows) -> usize {
        self.panel_roots(rows).len()
    }

    /// An estimate of the work in each panel, in no unit.
    pub fn costs(&self, rows: Rows) -> Vec<f64> {
        let tree = self.row_tree(rows);
        let cost = |slot: usize| match rows {
            Rows::Vertices if self.spacing.get(tree.point(slot)).is_none_or(|spacing| spacing.wall_detail > 0.0) => 2.0,
            _ => 1.0,
        };
        self.panel_roots(rows).iter().map(|&root| tree.clusters()[root].slots().map(cost).sum()).collect()
    }

    /// An estimate of the size of one band's panels. It errs low: regions, flat cells and obstacles can triple it.
    pub fn estimate_bytes(&self, rows: Rows, tolerance: f64, mirrors: bool) -> u64 {
        let levels = (self.volume_tree.slots() as f64 / 100.0).log2().max(2.0);
        let finer = (DEFAULT_TOLERANCE / tolerance).powf(0.5).max(0.7);
        // The shadows on a rough wall take an entry for each of its nodes, until there are enough of them for tiles.
        let rough = self.wall_roughness.iter().filter(|node| Point::from(node.mean).norm_squared() < SMOOTH).count();
        let row = (700.0 + 150.0 * levels) * finer * if mirrors { 1.5 } else { 1.0 } + 0.5 * rough.min(1000) as f64;
        let row = if crate::accuracy::is_single_precision(tolerance as f32) { 2.5 * row } else { row };
        (row.min(4.0 * self.columns() as f64) * self.row_tree(rows).slots() as f64) as u64
    }

    pub(crate) fn row_tree(&self, rows: Rows) -> &Tree {
        match rows {
            Rows::Vertices => &self.vertex_tree,
            Rows::Walls => &self.wall_row_tree,
        }
    }

    /// Enough panels for threads and ranks to share, but not so many that each repeats the farthest sources.
    pub(crate) fn panel_roots(&self, rows: Rows) -> Vec<usize> {
        let size = (self.vertex_tree.slots() / 20).clamp(256, 16_384);
        self.row_tree(rows).cut(0, |cluster| cluster.slots().len() <= size)
    }

    pub(crate) fn tree(&self, part: Part) -> &Tree {
        if part == Part::Volume { &self.volume_tree } else { &self.wall_tree }
    }

    /// The columns of a part's slots. The parts follow each other.
    pub(crate) fn slot_columns(&self, part: Part) -> Range<usize> {
        let start = Part::ALL[..part as usize].iter().map(|&part| self.tree(part).slots()).sum();
        start..start + self.tree(part).slots()
    }

    /// The columns of a part's clusters, which hold their mean emissions. They follow all the slots.
    pub(crate) fn cluster_columns(&self, part: Part) -> Range<usize> {
        let count = |part| self.tree(part).clusters().len().next_multiple_of(LEAF);
        let start = self.slot_columns(Part::Cosine).end
            + Part::ALL[..part as usize].iter().map(|&part| count(part)).sum::<usize>();
        start..start + count(part)
    }

    /// The columns of a law's slots once more, but dark in the spots. They come last.
    pub(crate) fn spotless_columns(&self, part: Part) -> Range<usize> {
        let count = if self.tiled_walls.contains(&true) { self.wall_tree.slots() } else { 0 };
        let start = self.cluster_columns(Part::Cosine).end + if part == Part::Cosine { count } else { 0 };
        start..start + count
    }

    pub(crate) fn columns(&self) -> usize {
        self.spotless_columns(Part::Cosine).end
    }

    /// The column of each node of a part.
    pub(crate) fn node_columns(&self, part: Part) -> Vec<u32> {
        let (tree, first) = (self.tree(part), self.slot_columns(part).start);
        let mut columns = vec![0; if part == Part::Volume { self.nodes.volume.len() } else { self.nodes.wall.len() }];
        for slot in (0..tree.slots()).filter(|&slot| !tree.is_padding(slot)) {
            columns[tree.point(slot)] = (first + slot) as u32;
        }
        columns
    }

    /// The vertex of the node in a slot.
    pub(crate) fn vertex(&self, part: Part, slot: usize) -> usize {
        let node = self.tree(part).point(slot);
        (if part == Part::Volume { self.nodes.volume[node].vertex } else { self.nodes.wall[node].vertex }) as usize
    }

    /// The part of a slot's column, and the slot.
    pub(crate) fn slot_of(&self, column: usize) -> (Part, usize) {
        let part = Part::ALL.into_iter().find(|&part| column < self.slot_columns(part).end).unwrap_or(Part::Cosine);
        (part, column - self.slot_columns(part).start)
    }

    /// The volume or the area of the node in a slot, in the frame; 0 for padding.
    pub(crate) fn mass(&self, part: Part, slot: usize) -> f64 {
        let (tree, length) = (self.tree(part), self.frame.length);
        match part {
            _ if tree.is_padding(slot) => 0.0,
            Part::Volume => self.nodes.volume[tree.point(slot)].volume / length.powi(3),
            _ => self.nodes.wall[tree.point(slot)].area / length.powi(2),
        }
    }
}
