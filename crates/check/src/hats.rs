//! A coarse grid over the mesh, whose trilinear hats carry the smooth part of the error.

use hrad_mesh::Mesh;
use nalgebra::DMatrix;

/// The hats along each axis. More would follow the error more closely, and each would have fewer rays.
const SIDE: usize = 4;

pub(crate) const HATS: usize = SIDE * SIDE * SIDE;

/// A number for each hat.
pub(crate) type Tally = nalgebra::SVector<f64, HATS>;

/// The sides of grids whose hats are sums of those of the next: one constant, the corners of the box, and all.
pub(crate) const GRIDS: [usize; 3] = [1, 2, SIDE];

/// The hats of one of the [`GRIDS`], as columns of their values at the nodes of the finest.
pub(crate) fn coarser(side: usize) -> DMatrix<f64> {
    DMatrix::from_fn(HATS, side.pow(3), |fine, coarse| {
        let along = |axis: u32| {
            let position = (fine / SIDE.pow(axis) % SIDE * (side - 1)) as f64 / (SIDE - 1) as f64;
            (1.0 - (position - (coarse / side.pow(axis) % side) as f64).abs()).max(0.0)
        };
        along(0) * along(1) * along(2)
    })
}

pub(crate) struct Hats {
    low: [f64; 3],
    /// Cells of the grid per unit of length.
    scale: [f64; 3],
}

impl Hats {
    pub fn new(mesh: &Mesh) -> Self {
        let (low, high) = mesh.bounds();
        Self { low, scale: [0, 1, 2].map(|k| (SIDE - 1) as f64 / (high[k] - low[k])) }
    }

    /// The hats that reach a point, and their values there, which add up to 1.
    #[inline]
    pub fn at(&self, point: [f64; 3]) -> [(usize, f64); 8] {
        let [x, y, z] = [0, 1, 2].map(|k| {
            let position = (point[k] - self.low[k]) * self.scale[k];
            let cell = (position as usize).min(SIDE - 2);
            let along = position - cell as f64;
            [(cell, 1.0 - along), (cell + 1, along)]
        });
        std::array::from_fn(|corner| {
            let (x, y, z) = (x[corner & 1], y[corner >> 1 & 1], z[corner >> 2]);
            (x.0 + SIDE * (y.0 + SIDE * z.0), x.1 * y.1 * z.1)
        })
    }
}
