//! Crests as one point sees them. Each hides a wedge, whose sides are planes that all targets share.

use fearless_simd::{f32x16, prelude::*};

use super::bvh::SLACK;
use super::skyline::{Packed, across, turn};
use crate::geometry::{Bounds, Point};
use crate::simd::{Lanes, Mask, Wide, load, splat};

/// Sixteen wedges: each [`Vector`] of theirs.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
pub(super) struct Wedges([Lanes; 15]);

/// Where a vector's components start.
#[derive(Clone, Copy)]
enum Vector {
    /// The normal of the plane through the point and the crest, which faces down.
    Below = 0,
    /// The normals of the ground on each side.
    Left = 3,
    Right = 6,
    /// From the point to each end, and along the crest, as seen from above.
    First = 9,
    Last = 11,
    Edge = 13,
}

impl Vector {
    #[inline(always)]
    fn places(self) -> [usize; 3] {
        // One that is seen from above has no use for its third component.
        let first = self as usize;
        [first, first + 1, if first < Self::First as usize { first + 2 } else { first }]
    }
}

impl Wedges {
    #[inline(always)]
    pub(super) fn set<S: Simd>(&mut self, simd: S, Packed([a, b, left, right]): &Packed, point: &Point) {
        let (a, b, point) = (Wide::load(simd, a), Wide::load(simd, b), Wide::splat(simd, point));
        let (first, last, edge) = (a.minus(point), b.minus(point), b.minus(a));
        let below = first.cross(edge);
        for k in 0..3 {
            self.0[Vector::Below as usize + k] = *below.0[k];
            (self.0[Vector::Left as usize + k], self.0[Vector::Right as usize + k]) = (left[k], right[k]);
        }
        for k in 0..2 {
            (self.0[Vector::First as usize + k], self.0[Vector::Last as usize + k]) = (*first.0[k], *last.0[k]);
            self.0[Vector::Edge as usize + k] = *edge.0[k];
        }
    }

    /// Takes one wedge of others.
    #[inline(always)]
    pub(super) fn copy(&mut self, lane: usize, others: &Self, theirs: usize) {
        self.0.iter_mut().zip(&others.0).for_each(|(own, other)| own[lane % 16] = other[theirs % 16]);
    }

    #[inline(always)]
    fn all<S: Simd>(&self, simd: S, vector: Vector) -> Wide<S> {
        let [x, y, z] = vector.places();
        Wide([load(simd, &self.0[x]), load(simd, &self.0[y]), load(simd, &self.0[z])])
    }

    #[inline(always)]
    fn one<S: Simd>(&self, simd: S, vector: Vector, lane: usize) -> Wide<S> {
        let ([x, y, z], lane) = (vector.places(), lane % 16);
        Wide([splat(simd, self.0[x][lane]), splat(simd, self.0[y][lane]), splat(simd, self.0[z][lane])])
    }

    /// Those that a line from the `point` to a box may be deepest under, as bits.
    #[inline(always)]
    pub(super) fn may_hide<S: Simd>(&self, simd: S, point: &Point, targets: &Bounds) -> u64 {
        let (centre, half): (Point, [f32; 3]) =
            (targets.centre() - point, targets.half().add_scalar(2.0 * SLACK).into());
        let step = Wide::splat(simd, &centre);
        let (first, last) = (self.all(simd, Vector::First), self.all(simd, Vector::Last));
        let between = (turn(step, first) + across(first, &half)).min(across(last, &half) - turn(step, last));
        // Those of a packet are close together, so often all lie to one side.
        if !between.simd_ge(0.0).any_true() {
            return 0;
        }
        let (edge, below) = (self.all(simd, Vector::Edge), self.all(simd, Vector::Below));
        let (left, right) = (self.all(simd, Vector::Left), self.all(simd, Vector::Right));
        let behind =
            (turn(edge, step) + across(edge, &half) + below.0[2]).min(below.abs().along(half, below.dot(step)));
        let touching = left.abs().along(half, left.dot(step)).min(right.abs().along(half, -right.dot(step)));
        let open: Mask<S> = between.min(behind).min(touching).simd_ge(0.0) & below.0[2].simd_lt(0.0);
        open.to_bitmask()
    }

    /// Not negative for those `steps` from the point that end within one wedge.
    #[inline(always)]
    pub(super) fn margins<S: Simd>(&self, simd: S, lane: usize, steps: Wide<S>) -> f32x16<S> {
        let (first, last) = (self.one(simd, Vector::First, lane), self.one(simd, Vector::Last, lane));
        let (edge, below) = (self.one(simd, Vector::Edge, lane), self.one(simd, Vector::Below, lane));
        let behind = (turn(edge, steps) + below.0[2]).min(below.dot(steps));
        turn(steps, first).min(-turn(steps, last)).min(behind)
    }
}
