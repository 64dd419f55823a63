//! The matrices, as the solver sees them.

use hrad_solver::{Emission, Operators, Rows, Transposed};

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
    fn apply(&self, level: f64, target: Target, emissions: &[[&[f64]; 3]]) -> Result<Vec<Vec<f64>>>;

    /// The same with its transpose. Each vector of weights gives three, one after the other.
    fn apply_transposed(&self, level: f64, target: Target, weights: &[&[f64]]) -> Result<Vec<Vec<f64>>>;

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
}

impl<'a> Transport<'a> {
    pub fn new(products: &'a dyn Products, cases: &'a [usize], progress: &'a mut dyn FnMut(Step)) -> Self {
        Self { products, progress, cases }
    }

    /// For work on one of its cases alone.
    pub fn of_case(&mut self, index: usize) -> Transport<'_> {
        Transport { products: self.products, progress: self.progress, cases: &self.cases[index..=index] }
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
        let parts: Vec<_> = emissions.iter().map(|each| [&each.volume[..], &each.isotropic, &each.cosine]).collect();
        self.products.apply(level, self.target(rows), &parts)
    }

    fn progress(&mut self, iteration: usize, error: f64) {
        (self.progress)(Step::Iteration(iteration, error));
    }
}

impl Transposed for Transport<'_> {
    fn apply_transposed(&mut self, level: f64, rows: Rows, weights: &[&[f64]]) -> Result<Vec<Emission>> {
        let mut parts = self.products.apply_transposed(level, self.target(rows), weights)?;
        let emission = |parts: &mut [Vec<f64>; 3]| {
            let mut emission = Emission::default();
            [emission.volume, emission.isotropic, emission.cosine] = std::mem::take(parts);
            emission
        };
        Ok(parts.as_chunks_mut().0.iter_mut().map(emission).collect())
    }
}
