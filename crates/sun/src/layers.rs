//! The height above which a field depends on the height alone.
//!
//! Above that and above every obstacle, a slanting ray's optical depth is that of the column over any of its points,
//! which takes far fewer cells.

use hrad_mesh::Mesh;
use rayon::prelude::*;

use crate::Vector;
use crate::air::gauss_point;
use crate::walk::{Frame, Place, walk};

/// The heights at which one column is sampled.
const LEVELS: usize = 4096;
/// A field is that of the column if it is within this share of what that has at the nearest levels.
const ALIKE: f64 = 1e-4;

/// `samples` has the field at each cell's Gauss points.
pub(crate) fn base(mesh: &Mesh, field: impl Fn(usize, [f64; 4]) -> f64, samples: &[[f64; 4]]) -> f64 {
    let ([.., bottom], [.., top]) = mesh.bounds();
    let (step, height) = ((top - bottom) / LEVELS as f64, |vertex: u32| mesh.vertices[vertex as usize][2]);
    let Some(face) = mesh.faces.iter().position(|corners| corners.iter().all(|&vertex| height(vertex) == top)) else {
        return top;
    };
    let start = Place::on_face(mesh, mesh.face_owners()[face] as usize, face, [0.23, 0.36, 0.41]).inset();
    let (mut column, mut depth) = (Vec::new(), 0.0);
    walk(mesh, start, (&Frame::new(-Vector::z()), f64::INFINITY), |part| {
        while (column.len() as f64) * step < depth + part.length {
            let along = (column.len() as f64 * step - depth) / part.length;
            column.push(field(
                part.cell,
                std::array::from_fn(|k| part.ends[0][k] + along * (part.ends[1][k] - part.ends[0][k])),
            ));
        }
        depth += part.length;
        true
    });
    let differs = |cell: usize, own: usize| {
        let place = Place { cell, weights: gauss_point(own) };
        let level = ((top - place.point(mesh).z) / step) as usize;
        let around = column.iter().take(level + 2).skip(level);
        let [low, high] = around.fold([f64::INFINITY, 0.0], |[low, high], &value| [low.min(value), high.max(value)]);
        !(low * (1.0 - ALIKE)..=high * (1.0 + ALIKE)).contains(&samples[cell][own])
    };
    let uneven = (0..samples.len()).into_par_iter().filter(|&cell| (0..4).any(|own| differs(cell, own)));
    uneven.flat_map_iter(|cell| mesh.tetrahedra[cell].map(height)).reduce(|| bottom, f64::max)
}
