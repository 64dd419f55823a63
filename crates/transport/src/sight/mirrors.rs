//! The planes in which the mirrors and the periodic walls lie, and which faces can cast a shadow.

use std::f64::consts::PI;

use hrad_mesh::Mesh;
use rayon::prelude::*;

use super::bvh::STAND_OFF;
use crate::accuracy::MAX_PLANES;
use crate::geometry::{Exact, Point, area, unit_normal};
use crate::space::reflectances::Reflectances;

/// How far from a plane a vertex may lie and still be on it: files often keep just six digits.
const ON_PLANE: f64 = 2e-5;
/// How far normals may differ and still be the same, in radians.
pub(crate) const PARALLEL: f64 = 2e-3;
/// Among curved mirrors, a plane has images if it has this share of the walls' area. So many are looked at.
const LARGE_PLANE: f64 = 0.01;
const CANDIDATES: usize = 1024;

/// The points with `normal · x = offset`. The normal points into the medium.
pub(crate) struct Plane {
    pub(crate) normal: Exact,
    pub(crate) offset: f64,
    pub(crate) faces: Vec<u32>,
    /// If it is periodic, the step to where a ray goes on.
    pub(crate) jump: Option<Exact>,
}

/// The same in single precision, as rays meet it.
#[derive(Clone, Copy)]
pub(crate) struct Fold {
    pub(crate) normal: Point,
    pub(crate) offset: f32,
    pub(crate) jump: Option<Point>,
}

impl Fold {
    /// Where a ray that meets it starts again, and in which direction.
    #[inline(always)]
    pub(crate) fn pass(&self, point: Point, direction: Point) -> (Point, Point) {
        match self.jump {
            Some(jump) => (point + jump - self.normal * STAND_OFF, direction),
            None => (point + self.normal * STAND_OFF, direction - self.normal * (2.0 * self.normal.dot(&direction))),
        }
    }
}

impl Plane {
    fn new(normal: Exact, offset: f64, jump: Option<Exact>) -> Self {
        Self { normal, offset, faces: Vec::new(), jump }
    }

    pub(crate) fn fold(&self) -> Fold {
        Fold { normal: self.normal.cast(), offset: self.offset as f32, jump: self.jump.map(|jump| jump.cast()) }
    }

    /// Whether a face with this normal makes a ridge with its own image.
    pub(crate) fn creases(&self, normal: &Exact) -> bool {
        self.jump.map_or_else(|| self.normal.dot(normal), |jump| jump.normalize().dot(normal).abs()) > PARALLEL
    }

    fn height(&self, point: &Exact) -> f64 {
        self.normal.dot(point) - self.offset
    }
}

/// A plane that is refitted as it grows.
struct Growing {
    plane: Plane,
    /// Its area along its normal, its area times its centroid, and its area.
    facing: Exact,
    moment: Exact,
    size: f64,
}

impl Growing {
    fn holds(&self, (vector, centre, jump): (Exact, Exact, Option<Exact>)) -> bool {
        let slack = ON_PLANE + 0.25 * PARALLEL * (centre - self.moment / self.size).norm();
        let plane = &self.plane;
        plane.jump == jump
            && (plane.normal - vector.normalize()).norm() < PARALLEL
            && plane.height(&centre).abs() < slack
    }

    fn add(&mut self, face: usize, vector: Exact, centre: Exact) {
        self.facing += vector;
        self.moment += centre * vector.norm();
        self.size += vector.norm();
        self.plane.normal = self.facing.normalize();
        self.plane.offset = self.plane.normal.dot(&self.moment) / self.size;
        self.plane.faces.push(face as u32);
    }
}

/// The planes that have images. The other mirrors count as curved, and so does one whose reflectance varies, or that is rounded.
pub(crate) fn planes(mesh: &Mesh, vertices: &[Exact], reflectances: &Reflectances) -> Vec<Plane> {
    let wall = |face: usize| mesh.wall_of[face] as usize;
    let is_even = |&face: &usize| reflectances.of_walls[wall(face)] > 0.0 && !reflectances.varies[wall(face)];
    let faces: Vec<usize> =
        (0..mesh.faces.len()).filter(is_even).filter(|&face| !reflectances.rounding.has(face)).collect();
    let describe = |face: usize| {
        let centre = mesh.faces[face].iter().map(|&corner| vertices[corner as usize]).sum::<Exact>() / 3.0;
        (area(vertices, mesh.faces[face]), centre, reflectances.periods.jump(wall(face)))
    };
    // Faces join the planes that hold them, and start new ones while there is room.
    let gather = |mut planes: Vec<Growing>, faces: &[usize], room: usize| {
        for (&face, facet @ (vector, centre, jump)) in faces.iter().map(|face| (face, describe(*face))) {
            let index = planes.iter().position(|plane| plane.holds(facet)).unwrap_or(planes.len());
            if index == planes.len() && (index < room || jump.is_some()) {
                let plane = Plane::new(Exact::zeros(), 0.0, jump);
                planes.push(Growing { plane, facing: Exact::zeros(), moment: Exact::zeros(), size: 0.0 });
            }
            planes.get_mut(index).into_iter().for_each(|plane| plane.add(face, vector, centre));
        }
        planes
    };

    let mut planes = gather(Vec::new(), &faces, MAX_PLANES[0] + 1);
    if planes.len() > MAX_PLANES[0] {
        // A facet of a curved mirror, however long, has no vertex that it surrounds.
        let mut fans = vec![(Exact::zeros(), 0.0); vertices.len()];
        for (corners, vector) in mesh.faces.iter().map(|&corners| (corners, area(vertices, corners))) {
            corners.iter().for_each(|&at| {
                fans[at as usize] = (fans[at as usize].0 + vector, fans[at as usize].1 + vector.norm())
            });
        }
        let is_flat = |&at: &u32| fans[at as usize].0.norm() > (1.0 - 0.1 * PARALLEL * PARALLEL) * fans[at as usize].1;
        let (flat, rest): (Vec<usize>, Vec<usize>) =
            faces.iter().partition(|&&face| mesh.faces[face].iter().any(is_flat));
        let least = LARGE_PLANE * fans.iter().map(|fan| fan.1).sum::<f64>() / 3.0;
        planes = gather(Vec::new(), &flat, CANDIDATES);
        planes.sort_by(|a, b| b.size.total_cmp(&a.size));
        let mut ranks = 0..;
        planes.retain(|each| ranks.next() < Some(MAX_PLANES[1]) && each.size > least || each.plane.jump.is_some());
        planes = gather(planes, &rest, 0);
        planes.iter_mut().for_each(|each| each.plane.faces.sort_unstable());
    }
    planes.into_iter().map(|each| each.plane).collect()
}

/// Whether each face has all of the mesh in front of it, and so hides nothing.
pub(crate) fn on_hull(mesh: &Mesh, vertices: &[Exact]) -> Vec<bool> {
    let mut rim: Vec<u32> = mesh.faces.as_flattened().to_vec();
    rim.sort_unstable();
    rim.dedup();
    // In a scattered order, a vertex behind a face turns up at once.
    rim.sort_by_key(|&vertex| vertex.wrapping_mul(0x9e37_79b9));
    let rim: Vec<Exact> = rim.iter().map(|&vertex| vertices[vertex as usize]).collect();
    let chunk = |faces: &[[u32; 3]]| {
        let mut known: Vec<Plane> = Vec::new();
        let test = |&corners: &[u32; 3]| {
            let normal = unit_normal(vertices, corners);
            let points = corners.map(|corner| vertices[corner as usize]);
            let holds = |plane: &Plane| {
                plane.normal.dot(&normal) > 0.0 && points.iter().all(|p| plane.height(p).abs() < ON_PLANE)
            };
            if known.iter().rev().take(8).any(holds) {
                return true;
            }
            let plane = Plane::new(normal, normal.dot(&points[0]), None);
            let supports = rim.iter().all(|point| plane.height(point) > -5.0 * ON_PLANE);
            known.extend(supports.then_some(plane));
            supports
        };
        faces.iter().map(test).collect::<Vec<bool>>()
    };
    mesh.faces.par_chunks(4096).flat_map_iter(chunk).collect()
}

/// Whether the mirrors' images of the domain tile space without gaps or overlaps, as in a kaleidoscope. Then every
/// point sees every image of every other by just one path, with the same reflectance, unless a wall is in the way.
pub(crate) fn kaleidoscope(
    mesh: &Mesh,
    vertices: &[Exact],
    planes: &[Plane],
    hull: &[bool],
    reflectances: &Reflectances,
) -> bool {
    let wall = |face: usize| mesh.wall_of[face] as usize;
    let reflectance = |face: usize| reflectances.of_walls[wall(face)];
    let whole = |plane: &Plane| {
        let lies_in =
            |face: &usize| mesh.faces[*face].iter().all(|&v| plane.height(&vertices[v as usize]).abs() < ON_PLANE);
        let alike = |face: usize| match plane.jump {
            Some(_) => plane.faces.binary_search(&(face as u32)).is_ok(),
            None => reflectance(face) == reflectance(plane.faces[0] as usize) && !reflectances.varies[wall(face)],
        };
        plane.faces.iter().all(|&face| hull[face as usize]) && (0..mesh.faces.len()).filter(lies_in).all(alike)
    };
    let tile = |a: &Plane, b: &Plane| {
        let angle = a.normal.cross(&b.normal).norm().atan2(-a.normal.dot(&b.normal));
        // A shift must slide the other plane along itself, and a mirror must leave a periodic one in its place.
        let slides =
            |a: &Plane, b: &Plane| a.jump.unwrap_or(a.normal).normalize().dot(&b.normal).abs() < 0.1 * PARALLEL;
        match (a.jump, b.jump) {
            (None, None) => {}
            (Some(there), Some(back)) if there == -back => return true,
            _ => return slides(a, b) && slides(b, a),
        }
        let parts = (PI / angle).round();
        // At an odd fraction of π, the two ways round the edge meet the two mirrors a different number of times.
        let alike = parts % 2.0 == 0.0 || reflectance(a.faces[0] as usize) == reflectance(b.faces[0] as usize);
        angle < 0.1 * PARALLEL || parts >= 2.0 && (angle * parts - PI).abs() < 0.2 * PARALLEL && alike
    };
    planes
        .iter()
        .enumerate()
        .all(|(index, plane)| whole(plane) && planes[..index].iter().all(|other| tile(plane, other)))
}
