//! The [projection](super::projection) in steps that can be kept, for many fields on one mesh, and run backwards.

mod backward;

use std::sync::OnceLock;

use hrad_mesh::Mesh;
use nalgebra::Matrix3;
use rayon::prelude::*;

use super::fit::Fit;
use super::graph::Graph;
use super::nodes::Nodes;
use super::projection::{Sample, gauss_point};
use crate::accuracy::rise;
use crate::geometry::Exact;

/// How far into an element its corners are sampled, so that they are on its side of a jump.
const INSET: f64 = 1e-9;
/// A node keeps between these multiples of the field's mean over its hat. More would be the ringing of a quadratic at
/// a spot that the mesh does not resolve, and goes to its neighbours. So dark parts stay dark.
const LIMITS: [f64; 2] = [0.5, 2.0];
/// What the quadratic misses, as a share of the largest difference from a neighbour, between which a node on a wall
/// passes from the field's point value to the one that keeps the integral. Below, it is the error of a one-sided fit to a
/// smooth field, and would be a jump between the wall and the medium: beside an opaque cell, more than the whole flux.
const SMOOTH_RAMP: [f32; 2] = [0.008, 0.02];
/// Samples along each side of a face, through which a jump such as a snow line can run.
const SIDE: usize = 4;
/// A field is flat at a node if no neighbour differs by more than this share.
const FLAT: f64 = 1e-13;
/// Elements whose results wait together to be added up.
const BATCH: usize = 1 << 13;
/// The axes of each entry of a [`Form`].
const AXES: [[usize; 2]; 6] = [[0, 0], [1, 1], [2, 2], [0, 1], [1, 2], [2, 0]];

/// The coefficients of x², y², z², xy, yz and zx in a quadratic form.
type Form = [f64; 6];
/// A node's curvature, for each unit by which each of some other nodes exceeds it.
type Stencil = Vec<(u32, Form)>;

/// Projects fields that are finite and not negative on the nodes of elements with `N` corners, and differentiates that.
pub struct Projector<const N: usize> {
    corners: Vec<[u32; N]>,
    /// What each element adds to the integral of each of its corners' hats.
    shares: Vec<f64>,
    places: Vec<Exact>,
    /// Empty in the volume.
    normals: Vec<Exact>,
    on_wall: Vec<bool>,
    masses: Vec<f64>,
    graph: Graph,
    /// Points of equal weight.
    rule: Vec<[f64; 4]>,
    /// By that rule, the mean over a corner's hat of the product of two corners' hats.
    moments: [[[f64; N]; N]; N],
    /// Empty unless they are kept.
    stencils: Vec<OnceLock<Stencil>>,
}

/// The steps from a field to its values on the nodes.
struct Steps {
    points: Vec<f64>,
    /// The field's integral against each hat.
    integrals: Vec<f64>,
    /// The mean over each hat of what the quadratic misses.
    missed: Vec<f64>,
    /// Before each of the two passes that limit them, and after.
    values: [Vec<f64>; 3],
}

impl Projector<4> {
    /// For the volume nodes.
    pub fn of_volume(mesh: &Mesh, nodes: &Nodes) -> Self {
        let mut walled = vec![false; mesh.vertices.len()];
        nodes.wall.iter().for_each(|node| walled[node.vertex as usize] = true);
        let vertices = nodes.volume.iter().map(|node| node.vertex as usize);
        let (places, rule) = (vertices.clone().map(|at| mesh.vertices[at].into()), (0..4).map(gauss_point));
        let projector = Self::new(&nodes.corners, |cell| mesh.tetrahedron_volume(cell), places.collect(), rule);
        Self { on_wall: vertices.map(|vertex| walled[vertex]).collect(), ..projector }
    }
}

impl Projector<3> {
    /// For the wall nodes.
    pub fn of_walls(mesh: &Mesh, nodes: &Nodes) -> Self {
        let centre = |i: usize, j: usize| {
            let [a, b] = [i, j / 2].map(|index| (index as f64 + (1 + j % 2) as f64 / 3.0) / SIDE as f64);
            [a, b, 1.0 - a - b, 0.0]
        };
        let rule = (0..SIDE).flat_map(|i| (0..2 * (SIDE - i) - 1).map(move |j| centre(i, j)));
        let places = nodes.wall.iter().map(|node| mesh.vertices[node.vertex as usize].into()).collect();
        let projector = Self::new(&nodes.face_corners, |face| mesh.face_area(face), places, rule);
        Self { normals: nodes.wall.iter().map(|node| node.normal.into()).collect(), ..projector }
    }
}

impl<const N: usize> Projector<N> {
    fn new(
        corners: &[[u32; N]],
        size: impl Fn(usize) -> f64,
        places: Vec<Exact>,
        rule: impl Iterator<Item = [f64; 4]>,
    ) -> Self {
        let shares: Vec<f64> = (0..corners.len()).map(|element| size(element) / N as f64).collect();
        let mut masses = vec![0.0; places.len()];
        for (corners, share) in corners.iter().zip(&shares) {
            corners.iter().for_each(|&node| masses[node as usize] += share);
        }
        let rule: Vec<_> = rule.collect();
        let moment = |c: usize, a: usize, b: usize| {
            rule.iter().map(|weights| weights[c] * weights[a] * weights[b]).sum::<f64>() * N as f64 / rule.len() as f64
        };
        let moments = std::array::from_fn(|c| std::array::from_fn(|a| std::array::from_fn(|b| moment(c, a, b))));
        let (graph, on_wall) = (Graph::new(places.len(), corners), vec![true; places.len()]);
        let (corners, normals, stencils) = (corners.to_vec(), Vec::new(), Vec::new());
        Self { corners, shares, places, normals, on_wall, masses, graph, rule, moments, stencils }
    }

    /// Makes it keep each node's fit, which is most of the work, at about a kilobyte a node. No result changes.
    #[must_use]
    pub fn keeping_fits(self) -> Self {
        Self { stencils: vec![OnceLock::new(); self.places.len()], ..self }
    }

    /// A field's value on each node.
    pub fn project(&self, field: impl Fn(&Sample) -> f64 + Sync) -> Vec<f64> {
        let Steps { integrals, values: [.., values], .. } = self.steps(&field);
        values.iter().enumerate().map(|(node, value)| value.max(self.least(node) * integrals[node])).collect()
    }

    fn steps(&self, field: &(impl Fn(&Sample) -> f64 + Sync)) -> Steps {
        let unit = N as f64 / self.rule.len() as f64;
        let sums = self.gather(|element| {
            let places = self.places_of(element);
            let mut found = std::array::from_fn(|corner| [field(&sample(element, &places, near::<N>(corner))), 0.0]);
            for &weights in &self.rule {
                let value = unit * field(&sample(element, &places, weights));
                (0..N).for_each(|corner| found[corner][1] += weights[corner] * value);
            }
            found
        });
        let points: Vec<f64> = sums.iter().zip(&self.masses).map(|(sums, mass)| sums[0] / mass).collect();
        let integrals: Vec<f64> = sums.iter().map(|sums| sums[1]).collect();

        let curvature = |node: usize| {
            let mut form = Form::default();
            if self.steepest(node, &points).is_some() {
                self.each_weight(node, |other, weights| add(&mut form, points[other] - points[node], weights));
            }
            form
        };
        let curvatures: Vec<Form> = (0..points.len()).into_par_iter().map(curvature).collect();
        let quadratic = self.gather(|element| {
            let (nodes, places) = (self.corners[element].map(|node| node as usize), self.places_of(element));
            let mut means = [[0.0]; N];
            for a in 0..N {
                (0..N).for_each(|c| means[c][0] += self.moments[c][a][a] * points[nodes[a]]);
                for b in 0..a {
                    let (terms, [first, second]) =
                        (terms(places[a] - places[b]), [a, b].map(|k| &curvatures[nodes[k]]));
                    // How far the middle of the edge is below its ends' mean, times 4.
                    let sag = 0.5 * (0..6).map(|k| terms[k] * (first[k] + second[k])).sum::<f64>();
                    (0..N).for_each(|c| {
                        means[c][0] += self.moments[c][a][b] * (points[nodes[a]] + points[nodes[b]] - sag)
                    });
                }
            }
            means
        });
        let missed: Vec<f64> = (0..points.len()).map(|n| (integrals[n] - quadratic[n][0]) / self.masses[n]).collect();

        let value = |node: usize| {
            let steepest = self.on_wall[node].then(|| self.steepest(node, &points)).flatten();
            points[node] + missed[node] * steepest.map_or(1.0, |(_, by)| rise((missed[node] / by).abs(), SMOOTH_RAMP))
        };
        let first: Vec<f64> = (0..points.len()).map(value).collect();
        let second = self.limited(&first, &integrals);
        let third = self.limited(&second, &integrals);
        Steps { points, integrals, missed, values: [first, second, third] }
    }

    /// Keeps each value within [`LIMITS`], and gives the excess to its neighbours.
    fn limited(&self, values: &[f64], integrals: &[f64]) -> Vec<f64> {
        let mut limited = values.to_vec();
        for (node, value) in values.iter().enumerate() {
            let Some(limit) = self.limit(node, *value, integrals) else { continue };
            let (excess, total) = (value - limit * integrals[node], self.around(node, integrals));
            limited[node] -= excess;
            for other in self.neighbours(node).filter(|_| total > 0.0) {
                limited[other] += excess * self.masses[node] * (integrals[other] / total) / self.masses[other];
            }
        }
        limited
    }

    /// The limit that a value passes, if any, for each unit of the node's integral.
    fn limit(&self, node: usize, value: f64, integrals: &[f64]) -> Option<f64> {
        let [low, high] = LIMITS.map(|limit| limit / self.masses[node]);
        (value < low * integrals[node]).then_some(low).or((value > high * integrals[node]).then_some(high))
    }

    /// The least that a node ends with, likewise.
    fn least(&self, node: usize) -> f64 {
        0.5 * LIMITS[0] / self.masses[node]
    }

    fn neighbours(&self, node: usize) -> impl Iterator<Item = usize> {
        self.graph.of(node).iter().map(|&other| other as usize)
    }

    fn around(&self, node: usize, values: &[f64]) -> f64 {
        self.neighbours(node).map(|other| values[other]).sum()
    }

    /// The neighbour that differs most from a node, and by how much it exceeds it; `None` if the field is flat there.
    fn steepest(&self, node: usize, points: &[f64]) -> Option<(usize, f64)> {
        let rises = self.neighbours(node).map(|other| (other, points[other] - points[node]));
        rises.max_by_key(|(_, by)| by.abs().to_bits()).filter(|(_, by)| by.abs() > FLAT * points[node])
    }

    fn each_weight(&self, node: usize, mut visit: impl FnMut(usize, &Form)) {
        let mut all = |stencil: &Stencil| stencil.iter().for_each(|(other, weights)| visit(*other as usize, weights));
        match self.stencils.get(node) {
            Some(kept) => all(kept.get_or_init(|| self.stencil(node))),
            None => all(&self.stencil(node)),
        }
    }

    fn stencil(&self, node: usize) -> Stencil {
        let fit = Fit::new(&self.graph, |at| self.places[at as usize], node as u32, self.normals.get(node).copied());
        let mut stencil = Stencil::new();
        for (term, [i, j]) in AXES.into_iter().enumerate() {
            let mut moment = Matrix3::zeros();
            (moment[(i, j)], moment[(j, i)]) = (1.0, 1.0);
            let weights = fit.weights(Exact::zeros(), &moment);
            stencil.resize(weights.size_hint().0, Default::default());
            stencil.iter_mut().zip(weights).for_each(|(entry, found)| (entry.0, entry.1[term]) = found);
        }
        stencil
    }

    #[inline]
    fn places_of(&self, element: usize) -> [Exact; N] {
        std::array::from_fn(|corner| self.places[self.corners[element][corner] as usize])
    }

    /// Each node's integral of what the elements give for their corners, which is a mean over each.
    fn gather<const K: usize>(&self, at_corners: impl Fn(usize) -> [[f64; K]; N] + Sync) -> Vec<[f64; K]> {
        let (mut sums, mut found) = (vec![[0.0; K]; self.places.len()], Vec::new());
        for first in (0..self.corners.len()).step_by(BATCH) {
            let elements = first..self.corners.len().min(first + BATCH);
            elements.clone().into_par_iter().with_min_len(256).map(&at_corners).collect_into_vec(&mut found);
            for (element, values) in elements.zip(&found) {
                for (values, &node) in values.iter().zip(&self.corners[element]) {
                    add(&mut sums[node as usize], self.shares[element], values);
                }
            }
        }
        sums
    }
}

/// The weights of the point just inside a corner.
#[inline]
fn near<const N: usize>(corner: usize) -> [f64; 4] {
    std::array::from_fn(|k| f64::from(k == corner) * (1.0 - INSET) + INSET / N as f64)
}

#[inline]
fn sample<const N: usize>(element: usize, places: &[Exact; N], weights: [f64; 4]) -> Sample {
    // Measured from a corner, so that a coordinate that all corners share stays exact.
    let point = (1..N).fold(places[0], |point, k| point + (places[k] - places[0]) * weights[k]);
    Sample { element, weights, point: point.into() }
}

/// What each coefficient of a [`Form`] is multiplied by, along an edge.
#[inline]
fn terms(edge: Exact) -> Form {
    [edge.x * edge.x, edge.y * edge.y, edge.z * edge.z, edge.x * edge.y, edge.y * edge.z, edge.z * edge.x]
}

#[inline]
fn add<const K: usize>(sums: &mut [f64; K], factor: f64, values: &[f64; K]) {
    (0..K).for_each(|k| sums[k] += factor * values[k]);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Layout;
    use crate::fixtures::jittered;

    /// Smooth in one part, and with a spot and a jump that reach the limits.
    pub(super) fn uneven(at: &Sample) -> f64 {
        let [x, y, z] = at.point;
        let spot = 40.0 * (-((x - 0.3).powi(2) + (y - 0.4).powi(2) + z * z) / 0.01).exp();
        (2.0 * x + y * z).exp() * 0.1 + spot + if y > 0.77 { 9.0 } else { 0.0 }
    }

    #[test]
    fn keeping_the_fits_changes_no_result() {
        let mesh = jittered([1.0; 3], [7; 3]);
        let projector = Projector::of_volume(&mesh, Layout::new(&mesh).nodes());
        let found = projector.project(uneven);
        assert_eq!(projector.keeping_fits().project(uneven), found);
    }
}
