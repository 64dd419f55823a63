//! The part of the extinction that is constant inside closed surfaces: its jumps, which sampling would miss.

use std::collections::BTreeMap;

use fearless_simd::{f32x16, prelude::*};
use hrad_mesh::Mesh;

use super::Sampled;
use super::cuts::Cuts;
use crate::geometry::Exact;
use crate::sight::bvh::{Bvh, Segments, Triangle};
use crate::sight::patches::{Purpose, simplify};
use crate::simd::Wide;
use crate::space::projection::to_corners;

/// A field with no more values than this, and just one in each cell, is cut by its values rather than by regions.
const MAX_VALUES: usize = 32;
/// The faces opposite each corner, turning so that their normals point into the tetrahedron.
const FACES: [[usize; 3]; 4] = [[1, 3, 2], [0, 2, 3], [0, 3, 1], [0, 1, 2]];

pub(super) enum Pieces {
    Flat(Cuts),
    /// Any shapes: their closed surfaces, tagged by indices into `values`.
    Any {
        surfaces: Bvh,
        values: Vec<f32>,
    },
}

impl Pieces {
    /// The pieces, if the field has jumps between them, and what they account for in each tetrahedron.
    pub(super) fn find(sampled: &Sampled) -> Option<(Self, Vec<f64>)> {
        let mesh = sampled.mesh;
        let (labels, offsets) = by_value(sampled).unwrap_or_else(|| (mesh.region_of.clone(), by_region(sampled)));
        let by_cell: Vec<f64> = labels.iter().map(|&label| offsets[label as usize]).collect();
        let surfaces = |with_walls: bool| -> Vec<Triangle> {
            let mut faces = vec![Vec::new(); offsets.len()];
            for (cell, &label) in labels.iter().enumerate().filter(|(cell, _)| by_cell[*cell] != 0.0) {
                for (face, &next) in FACES.iter().zip(&mesh.neighbours[cell]) {
                    let bounds = if next & Mesh::WALL != 0 { with_walls } else { labels[next as usize] != label };
                    if bounds {
                        faces[label as usize].push((face.map(|k| mesh.tetrahedra[cell][k]), label));
                    }
                }
            }
            faces.iter().flat_map(|faces| simplify(sampled.vertices, faces, Purpose::Counting)).collect()
        };
        if by_cell.iter().all(|&offset| offset == 0.0) {
            return None;
        }
        let centres =
            (0..by_cell.len()).map(|cell| (sampled.corners(cell).iter().sum::<Exact>() / 4.0, by_cell[cell] as f32));
        let pieces = match Cuts::new(&surfaces(false), centres) {
            Some(cuts) => Self::Flat(cuts),
            None => Self::Any {
                surfaces: Bvh::new(surfaces(true)),
                values: offsets.iter().map(|&offset| offset as f32).collect(),
            },
        };
        Some((pieces, by_cell))
    }

    #[inline(always)]
    pub(super) fn mean<S: Simd>(&self, simd: S, start: Wide<S>, step: Wide<S>) -> f32x16<S> {
        match self {
            Self::Flat(cuts) => cuts.mean(simd, start, step),
            Self::Any { surfaces, values } => simd.vectorize(
                #[inline(always)]
                || surfaces.mean_inside(simd, &Segments::new(start, step), values),
            ),
        }
    }
}

/// The label with the most cells.
fn commonest(labels: &[u32], count: usize) -> usize {
    let mut cells = vec![0usize; count];
    labels.iter().for_each(|&label| cells[label as usize] += 1);
    (0..count).max_by_key(|&label| cells[label]).unwrap_or(0)
}

fn by_value(sampled: &Sampled) -> Option<(Vec<u32>, Vec<f64>)> {
    let mut known: Vec<f64> = Vec::new();
    let label = |values: &[f64; 4]| {
        let same = |other: &f64| (other - values[0]).abs() <= 1e-9 * values[0];
        let index = known.iter().position(same).unwrap_or(known.len());
        known.extend((index == known.len()).then_some(values[0]));
        (values.iter().all(same) && index < MAX_VALUES).then_some(index as u32)
    };
    let labels: Vec<u32> = sampled.values.iter().map(label).collect::<Option<_>>()?;
    let background = known[commonest(&labels, known.len())];
    Some((labels, known.iter().map(|value| value - background).collect()))
}

/// For each region, the sum of the mean jumps on the way to it from the largest.
fn by_region(sampled: &Sampled) -> Vec<f64> {
    let mesh = sampled.mesh;
    let on_face = |cell: usize, opposite: usize| {
        let corners = to_corners(sampled.values[cell]);
        (corners.iter().sum::<f64>() - corners[opposite]) / 3.0
    };
    // From one region to another: the sums of the jumps, of the values, and of 1.
    let mut jumps: BTreeMap<(u32, u32), [f64; 3]> = BTreeMap::new();
    for (cell, neighbours) in mesh.neighbours.iter().enumerate() {
        for (face, next) in neighbours.iter().enumerate().filter(|(_, next)| *next & Mesh::WALL == 0) {
            let (from, to) = (mesh.region_of[cell], mesh.region_of[*next as usize]);
            if from != to {
                let back = crate::space::nodes::corner(&mesh.neighbours[*next as usize], cell as u32);
                let (here, there) = (on_face(cell, face), on_face(*next as usize, back));
                let sums = jumps.entry((from, to)).or_default();
                *sums = [sums[0] + there - here, sums[1] + there + here, sums[2] + 1.0];
            }
        }
    }
    let mut offsets = vec![None; mesh.regions.len()];
    let mut stack = vec![(commonest(&mesh.region_of, offsets.len()) as u32, 0.0)];
    while let Some((region, offset)) = stack.pop() {
        if offsets[region as usize].is_none() {
            offsets[region as usize] = Some(offset);
            for (&(_, to), [jump, size, count]) in jumps.range((region, 0)..(region + 1, 0)) {
                stack.push((to, offset + if jump.abs() > 5e-3 * size { jump / count } else { 0.0 }));
            }
        }
    }
    offsets.into_iter().map(|offset| offset.unwrap_or(0.0)).collect()
}
