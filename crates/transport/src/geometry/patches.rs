//! Replaces the many triangles of each flat patch of a surface with a few, so that rays meet a box as 12.

use std::collections::{BTreeMap, HashMap};

use super::Exact;
use super::bvh::Triangle;

/// How far from its patch's plane a vertex may lie, in the mesh's frame.
const FLAT: f64 = 5e-7;

/// What the triangles are for.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Purpose {
    /// To stop rays: every triangle lies within its patch.
    Blocking,
    /// To be crossed with a sign: triangles may overlap and cancel, and a closed surface stays watertight.
    Counting,
}

/// The triangles of a surface whose `faces` carry a tag each. Faces with different tags are not merged.
pub(crate) fn simplify(vertices: &[Exact], faces: &[([u32; 3], u32)], purpose: Purpose) -> Vec<Triangle> {
    let patches = grow(vertices, faces);
    let outlines: Vec<_> = patches.iter().map(|patch| outline(faces, patch)).collect();

    // A vertex with just two neighbours along the outlines, in line with it, is a corner of no patch.
    let mut neighbours: HashMap<u32, Vec<u32>> = HashMap::new();
    for &(a, b) in outlines.iter().flatten() {
        for (from, to) in [(a, b), (b, a)] {
            let list = neighbours.entry(from).or_default();
            if !list.contains(&to) {
                list.push(to);
            }
        }
    }
    let at = |vertex: u32| vertices[vertex as usize];
    let passing = |vertex: u32| match neighbours[&vertex][..] {
        [a, b] => {
            let (back, forth) = (at(vertex) - at(a), at(b) - at(vertex));
            back.dot(&forth) > 0.0 && back.cross(&forth).norm() <= 1e-4 * back.norm() * forth.norm()
        }
        _ => false,
    };

    let mut triangles = Vec::new();
    for (patch, outline) in patches.iter().zip(&outlines) {
        let (seed, tag) = faces[patch[0]];
        let normal = patch.iter().map(|&face| area(vertices, faces[face].0)).sum::<Exact>().normalize();
        let triangle = |corners| Triangle::new(vertices, corners, normal, normal.dot(&at(seed[0])), tag);
        let mut sides = Vec::new();
        for &(start, mut end) in outline.iter().filter(|(start, _)| !passing(*start)) {
            let mut previous = start;
            while passing(end) {
                let next = neighbours[&end].iter().copied().find(|&next| next != previous).unwrap_or(start);
                (previous, end) = (end, next);
            }
            sides.push((start, end));
        }
        let fan =
            |apex: u32| sides.iter().filter(move |(a, b)| *a != apex && *b != apex).map(move |&(a, b)| [apex, a, b]);
        let fits = |apex: &u32| {
            purpose == Purpose::Counting
                || fan(*apex).all(|corners| area(vertices, corners).dot(&normal) >= -FLAT * FLAT)
        };
        match sides.iter().take(16).map(|side| side.0).find(fits) {
            // A long fan is slower to search than the patch's own triangles.
            Some(apex) if purpose == Purpose::Counting || sides.len() <= 16 => {
                triangles.extend(fan(apex).map(triangle))
            }
            _ => triangles.extend(patch.iter().map(|&face| triangle(faces[face].0))),
        }
    }
    triangles
}

/// Twice a triangle's area, along its normal.
pub(crate) fn area(vertices: &[Exact], corners: [u32; 3]) -> Exact {
    let [a, b, c] = corners.map(|corner| vertices[corner as usize]);
    (b - a).cross(&(c - a))
}

/// A triangle's normal, of length 1.
pub(crate) fn unit_normal(vertices: &[Exact], corners: [u32; 3]) -> Exact {
    area(vertices, corners).normalize()
}

fn edges([a, b, c]: [u32; 3]) -> [(u32, u32); 3] {
    [(a, b), (b, c), (c, a)]
}

/// The connected flat patches.
fn grow(vertices: &[Exact], faces: &[([u32; 3], u32)]) -> Vec<Vec<usize>> {
    let owners: HashMap<(u32, u32, u32), usize> = faces
        .iter()
        .enumerate()
        .flat_map(|(face, &(corners, tag))| edges(corners).map(|(a, b)| ((a, b, tag), face)))
        .collect();
    let mut taken = vec![false; faces.len()];
    let mut patches = Vec::new();
    for seed in 0..faces.len() {
        if std::mem::replace(&mut taken[seed], true) {
            continue;
        }
        let origin = vertices[faces[seed].0[0] as usize];
        let mut total = area(vertices, faces[seed].0);
        let mut patch = vec![seed];
        let mut next = 0;
        while let Some(&face) = patch.get(next) {
            let (corners, tag) = faces[face];
            for (a, b) in edges(corners) {
                let Some(&other) = owners.get(&(b, a, tag)).filter(|&&other| !taken[other]) else { continue };
                let (normal, added) = (total.normalize(), area(vertices, faces[other].0));
                let on_plane = |&corner: &u32| normal.dot(&(vertices[corner as usize] - origin)).abs() <= FLAT;
                if added.dot(&normal) > 0.0 && faces[other].0.iter().all(on_plane) {
                    taken[other] = true;
                    total += added;
                    patch.push(other);
                }
            }
            next += 1;
        }
        patches.push(patch);
    }
    patches
}

/// The directed edges of a patch that it does not also have the other way round.
fn outline(faces: &[([u32; 3], u32)], patch: &[usize]) -> Vec<(u32, u32)> {
    let mut balance = BTreeMap::new();
    for (a, b) in patch.iter().flat_map(|&face| edges(faces[face].0)) {
        *balance.entry((a.min(b), a.max(b))).or_insert(0) += if a < b { 1 } else { -1 };
    }
    balance
        .into_iter()
        .filter(|(_, count)| *count != 0)
        .map(|((a, b), count)| if count > 0 { (a, b) } else { (b, a) })
        .collect()
}
