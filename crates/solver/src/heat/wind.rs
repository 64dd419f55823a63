//! What raises upwind advection to second order.
//!
//! No linear scheme is both of second order and free of wiggles. So the matrix has, on each edge, the diffusion that
//! keeps its link from turning negative, and that is taken back here as far as the temperature is smooth along the edge.

use nalgebra_sparse::na::{Matrix3, Vector3};

/// The rise upstream of a vertex counts for at most this many times its distance from the extremes around it. So nothing
/// is taken back at an extreme, which makes the scheme monotone.
const REACH: f64 = 2.0;

#[derive(Clone, Copy, Debug)]
pub(super) struct Edge {
    /// The upwind unknown, and the other.
    pub ends: [u32; 2],
    /// From the first to the second.
    pub span: Vector3<f64>,
    /// The conductance that was added.
    pub added: f64,
}

#[derive(Debug, Default)]
pub(super) struct Wind {
    edges: Vec<Edge>,
    /// For each unknown, the inverse of the normal equations of its gradient.
    fits: Vec<Matrix3<f64>>,
    /// Whether gas enters there. Such a vertex has nothing upstream, and cannot wiggle.
    inlets: Vec<bool>,
}

impl Wind {
    pub fn new(edges: Vec<Edge>, inlets: Vec<bool>) -> Self {
        if edges.iter().all(|edge| edge.added == 0.0) {
            return Self::default();
        }
        let mut fits = vec![Matrix3::zeros(); inlets.len()];
        for Edge { ends, span, .. } in &edges {
            ends.iter().for_each(|&end| fits[end as usize] += span * span.transpose() / span.norm_squared());
        }
        fits.iter_mut().for_each(|fit| *fit = fit.try_inverse().unwrap_or_default());
        Self { edges, fits, inlets }
    }

    pub fn is_calm(&self) -> bool {
        self.edges.is_empty()
    }

    /// The power that each unknown gains by it. These sum to zero.
    pub fn correction(&self, temperatures: &[f64]) -> Vec<f64> {
        let mut around = vec![(Vector3::zeros(), 0.0_f64, 0.0_f64); self.fits.len()];
        for Edge { ends, span, .. } in &self.edges {
            let [from, to] = ends.map(|end| end as usize);
            let rise = temperatures[to] - temperatures[from];
            let moment = span * (rise / span.norm_squared());
            for (end, rise) in [(from, rise), (to, -rise)] {
                let (sum, lowest, highest) = around[end];
                around[end] = (sum + moment, lowest.min(rise), highest.max(rise));
            }
        }
        around.iter_mut().zip(&self.fits).for_each(|(each, fit)| each.0 = fit * each.0);
        let mut powers = vec![0.0; temperatures.len()];
        for Edge { ends, span, added } in self.edges.iter().filter(|edge| edge.added > 0.0) {
            let [from, to] = ends.map(|end| end as usize);
            let (rise, (gradient, lowest, highest)) = (temperatures[to] - temperatures[from], around[from]);
            let upstream = (2.0 * gradient.dot(span) - rise).min(-REACH * lowest).max(-REACH * highest);
            let power = added * if self.inlets[from] { rise } else { van_albada(upstream, rise) };
            powers[from] -= power;
            powers[to] += power;
        }
        powers
    }
}

/// A mean of two rises that is near the smaller, and 0 if their signs differ.
fn van_albada(a: f64, b: f64) -> f64 {
    if a * b > 0.0 { a * b * (a + b) / (a * a + b * b) } else { 0.0 }
}
