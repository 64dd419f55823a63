//! What a linear source has too much of in a node's cells, and so rays too.
//!
//! The flank of a flame is convex, and the chords between its nodes pass above it: by 5% and more where the mesh only
//! just resolves it. The far field's points have no such error.

use nalgebra::Matrix3;
use rayon::prelude::*;

use super::Kernel;
use crate::geometry::Exact;
use crate::space::fit::Fit;
use crate::space::layout::Part;
use crate::space::nodes::corner;

/// A node whose weights would add up to more than this, in magnitude, has too poor a fit to be trusted.
const LARGEST: f64 = 1.0;

/// For each slot of the volume, the weights on its neighbours' sources, less its own, that take that excess away.
#[derive(Default)]
pub(super) struct Curvature {
    starts: Vec<u32>,
    weights: Vec<(u32, f32)>,
}

impl Curvature {
    pub(super) fn new(kernel: &Kernel) -> Self {
        let tree = kernel.layout.tree(Part::Volume);
        let of_slot = |slot: usize| if tree.is_padding(slot) { Vec::new() } else { weights(kernel, tree.point(slot)) };
        let lists: Vec<_> = (0..tree.slots()).into_par_iter().map(of_slot).collect();
        let mut starts = vec![0];
        lists.iter().for_each(|list| starts.push(starts[starts.len() - 1] + list.len() as u32));
        Self { starts, weights: lists.concat() }
    }

    /// Columns, with their weights.
    pub(super) fn of(&self, slot: usize) -> &[(u32, f32)] {
        &self.weights[self.starts[slot] as usize..self.starts[slot + 1] as usize]
    }
}

fn weights(kernel: &Kernel, node: usize) -> Vec<(u32, f32)> {
    let (Kernel { mesh, layout, vertices, cells, columns, .. }, mut moment) = (kernel, Matrix3::zeros());
    let own = layout.nodes.volume[node];
    for cell in cells.star.of(own.vertex as usize).iter().map(|&cell| cell as usize) {
        let (corners, at) = (mesh.tetrahedra[cell], corner(&mesh.tetrahedra[cell], own.vertex));
        if layout.nodes.corners[cell][at] as usize != node {
            continue;
        }
        // A chord is above a quadratic by the product of its ends' weights, whose mean under a hat is 1/60 or 1/120.
        for (a, b) in (0..4).flat_map(|a| (0..a).map(move |b| (a, b))) {
            let edge = vertices[corners[a] as usize] - vertices[corners[b] as usize];
            let share = if a == at || b == at { 1.0 / 60.0 } else { 1.0 / 120.0 };
            moment -= edge * edge.transpose() * (share * mesh.tetrahedron_volume(cell) / own.volume);
        }
    }
    // Not across periodic walls: a row takes the second moment of these weights from where their nodes are.
    let fit = Fit::new(&kernel.volume_graph, |node| kernel.place(node), node as u32, None);
    let weights: Vec<(u32, f64)> = fit.weights(Exact::zeros(), &moment).collect();
    if weights.iter().map(|(_, weight)| weight.abs()).sum::<f64>() > LARGEST {
        return Vec::new();
    }
    weights.into_iter().map(|(other, weight)| (columns[0][other as usize], weight as f32)).collect()
}
