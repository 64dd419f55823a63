//! The directions at one point, cut into patches that are small where the intensity changes.
//!
//! Scouting rays at the patches' corners find the changes. Lamps, which may hide between corners, are known beforehand.

use std::collections::BinaryHeap;

use rustc_hash::FxHashMap;

use crate::FLOOR;
use crate::lamps::{Cone, Lamps};
use crate::path;
use crate::points::Point;
use crate::scene::Scene;
use crate::space::{Directions, Vector, frame};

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

/// The square of a patch's contrast over the variance of the mean of two rays, if an edge runs through it.
const EDGE: f64 = 12.0;

/// A point gets more patches than it is asked to, up to `MOST` times, while it is noisier than with rays of this
/// relative spread.
const SPREAD: f64 = 0.3;
const MOST: usize = 12;

/// A lamp whose centre shows less than this share of its light is looked at off its centre too.
const DIMMED: f64 = 0.3;

/// A square of the directions' coordinates. The order is that of the need to split it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Patch {
    /// The bits of its area times its contrast, which is not negative, so that they sort as it does.
    need: u64,
    /// Which hemisphere it is in.
    lower: bool,
    corner: [u32; 2],
    side: u32,
    /// Whether that contrast is a lamp's, which the corners do not show.
    pub hides: bool,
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

    /// The standard error that two rays are expected to leave in its part of the mean.
    pub fn noise(&self) -> f64 {
        f64::from_bits(self.need) / EDGE.sqrt()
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
    point: &'a Point,
    cones: Vec<Cone>,
    found: FxHashMap<(bool, [u32; 2]), (Vector, f64)>,
    pub rays: u64,
    /// Those of them that were scattered.
    pub scattered: u64,
    pub steps: u64,
}

impl<'a> Scouts<'a> {
    /// Looks how bright each lamp is from the point.
    pub fn new(scene: &'a Scene<'a>, lamps: &Lamps, point: &'a Point) -> Self {
        let (cones, found) = Default::default();
        let mut scouts = Self { scene, point, cones, found, rays: 0, scattered: 0, steps: 0 };
        for cone in lamps.seen_from(point.spot.point.into()) {
            if matches!(point.directions, Directions::Lambert(normal) if normal.dot(&cone.axis) < -cone.radius) {
                continue;
            }
            let mut intensity = scouts.send(cone.axis);
            if intensity < DIMMED * cone.intensity {
                let [a, b, _] = frame(cone.axis);
                let rim = [a, b, -a, -b].map(|side| (cone.axis + side * (0.5 * cone.radius)).normalize());
                intensity = rim.into_iter().map(|direction| scouts.send(direction)).fold(intensity, f64::max);
            }
            scouts.cones.push(Cone { intensity, ..cone });
        }
        scouts
    }

    fn send(&mut self, direction: Vector) -> f64 {
        if matches!(self.point.directions, Directions::Lambert(normal) if normal.dot(&direction) <= 0.0) {
            return 0.0;
        }
        let light = path::scout(self.scene, &self.point.spot, direction);
        (self.rays, self.steps) = (self.rays + 1, self.steps + light.steps);
        self.scattered += u64::from(light.scattered);
        light.intensity
    }

    fn at(&mut self, lower: bool, corner: [u32; 2]) -> (Vector, f64) {
        if let Some(&known) = self.found.get(&(lower, corner)) {
            return known;
        }
        let direction = self.point.directions.in_half(lower, corner.map(|at| (1.0 - MARGIN) * coordinate(at.into())));
        let found = (direction, self.send(direction));
        self.found.insert((lower, corner), found);
        found
    }

    /// The direction and the intensity at each corner of a patch, the first coordinate running fastest.
    pub fn corners(&mut self, &Patch { lower, corner, side, .. }: &Patch) -> [(Vector, f64); 4] {
        [[0, 0], [side, 0], [0, side], [side, side]].map(|[u, v]| self.at(lower, [corner[0] + u, corner[1] + v]))
    }

    /// The patch with its need, for a contrast of at least `least`.
    fn judge(&mut self, patch: Patch, least: f64) -> Patch {
        let corners = self.corners(&patch);
        let (low, high) =
            corners.iter().fold((f64::INFINITY, 0.0), |(low, high), &(_, it)| (it.min(low), it.max(high)));
        let centre = patch.at(self.point.directions, [0.5; 2]);
        let radius = corners.iter().map(|corner| (corner.0 - centre).norm_squared()).fold(0.0, f64::max).sqrt();
        // A lamp may lie between the corners, or reach in between two. A ray's value then spreads by the lamp's
        // intensity times the root of the share that it covers.
        let hidden = (self.cones.iter())
            .filter(|cone| cone.radius < 2.0 * radius)
            .filter(|cone| (cone.axis - centre).norm_squared() < (radius + cone.radius).powi(2))
            .map(|cone| {
                (cone.intensity - high) * (2.0 * cone.radius / radius).min(1.0) * (radius / cone.radius).min(1.0)
            })
            .fold(0.0, f64::max);
        let seen = (high - low).max(least);
        let need = if patch.side > 1 { patch.area(self.point.directions) * hidden.max(seen) } else { 0.0 };
        Patch { need: need.to_bits(), hides: hidden > seen, ..patch }
    }

    /// At least `count` patches, which cover the directions.
    pub fn patches(&mut self, count: usize) -> Vec<Patch> {
        let directions = self.point.directions;
        let first = |lower: bool, index: u32| Patch {
            need: 0,
            lower,
            corner: [index % GRID * SIDE, index / GRID * SIDE],
            side: SIDE,
            hides: false,
        };
        let first =
            || halves(directions).iter().flat_map(|&lower| (0..GRID * GRID).map(move |index| first(lower, index)));
        let mut seen: Vec<f64> = first().map(|patch| self.at(patch.lower, patch.corner).1).collect();
        seen.sort_by(f64::total_cmp);
        // Never 0, so that in the dark the largest patches are split first.
        let scale =
            (seen[seen.len() / 2].max(self.point.value) + FLOOR * self.point.mean).max(f64::MIN_POSITIVE.sqrt());
        let mut heap: BinaryHeap<Patch> = first().map(|patch| self.judge(patch, UNSEEN * scale)).collect();
        let variance = |patch: &Patch| (patch.noise() / scale).powi(2);
        let (mut total, wanted) = (heap.iter().map(variance).sum::<f64>(), SPREAD * SPREAD / (2 * count) as f64);
        while (heap.len() < count || (total > wanted && heap.len() < MOST * count))
            && let Some(parent) = heap.peek().copied().filter(|patch| patch.side > 1)
        {
            heap.pop();
            total -= variance(&parent);
            let inherited =
                if parent.hides { 0.0 } else { INHERITED * f64::from_bits(parent.need) / parent.area(directions) };
            let (half, least) = (parent.side / 2, inherited.max(UNSEEN * scale));
            for [u, v] in [[0, 0], [half, 0], [0, half], [half, half]] {
                let child = self
                    .judge(Patch { corner: [parent.corner[0] + u, parent.corner[1] + v], side: half, ..parent }, least);
                total += variance(&child);
                heap.push(child);
            }
        }
        let mut patches = heap.into_vec();
        // Rays that follow each other then cross the same cells.
        patches.sort_by_key(|patch| (patch.lower, patch.corner.map(|part| part / SIDE), patch.corner));
        patches
    }
}
