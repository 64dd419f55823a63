//! The derivative of a projection, by its steps in reverse. A name such as `by_points` is the derivative of the weighted
//! sum with respect to `points`.

use super::{Form, Projector, SMOOTH_RAMP, Steps, add, near, sample, terms};
use crate::accuracy::rise;
use crate::space::projection::Sample;

impl<const N: usize> Projector<N> {
    /// Differentiates the sum of a field's projected values, each times its entry of `weights`. `visit` is given each
    /// point at which the field is sampled, and the derivative with respect to the field's value there.
    ///
    /// Where the field is flat the projection has a kink, and the derivative is that for a rough change.
    pub fn differentiate(
        &self,
        field: impl Fn(&Sample) -> f64 + Sync,
        weights: &[f64],
        mut visit: impl FnMut(&Sample, f64),
    ) {
        let steps = self.steps(&field);
        let (by_values, mut by_integrals) = self.through_limits(&steps, weights);
        let (mut by_points, by_missed) = self.through_ramp(&steps, by_values);
        let by_quadratic: Vec<f64> = by_missed.iter().zip(&self.masses).map(|(by, mass)| -by / mass).collect();
        by_integrals.iter_mut().zip(&by_quadratic).for_each(|(by, quadratic)| *by -= quadratic);
        self.through_quadratic(&by_quadratic, &mut by_points);

        let unit = N as f64 / self.rule.len() as f64;
        for (element, (nodes, share)) in self.corners.iter().zip(&self.shares).enumerate() {
            let (nodes, places) = (nodes.map(|node| node as usize), self.places_of(element));
            for (corner, node) in nodes.into_iter().enumerate() {
                visit(&sample(element, &places, near::<N>(corner)), share * by_points[node] / self.masses[node]);
            }
            for &weights in &self.rule {
                let sum: f64 = (0..N).map(|corner| weights[corner] * by_integrals[nodes[corner]]).sum();
                visit(&sample(element, &places, weights), share * unit * sum);
            }
        }
    }

    /// The derivatives by the values before any limit, and by the integrals.
    fn through_limits(&self, Steps { integrals, values, .. }: &Steps, weights: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let (mut by_values, mut by_integrals) = (weights.to_vec(), vec![0.0; weights.len()]);
        for node in (0..weights.len()).filter(|&node| values[2][node] < self.least(node) * integrals[node]) {
            by_integrals[node] += self.least(node) * std::mem::take(&mut by_values[node]);
        }
        for values in [&values[1], &values[0]] {
            let after = by_values.clone();
            for (node, &value) in values.iter().enumerate() {
                let Some(limit) = self.limit(node, value, integrals) else { continue };
                let (excess, total) =
                    ((value - limit * integrals[node]) * self.masses[node], self.around(node, integrals));
                let others =
                    || self.neighbours(node).filter(|_| total > 0.0).map(|at| (at, after[at] / self.masses[at]));
                let by_excess: f64 = others().map(|(other, by)| by * integrals[other] / total).sum();
                by_values[node] = by_excess * self.masses[node];
                by_integrals[node] += limit * (after[node] - by_values[node]);
                others().for_each(|(other, by)| by_integrals[other] += excess * (by - by_excess) / total);
            }
        }
        (by_values, by_integrals)
    }

    /// The derivatives by the point values, so far, and by what the quadratic misses.
    fn through_ramp(&self, Steps { points, missed, .. }: &Steps, by_values: Vec<f64>) -> (Vec<f64>, Vec<f64>) {
        let (mut by_points, mut by_missed) = (by_values.clone(), by_values.clone());
        let [start, end] = SMOOTH_RAMP.map(f64::from);
        for node in (0..points.len()).filter(|&node| self.on_wall[node]) {
            let Some((other, step)) = self.steepest(node, points) else { continue };
            let roughness = (missed[node] / step).abs();
            let along = ((roughness - start) / (end - start)).clamp(0.0, 1.0);
            // The ramp's slope against the logarithm of the roughness.
            let slope = roughness.min(end) * 6.0 * along * (1.0 - along) / (end - start);
            by_missed[node] *= rise(roughness, SMOOTH_RAMP) + slope;
            let by_step = -by_values[node] * slope * missed[node] / step;
            by_points[other] += by_step;
            by_points[node] -= by_step;
        }
        (by_points, by_missed)
    }

    /// Adds what the point values do through the quadratic's integrals against the hats.
    fn through_quadratic(&self, by_quadratic: &[f64], by_points: &mut [f64]) {
        let mut by_curvatures = vec![Form::default(); by_points.len()];
        for (element, (nodes, share)) in self.corners.iter().zip(&self.shares).enumerate() {
            let (nodes, places) = (nodes.map(|node| node as usize), self.places_of(element));
            let by_means = nodes.map(|node| share * by_quadratic[node]);
            let by_product = |a: usize, b: usize| (0..N).map(|c| self.moments[c][a][b] * by_means[c]).sum::<f64>();
            for a in 0..N {
                by_points[nodes[a]] += by_product(a, a);
                for b in 0..a {
                    let (by, terms) = (by_product(a, b), terms(places[a] - places[b]));
                    for node in [nodes[a], nodes[b]] {
                        by_points[node] += by;
                        add(&mut by_curvatures[node], -0.5 * by, &terms);
                    }
                }
            }
        }
        for (node, by_form) in by_curvatures.iter().enumerate().filter(|(_, form)| **form != Form::default()) {
            self.each_weight(node, |other, weights| {
                let by_rise: f64 = (0..6).map(|k| weights[k] * by_form[k]).sum();
                by_points[other] += by_rise;
                by_points[node] -= by_rise;
            });
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::tests::uneven;
    use super::*;
    use crate::Layout;
    use crate::fixtures::jittered;

    fn compare<const N: usize>(projector: &Projector<N>) {
        let change = |at: &Sample| (40.0 * at.point[0] + 23.0 * at.point[1] + 31.0 * at.point[2]).sin() * uneven(at);
        let weights: Vec<f64> = (0..projector.masses.len()).map(|node| (node as f64).sin()).collect();
        let sum = |step: f64| -> f64 {
            let values = projector.project(|at| uneven(at) + step * change(at));
            values.iter().zip(&weights).map(|(value, weight)| value * weight).sum()
        };
        let mut found = 0.0;
        projector.differentiate(uneven, &weights, |at, derivative| found += derivative * change(at));
        let expected = (sum(1e-7) - sum(-1e-7)) / 2e-7;
        assert!((found / expected - 1.0).abs() < 1e-5, "{found} against {expected}");
    }

    #[test]
    fn the_derivative_is_that_of_finite_differences() {
        let mesh = jittered([1.0; 3], [7; 3]);
        let layout = Layout::new(&mesh);
        compare(&Projector::of_volume(&mesh, layout.nodes()));
        compare(&Projector::of_walls(&mesh, layout.nodes()));
    }
}
