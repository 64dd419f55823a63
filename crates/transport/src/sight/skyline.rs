//! The crests that stand between two boxes on a terrain, and the lines that pass under them.

use fearless_simd::{f32x16, prelude::*, u32x16};

use super::bvh::SLACK;
use super::wedges::Wedges;
use crate::geometry::{Bounds, Point};
use crate::simd::{End, Lanes, Mask, Wide, bits, splat};

/// The two ends of an edge, and the normals of the faces on its left and on its right, as seen from above.
#[derive(Clone, Copy)]
pub(super) struct Crest(pub(super) [Point; 4]);

/// Sixteen of them.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
pub(super) struct Packed(pub(super) [[Lanes; 3]; 4]);

impl Packed {
    #[inline(always)]
    pub(super) fn get(&self, lane: usize) -> Crest {
        let vector = |[x, y, z]: &[Lanes; 3]| Point::new(x[lane % 16], y[lane % 16], z[lane % 16]);
        Crest([vector(&self.0[0]), vector(&self.0[1]), vector(&self.0[2]), vector(&self.0[3])])
    }

    #[inline(always)]
    pub(super) fn set(&mut self, lane: usize, crest: &Crest) {
        for (lanes, vector) in self.0.iter_mut().zip(&crest.0) {
            (0..3).for_each(|k| lanes[k][lane % 16] = vector[k]);
        }
    }
}

/// The lines from any point of a box of targets to any point of a box of sources.
pub(super) struct Sheaf {
    centres: [Point; 2],
    halves: [[f32; 3]; 2],
    /// The most that each component of the cross product of two steps from those centres can be.
    twist: [f32; 3],
}

/// The upward part of a cross product. The opposite of `to` gives exactly the opposite, so no line slips between two edges.
#[inline(always)]
pub(super) fn turn<S: Simd>(from: Wide<S>, to: Wide<S>) -> f32x16<S> {
    from.0[0].mul_sub(to.0[1], from.0[1] * to.0[0])
}

impl Sheaf {
    #[inline(always)]
    pub(super) fn new(targets: &Bounds, sources: &Bounds) -> Self {
        let [wide, narrow] = [targets.half().add_scalar(SLACK), sources.half().add_scalar(SLACK)];
        let twist = |a: usize, b: usize| wide[a] * narrow[b] + wide[b] * narrow[a];
        Self {
            centres: [targets.centre(), sources.centre()],
            halves: [wide.into(), narrow.into()],
            twist: [twist(1, 2), twist(2, 0), twist(0, 1)],
        }
    }

    /// The crests that a line may be deepest under, as bits: from their left, and with `BOTH` from their right.
    ///
    /// Each condition is the sign of a form that is linear in each end of the line, so its range has a bound.
    #[inline(always)]
    pub(super) fn may_pass_under<S: Simd, const BOTH: bool>(&self, simd: S, packed: &Packed) -> [u64; 2] {
        let Self { centres, halves: [wide, narrow], twist } = self;
        let (a, b) = (Wide::load(simd, &packed.0[0]), Wide::load(simd, &packed.0[1]));
        let (target, source) = (Wide::splat(simd, &centres[0]), Wide::splat(simd, &centres[1]));
        let mut least = [splat(simd, 0.0); 2];
        macro_rules! require {
            ($centre:expr, $range:expr) => {
                let (centre, range) = ($centre, $range);
                least[0] = least[0].min(range + centre);
                if BOTH {
                    least[1] = least[1].min(range - centre);
                }
            };
        }
        let edge = b.minus(a);
        let (to_target, to_source) = (target.minus(a), source.minus(a));
        let (over_target, over_source) = (edge.cross(to_target), edge.cross(to_source));
        // It passes below the edge, from the left to the right.
        let range = over_target.abs().along(*narrow, over_source.abs().along(*wide, edge.abs().along(*twist, 0.0)));
        require!(-over_target.dot(to_source), range);
        require!(over_target.0[2], across(edge, wide));
        require!(-over_source.0[2], across(edge, narrow));
        // Between its ends.
        require!(-turn(to_target, to_source), across(to_target, narrow) + across(to_source, wide) + twist[2]);
        let (to_target, to_source) = (target.minus(b), source.minus(b));
        require!(turn(to_target, to_source), across(to_target, narrow) + across(to_source, wide) + twist[2]);
        // The ground rises towards it faster than the line does, and falls away beyond.
        let step: [f32; 3] = (centres[1] - centres[0]).into();
        let spread = [wide[0] + narrow[0], wide[1] + narrow[1], wide[2] + narrow[2]];
        let (left, right) = (Wide::load(simd, &packed.0[2]), Wide::load(simd, &packed.0[3]));
        let near_side = left.abs().along(spread, 0.0) - left.along(step, 0.0);
        let far_side = right.abs().along(spread, 0.0) + right.along(step, 0.0);
        least[0] = least[0].min(near_side).min(far_side);
        if BOTH {
            let near_side = right.abs().along(spread, 0.0) - right.along(step, 0.0);
            least[1] = least[1].min(near_side).min(left.abs().along(spread, 0.0) + left.along(step, 0.0));
        }
        [least[0].simd_ge(0.0).to_bitmask(), if BOTH { least[1].simd_ge(0.0).to_bitmask() } else { 0 }]
    }
}

/// The most that [`turn`] can be between a vector and a step within a box of these half sides.
#[inline(always)]
pub(super) fn across<S: Simd>(vector: Wide<S>, half: &[f32; 3]) -> f32x16<S> {
    vector.0[0].abs().mul_add(half[1], vector.0[1].abs() * half[0])
}

/// Crests with the targets on their left.
#[derive(Default)]
pub(super) struct Skyline {
    packed: Vec<Packed>,
    count: usize,
    /// The box of the present source, and the crests that are left for it.
    source: Bounds,
    sifted: Vec<usize>,
    /// If that is a point, how it sees the crests; and whether they were taken in this form alone.
    wedges: Vec<Wedges>,
    only_wedges: bool,
    /// Memory for a source's points, with the targets from which each is hidden; and for the search.
    points: Vec<([Lanes; 3], [u32; 16])>,
    pub(super) stack: Vec<usize>,
}

impl Skyline {
    pub(super) fn clear(&mut self) {
        (self.count, self.only_wedges) = (0, false);
    }

    pub(super) fn is_empty(&self) -> bool {
        self.count == 0
    }

    #[inline(always)]
    pub(super) fn push(&mut self, crest: &Crest) {
        if self.packed.len() <= self.count / 16 {
            self.packed.push(Packed::default());
        }
        self.packed[self.count / 16].set(self.count % 16, crest);
        self.count += 1;
    }

    #[inline(always)]
    fn is_point(&self) -> bool {
        self.source.min == self.source.max
    }

    #[inline(always)]
    fn make_room_for_wedges(&mut self) {
        if self.wedges.len() < self.count.div_ceil(16) {
            self.wedges.resize(self.count.div_ceil(16), Wedges::default());
        }
    }

    #[inline(always)]
    pub(super) fn sift<S: Simd>(&mut self, simd: S, targets: &Bounds, source: &Bounds) -> bool {
        let sheaf = Sheaf::new(targets, source);
        self.source = *source;
        self.sifted.clear();
        self.make_room_for_wedges();
        for (index, first) in (0..self.count).step_by(16).enumerate() {
            let lanes = if self.is_point() {
                if !self.only_wedges {
                    self.wedges[index].set(simd, &self.packed[index], &source.min);
                }
                self.wedges[index].may_hide(simd, &source.min, targets)
            } else {
                sheaf.may_pass_under::<S, false>(simd, &self.packed[index])[0]
            };
            for lane in bits(lanes & ((1 << (self.count - first).min(16)) - 1)) {
                self.sifted.push(first + lane);
            }
        }
        !self.sifted.is_empty()
    }

    /// Takes the crests that another was last sifted for. Its source was a point, which is to stay the same.
    #[inline(always)]
    pub(super) fn take(&mut self, other: &Self) {
        assert!(other.is_point(), "the source is a point");
        (self.count, self.only_wedges) = (other.sifted.len(), true);
        self.make_room_for_wedges();
        for (own, &theirs) in other.sifted.iter().enumerate() {
            self.wedges[own / 16].copy(own, &other.wedges[theirs / 16], theirs);
        }
    }

    #[inline(always)]
    pub(super) fn hide<S: Simd>(&mut self, simd: S, targets: (Wide<S>, Mask<S>), points: &[End], hidden: &mut [u16]) {
        if self.is_point() {
            return hidden.fill(self.hide_point(simd, targets));
        }
        self.points.clear();
        for points in points.chunks(16) {
            let mut lanes = [[0.0; 16]; 3];
            for lane in 0..16 {
                (0..3).for_each(|k| lanes[k][lane] = points[lane.min(points.len() - 1)].point[k]);
            }
            self.points.push((lanes, [0; 16]));
        }
        self.hide_points(simd, targets);
        for (hidden, (_, found)) in hidden.chunks_mut(16).zip(&self.points) {
            hidden.iter_mut().zip(found).for_each(|(hidden, &found)| *hidden = found as u16);
        }
    }

    #[inline(always)]
    fn hide_point<S: Simd>(&self, simd: S, (targets, wanted): (Wide<S>, Mask<S>)) -> u16 {
        let steps = targets.minus(Wide::splat(simd, &self.source.min));
        let mut deepest = wanted.select(splat(simd, -1.0), splat(simd, 0.0));
        for indices in self.sifted.chunks(8) {
            for &index in indices {
                deepest = deepest.max(self.wedges[index / 16].margins(simd, index, steps));
            }
            if deepest.simd_ge(0.0).all_true() {
                break;
            }
        }
        (deepest.simd_ge(0.0) & wanted).to_bitmask() as u16
    }

    /// A crest stands before the source's box for only a few of the targets. Each of those then meets all points at once.
    #[inline(always)]
    fn hide_points<S: Simd>(&mut self, simd: S, (targets, wanted): (Wide<S>, Mask<S>)) {
        let (centre, half): (Point, [f32; 3]) = (self.source.centre(), self.source.half().add_scalar(SLACK).into());
        let (centre, mut open) = (Wide::splat(simd, &centre), wanted.to_bitmask());
        for &index in &self.sifted {
            let Crest([a, b, ..]) = self.packed[index / 16].get(index);
            let (a, b) = (Wide::splat(simd, &a), Wide::splat(simd, &b));
            let (from_a, from_b, edge) = (targets.minus(a), targets.minus(b), b.minus(a));
            let (over, to_a) = (edge.cross(from_a), a.minus(centre));
            let between =
                (turn(from_a, to_a) + across(from_a, &half)).min(turn(from_b, centre.minus(b)) + across(from_b, &half));
            let facing =
                over.0[2].min(over.abs().along(half, over.dot(to_a))).min(between).simd_ge(0.0).to_bitmask() & open;
            if facing == 0 {
                continue;
            }
            let (by_target, mut from_all) = (
                [over, from_a, from_b].map(
                    #[inline(always)]
                    |Wide([x, y, z])| [*x, *y, *z],
                ),
                u32x16::splat(simd, u32::MAX),
            );
            for (points, hidden) in &mut self.points {
                let (to_a, to_b) = (a.minus(Wide::load(simd, points)), Wide::load(simd, points).minus(b));
                let (none, mut under) = (u32x16::splat(simd, 0), u32x16::splat(simd, 0));
                for target in bits(facing) {
                    let (over, from_a, from_b) = (
                        lane(simd, &by_target[0], target),
                        lane(simd, &by_target[1], target),
                        lane(simd, &by_target[2], target),
                    );
                    let margin = over.dot(to_a).min(turn(from_a, to_a)).min(turn(from_b, to_b));
                    under |= margin.simd_ge(0.0).select(u32x16::splat(simd, 1 << target), none);
                }
                // Only points on the right of the crest.
                let all = u32x16::load_array_ref(simd, hidden) | turn(edge, to_a).simd_gt(0.0).select(under, none);
                (*hidden, from_all) = (*all, from_all & all);
            }
            open &= !u64::from(from_all.iter().fold(u32::MAX, |all, each| all & each));
            if open == 0 {
                return;
            }
        }
    }
}

/// One lane of a vector, in all.
#[inline(always)]
fn lane<S: Simd>(simd: S, [x, y, z]: &[Lanes; 3], lane: usize) -> Wide<S> {
    Wide([splat(simd, x[lane % 16]), splat(simd, y[lane % 16]), splat(simd, z[lane % 16])])
}
