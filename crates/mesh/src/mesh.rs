//! The checked tetrahedral mesh.

use rkyv::{Archive, Deserialize, Serialize};

/// A conforming tetrahedral mesh with named regions and walls. Every vertex is used.
#[derive(Archive, Serialize, Deserialize, Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Mesh {
    /// Coordinates, in the mesh's unit.
    pub vertices: Vec<[f64; 3]>,
    /// Corners `a, b, c, d`, ordered so that `(b - a) × (c - a) · (d - a) > 0`.
    pub tetrahedra: Vec<[u32; 4]>,
    /// Each tetrahedron's region, as an index into `regions`.
    pub region_of: Vec<u32>,
    /// What lies across the face opposite each corner: a tetrahedron, or [`Mesh::WALL`] plus an index into `faces`.
    pub neighbours: Vec<[u32; 4]>,
    /// The whole boundary. Corners `a, b, c` are ordered so that `(b - a) × (c - a)` points into the medium.
    pub faces: Vec<[u32; 3]>,
    /// Each face's wall, as an index into `walls`.
    pub wall_of: Vec<u32>,
    /// The regions.
    pub regions: Vec<Label>,
    /// The walls.
    pub walls: Vec<Label>,
}

impl Mesh {
    /// The bit that marks an entry of `neighbours` as a boundary face.
    pub const WALL: u32 = 1 << 31;
}

/// What a region or a wall goes by.
#[derive(Archive, Serialize, Deserialize, Clone, Debug, PartialEq, Eq)]
pub struct Label {
    /// Its name; its number, written out, where the file gives no name.
    pub name: String,
    /// Its number in the file, if it has one.
    pub number: Option<i64>,
}
