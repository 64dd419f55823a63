//! The mean intensity over the directions at one point, and its noise.
//!
//! Each patch of directions gets two new rays at random. So the result has no bias whatever the scouts missed, and the
//! difference within each pair measures its noise.

use fastrand::Rng;

use crate::FLOOR;
use crate::hats::{Hats, Tally};
use crate::lamps::Lamps;
use crate::patches::{Patch, Scouts};
use crate::path;
use crate::points::Point;
use crate::scene::Scene;

/// A patch takes one scout and two rays.
const RAYS_PER_PATCH: usize = 3;

/// In a smooth patch the rays measure only what is added to the bilinear interpolant of its corners. It is smooth if no
/// corner is this many times as bright as the point: a corner that touches a lamp would add noise.
const SMOOTH: f64 = 5.0;

/// Nor is any patch smooth if more than one scout in so many is scattered, since their values are then chance.
const SCATTERED: u64 = 4;

/// Rays that find this share less than the solution has may have missed a source.
const SUSPECT: f64 = 0.1;

/// Among a hundred points, some miss a source that they should have met this many times.
const CAUTION: f64 = 5.0;

/// What the rays of one point find.
#[derive(Clone)]
pub(crate) struct Gathered {
    pub intensity: f64,
    /// The standard error of that.
    pub noise: f64,
    /// The same if a lesser source was missed, which is not to be believed of many points at once; or 0.
    pub missed: f64,
    /// The noise to be expected from lamps that the patches do not resolve. Rays that all miss one do not show it.
    pub risk: f64,
    /// The part that rests on the solution, by the hat that it came from.
    pub returned: Tally,
    pub rays: u64,
    pub steps: u64,
}

/// Traces `rays` rays from a point, or more if it sees sharp contrasts.
pub(crate) fn gather(scene: &Scene, lamps: &Lamps, hats: &Hats, point: &Point, rays: usize) -> Gathered {
    let mut scouts = Scouts::new(scene, lamps, point);
    let patches = scouts.patches(rays / RAYS_PER_PATCH);
    let mut random = Rng::with_seed(crate::seed([point.key, rays as u64]));
    let brightest = if scouts.scattered * SCATTERED > scouts.rays { 0.0 } else { SMOOTH * point.value };
    let (rays, steps) = (scouts.rays + 2 * patches.len() as u64, scouts.steps);
    let mut sum =
        Gathered { intensity: 0.0, noise: 0.0, missed: 0.0, risk: 0.0, returned: Tally::zeros(), rays, steps };
    let widest = patches.iter().map(|patch| patch.area(point.directions)).fold(0.0, f64::max);
    let mut heaviest = 0.0f64;
    for patch in patches {
        let (weight, corners) = (patch.area(point.directions) / 2.0, scouts.corners(&patch).map(|corner| corner.1));
        let [a, b, c, d] = if corners.iter().all(|&corner| corner < brightest) { corners } else { [0.0; 4] };
        let [first, second] = [(); 2].map(|()| {
            let [u, v] = [random.f64(), random.f64()];
            let light = path::trace(scene, &point.spot, patch.at(point.directions, [u, v]), &mut random);
            for (hat, share) in light.returned.chosen.into_iter().flat_map(|place| hats.at(place)) {
                sum.returned[hat] += weight * share * light.returned.total;
            }
            sum.steps += light.steps;
            let interpolated = (1.0 - v) * (a + u * (b - a)) + v * (c + u * (d - c));
            light.intensity + ((a + b + c + d) / 4.0 - interpolated)
        });
        sum.intensity += weight * (first + second);
        heaviest = heaviest.max(weight * (first + second));
        sum.noise = sum.noise.hypot(weight * (first - second));
        if patch.hides {
            sum.risk = sum.risk.hypot(patch.noise());
        }
    }
    // Rays that all miss an opening look both wrong and sure. If the solution is right, what they lack comes in hits of
    // at most this size, and has Poisson's variance.
    let (lacking, hit) = (point.value - sum.intensity, 0.5 * CAUTION * widest * lamps.unforeseen(point.mean));
    if lacking > SUSPECT * (sum.intensity + FLOOR * point.mean) {
        let noise = sum.noise.max((lacking * hit.min(lacking)).sqrt());
        *if lacking < sum.intensity { &mut sum.missed } else { &mut sum.noise } = noise;
    } else if -lacking > SUSPECT * (point.value + FLOOR * point.mean) {
        // So does a pair that both hit it by chance.
        sum.noise = sum.noise.max(heaviest.min(-lacking));
    }
    sum
}

/// How much more a point receives in `other` than in `scene`. The same rays go through both, so most noise cancels.
pub(crate) fn difference([scene, other]: [&Scene; 2], lamps: &Lamps, point: &Point, rays: usize) -> f64 {
    let mut random = Rng::with_seed(crate::seed([point.key, 0]));
    let part = |patch: Patch| {
        let (direction, seed) = (patch.at(point.directions, [random.f64(), random.f64()]), random.u64(..));
        let through = |scene| path::trace(scene, &point.spot, direction, &mut Rng::with_seed(seed)).intensity;
        patch.area(point.directions) * (through(other) - through(scene))
    };
    Scouts::new(scene, lamps, point).patches(rays / RAYS_PER_PATCH).into_iter().map(part).sum()
}
