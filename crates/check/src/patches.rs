//! The directions at one point, cut into patches that are small where the intensity changes.
//!
//! Scouting rays at the patches' corners find the changes. A scout that lies on a neighbour's side tells of that one
//! too, so that a thin strip of light is followed from wherever it is first met.

use std::collections::BinaryHeap;

use rustc_hash::FxHashMap;

use crate::aim::Aim;
use crate::path;
use crate::points::Point;
use crate::scene::Scene;
use crate::space::{Directions, Vector};

/// The patches along each side of a hemisphere's square, before any is split.
const GRID: u32 = 4;

/// The side of such a patch, in the smallest ones.
const SIDE: u32 = 1 << 14;

/// Scouts keep this share of the square from the horizon, where they would run along a wall.
const MARGIN: f64 = 1e-4;

/// A patch whose corners agree may still hide something: as much as this share of the mean intensity, or of the
/// contrast in the patch that it was cut from.
const UNSEEN: f64 = 0.15;
const INHERITED: f64 = 0.2;

/// A square of the directions' coordinates.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Patch {
    /// Which hemisphere it is in.
    lower: bool,
    corner: [u32; 2],
    side: u32,
}

/// From -1 to 1, for a position in the smallest patches.
fn coordinate(position: f64) -> f64 {
    2.0 * position / f64::from(GRID * SIDE) - 1.0
}

impl Patch {
    /// Its share of all directions.
    pub fn area(&self, directions: Directions) -> f64 {
        (f64::from(self.side) / f64::from(GRID * SIDE)).powi(2) / halves(directions).len() as f64
    }

    /// The direction at these shares of its sides.
    pub fn at(&self, directions: Directions, shares: [f64; 2]) -> Vector {
        let along = |k: usize| coordinate(f64::from(self.corner[k]) + shares[k] * f64::from(self.side));
        directions.in_half(self.lower, [along(0), along(1)])
    }
}

fn halves(directions: Directions) -> &'static [bool] {
    if matches!(directions, Directions::Sphere(_)) { &[false, true] } else { &[false] }
}

pub(crate) struct Scouts<'a> {
    scene: &'a Scene<'a>,
    aim: &'a Aim,
    point: &'a Point,
    found: FxHashMap<(bool, [u32; 2]), f64>,
    /// The patches so far, with their contrasts.
    contrasts: FxHashMap<Patch, f64>,
    /// Those, and some that have been split since, by the bits of their area times their contrast. That is not
    /// negative, so the bits sort as it does.
    queue: BinaryHeap<(u64, Patch)>,
    pub rays: u64,
    /// Those of them that were scattered.
    pub scattered: u64,
    pub steps: u64,
}

impl<'a> Scouts<'a> {
    pub fn new(scene: &'a Scene<'a>, aim: &'a Aim, point: &'a Point) -> Self {
        let (found, contrasts, queue) = Default::default();
        Self { scene, aim, point, found, contrasts, queue, rays: 0, scattered: 0, steps: 0 }
    }

    fn at(&mut self, lower: bool, corner: [u32; 2]) -> f64 {
        *self.found.entry((lower, corner)).or_insert_with(|| {
            let place = corner.map(|at| (1.0 - MARGIN) * coordinate(at.into()));
            let direction = self.point.directions.in_half(lower, place);
            let light = path::scout(self.scene, self.point, direction);
            (self.rays, self.steps) = (self.rays + 1, self.steps + light.steps);
            self.scattered += u64::from(light.scattered);
            self.aim.rest(direction, light.intensity)
        })
    }

    /// The intensity at each corner of a patch, the first coordinate running fastest.
    pub fn corners(&mut self, &Patch { lower, corner, side }: &Patch) -> [f64; 4] {
        [[0, 0], [side, 0], [0, side], [side, side]].map(|[u, v]| self.at(lower, [corner[0] + u, corner[1] + v]))
    }

    /// Gives a patch a contrast of at least `least`, and at least the range of its corners and of `also`.
    fn judge(&mut self, patch: Patch, least: f64, also: Option<f64>) {
        let seen = self.corners(&patch).into_iter().chain(also);
        let (low, high) = seen.fold((f64::INFINITY, 0.0), |(low, high), it| (it.min(low), it.max(high)));
        let (contrast, known) = ((high - low).max(least), self.contrasts.entry(patch).or_insert(0.0));
        if contrast > *known {
            *known = contrast;
            let need = patch.area(self.point.directions) * contrast;
            self.queue.extend((patch.side > 1).then_some((need.to_bits(), patch)));
        }
    }

    fn split(&mut self, parent: Patch, least: f64) {
        let Patch { lower, corner: [x, y], side } = parent;
        let half = side / 2;
        for [u, v] in [[0, 0], [half, 0], [0, half], [half, half]] {
            self.judge(Patch { lower, corner: [x + u, y + v], side: half }, least, None);
        }
        // The middle of each side, and a place just across it. One that wraps around is in no patch.
        let sides = [
            ([x + half, y], [x, y.wrapping_sub(1)]),
            ([x, y + half], [x.wrapping_sub(1), y]),
            ([x + half, y + side], [x, y + side]),
            ([x + side, y + half], [x + side, y]),
        ];
        for (middle, across) in sides {
            let sizes = (side.ilog2()..=SIDE.ilog2()).map(|power| 1 << power);
            let mut around = sizes.map(|side| Patch { lower, corner: across.map(|at| at / side * side), side });
            if let Some(neighbour) = around.find(|patch| self.contrasts.contains_key(patch)) {
                let seen = self.at(lower, middle);
                self.judge(neighbour, 0.0, Some(seen));
            }
        }
    }

    /// At least `count` patches, which cover the directions.
    pub fn patches(&mut self, count: usize) -> Vec<Patch> {
        let first = |lower: bool, at: u32| Patch { lower, corner: [at % GRID * SIDE, at / GRID * SIDE], side: SIDE };
        let halves = halves(self.point.directions);
        let first = || halves.iter().flat_map(|&lower| (0..GRID * GRID).map(move |index| first(lower, index)));
        let mut seen: Vec<f64> = first().map(|patch| self.at(patch.lower, patch.corner)).collect();
        seen.sort_by(f64::total_cmp);
        // Never 0, so that in the dark the largest patches are split first.
        let unseen = UNSEEN * seen[seen.len() / 2].max(self.point.scale());
        first().for_each(|patch| self.judge(patch, unseen, None));
        while self.contrasts.len() < count
            && let Some((_, parent)) = self.queue.pop()
        {
            if let Some(contrast) = self.contrasts.remove(&parent) {
                self.split(parent, unseen.max(INHERITED * contrast));
            }
        }
        let mut patches: Vec<Patch> = self.contrasts.keys().copied().collect();
        // Rays that follow each other then cross the same cells.
        patches.sort_by_key(|patch| (patch.lower, patch.corner.map(|part| part / SIDE), patch.corner));
        patches
    }
}
