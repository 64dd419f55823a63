//! The mesh as rays need it: all about a tetrahedron in two cache lines.

use hrad_mesh::Mesh;
use rayon::prelude::*;

use crate::geometry::images::NONE;
use crate::geometry::patches::area;
use crate::geometry::sight::Sight;
use crate::geometry::{Exact, Incidence, Point, gradients};
use crate::layout::Part;
use crate::{Layout, Medium};

#[derive(Clone, Copy)]
#[repr(C, align(64))]
pub(super) struct Cell {
    /// For each axis, the slopes of the four barycentric weights.
    pub(super) slopes: [[f32; 4]; 3],
    /// The first corner.
    pub(super) base: Point,
    pub(super) next: [u32; 4],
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
    pub(super) fn gradient(&self, corner: usize) -> Point {
        Point::new(self.slopes[0][corner], self.slopes[1][corner], self.slopes[2][corner])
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
            Cell {
                slopes: [0, 1, 2].map(|axis| gradients.map(|gradient| gradient[axis] as f32)),
                base: corners[0],
                next: mesh.neighbours[cell],
                columns: layout.nodes.corners[cell].map(|node| volume[node as usize]),
                extinction: medium.corners[cell],
            }
        };
        let face = |(face, &owner): (usize, &u32)| {
            let node = |vertex: u32| layout.nodes.face_corners[face][crate::nodes::corner(&mesh.faces[face], vertex)];
            Face {
                columns: mesh.tetrahedra[owner as usize].map(|vertex| wall[node(vertex) as usize]),
                normal: match sight.plane_of[face] {
                    NONE => area(exact, mesh.faces[face]).normalize().cast(),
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
            let weight =
                |corner: usize| self.cells[cell as usize].gradient(corner).dot(&offset) + f32::from(corner == own);
            (0..4).map(weight).fold(f32::MAX, f32::min)
        };
        let star = self.star.of(vertex as usize);
        let (cell, depth) = star
            .iter()
            .map(|&cell| (cell, depth(cell)))
            .fold((star[0], f32::MIN), |a, b| if b.1 > a.1 { b } else { a });
        let to_corner = |corner: &u32| self.vertices[*corner as usize] - self.vertices[vertex as usize];
        let centre = mesh.tetrahedra[cell as usize].iter().map(to_corner).sum::<Point>() / 4.0;
        // Off every face, so that no ray runs along one.
        let pull = (4.0 * (2e-6 - depth)).clamp(0.0, 1.0);
        Origin { vertex, offset: offset + (centre - offset) * pull, cell: Some(cell) }
    }

    /// The direction in which the cells at a vertex are thinnest, and another that turns with the mesh.
    pub(crate) fn grain(&self, vertex: u32) -> [Point; 2] {
        let mut best = [Point::zeros(); 2];
        for cell in self.star.of(vertex as usize).iter().map(|&cell| &self.cells[cell as usize]) {
            for corner in 0..4 {
                if cell.gradient(corner).norm_squared() > 1.05 * best[0].norm_squared() {
                    best = [
                        cell.gradient(corner),
                        cell.gradient((corner + 1) % 4) - 0.37 * cell.gradient((corner + 2) % 4),
                    ];
                }
            }
        }
        best.map(|direction| direction.normalize())
    }
}
