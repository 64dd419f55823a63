//! Derivatives with respect to the nodes' values, passed back through the projection to the field.

use hrad_solver::Temperature;
use hrad_transport::{Projector, Sample};

/// The derivatives with respect to one field.
pub(crate) struct Spread {
    /// For a change by each node's hat.
    pub nodes: Vec<f64>,
    /// For an even change in each tetrahedron, or on each face.
    pub elements: Vec<f64>,
}

impl Spread {
    /// Of the sum with these `weights` of the projection of `field`, whose `slope` is with respect to what is varied.
    /// `corners` has each element's nodes.
    pub(super) fn new<const N: usize>(
        (projector, corners): (&Projector<N>, &[[u32; N]]),
        weights: &[f64],
        field: impl Fn(&Sample) -> f64 + Sync,
        slope: impl Fn(&Sample) -> f64,
    ) -> Self {
        let mut spread = Self { nodes: vec![0.0; weights.len()], elements: vec![0.0; corners.len()] };
        if weights.iter().any(|&weight| weight != 0.0) {
            projector
                .differentiate(field, weights, |at, by| spread.add(corners, at.element, at.weights, by * slope(at)));
        }
        spread
    }

    /// Adds the derivative with respect to the value at one point of an element.
    #[inline]
    pub(super) fn add<const N: usize>(&mut self, corners: &[[u32; N]], element: usize, weights: [f64; 4], by: f64) {
        self.elements[element] += by;
        corners[element].iter().zip(weights).for_each(|(&node, weight)| self.nodes[node as usize] += by * weight);
    }
}

/// The derivatives with respect to each node's power, which is its weight times T⁴, from those with respect to T. There
/// are no `weights` if no temperature is given.
pub(super) fn by_power(by_nodes: &[f64], temperatures: impl Iterator<Item = Temperature>, weights: &[f64]) -> Vec<f64> {
    let by_power = |(node, temperature): (usize, _)| match temperature {
        Temperature::Given(given) if given > 0.0 && weights[node] > 0.0 => {
            by_nodes[node] / (4.0 * weights[node] * given.powi(3)).max(f64::MIN_POSITIVE)
        }
        _ => 0.0,
    };
    temperatures.enumerate().map(by_power).collect()
}
