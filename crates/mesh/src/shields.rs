//! Walls of no thickness, cut into a mesh along faces inside the medium.

use std::collections::{BTreeMap, HashSet};

use rkyv::{Archive, Deserialize, Serialize};

use crate::draft::{IGNORED, sorted};
use crate::mesh::FACE_CORNERS;
use crate::{Label, Mesh, Support};

/// Tagged triangles that are not on the boundary. They are transparent until [`Mesh::cut`] makes a wall of them.
#[derive(Archive, Serialize, Deserialize, Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Sheet {
    /// Their tag.
    pub label: Label,
    /// Their corners, ascending.
    pub triangles: Vec<[u32; 3]>,
}

impl Mesh {
    /// Makes a wall with two sides of each of the `sheets` that `is_chosen`, and adds its faces to `shields`.
    ///
    /// Each side gets vertices of its own, except along a free edge. The new vertices and faces come last.
    pub fn cut(&mut self, is_chosen: impl Fn(&Label) -> bool) {
        let (mut chosen, others): (Vec<_>, _) = self.sheets.drain(..).partition(|sheet| is_chosen(&sheet.label));
        self.sheets = others;
        if chosen.is_empty() {
            return;
        }
        // Of several tags the smallest wins, as on the boundary.
        chosen.sort_by_key(|sheet| std::cmp::Reverse(sheet.triangles.len()));
        let tags: BTreeMap<[u32; 3], &Label> =
            chosen.iter().flat_map(|sheet| sheet.triangles.iter().map(|&face| (face, &sheet.label))).collect();
        let on_cut: HashSet<u32> = tags.keys().flatten().copied().collect();
        let (mut stars, mut sides) = (BTreeMap::<u32, Vec<usize>>::new(), BTreeMap::<[u32; 3], Vec<usize>>::new());
        for (slot, &vertex) in self.tetrahedra.as_flattened().iter().enumerate() {
            if on_cut.contains(&vertex) {
                stars.entry(vertex).or_default().push(slot / 4);
            }
            let face = sorted(self.face_in(slot));
            if on_cut.contains(&face[0]) && tags.contains_key(&face) {
                sides.entry(face).or_default().push(slot);
            }
        }
        for (face, slots) in sides.iter().filter(|(_, slots)| slots.len() == 2) {
            let wall = self.walls.iter().position(|wall| wall.name == tags[face].name).unwrap_or_else(|| {
                self.walls.push(tags[face].clone());
                self.walls.len() - 1
            });
            self.shields.push([0, 1].map(|side| (self.faces.len() + side) as u32));
            for &slot in slots {
                self.neighbours[slot / 4][slot % 4] = Self::WALL | self.faces.len() as u32;
                self.faces.push(self.face_in(slot));
                self.wall_of.push(wall as u32);
            }
        }
        stars.into_iter().for_each(|(vertex, star)| self.separate(vertex, star));
        for slot in 0..4 * self.tetrahedra.len() {
            let (across, face) = (self.neighbours[slot / 4][slot % 4], self.face_in(slot));
            if across & Self::WALL != 0 {
                self.faces[(across & !Self::WALL) as usize] = face;
            }
        }
        self.notes.retain_mut(|note| {
            let Some(names) = note.strip_prefix(IGNORED) else { return true };
            let is_cut = |name: &str| chosen.iter().any(|sheet| name.trim_matches('`') == sheet.label.name);
            *note = IGNORED.to_owned() + &names.split(", ").filter(|name| !is_cut(name)).collect::<Vec<_>>().join(", ");
            note != IGNORED
        });
    }

    /// The face in a slot, 4 × cell + opposite corner, with its normal into the cell.
    fn face_in(&self, slot: usize) -> [u32; 3] {
        FACE_CORNERS[slot % 4].map(|corner| self.tetrahedra[slot / 4][corner])
    }

    /// Gives a copy of a vertex to each further part of its `star` that walls cut off.
    fn separate(&mut self, vertex: u32, mut star: Vec<usize>) {
        let mut copy = vertex;
        while let Some(first) = star.pop() {
            let mut part = vec![first];
            while let Some(cell) = part.pop() {
                self.tetrahedra[cell].iter_mut().filter(|corner| **corner == vertex).for_each(|corner| *corner = copy);
                part.extend(star.extract_if(.., |other| self.neighbours[cell].contains(&(*other as u32))));
            }
            if !star.is_empty() {
                copy = self.vertices.len() as u32;
                self.vertices.push(self.vertices[vertex as usize]);
                for array in self.arrays.iter_mut().filter(|array| array.support == Support::Vertices) {
                    array.values.push(array.values[vertex as usize]);
                }
            }
        }
    }
}
