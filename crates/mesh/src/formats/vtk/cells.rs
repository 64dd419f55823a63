//! VTK's cell types, and the marks that take a cell out of the mesh.

use super::{Piece, STRIP, index};
use crate::elements::{Elements, Shape};
use crate::error::{Error, Result, bail};
use crate::formats::gmsh;
use crate::split::Faces;
use crate::{Array, Support};

const POLYHEDRON: f64 = 42.0;

/// The bits of `vtkGhostType` that remove a cell: it is another piece's, or is replaced by finer ones, or is blanked.
/// The others, 2, 4 and 16, only describe it.
const REMOVED_CELL: u8 = 1 | 8 | 32;
/// The bit that blanks a point, and with it every cell that has the point.
pub(super) const HIDDEN_POINT: u8 = 2;

/// How a VTU file lists the faces of its polyhedra. A legacy file has them in place of the cell's corners.
#[derive(Default)]
pub(super) struct Polyhedra {
    /// Before VTK 9.4: for each, the number of faces, and for each face the number of corners and the corners.
    pub stream: Vec<f64>,
    /// Where each cell ends in that; -1 for other cells.
    pub stream_ends: Vec<f64>,
    /// Since then: the corners of all faces, and where each face ends.
    pub corners: Vec<f64>,
    pub face_ends: Vec<f64>,
    /// The faces of all cells, and where each cell ends.
    pub faces: Vec<f64>,
    pub cell_ends: Vec<f64>,
}

/// The part of `items` that ends at `ends[at]`. Ends of -1 are passed over.
fn run<'a>(items: &'a [f64], ends: &[f64], at: usize) -> Option<&'a [f64]> {
    let start = ends.get(..at)?.iter().rfind(|&&end| end >= 0.0).map_or(Some(0), |&end| index(end, usize::MAX))?;
    items.get(start..index(*ends.get(at)?, usize::MAX)?)
}

fn unstream(stream: &[f64]) -> Option<Vec<&[f64]>> {
    let (&count, mut rest) = stream.split_first()?;
    let face = |_| {
        let face;
        (face, rest) = rest.get(1..)?.split_at_checked(index(rest[0], usize::MAX)?)?;
        Some(face)
    };
    let faces = (0..index(count, stream.len())?).map(face).collect::<Option<_>>()?;
    rest.is_empty().then_some(faces)
}

impl Polyhedra {
    /// `listed` is the cell's part of the connectivity.
    fn faces<'a>(&'a self, cell: usize, listed: &'a [f64]) -> Option<Vec<&'a [f64]>> {
        if !self.cell_ends.is_empty() {
            let face = |&face: &f64| run(&self.corners, &self.face_ends, index(face, usize::MAX)?);
            run(&self.faces, &self.cell_ends, cell)?.iter().map(face).collect()
        } else if !self.stream_ends.is_empty() {
            unstream(run(&self.stream, &self.stream_ends, cell)?)
        } else {
            unstream(listed)
        }
    }
}

impl Piece {
    /// Adds the cells of a piece, and returns the cell that each new element came from.
    pub(super) fn add_cells(&self, elements: &mut Elements) -> Result<Vec<usize>> {
        if self.ends.len() != self.types.len() {
            bail!("there are {} cells, but {} cell types", self.ends.len(), self.types.len());
        }
        let array =
            |name: &str, support| self.arrays.iter().find(|array| array.name == name && array.support == support);
        let marked =
            |array: Option<&Array>, at: usize, bits: u8| array.is_some_and(|it| it.values[at] as u8 & bits != 0);
        let (ghost_cells, ghost_points) =
            (array("vtkGhostType", Support::Cells), array("vtkGhostType", Support::Vertices));
        // Before VTK 6.3, a ghost cell had its distance from the piece.
        let levels = array("vtkGhostLevels", Support::Cells);
        let (base, points) = (elements.vertices.len(), self.points.len() / 3);

        let (mut start, mut parents, before) = (0, Vec::new(), elements.list.len());
        let (mut nodes, mut faces) = (Vec::new(), Faces::default());
        for (cell, (&end, &kind)) in self.ends.iter().zip(&self.types).enumerate() {
            let Some(listed) = index(end, usize::MAX).and_then(|end| self.connectivity.get(start..end)) else {
                bail!("cell {cell} runs from {start} to {end}, in a list of {} corners", self.connectivity.len());
            };
            start += listed.len();
            let mut removed = marked(ghost_cells, cell, REMOVED_CELL) || marked(levels, cell, u8::MAX);
            let mut resolve = |listed: &[f64], nodes: &mut Vec<u32>| {
                nodes.clear();
                for &node in listed {
                    let Some(node) = index(node, points) else {
                        bail!("cell {cell} refers to point {node}, of {points}")
                    };
                    removed |= marked(ghost_points, node, HIDDEN_POINT);
                    nodes.push((base + node) as u32);
                }
                Ok(())
            };
            if kind == POLYHEDRON {
                let missing =
                    || Error::new(format!("cell {cell} is a polyhedron, but its faces are missing or damaged"));
                faces.clear();
                for face in self.polyhedra.faces(cell, listed).ok_or_else(missing)? {
                    resolve(face, &mut nodes)?;
                    faces.push(nodes.iter().copied());
                }
            } else {
                resolve(listed, &mut nodes)?;
            }
            if !removed {
                add_cell(elements, kind, &mut nodes, &mut faces).map_err(|error| error.at(format!("cell {cell}")))?;
                parents.resize(elements.list.len() - before, cell);
            }
        }
        Ok(parents)
    }
}

fn add_cell(elements: &mut Elements, kind: f64, nodes: &mut [u32], faces: &mut Faces) -> Result<()> {
    let (shape, linear) = match index(kind, 256) {
        Some(0..=4 | 21 | 35 | 68 | 75) => return Ok(()),
        Some(code @ (6 | 7 | 36)) => {
            if kind == STRIP {
                nodes.windows(3).for_each(|triangle| elements.push(Shape::Triangle, triangle, None));
            } else {
                // A quadratic polygon lists its corners, and then the middles of its sides.
                elements.push_polygon(&nodes[..if code == 36 { nodes.len() / 2 } else { nodes.len() }], None);
            }
            return Ok(());
        }
        // Pentagonal and hexagonal prisms.
        Some(code @ (15 | 16)) if nodes.len() == 2 * (code - 10) => {
            let (bottom, top) = nodes.split_at(code - 10);
            faces.clear();
            [bottom, top].into_iter().for_each(|end| faces.push(end.iter().copied()));
            for (i, j) in (0..top.len()).map(|i| (i, (i + 1) % top.len())) {
                faces.push([bottom[i], bottom[j], top[j], top[i]]);
            }
            return elements.push_polyhedron(faces, None);
        }
        Some(15 | 16) => bail!("a cell of type {kind} cannot have {} points", nodes.len()),
        Some(42) => return elements.push_polyhedron(faces, None),
        Some(code @ (5 | 22 | 34 | 69 | 76)) => (Shape::Triangle, code == 5),
        Some(code @ (8 | 9 | 23 | 28 | 30 | 70 | 77)) => (Shape::Quadrilateral, code <= 9),
        Some(code @ (10 | 24 | 71 | 78)) => (Shape::Tetrahedron, code == 10),
        Some(code @ (11 | 12 | 25 | 29 | 33 | 72 | 79)) => (Shape::Hexahedron, code <= 12),
        Some(code @ (13 | 26 | 31 | 32 | 73 | 80)) => (Shape::Prism, code == 13),
        Some(code @ (14 | 27 | 37 | 74 | 81)) => (Shape::Pyramid, code == 14),
        Some(41) => bail!("a convex point set does not list its faces; apply ParaView's Tetrahedralize filter"),
        _ => bail!("the cell type {kind} is unknown"),
    };
    // Where VTK has no type for an element of higher order, Gmsh writes all of its nodes under the linear type.
    if nodes.len() < shape.corners() || (linear && !gmsh::has_element(shape, nodes.len())) {
        bail!("a cell of type {kind} cannot have {} points", nodes.len());
    }
    // Pixels and voxels list their corners row by row, not round each face.
    if kind == 8.0 || kind == 11.0 {
        nodes.chunks_exact_mut(4).for_each(|face| face.swap(2, 3));
    }
    elements.push(shape, nodes, None);
    Ok(())
}
