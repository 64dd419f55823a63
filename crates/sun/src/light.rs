//! Values in every band.

/// One value for each of some points or nodes, in each band.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Light {
    bands: usize,
    /// Those of one point are next to each other.
    pub(crate) values: Vec<f64>,
}

impl Light {
    /// No light at `count` points.
    pub fn dark(count: usize, bands: usize) -> Self {
        Self { bands, values: vec![0.0; count * bands] }
    }

    /// The values in one band.
    pub fn band(&self, band: usize) -> Vec<f64> {
        self.values.iter().skip(band).step_by(self.bands).copied().collect()
    }

    /// Adds a multiple of other light at the same points.
    pub fn add(&mut self, factor: f64, other: &Self) {
        self.values.iter_mut().zip(&other.values).for_each(|(sum, value)| *sum += factor * value);
    }

    pub(crate) fn of(&self, point: usize) -> &[f64] {
        &self.values[point * self.bands..][..self.bands]
    }

    #[inline]
    pub(crate) fn at(&mut self, point: usize) -> &mut [f64] {
        &mut self.values[point * self.bands..][..self.bands]
    }
}
