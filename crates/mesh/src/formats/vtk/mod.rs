//! VTK's two formats, and the cell types that they share.

mod encoding;
pub(super) mod legacy;
pub(super) mod xml;

use crate::elements::{Elements, Shape};
use crate::error::{Result, bail};
use crate::{Array, Support};

/// Cell arrays in which common writers keep their tags, the likeliest first. Case does not matter.
const TAG_ARRAYS: [&str; 15] = [
    "gmsh:physical",
    "CellEntityIds",
    "medit:ref",
    "region",
    "regions",
    "RegionId",
    "region_id",
    "material",
    "MaterialId",
    "MaterialIDs",
    "material_id",
    "mat_id",
    "attribute",
    "cell_tags",
    "gmsh:geometrical",
];

const POLY_LINE: f64 = 4.0;
const STRIP: f64 = 6.0;
const POLYGON: f64 = 7.0;
const QUADRILATERAL: f64 = 9.0;
const HEXAHEDRON: f64 = 12.0;

/// A data set as it is stored, unchecked. Indices are floats, like every other array.
#[derive(Default)]
struct Piece {
    points: Vec<f64>,
    connectivity: Vec<f64>,
    /// Where each cell ends in `connectivity`.
    ends: Vec<f64>,
    types: Vec<f64>,
    arrays: Vec<Array>,
}

fn index(value: f64, limit: usize) -> Option<usize> {
    Some(value as usize).filter(|&index| index as f64 == value && index < limit)
}

impl Piece {
    /// Adds the cells of a piece, and returns the cell that each new element came from.
    fn add_cells(&self, elements: &mut Elements) -> Result<Vec<usize>> {
        let (base, points) = (elements.vertices.len(), self.points.len() / 3);
        if self.ends.len() != self.types.len() {
            bail!("there are {} cells, but {} cell types", self.ends.len(), self.types.len());
        }
        let ghosts = self.arrays.iter().find(|array| array.name == "vtkGhostType" && array.support == Support::Cells);
        let (mut start, mut nodes, mut parents, before) = (0, Vec::new(), Vec::new(), elements.list.len());
        for (cell, (&end, &kind)) in self.ends.iter().zip(&self.types).enumerate() {
            let Some(listed) = index(end, usize::MAX).and_then(|end| self.connectivity.get(start..end)) else {
                bail!("cell {cell} runs from {start} to {end}, in a list of {} corners", self.connectivity.len());
            };
            start += listed.len();
            nodes.clear();
            for &node in listed {
                let Some(node) = index(node, points) else { bail!("cell {cell} refers to point {node}, of {points}") };
                nodes.push((base + node) as u32);
            }
            if ghosts.is_none_or(|ghosts| ghosts.values[cell] == 0.0) {
                add_cell(elements, kind, &mut nodes).map_err(|error| error.at(format!("cell {cell}")))?;
                parents.resize(elements.list.len() - before, cell);
            }
        }
        Ok(parents)
    }
}

fn add_cell(elements: &mut Elements, kind: f64, nodes: &mut [u32]) -> Result<()> {
    let (shape, linear) = match index(kind, 256) {
        Some(0..=4 | 21 | 35 | 68 | 75) => return Ok(()),
        Some(7) if nodes.len() == 4 => (Shape::Quadrilateral, true),
        Some(6 | 7) => {
            for i in 2..nodes.len() {
                elements.push(
                    Shape::Triangle,
                    &[nodes[if kind == STRIP { i - 2 } else { 0 }], nodes[i - 1], nodes[i]],
                    None,
                );
            }
            return Ok(());
        }
        Some(code @ (5 | 22 | 34 | 69 | 76)) => (Shape::Triangle, code == 5),
        Some(code @ (8 | 9 | 23 | 28 | 30 | 70 | 77)) => (Shape::Quadrilateral, code <= 9),
        Some(code @ (10 | 24 | 71 | 78)) => (Shape::Tetrahedron, code == 10),
        Some(code @ (11 | 12 | 25 | 29 | 33 | 72 | 79)) => (Shape::Hexahedron, code <= 12),
        Some(code @ (13 | 26 | 31 | 32 | 73 | 80)) => (Shape::Prism, code == 13),
        Some(code @ (14 | 27 | 37 | 74 | 81)) => (Shape::Pyramid, code == 14),
        Some(15 | 16 | 41 | 42) => bail!("general polyhedra cannot be read; apply ParaView's Tetrahedralize filter"),
        _ => bail!("the cell type {kind} is unknown"),
    };
    if nodes.len() < shape.corners() || (linear && nodes.len() > shape.corners()) {
        bail!("a cell of type {kind} cannot have {} points", nodes.len());
    }
    // Pixels and voxels list their corners row by row, not round each face.
    if kind == 8.0 || kind == 11.0 {
        nodes.chunks_mut(4).for_each(|face| face.swap(2, 3));
    }
    elements.push(shape, nodes, None);
    Ok(())
}

/// Joins the pieces of a file. An array stays if every piece has it.
fn join(pieces: Vec<Piece>) -> Result<Elements> {
    let mut elements = Elements::default();
    for mut piece in pieces.into_iter().filter(|piece| !piece.points.is_empty()) {
        for array in &piece.arrays {
            array.check_length(piece.points.len() / 3, piece.types.len())?;
        }
        let parents = piece.add_cells(&mut elements)?;
        for array in piece.arrays.iter_mut().filter(|array| array.support == Support::Cells) {
            array.values = parents.iter().map(|&cell| array.values[cell]).collect();
        }
        if elements.vertices.is_empty() {
            elements.arrays = piece.arrays;
        } else {
            elements.arrays.retain_mut(|array| {
                let more = piece.arrays.iter().find(|more| more.name == array.name && more.support == array.support);
                more.map(|more| array.values.extend(&more.values)).is_some()
            });
        }
        elements.vertices.extend(piece.points.as_chunks::<3>().0);
    }
    let holds_tags = |array: &&Array| array.support == Support::Cells && array.values.iter().all(|v| v.fract() == 0.0);
    let named =
        |name: &&str| elements.arrays.iter().filter(|array| array.name.eq_ignore_ascii_case(name)).find(holds_tags);
    elements.tag_array = TAG_ARRAYS.iter().find_map(named).map(|array| array.name.clone());
    Ok(elements)
}
