//! Rays that are aimed from one point at the lamps, the openings and their images.
//!
//! In a direction that meets a target, the intensity is split at the point's background. Aimed rays take the excess,
//! and evenly spread rays the rest, so that to those a lamp looks like any other wall. The two parts add up to the whole
//! in every direction, whatever is truly there. Where targets overlap, a ray's weight is by the sum of their densities,
//! which is the balance heuristic of multiple importance sampling.

use std::ops::Range;

use fastrand::Rng;

use crate::images::Family;
use crate::path;
use crate::points::Point;
use crate::scene::Scene;
use crate::space::{Cone, Directions, Vector};
use crate::targets::Target;

/// A target that is not this many times as bright as the point adds little noise to evenly spread rays.
const CONTRAST: f64 = 3.0;

/// Nor is one missed that fills this solid angle, which is that of a patch before it is split.
const WIDE: f64 = 0.4;

/// Unless it would bring this many times the point's light. Only a sliver of it can then be in view.
const HIDDEN: f64 = 10.0;

/// Nor are images missed that fill this much together, which is a fifth of a hemisphere.
const EVERYWHERE: f64 = 1.25;

/// A facet is halved until its sides are at most this share of its distance. Rays that are even over its area are then
/// about even in angle.
const NEAR: f64 = 0.5;

/// What is still too near after so many halvings is left to the evenly spread rays.
const HALVINGS: u32 = 8;

/// So is a facet that could bring at most this share of the point's light.
const NEGLIGIBLE: f64 = 1e-6;

/// The scouts whose median is the background.
const BACKGROUND: usize = 9;

/// The pilot has one ray for so many aimed ones, and so many rays in each bin of facets.
const PER_PILOT: usize = 4;
const PER_BIN: usize = 3;

/// Beyond so many bins, each gets more rays instead. Finding which facets a ray meets would else cost more than the ray.
const BINS: usize = 64;

/// So few rays may all miss by chance. So a bin counts for as much again as the mean of so many on either side.
const NEIGHBOURS: usize = 3;

/// The share of the rays that ignore the pilot, which may have missed a sliver.
const DEFENSIVE: f64 = 0.25;

/// So many cones are tested in the time of one step.
const CONES_PER_STEP: u64 = 64;

/// The golden ratio, whose multiples spread most evenly.
const GOLDEN: f64 = 0.618_033_988_749_895;

/// A rectangle on the near side of a target, relative to the point.
#[derive(Clone, Copy)]
struct Facet {
    centre: Vector,
    /// Half of each side.
    sides: [Vector; 2],
    /// In proportion to how likely it is to be aimed at.
    chance: f64,
}

pub(crate) struct Aim {
    directions: Directions,
    /// The directions of each target, and its facets.
    cones: Vec<(Cone, Range<usize>)>,
    facets: Vec<Facet>,
    /// The running sum of the facets' chances.
    sums: Vec<f64>,
    background: f64,
    /// The work of finding all that.
    pub rays: u64,
    pub steps: u64,
}

impl Facet {
    fn solid_angle(&self) -> f64 {
        4.0 * self.sides[0].cross(&self.sides[1]).dot(&self.centre).abs() / self.centre.norm().powi(3)
    }

    /// Halves it again and again, until its parts are `small`. Those that `halvings` do not make so are dropped.
    fn split(self, halvings: u32, small: &impl Fn(&Self) -> bool, parts: &mut Vec<Self>) {
        if small(&self) {
            parts.push(self);
        } else if halvings > 0 {
            // The side that is too near, or else the one that looks longer.
            let length = |side: usize| (self.is_near(side), self.sides[side].cross(&self.centre).norm_squared());
            let (mut sides, longer) = (self.sides, usize::from(length(1) > length(0)));
            sides[longer] /= 2.0;
            for centre in [self.centre - sides[longer], self.centre + sides[longer]] {
                Self { centre, sides, chance: self.chance / 2.0 }.split(halvings - 1, small, parts);
            }
        }
    }

    fn is_near(&self, side: usize) -> bool {
        4.0 * self.sides[side].norm_squared() > NEAR * NEAR * self.centre.norm_squared()
    }

    /// The rays for each unit of solid angle about `direction`, of one that is spread evenly over its area.
    fn density(&self, direction: Vector) -> f64 {
        let normal = self.sides[0].cross(&self.sides[1]);
        let slant = normal.dot(&direction);
        let distance = normal.dot(&self.centre) / slant;
        let offset = direction * distance - self.centre;
        let inside = distance > 0.0 && self.sides.iter().all(|side| side.dot(&offset).abs() <= side.norm_squared());
        if inside { distance * distance / (4.0 * slant.abs()) } else { 0.0 }
    }
}

/// The facets of the sides of a target that look toward a point, with the light that each could bring as its chance.
fn facets(target: &Target, point: &Point, facets: &mut Vec<Facet>) {
    let (centre, first) = (target.centre - Vector::from(point.spot.point), facets.len());
    for k in 0..3 {
        let (height, sides) = (centre.dot(&target.axes[k]), [1, 2].map(|step| (k + step) % 3));
        if height.abs() > target.halves[k] {
            let centre = centre - target.axes[k] * target.halves[k].copysign(height);
            let sides = sides.map(|side| target.axes[side] * target.halves[side]);
            Facet { centre, sides, chance: 0.0 }.split(HALVINGS, &|it| !it.is_near(0) && !it.is_near(1), facets);
        }
    }
    let (mut kept, mut filled) = (first, 0.0);
    for index in first..facets.len() {
        let (facet, solid_angle) = (facets[index], facets[index].solid_angle());
        // Its highest corner counts, since its centre may be below a wall's horizon.
        let top = match point.directions {
            Directions::Lambert(up) => facet.sides.iter().map(|side| side * side.dot(&up).signum()).sum(),
            _ => Vector::zeros(),
        };
        let chance = target.intensity * solid_angle * point.directions.density((facet.centre + top).normalize());
        filled += solid_angle;
        if chance > NEGLIGIBLE * point.scale() {
            (facets[kept], kept) = (Facet { chance, ..facet }, kept + 1);
        }
    }
    let hidden = facets[first..kept].iter().map(|facet| facet.chance).sum::<f64>() > HIDDEN * point.scale();
    facets.truncate(if filled < WIDE || hidden { kept } else { first });
}

impl Aim {
    /// Prepares for about `rays` aimed rays, with a pilot that shows which targets are hidden or dimmed.
    pub fn new(scene: &Scene, families: &[Family], point: &Point, rays: usize, random: &mut Rng) -> Self {
        let (cones, facets, sums) = Default::default();
        let mut aim = Self { directions: point.directions, cones, facets, sums, background: 0.0, rays: 0, steps: 0 };
        for family in families {
            let (cones, facets) = (aim.cones.len(), aim.facets.len());
            let filled = aim.add(&family.near, [false; 3], point);
            if filled < EVERYWHERE || aim.cones.len() == cones + 1 {
                aim.add(&family.beyond, family.trails, point);
            } else {
                aim.cones.truncate(cones);
                aim.facets.truncate(facets);
            }
        }
        if !aim.facets.is_empty() {
            aim.steps += aim.facets.len() as u64 / 2;
            aim.find_background(scene, point);
            aim.add_up();
            let bins = rays.div_ceil(PER_PILOT * PER_BIN).min(BINS);
            aim.refine(aim.total() / bins as f64);
            aim.add_up();
            aim.learn(scene, point, [bins, rays.div_ceil(PER_PILOT * bins).max(PER_BIN)], random);
            aim.add_up();
        }
        aim
    }

    /// Returns the solid angle that they fill.
    fn add(&mut self, targets: &[Target], trails: [bool; 3], point: &Point) -> f64 {
        let (from, start) = (Vector::from(point.spot.point), self.facets.len());
        for target in targets.iter().filter(|target| target.intensity > CONTRAST * point.scale()) {
            let (target, first) = (target.reaching(from, trails), self.facets.len());
            facets(&target, point, &mut self.facets);
            if self.facets.len() > first {
                self.cones.push((target.cone(from), first..self.facets.len()));
            }
        }
        // What could bring more than the point has is mostly hidden, and must not take the pilot from the others.
        let share = (point.scale() / self.facets[start..].iter().map(|facet| facet.chance).sum::<f64>()).min(1.0);
        self.facets[start..].iter_mut().for_each(|facet| facet.chance *= share);
        self.facets[start..].iter().map(Facet::solid_angle).sum()
    }

    fn find_background(&mut self, scene: &Scene, point: &Point) {
        let mut seen: [f64; BACKGROUND] = std::array::from_fn(|index| {
            let place = index as f64 + 0.5;
            let direction = point.directions.at([place / BACKGROUND as f64, (place * GOLDEN).fract()]);
            let light = path::scout(scene, point, direction);
            (self.rays, self.steps) = (self.rays + 1, self.steps + light.steps);
            light.intensity
        });
        seen.sort_by(f64::total_cmp);
        self.background = seen[BACKGROUND / 2];
    }

    fn add_up(&mut self) {
        let running = self.facets.iter().scan(0.0, |sum, facet| {
            *sum += facet.chance;
            Some(*sum)
        });
        self.sums = running.collect();
    }

    fn total(&self) -> f64 {
        self.sums.last().copied().unwrap_or(0.0)
    }

    /// Splits the facets until none has more than this `chance`, so that the pilot can tell which parts are hidden.
    fn refine(&mut self, chance: f64) {
        let whole = std::mem::take(&mut self.facets);
        for (_, range) in &mut self.cones {
            let first = self.facets.len();
            whole[range.clone()].iter().for_each(|it| it.split(u32::MAX, &|it| it.chance <= chance, &mut self.facets));
            *range = first..self.facets.len();
        }
    }

    /// Cuts the chances into `bins` equal runs with so many rays in `each`, and weighs each by the rms of what its rays find. That is the
    /// allocation with least variance.
    fn learn(&mut self, scene: &Scene, point: &Point, [bins, each]: [usize; 2], random: &mut Rng) {
        let mut found = vec![0.0; bins];
        for (index, (direction, weight)) in self.directions(bins * each, random).into_iter().enumerate() {
            let light = path::trace(scene, point, direction, random);
            (self.rays, self.steps) = (self.rays + 1, self.steps + light.steps + self.overhead());
            found[index / each] = (weight * self.excess(light.intensity)).hypot(found[index / each]);
        }
        let around = |bin: usize| &found[bin.saturating_sub(NEIGHBOURS)..bins.min(bin + NEIGHBOURS + 1)];
        let pooled = |bin: usize| around(bin).iter().map(|it| it * it).sum::<f64>() / around(bin).len() as f64;
        let found: Vec<f64> = (0..bins).map(|bin| found[bin].hypot(pooled(bin).sqrt())).collect();
        let (mean, width) = (found.iter().sum::<f64>() / bins as f64, self.total() / bins as f64);
        if mean.is_normal() {
            for (facet, &end) in self.facets.iter_mut().zip(&self.sums) {
                let [first, last] = [end - facet.chance, end].map(|sum| ((sum / width) as usize).min(bins - 1));
                let own = found[first..=last].iter().sum::<f64>() / (last - first + 1) as f64;
                facet.chance *= DEFENSIVE + (1.0 - DEFENSIVE) * own / mean;
            }
        }
    }

    /// The steps that it costs to find which facets a ray meets.
    pub fn overhead(&self) -> u64 {
        self.cones.len() as u64 / CONES_PER_STEP
    }

    /// The chances for each unit of solid angle about a direction.
    fn density(&self, direction: Vector) -> f64 {
        let cones = self.cones.iter().filter(|(cone, _)| cone.holds(direction));
        let facets = cones.flat_map(|(_, facets)| &self.facets[facets.clone()]);
        facets.map(|facet| facet.chance * facet.density(direction)).sum()
    }

    /// A random lattice of `count` aimed directions, with the weights that their excesses have in the point's mean. It
    /// is empty if there is nothing to aim at.
    pub fn directions(&self, count: usize, random: &mut Rng) -> Vec<(Vector, f64)> {
        let (share, shift) = (self.total() / count as f64, random.f64());
        let draw = |index: usize| {
            let sum = (index as f64 + random.f64()) * share;
            let at = self.sums.partition_point(|&end| end <= sum).min(self.sums.len() - 1);
            let Facet { centre, sides: [a, b], chance } = self.facets[at];
            let [u, v] = [(self.sums[at] - sum) / chance, (shift + index as f64 * GOLDEN).fract()];
            let direction = (centre + a * (2.0 * u - 1.0) + b * (2.0 * v - 1.0)).normalize();
            // Rounding may put a ray just beside its facet.
            let weight = share * self.directions.density(direction) / self.density(direction);
            (direction, if weight.is_finite() { weight } else { 0.0 })
        };
        (0..if self.facets.is_empty() { 0 } else { count }).map(draw).collect()
    }

    /// The part of an aimed ray's intensity that it stands for.
    pub fn excess(&self, intensity: f64) -> f64 {
        (intensity - self.background).max(0.0)
    }

    /// The part of any other ray's.
    pub fn rest(&self, direction: Vector, intensity: f64) -> f64 {
        if intensity > self.background && self.density(direction) > 0.0 { self.background } else { intensity }
    }
}
