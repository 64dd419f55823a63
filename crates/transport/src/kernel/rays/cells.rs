//! The mesh as rays need it: all about a tetrahedron in two cache lines.

use hrad_hmatrix::LEAF;
use hrad_mesh::{Mesh, Rounding};
use rayon::prelude::*;

use crate::accuracy::RADIUS;
use crate::geometry::{Exact, Incidence, Point, gradients, unit_normal};
use crate::sight::Sight;
use crate::sight::images::NONE;
use crate::sight::mirrors::PARALLEL;
use crate::space::layout::Part;
use crate::space::nodes::corner;
use crate::space::periods::Periods;
use crate::space::points::wall_radii;
use crate::{Layout, Medium};

#[derive(Clone, Copy)]
#[repr(C, align(64))]
pub(super) struct Cell {
    /// The gradients of the last three barycentric weights; the first corner; and the bits of the four neighbours.
    pub(super) shape: [f32; 16],
    pub(super) columns: [u32; 4],
    /// At each corner the extinction of the first medium, and then the inverse of the source's radius.
    pub(super) fields: [[f32; 4]; 2],
}

pub(super) struct Face {
    /// The isotropic columns at its corners.
    pub(super) columns: [u32; 3],
    /// Which corners of its tetrahedron those are.
    pub(super) corners: [u8; 3],
    /// Their vertices, and that tetrahedron.
    pub(super) vertices: [u32; 3],
    pub(super) owner: u32,
    /// The inverses of their radii.
    pub(super) sharpness: [f32; 3],
    pub(super) normal: Point,
    /// The least at a corner, and what each has more.
    pub(super) reflectance: f32,
    pub(super) reflectance_slopes: [f32; 3],
    /// Whether it is a mirror that has no images.
    pub(super) is_curved: bool,
    /// How many of the laws of emission have columns.
    pub(super) laws: usize,
    pub(super) passage: Option<Box<Passage>>,
}

/// Where a ray goes on that leaves by a periodic face.
pub(super) struct Passage {
    pub(super) jump: Point,
    /// The tetrahedra that it may enter.
    cells: Vec<u32>,
}

/// One thin layer of cells between two perfect mirrors: a problem in two dimensions. Rays that moved across it at their
/// true rate would only bounce more often, so they move slower, and each bounce stands for several.
#[derive(Clone, Copy)]
pub(super) struct Slab {
    pub(super) normal: Point,
    /// The share of that rate which they keep.
    pub(super) rate: f32,
}

pub(crate) struct Cells {
    pub(super) cells: Vec<Cell>,
    pub(super) faces: Vec<Face>,
    slab: Option<Slab>,
    pub(crate) rounding: Rounding,
    /// From a wall node's isotropic column to its cosine column.
    pub(crate) cosine_shift: u32,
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
    /// The part of the offset that only keeps it off a wall.
    pub(crate) lift: Point,
}

impl Cell {
    #[inline(always)]
    pub(super) fn gradients(&self) -> [Point; 4] {
        let &[a, b, c, d, e, f, g, h, i, ..] = &self.shape;
        [Point::new(-a - d - g, -b - e - h, -c - f - i), Point::new(a, b, c), Point::new(d, e, f), Point::new(g, h, i)]
    }
}

impl Cells {
    /// `reflectances` are those of the wall nodes.
    pub(crate) fn new(
        mesh: &Mesh,
        exact: &[Exact],
        layout: &Layout,
        medium: &Medium,
        sight: &Sight,
        reflectances: &[f64],
    ) -> Self {
        let (volume, wall) = (layout.node_columns(Part::Volume), layout.node_columns(Part::Isotropic));
        let vertices: Vec<Point> = exact.iter().map(|vertex| vertex.cast()).collect();
        let cell = |cell: usize| {
            let corners = mesh.tetrahedra[cell].map(|corner| vertices[corner as usize]);
            let gradients = gradients(corners.map(|corner| corner.cast()));
            let mut shape = [0.0; 16];
            for (k, vector) in gradients[1..].iter().map(|gradient| gradient.cast()).chain([corners[0]]).enumerate() {
                shape[3 * k..][..3].copy_from_slice(vector.as_slice());
            }
            shape[12..].copy_from_slice(&mesh.neighbours[cell].map(f32::from_bits));
            let sharpness = mesh.tetrahedra[cell].map(|corner| layout.spacing[corner as usize].radius.recip());
            Cell {
                shape,
                columns: layout.nodes.corners[cell].map(|node| volume[node as usize]),
                fields: [medium.corners[cell], sharpness],
            }
        };
        let radii = wall_radii(mesh, layout);
        let mirror = |face: usize| layout.nodes.face_corners[face].map(|node| reflectances[node as usize] as f32);
        let least = |face: usize| mirror(face).into_iter().fold(1.0, f32::min);
        let face = |(face, &owner): (usize, &u32)| Face {
            columns: layout.nodes.face_corners[face].map(|node| wall[node as usize]),
            corners: mesh.faces[face].map(|vertex| corner(&mesh.tetrahedra[owner as usize], vertex) as u8),
            vertices: mesh.faces[face],
            owner,
            sharpness: layout.nodes.face_corners[face].map(|node| radii[node as usize].recip()),
            normal: match sight.plane_of[face] {
                NONE => unit_normal(exact, mesh.faces[face]).cast(),
                plane => sight.planes[plane as usize].normal,
            },
            reflectance: least(face),
            reflectance_slopes: mirror(face).map(|each| each - least(face)),
            is_curved: sight.plane_of[face] == NONE && mirror(face) != [0.0; 3],
            laws: 2,
            passage: None,
        };
        let (cells, (faces, star)): (_, (Vec<Face>, _)) = rayon::join(
            || (0..mesh.tetrahedra.len()).into_par_iter().map(cell).collect(),
            || {
                let faces = mesh.face_owners().iter().enumerate().map(face).collect();
                (faces, Incidence::new(exact.len(), &mesh.tetrahedra))
            },
        );
        let slab = sight.planes.iter().find_map(|plane| Slab::across(plane.normal, &faces, &vertices, layout));
        Self {
            cells,
            faces,
            slab,
            rounding: Rounding::default(),
            cosine_shift: layout.wall_tree.slots() as u32,
            vertices,
            star,
        }
    }

    /// Opens the periodic faces.
    pub(crate) fn join(&mut self, mesh: &Mesh, periods: &Periods, fans: &Incidence) {
        let owners = if periods.is_empty() { return } else { mesh.face_owners() };
        for (index, face) in self.faces.iter_mut().enumerate() {
            let cells = periods.facing(mesh, fans, index).iter().map(|&face| owners[face as usize]).collect();
            let jump = periods.jump(mesh.wall_of[index] as usize);
            face.passage = jump.map(|jump| Box::new(Passage { jump: jump.cast(), cells }));
        }
    }

    /// The tetrahedron that a ray enters at a point beyond a passage.
    pub(super) fn entered(&self, passage: &Passage, point: Point) -> u32 {
        let inside = |cell: &Cell| {
            let step = point - Point::from_row_slice(&cell.shape[9..12]);
            let weights = cell.gradients().into_iter().zip([1.0, 0.0, 0.0, 0.0]);
            weights.map(|(gradient, own)| (gradient.dot(&step) + own).min(0.0)).sum::<f32>()
        };
        let depth = |&cell: &u32| inside(&self.cells[cell as usize]);
        passage.cells.iter().copied().max_by(|a, b| depth(a).total_cmp(&depth(b))).unwrap_or_default()
    }

    /// Takes note of the leaves of columns in which nothing is emitted.
    pub(crate) fn silence(&mut self, silent: &[bool]) {
        for face in &mut self.faces {
            let columns = [0, self.cosine_shift].map(|shift| (face.columns[0] + shift) as usize);
            face.laws = columns.into_iter().filter(|column| !silent[column / LEAF]).count();
        }
    }

    /// The origin at `offset` and `lift` from a vertex, within its tetrahedra. One outside them all is drawn into the
    /// nearest.
    pub(crate) fn origin(&self, mesh: &Mesh, vertex: u32, offset: Point, lift: Point) -> Origin {
        let offset = offset + lift;
        let depth = |cell: u32| {
            let own = corner(&mesh.tetrahedra[cell as usize], vertex);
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
        let pull = (centre - offset) * if depth < -3e-7 { (-6.0 * depth).min(1.0) } else { 0.0 };
        Origin { vertex, offset: offset + pull, cell: Some(cell), lift: lift + pull }
    }

    /// The [`Slab`], if there is one. Bounces cannot stand for several if they are counted.
    #[inline(always)]
    pub(super) fn slab(&self, max_bounces: u32) -> Option<Slab> {
        self.slab.filter(|_| max_bounces == u32::MAX)
    }

    /// The way in which a ray of this direction moves.
    pub(crate) fn slowed(&self, direction: Point, max_bounces: u32) -> Point {
        let slow = |Slab { normal, rate }| direction + normal * (direction.dot(&normal) * (rate - 1.0));
        self.slab(max_bounces).map_or(direction, slow)
    }

    /// The direction in which the cells at a vertex are thinnest, and another that turns with the mesh.
    pub(crate) fn grain(&self, vertex: u32) -> [Point; 2] {
        /// Rounding must not decide between faces that are alike.
        const STEEPER: f32 = 1.05;
        let (mut best, mut steepest) = ([Point::zeros(); 2], 0.0);
        for gradients in self.star.of(vertex as usize).iter().map(|&cell| self.cells[cell as usize].gradients()) {
            for corner in 0..4 {
                let slope = gradients[corner].norm_squared();
                if slope > STEEPER * steepest {
                    (best, steepest) =
                        ([gradients[corner], gradients[(corner + 1) % 4] - 0.37 * gradients[(corner + 2) % 4]], slope);
                }
            }
        }
        best.map(|direction| direction.normalize())
    }
}

impl Slab {
    fn across(normal: Point, faces: &[Face], vertices: &[Point], layout: &Layout) -> Option<Self> {
        let parallel = PARALLEL as f32;
        let extruded = |face: &Face| {
            face.normal.dot(&normal).abs() < parallel
                || face.normal.cross(&normal).norm() < parallel && face.reflectance == 1.0
        };
        let heights = || vertices.iter().map(|vertex| vertex.dot(&normal));
        let (low, high) = (heights().fold(f32::MAX, f32::min), heights().fold(f32::MIN, f32::max));
        let one_layer = heights().all(|height| (height - low).min(high - height) < 0.01 * (high - low));
        // About one bounce for each two cells.
        let cell = layout.spacing.iter().map(|spacing| spacing.radius).fold(f32::MAX, f32::min) / RADIUS;
        let rate = 0.5 * (high - low) / cell;
        (one_layer && rate < 1.0 && faces.iter().all(extruded)).then_some(Self { normal, rate })
    }
}
