//! The mesh as rays need it: all about a tetrahedron in two cache lines.

use hrad_mesh::Mesh;
use rayon::prelude::*;

use crate::geometry::images::NONE;
use crate::geometry::patches::unit_normal;
use crate::geometry::sight::Sight;
use crate::geometry::{Exact, Incidence, Point, gradients};
use crate::layout::Part;
use crate::{Layout, Medium};

#[derive(Clone, Copy)]
#[repr(C, align(64))]
pub(super) struct Cell {
    /// The gradients of the last three barycentric weights; the first corner; and the bits of the four neighbours.
    pub(super) shape: [f32; 16],
    pub(super) columns: [u32; 4],
    pub(super) extinction: [f32; 4],
}

pub(super) struct Face {
    /// The isotropic columns at the corners of its tetrahedron. The corner that is off the face repeats another.
    pub(super) columns: [u32; 4],
    pub(super) normal: Point,
    pub(super) reflectance: f32,
}

pub(crate) struct Cells {
    pub(super) cells: Vec<Cell>,
    pub(super) faces: Vec<Face>,
    /// From a wall node's isotropic column to its cosine column.
    pub(super) cosine_shift: u32,
    /// The vertices, rounded. The cells are exact for these.
    pub(crate) vertices: Vec<Point>,
    pub(crate) star: Incidence,
}

/// Where rays start: at a vertex, or a little way from it. The sum would round that away.
#[derive(Clone, Copy)]
pub(crate) struct Origin {
    pub(crate) vertex: u32,
    pub(crate) offset: Point,
    /// The tetrahedron that holds it; `None` for the vertex itself, where that depends on the ray.
    pub(crate) cell: Option<u32>,
}

impl Cell {
    #[inline(always)]
    pub(super) fn gradients(&self) -> [Point; 4] {
        let &[a, b, c, d, e, f, g, h, i, ..] = &self.shape;
        [Point::new(-a - d - g, -b - e - h, -c - f - i), Point::new(a, b, c), Point::new(d, e, f), Point::new(g, h, i)]
    }
}

impl Cells {
    pub(crate) fn new(
        mesh: &Mesh,
        exact: &[Exact],
        layout: &Layout,
        medium: &Medium,
        sight: &Sight,
        reflectances: &[f64],
    ) -> Self {
        let columns_of = |part: Part| {
            let (tree, first) = (layout.tree(part), layout.slot_columns(part).start);
            let mut columns = vec![0; tree.slots()];
            (0..tree.slots())
                .filter(|&slot| !tree.is_padding(slot))
                .for_each(|slot| columns[tree.point(slot)] = (first + slot) as u32);
            columns
        };
        let (volume, wall) = (columns_of(Part::Volume), columns_of(Part::Isotropic));
        let vertices: Vec<Point> = exact.iter().map(|vertex| vertex.cast()).collect();
        let cell = |cell: usize| {
            let corners = mesh.tetrahedra[cell].map(|corner| vertices[corner as usize]);
            let gradients = gradients(corners.map(|corner| corner.cast()));
            let mut shape = [0.0; 16];
            for (k, vector) in gradients[1..].iter().map(|gradient| gradient.cast()).chain([corners[0]]).enumerate() {
                shape[3 * k..][..3].copy_from_slice(vector.as_slice());
            }
            shape[12..].copy_from_slice(&mesh.neighbours[cell].map(f32::from_bits));
            Cell {
                shape,
                columns: layout.nodes.corners[cell].map(|node| volume[node as usize]),
                extinction: medium.corners[cell],
            }
        };
        let face = |(face, &owner): (usize, &u32)| {
            let node = |vertex: u32| layout.nodes.face_corners[face][crate::nodes::corner(&mesh.faces[face], vertex)];
            Face {
                columns: mesh.tetrahedra[owner as usize].map(|vertex| wall[node(vertex) as usize]),
                normal: match sight.plane_of[face] {
                    NONE => unit_normal(exact, mesh.faces[face]).cast(),
                    plane => sight.planes[plane as usize].0,
                },
                reflectance: reflectances[mesh.wall_of[face] as usize] as f32,
            }
        };
        let (cells, (faces, star)) = rayon::join(
            || (0..mesh.tetrahedra.len()).into_par_iter().map(cell).collect(),
            || {
                (
                    mesh.face_owners().iter().enumerate().map(face).collect(),
                    Incidence::new(exact.len(), &mesh.tetrahedra),
                )
            },
        );
        Self { cells, faces, cosine_shift: layout.wall_tree.slots() as u32, vertices, star }
    }

    /// The origin at `offset` from a vertex, within its tetrahedra. One outside them all is drawn into the nearest.
    pub(crate) fn origin(&self, mesh: &Mesh, vertex: u32, offset: Point) -> Origin {
        let depth = |cell: u32| {
            let own = crate::nodes::corner(&mesh.tetrahedra[cell as usize], vertex);
            let gradients = self.cells[cell as usize].gradients();
            let weight = |corner: usize| gradients[corner].dot(&offset) + f32::from(corner == own);
            (0..4).map(weight).fold(f32::MAX, f32::min)
        };
        let star = self.star.of(vertex as usize);
        let (cell, depth) = star
            .iter()
            .map(|&cell| (cell, depth(cell)))
            .fold((star[0], f32::MIN), |a, b| if b.1 > a.1 { b } else { a });
        let to_corner = |corner: &u32| self.vertices[*corner as usize] - self.vertices[vertex as usize];
        let centre = mesh.tetrahedra[cell as usize].iter().map(to_corner).sum::<Point>() / 4.0;
        // No more than that: near a corner of walls, what rays find depends on the direction of the offset.
        let pull = if depth < -3e-7 { (-6.0 * depth).min(1.0) } else { 0.0 };
        Origin { vertex, offset: offset + (centre - offset) * pull, cell: Some(cell) }
    }

    /// The direction in which the cells at a vertex are thinnest, and another that turns with the mesh.
    pub(crate) fn grain(&self, vertex: u32) -> [Point; 2] {
        let (mut best, mut steepest) = ([Point::zeros(); 2], 0.0);
        for gradients in self.star.of(vertex as usize).iter().map(|&cell| self.cells[cell as usize].gradients()) {
            for corner in 0..4 {
                let slope = gradients[corner].norm_squared();
                if slope > 1.05 * steepest {
                    (best, steepest) =
                        ([gradients[corner], gradients[(corner + 1) % 4] - 0.37 * gradients[(corner + 2) % 4]], slope);
                }
            }
        }
        best.map(|direction| direction.normalize())
    }
}
