//! What a quadratic source adds to the weights that rays find for a linear one.

use hrad_hmatrix::LEAF;
use nalgebra::Matrix3;

use super::Row;
use crate::accuracy::{OPAQUE_RAMP, RADIUS, rise};
use crate::geometry::Exact;
use crate::kernel::diffusion::smoothness;
use crate::kernel::matter::Grey;
use crate::kernel::rays::{Cover, Deposit, Touched};
use crate::kernel::targets::Target;
use crate::kernel::{Kernel, Opacity};
use crate::space::fit::Fit;
use crate::space::layout::Part;

/// The optical depths of a cell between which the far field's light comes to be from within a few cells.
const NEARBY_RAMP: [f32; 2] = [0.15, 0.4];
/// Of the far light from the direction of a nearby wall, about this share is the medium's. The rest is the wall's own.
const MEDIUM_AT_WALL: f64 = 0.5;
/// The curvature of a node with less than this weight is left out. Those are at the rim of the window, and are many.
const SLIGHT: f32 = 1e-4;
/// The most second moment that a fit is trusted with, for a unit of weight and in the squares of its own cells' heights.
/// Cells as high as those lack a sixth.
const TRUSTED: f64 = 0.6;
/// A slight weight counts for more beyond so many of those heights, which is as far as rays go among even cells.
const PRUNED_WITHIN: f64 = 4.5;

/// The direction in which the cells at a vertex are thinnest, over their height along it.
///
/// Among flat cells, rays cross a great many layers. A fit says nothing of those, and the kink of a sounding or of a
/// boundary layer at its vertex must not be taken for the curvature of them all.
#[derive(Clone, Copy)]
pub(super) struct Grain(Exact);

impl Grain {
    pub(super) fn new(kernel: &Kernel, vertex: u32) -> Self {
        let (across, centre) = (kernel.cells.grain(vertex)[0].cast::<f64>(), kernel.vertices[vertex as usize]);
        let corners =
            kernel.cells.star.of(vertex as usize).iter().flat_map(|&cell| kernel.mesh.tetrahedra[cell as usize]);
        let heights = corners.map(|corner| (kernel.vertices[corner as usize] - centre).dot(&across).abs());
        Self(across / heights.fold(f64::MIN_POSITIVE, f64::max))
    }

    /// The part of the second `moment` of some `total` weight that the fit may make up for.
    fn trusted(self, moment: Matrix3<f64>, total: f64) -> Matrix3<f64> {
        let excess = self.0.dot(&(moment * self.0)).abs() / (TRUSTED * total.abs());
        if excess.is_nan() || excess <= 1.0 {
            return moment;
        }
        let across = self.0.normalize();
        let shrink = Matrix3::identity() - across * across.transpose() * (1.0 - 1.0 / excess);
        shrink * moment * shrink
    }

    /// The factor on a weight at this offset, for whether it is slight.
    fn leverage(self, offset: Exact) -> f32 {
        (self.0.dot(&offset) / PRUNED_WITHIN).powi(2).max(1.0) as f32
    }
}

impl Row<'_> {
    /// Adds the curvature of the walls' emission, which takes each edge's middle below the mean of its ends.
    pub(super) fn bend_walls(&mut self, band: usize) {
        let Kernel { mesh, layout, vertices, wall_fits, columns, cells, .. } = self.kernel;
        let Deposit { bands, leaves, faces, .. } = &mut self.walker.deposit;
        for law in 0..2 {
            for face in faces.list.iter().map(|&face| face as usize) {
                let sums = bands[band].edges[face][law];
                for (k, sum) in sums.into_iter().enumerate().filter(|(_, sum)| *sum != 0.0) {
                    let ends = [(k + 1) % 3, (k + 2) % 3];
                    let [a, b] = ends.map(|end| vertices[mesh.faces[face][end] as usize]);
                    let moment = (a - b) * ((a - b).transpose() * (0.5 * f64::from(sum)));
                    for node in ends.map(|end| layout.nodes.face_corners[face][end]) {
                        self.bent.touch(node);
                        self.moments[node as usize] -= moment;
                    }
                }
            }
            let column = |node: usize| columns[1][node] + law as u32 * cells.cosine_shift;
            for node in self.bent.drain() {
                let weights = wall_fits[node].weights(Exact::zeros(), &std::mem::take(&mut self.moments[node]));
                let weights = weights.map(|(other, weight)| (column(other as usize), weight));
                add_differences(&mut bands[band].columns, leaves, column(node), weights);
            }
        }
    }

    /// Adds the curvature of the volume's source at each node that the rays reach, as far as its cells are thin.
    pub(super) fn bend_sources(&mut self, band: usize) {
        let Kernel { layout, curvature, .. } = self.kernel;
        let Deposit { bands, leaves, .. } = &mut self.walker.deposit;
        let (sums, Grey { matter, level }) = (&mut bands[band].columns, self.bands.list[band]);
        leaves.list.sort_unstable();
        self.curved.clear();
        for first in
            leaves.list.iter().map(|&leaf| LEAF * leaf as usize).take_while(|&first| first < layout.volume_tree.slots())
        {
            for (slot, &sum) in (first..).zip(&sums[first..first + LEAF]).filter(|(_, sum)| **sum > SLIGHT) {
                let thick = rise(f64::from(level * matter.thickness(slot)), OPAQUE_RAMP);
                self.curved.extend((thick < 1.0).then_some((slot, sum * (1.0 - thick as f32))));
            }
        }
        for &(slot, sum) in &self.curved {
            let weights = curvature.of(slot).iter().map(|&(column, weight)| (column, f64::from(sum * weight)));
            add_differences(sums, leaves, slot as u32, weights);
        }
    }

    /// The first moment that the far field lacks: its points lie off their vertices, but have the vertices' sources.
    ///
    /// On a graded mesh they all lie towards the larger cells. That drift makes or loses several percent of the flux
    /// through ten free paths. It is known where the far field's light comes from a few cells away.
    fn points_drift(&mut self, band: usize, target: &Target, node: usize) -> Exact {
        let (layout, Grey { matter, level }) = (self.kernel.layout, self.bands.list[band]);
        let unit = &matter.unit;
        let radius = layout.spacing[layout.nodes.volume[node].vertex as usize].radius;
        let depth = f64::from(level * radius / RADIUS) * self.kernel.extinction(matter, node);
        let known = rise(depth, NEARBY_RAMP) * (1.0 - rise(depth, [OPAQUE_RAMP[1], 2.0 * OPAQUE_RAMP[1]]));
        if known == 0.0 {
            return Exact::zeros();
        }
        let Deposit { bands, leaves, floor, .. } = &mut self.walker.deposit;
        let weight = |column: usize| {
            let uniform = match column < layout.volume_tree.slots() {
                true => level * unit[column] / level.mul_add(unit[column], *floor),
                false => unit[column],
            };
            f64::from(bands[band].columns[column] * uniform)
        };
        leaves.list.sort_unstable();
        let near: f64 =
            leaves.list.iter().flat_map(|&leaf| LEAF * leaf as usize..LEAF * (leaf as usize + 1)).map(weight).sum();
        let offsets = self.kernel.point_offsets()[node];
        let on_wall = layout.nodes.wall_at(target.origin.vertex).any(|wall| self.kernel.absorptances[wall] > 0.0);
        // From a wall, its own nodes are seen edge-on.
        let seen = if on_wall || target.cover == Cover::Cosine { 0.0 } else { MEDIUM_AT_WALL };
        (offsets.column(0) + offsets.column(1) * seen) * (known * (1.0 - near).max(0.0))
    }

    /// Gives the volume's weights the second moment of the rays, and takes the origin's lift out of their first.
    ///
    /// Where opaque cells are gradual, the many slight weights go to the nodes of the fit, which keep their moments.
    pub(super) fn bend_volume(&mut self, band: usize, (target, grain): (&Target, Grain), fits: &[(usize, Fit)]) {
        let mut drift = if let [(node, _)] = fits { self.points_drift(band, target, *node) } else { Exact::zeros() };
        let Kernel { layout, cells, columns, periods, .. } = self.kernel;
        let region = |slot: usize| layout.nodes.volume[layout.volume_tree.point(slot)].region;
        let Deposit { bands, leaves, .. } = &mut self.walker.deposit;
        let (sums, anchor) = (&mut bands[band], cells.vertices[target.origin.vertex as usize]);
        let (mut missing, mut total) = (sums.moment() - std::mem::take(&mut self.referred[band]), 0.0);
        let is_pruned = self.bands.opacity == Opacity::Gradual && self.bands.list[band].opacity() != Opacity::Thin;
        let heir = match fits {
            [(node, _)] if is_pruned => Some(columns[0][*node] as usize).filter(|&own| sums.columns[own] > 0.0),
            _ => None,
        };
        let mut pruned = 0.0;
        leaves.list.sort_unstable();
        for leaf in
            leaves.list.iter().map(|&leaf| leaf as usize).filter(|leaf| LEAF * leaf < layout.volume_tree.slots())
        {
            for slot in LEAF * leaf..LEAF * (leaf + 1) {
                let sum = sums.columns[slot];
                if sum == 0.0 {
                    continue;
                }
                let offset = (cells.vertices[layout.vertex(Part::Volume, slot)] - anchor).cast::<f64>();
                // The fit knows nothing of another region, nor of the far side of a period.
                let is_akin =
                    |heir: usize| heir != slot && region(heir) == region(slot) && periods.shortest(offset) == offset;
                if sum.abs() * grain.leverage(offset) < self.tuning.slight && heir.is_some_and(is_akin) {
                    (sums.columns[slot], pruned, drift) = (0.0, pruned + sum, drift + offset * f64::from(sum));
                } else {
                    missing -= offset * (offset.transpose() * f64::from(sum));
                }
                total += f64::from(sum);
            }
        }
        let missing = grain.trusted(missing, total);
        heir.into_iter().for_each(|heir| sums.columns[heir] += pruned);
        // Where regions meet, each one's fit speaks for as much as its node has of the row.
        let own: Vec<f64> = fits.iter().map(|(node, _)| f64::from(sums.columns[columns[0][*node] as usize])).collect();
        for ((node, fit), weight) in fits.iter().zip(&own).filter(|(_, weight)| **weight > 0.0) {
            let (share, kept) =
                (weight / own.iter().sum::<f64>(), smoothness(self.kernel, *node, self.bands.list[band]));
            let weights = fit.weights((drift - target.origin.lift.cast() * total) * share, &(missing * share * kept));
            let weights = weights.map(|(other, weight)| (columns[0][other as usize], weight));
            add_differences(&mut sums.columns, leaves, columns[0][*node], weights);
        }
    }
}

/// Adds weights on the differences of some columns from one.
fn add_differences(sums: &mut [f32], leaves: &mut Touched, own: u32, weights: impl Iterator<Item = (u32, f64)>) {
    let mut total = 0.0;
    for (column, weight) in weights {
        leaves.touch(column / LEAF as u32);
        sums[column as usize] += weight as f32;
        total += weight;
    }
    leaves.touch(own / LEAF as u32);
    sums[own as usize] -= total as f32;
}
