//! Orientation, flatness and neighbours.

use rayon::prelude::*;

use crate::Mesh;
use crate::error::{Result, bail};
use crate::mesh::FACE_CORNERS;
use crate::vector::{Bounds, Point, centroid, determinant, dot, gather, norm, normal, show, sub};

/// A cell is flat if its height is below this share of its size.
const FLAT: f64 = 1e-10;

/// The `neighbours` and `faces` of a [`Mesh`].
pub(crate) struct Boundary {
    pub neighbours: Vec<[u32; 4]>,
    pub faces: Vec<[u32; 3]>,
}

pub(crate) fn is_flat(corners: [Point; 4]) -> bool {
    let volume = determinant(corners).abs();
    let reach = corners[1..].iter().map(|&p| sub(p, corners[0])).fold(0.0, |most, edge| dot(edge, edge).max(most));
    if volume * volume > 1e-8 * reach * reach * reach {
        return false;
    }
    let base = FACE_CORNERS.iter().map(|face| norm(normal(face.map(|i| corners[i])))).fold(0.0, f64::max);
    volume <= base * (FLAT * reach.sqrt() + Bounds::of(&corners).rounding())
}

fn describe(vertices: &[Point], tetrahedra: &[[u32; 4]], cell: usize) -> String {
    format!("tetrahedron {} at {}", cell + 1, show(centroid(gather(vertices, tetrahedra[cell]))))
}

/// Gives every cell a positive volume.
pub(crate) fn orient(vertices: &[Point], tetrahedra: &mut [[u32; 4]]) -> Result<()> {
    let turn = |(cell, corners): (usize, &mut [u32; 4])| {
        let points = gather(vertices, *corners);
        if determinant(points) < 0.0 {
            corners.swap(2, 3);
        }
        is_flat(points).then_some(cell)
    };
    let flat: Vec<usize> = tetrahedra.par_iter_mut().enumerate().with_min_len(4096).filter_map(turn).collect();
    if let Some(&cell) = flat.first() {
        bail!(
            "{} is flat: its corners lie in one plane ({} in all); mesh the volume again",
            describe(vertices, tetrahedra, cell),
            flat.len()
        );
    }
    Ok(())
}

/// The face in a slot (4 × cell + opposite corner), turned so that its lowest vertex is first.
#[inline]
fn face(tetrahedra: &[[u32; 4]], slot: u32) -> [u32; 3] {
    let (cell, [i, j, k]) = (tetrahedra[slot as usize / 4], FACE_CORNERS[slot as usize % 4]);
    let (a, b, c) = (cell[i], cell[j], cell[k]);
    if a < b && a < c {
        [a, b, c]
    } else if b < c {
        [b, c, a]
    } else {
        [c, a, b]
    }
}

/// Pairs the faces of oriented cells. Fails unless each is on the boundary or has one cell on either side.
pub(crate) fn connect(vertices: &[Point], tetrahedra: &[[u32; 4]]) -> Result<Boundary> {
    // A counting sort by lowest vertex leaves a few dozen faces to compare at a time.
    let lowest = |&[a, b, c, d]: &[u32; 4]| [b.min(c).min(d), a.min(c).min(d), a.min(b).min(d), a.min(b).min(c)];
    let mut ends = vec![0u32; vertices.len()];
    tetrahedra.iter().flat_map(lowest).for_each(|vertex| ends[vertex as usize] += 1);
    let mut total = 0;
    for end in &mut ends {
        total += std::mem::replace(end, total);
    }
    let mut slots = vec![0u32; total as usize];
    tetrahedra.iter().flat_map(lowest).enumerate().for_each(|(slot, vertex)| {
        slots[ends[vertex as usize] as usize] = slot as u32;
        ends[vertex as usize] += 1;
    });

    let mut neighbours = vec![[Mesh::WALL; 4]; tetrahedra.len()];
    let across = neighbours.as_flattened_mut();
    let (mut start, mut bucket) = (0, Vec::new());
    for end in ends {
        bucket.clear();
        bucket.extend(slots[start..end as usize].iter().map(|&slot| {
            let [_, b, c] = face(tetrahedra, slot);
            // The last bit is the side of the face that the cell is on.
            (u64::from(b.min(c)) << 32 | u64::from(b.max(c)) << 1 | u64::from(b < c), slot)
        }));
        start = end as usize;
        bucket.sort_unstable_by_key(|entry| entry.0);
        for pair in bucket.windows(2) {
            let ((key, slot), (other_key, other)) = (pair[0], pair[1]);
            if key == other_key {
                return clash(vertices, tetrahedra, slot.min(other), slot.max(other));
            }
            if key ^ other_key == 1 {
                across[slot as usize] = other / 4;
                across[other as usize] = slot / 4;
            }
        }
    }

    let mut faces = Vec::new();
    for (slot, entry) in across.iter_mut().enumerate().filter(|(_, entry)| **entry == Mesh::WALL) {
        *entry |= faces.len() as u32;
        faces.push(face(tetrahedra, slot as u32));
    }
    Ok(Boundary { neighbours, faces })
}

/// Explains two cells on the same side of one face. Of three cells at a face, two always are.
fn clash<T>(vertices: &[Point], tetrahedra: &[[u32; 4]], first: u32, second: u32) -> Result<T> {
    let apex = |slot: u32| tetrahedra.as_flattened()[slot as usize];
    let [one, other] = [first, second].map(|slot| describe(vertices, tetrahedra, slot as usize / 4));
    if apex(first) == apex(second) {
        bail!("{other} repeats tetrahedron {}; remove the duplicate cells", first / 4 + 1);
    }
    bail!("{one} and {other} overlap: they share a face and lie on the same side of it")
}
