//! What every mesh file holds: elements of mixed shapes with numeric tags. They are split here into a [`Draft`].

use std::collections::{BTreeMap, BTreeSet};

use crate::check::is_flat;
use crate::draft::{BULK, check_coordinates};
use crate::error::{Result, bail};
use crate::vector::{Point, along, determinant, gather, show, sub};
use crate::{Array, Draft, Label, Support};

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
}

impl Shape {
    /// The number of corners. Gmsh, Medit and VTK list them first, and join them by the same edges.
    pub fn corners(self) -> usize {
        match self {
            Self::Ignored => 0,
            Self::Triangle => 3,
            Self::Quadrilateral | Self::Tetrahedron => 4,
            Self::Pyramid => 5,
            Self::Prism => 6,
            Self::Hexahedron => 8,
        }
    }

    pub fn is_surface(self) -> bool {
        matches!(self, Self::Triangle | Self::Quadrilateral)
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
    /// Where its corners start in `Elements::corners`.
    start: usize,
}

#[derive(Default)]
pub(crate) struct Elements {
    pub vertices: Vec<Point>,
    pub list: Vec<Element>,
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

/// Cuts a polygon by diagonals from its lowest vertex, so that the cells on both sides cut it alike.
fn fan(polygon: &[u32]) -> impl Iterator<Item = [u32; 3]> {
    let n = polygon.len();
    let first = (0..n).min_by_key(|&i| polygon[i]).unwrap_or(0);
    // Collapsed cells repeat a corner.
    (2..n)
        .map(move |i| [polygon[first], polygon[(first + i - 1) % n], polygon[(first + i) % n]])
        .filter(|&[a, b, c]| a != b && b != c && c != a)
}

impl Elements {
    /// Adds an element with at least as many nodes as corners. The indices are checked later.
    pub fn push(&mut self, shape: Shape, nodes: &[u32], tag: Option<i64>) {
        self.curved |= shape != Shape::Ignored && nodes.len() > shape.corners();
        self.list.push(Element { shape, tag, start: self.corners.len() });
        self.corners.extend_from_slice(&nodes[..shape.corners()]);
    }

    pub fn corners(&self, element: &Element) -> &[u32] {
        &self.corners[element.start..element.start + element.shape.corners()]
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
        Ok(self.list.iter().flat_map(|element| fan(self.corners(element))).collect())
    }

    pub fn into_draft(mut self) -> Result<Draft> {
        self.validate()?;
        if !self.list.iter().any(|element| element.shape.is_volume()) {
            bail!(
                "the file has no volume cells. Mesh it in three dimensions (`gmsh -3`; once there are physical groups, \
                 the volume needs one too), or, if it is a terrain, give it under [mesh.terrain]"
            );
        }
        let mut draft = Draft::new(std::mem::take(&mut self.vertices), Vec::with_capacity(self.list.len()));
        let (mut parents, mut wall_tags, mut split) = (Vec::with_capacity(self.list.len()), Vec::new(), 0);
        let mut arrays = std::mem::take(&mut self.arrays);
        for (index, element) in self.list.iter().enumerate() {
            let corners = self.corners(element);
            match element.shape {
                Shape::Tetrahedron => draft.tetrahedra.push([corners[0], corners[1], corners[2], corners[3]]),
                shape if shape.is_volume() => {
                    split_cell(shape, corners, &mut draft, &mut arrays)
                        .map_err(|e| e.at(format!("element {}", index + 1)))?;
                    split += 1;
                }
                _ if element.tag.is_some() => draft.triangles.extend(fan(corners)),
                _ => {}
            }
            parents.resize(draft.tetrahedra.len(), index);
            wall_tags.resize(draft.triangles.len(), element.tag);
        }
        if split > 0 {
            self.notes.push(format!("{split} hexahedra, prisms or pyramids were split into tetrahedra"));
        }
        for array in arrays.iter_mut().filter(|array| array.support == Support::Cells) {
            array.values = parents.iter().map(|&parent| array.values[parent]).collect();
        }
        let region_tags: Vec<_> = parents.iter().map(|&parent| self.list[parent].tag).collect();
        (draft.regions, draft.region_of) = label(&region_tags, &self.region_names);
        (draft.walls, draft.wall_of) = label(&wall_tags, &self.wall_names);
        Ok(Draft { arrays, notes: self.notes, ..draft })
    }
}

/// Joins a cell's lowest vertex to the faces that it is not in: the pulling triangulation, which agrees with [`fan`] on
/// every face. In a cell too warped for that, a new vertex at the centre is joined to all the faces.
fn split_cell(shape: Shape, corners: &[u32], draft: &mut Draft, arrays: &mut [Array]) -> Result<()> {
    let mut skin = Vec::with_capacity(12);
    for face in shape.faces() {
        let polygon: [u32; 4] = std::array::from_fn(|i| corners[face[i % face.len()]]);
        skin.extend(fan(&polygon[..face.len()]));
    }
    let cone = |apex: u32, vertices: &[Point]| {
        let cells: Vec<_> =
            skin.iter().filter(|base| !base.contains(&apex)).map(|&[a, b, c]| [a, b, c, apex]).collect();
        let sign = |cell: &[u32; 4]| determinant(gather(vertices, *cell)) > 0.0;
        let sound = cells.iter().all(|cell| !is_flat(gather(vertices, *cell)) && sign(cell) == sign(&cells[0]));
        (sound && !cells.is_empty()).then_some(cells)
    };
    if let Some(cells) = corners.iter().min().and_then(|&lowest| cone(lowest, &draft.vertices)) {
        draft.tetrahedra.extend(cells);
        return Ok(());
    }
    let (share, first) = (1.0 / corners.len() as f64, draft.vertices[corners[0] as usize]);
    let centre = corners.iter().fold(first, |sum, &v| along(sum, share, sub(draft.vertices[v as usize], first)));
    draft.vertices.push(centre);
    for array in arrays.iter_mut().filter(|array| array.support == Support::Vertices) {
        array.values.push(corners.iter().map(|&v| share * array.values[v as usize]).sum());
    }
    let Some(cells) = cone(draft.vertices.len() as u32 - 1, &draft.vertices) else {
        bail!("the {} at {} is flat or twisted", format!("{shape:?}").to_lowercase(), show(centre));
    };
    draft.tetrahedra.extend(cells);
    Ok(())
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
