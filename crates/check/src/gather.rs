//! The mean intensity over the directions at one point, and its noise.
//!
//! Each patch of directions gets two new rays at random, and the targets get several lattices of them. So the result has
//! no bias whatever the scouts and the pilot missed, and the differences between those repeats measure its noise.

use fastrand::Rng;

use crate::aim::Aim;
use crate::direct::direct;
use crate::hats::{Hats, Tally};
use crate::images::Family;
use crate::patches::{Patch, Scouts};
use crate::path::{self, Light};
use crate::points::Point;
use crate::scene::Scene;
use crate::space::Vector;

/// A patch takes one scout and two rays.
const RAYS_PER_PATCH: usize = 3;

/// In a smooth patch the rays measure only what is added to the bilinear interpolant of its corners. It is smooth if no
/// corner is this many times as bright as the point: a corner that touches a lamp would add noise.
const SMOOTH: f64 = 5.0;

/// Nor is any patch smooth if more than one scout in so many is scattered, since their values are then chance.
const SCATTERED: u64 = 4;

/// The aimed rays come in so many independent lattices. More would tell the noise better, and each be less even.
const LATTICES: usize = 6;

/// Something of the rays that are spread over all directions, and of those that are aimed.
pub(crate) type Both<T> = [T; 2];

/// What the rays of one point find.
#[derive(Clone)]
pub(crate) struct Gathered {
    pub intensity: f64,
    /// The variance of that, as a share of the point's scale.
    pub variances: Both<f64>,
    /// The share of its square that is the squares of its terms. It is 1 if a single ray makes all the noise.
    pub lumpiness: f64,
    /// The part that rests on the solution, by the hat that it came from.
    pub returned: Tally,
    pub rays: u64,
    pub steps: Both<u64>,
}

impl Gathered {
    /// The standard error of the intensity.
    pub fn noise(&self, point: &Point) -> f64 {
        point.scale() * (self.variances[0] + self.variances[1]).sqrt()
    }

    /// Adds a ray that stands for `part` of its light.
    fn add(&mut self, hats: &Hats, light: &Light, weight: f64, part: f64) {
        self.intensity += weight * part;
        self.rays += 1;
        if let Some(place) = light.returned.chosen.filter(|_| part > 0.0 && light.intensity > 0.0) {
            let returned = weight * light.returned.total * (part / light.intensity);
            hats.at(place).into_iter().for_each(|(hat, share)| self.returned[hat] += share * returned);
        }
    }
}

/// Traces about so many `rays` from a point. Those of different `looks` are independent.
pub(crate) fn gather(
    scene: &Scene,
    families: &[Family],
    hats: &Hats,
    point: &Point,
    [spread, aimed]: Both<usize>,
    look: u64,
) -> Gathered {
    let mut random = Rng::with_seed(crate::seed([point.key, look]));
    let aim = Aim::new(scene, families, point, aimed, &mut random);
    let mut scouts = Scouts::new(scene, &aim, point);
    let patches = scouts.patches(spread / RAYS_PER_PATCH);
    let brightest = if scouts.scattered * SCATTERED > scouts.rays { 0.0 } else { SMOOTH * point.value };
    let (rays, steps) = (scouts.rays + aim.rays, [scouts.steps, aim.steps]);
    let mut sum =
        Gathered { intensity: 0.0, variances: [0.0; 2], lumpiness: 0.0, returned: Tally::zeros(), rays, steps };
    let mut squares = 0.0;
    for patch in patches {
        let (weight, corners) = (patch.area(point.directions) / 2.0, scouts.corners(&patch));
        let [a, b, c, d] = if corners.iter().all(|&corner| corner < brightest) { corners } else { [0.0; 4] };
        let [first, second] = [(); 2].map(|()| {
            let [u, v] = [random.f64(), random.f64()];
            let direction = patch.at(point.directions, [u, v]);
            let light = path::trace(scene, point, direction, &mut random);
            let rest = aim.rest(direction, light.intensity);
            let control = (a + b + c + d) / 4.0 - ((1.0 - v) * (a + u * (b - a)) + v * (c + u * (d - c)));
            sum.add(hats, &light, weight, rest);
            sum.intensity += weight * control;
            sum.steps[0] += light.steps + aim.overhead();
            rest + control
        });
        let term = (weight * (first - second) / point.scale()).powi(2);
        (sum.variances[0], squares) = (sum.variances[0] + term, squares + term * term);
    }
    let beam: [f64; LATTICES] = direct(scene, point, spread, &mut random, &mut sum.steps[0]);
    sum.intensity += mean(beam);
    sum.variances[0] += variance_of_mean(beam.map(|each| each / point.scale()));
    let lattices = [(); LATTICES].map(|()| {
        let mut found = 0.0;
        for (direction, weight) in aim.directions(aimed.div_ceil(LATTICES), &mut random) {
            let light = path::trace(scene, point, direction, &mut random);
            sum.add(hats, &light, weight / LATTICES as f64, aim.excess(light.intensity));
            sum.steps[1] += light.steps + aim.overhead();
            found += weight * aim.excess(light.intensity);
        }
        found / point.scale()
    });
    sum.variances[1] = variance_of_mean(lattices);
    squares += lattices.map(|each| ((each - mean(lattices)) / (LATTICES - 1) as f64).powi(4)).iter().sum::<f64>();
    sum.lumpiness = (squares / (sum.variances[0] + sum.variances[1]).powi(2)).min(1.0);
    sum
}

/// How much more a point receives in `other` than in `scene`. The same rays go through both, so most noise cancels.
pub(crate) fn difference([scene, other]: [&Scene; 2], families: &[Family], point: &Point, rays: usize) -> f64 {
    let mut random = Rng::with_seed(crate::seed([point.key, 0]));
    let aim = Aim::new(scene, families, point, rays, &mut random);
    let aimed = aim.directions(rays, &mut random);
    let in_patch =
        |patch: Patch| (patch.at(point.directions, [random.f64(), random.f64()]), patch.area(point.directions));
    let spread: Vec<_> =
        Scouts::new(scene, &aim, point).patches(rays / RAYS_PER_PATCH).into_iter().map(in_patch).collect();
    let mut sum = |rays: Vec<(Vector, f64)>, part: &dyn Fn(Vector, f64) -> f64| {
        let each = |(direction, weight): (Vector, f64)| {
            let seed = random.u64(..);
            let through = |scene| path::trace(scene, point, direction, &mut Rng::with_seed(seed)).intensity;
            weight * (part(direction, through(other)) - part(direction, through(scene)))
        };
        rays.into_iter().map(each).sum::<f64>()
    };
    sum(spread, &|direction, it| aim.rest(direction, it)) + sum(aimed, &|_, it| aim.excess(it))
}

pub(crate) fn mean<const N: usize>(values: [f64; N]) -> f64 {
    values.iter().sum::<f64>() / N as f64
}

pub(crate) fn variance_of_mean<const N: usize>(values: [f64; N]) -> f64 {
    values.iter().map(|value| (value - mean(values)).powi(2)).sum::<f64>() / (N * (N - 1)) as f64
}
