//! Meshes for the unit tests.

use hrad_mesh::{BoxMesh, Mesh};

use crate::geometry::scramble;

/// A box whose vertices are moved at random by up to a sixth of a cell, but not off its walls.
pub(crate) fn jittered(size: [f64; 3], cells: [usize; 3]) -> Mesh {
    let mut seed = 0;
    let shake = |point: [f64; 3]| {
        std::array::from_fn(|k| {
            seed += 1;
            let inside = point[k] > 0.0 && point[k] < size[k] * (1.0 - 1e-9);
            point[k] + f64::from(inside) * f64::from(scramble(seed) - 0.5) * size[k] / (3 * cells[k]) as f64
        })
    };
    BoxMesh::new([0.0; 3], size, cells).build().unwrap().map_vertices(shake).unwrap()
}
