//! The intensity that arrives along one direction.
//!
//! The sources are integrated along the ray and its mirror images. What the medium and the walls send back is taken
//! from the solution, except where the solution cannot tell: in one band of a spectrum, inside a cell that is thicker
//! than a mean free path, and where it changes too fast for its interpolant. There the path scatters and goes on.

use std::f64::consts::PI;

use fastrand::Rng;

use crate::bands::Band;
use crate::grain::THIN;
use crate::points::Point;
use crate::scene::{Matter, Scene};
use crate::space::{Directions, Spot, Vector};
use crate::sun;
use crate::targets::Target;
use crate::walk::Walk;

/// Below this optical depth, attenuation within a stretch is less than the rounding of what it takes.
const SLIGHT: f64 = 1e-8;

/// A cell that is more mean free paths across has boundary layers that its interpolant does not show.
const THICK: f64 = 1.0;

/// Paths scatter at most so often in thick cells. That takes them three mean free paths from a wall, out of its layer.
const THICK_COLLISIONS: usize = 32;

/// And at most so often in all, which crosses ten mean free paths.
const COLLISIONS: usize = 300;

/// Below this weight a path plays Russian roulette, which adds less noise than that. Where J is above the point's own,
/// the weight counts for as much more: behind a shield, all the light comes by faint paths.
const FAINT: f64 = 0.02;

/// Scattered rays are aimed at a lamp that could bring this share of the J where they are.
const DIRECT: f64 = 0.02;

/// A place is sure to get a ray toward the sun if the beam could bring this share of the point's light by way of it.
const SUNNY: f64 = 0.25;

/// The share of faint paths that survive.
const SURVIVORS: f64 = 0.25;

/// After so many steps, and whenever they have doubled, every other path ends. Only one that runs between mirrors, almost
/// square to them, gets so far, and it may yet meet a lamp.
const LONG: u64 = 1000;

/// The steps after which a path is given up.
const STEPS: u64 = 32 * LONG;

/// The same for a scout, which need not be right.
const SCOUT_STEPS: u64 = 150;

/// One of many things, drawn by weight as they pass.
#[derive(Clone, Copy, Default)]
pub(crate) struct Draw<T> {
    pub total: f64,
    pub chosen: Option<T>,
}

impl<T> Draw<T> {
    #[inline(always)]
    fn offer(&mut self, weight: f64, random: &mut Rng, thing: impl FnOnce() -> T) {
        if weight > 0.0 {
            self.total += weight;
            if random.f64() * self.total <= weight {
                self.chosen = Some(thing());
            }
        }
    }
}

/// What a path finds.
#[derive(Clone, Copy, Default)]
pub(crate) struct Light {
    pub intensity: f64,
    /// The part of it that rests on the solution, and a place that stands for where that came from.
    pub returned: Draw<[f64; 3]>,
    /// Whether it was scattered on the way.
    pub scattered: bool,
    /// The work that it took.
    pub steps: u64,
}

/// Traces one direction, in bands that stand for the whole spectrum.
pub(crate) fn trace(scene: &Scene, from: &Point, direction: Vector, random: &mut Rng) -> Light {
    follow(scene, from, direction, [random.f64(), random.f64()], random, false)
}

/// The same, more roughly and always with the same chances, so that two results differ only by their directions.
pub(crate) fn scout(scene: &Scene, from: &Point, direction: Vector) -> Light {
    follow(scene, from, direction, [0.5; 2], &mut Rng::with_seed(1), true)
}

fn follow(
    scene: &Scene,
    from: &Point,
    direction: Vector,
    [offset, jitter]: [f64; 2],
    random: &mut Rng,
    scout: bool,
) -> Light {
    let mut light = Light { steps: 1, ..Light::default() };
    for (band, scale) in scene.spectrum.draws(offset) {
        let mut path = Path {
            scene,
            band,
            scale,
            sought: from.scale(),
            scout,
            limit: light.steps + if scout { SCOUT_STEPS } else { STEPS },
            toll: light.steps + LONG,
            light: &mut light,
            random,
            jitter,
            last: None,
            weight: 1.0,
            emission: 1.0,
            aimed: false,
            onward: Draw { total: 0.0, chosen: None },
            collisions: 0,
            anchor: None,
        };
        path.follow(from.spot, direction);
    }
    light
}

struct Path<'a> {
    scene: &'a Scene<'a>,
    band: Band,
    /// The band's weight in the spectrum.
    scale: f64,
    /// The intensity that errors are relative to.
    sought: f64,
    /// Whether it takes the solution on trust wherever it can.
    scout: bool,
    /// The light's steps at which it is given up, and at which it next plays roulette for its length.
    limit: u64,
    toll: u64,
    light: &'a mut Light,
    random: &'a mut Rng,
    /// Where in the last stretch the fields were taken.
    jitter: f64,
    /// The extinction there, and how far that is behind, if it is on the same line and in the same region.
    last: Option<(f64, f64)>,
    /// The share of what is sent from here that arrives.
    weight: f64,
    /// The share of the emission that this ray counts, and whether it counts nothing else.
    emission: f64,
    aimed: bool,
    /// Where it scatters next.
    onward: Draw<(Spot, Directions)>,
    collisions: usize,
    /// Where it scattered first.
    anchor: Option<Vector>,
}

impl Path<'_> {
    fn follow(&mut self, mut from: Spot, mut direction: Vector) {
        loop {
            self.ray(&from, direction);
            let Some((spot, directions)) = self.onward.chosen.take() else { return };
            self.weight = std::mem::take(&mut self.onward.total);
            (self.collisions, self.light.scattered) = (self.collisions + 1, true);
            if self.collisions > COLLISIONS {
                return self.give_up(&spot);
            }
            if !self.survives(spot.cell) {
                return;
            }
            self.anchor.get_or_insert(spot.point.into());
            (from, direction) = (spot, self.scatter(&spot, directions));
        }
    }

    /// A new direction. If a lamp may matter here, one more ray is aimed at it, for its emission alone. The two share
    /// that by the balance heuristic, so that neither ever weighs more than the path.
    fn scatter(&mut self, spot: &Spot, directions: Directions) -> Vector {
        let (scene, from) = (self.scene, Vector::from(spot.point));
        let light = |lamp: &&Target| lamp.power() / (lamp.centre - from).norm_squared();
        // A convex body shows a quarter of its area, on average.
        let matters = |lamp: &&Target| light(lamp) / (16.0 * PI) > DIRECT * scene.brightest_in(spot.cell);
        let lamp = scene.lamps.iter().max_by(|a, b| light(a).total_cmp(&light(b))).filter(matters);
        let view = lamp.and_then(|lamp| lamp.seen_from(from));
        let share = |direction: Vector| {
            let even = directions.density(direction);
            even / (even + view.as_ref().map_or(0.0, |view| view.density(direction))).max(f64::MIN_POSITIVE)
        };
        if let Some(aimed) = view.as_ref().map(|view| view.at([(); 3].map(|()| self.random.f64()))) {
            let weight = self.weight;
            (self.emission, self.aimed) = (share(aimed), true);
            if self.emission > 0.0 {
                self.ray(spot, aimed);
            }
            (self.weight, self.aimed) = (weight, false);
        }
        let direction = directions.at([self.random.f64(), self.random.f64()]);
        self.emission = share(direction);
        direction
    }

    fn ray(&mut self, from: &Spot, direction: Vector) {
        let mut next = Some((*from, direction));
        while let Some((from, direction)) = next {
            self.light.steps += 1;
            if self.light.steps > self.limit {
                return self.give_up(&from);
            }
            if self.light.steps > self.toll {
                (self.toll, self.weight) = (2 * self.toll, 2.0 * self.weight);
                if self.random.bool() {
                    return;
                }
            }
            let Some(mut walk) = Walk::new(self.scene.ground, &from, direction) else { return };
            self.last = None;
            while !walk.has_ended() {
                self.cross(&mut walk);
                if self.weight == 0.0 || !(walk.has_ended() || self.survives(walk.cell())) {
                    return;
                }
            }
            let hit = walk.hit();
            let matter = self.scene.wall(self.band, hit.face, hit.weights, hit.cosine);
            self.collect(&matter, self.weight, &hit.spot, Directions::Lambert(hit.normal));
            self.weight *= 1.0 - matter.extinction;
            next = if self.survives(hit.spot.cell) { self.scene.ground.onward(&hit) } else { None };
        }
    }

    #[inline(always)]
    fn survives(&mut self, cell: usize) -> bool {
        self.weight >= FAINT || (self.weight > 0.0 && self.wins_roulette(cell))
    }

    fn wins_roulette(&mut self, cell: usize) -> bool {
        let promise = (self.scene.brightest_in(cell) / self.sought).max(1.0);
        while self.weight * promise < FAINT {
            if self.random.f64() >= SURVIVORS {
                return false;
            }
            self.weight /= SURVIVORS;
        }
        true
    }

    fn give_up(&mut self, spot: &Spot) {
        if !self.aimed {
            self.light.intensity += self.scale * self.weight * self.scene.beyond(self.band, spot);
        }
    }

    /// The place of the next sample, from 0 to 1. It is uniform, so that a field that the mesh is too coarse for is
    /// still integrated without bias, and mirrors the last, so that a steady slope adds no noise.
    #[inline(always)]
    fn next_jitter(&mut self) -> f64 {
        self.jitter = 1.0 - self.jitter;
        self.jitter
    }

    /// Crosses the next stretch.
    #[inline(always)]
    fn cross(&mut self, walk: &mut Walk) {
        let region = self.scene.advance(walk, self.band, self.weight / self.sought);
        let (length, last) = (walk.length(), self.last.take());
        if let Some(gas) = &region.plain {
            let extinction = self.band.level * gas.extinction;
            let left = if extinction > 0.0 { (-extinction * length).exp() } else { 1.0 };
            let lit = if extinction * length < SLIGHT { length } else { (1.0 - left) / extinction };
            self.light.intensity += self.scale * self.weight * lit * self.emission * self.scene.emitted(self.band, gas);
            self.weight *= left;
            return;
        }
        self.light.steps += 1;
        if let Some(extinction) = region.extinction {
            return self.cross_piece(walk, [0.0, 1.0], self.band.level * extinction);
        }
        // The transmittance depends on this place, so the next must not.
        let jitter = if self.scout { 0.5 } else { self.random.f64() };
        let (before, behind) = last.unwrap_or_else(|| (self.scene.extinction(self.band, &walk.spot(0.0)), 0.0));
        let spot = walk.spot(jitter);
        let matter = self.scene.medium(self.band, &spot);
        let (depth, along) = (matter.extinction * length, jitter * length);
        if depth > 2.0 * THIN {
            return self.cross_thick(walk, matter.extinction);
        }
        // The extinction half way to the sample, on the line from the one before.
        let midway = matter.extinction + (before - matter.extinction) * (0.5 * along / (behind + along)).min(0.5);
        self.collect(
            &matter,
            self.weight * length * (-midway * along).exp(),
            &spot,
            self.scene.scattered(&spot, walk.direction()),
        );
        self.weight *= (-depth).exp();
        self.last = Some((matter.extinction, length - along)).filter(|_| !walk.is_at_border());
    }

    /// Crosses in pieces of a mean free path, or in one if the extinction does not change.
    #[inline(never)]
    fn cross_thick(&mut self, walk: &mut Walk, mut extinction: f64) {
        let (length, mut done) = (walk.length(), 0f64);
        while done < 1.0 && self.light.steps <= self.limit {
            self.light.steps += 2;
            let (rest, last) = (1.0 - done, extinction);
            let mut piece = rest.min(1.0 / (extinction * length));
            extinction = self.scene.extinction(self.band, &walk.spot(done + 0.5 * piece));
            if extinction == last {
                piece = rest;
            }
            self.cross_piece(walk, [done, piece], extinction);
            done = if piece < rest { done + piece } else { 1.0 };
            if !self.survives(walk.cell()) {
                return self.weight = 0.0;
            }
        }
    }

    /// Crosses a `piece` of the stretch that has one extinction, after what is `done`. The sources are taken where a
    /// collision is likely.
    #[inline]
    fn cross_piece(&mut self, walk: &mut Walk, [done, piece]: [f64; 2], extinction: f64) {
        let length = walk.length() * piece;
        let (depth, jitter) = (extinction * length, self.next_jitter());
        let left = (-depth).exp();
        let is_slight = depth < SLIGHT;
        let taken = if is_slight { depth } else { 1.0 - left };
        let along = if is_slight { jitter } else { -(1.0 - jitter * taken).ln() / depth };
        let spot = walk.spot(done + along.min(1.0) * piece);
        let matter = self.scene.medium(self.band, &spot);
        // A thick piece shines with its source function, whatever its extinction is.
        let lit = match matter.extinction {
            there if depth > THIN && there * length > THIN => taken / there,
            _ if is_slight => length,
            _ => taken / extinction,
        };
        self.collect(&matter, self.weight * lit, &spot, self.scene.scattered(&spot, walk.direction()));
        self.weight *= left;
    }

    #[inline(always)]
    fn collect(&mut self, matter: &Matter, weight: f64, spot: &Spot, directions: Directions) {
        self.light.intensity += self.scale * weight * self.emission * matter.emitted;
        if self.aimed {
            return;
        }
        if matter.sunlit > 0.0 {
            // What is absorbed and sent out again has lost its direction.
            let even =
                if matches!(directions, Directions::Forward(..)) { matter.sunlit - matter.scattering } else { 0.0 };
            self.sunlight(weight * (matter.sunlit - even), matter.beam, (spot, directions));
            self.sunlight(weight * even, matter.beam, (spot, Directions::Sphere(Vector::z())));
        }
        let (mut scattering, mut returned) = (matter.scattering, matter.returning * matter.field);
        if self.scout {
            (scattering, returned) = (scattering - matter.doubted, matter.glow());
        }
        if matter.extinction * matter.size > THICK && self.scatters_in(matter, spot) {
            (scattering, returned) = (matter.scattering + matter.returning, 0.0);
        }
        self.light.intensity += self.scale * weight * returned;
        self.light.returned.offer(self.scale * weight * returned * matter.coupling, self.random, || spot.point);
        self.onward.offer(weight * scattering, self.random, || (*spot, directions));
    }

    /// Adds the beam's mean intensity at a place, with a `weight`. Where that matters little, the solution's `beam` stands
    /// for it, and a ray corrects that only now and then, by as much more.
    fn sunlight(&mut self, weight: f64, beam: f64, place: (&Spot, Directions)) {
        let Some(course) = self.scene.course.as_ref().filter(|_| weight > 0.0 && self.band.sunlight > 0.0) else {
            return;
        };
        let (weight, mut beam) = (self.scale * weight, beam * course.peak(place.1));
        let chance = (weight * self.band.sunlight * course.most(place.1) / (SUNNY * self.sought)).min(1.0);
        if !self.scout && self.random.f64() < chance {
            beam += (sun::sample(self.scene, self.band, place, self.random, &mut self.light.steps) - beam) / chance;
        }
        self.light.intensity += weight * beam;
    }

    /// Whether to follow what a thick cell sends back. Beyond a cell's size that would only add noise.
    fn scatters_in(&self, matter: &Matter, spot: &Spot) -> bool {
        let near = |anchor: Vector| (Vector::from(spot.point) - anchor).norm() < matter.size;
        self.scene.spectrum.is_grey()
            && self.scene.is_isotropic
            && self.collisions < THICK_COLLISIONS
            && self.anchor.is_none_or(near)
    }
}
