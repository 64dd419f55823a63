//! One step of Newton's method for x = g(x), solved by GMRES.
//!
//! The Jacobian is never formed: g is evaluated a little way from the base point along each Arnoldi vector. Unlike
//! Anderson's secants these directions are orthogonal, so the rounding of the products is not amplified however slowly
//! the map contracts.

use crate::vector::{add, dot, largest};

/// The basis holds between these many vectors, and within them at most `BASIS_VALUES` numbers.
const LENGTHS: (usize, usize) = (30, 300);
const BASIS_VALUES: usize = 1 << 26;
/// The relative size of the finite differences, between the rounding of a double and the curvature of g.
const PROBE: f64 = 1e-5;

pub(crate) struct Gmres {
    base: Vec<f64>,
    /// g(x) - x at the base.
    residual: Vec<f64>,
    weights: Vec<f64>,
    /// Orthonormal under the weights.
    basis: Vec<Vec<f64>>,
    /// The columns of the triangle that Givens rotations make of the Hessenberg matrix of I - g'.
    triangle: Vec<Vec<f64>>,
    rotations: Vec<(f64, f64)>,
    /// The rotated right-hand side. Its last entry is the norm of the residual that is left.
    right: Vec<f64>,
    initial: f64,
}

impl Gmres {
    /// Starts at `base`, whose residual is not zero.
    pub fn new(base: Vec<f64>, residual: Vec<f64>, weights: Vec<f64>) -> Self {
        let initial = dot(&weights, &residual, &residual).sqrt();
        let basis = vec![residual.iter().map(|value| value / initial).collect()];
        Self { base, residual, weights, basis, triangle: vec![], rotations: vec![], right: vec![initial], initial }
    }

    fn newest(&self) -> (&[f64], f64) {
        let direction = &self.basis[self.basis.len() - 1];
        (direction, PROBE / largest(direction.iter().zip(&self.weights).map(|(value, weight)| value * weight)))
    }

    /// Where g is wanted next.
    pub fn probe(&self) -> Vec<f64> {
        let (direction, distance) = self.newest();
        self.base.iter().zip(direction).map(|(base, direction)| base + distance * direction).collect()
    }

    /// Takes g(x) - x at the probe. Returns whether the basis can grow further.
    pub fn extend(&mut self, mut probed: Vec<f64>) -> bool {
        let (_, distance) = self.newest();
        probed.iter_mut().zip(&self.residual).for_each(|(probed, base)| *probed = (base - *probed) / distance);
        let mut column = Vec::with_capacity(self.basis.len());
        for vector in &self.basis {
            let overlap = dot(&self.weights, vector, &probed);
            add(&mut probed, -overlap, vector);
            column.push(overlap);
        }
        let length = dot(&self.weights, &probed, &probed).sqrt();
        for (row, (cosine, sine)) in self.rotations.iter().enumerate() {
            let (upper, lower) = (column[row], column[row + 1]);
            (column[row], column[row + 1]) = (cosine * upper + sine * lower, cosine * lower - sine * upper);
        }
        let last = column.len() - 1;
        let diagonal = column[last].hypot(length);
        if diagonal == 0.0 || !diagonal.is_finite() {
            return false;
        }
        let (cosine, sine) = (column[last] / diagonal, length / diagonal);
        column[last] = diagonal;
        self.triangle.push(column);
        self.rotations.push((cosine, sine));
        self.right.push(-sine * self.right[last]);
        self.right[last] *= cosine;
        probed.iter_mut().for_each(|value| *value /= length);
        self.basis.push(probed);
        let longest = (BASIS_VALUES / self.base.len()).clamp(LENGTHS.0, LENGTHS.1).min(self.base.len());
        length > 0.0 && self.triangle.len() < longest
    }

    /// The share of the residual's norm that the step would leave, if g were linear.
    pub fn reduction(&self) -> f64 {
        self.right[self.triangle.len()].abs() / self.initial
    }

    /// The length of the step over that of the residual that it removes.
    pub fn gain(&self) -> f64 {
        self.coefficients().iter().map(|value| value * value).sum::<f64>().sqrt() / self.initial
    }

    fn coefficients(&self) -> Vec<f64> {
        let mut values = self.right[..self.triangle.len()].to_vec();
        for (index, column) in self.triangle.iter().enumerate().rev() {
            let value = values[index] / column[index];
            values.iter_mut().zip(column).for_each(|(above, entry)| *above -= value * entry);
            values[index] = value;
        }
        values
    }

    /// The base point, and the point after the step.
    pub fn finish(self) -> (Vec<f64>, Vec<f64>) {
        let mut state = self.base.clone();
        self.coefficients().into_iter().zip(&self.basis).for_each(|(factor, vector)| add(&mut state, factor, vector));
        (self.base, state)
    }
}
