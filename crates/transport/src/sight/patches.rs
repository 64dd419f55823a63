//! Replaces the many triangles of each flat patch of a surface with a few, so that rays meet a box as 12.

use std::collections::{BTreeMap, HashMap};

use super::bvh::Triangle;
use crate::geometry::{Exact, area};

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
        match purpose {
            Purpose::Counting => {
                let apex = sides.first().map_or(0, |side| side.0);
                let others = sides.iter().filter(|(a, b)| *a != apex && *b != apex);
                triangles.extend(others.map(|&(a, b)| triangle([apex, a, b])));
            }
            Purpose::Blocking => {
                let own = || patch.iter().map(|&face| faces[face].0).collect();
                let few = (sides.len() < patch.len() + 2).then(|| triangulate(vertices, &sides, normal)).flatten();
                triangles.extend(few.unwrap_or_else(own).into_iter().map(triangle));
            }
        }
    }
    triangles
}

/// Triangles that fill an outline with its holes; `None` if it touches itself, or is otherwise not filled exactly.
fn triangulate(vertices: &[Exact], sides: &[(u32, u32)], normal: Exact) -> Option<Vec<[u32; 3]>> {
    let mut next: BTreeMap<u32, u32> = sides.iter().copied().collect();
    let mut loops: Vec<(f64, Vec<u32>)> = Vec::new();
    (next.len() == sides.len()).then_some(())?;
    while let Some((start, mut at)) = next.pop_first() {
        let mut corners = vec![start];
        while at != start {
            corners.push(at);
            at = next.remove(&at)?;
        }
        let size = corners.windows(2).map(|pair| area(vertices, [start, pair[0], pair[1]]).dot(&normal)).sum();
        loops.push((size, corners));
    }
    loops.sort_by(|a, b| b.0.total_cmp(&a.0));
    let (mut corners, mut holes) = (Vec::new(), Vec::new());
    for (_, each) in &loops {
        holes.extend((!corners.is_empty()).then_some(corners.len()));
        corners.extend_from_slice(each);
    }
    let along = normal.iamax();
    let flat = corners.iter().map(|&corner| [1, 2].map(|k| vertices[corner as usize][(along + k) % 3]));
    let mut indices: Vec<usize> = Vec::new();
    earcut::Earcut::new().earcut(flat, &holes, &mut indices);
    let turned = |&[a, b, c]: &[usize; 3]| {
        let [a, b, c] = [corners[a], corners[b], corners[c]];
        if area(vertices, [a, b, c]).dot(&normal) < 0.0 { [a, c, b] } else { [a, b, c] }
    };
    let triangles: Vec<[u32; 3]> = indices.as_chunks().0.iter().map(turned).collect();
    let filled: f64 = triangles.iter().map(|&corners| area(vertices, corners).dot(&normal)).sum();
    ((filled / loops.iter().map(|each| each.0).sum::<f64>() - 1.0).abs() < 1e-9).then_some(triangles)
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

#[cfg(test)]
mod tests {
    use hrad_mesh::BoxMesh;

    use super::*;

    #[test]
    fn a_floor_with_a_hole_becomes_eight_triangles() {
        let mesh =
            BoxMesh::new([0.0; 3], [6.0; 3], [6; 3]).solid("post", [2.0, 2.0, 0.0], [3.0, 4.0, 6.0]).build().unwrap();
        let vertices: Vec<Exact> = mesh.vertices.iter().map(|&vertex| vertex.into()).collect();
        let floor = (0..mesh.faces.len()).filter(|&face| mesh.face_normal(face)[2] > 0.5);
        let floor: Vec<_> = floor.map(|face| (mesh.faces[face], 0)).collect();
        assert_eq!((floor.len(), simplify(&vertices, &floor, Purpose::Blocking).len()), (68, 8));
    }
}
