//! Where to look: vertices and wall nodes, drawn evenly and where trouble is likely.

use std::f64::consts::PI;

use fastrand::Rng;
use hrad_mesh::Mesh;
use nalgebra::Matrix3;
use rustc_hash::FxHashMap;

use crate::contrast::contrasts;
use crate::space::{Directions, Spot, Vector, vertex};
use crate::{FLOOR, Quantity, Run};

/// The share of the points, and of the figure, that is the walls' irradiation.
const ON_WALLS: f64 = 0.4;

/// The share of points that is added on the walls' edges. They may be the worst, but stand for no area in the rms.
const ON_EDGES: f64 = 0.06;

/// The shares of the points that are drawn evenly; by the contrast around them, which marks shadows' edges and small
/// sources; and by their darkness.
const SHARES: [f64; 3] = [0.5, 0.35, 0.15];

/// A point stands this share of a cell off its vertex: a thousandth of a mean free path in the thickest cells.
const INSET: f64 = 1e-7;

/// A point at a wall's edge stands this share of that above its own wall.
const LIFT: f64 = 1e-3;

/// And it keeps this share of it from every face of its cell.
const CLEARANCE: f64 = 1e-5;

/// Faces whose normals have this cosine to their mean, or more, lie in one plane.
const FLAT: f64 = 0.9999;

/// An axis that no mesh is likely to be aligned with, so that scouts do not run along its faces.
const ASKEW: [f64; 3] = [0.036, 0.048, 0.998_198_377_077_422_4];

#[derive(Clone)]
pub(crate) struct Point {
    pub quantity: Quantity,
    pub vertex: u32,
    /// The same for no other point.
    pub key: u64,
    /// The solution's J, or its irradiation over π.
    pub value: f64,
    /// The beam's part of it.
    pub beam: f64,
    /// The mean of `value` over all places of its kind.
    pub mean: f64,
    /// The share of all places that it stands for.
    pub weight: f64,
    pub spot: Spot,
    pub directions: Directions,
}

impl Point {
    /// What its error is relative to, if the solution is about right. Never 0, and nor is its square.
    pub fn scale(&self) -> f64 {
        (self.value + FLOOR * self.mean).max(f64::MIN_POSITIVE.sqrt())
    }
}

/// A place that could be drawn.
struct Candidate {
    vertex: u32,
    /// Its vertex or its wall node.
    index: usize,
    value: f64,
    /// The range of the values in the elements around it.
    contrast: f64,
    /// The side from which its value is a limit.
    approach: Vector,
    directions: Directions,
}

/// The faces around a wall node.
#[derive(Clone, Copy)]
struct Fan {
    normal: Vector,
    /// Toward the faces' centres.
    inward: Vector,
    flat: bool,
}

struct Kind {
    quantity: Quantity,
    /// Its share of the points, and of the rms if it `counts`.
    share: f64,
    counts: bool,
    candidates: Vec<Candidate>,
}

pub(crate) struct Candidates<'a> {
    run: Run<'a>,
    kinds: Vec<Kind>,
}

impl<'a> Candidates<'a> {
    /// Every place at which the solution has one value. At an edge J has none, nor the irradiation at a corner: they
    /// depend on the side from which the point is approached. Such places serve only on a mesh that has no others.
    pub fn new(run: &Run<'a>) -> Self {
        let (mesh, nodes, fans) = (run.mesh, &run.problem.walls, fans(run));
        let mut walls_at = vec![(0u32, Vector::zeros()); mesh.vertices.len()];
        for (node, fan) in nodes.iter().zip(&fans) {
            let (count, normal) = &mut walls_at[node.vertex as usize];
            (*count, *normal) = (*count + 1, *normal + fan.normal);
        }
        let plain = |candidates: Vec<(bool, Candidate)>| {
            let any = candidates.iter().any(|candidate| candidate.0);
            candidates.into_iter().filter(|candidate| candidate.0 || !any).map(|candidate| candidate.1).collect()
        };

        let at_vertex = |(index, contrast): (usize, f64)| {
            let (count, normal) = walls_at[index];
            let approach = normal.try_normalize(0.0).unwrap_or(ASKEW.into());
            let (vertex, value, directions) = (index as u32, run.intensity[index], Directions::Sphere(approach));
            (count <= 1, Candidate { vertex, index, value, contrast, approach, directions })
        };
        let vertices = plain(contrasts(run.intensity, &mesh.tetrahedra).enumerate().map(at_vertex).collect());
        let Some(irradiation) = run.irradiation else {
            return Self {
                run: *run,
                kinds: vec![Kind { quantity: Quantity::Intensity, share: 1.0, counts: true, candidates: vertices }],
            };
        };
        let at_node = |(index, contrast): (usize, f64)| {
            let (vertex, Fan { normal, inward, flat }) = (nodes[index].vertex, fans[index]);
            let count = walls_at[vertex as usize].0;
            let along = (inward - normal * normal.dot(&inward)).try_normalize(0.0).filter(|_| count > 1);
            let approach = along.map_or(normal, |along| along + normal * LIFT);
            let (value, directions) = (irradiation[index] / PI, Directions::Lambert(normal));
            let candidate = Candidate { vertex, index, value, contrast: contrast / PI, approach, directions };
            (if count == 2 && !flat { 3 } else { count }, candidate)
        };
        let nodes = contrasts(irradiation, run.face_corners).enumerate().map(at_node);
        let (edges, walls): (Vec<_>, Vec<_>) = nodes.partition(|(count, _)| *count == 2);
        let walls: Vec<_> = walls.into_iter().map(|(count, candidate)| (count == 1, candidate)).collect();
        let edges = edges.into_iter().map(|edge| edge.1).collect();
        let kinds = vec![
            Kind { quantity: Quantity::Intensity, share: 1.0 - ON_WALLS, counts: true, candidates: vertices },
            Kind { quantity: Quantity::Irradiation, share: ON_WALLS, counts: true, candidates: plain(walls) },
            Kind { quantity: Quantity::Irradiation, share: ON_EDGES, counts: false, candidates: edges },
        ];
        Self { run: *run, kinds }
    }

    /// About `count` points. Their weights undo the preference for trouble, and add up to 1.
    pub fn draw(&self, count: usize) -> Vec<Point> {
        let mut drawn = Vec::new();
        for Kind { quantity, share, counts, candidates } in self.kinds.iter().filter(|kind| !kind.candidates.is_empty())
        {
            let mean = candidates.iter().map(|each| each.value).sum::<f64>() / candidates.len() as f64;
            let chosen = choose(candidates, mean, (share * count as f64).ceil() as usize);
            let total: f64 = chosen.iter().map(|each| each.1).sum();
            let share = if *counts { *share } else { 0.0 };
            drawn.extend(chosen.into_iter().map(|(each, weight)| (*quantity, each, mean, share * weight / total)));
        }

        let mut stars: FxHashMap<u32, Vec<usize>> = drawn.iter().map(|each| (each.1.vertex, Vec::new())).collect();
        let mut wanted = vec![false; self.run.mesh.vertices.len()];
        drawn.iter().for_each(|each| wanted[each.1.vertex as usize] = true);
        for (slot, &vertex) in self.run.mesh.tetrahedra.as_flattened().iter().enumerate() {
            if wanted[vertex as usize] {
                stars.entry(vertex).or_default().push(slot);
            }
        }
        let point = |(quantity, candidate, mean, weight): (Quantity, &Candidate, f64, f64)| {
            let &Candidate { vertex, index, value, approach, directions, .. } = candidate;
            let (key, spot) = (2 * index as u64 + quantity as u64, beside(self.run.mesh, &stars[&vertex], approach)?);
            let beam = if quantity == Quantity::Intensity { self.run.beam_at(index) } else { self.run.beam_on(index) };
            Some(Point { quantity, vertex, key, value, beam, mean, weight, spot, directions })
        };
        drawn.into_iter().filter_map(point).collect()
    }
}

/// One draw from each of `count` runs of candidates, and the weight of each that is drawn.
fn choose(candidates: &[Candidate], mean: f64, count: usize) -> Vec<(&Candidate, f64)> {
    if count >= candidates.len() {
        return candidates.iter().map(|each| (each, 1.0)).collect();
    }
    let floor = (FLOOR * mean).max(f64::MIN_POSITIVE);
    let claims = |each: &Candidate| {
        // Beside a lamp the contrast has no bound, and a few points must not take all the draws.
        [1.0, (each.contrast / (each.value + floor)).min(4.0).powi(2), floor / (each.value + floor)]
    };
    let totals = candidates.iter().map(claims).fold([0.0; 3], |sum, claims| [0, 1, 2].map(|k| sum[k] + claims[k]));
    let even = 1.0 / candidates.len() as f64;
    let mut random = Rng::with_seed(crate::seed([candidates.len() as u64, count as u64]));
    let (mut chosen, mut reached, mut next) = (Vec::new(), 0.0, random.f64());
    for each in candidates {
        let claims = claims(each);
        let share = |k: usize| SHARES[k] * if totals[k] > 0.0 { claims[k] / totals[k] } else { even };
        let (expected, mut draws) = (count as f64 * (0..3).map(share).sum::<f64>(), 0.0);
        reached += expected;
        while next < reached {
            (draws, next) = (draws + 1.0, next.floor() + 1.0 + random.f64());
        }
        chosen.extend((draws > 0.0).then_some((each, draws / expected)));
    }
    chosen
}

fn fans(run: &Run) -> Vec<Fan> {
    let mesh = run.mesh;
    let mut fans = vec![Fan { normal: Vector::zeros(), inward: Vector::zeros(), flat: true }; run.problem.walls.len()];
    for (nodes, corners) in run.face_corners.iter().zip(&mesh.faces) {
        let [a, b, c] = corners.map(|corner| vertex(mesh, corner));
        let normal = (b - a).cross(&(c - a));
        for (&node, corner) in nodes.iter().zip([a, b, c]) {
            let fan = &mut fans[node as usize];
            fan.flat &= fan.normal.dot(&normal) >= FLAT * fan.normal.norm() * normal.norm();
            fan.normal += normal;
            fan.inward += (a - corner) + (b - corner) + (c - corner);
        }
    }
    fans.into_iter().map(|fan| Fan { normal: fan.normal.normalize(), ..fan }).collect()
}

/// The spot just off a vertex along `approach`, or as near to that as the medium allows. `star` has the vertex's places
/// among the corners of all cells.
fn beside(mesh: &Mesh, star: &[usize], approach: Vector) -> Option<Spot> {
    let others = |slot: usize| [1, 2, 3].map(|k| (slot + k) % 4);
    let along_edges = |&slot: &usize| {
        let corners = mesh.tetrahedra[slot / 4].map(|corner| vertex(mesh, corner));
        let edges = Matrix3::from_columns(&others(slot).map(|other| corners[other] - corners[slot % 4]));
        let parts = (edges / edges.amax()).try_inverse()? * approach;
        Some((slot, parts / parts.abs().sum()))
    };
    let (slot, parts) = star.iter().filter_map(along_edges).max_by(|a, b| a.1.min().total_cmp(&b.1.min()))?;
    let mut weights = [0.0; 4];
    others(slot).into_iter().zip(parts.iter()).for_each(|(other, part)| weights[other] = INSET * part.max(CLEARANCE));
    weights[slot % 4] = 1.0 - weights.iter().sum::<f64>();
    Some(Spot::new(mesh, slot / 4, weights))
}
