//! What every mesh file holds: elements of mixed shapes with numeric tags. They are split here into a [`Draft`].

mod regroup;

use std::collections::{BTreeMap, BTreeSet};

use crate::draft::{BULK, check_coordinates};
use crate::error::{Result, bail};
use crate::split::{self, Cuts, Faces, Inside};
use crate::vector::Point;
use crate::{Array, Draft, Label, Mesh, Support};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Shape {
    /// A point or a line: it has a place in cell arrays, and nothing else.
    Ignored,
    Triangle,
    Quadrilateral,
    Tetrahedron,
    Pyramid,
    Prism,
    Hexahedron,
    /// With five corners or more.
    Polygon,
    Polyhedron,
}

impl Shape {
    /// The number of corners, if it is fixed. Gmsh, Medit and VTK list them first, and join them by the same edges.
    pub fn corners(self) -> usize {
        match self {
            Self::Ignored | Self::Polygon | Self::Polyhedron => 0,
            Self::Triangle => 3,
            Self::Quadrilateral | Self::Tetrahedron => 4,
            Self::Pyramid => 5,
            Self::Prism => 6,
            Self::Hexahedron => 8,
        }
    }

    pub fn is_surface(self) -> bool {
        matches!(self, Self::Triangle | Self::Quadrilateral | Self::Polygon)
    }

    pub fn is_volume(self) -> bool {
        self != Self::Ignored && !self.is_surface()
    }

    /// The faces of a cell that needs splitting, all turning the same way.
    fn faces(self) -> &'static [&'static [usize]] {
        match self {
            Self::Pyramid => &[&[0, 3, 2, 1], &[0, 1, 4], &[1, 2, 4], &[2, 3, 4], &[3, 0, 4]],
            Self::Prism => &[&[0, 2, 1], &[3, 4, 5], &[0, 1, 4, 3], &[1, 2, 5, 4], &[2, 0, 3, 5]],
            Self::Hexahedron => {
                &[&[0, 3, 2, 1], &[4, 5, 6, 7], &[0, 1, 5, 4], &[1, 2, 6, 5], &[2, 3, 7, 6], &[3, 0, 4, 7]]
            }
            _ => &[],
        }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Element {
    pub shape: Shape,
    pub tag: Option<i64>,
    /// Where its corners start in `Elements::corners`, and how many they are.
    start: usize,
    count: u32,
}

#[derive(Clone, Default)]
pub(crate) struct Elements {
    pub vertices: Vec<Point>,
    pub list: Vec<Element>,
    /// After a polyhedron's corners comes the number of its faces, and for each its length and its own corners.
    corners: Vec<u32>,
    pub region_names: BTreeMap<i64, String>,
    pub wall_names: BTreeMap<i64, String>,
    /// Cell arrays have a value for each element of `list`.
    pub arrays: Vec<Array>,
    /// The cell array that seems to hold the tags, in a format that has no others.
    pub tag_array: Option<String>,
    pub notes: Vec<String>,
    /// Whether any element had nodes beside its corners.
    curved: bool,
}

impl Elements {
    /// Adds an element with at least as many nodes as corners. The indices are checked later.
    pub fn push(&mut self, shape: Shape, nodes: &[u32], tag: Option<i64>) {
        self.curved |= shape != Shape::Ignored && nodes.len() > shape.corners();
        self.list.push(Element { shape, tag, start: self.corners.len(), count: shape.corners() as u32 });
        self.corners.extend_from_slice(&nodes[..shape.corners()]);
    }

    /// Adds a face with any number of corners.
    pub fn push_polygon(&mut self, corners: &[u32], tag: Option<i64>) {
        let shape = match corners.len() {
            0..3 => return,
            3 => Shape::Triangle,
            4 => Shape::Quadrilateral,
            _ => Shape::Polygon,
        };
        self.list.push(Element { shape, tag, start: self.corners.len(), count: corners.len() as u32 });
        self.corners.extend_from_slice(corners);
    }

    /// Adds a cell by its faces, which may turn either way. Fails unless they close it.
    pub fn push_polyhedron(&mut self, faces: &mut Faces, tag: Option<i64>) -> Result<()> {
        faces.orient()?;
        let corners = faces.distinct_corners();
        self.list.push(Element {
            shape: Shape::Polyhedron,
            tag,
            start: self.corners.len(),
            count: corners.len() as u32,
        });
        self.corners.extend(corners);
        self.corners.push(faces.iter().count() as u32);
        for face in faces.iter() {
            self.corners.push(face.len() as u32);
            self.corners.extend(face);
        }
        Ok(())
    }

    pub fn corners(&self, element: &Element) -> &[u32] {
        let count = if element.shape == Shape::Ignored { 0 } else { element.count as usize };
        &self.corners[element.start..][..count]
    }

    /// Puts into `faces` those of a cell that needs splitting, all turning the same way.
    fn faces(&self, element: &Element, faces: &mut Faces) {
        faces.clear();
        let (corners, after) = self.corners[element.start..].split_at(element.count as usize);
        element.shape.faces().iter().for_each(|face| faces.push(face.iter().map(|&corner| corners[corner])));
        if element.shape == Shape::Polyhedron {
            (0..after[0]).fold(&after[1..], |rest, _| {
                let (face, rest) = rest[1..].split_at(rest[0] as usize);
                faces.push(face.iter().copied());
                rest
            });
        }
    }

    /// Chooses by their shape how faces are cut. Returns also the point inside each element that they were cut for.
    fn cuts(&self) -> (Cuts, Vec<Option<Inside>>) {
        let (mut cuts, mut faces, vertices) = (Cuts::default(), Faces::default(), &self.vertices);
        let consider = |element: &Element| {
            if element.shape == Shape::Polygon {
                cuts.consider(self.corners(element), None, vertices);
            }
            self.faces(element, &mut faces);
            let inside = faces.iter().next().map(|_| Inside::of(&faces, self.corners(element), vertices));
            faces.iter().for_each(|face| cuts.consider(face, inside, vertices));
            inside
        };
        let insides: Vec<_> = self.list.iter().map(consider).collect();
        for (element, inside) in
            self.list.iter().zip(&insides).filter_map(|(element, inside)| Some((element, (*inside)?)))
        {
            self.faces(element, &mut faces);
            faces.iter().for_each(|face| cuts.bound(face, inside));
        }
        cuts.settle(vertices);
        (cuts, insides)
    }

    fn validate(&mut self) -> Result<()> {
        check_coordinates(&self.vertices)?;
        let count = self.vertices.len();
        for (i, element) in self.list.iter().enumerate() {
            if self.corners(element).iter().any(|&corner| corner as usize >= count) {
                bail!("element {} refers to a vertex that is not among the file's {count}", i + 1);
            }
        }
        self.arrays.iter().try_for_each(|array| array.check_length(count, self.list.len()))?;
        if self.curved {
            self.notes.push("the mesh has elements of second or higher order: only their corners are used".into());
        }
        Ok(())
    }

    /// Takes the tags of the cells, and of the faces, from cell arrays.
    pub fn tag_from_arrays(&mut self, regions: Option<&str>, walls: Option<&str>) -> Result<()> {
        let guess = self.tag_array.take();
        let untagged = self.list.iter().all(|element| element.tag.is_none());
        let walls = walls.or(guess.as_deref()).or(regions.filter(|_| untagged));
        for (name, volumes) in [(regions.or(guess.as_deref()), true), (walls, false)] {
            let Some(name) = name else { continue };
            let array = Array::find(self.arrays.iter().filter(|a| a.support == Support::Cells), name, "cell array")?;
            let wanted = if volumes { Shape::is_volume } else { Shape::is_surface };
            for (element, &value) in self.list.iter_mut().zip(&array.values).filter(|pair| wanted(pair.0.shape)) {
                if !value.is_nan() && value as i64 as f64 != value {
                    bail!("the array `{name}` holds {value:?}; to tag regions or walls it needs whole numbers");
                }
                element.tag = (!value.is_nan()).then_some(value as i64);
            }
            if volumes { &mut self.region_names } else { &mut self.wall_names }.clear();
        }
        Ok(())
    }

    /// The triangles of a file that holds a surface.
    pub fn triangles(&mut self) -> Result<Vec<[u32; 3]>> {
        self.validate()?;
        if self.list.iter().any(|element| element.shape.is_volume()) {
            bail!("this is a volume mesh, not a terrain surface; give it as `file` under [mesh]");
        }
        let (cuts, mut triangles) = (self.cuts().0, Vec::new());
        self.list.iter().for_each(|element| cuts.triangles(self.corners(element), &mut triangles));
        Ok(triangles)
    }

    pub fn into_mesh(mut self) -> Result<Mesh> {
        self.validate()?;
        if !self.list.iter().any(|element| element.shape == Shape::Pyramid) {
            // The elements are freed before the check, which takes the most memory.
            let draft = self.draft()?;
            drop(self);
            return draft.check();
        }
        let anew = |error| self.regrouped().and_then(|whole| whole.draft().and_then(Draft::check).ok()).ok_or(error);
        self.draft().and_then(Draft::check).or_else(anew)
    }

    fn draft(&self) -> Result<Draft> {
        if !self.list.iter().any(|element| element.shape.is_volume()) {
            bail!(
                "the file has no volume cells. Mesh it in three dimensions (`gmsh -3`; once there are physical groups, \
                 the volume needs one too), or, if it is a terrain, give it under [mesh.terrain]"
            );
        }
        // The usual diagonals cost no search, and nearly always suit hexahedra, prisms and pyramids.
        let general = self.list.iter().any(|element| matches!(element.shape, Shape::Polygon | Shape::Polyhedron));
        let plain = (!general).then(|| self.split(&Cuts::default(), &[]).ok()).flatten();
        let mut draft = plain.map_or_else(
            || {
                let (cuts, insides) = self.cuts();
                self.split(&cuts, &insides)
            },
            Ok,
        )?;
        draft.notes.splice(0..0, self.notes.iter().cloned());
        Ok(draft)
    }

    fn split(&self, cuts: &Cuts, insides: &[Option<Inside>]) -> Result<Draft> {
        let mut draft = Draft::new(self.vertices.clone(), Vec::with_capacity(self.list.len()));
        let (mut parents, mut wall_tags) = (Vec::with_capacity(self.list.len()), Vec::new());
        let (mut faces, mut centred, mut split) = (Faces::default(), Vec::new(), 0);
        for (index, element) in self.list.iter().enumerate() {
            let corners = self.corners(element);
            match element.shape {
                Shape::Tetrahedron => draft.tetrahedra.push([corners[0], corners[1], corners[2], corners[3]]),
                shape if shape.is_volume() => {
                    self.faces(element, &mut faces);
                    let how = (cuts, insides.get(index).copied().flatten());
                    split::cell((&faces, corners), how, &mut draft.vertices, &mut draft.tetrahedra)
                        .map_err(|e| e.at(format!("element {}", index + 1)))?;
                    centred.resize(draft.vertices.len() - self.vertices.len(), corners);
                    split += usize::from(corners.len() > 4);
                }
                _ if element.tag.is_some() => cuts.triangles(corners, &mut draft.triangles),
                _ => {}
            }
            parents.resize(draft.tetrahedra.len(), index);
            wall_tags.resize(draft.triangles.len(), element.tag);
        }
        if split > 0 {
            draft.notes.push(format!("{split} hexahedra, prisms, pyramids or polyhedra were split into tetrahedra"));
        }
        for Array { name, support, values } in &self.arrays {
            let mean = |corners: &&[u32]| corners.iter().map(|&v| values[v as usize] / corners.len() as f64).sum();
            let values = match support {
                Support::Cells => parents.iter().map(|&parent| values[parent]).collect(),
                Support::Vertices => values.iter().copied().chain(centred.iter().map(mean)).collect(),
            };
            draft.arrays.push(Array { name: name.clone(), support: *support, values });
        }
        let region_tags: Vec<_> = parents.iter().map(|&parent| self.list[parent].tag).collect();
        (draft.regions, draft.region_of) = label(&region_tags, &self.region_names);
        (draft.walls, draft.wall_of) = label(&wall_tags, &self.wall_names);
        Ok(draft)
    }
}

/// Labels in the order of their numbers, and each tag's index among them. Numbers of one name share a label.
fn label(tags: &[Option<i64>], names: &BTreeMap<i64, String>) -> (Vec<Label>, Vec<u32>) {
    let runs = || tags.chunk_by(|a, b| a == b);
    let (mut labels, mut by_name, mut by_tag) = (Vec::new(), BTreeMap::new(), BTreeMap::new());
    for number in runs().map(|run| run[0]).collect::<BTreeSet<_>>() {
        let name = number.map_or(BULK.into(), |n| names.get(&n).cloned().unwrap_or_else(|| n.to_string()));
        let index = *by_name.entry(name.clone()).or_insert_with(|| {
            labels.push(Label { name, number });
            labels.len() as u32 - 1
        });
        by_tag.insert(number, index);
    }
    (labels, runs().flat_map(|run| std::iter::repeat_n(by_tag[&run[0]], run.len())).collect())
}
