//! The convex edges of a terrain.
//!
//! Where nothing overhangs, a line between two points of the air is blocked if and only if it passes under one of them.
//! It is deepest under one that it would touch if it were raised, and there are few such edges for any direction.

use fearless_simd::{Level, dispatch};
use hrad_hmatrix::{ClusterTree, LEAF};

use super::bvh::Shaft;
use super::images::Image;
use super::mirrors::Fold;
use super::skyline::{Crest, Packed, Sheaf, Skyline};
use crate::geometry::{Bounds, Edge, Exact, edges, unit_normal};
use crate::simd::bits;

/// The least upward part of a terrain's normals.
const LEAST_UPWARD: f64 = 0.02;
/// An edge is convex if the far corner of one face is below the other's plane by this share of its distance.
const CONVEX: f64 = 1e-7;
/// How far from a mirror the edge of the ground may be, and the most that an upright mirror leans.
const ON_SIDE: f32 = 1e-4;
const UPRIGHT: f32 = 2e-5;

pub(super) struct Crests {
    /// Whether its images are terrains too.
    pub(super) upright: bool,
    tree: ClusterTree,
    /// By cluster: the box of all that is under its edges.
    shadows: Vec<Bounds>,
    packed: Vec<Packed>,
}

impl Crests {
    /// `None` unless all the faces that can hide something look upwards.
    pub(super) fn new(vertices: &[Exact], occluding: &[([u32; 3], u32)], sides: &[Fold]) -> Option<Self> {
        let normal = |corners: [u32; 3]| unit_normal(vertices, corners);
        if occluding.is_empty() || occluding.iter().any(|&(corners, _)| normal(corners).z < LEAST_UPWARD) {
            return None;
        }
        let is_upright =
            |side: &Fold| side.normal.z.abs().max(side.jump.map_or(0.0, |jump| jump.normalize().z.abs())) < UPRIGHT;
        let upright = sides.iter().all(is_upright);
        let crest = |Edge { ends, left, right }| {
            let [a, b] = ends.map(|corner| vertices[corner as usize].cast::<f32>());
            let holds =
                |side: &&Fold| upright && [a, b].iter().all(|end| (side.normal.dot(end) - side.offset).abs() < ON_SIDE);
            let right = match right {
                Some((right, rise)) => (rise < -CONVEX).then_some(right.cast())?,
                // Where the ground meets its own image, it is taken to end in a cliff.
                None => -sides.iter().find(holds)?.normal,
            };
            Some(Crest([a, b, left.cast(), right]))
        };
        let crests: Vec<Crest> =
            edges(vertices, occluding.iter().map(|face| face.0)).into_iter().filter_map(crest).collect();

        let middles: Vec<[f32; 3]> = crests.iter().map(|Crest([a, b, ..])| a.lerp(b, 0.5).into()).collect();
        let tree = ClusterTree::new(&middles, |_| 0);
        let mut packed = vec![Packed::default(); tree.slots() / 16];
        (0..tree.slots()).for_each(|slot| packed[slot / 16].set(slot % 16, &crests[tree.point(slot)]));
        let shadow = |cluster: &hrad_hmatrix::Cluster| {
            let ends = cluster.slots().flat_map(|slot| &crests[tree.point(slot)].0[..2]);
            let mut bounds = Bounds::around(ends.copied()).grown(super::bvh::SLACK);
            // The frame's floor.
            bounds.min.z = -1.0;
            bounds
        };
        Some(Self { upright, shadows: tree.clusters().iter().map(shadow).collect(), tree, packed })
    }

    /// Adds the edges of one `copy` of the terrain that a line between two boxes may be deepest under.
    pub(super) fn gather(&self, copy: &Image, [targets, sources]: [&Bounds; 2], skyline: &mut Skyline) {
        let (moved, flipped) = (!copy.bounces.is_empty(), copy.linear.determinant() < 0.0);
        let [targets, sources] = &[targets, sources].map(|bounds| if moved { copy.original(bounds) } else { *bounds });
        let (shaft, mut stack) = (Shaft::new(*targets, *sources), std::mem::take(&mut skyline.stack));
        stack.extend((!self.packed.is_empty()).then_some(0));
        dispatch!(Level::new(), simd => {
            let sheaf = Sheaf::new(targets, sources);
            while let Some(index) = stack.pop() {
                let cluster = &self.tree.clusters()[index];
                if !shaft.meets(&self.shadows[index]) {
                    continue;
                }
                if let Some(halves) = cluster.children() {
                    stack.extend(halves);
                    continue;
                }
                for packed in &self.packed[cluster.slots().start / 16..][..LEAF / 16] {
                    for (reversed, lanes) in [false, true].into_iter().zip(sheaf.may_pass_under::<_, true>(simd, packed)) {
                        for lane in bits(lanes) {
                            let Crest([a, b, left, right]) = packed.get(lane);
                            let mut crest = if reversed { [b, a, right, left] } else { [a, b, left, right] };
                            if moved {
                                let [a, b, left, right] = crest.map(|vector| copy.linear * vector);
                                let [a, b] = if flipped { [b, a] } else { [a, b] };
                                crest = [a + copy.shift, b + copy.shift, left, right];
                            }
                            skyline.push(&Crest(crest));
                        }
                    }
                }
            }
        });
        skyline.stack = stack;
    }
}

#[cfg(test)]
mod tests {
    use fearless_simd::prelude::*;
    use hrad_mesh::BoxMesh;

    use super::*;
    use crate::geometry::{Point, scramble};
    use crate::sight::Sight;
    use crate::sight::screen::Screen;
    use crate::simd::{End, Ends, Mask, Wide};
    use crate::space::reflectances::Reflectances;

    #[test]
    fn crests_hide_just_what_the_triangles_do_in_each_image() {
        let ground = |x: f64, y: f64| 0.08 + 0.05 * (40.0 * x + 9.0 * y).sin() + 0.03 * (55.0 * y).cos();
        let lift = |[x, y, z]: [f64; 3]| [x, y, z + ground(x, y) * (1.0 - z / 0.3)];
        let mesh = BoxMesh::new([0.0; 3], [0.5, 0.5, 0.3], [16, 16, 2]).build().unwrap().map_vertices(lift).unwrap();
        let vertices: Vec<Exact> = mesh.vertices.iter().map(|&vertex| vertex.into()).collect();
        let sight = Sight::new(&mesh, &vertices, &Reflectances::even(&[1.0, 0.0, 0.0, 1.0, 0.0, 0.0]), 9, 0.01, false);
        assert!(sight.crests.is_some());

        // Clouds of points that are clear of the ground's faces.
        let random = |seed: u64| Point::from([0, 1, 2].map(|k| scramble(3 * seed + k)));
        let cloud = |seed: u64, size: f32| -> Vec<End> {
            let place = |k: u64| random(seed) * (0.5 - size) + random(seed + k) * size;
            let above = |at: Point| Point::new(at.x, at.y, ground(at.x.into(), at.y.into()) as f32 + 0.03 + 0.1 * at.z);
            (1..=16).map(|k| End { point: above(place(k)), ..End::default() }).collect()
        };
        let (mut screen, mut count, mut differing) = (Screen::default(), 0, 0);
        for seed in (0..40_000).step_by(50) {
            let (targets, sources, mut hidden) = (cloud(seed, 0.1), cloud(seed + 25, 0.03), [0; 16]);
            let image = seed as usize / 50 % 4;
            let copy = &sight.images.list[image];
            let sources: Vec<End> =
                sources.iter().map(|end| End { point: copy.linear * end.point + copy.shift, ..*end }).collect();
            let [from, to] = [&targets, &sources].map(|ends| Bounds::around(ends.iter().map(|end| end.point)));
            sight.screen(image, &from, &to, &mut screen);
            let targets = Ends::new(targets.into_iter());
            dispatch!(Level::new(), simd => {
                let (targets, all) = (Wide::load(simd, &targets.0[0].point), Mask::from_bitmask(simd, 0xffff));
                screen.sift(simd, &from, &to);
                screen.hide(simd, (targets, all), &sources, &mut hidden);
                for (source, hidden) in sources.iter().zip(hidden) {
                    let passes = sight.passes(simd, image, targets, Wide::splat(simd, &source.point), all);
                    differing += (hidden ^ passes.simd_eq(0.0).to_bitmask() as u16).count_ones();
                    count += hidden.count_ones();
                    let mut alone = [0];
                    screen.sift(simd, &from, &Bounds::around([source.point]));
                    screen.hide(simd, (targets, all), &[*source], &mut alone);
                    differing += (hidden ^ alone[0]).count_ones();
                }
            });
        }
        // A line may graze an edge to within rounding.
        assert!(count > 5000 && differing < 20, "{differing} of {count}");
    }
}
