//! The extinction in each band.

use hrad_mesh::Mesh;
use rayon::prelude::*;

use crate::Vector;

/// The least optical depth across the mesh. Means are weighted by the extinction, so a vacuum keeps this much.
const FLOOR: f64 = 1e-12;
/// The most likewise, which single precision holds in any unit of length.
const CEILING: f64 = 1e20;
/// The weights of a corner, and of each other one, at the points of Gauss's rule of degree 2.
const GAUSS: [f64; 2] = [0.585_410_196_624_968_5, 0.138_196_601_125_010_5];

/// Bands, each of whose extinction is a multiple of some field. A field is linear in each cell.
#[derive(Clone, Default)]
pub struct Air {
    /// At each cell's corners.
    pub(crate) fields: Vec<Vec<[f32; 4]>>,
    /// Each one's field, and its factor on that.
    pub(crate) bands: Vec<(usize, f64)>,
    /// For each field, the height above which it lies in level layers.
    pub(crate) layered: Vec<f64>,
    /// For each band, the optical depth of the layers above the mesh; empty if there are none.
    pub(crate) above: Vec<f64>,
}

impl Air {
    /// Adds a band for each of the `levels` of one field. `extinction` is given a cell and the weights of its corners, and
    /// must be finite and not negative.
    #[must_use]
    pub fn with(mut self, mesh: &Mesh, extinction: impl Fn(usize, [f64; 4]) -> f64 + Sync, levels: &[f64]) -> Self {
        let (min, max) = mesh.bounds();
        let size = (Vector::from(max) - Vector::from(min)).norm();
        let sample = |cell: usize| [0, 1, 2, 3].map(|own| extinction(cell, gauss_point(own)));
        let samples: Vec<[f64; 4]> = (0..mesh.tetrahedra.len()).into_par_iter().map(sample).collect();
        let corners =
            |&samples: &[f64; 4]| linear(samples).map(|value| value.clamp(FLOOR / size, CEILING / size) as f32);
        self.bands.extend(levels.iter().map(|&level| (self.fields.len(), level)));
        self.fields.push(samples.par_iter().map(corners).collect());
        self.layered.push(crate::layers::base(mesh, extinction, &samples));
        self
    }

    /// Lays level layers over the mesh, which dim the beam wherever it enters. `depths` has their optical depth in each band.
    #[must_use]
    pub fn beneath(self, depths: Vec<f64>) -> Self {
        Self { above: depths, ..self }
    }

    /// Dims light by those layers, for a sun at this cosine of the zenith angle.
    pub(crate) fn dim(&self, cosine: f64, light: &mut crate::Light) {
        let shares: Vec<f64> = self.above.iter().map(|depth| (-depth / cosine).exp()).collect();
        for values in light.values.chunks_mut(self.bands.len()).filter(|_| !shares.is_empty()) {
            values.iter_mut().zip(&shares).for_each(|(value, share)| *value *= share);
        }
    }

    /// A field at the point of a cell with these weights.
    #[inline(always)]
    pub(crate) fn at(&self, field: usize, cell: usize, weights: &[f64; 4]) -> f64 {
        let [a, b, c, d] = self.fields[field][cell];
        f64::from(a) * weights[0] + f64::from(b) * weights[1] + f64::from(c) * weights[2] + f64::from(d) * weights[3]
    }

    /// The share of each band that passes these optical depths of the fields.
    pub(crate) fn passing(&self, depths: &[f64]) -> impl Iterator<Item = f64> {
        self.bands.iter().map(|&(field, level)| (-level * depths[field]).exp())
    }
}

pub(crate) fn gauss_point(own: usize) -> [f64; 4] {
    std::array::from_fn(|corner| GAUSS[usize::from(corner != own)])
}

/// The corners' values of the linear function through the Gauss points', flattened until none is negative.
fn linear(samples: [f64; 4]) -> [f64; 4] {
    let mean = samples.iter().sum::<f64>() / 4.0;
    let rises = samples.map(|sample| (sample - mean) / (GAUSS[0] - GAUSS[1]));
    let deepest = rises.iter().fold(0.0, |deepest: f64, rise| deepest.max(-rise));
    let share = if deepest > mean { mean / deepest } else { 1.0 };
    rises.map(|rise| mean + share * rise)
}
