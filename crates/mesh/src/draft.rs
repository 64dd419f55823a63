//! A mesh as raw arrays, and the steps that make it a checked one.

use std::collections::{HashMap, HashSet};

use crate::check::{self, Boundary, Overlap};
use crate::error::{MAX_COORDINATE, MAX_TETRAHEDRA, Result, bail};
use crate::vector::{centroid, exact_place, gather, show};
use crate::{Array, Label, Mesh, Sheet, Support};

/// The region of cells that are in no other.
pub(crate) const BULK: &str = "bulk";
/// The wall of boundary faces that are in no other.
pub(crate) const UNTAGGED: &str = "untagged";

/// The start of the note that lists the walls which lost faces.
pub(crate) const IGNORED: &str =
    "tags were ignored on faces that are inside the medium, repeated, or in a smaller wall too: ";

/// An unchecked mesh. Cells and triangles may have either orientation, and vertices may be unused.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Draft {
    /// Coordinates.
    pub vertices: Vec<[f64; 3]>,
    /// Corners, as indices into `vertices`.
    pub tetrahedra: Vec<[u32; 4]>,
    /// Each tetrahedron's index into `regions`. If empty, all are in the region `bulk`.
    pub region_of: Vec<u32>,
    /// The regions.
    pub regions: Vec<Label>,
    /// Tagged triangles. Those inside the medium become [`Mesh::sheets`]; boundary faces not among them form the wall `untagged`.
    pub triangles: Vec<[u32; 3]>,
    /// Each triangle's index into `walls`.
    pub wall_of: Vec<u32>,
    /// The walls.
    pub walls: Vec<Label>,
    /// Data on the vertices or the tetrahedra.
    pub arrays: Vec<Array>,
    /// Warnings so far.
    pub notes: Vec<String>,
}

impl Draft {
    /// A draft with no tags.
    pub fn new(vertices: Vec<[f64; 3]>, tetrahedra: Vec<[u32; 4]>) -> Self {
        Self { vertices, tetrahedra, ..Self::default() }
    }

    /// Orients the cells, finds their neighbours and the boundary, and drops unused vertices and labels. The order of
    /// what remains is kept.
    ///
    /// Fails on a bad index, a coordinate that is not finite, and flat, repeated, overlapping or non-conforming cells.
    pub fn check(mut self) -> Result<Mesh> {
        let (mut boundary, mut tags) = self.connect()?;
        let mut touching = self.touching(&boundary)?;
        if touching.iter().any(|&face| tags[face].is_none()) {
            self.weld(&touching, &boundary, &tags);
            (boundary, tags) = self.connect()?;
            touching = self.touching(&boundary)?;
        }
        let place = |face: usize| show(centroid(gather(&self.vertices, boundary.faces[face])));
        if let Some(&face) = touching.iter().find(|&&face| tags[face].is_none()) {
            bail!(
                "the mesh is not conforming: cells touch at {} without sharing a face. Mesh the parts together (in \
                 Gmsh, with BooleanFragments), or tag both sides if this is a thin wall",
                place(face)
            );
        }
        if let Some(&face) = touching.first() {
            self.notes.push(format!(
                "{} tagged faces lie back to back, the first at {}: they are thin walls, which radiation does not \
                 cross. If the parts should be joined, mesh them together",
                touching.len(),
                place(face)
            ));
        }
        Ok(self.finish(boundary, &tags))
    }

    /// [`Draft::check`] without the search for distant cells that overlap, for generators.
    pub(crate) fn check_locally(mut self) -> Result<Mesh> {
        let (boundary, tags) = self.connect()?;
        Ok(self.finish(boundary, &tags))
    }

    fn touching(&self, boundary: &Boundary) -> Result<Vec<usize>> {
        check::touching_faces(&self.vertices, &boundary.faces).or_else(|Overlap(place)| {
            bail!(
                "cells overlap at {}: the boundary passes through the medium. If the mesh has several volumes, mesh \
                 them together (in Gmsh, with BooleanFragments)",
                show(place)
            )
        })
    }

    fn connect(&mut self) -> Result<(Boundary, Vec<Option<u32>>)> {
        self.check_indices()?;
        self.attach_triangles();
        check::orient(&self.vertices, &mut self.tetrahedra)?;
        let boundary = check::connect(&self.vertices, &self.tetrahedra)?;
        let tags = self.tag(&boundary.faces);
        Ok((boundary, tags))
    }

    fn check_indices(&self) -> Result<()> {
        let (vertices, cells) = (self.vertices.len(), self.tetrahedra.len());
        if cells == 0 {
            bail!("the mesh has no tetrahedra");
        }
        if cells.max(vertices) > MAX_TETRAHEDRA {
            bail!("the mesh has {cells} tetrahedra and {vertices} vertices; the limit for each is {MAX_TETRAHEDRA}");
        }
        check_coordinates(&self.vertices)?;
        check_range(self.tetrahedra.as_flattened(), 4, vertices, "tetrahedron", "vertex")?;
        check_range(self.triangles.as_flattened(), 3, vertices, "triangle", "vertex")?;
        check_range(&self.region_of, 1, self.regions.len(), "tetrahedron", "region")?;
        check_range(&self.wall_of, 1, self.walls.len(), "triangle", "wall")?;
        if ![0, cells].contains(&self.region_of.len()) || self.wall_of.len() != self.triangles.len() {
            bail!("there must be one region for each tetrahedron, and one wall for each triangle");
        }
        self.arrays.iter().try_for_each(|array| array.check_length(vertices, cells))
    }

    /// Gives the cells' own vertices to triangles that have copies, as when walls are written as a separate block.
    fn attach_triangles(&mut self) {
        let mut used = vec![false; self.vertices.len()];
        self.tetrahedra.as_flattened().iter().for_each(|&vertex| used[vertex as usize] = true);
        let place = |vertex: u32| exact_place(self.vertices[vertex as usize]);
        let copies = self.triangles.as_flattened().iter().filter(|&&vertex| !used[vertex as usize]);
        let mut originals: HashMap<_, _> = copies.map(|&vertex| (place(vertex), vertex)).collect();
        if originals.is_empty() {
            return;
        }
        for vertex in (0..used.len() as u32).filter(|&vertex| used[vertex as usize]) {
            originals.entry(place(vertex)).and_modify(|original| *original = vertex);
        }
        for corner in self.triangles.as_flattened_mut().iter_mut().filter(|corner| !used[**corner as usize]) {
            *corner = originals[&place(*corner)];
        }
    }

    /// The wall of each boundary face. Of several, the smallest wins: `inlet` says more than `all_walls`.
    fn tag(&self, faces: &[[u32; 3]]) -> Vec<Option<u32>> {
        let sizes = tally(&self.wall_of, self.walls.len());
        let index: HashMap<_, _> = faces.iter().enumerate().map(|(i, &face)| (sorted(face), i)).collect();
        let mut tags = vec![None::<u32>; faces.len()];
        for (&triangle, &wall) in self.triangles.iter().zip(&self.wall_of) {
            if let Some(&face) = index.get(&sorted(triangle))
                && tags[face].is_none_or(|old| (sizes[wall as usize], wall) < (sizes[old as usize], old))
            {
                tags[face] = Some(wall);
            }
        }
        tags
    }

    /// Merges the coincident corners of touching faces, unless both sides are tagged: the seams of a mesh in pieces.
    fn weld(&mut self, touching: &[usize], boundary: &Boundary, tags: &[Option<u32>]) {
        let faces: Vec<_> = touching.iter().map(|&face| boundary.faces[face]).collect();
        let mut twin = check::twins(&self.vertices, &faces);
        let loose = touching.iter().filter(|&&face| tags[face].is_none()).flat_map(|&face| boundary.faces[face]);
        let seam: HashSet<u32> = loose.map(|corner| twin[corner as usize]).collect();
        for (twin, vertex) in twin.iter_mut().zip(0..).filter(|(twin, _)| !seam.contains(twin)) {
            *twin = vertex;
        }
        let merged = twin.iter().enumerate().filter(|&(vertex, &twin)| vertex != twin as usize).count();
        for corner in self.tetrahedra.as_flattened_mut().iter_mut().chain(self.triangles.as_flattened_mut()) {
            *corner = twin[*corner as usize];
        }
        self.notes.push(format!("{merged} repeated vertices were merged, to join parts of the mesh that touch"));
    }

    fn finish(mut self, mut boundary: Boundary, tags: &[Option<u32>]) -> Mesh {
        let untagged = tags.iter().filter(|tag| tag.is_none()).count();
        if untagged > 0 && untagged < tags.len() {
            self.notes.push(format!("{untagged} boundary faces have no tag: they form the wall `{UNTAGGED}`"));
        }
        let tagged = tally(&self.wall_of, self.walls.len());
        let rest = intern(&mut self.walls, UNTAGGED);
        let mut wall_of: Vec<u32> = tags.iter().map(|tag| tag.unwrap_or(rest)).collect();
        let kept = tally(&wall_of, self.walls.len());
        let partly_lost: Vec<_> =
            (0..tagged.len()).filter(|&w| tagged[w] > kept[w]).map(|w| format!("`{}`", self.walls[w].name)).collect();
        if !partly_lost.is_empty() {
            self.notes.push(format!(
                "{IGNORED}{}{}",
                partly_lost[..partly_lost.len().min(12)].join(", "),
                if partly_lost.len() > 12 { " and more" } else { "" }
            ));
        }
        let mut sheets = if partly_lost.is_empty() { Vec::new() } else { self.sheets(&boundary.faces) };
        drop_unused(&mut self.walls, &mut wall_of);
        if self.region_of.is_empty() {
            self.region_of = vec![intern(&mut self.regions, BULK); self.tetrahedra.len()];
        }
        drop_unused(&mut self.regions, &mut self.region_of);

        let renumbered = drop_unused(&mut self.vertices, self.tetrahedra.as_flattened_mut());
        let inner = sheets.iter_mut().flat_map(|sheet| sheet.triangles.as_flattened_mut());
        for corner in boundary.faces.as_flattened_mut().iter_mut().chain(inner) {
            *corner = renumbered[*corner as usize];
        }
        for array in self.arrays.iter_mut().filter(|array| array.support == Support::Vertices) {
            keep(&mut array.values, &renumbered);
        }
        let Self { vertices, tetrahedra, region_of, regions, walls, arrays, notes, .. } = self;
        let Boundary { neighbours, faces } = boundary;
        Mesh {
            vertices,
            tetrahedra,
            region_of,
            neighbours,
            faces,
            wall_of,
            regions,
            walls,
            arrays,
            notes,
            sheets,
            shields: Vec::new(),
        }
    }

    /// The tagged triangles that are not among the boundary's `faces`.
    fn sheets(&self, faces: &[[u32; 3]]) -> Vec<Sheet> {
        let outer: HashSet<_> = faces.iter().map(|&face| sorted(face)).collect();
        let mut sheets: Vec<_> =
            self.walls.iter().map(|label| Sheet { label: label.clone(), triangles: Vec::new() }).collect();
        for (triangle, &wall) in self.triangles.iter().map(|&triangle| sorted(triangle)).zip(&self.wall_of) {
            sheets[wall as usize].triangles.extend((!outer.contains(&triangle)).then_some(triangle));
        }
        sheets.retain(|sheet| !sheet.triangles.is_empty());
        sheets
    }
}

impl From<Mesh> for Draft {
    fn from(mesh: Mesh) -> Self {
        let Mesh {
            vertices,
            tetrahedra,
            region_of,
            mut faces,
            mut wall_of,
            regions,
            mut walls,
            arrays,
            notes,
            sheets,
            ..
        } = mesh;
        for Sheet { label, triangles } in sheets {
            let wall = intern(&mut walls, &label.name);
            walls[wall as usize] = label;
            faces.extend(triangles.into_iter().filter(|triangle| !triangle.contains(&DROPPED)));
            wall_of.resize(faces.len(), wall);
        }
        Self { vertices, tetrahedra, region_of, regions, triangles: faces, wall_of, walls, arrays, notes }
    }
}

pub(crate) fn check_coordinates(vertices: &[[f64; 3]]) -> Result<()> {
    match vertices.iter().position(|vertex| !vertex.iter().all(|x| x.abs() <= MAX_COORDINATE)) {
        Some(i) => bail!(
            "vertex {} is at {}; coordinates must be finite and within ±{MAX_COORDINATE:e}",
            i + 1,
            show(vertices[i])
        ),
        None => Ok(()),
    }
}

fn check_range(indices: &[u32], each: usize, count: usize, owner: &str, item: &str) -> Result<()> {
    match indices.iter().position(|&index| index as usize >= count) {
        Some(i) => bail!("{owner} {} has the {item} index {}, which must be below {count}", i / each + 1, indices[i]),
        None => Ok(()),
    }
}

pub(crate) fn sorted<const N: usize>(mut corners: [u32; N]) -> [u32; N] {
    corners.sort_unstable();
    corners
}

fn tally(indices: &[u32], count: usize) -> Vec<usize> {
    let mut sizes = vec![0; count];
    for &index in indices {
        sizes[index as usize] += 1;
    }
    sizes
}

/// The index of the label with this name, which is added if there is none.
pub(crate) fn intern(labels: &mut Vec<Label>, name: &str) -> u32 {
    labels.iter().position(|label| label.name == name).unwrap_or_else(|| {
        labels.push(Label::named(name));
        labels.len() - 1
    }) as u32
}

const DROPPED: u32 = u32::MAX;

/// Removes the items that no index names, and renumbers the indices. Returns the new number of each old item.
pub(crate) fn drop_unused<T>(items: &mut Vec<T>, indices: &mut [u32]) -> Vec<u32> {
    let mut renumbered = vec![DROPPED; items.len()];
    for &index in indices.iter() {
        renumbered[index as usize] = 0;
    }
    for (new, slot) in renumbered.iter_mut().filter(|slot| **slot != DROPPED).enumerate() {
        *slot = new as u32;
    }
    keep(items, &renumbered);
    if items.len() < renumbered.len() {
        for index in indices {
            *index = renumbered[*index as usize];
        }
    }
    renumbered
}

fn keep<T>(items: &mut Vec<T>, renumbered: &[u32]) {
    let mut fates = renumbered.iter();
    items.retain(|_| fates.next() != Some(&DROPPED));
}
