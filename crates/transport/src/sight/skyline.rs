//! The crests that stand between two boxes on a terrain, and the lines that pass under them.

use fearless_simd::{f32x16, prelude::*};

use super::bvh::SLACK;
use crate::geometry::{Bounds, Point};
use crate::simd::{End, Lanes, Mask, Wide, bits, splat};

/// The two ends of an edge, and the normals of the faces on its left and on its right, as seen from above.
#[derive(Clone, Copy)]
pub(super) struct Crest(pub(super) [Point; 4]);

/// Sixteen of them.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
pub(super) struct Packed([[Lanes; 3]; 4]);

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
fn turn<S: Simd>(from: Wide<S>, to: Wide<S>) -> f32x16<S> {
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
fn across<S: Simd>(vector: Wide<S>, half: &[f32; 3]) -> f32x16<S> {
    vector.0[0].abs().mul_add(half[1], vector.0[1].abs() * half[0])
}

/// Crests with the targets on their left.
#[derive(Default)]
pub(super) struct Skyline {
    packed: Vec<Packed>,
    ends: Vec<[Point; 2]>,
    /// The box of the present source, and the crests that are left for it.
    source: Bounds,
    sifted: Vec<usize>,
    /// Memory for the search.
    pub(super) stack: Vec<usize>,
}

impl Skyline {
    pub(super) fn clear(&mut self) {
        self.ends.clear();
    }

    pub(super) fn is_empty(&self) -> bool {
        self.ends.is_empty()
    }

    #[inline(always)]
    pub(super) fn push(&mut self, crest: &Crest) {
        let index = self.ends.len();
        if self.packed.len() <= index / 16 {
            self.packed.push(Packed::default());
        }
        self.packed[index / 16].set(index % 16, crest);
        self.ends.push([crest.0[0], crest.0[1]]);
    }

    #[inline(always)]
    pub(super) fn sift<S: Simd>(&mut self, simd: S, targets: &Bounds, source: &Bounds) -> bool {
        let (sheaf, count) = (Sheaf::new(targets, source), self.ends.len());
        self.source = *source;
        self.sifted.clear();
        for (first, packed) in (0..count).step_by(16).zip(&self.packed) {
            let [lanes, _] = sheaf.may_pass_under::<S, false>(simd, packed);
            self.sifted.extend(bits(lanes & ((1 << (count - first).min(16)) - 1)).map(|lane| first + lane));
        }
        !self.sifted.is_empty()
    }

    /// Takes the crests that another was last sifted for.
    #[inline(always)]
    pub(super) fn take(&mut self, other: &Self) {
        self.clear();
        for &index in &other.sifted {
            self.push(&other.packed[index / 16].get(index));
        }
    }

    #[inline(always)]
    pub(super) fn hide<S: Simd>(
        &self,
        simd: S,
        (targets, wanted): (Wide<S>, Mask<S>),
        points: &[End],
        hidden: &mut [u16],
    ) {
        let (centre, half): (Point, [f32; 3]) = (self.source.centre(), self.source.half().add_scalar(SLACK).into());
        let mut open = wanted.to_bitmask() as u16;
        for [a, b] in self.sifted.iter().map(|&index| &self.ends[index]) {
            let (from_a, from_b) = (targets.minus(Wide::splat(simd, a)), targets.minus(Wide::splat(simd, b)));
            let edge = b - a;
            let over = Wide::splat(simd, &edge).cross(from_a);
            // Not negative for a point that is below the edge and between its ends.
            macro_rules! margins {
                ($point:expr) => {{
                    let (to_a, to_b) = (a - $point, $point - b);
                    let between = [turn(from_a, Wide::splat(simd, &to_a)), turn(from_b, Wide::splat(simd, &to_b))];
                    [over.along(to_a.into(), 0.0), between[0], between[1]]
                }};
            }
            let mut facing = over.0[2];
            if points.len() > 1 {
                let [below, first, last] = margins!(centre);
                facing = facing.min(over.abs().along(half, below));
                facing = facing.min(first + across(from_a, &half)).min(last + across(from_b, &half));
            }
            let (facing, mut from_all) = (open & facing.simd_ge(0.0).to_bitmask() as u16, u16::MAX);
            if facing == 0 {
                continue;
            }
            for (End { point, .. }, hidden) in points.iter().zip(&mut *hidden) {
                let [below, first, last] = margins!(point);
                let beyond = edge.x * (point.y - a.y) < edge.y * (point.x - a.x);
                let under = below.min(first).min(last).simd_ge(0.0).to_bitmask() as u16;
                *hidden |= facing & under & 0u16.wrapping_sub(beyond.into());
                from_all &= *hidden;
            }
            open &= !from_all;
            if open == 0 {
                return;
            }
        }
    }
}
