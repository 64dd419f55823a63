//! The planes in which the mirrors and the periodic walls lie, and which faces can cast a shadow.

use std::f64::consts::PI;

use hrad_mesh::Mesh;
use rayon::prelude::*;

use super::bvh::STAND_OFF;
use crate::Error;
use crate::accuracy::MAX_PLANES;
use crate::geometry::{Exact, Point, area, unit_normal};
use crate::space::periods::Periods;

/// How far from a plane a vertex may lie and still be on it: files often keep just six digits.
const ON_PLANE: f64 = 2e-5;
/// How far normals may differ and still be the same, in radians.
pub(crate) const PARALLEL: f64 = 2e-3;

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

/// Sorts the faces of the mirrors into planes. A periodic wall has a reflectance of 1.
pub(crate) fn planes(
    mesh: &Mesh,
    vertices: &[Exact],
    reflectances: &[f64],
    periods: &Periods,
) -> Result<Vec<Plane>, Error> {
    // Each plane is refitted as it grows: its area along its normal, and its area times its centroid.
    let mut planes: Vec<(Plane, Exact, Exact, f64)> = Vec::new();
    for (face, &corners) in mesh.faces.iter().enumerate() {
        let wall = mesh.wall_of[face] as usize;
        if reflectances[wall] == 0.0 {
            continue;
        }
        let (vector, jump) = (area(vertices, corners), periods.jump(wall));
        let centre = corners.iter().map(|&corner| vertices[corner as usize]).sum::<Exact>() / 3.0;
        let holds = |(plane, _, moment, size): &(Plane, Exact, Exact, f64)| {
            let slack = ON_PLANE + 0.25 * PARALLEL * (centre - moment / *size).norm();
            let lies_in = (plane.normal - vector.normalize()).norm() < PARALLEL && plane.height(&centre).abs() < slack;
            plane.jump == jump && lies_in
        };
        let index = planes.iter().position(holds).unwrap_or(planes.len());
        if index == MAX_PLANES {
            return Err(Error::CurvedMirror { wall: mesh.walls[wall].name.clone(), limit: MAX_PLANES });
        }
        if index == planes.len() {
            planes.push((Plane::new(Exact::zeros(), 0.0, jump), Exact::zeros(), Exact::zeros(), 0.0));
        }
        let (plane, total, moment, size) = &mut planes[index];
        *total += vector;
        *moment += centre * vector.norm();
        *size += vector.norm();
        plane.normal = total.normalize();
        plane.offset = plane.normal.dot(moment) / *size;
        plane.faces.push(face as u32);
    }
    Ok(planes.into_iter().map(|(plane, ..)| plane).collect())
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
    reflectances: &[f64],
) -> bool {
    let reflectance = |face: usize| reflectances[mesh.wall_of[face] as usize];
    let whole = |plane: &Plane| {
        let lies_in =
            |face: &usize| mesh.faces[*face].iter().all(|&v| plane.height(&vertices[v as usize]).abs() < ON_PLANE);
        let alike = |face: usize| match plane.jump {
            Some(_) => plane.faces.binary_search(&(face as u32)).is_ok(),
            None => reflectance(face) == reflectance(plane.faces[0] as usize),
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
