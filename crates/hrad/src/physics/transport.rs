//! The matrices, as the solver sees them.

use std::borrow::Cow;

use hrad_solver::{Emission, Operators, Rows, Switched, Transposed};
use hrad_transport::Band;

use crate::error::{Error, Result};

/// Which matrix of a band.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Target {
    Vertices,
    Walls,
    /// That of the probes of the case with this index.
    Probes(usize),
}

/// The matrices of a solve.
pub(crate) trait Products: Sync {
    /// One pass over a matrix, for all the emissions, each with its three parts.
    fn apply(&self, band: Band, target: Target, emissions: &[[&[f64]; 3]]) -> Result<Vec<Vec<f64>>>;

    /// The same with its transpose. Each vector of weights gives three, one after the other.
    fn apply_transposed(&self, band: Band, target: Target, weights: &[&[f64]]) -> Result<Vec<Vec<f64>>>;

    /// Fails if the work is no longer wanted.
    fn poll(&self) -> Result<()>;
}

/// How far a solve has come.
pub(crate) enum Step {
    /// This share of the sun's rays is traced.
    Tracing(f64),
    /// An iteration, and the largest error that is left.
    Iteration(usize, f64),
}

pub(crate) struct Transport<'a> {
    products: &'a dyn Products,
    progress: &'a mut dyn FnMut(Step),
    /// The cases, in the solver's order.
    cases: &'a [usize],
    /// The bands that a case with many extinctions switches between, and the one in use.
    bands: &'a [Band],
    chosen: Band,
}

impl<'a> Transport<'a> {
    pub fn new(products: &'a dyn Products, cases: &'a [usize], progress: &'a mut dyn FnMut(Step)) -> Self {
        Self { products, progress, cases, bands: &[], chosen: Band::new(0, 1.0) }
    }

    /// For work on one of its cases alone.
    pub fn of_case(&mut self, index: usize) -> Transport<'_> {
        Transport::new(self.products, &self.cases[index..=index], self.progress)
    }

    /// For a solver that switches between these bands.
    pub(super) fn among<'b>(&'b mut self, bands: &'b [Band]) -> Transport<'b> {
        Transport { bands, ..Transport::new(self.products, self.cases, self.progress) }
    }

    /// The band that the solver means by a level.
    fn band(&self, level: f64) -> Band {
        Band::new(self.chosen.medium, level * self.chosen.level)
    }

    /// From the solver's volume emission to that of the matrices, which are given it at their level 1.
    fn rescaled<'b>(&self, volume: &'b [f64]) -> Cow<'b, [f64]> {
        match self.chosen.level {
            1.0 => Cow::Borrowed(volume),
            level => volume.iter().map(|value| if level > 0.0 { value / level } else { 0.0 }).collect(),
        }
    }

    /// Tells that this share of the sun's rays is traced, and fails if the rest is no longer wanted.
    pub(super) fn tracing(&mut self, share: f64) -> Result<()> {
        (self.progress)(Step::Tracing(share));
        self.products.poll()
    }

    fn target(&self, rows: Rows) -> Target {
        match rows {
            Rows::Vertices => Target::Vertices,
            Rows::Walls => Target::Walls,
            Rows::Probes(case) => Target::Probes(self.cases[case]),
        }
    }
}

impl Operators for Transport<'_> {
    type Error = Error;

    fn apply(&mut self, level: f64, rows: Rows, emissions: &[&Emission]) -> Result<Vec<Vec<f64>>> {
        let volumes: Vec<_> = emissions.iter().map(|each| self.rescaled(&each.volume)).collect();
        let parts = emissions.iter().zip(&volumes).map(|(each, volume)| [&volume[..], &each.isotropic, &each.cosine]);
        self.products.apply(self.band(level), self.target(rows), &parts.collect::<Vec<_>>())
    }

    fn progress(&mut self, iteration: usize, error: f64) {
        (self.progress)(Step::Iteration(iteration, error));
    }
}

impl Switched for Transport<'_> {
    fn switch(&mut self, operator: usize) {
        self.chosen = self.bands[operator];
    }
}

impl Transposed for Transport<'_> {
    fn apply_transposed(&mut self, level: f64, rows: Rows, weights: &[&[f64]]) -> Result<Vec<Emission>> {
        let mut parts = self.products.apply_transposed(self.band(level), self.target(rows), weights)?;
        let emission = |parts: &mut [Vec<f64>; 3]| {
            let mut emission = Emission::default();
            [emission.volume, emission.isotropic, emission.cosine] = std::mem::take(parts);
            if let Cow::Owned(volume) = self.rescaled(&emission.volume) {
                emission.volume = volume;
            }
            emission
        };
        Ok(parts.as_chunks_mut().0.iter_mut().map(emission).collect())
    }
}
