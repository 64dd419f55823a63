//! The checked tetrahedral mesh.

use rkyv::{Archive, Deserialize, Serialize};

use crate::error::{Result, bail};
use crate::vector::{Bounds, centroid, determinant, gather, norm, normal, show, unit};
use crate::{Draft, draft};

/// The corners of the face opposite each corner of a tetrahedron, ordered so that its normal points inwards.
pub(crate) const FACE_CORNERS: [[usize; 3]; 4] = [[1, 3, 2], [0, 2, 3], [0, 3, 1], [0, 1, 2]];

/// A conforming tetrahedral mesh with named regions and walls. Every vertex is used.
#[derive(Clone, Debug, PartialEq)]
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
    /// The scalar arrays of the file that the mesh came from. One of vectors, `U`, is here as `U.x`, `U.y` and `U.z`.
    pub arrays: Vec<Array>,
    /// What was assumed, changed or left out in making the mesh: warnings for the user.
    pub notes: Vec<String>,
    /// Tagged faces inside the medium. They are not archived with the rest.
    pub sheets: Vec<crate::Sheet>,
    /// The pairs of faces that [`Mesh::cut`] has put back to back. They are not archived either.
    pub shields: Vec<[u32; 2]>,
}

impl Mesh {
    /// The bit that marks an entry of `neighbours` as a boundary face.
    pub const WALL: u32 = 1 << 31;

    /// The volume of the medium.
    pub fn volume(&self) -> f64 {
        (0..self.tetrahedra.len()).map(|tetrahedron| self.tetrahedron_volume(tetrahedron)).sum()
    }

    /// The volume of one tetrahedron.
    pub fn tetrahedron_volume(&self, tetrahedron: usize) -> f64 {
        determinant(gather(&self.vertices, self.tetrahedra[tetrahedron])) / 6.0
    }

    /// The area of one boundary face.
    pub fn face_area(&self, face: usize) -> f64 {
        norm(normal(gather(&self.vertices, self.faces[face]))) / 2.0
    }

    /// The unit normal of one boundary face, into the medium.
    pub fn face_normal(&self, face: usize) -> [f64; 3] {
        unit(normal(gather(&self.vertices, self.faces[face])))
    }

    /// The lowest and the highest coordinates.
    pub fn bounds(&self) -> ([f64; 3], [f64; 3]) {
        let bounds = Bounds::of(&self.vertices);
        (bounds.min, bounds.max)
    }

    /// The tetrahedron behind each boundary face. This passes over the whole mesh.
    pub fn face_owners(&self) -> Vec<u32> {
        let mut owners = vec![0; self.faces.len()];
        for (slot, &across) in self.neighbours.as_flattened().iter().enumerate() {
            if across & Self::WALL != 0 {
                owners[(across & !Self::WALL) as usize] = (slot / 4) as u32;
            }
        }
        owners
    }

    /// The array of this name; the one on the vertices, if the cells have one too. The error lists those that exist.
    pub fn array(&self, name: &str) -> Result<&Array> {
        let on = |support| self.arrays.iter().filter(move |array| array.support == support);
        Array::find(on(Support::Vertices).chain(on(Support::Cells)), name, "scalar array")
    }

    /// Moves every vertex, and checks the mesh again. Fails if cells become flat or overlap.
    pub fn map_vertices(self, map: impl FnMut([f64; 3]) -> [f64; 3]) -> Result<Self> {
        let mut draft = Draft::from(self);
        draft.vertices = draft.vertices.into_iter().map(map).collect();
        draft.check()
    }

    /// Moves to the wall `name`, new or not, each face for which `test(centroid, unit normal into the medium)` holds.
    /// A wall that loses all its faces is dropped. Fails if no face passes.
    pub fn pick_wall(&mut self, name: &str, mut test: impl FnMut([f64; 3], [f64; 3]) -> bool) -> Result<()> {
        let picked: Vec<usize> = (0..self.faces.len())
            .filter(|&face| test(centroid(gather(&self.vertices, self.faces[face])), self.face_normal(face)))
            .collect();
        if picked.is_empty() {
            bail!(
                "no boundary face meets the condition for the wall `{name}`; {}, and normals point into the medium",
                self.extent()
            );
        }
        assign(&mut self.walls, &mut self.wall_of, &picked, name);
        Ok(())
    }

    /// Moves to the region `name`, new or not, each tetrahedron for which `test(centroid)` holds. A region that loses
    /// all its cells is dropped. Fails if no cell passes.
    pub fn pick_region(&mut self, name: &str, mut test: impl FnMut([f64; 3]) -> bool) -> Result<()> {
        let picked: Vec<usize> = (0..self.tetrahedra.len())
            .filter(|&cell| test(centroid(gather(&self.vertices, self.tetrahedra[cell]))))
            .collect();
        if picked.is_empty() {
            bail!("no cell's centroid meets the condition for the region `{name}`; {}", self.extent());
        }
        assign(&mut self.regions, &mut self.region_of, &picked, name);
        Ok(())
    }

    fn extent(&self) -> String {
        let (min, max) = self.bounds();
        format!("the mesh spans {} to {}", show(min), show(max))
    }

    /// Feeds a hasher the vertices, the tetrahedra and which region and wall each element is in: no names, no arrays.
    /// The bytes are the same on every machine.
    pub fn hash_geometry(&self, mut update: impl FnMut(&[u8])) {
        fn feed<T: Copy, const N: usize>(update: &mut impl FnMut(&[u8]), items: &[T], bytes: impl Fn(T) -> [u8; N]) {
            update(&(items.len() as u64).to_le_bytes());
            for chunk in items.chunks(1 << 14) {
                update(chunk.iter().map(|&item| bytes(item)).collect::<Vec<_>>().as_flattened());
            }
        }
        // Adding zero turns -0 into 0. Faces and neighbours follow from the tetrahedra.
        feed(&mut update, self.vertices.as_flattened(), |x| (x + 0.0).to_le_bytes());
        for indices in [self.tetrahedra.as_flattened(), &self.region_of, &self.wall_of] {
            feed(&mut update, indices, u32::to_le_bytes);
        }
    }
}

fn assign(labels: &mut Vec<Label>, label_of: &mut [u32], picked: &[usize], name: &str) {
    let label = draft::intern(labels, name);
    for &element in picked {
        label_of[element] = label;
    }
    draft::drop_unused(labels, label_of);
}

/// What a region or a wall goes by.
#[derive(Archive, Serialize, Deserialize, Clone, Debug, PartialEq, Eq)]
pub struct Label {
    /// Its name; its number, written out, where the file gives no name.
    pub name: String,
    /// Its number in the file, if it has one.
    pub number: Option<i64>,
}

impl Label {
    /// A label with no number.
    pub fn named(name: impl Into<String>) -> Self {
        Self { name: name.into(), number: None }
    }

    /// Whether `key` is this label's name, or its number written out.
    pub fn matches(&self, key: &str) -> bool {
        self.name == key || self.number.is_some_and(|number| key.parse() == Ok(number))
    }
}

/// Where an [`Array`] has its values.
#[derive(Archive, Serialize, Deserialize, Clone, Copy, Debug, PartialEq, Eq)]
pub enum Support {
    /// One for each vertex, linear in between.
    Vertices,
    /// One for each tetrahedron.
    Cells,
}

/// A scalar array from a mesh file.
#[derive(Archive, Serialize, Deserialize, Clone, Debug, PartialEq)]
pub struct Array {
    /// Its name in the file.
    pub name: String,
    /// Where the values are.
    pub support: Support,
    /// The values, unchecked: NaN where the file has none.
    pub values: Vec<f64>,
}

impl Array {
    /// The value at the point with these barycentric weights in a tetrahedron of `mesh`.
    pub fn at(&self, mesh: &Mesh, tetrahedron: usize, weights: [f64; 4]) -> f64 {
        match self.support {
            Support::Cells => self.values[tetrahedron],
            Support::Vertices => {
                mesh.tetrahedra[tetrahedron].iter().zip(weights).map(|(&v, w)| w * self.values[v as usize]).sum()
            }
        }
    }

    /// The names of the scalar arrays that stand for one with so many `components`: none unless that is 1 or 3.
    pub(crate) fn names(name: &str, components: usize) -> Vec<String> {
        match components {
            1 => vec![name.to_owned()],
            3 => ["x", "y", "z"].map(|axis| format!("{name}.{axis}")).into(),
            _ => Vec::new(),
        }
    }

    /// Those arrays, from the tuples' `values`.
    pub(crate) fn split(name: &str, support: Support, components: usize, values: &[f64]) -> Vec<Self> {
        let part = |first: usize| values.iter().skip(first).step_by(components).copied().collect();
        let names = Self::names(name, components).into_iter().enumerate();
        names.map(|(first, name)| Self { name, support, values: part(first) }).collect()
    }

    pub(crate) fn check_length(&self, vertices: usize, cells: usize) -> Result<()> {
        let (expected, items) = if self.support == Support::Cells { (cells, "cells") } else { (vertices, "vertices") };
        if self.values.len() != expected {
            bail!("the array `{}` has {} values for {expected} {items}", self.name, self.values.len());
        }
        Ok(())
    }

    pub(crate) fn find<'a>(arrays: impl Iterator<Item = &'a Self>, name: &str, kind: &str) -> Result<&'a Self> {
        let mut others = Vec::new();
        for array in arrays {
            if array.name == name {
                return Ok(array);
            }
            others.push(format!("`{}`", array.name));
        }
        let others = if others.is_empty() { "none".into() } else { others.join(", ") };
        bail!("the mesh has no {kind} `{name}`; it has {others}")
    }
}
