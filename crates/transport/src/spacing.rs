//! How fine the mesh is at each vertex, which sets how far its rays reach and how many they are.

use hrad_mesh::Mesh;
use nalgebra::Matrix3;
use rayon::prelude::*;
use rkyv::{Archive, Deserialize, Serialize};

use crate::Nodes;
use crate::geometry::{Exact, Incidence, gradients};
use crate::tuning::REACH;

#[derive(Archive, Serialize, Deserialize, Clone, Copy, Debug, PartialEq)]
pub(crate) struct Spacing {
    /// The distance beyond which every source nearby can be taken for a point.
    pub(crate) reach: f32,
    /// The least height of its tetrahedra.
    pub(crate) finest: f32,
    /// The distance to the nearest vertex at which emission can jump, as a share of the reach, up to 1.
    pub(crate) to_jump: f32,
    /// The spacing at that vertex, as a share of the reach.
    pub(crate) jump_spacing: f32,
}

pub(crate) fn measure(mesh: &Mesh, vertices: &[Exact], star: &Incidence, nodes: &Nodes) -> Vec<Spacing> {
    let corners = |cell: u32| mesh.tetrahedra[cell as usize].map(|corner| vertices[corner as usize]);
    let height = |cell| {
        gradients(corners(cell)).iter().map(|gradient| gradient.norm_squared()).fold(0.0, f64::max).sqrt().recip()
    };
    let heights: Vec<f32> = (0..mesh.tetrahedra.len() as u32).into_par_iter().map(|cell| height(cell) as f32).collect();
    let own = |vertex: usize| {
        let mut moment = Matrix3::zeros();
        for corner in star.of(vertex).iter().flat_map(|&cell| corners(cell)) {
            let edge = corner - vertices[vertex];
            moment += edge * edge.transpose();
        }
        // The widest spread of the edges, by powers of their moment. It is 1 for cubes of side 1 cut in six.
        let moment = moment / (3 * star.of(vertex).len()) as f64;
        let unit = moment / moment.trace();
        let power = unit * unit * unit * unit;
        let widest = (power * power * moment).trace() / (power * power).trace();
        (widest / 1.11).sqrt() as f32
    };
    let sizes: Vec<f32> = (0..vertices.len()).into_par_iter().map(own).collect();

    let mut jumps = vec![false; vertices.len()];
    nodes
        .volume
        .windows(2)
        .filter(|pair| pair[0].vertex == pair[1].vertex)
        .for_each(|pair| jumps[pair[0].vertex as usize] = true);
    nodes
        .wall
        .windows(2)
        .filter(|pair| pair[0].vertex == pair[1].vertex)
        .for_each(|pair| jumps[pair[0].vertex as usize] = true);

    // Each vertex learns from its neighbours which coarse vertex sets its reach, and which jump is nearest.
    let distance = |a: usize, b: u32| (vertices[a] - vertices[b as usize]).norm() as f32;
    let reach = |vertex: usize, coarse: u32| REACH * sizes[coarse as usize] - distance(vertex, coarse);
    let to_jump = |vertex: usize, jump: u32| if jumps[jump as usize] { distance(vertex, jump) } else { f32::MAX };
    let mut known: Vec<[u32; 2]> = (0..vertices.len() as u32).map(|vertex| [vertex; 2]).collect();
    let mut queue: std::collections::VecDeque<u32> = (0..vertices.len() as u32).collect();
    let (mut queued, mut met) = (vec![true; vertices.len()], vec![u64::MAX; vertices.len()]);
    let mut round = 0;
    while let Some(from) = queue.pop_front().map(|from| from as usize) {
        (queued[from], round) = (false, round + 1);
        let [coarse, jump] = known[from];
        for to in star.of(from).iter().flat_map(|&cell| mesh.tetrahedra[cell as usize]).map(|to| to as usize) {
            if std::mem::replace(&mut met[to], round) == round {
                continue;
            }
            let before = known[to];
            let current = reach(to, before[0]);
            if sizes[coarse as usize] > sizes[to] && reach(to, coarse) > 1.01 * current {
                known[to][0] = coarse;
            }
            if to_jump(to, jump) < current.min(0.99 * to_jump(to, before[1])) {
                known[to][1] = jump;
            }
            if known[to] != before && !std::mem::replace(&mut queued[to], true) {
                queue.push_back(to as u32);
            }
        }
    }
    let spacing = |(vertex, &[coarse, jump]): (usize, &[u32; 2])| {
        let reach = reach(vertex, coarse);
        Spacing {
            reach,
            finest: star.of(vertex).iter().map(|&cell| heights[cell as usize]).fold(f32::MAX, f32::min),
            to_jump: to_jump(vertex, jump).min(reach) / reach,
            jump_spacing: sizes[jump as usize] / reach,
        }
    };
    known.par_iter().enumerate().map(spacing).collect()
}
