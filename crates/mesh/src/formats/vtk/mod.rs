//! VTK's two formats, and the pieces that both hold.

mod cells;
mod encoding;
pub(super) mod legacy;
pub(super) mod xml;

use self::cells::Polyhedra;
use crate::elements::Elements;
use crate::error::Result;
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
    polyhedra: Polyhedra,
    arrays: Vec<Array>,
}

fn index(value: f64, limit: usize) -> Option<usize> {
    Some(value as usize).filter(|&index| index as f64 == value && index < limit)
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
