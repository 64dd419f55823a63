//! The triangles that stand between two boxes, and the lines that pierce them.

use fearless_simd::prelude::*;

use super::bvh::{Bvh, SLACK, Shaft, Triangle};
use crate::geometry::{Bounds, Point};
use crate::simd::{End, Lanes, Mask, Wide, bits, load};

/// Sixteen triangles: their planes, and the moment and the direction of each edge.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
struct Packed {
    normal: [Lanes; 3],
    offset: Lanes,
    edges: [[[Lanes; 3]; 2]; 3],
}

#[derive(Default)]
pub(super) struct Facets {
    triangles: Vec<Triangle>,
    packed: Vec<Packed>,
    /// The box of the present source, and the triangles that are left for it.
    source: Bounds,
    sifted: Vec<usize>,
}

impl Facets {
    /// Keeps the triangles that face a target, have a source behind them, and are between the two boxes.
    pub(super) fn gather(&mut self, occluders: &Bvh, targets: &Bounds, sources: &Bounds) {
        let shaft = Shaft::new(*targets, *sources);
        let between = |triangle: &&Triangle| {
            let heights = |bounds: &Bounds| bounds.heights(&triangle.normal.into(), triangle.offset);
            heights(targets)[1] > -SLACK && heights(sources)[0] < -SLACK
        };
        self.triangles.clear();
        self.triangles.extend(occluders.near(&shaft).filter(between));
        self.pack();
    }

    /// Takes the triangles that another was last sifted for.
    pub(super) fn take(&mut self, other: &Self) {
        self.triangles.clear();
        self.triangles.extend(other.sifted.iter().map(|&index| other.triangles[index]));
        self.pack();
    }

    fn pack(&mut self) {
        self.packed.clear();
        self.packed.resize(self.triangles.len().div_ceil(16), Packed::default());
        for (index, triangle) in self.triangles.iter().enumerate() {
            let (packed, lane) = (&mut self.packed[index / 16], index % 16);
            packed.offset[lane] = triangle.offset;
            for k in 0..3 {
                packed.normal[k][lane] = triangle.normal[k];
                for ([moment, direction], edge) in packed.edges.iter_mut().zip(&triangle.edges) {
                    (moment[k][lane], direction[k][lane]) = (edge.moment[k], edge.direction[k]);
                }
            }
        }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.triangles.is_empty()
    }

    /// Leaves the triangles that a line between these two boxes may pierce, and tells whether there are any.
    ///
    /// The side on which a line passes an edge is linear in each of its ends, so its range over two boxes has a bound.
    #[inline(always)]
    pub(super) fn sift<S: Simd>(&mut self, simd: S, targets: &Bounds, source: &Bounds) -> bool {
        let (wide, narrow) = (targets.half().add_scalar(SLACK), source.half().add_scalar(SLACK));
        let twist = Point::from([(1, 2), (2, 0), (0, 1)].map(|(a, b)| wide[a] * narrow[b] + wide[b] * narrow[a]));
        let ends = [Wide::splat(simd, &targets.centre()), Wide::splat(simd, &source.centre())];
        let step: [f32; 3] = (source.centre() - targets.centre()).into();
        self.source = *source;
        self.sifted.clear();
        for (index, packed) in self.packed.iter().enumerate() {
            let normal = Wide::load(simd, &packed.normal);
            let height = normal.dot(ends[1]) - load(simd, &packed.offset);
            let mut left = normal.abs().along((-narrow).into(), height).simd_lt(-SLACK);
            for [moment, direction] in &packed.edges {
                if !left.any_true() {
                    break;
                }
                let (moment, direction) = (Wide::load(simd, moment), Wide::load(simd, direction));
                let (from_target, from_source) =
                    (moment.minus(ends[0].cross(direction)), moment.minus(ends[1].cross(direction)));
                let range = direction.abs().along(twist.into(), 0.0);
                let range = from_target.abs().along(narrow.into(), from_source.abs().along(wide.into(), range));
                left &= from_target.along(step, 0.0).simd_le(range);
            }
            self.sifted.extend(bits(left.to_bitmask()).map(|lane| 16 * index + lane));
        }
        !self.sifted.is_empty()
    }

    /// For each of some points of the source that was sifted for, the `wanted` targets from which it is hidden, as bits.
    #[inline(always)]
    pub(super) fn hide<S: Simd>(
        &self,
        simd: S,
        (targets, wanted): (Wide<S>, Mask<S>),
        points: &[End],
        hidden: &mut [u16],
    ) {
        let (to_centre, half) =
            (Wide::splat(simd, &self.source.centre()).minus(targets), self.source.half().add_scalar(SLACK));
        let mut open = wanted;
        for triangle in self.sifted.iter().map(|&index| &self.triangles[index]) {
            let mut facing = open & targets.along(triangle.normal, -triangle.offset).simd_gt(-SLACK);
            if !facing.any_true() {
                continue;
            }
            // The planes through each target and each edge. Two triangles get exactly opposite ones, so no line slips by.
            let mut sides = [targets; 3];
            for (side, edge) in sides.iter_mut().zip(&triangle.edges) {
                let direction = Wide::splat(simd, &edge.direction.into());
                *side = Wide::splat(simd, &edge.moment.into()).minus(targets.cross(direction));
                facing &= to_centre.dot(*side).simd_le(side.abs().along(half.into(), 0.0));
            }
            if !facing.any_true() {
                continue;
            }
            let (facing, mut from_all) = (facing.to_bitmask() as u16, u16::MAX);
            for (End { point, .. }, hidden) in points.iter().zip(&mut *hidden) {
                let behind = point.dot(&Point::from(triangle.normal)) - triangle.offset < -SLACK;
                let step = Wide::splat(simd, point).minus(targets);
                let outside = step.dot(sides[0]).max(step.dot(sides[1])).max(step.dot(sides[2]));
                *hidden |= facing & outside.simd_le(0.0).to_bitmask() as u16 & 0u16.wrapping_sub(behind.into());
                from_all &= *hidden;
            }
            open &= !Mask::from_bitmask(simd, from_all.into());
            if !open.any_true() {
                return;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use fearless_simd::{Level, dispatch};

    use super::*;
    use crate::geometry::{Exact, scramble, unit_normal};
    use crate::sight::bvh::Segments;
    use crate::simd::Ends;

    #[test]
    fn facets_hide_just_what_the_tree_does() {
        let random = |seed: u64| Point::from([0, 1, 2].map(|k| scramble(3 * seed + k) - 0.5));
        let vertices: Vec<Exact> = (0..600).map(|k| (random(k / 3) * 0.6 + random(k + 999) * 0.1).cast()).collect();
        let triangle = |corners: [u32; 3]| {
            let normal = unit_normal(&vertices, corners);
            Triangle::new(&vertices, corners, normal, normal.dot(&vertices[corners[0] as usize]), 0)
        };
        let tree = Bvh::new((0..200).map(|k| triangle([3 * k, 3 * k + 1, 3 * k + 2])).collect());
        let (mut facets, mut count) = (Facets::default(), 0);
        for seed in (2000..12_000).step_by(50) {
            let cloud = |seed: u64, size: f32| -> Vec<End> {
                (1..=16).map(|k| End { point: random(seed) + random(seed + k) * size, ..End::default() }).collect()
            };
            let (targets, sources, mut hidden) = (cloud(seed, 0.2), cloud(seed + 25, 0.05), [0; 16]);
            let [from, to] = [&targets, &sources].map(|ends| Bounds::around(ends.iter().map(|end| end.point)));
            facets.gather(&tree, &from, &to);
            let targets = Ends::new(targets.into_iter());
            dispatch!(Level::new(), simd => {
                let targets = Wide::load(simd, &targets.0[0].point);
                facets.sift(simd, &from, &to);
                facets.hide(simd, (targets, Mask::from_bitmask(simd, 0xffff)), &sources, &mut hidden);
                for (source, hidden) in sources.iter().zip(hidden) {
                    let lines = Segments::new(targets, Wide::splat(simd, &source.point).minus(targets));
                    let open = tree.unblocked(simd, &lines, Mask::from_bitmask(simd, 0xffff));
                    assert_eq!(hidden, !open.to_bitmask() as u16);
                    count += hidden.count_ones();
                }
            });
        }
        assert!(count > 1000, "{count}");
    }
}
