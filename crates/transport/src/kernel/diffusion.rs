//! The rows of opaque cells, and of their nodes on walls.
//!
//! Where a cell is many mean free paths across, J - S = ∇·(∇S / 3κ) / κ, and all the physics is in that small
//! difference. A ray from a vertex would see only the kinks between its cells. So such a row is Galerkin's balance of
//! the node's hat, which keeps the energy whatever the mesh and the extinction, and is held in double precision.

use nalgebra::Matrix3;

use super::Kernel;
use crate::accuracy::{DIFFUSION_RAMP, rise};
use crate::geometry::{Exact, gradients};
use crate::space::fit::Fit;
use crate::space::nodes::corner;

/// The square of the optical depth of a wall's first cell at which half of the boundary layer is within it.
const LAYER: f64 = 0.5;
/// A first cell thinner than this resolves its boundary layer: the shift would be below 0.2% of its step.
const RESOLVED: f64 = 0.01;

/// Columns with their entries.
pub(super) type Stencil = Vec<(u32, f64)>;

/// A volume node that is alone at its vertex, in one band.
pub(super) struct Hat<'a> {
    kernel: &'a Kernel<'a>,
    node: usize,
    vertex: u32,
    level: f64,
    /// The least extinction of its cells.
    least: f64,
}

impl<'a> Hat<'a> {
    pub(super) fn new(kernel: &'a Kernel<'a>, node: usize, level: f32) -> Self {
        let (vertex, level) = (kernel.layout.nodes.volume[node].vertex, f64::from(level));
        let around = kernel.volume_graph.of(node).iter().map(|&other| kernel.extinction(other as usize));
        let cells = kernel.cells.star.of(vertex as usize).iter().map(|&cell| mean(kernel, cell as usize));
        Self { kernel, node, vertex, level, least: level * around.chain(cells).fold(kernel.extinction(node), f64::min) }
    }

    /// How far its row is the diffusion equation's, from 0 to 1.
    pub(super) fn diffusion(&self) -> f64 {
        rise(self.least * f64::from(self.kernel.layout.spacing[self.vertex as usize].thickness), DIFFUSION_RAMP)
    }

    /// Whether it is on a wall that is not a plane of symmetry.
    pub(super) fn is_on_wall(&self) -> bool {
        self.kernel.layout.nodes.wall_at(self.vertex).any(|node| self.kernel.absorptances[node] > 0.0)
    }

    fn extinction(&self) -> f64 {
        self.level * self.kernel.extinction(self.node)
    }

    fn volume(&self) -> f64 {
        self.kernel.layout.nodes.volume[self.node].volume / self.kernel.layout.frame.length.powi(3)
    }

    /// For each corner of each of its cells: the node, the cell, and the gradients of that corner's hat and of its own,
    /// the first times the cell's volume.
    fn corners(&self) -> impl Iterator<Item = (u32, usize, Exact, Exact)> + '_ {
        let Kernel { mesh, layout, vertices, cells, .. } = self.kernel;
        cells.star.of(self.vertex as usize).iter().map(|&cell| cell as usize).flat_map(move |cell| {
            let slopes = gradients(mesh.tetrahedra[cell].map(|vertex| vertices[vertex as usize]));
            let volume = mesh.tetrahedron_volume(cell) / layout.frame.length.powi(3);
            let own = slopes[corner(&mesh.tetrahedra[cell], self.vertex)];
            (0..4).map(move |k| (layout.nodes.corners[cell][k], cell, slopes[k] * volume, own))
        })
    }

    /// The weights on the neighbours' source functions, less its own, of the flux that they send it.
    fn conduction(&self) -> impl Iterator<Item = (u32, f64)> + '_ {
        let scale = -1.0 / (3.0 * self.level * self.extinction() * self.volume());
        let weight = move |(node, cell, slope, own): (u32, usize, Exact, Exact)| {
            (node, scale * slope.dot(&own) / mean(self.kernel, cell))
        };
        self.corners().map(weight)
    }

    /// The entries for `own` times its source function, and weights on the differences of others from it.
    fn stencil(&self, own: f64, differences: impl Iterator<Item = (u32, f64)>) -> Stencil {
        let mut weights: Vec<(u32, f64)> = differences.filter(|&(node, _)| node as usize != self.node).collect();
        weights.sort_by_key(|&(node, _)| node);
        let sum = |same: &[(u32, f64)]| (same[0].0, same.iter().map(|(_, weight)| weight).sum::<f64>());
        let mut weights: Vec<(u32, f64)> = weights.chunk_by(|a, b| a.0 == b.0).map(sum).collect();
        weights.push((self.node as u32, own - weights.iter().map(|(_, weight)| weight).sum::<f64>()));
        let entry = |(node, weight): (u32, f64)| {
            (self.kernel.columns[0][node as usize], weight / self.kernel.extinction(node as usize))
        };
        weights.into_iter().map(entry).collect()
    }

    /// Its share of the row of a node inside the medium, whose weights add up to `total`.
    ///
    /// On an irregular mesh the balance is right only on average, so it is made exact for quadratics.
    pub(super) fn inside(&self, total: f64, fit: &Fit) -> Stencil {
        let (share, conduction) = (self.diffusion(), self.conduction().collect::<Vec<_>>());
        let mut missing = Matrix3::identity() * (2.0 / (3.0 * self.extinction().powi(2)));
        for &(node, weight) in &conduction {
            let offset = self.kernel.place(node) - self.kernel.place(self.node as u32);
            missing -= offset * offset.transpose() * weight;
        }
        let weights = conduction.into_iter().chain(fit.weights(Exact::zeros(), &missing));
        self.stencil(share * total, weights.map(|(node, weight)| (node, share * weight)))
    }

    /// What drives a node on a wall, beside `1 - diffusion` times the mean intensity at its vertex.
    ///
    /// The boundary layer is within its cell, and J at the wall is not the value that carries the right flux: that is
    /// the mean of what arrives and what leaves, weighed by the cosine, as in Marshak's condition. For a source function
    /// that rises by g in a mean free path, it is more than J by g/12.
    pub(super) fn at_wall(&self, fit: &Fit) -> Stencil {
        let Kernel { layout, absorptances, columns, cells, .. } = self.kernel;
        let (share, extinction) = (self.diffusion(), self.extinction());
        let (mut own, mut walls, mut outwards, mut shift, mut areas) =
            (share, Vec::new(), Exact::zeros(), Exact::zeros(), 0.0);
        for node in layout.nodes.wall_at(self.vertex) {
            let (area, absorptance) = (layout.nodes.wall[node].area / layout.frame.length.powi(2), absorptances[node]);
            let (normal, exchange) =
                (Exact::from(layout.nodes.wall[node].normal), share * area / (4.0 * extinction * self.volume()));
            // The wall takes its share of S + 2g/3, and gives what it emits.
            own -= exchange * absorptance;
            outwards -= normal * (exchange * absorptance * 2.0 / (3.0 * extinction));
            walls.extend([(columns[1][node], exchange), (columns[1][node] + cells.cosine_shift, exchange * 2.0 / 3.0)]);

            let depth = self.least * 2.0 * self.volume() / area;
            if depth > RESOLVED {
                shift += normal * (area * absorptance / (2.0 - absorptance) * depth.powi(2) / (depth.powi(2) + LAYER));
            }
            areas += if absorptance > 0.0 { area } else { 0.0 };
        }
        if share == 0.0 && shift == Exact::zeros() {
            return Vec::new();
        }
        let shift = shift * (1.0 - share) / (areas * 12.0 * extinction * 4.0 * self.volume());
        let shifted = self.corners().map(|(node, _, slope, _)| (node, slope.dot(&shift)));
        if share == 0.0 {
            return self.stencil(0.0, shifted);
        }
        let conducted = self.conduction().map(|(node, weight)| (node, share * weight));
        let mut stencil = self.stencil(own, shifted.chain(conducted).chain(fit.weights(outwards, &Matrix3::zeros())));
        stencil.extend(walls);
        stencil
    }
}

/// A cell's extinction at level 1.
fn mean(kernel: &Kernel, cell: usize) -> f64 {
    kernel.medium.corners[cell].iter().copied().map(f64::from).sum::<f64>() / 4.0
}
