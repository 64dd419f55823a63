//! The mean intensity over the directions at one point, and its noise.
//!
//! Scouting rays at the corners of patches of directions find where the intensity changes, and those patches are split.
//! Then two new rays at random measure what each patch adds to the bilinear interpolant of its corners. So the result
//! has no bias whatever the scouts missed, and the difference within each pair measures its noise.

use std::collections::BinaryHeap;

use fastrand::Rng;
use rustc_hash::FxHashMap;

use crate::hats::{Hats, Tally};
use crate::lamps::{Cone, Lamps};
use crate::path;
use crate::points::Point;
use crate::scene::Scene;
use crate::space::{Directions, Vector};

/// The patches before any is split: rings about the axis, an even number so that a wall's horizon lies between two, and
/// sectors.
const GRID: [u32; 2] = [4, 8];

/// The side of such a patch, in the smallest ones.
const SIDE: u32 = 1 << 14;

/// A patch takes one scout and two rays.
const RAYS_PER_PATCH: usize = 3;

/// Scouts keep this far from the poles and the horizon, where they would run along walls and between mirrors.
const MARGIN: [f64; 2] = [0.003, 0.007];

/// A patch whose corners agree may still hide something: as much as this share of the mean intensity, or of the
/// contrast in the patch that it was cut from.
const UNSEEN: f64 = 0.15;
const INHERITED: f64 = 0.2;

/// A lamp whose centre is hidden may still show this share of its light.
const PEEPING: f64 = 0.03;

/// The scouts are not interpolated if more than one in so many is scattered.
const SCATTERED: u64 = 4;

/// What the rays of one point find.
#[derive(Clone)]
pub(crate) struct Gathered {
    pub intensity: f64,
    /// The standard error of that.
    pub noise: f64,
    /// The part that rests on the solution, by the hat that it came from.
    pub returned: Tally,
    pub rays: u64,
    pub steps: u64,
}

/// A square of the directions' coordinates. The order is that of the need to split it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Patch {
    /// The bits of its area times its contrast, which is not negative, so that they sort as it does.
    need: u64,
    corner: [u32; 2],
    side: u32,
}

fn area(side: u32) -> f64 {
    (f64::from(side) / f64::from(SIDE)).powi(2) / f64::from(GRID[0] * GRID[1])
}

fn coordinates(corner: [u32; 2], offset: [f64; 2]) -> [f64; 2] {
    [0, 1].map(|k| (f64::from(corner[k]) + offset[k]) / f64::from(GRID[k] * SIDE))
}

struct Scouts<'a> {
    scene: &'a Scene<'a>,
    point: &'a Point,
    cones: Vec<Cone>,
    found: FxHashMap<[u32; 2], (Vector, f64)>,
    rays: u64,
    /// Those of them that were scattered.
    scattered: u64,
    steps: u64,
}

impl Scouts<'_> {
    fn send(&mut self, direction: Vector) -> f64 {
        let light = path::scout(self.scene, &self.point.spot, direction);
        (self.rays, self.steps) = (self.rays + 1, self.steps + light.steps);
        self.scattered += u64::from(light.scattered);
        light.intensity
    }

    fn at(&mut self, [ring, sector]: [u32; 2]) -> (Vector, f64) {
        let corner = [ring, sector % (GRID[1] * SIDE)];
        if let Some(&known) = self.found.get(&corner) {
            return known;
        }
        let [u, v] = coordinates(corner, [0.0; 2]);
        let direction = self.point.directions.at([MARGIN[0] + u * (1.0 - MARGIN[0] - MARGIN[1]), v]);
        let found = (direction, self.send(direction));
        self.found.insert(corner, found);
        found
    }

    fn corners(&mut self, corner: [u32; 2], side: u32) -> [(Vector, f64); 4] {
        [[0, 0], [side, 0], [0, side], [side, side]].map(|[u, v]| self.at([corner[0] + u, corner[1] + v]))
    }

    /// A patch whose contrast is at least `least`.
    fn patch(&mut self, corner: [u32; 2], side: u32, least: f64) -> Patch {
        let corners = self.corners(corner, side);
        let (low, high) =
            corners.iter().fold((f64::INFINITY, 0.0), |(low, high), &(_, it)| (it.min(low), it.max(high)));
        let centre = corners.iter().map(|corner| corner.0).sum::<Vector>().normalize();
        let radius = corners.iter().map(|corner| (corner.0 - centre).norm()).fold(0.0, f64::max);
        // A lamp that is smaller than the patch may lie between its corners. The spread of a ray's value is then the
        // lamp's intensity times the root of the share that it covers.
        let hidden = (self.cones.iter())
            .filter(|cone| cone.radius < 2.0 * radius)
            .filter(|cone| (cone.axis - centre).norm_squared() < (radius + cone.radius).powi(2))
            .map(|cone| cone.intensity * (cone.radius / radius).min(1.0));
        let contrast = hidden.fold(high - low, f64::max).max(least);
        Patch { need: if side > 1 { (area(side) * contrast).to_bits() } else { 0 }, corner, side }
    }

    /// About `count` patches that cover the directions.
    fn patches(&mut self, count: usize) -> Vec<Patch> {
        let corners = || (0..GRID[0]).flat_map(|ring| (0..GRID[1]).map(move |sector| [ring * SIDE, sector * SIDE]));
        let mean = corners().map(|corner| self.at(corner).1).sum::<f64>() * area(SIDE);
        // Never 0, so that in the dark the largest patches are split first.
        let least = (UNSEEN * mean.max(self.point.value)).max(f64::MIN_POSITIVE.sqrt());
        let mut heap: BinaryHeap<Patch> = corners().map(|corner| self.patch(corner, SIDE, least)).collect();
        while heap.len() < count
            && let Some(Patch { need, corner, side }) = heap.peek().copied().filter(|patch| patch.side > 1)
        {
            heap.pop();
            let (half, least) = (side / 2, least.max(INHERITED * f64::from_bits(need) / area(side)));
            for [u, v] in [[0, 0], [half, 0], [0, half], [half, half]] {
                heap.push(self.patch([corner[0] + u, corner[1] + v], half, least));
            }
        }
        let mut patches = heap.into_vec();
        // Rays that follow each other then cross the same cells.
        patches.sort_by_key(|patch| (patch.corner.map(|part| part / SIDE), patch.corner));
        patches
    }
}

/// Traces about `rays` rays from a point.
pub(crate) fn gather(scene: &Scene, lamps: &Lamps, hats: &Hats, point: &Point, rays: usize) -> Gathered {
    let mut scouts =
        Scouts { scene, point, cones: Vec::new(), found: FxHashMap::default(), rays: 0, scattered: 0, steps: 0 };
    for cone in lamps.seen_from(point.spot.point.into()) {
        if !matches!(point.directions, Directions::Lambert(normal) if normal.dot(&cone.axis) < -cone.radius) {
            let intensity = scouts.send(cone.axis).max(PEEPING * cone.intensity);
            scouts.cones.push(Cone { intensity, ..cone });
        }
    }
    let patches = scouts.patches(rays / RAYS_PER_PATCH);

    let mut random = Rng::with_seed(crate::seed([point.key, 2 * rays as u64 + scene.model as u64]));
    // Where paths scatter, the scouts are too noisy to interpolate.
    let trust = if scouts.scattered * SCATTERED > scouts.rays { 0.0 } else { 1.0 };
    let (rays, steps) = (scouts.rays + 2 * patches.len() as u64, scouts.steps);
    let mut sum = Gathered { intensity: 0.0, noise: 0.0, returned: Tally::zeros(), rays, steps };
    for Patch { corner, side, .. } in patches {
        let (weight, [a, b, c, d]) = (area(side) / 2.0, scouts.corners(corner, side).map(|corner| corner.1));
        let [first, second] = [(); 2].map(|()| {
            let [u, v] = [random.f64(), random.f64()];
            let direction = point.directions.at(coordinates(corner, [u, v].map(|part| part * f64::from(side))));
            let light = path::trace(scene, &point.spot, direction, &mut random);
            for (hat, share) in light.returned.chosen.into_iter().flat_map(|place| hats.at(place)) {
                sum.returned[hat] += weight * share * light.returned.total;
            }
            sum.steps += light.steps;
            let interpolated = (1.0 - v) * (a + u * (b - a)) + v * (c + u * (d - c));
            light.intensity + trust * ((a + b + c + d) / 4.0 - interpolated)
        });
        sum.intensity += weight * (first + second);
        sum.noise = sum.noise.hypot(weight * (first - second));
    }
    sum
}
