//! What the solver needs from transport.

/// Where an operator gives its values.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Rows {
    /// J at each vertex.
    Vertices,
    /// The irradiation over π that drives each wall node. If that speaks for the node's whole hat, the values at the
    /// nodes' own points may follow.
    Walls,
    /// For each probe of the problem with this index, J and then the irradiation over π.
    Probes(usize),
}

/// What leaves the medium and the walls. Values may have either sign and any magnitude.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Emission {
    /// At each volume node, the source per unit volume and solid angle at level 1: the node's extinction times the
    /// source function.
    pub volume: Vec<f64>,
    /// At each wall node, the intensity that is the same in all directions. Mirrored radiation is not part of it.
    pub isotropic: Vec<f64>,
    /// At each wall node, the intensity along the normal of the part that goes as the cosine.
    pub cosine: Vec<f64>,
}

impl Emission {
    pub(crate) fn parts(&self) -> [&[f64]; 3] {
        [&self.volume, &self.isotropic, &self.cosine]
    }

    pub(crate) fn parts_mut(&mut self) -> [&mut Vec<f64>; 3] {
        [&mut self.volume, &mut self.isotropic, &mut self.cosine]
    }
}

/// Linear maps from emission to radiation, one for each level of extinction.
///
/// The solver calls them from the calling thread only, in an order that depends only on the problems and on earlier
/// results.
pub trait Operators {
    /// Why a product can fail.
    type Error;

    /// The values on `rows` for each of the emissions, in the medium whose extinction is scaled by `level`.
    ///
    /// # Errors
    /// Any error ends the solve.
    fn apply(&mut self, level: f64, rows: Rows, emissions: &[&Emission]) -> Result<Vec<Vec<f64>>, Self::Error>;

    /// Hears of each iteration, counted from 1, and of the largest estimated error that is left.
    fn progress(&mut self, _iteration: usize, _error: f64) {}
}

/// Operators whose transposes can be applied too.
pub trait Transposed: Operators {
    /// For each vector of `weights` on `rows`, the derivative of the weighted sum with respect to the emission. Rows
    /// beyond a vector's end have no weight.
    ///
    /// # Errors
    /// Any error ends the solve.
    fn apply_transposed(&mut self, level: f64, rows: Rows, weights: &[&[f64]]) -> Result<Vec<Emission>, Self::Error>;
}
