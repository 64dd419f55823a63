//! Windows, doors and the mouths of ducts, through which a bright room lights a dark one.
//!
//! An opening has a rim: a chain of the walls' sharp outer edges that face each other. A block's edges face away from
//! each other, and a straight edge encloses nothing.

use rustc_hash::FxHashMap;

use crate::scene::Scene;
use crate::space::{Vector, vertex};
use crate::targets::{Sets, Target, strongest};

/// An edge is sharp if its faces' normals have at most this cosine, which is 60°. Rough ground has few such.
const SHARP: f64 = 0.5;

/// A rim's edges face its middle by at least this mean cosine. A round hole has 0.7, and a straight edge 0.
const ENCLOSING: f64 = 0.1;

/// The light behind an opening is about this many times J on its rim, from where it fills a quarter of the view.
const BEHIND: f64 = 4.0;

struct Edge {
    ends: [u32; 2],
    /// One of its faces.
    face: usize,
    /// The unit vector that points away from the solid.
    outward: Vector,
}

pub(crate) fn openings(scene: &Scene) -> Vec<Target> {
    let edges = sharp_edges(scene);
    let mut ends: Vec<(u32, usize)> =
        edges.iter().enumerate().flat_map(|(index, edge)| edge.ends.map(|end| (end, index))).collect();
    ends.sort_unstable();
    // Chains stop where three edges meet, so that a rim is not joined to a block that touches it.
    let mut sets = Sets::new(edges.len());
    for meeting in ends.chunk_by(|a, b| a.0 == b.0) {
        if let [first, second] = meeting {
            sets.join(first.1, second.1);
        }
    }
    let mut chained: Vec<(usize, &Edge)> = edges.iter().enumerate().map(|(at, edge)| (sets.root(at), edge)).collect();
    chained.sort_by_key(|each| each.0);
    let opening = |chain: &[(usize, &Edge)]| {
        let (mesh, corners) = (scene.mesh, || chain.iter().flat_map(|each| each.1.ends));
        let points: Vec<Vector> = corners().map(|corner| vertex(mesh, corner)).collect();
        let on_rim = corners().map(|corner| scene.run.intensity[corner as usize]).fold(0.0, f64::max);
        let triangle = mesh.faces[chain[0].1.face].map(|corner| vertex(mesh, corner));
        let target = Target::around(&points, triangle, BEHIND * on_rim);
        let (mut facing, mut most) = (0.0, 0.0);
        for ((_, edge), ends) in chain.iter().zip(points.chunks(2)) {
            let (length, inward) = ((ends[1] - ends[0]).norm(), target.centre - ends[0]);
            (facing, most) = (facing + length * edge.outward.dot(&inward), most + length * inward.norm());
        }
        (facing > ENCLOSING * most).then_some(target)
    };
    strongest(chained.chunk_by(|a, b| a.0 == b.0).filter_map(opening).collect())
}

/// The sharp edges at which the solid juts into the medium.
fn sharp_edges(scene: &Scene) -> Vec<Edge> {
    let mesh = scene.mesh;
    let normals: Vec<Vector> = (0..mesh.faces.len()).map(|face| mesh.face_normal(face).into()).collect();
    let (mut unmatched, mut edges) = (FxHashMap::default(), Vec::new());
    for (face, &[a, b, c]) in mesh.faces.iter().enumerate() {
        for [from, to] in [[a, b], [b, c], [c, a]] {
            // The face across an edge runs along it the other way.
            let Some(other) = unmatched.remove(&[to, from]) else {
                unmatched.insert([from, to], face);
                continue;
            };
            let (normal, across): (Vector, Vector) = (normals[face], normals[other]);
            let juts = || normal.cross(&across).dot(&(vertex(mesh, to) - vertex(mesh, from))) > 0.0;
            if normal.dot(&across) <= SHARP && juts() {
                edges.push(Edge { ends: [from, to], face, outward: (normal + across).normalize() });
            }
        }
    }
    edges
}
