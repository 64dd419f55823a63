//! The intensity that arrives along one direction.
//!
//! The sources are integrated along the ray and its mirror images. What the medium and the walls send back is taken
//! from the solution, except where the solution cannot tell: in one band of a spectrum, and inside a cell that is
//! thicker than a mean free path. There the path scatters and goes on.

use fastrand::Rng;

use crate::bands::Band;
use crate::scene::{Matter, Scene};
use crate::space::{Directions, Spot, Vector};
use crate::walk::{SMOOTH, Walk};

/// Up to this optical depth, attenuation along a stretch is linear to 0.5%, and one point serves for all the fields.
const THIN: f64 = SMOOTH;

/// A cell that is more mean free paths across has boundary layers that its interpolant does not show.
const THICK: f64 = 1.0;

/// Paths scatter at most so often in thick cells. That takes them three mean free paths from a wall, out of its layer.
const THICK_COLLISIONS: usize = 32;

/// And at most so often in all, which crosses ten mean free paths.
const COLLISIONS: usize = 300;

/// Below this weight a path plays Russian roulette, which adds less noise than that.
const FAINT: f64 = 0.02;

/// The share of faint paths that survive.
const SURVIVORS: f64 = 0.25;

/// The steps after which a path is given up. Only one that runs between mirrors, almost square to them, gets so far.
pub(crate) const STEPS: u64 = 30_000;

/// The same for a scout, which need not be right.
const SCOUT_STEPS: u64 = 2_000;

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
pub(crate) fn trace(scene: &Scene, from: &Spot, direction: Vector, random: &mut Rng) -> Light {
    follow(scene, from, direction, [random.f64(), random.f64()], random, STEPS)
}

/// The same, more roughly and always with the same chances, so that two results differ only by their directions.
pub(crate) fn scout(scene: &Scene, from: &Spot, direction: Vector) -> Light {
    follow(scene, from, direction, [0.5; 2], &mut Rng::with_seed(1), SCOUT_STEPS)
}

fn follow(
    scene: &Scene,
    from: &Spot,
    direction: Vector,
    [offset, jitter]: [f64; 2],
    random: &mut Rng,
    steps: u64,
) -> Light {
    let mut light = Light::default();
    for (band, scale) in scene.spectrum.draws(offset) {
        let limit = light.steps + steps;
        let onward = Draw { total: 0.0, chosen: None };
        let (light, random) = (&mut light, &mut *random);
        Path { scene, band, scale, limit, light, random, jitter, weight: 1.0, onward, collisions: 0, anchor: None }
            .follow(*from, direction);
    }
    light
}

struct Path<'a> {
    scene: &'a Scene<'a>,
    band: Band,
    /// The band's weight in the spectrum.
    scale: f64,
    limit: u64,
    light: &'a mut Light,
    random: &'a mut Rng,
    /// Where in the last stretch the fields were taken.
    jitter: f64,
    /// The share of what is sent from here that arrives.
    weight: f64,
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
            if !self.survives() {
                return;
            }
            self.anchor.get_or_insert(spot.point.into());
            (from, direction) = (spot, directions.at([self.random.f64(), self.random.f64()]));
        }
    }

    fn ray(&mut self, from: &Spot, direction: Vector) {
        let mut walk = Walk::new(self.scene.ground(self.band), from, direction);
        loop {
            self.light.steps += walk.steps();
            if self.light.steps > self.limit {
                return self.give_up(&walk.spot(0.5));
            }
            self.cross(&walk);
            if !self.survives() {
                return;
            }
            let Some(face) = walk.wall() else {
                walk.advance();
                continue;
            };
            let hit = walk.hit(face);
            let matter = self.scene.wall(self.band, face, hit.weights, hit.cosine);
            self.collect(&matter, self.weight, &hit.spot, Directions::Lambert(hit.normal));
            self.weight *= 1.0 - matter.extinction;
            if !self.survives() {
                return;
            }
            walk = Walk::new(self.scene.ground(self.band), &hit.spot, hit.mirrored);
        }
    }

    #[inline(always)]
    fn survives(&mut self) -> bool {
        while self.weight < FAINT {
            if self.weight <= 0.0 || self.random.f64() >= SURVIVORS {
                return false;
            }
            self.weight /= SURVIVORS;
        }
        true
    }

    fn give_up(&mut self, spot: &Spot) {
        self.light.intensity += self.scale * self.weight * self.scene.beyond(self.band, spot);
    }

    /// The place of the next sample, from 0 to 1. It is uniform, so that a field that the mesh is too coarse for is
    /// still integrated without bias, and mirrors the last, so that a steady slope adds no noise.
    #[inline(always)]
    fn next_jitter(&mut self) -> f64 {
        self.jitter = 1.0 - self.jitter;
        self.jitter
    }

    #[inline(always)]
    fn cross(&mut self, walk: &Walk) {
        let (length, jitter) = (walk.length(), self.next_jitter());
        let spot = walk.spot(jitter);
        let matter = self.scene.medium(self.band, &spot);
        let depth = matter.extinction * length;
        if depth > THIN {
            return self.cross_thick(walk, matter.extinction);
        }
        // (1 - exp(-depth)) / depth, to 10⁻⁶.
        let mean = 1.0 - depth * (0.5 - depth * (1.0 / 6.0 - depth * (1.0 / 24.0 - depth * (1.0 / 120.0))));
        let weight = self.weight * length * mean * (1.0 + depth * (0.5 - jitter));
        self.collect(&matter, weight, &spot, Directions::Sphere(Vector::z()));
        self.weight *= 1.0 - depth * mean;
    }

    /// Crosses in pieces of a mean free path, or in one if the extinction does not change. The sources are taken where
    /// a collision is likely.
    #[inline(never)]
    fn cross_thick(&mut self, walk: &Walk, mut extinction: f64) {
        let (length, mut done) = (walk.length(), 0f64);
        while done < 1.0 && self.light.steps <= self.limit {
            self.light.steps += walk.steps();
            let (rest, last) = (1.0 - done, extinction);
            let mut piece = rest.min(1.0 / (extinction * length));
            extinction = self.scene.extinction(self.band, &walk.spot(done + 0.5 * piece));
            if extinction == last {
                piece = rest;
            }
            let (depth, jitter) = (extinction * length * piece, self.next_jitter());
            let taken = -(-depth).exp_m1();
            let along = if taken > 0.0 { -(-jitter * taken).ln_1p() / depth } else { jitter };
            let spot = walk.spot(done + along.min(1.0) * piece);
            let matter = self.scene.medium(self.band, &spot);
            // A thick piece shines with its source function, whatever its extinction is.
            let lit = match matter.extinction {
                there if depth > THIN && there * length * piece > THIN => taken / there,
                _ if taken > 0.0 => taken / extinction,
                _ => length * piece,
            };
            self.collect(&matter, self.weight * lit, &spot, Directions::Sphere(Vector::z()));
            self.weight *= 1.0 - taken;
            done = if piece < rest { done + piece } else { 1.0 };
            if !self.survives() {
                return self.weight = 0.0;
            }
        }
    }

    #[inline(always)]
    fn collect(&mut self, matter: &Matter, weight: f64, spot: &Spot, directions: Directions) {
        let (mut scattering, mut returned) = (matter.scattering, matter.returning * matter.field);
        if matter.extinction * matter.size > THICK && self.scatters_in(matter, spot) {
            (scattering, returned) = (scattering + matter.returning, 0.0);
        }
        self.light.intensity += self.scale * weight * (matter.emitted + returned);
        self.light.returned.offer(self.scale * weight * returned * matter.coupling, self.random, || spot.point);
        self.onward.offer(weight * scattering, self.random, || (*spot, directions));
    }

    /// Whether to follow what a thick cell sends back. Beyond a cell's size that would only add noise.
    fn scatters_in(&self, matter: &Matter, spot: &Spot) -> bool {
        let near = |anchor: Vector| (Vector::from(spot.point) - anchor).norm() < matter.size;
        self.scene.spectrum.is_grey() && self.collisions < THICK_COLLISIONS && self.anchor.is_none_or(near)
    }
}
