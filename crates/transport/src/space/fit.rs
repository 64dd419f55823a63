//! The quadratic that best fits the values around a node.
//!
//! A source is linear in each element, plus the curvature of this fit. Without that term the size of the cells takes
//! the place of the mean free path, or of the width of a gap, in the rate at which radiation diffuses.

use nalgebra::{Matrix3, SMatrix, SVector};

use super::graph::Graph;
use crate::geometry::Exact;

/// Three slopes, three squares and three mixed terms.
type Terms = SVector<f64, 9>;

/// A term is pinned down if this share of its sum of squares is not explained by the terms before it. With less, the
/// fit would amplify what the field has beyond a quadratic, and the neighbours' neighbours are taken too.
const DETERMINED: f64 = 0.04;
/// The most [`Fit::noise`] with which the nearest neighbours alone are used. Those that surround a node give 0.8 to 1.1.
/// Those on one side of it can give any amount, and a row that is bent with such a fit amplifies a rough source.
const NOISY: f64 = 1.2;
/// A term with less than this share is not there to be found, as across one layer of cells, and is taken as 0.
const ABSENT: f64 = 1e-4;

/// Weighted least squares through a node's own value.
pub(crate) struct Fit {
    /// Takes offsets to coordinates in which the neighbours are equally far in all directions, however flat the cells.
    whiten: Matrix3<f64>,
    /// Cholesky's factor of the normal equations, with the inverses of its diagonal, and 0 for absent terms.
    factor: SMatrix<f64, 9, 9>,
    /// Each neighbour, with its terms times its weight.
    samples: Vec<(u32, Terms)>,
}

impl Fit {
    /// The fit about `node`; with a `normal`, in the plane across it.
    pub(crate) fn new(graph: &Graph, place: impl Fn(u32) -> Exact, node: u32, normal: Option<Exact>) -> Self {
        Self::joined(graph, place, &[node], normal)
    }

    /// The same about some nodes that periodic walls make one, each of which has a part of its neighbours.
    pub(crate) fn joined(graph: &Graph, place: impl Fn(u32) -> Exact, copies: &[u32], normal: Option<Exact>) -> Self {
        let across = normal.unwrap_or_default();
        let offset = |node: u32, other: u32| {
            let offset = place(other) - place(node);
            (other, offset - across * across.dot(&offset))
        };
        let ring = |&node: &u32| graph.of(node as usize).iter().map(move |&other| offset(node, other));
        let ring: Vec<(u32, Exact)> = copies.iter().flat_map(ring).collect();
        let spread: Matrix3<f64> = ring.iter().map(|(_, offset)| offset * offset.transpose()).sum();
        // The normal is the last axis of the plane's own, so that its terms are exactly the absent ones.
        let axes = normal.map_or_else(Matrix3::identity, |normal| {
            let first = ring[0].1.normalize();
            Matrix3::from_rows(&[first.transpose(), normal.cross(&first).transpose(), Exact::zeros().transpose()])
        });
        let mut spread = axes * spread * axes.transpose() / ring.len() as f64;
        if normal.is_some() {
            spread.m33 = 1.0;
        }
        let whiten = spread.cholesky().and_then(|root| root.l().try_inverse()).unwrap_or_default() * axes;

        let (fit, determined) = Self::through(whiten, &ring);
        if determined == if normal.is_some() { 5 } else { 9 } && fit.noise() < NOISY {
            return fit;
        }
        let wider = |&node: &u32| {
            let ring = graph.of(node as usize);
            let mut wider: Vec<u32> =
                ring.iter().flat_map(|&other| graph.of(other as usize)).chain(ring).copied().collect();
            wider.sort_unstable();
            wider.dedup();
            wider.into_iter().filter(move |&other| other != node).map(move |other| offset(node, other))
        };
        Self::through(whiten, &copies.iter().flat_map(wider).collect::<Vec<_>>()).0
    }

    /// The fit to some neighbours at their offsets, and how many terms they pin down.
    fn through(whiten: Matrix3<f64>, others: &[(u32, Exact)]) -> (Self, usize) {
        let mut factor = SMatrix::<f64, 9, 9>::zeros();
        let sample = |&(other, offset): &(u32, Exact)| {
            let at = whiten * offset;
            let (x, y, z) = (at.x, at.y, at.z);
            let terms = Terms::from([x, y, z, x * x, y * y, z * z, x * y, y * z, z * x]);
            let weighted = terms / (at.norm_squared() + 0.5).powi(2);
            factor += weighted * terms.transpose();
            (other, weighted)
        };
        let samples = others.iter().map(sample).collect();
        let (mut determined, size) = (0, factor.trace());
        for k in 0..9 {
            let whole = factor[(k, k)].max(1e-3 * size);
            let pivot = factor[(k, k)] - (0..k).map(|j| factor[(k, j)].powi(2)).sum::<f64>();
            determined += usize::from(pivot > DETERMINED * whole);
            factor[(k, k)] = if pivot > ABSENT * whole { pivot.sqrt().recip() } else { 0.0 };
            for i in k + 1..9 {
                let rest = factor[(i, k)] - (0..k).map(|j| factor[(i, j)] * factor[(k, j)]).sum::<f64>();
                factor[(i, k)] = rest * factor[(k, k)];
            }
        }
        (Self { whiten, factor, samples }, determined)
    }

    /// The root mean square of the curvature, in whitened coordinates, that independent errors of 1 in the values give.
    fn noise(&self) -> f64 {
        let square = |terms: Terms| {
            let found = self.solve(terms);
            found.fixed_rows::<3>(3).norm_squared() + 0.5 * found.fixed_rows::<3>(6).norm_squared()
        };
        let others = || self.samples.iter().map(|&(_, terms)| terms);
        (square(others().sum()) + others().map(square).sum::<f64>()).sqrt()
    }

    fn solve(&self, mut terms: Terms) -> Terms {
        for k in 0..9 {
            terms[k] = (terms[k] - (0..k).map(|j| self.factor[(k, j)] * terms[j]).sum::<f64>()) * self.factor[(k, k)];
        }
        for k in (0..9).rev() {
            let later = (k + 1..9).map(|j| self.factor[(j, k)] * terms[j]).sum::<f64>();
            terms[k] = (terms[k] - later) * self.factor[(k, k)];
        }
        terms
    }

    /// The weights, on each neighbour's value less the node's, that give `along · ∇u + moment : ∇∇u / 2`.
    pub(crate) fn weights(&self, along: Exact, moment: &Matrix3<f64>) -> impl Iterator<Item = (u32, f64)> + '_ {
        let (g, m) = (self.whiten * along, self.whiten * moment * self.whiten.transpose());
        let wanted = self.solve(Terms::from([g.x, g.y, g.z, m.m11, m.m22, m.m33, m.m12, m.m23, m.m31]));
        self.samples.iter().map(move |(other, terms)| (*other, terms.dot(&wanted)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fixtures::jittered;

    /// Half the second derivatives of a field, given as each neighbour's value less the node's.
    fn curvature(fit: &Fit, rise: impl Fn(u32) -> f64) -> Matrix3<f64> {
        Matrix3::from_fn(|i, j| {
            let moment = Exact::ith(i, 0.5) * Exact::ith(j, 1.0).transpose();
            fit.weights(Exact::zeros(), &(moment + moment.transpose()))
                .map(|(other, weight)| weight * rise(other))
                .sum()
        })
    }

    #[test]
    fn a_quadratic_is_found_at_every_vertex_of_flat_irregular_cells() {
        let mesh = jittered([1.0, 2.0, 1e-3], [3, 3, 3]);
        let graph = Graph::new(mesh.vertices.len(), &mesh.tetrahedra);
        let place = |vertex: u32| Exact::from(mesh.vertices[vertex as usize]);
        let form = Matrix3::new(1.0, 0.5, 300.0, 0.5, -2.0, 0.0, 300.0, 0.0, 4e5);
        let field = |vertex: u32| place(vertex).dot(&(form * place(vertex))) + place(vertex).y;
        for vertex in 0..mesh.vertices.len() as u32 {
            let fit = Fit::new(&graph, place, vertex, None);
            let found = curvature(&fit, |other| field(other) - field(vertex));
            assert!((found - form).norm() < 1e-6 * form.norm(), "{found} at {vertex}");
            let moment = Matrix3::from_diagonal(&Exact::new(1.0, 0.0, 0.0));
            let sum: f64 = fit.weights(Exact::y(), &moment).map(|(at, w)| w * (field(at) - field(vertex))).sum();
            assert!((sum - (2.0 * (form * place(vertex)).y + 2.0)).abs() < 1e-6, "{sum} at {vertex}");
        }
    }

    #[test]
    fn neighbours_on_one_side_at_much_the_same_height_do_not_fix_the_curvature() {
        // A vertex on a wall, six around it on the wall, four above at heights 0.7 to 1, and two beyond those.
        let around = (0..6).map(|k| f64::from(k) * std::f64::consts::FRAC_PI_3).map(|at| [at.cos(), at.sin(), 0.0]);
        let above = [[0.6, 0.1, 0.7], [-0.1, 0.6, 1.0], [-0.6, 0.0, 0.7], [0.1, -0.6, 1.0]];
        let points: Vec<_> =
            [[0.0; 3]].into_iter().chain(around).chain(above).chain([[0.3, 0.0, 1.8], [-0.3, 0.1, 1.7]]).collect();
        let links: Vec<[u32; 2]> = (1..=10).map(|other| [0, other]).chain([[7, 11], [9, 12]]).collect();
        let fit = Fit::new(&Graph::new(points.len(), &links), |node| points[node as usize].into(), 0, None);
        // Three even steps of 0.85 have weights whose sizes add up to 3 / (2 × 0.85²), which is 2.1.
        let weights = fit.weights(Exact::zeros(), &Matrix3::from_diagonal(&Exact::z()));
        let size: f64 = weights.map(|(_, weight)| weight.abs()).sum();
        assert!(size < 3.0, "{size}");
    }

    #[test]
    fn one_layer_of_cells_has_no_curvature_across_it() {
        let mesh = jittered([1.0, 1.0, 0.1], [4, 4, 1]);
        let graph = Graph::new(mesh.vertices.len(), &mesh.tetrahedra);
        let place = |vertex: u32| Exact::from(mesh.vertices[vertex as usize]);
        let field = |vertex: u32| place(vertex).x.powi(2) + 5.0 * place(vertex).z;
        for vertex in 0..mesh.vertices.len() as u32 {
            let found = curvature(&Fit::new(&graph, place, vertex, None), |other| field(other) - field(vertex));
            assert!((found.m11 - 1.0).abs() < 1e-6 && found.m33.abs() < 1e-6, "{found} at {vertex}");
        }
    }
}
