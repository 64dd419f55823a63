//! The near part of one row: what its rays find, made exact for a quadratic source.

use hrad_hmatrix::LEAF;
use nalgebra::Matrix3;

use super::diffusion::{Hat, Stencil};
use super::rays::{Cast, Deposit, Origin, Touched, Walker, Window, gauss};
use super::targets::{Role, Target};
use super::{Kernel, Opacity};
use crate::accuracy::{OPAQUE_RAMP, RADIUS, THIN_CELL, Tuning, rise};
use crate::geometry::{Exact, axes, scramble, unit_normal};
use crate::space::fit::Fit;
use crate::space::layout::Part;
use crate::space::nodes::corner;

/// An entry with more of its row than this is kept in `f64`: in an opaque medium the row's own is all but 1, and
/// the physics is in what it lacks.
const LARGE_ENTRY: f32 = 0.12;
/// Rings of directions where opaque matter may be seen from afar: 2,400 rays find its outline to about 1%.
const BARE_RINGS: f32 = 20.0;
/// Longer than any path that ends on a wall with no more than the listed images, in the frame.
const ENDLESS: f32 = 1e3;

/// The bands that are assembled together, and how.
#[derive(Clone, Copy)]
pub(crate) struct Bands<'a> {
    pub(crate) levels: &'a [f32],
    pub(crate) opacity: Opacity,
    /// Whether sources are linear in each element, which leaves no weight negative.
    pub(crate) linear: bool,
}

/// The entries of one row and one band that are not rounded.
#[derive(Clone, Default)]
pub(crate) struct Sparse {
    pub(crate) own: Stencil,
    /// For a vertex on a wall: its node is driven by these, and by the row times `1 - diffusion`.
    pub(crate) driving: Stencil,
    pub(crate) diffusion: f64,
}

/// Makes rows, one after another.
pub(crate) struct Row<'a> {
    kernel: &'a Kernel<'a>,
    bands: Bands<'a>,
    window: Window,
    tuning: &'a Tuning,
    pub(crate) walker: Walker<'a>,
    /// For the wall nodes that are `bent`, the second moment that the linear source lacks.
    moments: Vec<Matrix3<f64>>,
    bent: Touched,
    /// By band.
    pub(crate) sparse: Vec<Sparse>,
}

impl<'a> Row<'a> {
    pub(crate) fn new(kernel: &'a Kernel<'a>, tuning: &'a Tuning, bands: Bands<'a>) -> Self {
        let (columns, walls) = (kernel.layout.slot_columns(Part::Cosine).end, kernel.layout.nodes.wall.len());
        Self {
            kernel,
            bands,
            window: Window { tail: false, per_radius: tuning.reach.recip(), horizon: kernel.sight.images.horizon },
            tuning,
            walker: Walker::new(&kernel.cells, bands.levels, columns, tuning.deepest),
            moments: vec![Matrix3::zeros(); walls],
            bent: Touched::new(walls),
            sparse: vec![Sparse::default(); bands.levels.len()],
        }
    }

    /// Fills [`Self::sparse`], and hands over the other entries: a leaf of columns, the band, the entries, and their
    /// share of the row.
    pub(crate) fn make(&mut self, target: &Target, mut take: impl FnMut(usize, usize, [f32; LEAF], f32)) {
        let floor = THIN_CELL * RADIUS / self.kernel.layout.spacing[target.origin.vertex as usize].reach;
        self.walker.deposit.floor = floor;
        self.sparse.fill(Sparse::default());
        match target.role {
            Role::Hat(node) => self.cast_over_hat(target, node as usize),
            _ => self.cast(target, target.origin, target.axes, 1.0),
        }
        self.walker.deposit.sort();
        if !self.bands.linear {
            let nodes = self.kernel.layout.nodes.volume_at(target.origin.vertex);
            let fits: Vec<(usize, Fit)> = nodes.map(|node| (node, self.kernel.fit(node))).collect();
            for band in 0..self.bands.levels.len() {
                self.bend_walls(band);
                self.bend_sources(band);
                self.bend_volume(band, target, &fits);
                if let (Role::Vertex, [(node, fit)]) = (target.role, &fits[..]) {
                    self.diffuse(band, *node, fit);
                }
            }
        }

        let (unit, volume) = (&self.kernel.unit, self.kernel.layout.slot_columns(Part::Volume));
        self.walker.deposit.drain(|leaf, band, sums| {
            let (first, level, mut entries) = (LEAF * leaf, self.bands.levels[band], *sums);
            let mut factors = [1.0; LEAF];
            if volume.contains(&first) {
                factors = std::array::from_fn(|k| level / level.mul_add(unit[first + k], floor));
            }
            if sums.iter().fold(false, |any, &sum| any | (sum > LARGE_ENTRY)) {
                for (k, entry) in entries.iter_mut().enumerate().filter(|(_, entry)| **entry > LARGE_ENTRY) {
                    self.sparse[band].own.push(((first + k) as u32, f64::from(std::mem::take(entry) * factors[k])));
                }
            }
            let share = entries.iter().map(|entry| entry.abs()).sum();
            if share > 0.0 {
                take(leaf, band, std::array::from_fn(|k| entries[k] * factors[k]), share);
            }
        });
    }

    fn cast(&mut self, target: &Target, origin: Origin, axes: [crate::geometry::Point; 3], weight: f32) {
        let (mut rings, mut limit) = (target.rings, target.reach);
        if self.bands.opacity != Opacity::Thin {
            limit = limit.max(self.window.horizon.min(ENDLESS));
        }
        if self.bands.opacity == Opacity::Bare {
            rings = rings.map(|rings| rings.max(BARE_RINGS * self.tuning.rings * weight.sqrt()));
        }
        let directions = self.kernel.rules.get(target.cover, rings[0], rings[1]);
        let (window, max_bounces) = (self.window, self.kernel.max_bounces);
        let cast = Cast { origin, directions: &directions, axes, window, weight, limit, closure: None, max_bounces };
        self.walker.cast(self.kernel.mesh, &cast);
    }

    /// Casts from all over a wall node's hat. The row is the mean of what arrives there less what leaves, plus what
    /// leaves the node itself: so the node's net flux times its area is the hat's net power, as the energy demands.
    fn cast_over_hat(&mut self, target: &Target, node: usize) {
        let Kernel { mesh, layout, cells, vertices, fans, columns, .. } = self.kernel;
        let (vertex, rule) = (target.origin.vertex, hat_rule(layout.spacing[target.origin.vertex as usize].is_flat()));
        let faces = fans.of(vertex as usize).iter().map(|&face| face as usize);
        for face in faces.filter(|&face| layout.nodes.face_corners[face].contains(&(node as u32))) {
            let (own, normal) = (corner(&mesh.faces[face], vertex), unit_normal(vertices, mesh.faces[face]).cast());
            let edges = mesh.faces[face].map(|other| cells.vertices[other as usize] - cells.vertices[vertex as usize]);
            for (index, &(mut at, weight)) in rule.iter().enumerate() {
                at.rotate_right(own);
                let weight = weight * (mesh.face_area(face) / (3.0 * layout.nodes.wall[node].area)) as f32;
                let offset = (0..3).map(|k| edges[k] * at[k]).sum();
                let origin = cells.origin(mesh, vertex, offset, normal * target.origin.lift.norm());
                // Each origin turns its few rays its own way.
                let [u, v, _] = axes(normal, target.axes[0]);
                let (sin, cos) = (std::f32::consts::TAU * scramble((index + 64 * face) as u64)).sin_cos();
                self.cast(target, origin, [u * cos + v * sin, v * cos - u * sin, normal], weight);

                if self.bands.linear {
                    continue;
                }
                let Deposit { bands, leaves, faces, .. } = &mut self.walker.deposit;
                faces.touch(face as u32);
                // The cosine law sends two thirds of the power.
                for (law, weight) in [weight, weight * 2.0 / 3.0].into_iter().enumerate() {
                    for (k, &other) in layout.nodes.face_corners[face].iter().enumerate() {
                        let column = columns[1][other as usize] + law as u32 * cells.cosine_shift;
                        leaves.touch(column / LEAF as u32);
                        for band in bands.iter_mut() {
                            band.columns[column as usize] += weight * (f32::from(k == own) - at[k]);
                            band.edges[face][law][k] -= weight * at[(k + 1) % 3] * at[(k + 2) % 3];
                        }
                    }
                }
            }
        }
    }

    /// Adds the curvature of the walls' emission, which takes each edge's middle below the mean of its ends.
    fn bend_walls(&mut self, band: usize) {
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
    fn bend_sources(&mut self, band: usize) {
        let Kernel { layout, curvature, volume, .. } = self.kernel;
        let Deposit { bands, leaves, .. } = &mut self.walker.deposit;
        let (sums, level) = (&mut bands[band].columns, self.bands.levels[band]);
        leaves.list.sort_unstable();
        let slots = leaves.list.iter().flat_map(|&leaf| LEAF * leaf as usize..LEAF * (leaf as usize + 1));
        let slots = slots.filter(|&slot| slot < layout.volume_tree.slots() && sums[slot] != 0.0);
        let thin = |slot: usize| {
            1.0 - rise(f64::from(level * volume.ends.0[slot / 16].thickness[slot % 16]), OPAQUE_RAMP) as f32
        };
        let found: Vec<(usize, f32)> = slots.map(|slot| (slot, sums[slot] * thin(slot))).collect();
        for (slot, sum) in found.into_iter().filter(|(_, sum)| *sum != 0.0) {
            let weights = curvature.of(slot).iter().map(|&(column, weight)| (column, f64::from(sum * weight)));
            add_differences(sums, leaves, slot as u32, weights);
        }
    }

    /// Gives the volume's weights the second moment of the rays, and takes the origin's lift out of their first.
    fn bend_volume(&mut self, band: usize, target: &Target, fits: &[(usize, Fit)]) {
        let Kernel { layout, cells, columns, .. } = self.kernel;
        let Deposit { bands, leaves, .. } = &mut self.walker.deposit;
        let (sums, anchor) = (&mut bands[band], cells.vertices[target.origin.vertex as usize]);
        let (mut missing, mut total) = (sums.moment(), 0.0);
        leaves.list.sort_unstable();
        for leaf in
            leaves.list.iter().map(|&leaf| leaf as usize).filter(|leaf| LEAF * leaf < layout.volume_tree.slots())
        {
            for slot in (LEAF * leaf..LEAF * (leaf + 1)).filter(|&slot| sums.columns[slot] != 0.0) {
                let offset = (cells.vertices[layout.vertex(Part::Volume, slot)] - anchor).cast::<f64>();
                missing -= offset * (offset.transpose() * f64::from(sums.columns[slot]));
                total += f64::from(sums.columns[slot]);
            }
        }
        // Where regions meet, each one's fit speaks for as much as its node has of the row.
        let own: Vec<f64> = fits.iter().map(|(node, _)| f64::from(sums.columns[columns[0][*node] as usize])).collect();
        for ((node, fit), weight) in fits.iter().zip(&own).filter(|(_, weight)| **weight > 0.0) {
            let share = weight / own.iter().sum::<f64>();
            let weights = fit.weights(target.origin.lift.cast() * (-share * total), &(missing * share));
            let weights = weights.map(|(other, weight)| (columns[0][other as usize], weight));
            add_differences(&mut sums.columns, leaves, columns[0][*node], weights);
        }
    }

    /// Passes the weights of the node's own region to the diffusion equation, as far as its cells are opaque.
    fn diffuse(&mut self, band: usize, node: usize, fit: &Fit) {
        let (hat, sparse) = (Hat::new(self.kernel, node, self.bands.levels[band]), &mut self.sparse[band]);
        let diffusion = hat.diffusion();
        if hat.is_on_wall() {
            (sparse.driving, sparse.diffusion) = (hat.at_wall(fit), diffusion);
        } else if diffusion > 0.0 {
            let (layout, Deposit { bands, leaves, floor, .. }) = (self.kernel.layout, &mut self.walker.deposit);
            let region = |slot: usize| layout.nodes.volume[layout.volume_tree.point(slot)].region;
            let mut total = 0.0;
            leaves.list.sort_unstable();
            for first in leaves.list.iter().map(|&leaf| LEAF * leaf as usize) {
                if first < layout.volume_tree.slots() && region(first) == layout.nodes.volume[node].region {
                    for (slot, sum) in (first..).zip(&mut bands[band].columns[first..first + LEAF]) {
                        let extinction = self.bands.levels[band] * self.kernel.unit[slot];
                        total += f64::from(*sum * extinction / (extinction + *floor));
                        *sum *= 1.0 - diffusion as f32;
                    }
                }
            }
            sparse.own = hat.inside(total, fit);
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

/// Points of a triangle, with weights that add up to 1, for the mean over the hat of its first corner. `graded` crowds
/// them towards the sides, next to which a gap that is narrower than the cells has all its light.
fn hat_rule(graded: bool) -> Vec<([f32; 3], f32)> {
    let line: Vec<(f64, f64)> = (gauss(if graded { 6 } else { 2 }).into_iter())
        .map(|(node, weight)| (0.5 + 0.5 * node, weight))
        .map(|(t, weight)| if graded { (t * t * (3.0 - 2.0 * t), weight * t * (1.0 - t)) } else { (t, weight) })
        .collect();
    // Gauss's two points for the density s (1 - s).
    let out: Vec<(f64, f64)> = match graded {
        true => line.iter().map(|&(s, weight)| (s, weight * s * (1.0 - s))).collect(),
        false => [-1.0, 1.0].map(|side| (0.5 + side * 0.05f64.sqrt(), 1.0)).to_vec(),
    };
    let sum = |rule: &[(f64, f64)]| rule.iter().map(|(_, weight)| weight).sum::<f64>();
    let total = sum(&line) * sum(&out);
    let point = |(s, a): (f64, f64), (t, b): (f64, f64)| {
        ([1.0 - s, s * (1.0 - t), s * t].map(|x| x as f32), (a * b / total) as f32)
    };
    out.iter().flat_map(|&s| line.iter().map(move |&t| point(s, t))).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_rules_have_the_moments_of_a_hat() {
        for rule in [hat_rule(false), hat_rule(true)] {
            let mean = |f: fn([f32; 3]) -> f32| rule.iter().map(|&(at, weight)| weight * f(at)).sum::<f32>();
            let found = [mean(|_| 1.0), mean(|at| at[0]), mean(|at| at[1]), mean(|at| at[1] * at[2])];
            assert!(
                found.iter().zip([1.0, 0.5, 0.25, 0.05]).all(|(found, exact)| (found - exact).abs() < 1e-3),
                "{found:?}"
            );
        }
    }
}
