//! Cells that overlap or touch without being neighbours.

use rayon::prelude::*;

use crate::bvh::Bvh;
use crate::vector::{Bounds, Point, along, blend, cross, dot, gather, norm, normal, sub, unit};

/// Surfaces touch if they are closer than this share of a face's width.
const CONTACT: f64 = 1e-5;
/// A ray that passes this close to an edge, in barycentric terms, proves nothing.
const GRAZE: f64 = 1e-6;
/// Where on a face its rays start. No regular mesh has an edge in line with these.
const STARTS: [[f64; 3]; 3] = [[0.3719, 0.2857, 0.3424], [0.1931, 0.5347, 0.2722], [0.2473, 0.1609, 0.5918]];

struct Shell<'a> {
    vertices: &'a [Point],
    faces: &'a [[u32; 3]],
    tree: Bvh,
}

/// A place where the boundary passes through the medium.
pub(crate) struct Overlap(pub Point);

/// The faces that lie against other cells.
pub(crate) fn touching_faces(vertices: &[Point], faces: &[[u32; 3]]) -> Result<Vec<usize>, Overlap> {
    let tree = Bvh::new(faces.len(), |face| Bounds::of(&gather(vertices, faces[face])));
    let shell = Shell { vertices, faces, tree };
    let verdicts: Vec<_> = (0..faces.len()).into_par_iter().with_min_len(256).map(|face| shell.judge(face)).collect();
    let mut touching = Vec::new();
    for (face, verdict) in verdicts.into_iter().enumerate() {
        match verdict {
            Verdict::Free => {}
            Verdict::Touching => touching.push(face),
            Verdict::Buried(point) => return Err(Overlap(point)),
        }
    }
    Ok(touching)
}

enum Verdict {
    Free,
    Touching,
    Buried(Point),
}

/// Where a line `origin + t direction` meets the plane of a triangle.
struct Crossing {
    t: f64,
    /// The least barycentric weight: positive inside the triangle.
    margin: f64,
    /// Whether the line passes from the medium's side to the outside.
    leaving: bool,
}

/// Möller and Trumbore's test. `None` if the line is all but parallel to the plane.
fn crossing(origin: Point, direction: Point, [a, b, c]: [Point; 3]) -> Option<Crossing> {
    let (ab, ac, offset) = (sub(b, a), sub(c, a), sub(origin, a));
    let inward = cross(ab, ac);
    let slope = dot(direction, inward);
    if slope * slope <= 1e-12 * dot(direction, direction) * dot(inward, inward) {
        return None;
    }
    let moment = cross(direction, offset);
    let (u, v) = (dot(ac, moment) / slope, -dot(ab, moment) / slope);
    Some(Crossing { t: -dot(offset, inward) / slope, margin: u.min(v).min(1.0 - u - v), leaving: slope < 0.0 })
}

/// The least altitude of a triangle, near enough.
fn width(corners: [Point; 3]) -> f64 {
    norm(normal(corners)) / Bounds::of(&corners).diagonal()
}

impl Shell<'_> {
    fn judge(&self, face: usize) -> Verdict {
        let corners = gather(self.vertices, self.faces[face]);
        let contact = CONTACT * width(corners) + Bounds::of(&corners).rounding();
        if let Some(point) = self.pierced(face, contact) {
            return Verdict::Buried(point);
        }
        let outward = unit(normal(corners)).map(|x| -x);
        let look = |weights: &[f64; 3]| self.look(face, blend(corners, *weights), outward, contact);
        STARTS.iter().find_map(look).unwrap_or(Verdict::Free)
    }

    /// Looks outwards from a face: from empty space, the first face in sight must lead into the medium.
    fn look(&self, face: usize, origin: Point, outward: Point, contact: f64) -> Option<Verdict> {
        let (mut entry, mut exit, mut doubt) = (f64::INFINITY, f64::INFINITY, f64::INFINITY);
        let (start, inverse) = (along(origin, -contact, outward), outward.map(|x| 1.0 / x));
        let on_ray = |bounds: &Bounds| {
            let (mut near, mut far) = (0.0f64, f64::INFINITY);
            for axis in 0..3 {
                let [a, b] = [bounds.min[axis] - contact, bounds.max[axis] + contact]
                    .map(|plane| (plane - start[axis]) * inverse[axis]);
                (near, far) = (near.max(a.min(b)), far.min(a.max(b)));
            }
            near <= far
        };
        self.tree.visit(on_ray, |other| {
            if other != face
                && let Some(hit) = crossing(origin, outward, gather(self.vertices, self.faces[other]))
                && hit.t >= -contact
                && hit.margin >= -GRAZE
            {
                let nearest = match hit {
                    Crossing { margin: ..GRAZE, .. } => &mut doubt,
                    Crossing { leaving: true, .. } => &mut exit,
                    _ => &mut entry,
                };
                *nearest = nearest.min(hit.t);
            }
        });
        if doubt < entry.min(exit) + contact {
            None
        } else if exit + contact < entry {
            Some(Verdict::Buried(origin))
        } else if entry <= contact {
            Some(Verdict::Touching)
        } else {
            Some(Verdict::Free)
        }
    }

    /// Where an edge of this face goes through another face. This finds the overlaps that are too small for `look`.
    fn pierced(&self, face: usize, contact: f64) -> Option<Point> {
        let (own, corners) = (self.faces[face], gather(self.vertices, self.faces[face]));
        let bounds = Bounds::of(&corners);
        let mut found = None;
        self.tree.visit(
            |node| node.meets(&bounds),
            |other| {
                let target = gather(self.vertices, self.faces[other]);
                let inward = normal(target);
                let height = |corner: usize| dot(sub(corners[corner], target[0]), inward);
                for (from, to) in [(0, 1), (1, 2), (2, 0)] {
                    // Each edge is in two faces, once in either direction.
                    if own[from] < own[to]
                        && height(from) * height(to) < 0.0
                        && height(from).abs().min(height(to).abs()) > contact * norm(inward)
                        && let edge = sub(corners[to], corners[from])
                        && let Some(hit) = crossing(corners[from], edge, target)
                        && hit.margin > CONTACT
                    {
                        found = Some(along(corners[from], hit.t, edge));
                    }
                }
            },
        );
        found
    }
}

/// For each vertex, the first corner of `faces` that is in the same place; itself, if it is not such a corner.
pub(crate) fn twins(vertices: &[Point], faces: &[[u32; 3]]) -> Vec<u32> {
    let mut reach = std::collections::BTreeMap::new();
    for &face in faces {
        let contact = CONTACT * width(gather(vertices, face));
        for corner in face {
            reach.entry(corner).and_modify(|least: &mut f64| *least = least.min(contact)).or_insert(contact);
        }
    }
    let corners: Vec<(u32, f64)> = reach.into_iter().collect();
    let place = |i: usize| Bounds::of(&[vertices[corners[i].0 as usize]]);
    let tree = Bvh::new(corners.len(), place);
    let mut twin: Vec<u32> = (0..vertices.len() as u32).collect();
    for (i, &(vertex, contact)) in corners.iter().enumerate() {
        let near = place(i).widen(contact + place(i).rounding());
        tree.visit(
            |node| node.meets(&near),
            |j| {
                if place(j).meets(&near) {
                    twin[vertex as usize] = twin[vertex as usize].min(twin[corners[j].0 as usize]);
                }
            },
        );
    }
    twin
}
