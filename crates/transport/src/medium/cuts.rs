//! Pieces whose faces lie in a few planes, as ducts and boxes do: a tree of cuts, down which a segment is split.

use std::collections::BTreeMap;

use fearless_simd::{f32x16, prelude::*};

use crate::geometry::{Exact, Point};
use crate::sight::bvh::Triangle;
use crate::simd::{Wide, splat};

const MAX_PLANES: usize = 32;
const MAX_CUTS: usize = 40;
/// Parts of a segment that can wait at once, in registers.
const MAX_FORKS: usize = 3;

#[derive(Clone, Copy)]
enum Side {
    Value(f32),
    /// The cuts that follow divide it further.
    Cut,
}

struct Cut {
    normal: [f32; 3],
    offset: f32,
    /// Behind the plane, and in front.
    sides: [Side; 2],
}

/// Each cut is followed by those behind it, then by those in front.
pub(super) struct Cuts(Vec<Cut>);

impl Cuts {
    /// The cuts along the planes of `interfaces` that give the centre of each cell its value, if a few will do.
    pub(super) fn new(interfaces: &[Triangle], cells: impl Iterator<Item = (Exact, f32)>) -> Option<Self> {
        let mut planes: Vec<(Point, f32)> = Vec::new();
        for triangle in interfaces {
            let (normal, offset) = (Point::from(triangle.normal), triangle.offset);
            let same = |(other, at): &(Point, f32)| {
                [1.0, -1.0].iter().any(|&sign| (other * sign - normal).norm() + (at * sign - offset).abs() < 1e-5)
            };
            if !planes.iter().any(same) {
                planes.push((normal, offset));
            }
            if planes.len() > MAX_PLANES {
                return None;
            }
        }
        // Cells that are on the same side of every plane are one class.
        let mut classes = BTreeMap::new();
        for (centre, value) in cells {
            let side = |sides: u32, (normal, offset): &(Point, f32)| {
                sides << 1 | u32::from(normal.dot(&centre.cast()) > *offset)
            };
            if *classes.entry(planes.iter().rev().fold(0, side)).or_insert(value) != value {
                return None;
            }
        }
        let mut cuts = Self(Vec::new());
        cuts.divide(&planes, classes.into_iter().collect(), 0)?;
        (!cuts.0.is_empty()).then_some(cuts)
    }

    /// The normals and the offsets.
    pub(super) fn planes(&self) -> impl Iterator<Item = (Point, f32)> + '_ {
        self.0.iter().map(|cut| (cut.normal.into(), cut.offset))
    }

    fn divide(&mut self, planes: &[(Point, f32)], classes: Vec<(u32, f32)>, waiting: usize) -> Option<Side> {
        let uniform = |classes: &[(u32, f32)]| classes.iter().all(|class| class.1 == classes[0].1);
        if uniform(&classes) {
            return Some(Side::Value(classes[0].1));
        }
        // The plane that leaves the fewest classes still to be told apart.
        let halves = |plane: usize| -> (usize, [Vec<(u32, f32)>; 2]) {
            (plane, [0, 1].map(|side| classes.iter().copied().filter(|class| class.0 >> plane & 1 == side).collect()))
        };
        let unsettled =
            |halves: &[Vec<(u32, f32)>; 2]| halves.iter().filter(|half| !uniform(half)).map(Vec::len).sum::<usize>();
        let dividing = (0..planes.len()).map(halves).filter(|(_, halves)| halves.iter().all(|half| !half.is_empty()));
        let (plane, [behind, in_front]) = dividing.min_by_key(|(_, halves)| unsettled(halves))?;
        let index = self.0.len();
        let forked = waiting + usize::from(!uniform(&behind) && !uniform(&in_front));
        if index == MAX_CUTS || forked > MAX_FORKS {
            return None;
        }
        self.0.push(Cut { normal: planes[plane].0.into(), offset: planes[plane].1, sides: [Side::Value(0.0); 2] });
        self.0[index].sides = [self.divide(planes, behind, forked)?, self.divide(planes, in_front, waiting)?];
        Some(Side::Cut)
    }

    #[inline(always)]
    pub(super) fn mean<S: Simd>(&self, simd: S, start: Wide<S>, step: Wide<S>) -> f32x16<S> {
        let mut sum = splat(simd, 0.0);
        // The part of each segment that is within the cut at hand; and the parts that wait for a later cut.
        let mut part = [sum, splat(simd, 1.0)];
        let mut waiting = [part; MAX_FORKS];
        for cut in &self.0 {
            let (height, rise) = (start.along(cut.normal, -cut.offset), step.along(cut.normal, 0.0));
            let rise = rise.simd_eq(0.0).select(splat(simd, 1e-20), rise);
            let (at, falling) = ((-height / rise).max(part[0]).min(part[1]), rise.simd_lt(0.0));
            let behind = [falling.select(at, part[0]), falling.select(part[1], at)];
            let in_front = [falling.select(part[0], at), falling.select(at, part[1])];
            if let Side::Value(value) = cut.sides[0] {
                sum = (behind[1] - behind[0]).mul_add(value, sum);
            }
            if let Side::Value(value) = cut.sides[1] {
                sum = (in_front[1] - in_front[0]).mul_add(value, sum);
            }
            part = match cut.sides {
                [Side::Cut, Side::Cut] => {
                    waiting = [in_front, waiting[0], waiting[1]];
                    behind
                }
                [Side::Cut, _] => behind,
                [_, Side::Cut] => in_front,
                _ => {
                    let next = waiting[0];
                    waiting = [waiting[1], waiting[2], next];
                    next
                }
            };
        }
        sum
    }
}
