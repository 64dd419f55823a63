//! The powers on each side of a shield.

use hrad_mesh::Mesh;
use rustc_hash::FxHashMap;
use serde_json::{Value, json};

use crate::FaceMeans;

pub(crate) const KEYS: [&str; 4] = ["power_front", "power_back", "incident_front", "incident_back"];

/// A sheet is taken for closed if its faces' normals cancel to this share.
const CLOSED: f64 = 1e-3;

/// Adds those of a mesh with shields to each wall of a summary.
pub(crate) fn add_to(summary: &mut Value, mesh: &Mesh, means: &FaceMeans) {
    let (Some(flux), Some(irradiation), false) = (&means.flux, &means.irradiation, mesh.shields.is_empty()) else {
        return;
    };
    let mut powers = vec![None::<[f64; 4]>; mesh.walls.len()];
    for (side, face) in oriented(mesh).into_iter().flat_map(|pair| pair.into_iter().enumerate()) {
        let sums = powers[mesh.wall_of[face] as usize].get_or_insert_default();
        sums[side] += mesh.face_area(face) * flux[face];
        sums[2 + side] += mesh.face_area(face) * irradiation[face];
    }
    for (wall, powers) in powers.into_iter().enumerate() {
        KEYS.into_iter()
            .enumerate()
            .for_each(|(at, key)| summary["walls"][wall][key] = json!(powers.map(|all| all[at])));
    }
}

/// The pairs of faces, each with its front first. That is the side of its sheet which faces +x, +y or +z, whichever it most
/// nearly does; or the outside of a closed sheet.
fn oriented(mesh: &Mesh) -> Vec<[usize; 2]> {
    let mut pairs: Vec<[usize; 2]> = mesh.shields.iter().map(|pair| pair.map(|face| face as usize)).collect();
    let edges = |face: usize| [0, 1, 2].map(|corner| [mesh.faces[face][corner], mesh.faces[face][(corner + 1) % 3]]);
    // A neighbour on the same side runs along their common edge the other way.
    let mut along = FxHashMap::<[u32; 2], Vec<(usize, usize)>>::default();
    for (index, face) in pairs.iter().enumerate().flat_map(|(index, pair)| pair.map(|face| (index, face))) {
        edges(face).into_iter().for_each(|edge| along.entry(edge).or_default().push((index, face)));
    }
    let mut reached = vec![false; pairs.len()];
    for first in 0..pairs.len() {
        let (mut sheet, mut next) =
            (Vec::from_iter((!std::mem::replace(&mut reached[first], true)).then_some(first)), 0);
        while let Some(&index) = sheet.get(next) {
            let own = pairs[index][0];
            for &(other, face) in edges(own).iter().filter_map(|&[from, to]| along.get(&[to, from])).flatten() {
                if mesh.wall_of[face] == mesh.wall_of[own] && !std::mem::replace(&mut reached[other], true) {
                    pairs[other].sort_by_key(|&each| each != face);
                    sheet.push(other);
                }
            }
            next += 1;
        }
        if is_averted(mesh, sheet.iter().map(|&index| pairs[index][0])) {
            sheet.iter().for_each(|&index| pairs[index].reverse());
        }
    }
    pairs
}

/// Whether these faces are the back of their sheet.
fn is_averted(mesh: &Mesh, faces: impl Iterator<Item = usize>) -> bool {
    let (mut normal, mut area, mut volume) = ([0.0; 3], 0.0, 0.0);
    for face in faces {
        let (own, corner) = (mesh.face_normal(face), mesh.vertices[mesh.faces[face][0] as usize]);
        area += mesh.face_area(face);
        for axis in 0..3 {
            normal[axis] += mesh.face_area(face) * own[axis];
            volume += mesh.face_area(face) * own[axis] * corner[axis];
        }
    }
    let largest =
        normal.into_iter().fold(0.0, |largest: f64, each| if each.abs() > largest.abs() { each } else { largest });
    if largest.abs() > CLOSED * area { largest < 0.0 } else { volume < 0.0 }
}
