//! Where the sources live. Emission jumps between regions, between walls and at creases, so a vertex has one node
//! for each side of a jump.

use std::ops::Range;

use hrad_mesh::Mesh;
use rkyv::{Archive, Deserialize, Serialize};

use crate::geometry::{Exact, Incidence};

/// Faces share a node while their normals are within 40° of its mean normal.
const SMOOTH: f64 = 0.766;

/// The nodes of the sources, in the order of their vertices.
#[derive(Archive, Serialize, Deserialize, Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Nodes {
    /// One for each vertex and each region that touches it.
    pub volume: Vec<VolumeNode>,
    /// The volume nodes at each tetrahedron's corners.
    pub corners: Vec<[u32; 4]>,
    /// One for each vertex and each smooth patch of a wall that touches it.
    pub wall: Vec<WallNode>,
    /// The wall nodes at each face's corners.
    pub face_corners: Vec<[u32; 3]>,
    /// How many results `Rows::Vertices` has: one for each vertex, then those that drive nodes between regions and
    /// on walls.
    pub rows: usize,
    /// For each wall node, the result of `Rows::Walls` that drives it and that gives its power: its own, or at an edge
    /// one that speaks for its whole hat.
    pub wall_row: Vec<u32>,
    /// How many results `Rows::Walls` has: one for each wall node, then those of the hats.
    pub wall_rows: usize,
}

/// A vertex, seen from one region.
#[derive(Archive, Serialize, Deserialize, Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct VolumeNode {
    /// The vertex.
    pub vertex: u32,
    /// The mean intensity that drives it: its vertex's, or at a wall or between regions one that keeps the energy.
    pub row: u32,
    /// The region.
    pub region: u32,
    /// The integral of its hat function.
    pub volume: f64,
}

/// A vertex, seen from one smooth patch of a wall.
#[derive(Archive, Serialize, Deserialize, Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct WallNode {
    /// The vertex.
    pub vertex: u32,
    /// The wall.
    pub wall: u32,
    /// The integral of its hat function.
    pub area: f64,
    /// The mean of its faces' normals, of length 1, into the medium.
    pub normal: [f64; 3],
}

impl Nodes {
    /// `star` lists each vertex's tetrahedra.
    pub(crate) fn new(mesh: &Mesh, star: &Incidence) -> Self {
        let mut nodes = Self {
            volume: Vec::with_capacity(mesh.vertices.len()),
            corners: vec![[0; 4]; mesh.tetrahedra.len()],
            wall: Vec::new(),
            rows: mesh.vertices.len(),
            wall_row: Vec::new(),
            wall_rows: 0,
            face_corners: vec![[0; 3]; mesh.faces.len()],
        };
        let volumes: Vec<f64> = (0..mesh.tetrahedra.len()).map(|cell| mesh.tetrahedron_volume(cell)).collect();
        let fans = Incidence::new(mesh.vertices.len(), &mesh.faces);
        for vertex in 0..mesh.vertices.len() as u32 {
            let first = nodes.volume.len();
            for cell in star.of(vertex as usize).iter().map(|&cell| cell as usize) {
                let region = mesh.region_of[cell];
                let node = (first..nodes.volume.len())
                    .find(|&node| nodes.volume[node].region == region)
                    .unwrap_or_else(|| {
                        nodes.volume.push(VolumeNode { vertex, row: vertex, region, volume: 0.0 });
                        nodes.volume.len() - 1
                    });
                nodes.volume[node].volume += volumes[cell] / 4.0;
                nodes.corners[cell][corner(&mesh.tetrahedra[cell], vertex)] = node as u32;
            }

            let first = nodes.wall.len();
            for face in fans.of(vertex as usize).iter().map(|&face| face as usize) {
                let (wall, area, normal) =
                    (mesh.wall_of[face], mesh.face_area(face) / 3.0, Exact::from(mesh.face_normal(face)));
                let smooth =
                    |node: &WallNode| node.wall == wall && Exact::from(node.normal).normalize().dot(&normal) > SMOOTH;
                let node = (first..nodes.wall.len()).find(|&node| smooth(&nodes.wall[node])).unwrap_or_else(|| {
                    nodes.wall.push(WallNode { vertex, wall, area: 0.0, normal: [0.0; 3] });
                    nodes.wall.len() - 1
                });
                nodes.wall[node].area += area;
                nodes.wall[node].normal = (Exact::from(nodes.wall[node].normal) + normal * area).into();
                nodes.face_corners[face][corner(&mesh.faces[face], vertex)] = node as u32;
            }
        }
        nodes.wall.iter_mut().for_each(|node| node.normal = Exact::from(node.normal).normalize().into());
        nodes.wall_rows = nodes.wall.len();
        for (node, on_edge) in nodes.on_edge().into_iter().enumerate() {
            nodes.wall_row.push(if on_edge { nodes.wall_rows } else { node } as u32);
            nodes.wall_rows += usize::from(on_edge);
        }
        nodes
    }

    /// Whether each wall node is on an edge of its patch, and so shares its vertex.
    pub(crate) fn on_edge(&self) -> Vec<bool> {
        let shared = self.wall.chunk_by(|a, b| a.vertex == b.vertex);
        shared.flat_map(|nodes| std::iter::repeat_n(nodes.len() > 1, nodes.len())).collect()
    }

    /// The volume nodes of a vertex.
    pub(crate) fn volume_at(&self, vertex: u32) -> Range<usize> {
        self.volume.partition_point(|node| node.vertex < vertex)
            ..self.volume.partition_point(|node| node.vertex <= vertex)
    }

    /// The wall nodes of a vertex.
    pub(crate) fn wall_at(&self, vertex: u32) -> Range<usize> {
        self.wall.partition_point(|node| node.vertex < vertex)..self.wall.partition_point(|node| node.vertex <= vertex)
    }

    /// Gives a row of its own to each volume node that is alone at a vertex on a wall.
    pub(crate) fn add_rows_at_walls(&mut self) {
        for vertex in self.wall.chunk_by(|a, b| a.vertex == b.vertex).map(|nodes| nodes[0].vertex) {
            let nodes = self.volume_at(vertex);
            if nodes.len() == 1 {
                self.volume[nodes.start].row = self.rows as u32;
                self.rows += 1;
            }
        }
    }
}

/// Which corner of an element a vertex is; 0 if it is none.
pub(crate) fn corner(corners: &[u32], vertex: u32) -> usize {
    corners.iter().position(|&corner| corner == vertex).unwrap_or(0)
}
