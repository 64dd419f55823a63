//! The row of a wall node at an edge: the mean over its hat.

use hrad_hmatrix::LEAF;

use super::Row;
use crate::accuracy::{RADIUS, rise};
use crate::geometry::{Point, axes, scramble, unit_normal};
use crate::kernel::Kernel;
use crate::kernel::matter::Grey;
use crate::kernel::rays::{Deposit, gauss};
use crate::kernel::targets::Target;
use crate::space::nodes::corner;

/// The optical widths of a hat between which the medium's light comes to be from the medium's side of that hat alone.
/// Sooner would overstate the power that passes an edge between a hot wall and a cold one.
const WIDE_RAMP: [f32; 2] = [3.0, 9.0];

/// One of the points over which a hat's row is the mean.
struct OnHat {
    face: usize,
    /// The weights of the face's corners.
    at: [f32; 3],
    weight: f32,
    /// From the hat's vertex.
    offset: Point,
    /// The tetrahedron behind it.
    cell: usize,
}

impl Row<'_> {
    /// Casts from all over a wall node's hat. The row is the mean of what arrives there less what leaves, plus what
    /// leaves the node itself: so the node's net flux times its area is the hat's net power, as the energy demands.
    pub(super) fn cast_over_hat(&mut self, target: &Target, node: usize) {
        let (Kernel { mesh, layout, cells, vertices, fans, .. }, mut origins) = (self.kernel, Vec::new());
        let (vertex, takes) = (target.origin.vertex, |node: usize| self.kernel.absorptances[node] > 0.0);
        // A perfect mirror takes nothing, and makes no gap with the wall that it meets.
        let is_symmetry = !takes(node) || layout.nodes.wall_at(vertex).all(|other| other == node || !takes(other));
        let rule = hat_rule(layout.spacing[vertex as usize].is_flat() && !(is_symmetry && self.tuning.is_summed()));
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
                origins.push(OnHat { face, at, weight, offset, cell: origin.cell.unwrap_or_default() as usize });
            }
        }
        if !self.bands.linear {
            (0..self.bands.list.len()).for_each(|band| self.refer_to_node(band, vertex, &origins));
        }
    }

    /// Adds to a hat's row what leaves the node, less the mean of what leaves the hat.
    ///
    /// Where the hat is many mean free paths wide, the medium's light comes from just above each point of it, and the
    /// medium's node exchanges it with the wall's node alone. For that share of the row the source function takes the
    /// place of what leaves. Else the two would be bent by different fits, which differ by more than diffusion carries.
    fn refer_to_node(&mut self, band: usize, vertex: u32, origins: &[OnHat]) {
        let Kernel { mesh, layout, cells, columns, .. } = self.kernel;
        let Deposit { bands, leaves, faces, .. } = &mut self.walker.deposit;
        let (sums, Grey { matter, level }) = (&mut bands[band], self.bands.list[band]);
        let in_volume =
            leaves.list.iter().map(|&leaf| LEAF * leaf as usize).filter(|&first| first < layout.volume_tree.slots());
        let mut firsts: Vec<usize> = in_volume.collect();
        firsts.sort_unstable();
        let from_medium: f32 = firsts.into_iter().flat_map(|first| &sums.columns[first..first + LEAF]).sum();
        let width = f64::from(level * layout.spacing[vertex as usize].radius / RADIUS);
        for &OnHat { face, at, weight, offset, cell } in origins {
            let own = corner(&mesh.faces[face], vertex);
            let behind = mesh.faces[face].map(|vertex| {
                let nodes = layout.nodes.volume_at(vertex);
                nodes
                    .clone()
                    .find(|&node| layout.nodes.volume[node].region == mesh.region_of[cell])
                    .unwrap_or(nodes.start)
            });
            let least = behind.map(|node| self.kernel.extinction(matter, node)).into_iter().fold(f64::MAX, f64::min);
            let local = from_medium.min(1.0) * rise(least * width, WIDE_RAMP) as f32;
            let mut add = |column: u32, k: usize, weight: f32| {
                leaves.touch(column / LEAF as u32);
                sums.columns[column as usize] += weight * (f32::from(k == own) - at[k]);
            };
            faces.touch(face as u32);
            // The cosine law sends two thirds of the power.
            for (law, weight) in [1.0, 2.0 / 3.0].map(|power| power * weight * (1.0 - local)).into_iter().enumerate() {
                for (k, &other) in layout.nodes.face_corners[face].iter().enumerate() {
                    add(columns[1][other as usize] + law as u32 * cells.cosine_shift, k, weight);
                    sums.edges[face][law][k] -= weight * at[(k + 1) % 3] * at[(k + 2) % 3];
                }
            }
            if local > 0.0 {
                (0..3).for_each(|k| add(columns[0][behind[k]], k, weight * local));
                self.referred[band] += (offset * offset.transpose() * (weight * local)).cast();
            }
        }
    }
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
