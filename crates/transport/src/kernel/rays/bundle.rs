//! The state of rays: sixteen together while they cross cells, and one alone when it meets a wall.

use super::Cast;
use super::cells::Cells;
use super::deposit::Hits;
use crate::geometry::{Exact, Point, scramble};
use crate::sight::mirrors::PARALLEL;
use crate::simd::Lanes;

/// By how much a ray is sped up each time, and after how many times, or what length, it is given up.
const SPEEDUP: f32 = 4.0;
const MAX_SPEEDUPS: i32 = 20;
const LONGEST: f32 = 500.0;
/// The least cosine at which a ray leaves a mirror.
const GRAZING: f32 = 1e-4;
/// Rays that mirrors have dimmed below this share of their weight end.
const DIMMEST: f32 = 1e-5;
/// Of the tail's rays that curved mirrors have dimmed below this, some take over the weight of the others.
const FAINT: f32 = 0.03;

/// How the endless paths between mirrors are closed. A ray that has crossed the domain many times has forgotten
/// where it was, so from then on each step stands for several: in extinction, in reflections, and in progress along
/// the axis of a column. Its weight is all put somewhere, so no energy is lost.
#[derive(Clone, Copy)]
pub(crate) struct Closure {
    /// The length between one time that it is sped up and the next. If infinite, rays keep their pace, and each time
    /// that their length doubles, half of them take over the weight of the others.
    pub(crate) every: f32,
    /// The axis of a column, along which its sides do not turn a ray back.
    pub(crate) axis: Option<Point>,
    /// The most steps that one may stand for. A bounce that stood for many would give one dim mirror all the light.
    pub(crate) max_pace: f32,
}

/// One ray, or with `Lanes` sixteen.
#[derive(Clone, Copy, Default)]
#[repr(C, align(64))]
pub(super) struct State<Vector, Number, Index> {
    /// The start of this leg, from the origin's vertex.
    pub(super) start: Vector,
    pub(super) direction: Vector,
    /// How far along this leg the ray is, and may go.
    pub(super) at: Number,
    pub(super) limit: Number,
    /// The length of the earlier legs.
    pub(super) earlier: Number,
    pub(super) weight: Number,
    /// How many steps each step stands for; none on the way from an origin's lift back to its wall.
    pub(super) pace: Number,
    /// The product of the reflectances so far.
    pub(super) brightness: Number,
    /// 1 once it has met a mirror that has no images.
    pub(super) curved: Number,
    /// Its length at the last check for a ray that rounding has caught between cells.
    pub(super) checked: Number,
    pub(super) cell: Index,
    pub(super) bounces: Index,
}

pub(super) type Ray = State<Point, f32, u32>;
pub(super) type Bundle = State<[Lanes; 3], Lanes, [u32; 16]>;

impl Bundle {
    #[inline(always)]
    pub(super) fn get(&self, lane: usize) -> Ray {
        Ray {
            start: Point::new(self.start[0][lane], self.start[1][lane], self.start[2][lane]),
            direction: Point::new(self.direction[0][lane], self.direction[1][lane], self.direction[2][lane]),
            at: self.at[lane],
            limit: self.limit[lane],
            earlier: self.earlier[lane],
            weight: self.weight[lane],
            pace: self.pace[lane],
            brightness: self.brightness[lane],
            curved: self.curved[lane],
            checked: self.checked[lane],
            cell: self.cell[lane],
            bounces: self.bounces[lane],
        }
    }

    #[inline(always)]
    pub(super) fn set(&mut self, lane: usize, ray: &Ray) {
        (0..3).for_each(|k| (self.start[k][lane], self.direction[k][lane]) = (ray.start[k], ray.direction[k]));
        (self.at[lane], self.limit[lane], self.earlier[lane]) = (ray.at, ray.limit, ray.earlier);
        (self.weight[lane], self.pace[lane]) = (ray.weight, ray.pace);
        (self.brightness[lane], self.curved[lane], self.checked[lane]) = (ray.brightness, ray.curved, ray.checked);
        (self.cell[lane], self.bounces[lane]) = (ray.cell, ray.bounces);
    }
}

impl Ray {
    /// Starts a new leg here.
    #[inline(always)]
    fn turn(&mut self, direction: Point) {
        self.start += self.direction * self.at;
        (self.earlier, self.limit) = (self.earlier + self.at, self.limit - self.at);
        (self.direction, self.at) = (direction, 0.0);
    }

    /// Records a wall, and bounces off it if it is a mirror, or passes it if it is periodic. Returns whether the ray goes on.
    #[inline(always)]
    pub(super) fn hit(&mut self, cells: &Cells, face: u32, corners: [f32; 4], hits: &mut Hits, cast: &Cast) -> bool {
        let (index, face) = (face, &cells.faces[face as usize]);
        let cosine = -face.normal.dot(&self.direction);
        let at = face.corners.map(|corner| corners[corner as usize % 4]);
        let once = face.reflectance + Point::from(face.reflectance_slopes).dot(&Point::from(at));
        let (mut reflectance, mut visits, mut incidence) = (once, 1.0, cosine);
        if self.pace > 1.0 {
            let axis = cast.closure.and_then(|closure| closure.axis).unwrap_or_default();
            if face.normal.dot(&axis).abs() > PARALLEL as f32 {
                // An end of the column is met just as often as it would have been, but less steeply.
                incidence += face.normal.dot(&axis) * self.direction.dot(&axis) * (1.0 - 1.0 / self.pace);
            } else if reflectance < 1.0 {
                reflectance = reflectance.powf(self.pace);
                visits = (1.0 - reflectance) / (1.0 - once);
            } else {
                visits = self.pace;
            }
        }
        if let Some(slab) = cells.slab(cast.max_bounces).filter(|slab| face.normal.dot(&slab.normal).abs() > 0.5) {
            (visits, incidence) = (visits / slab.rate, incidence / slab.rate);
        }
        let hit = hits.count;
        hits.length[hit] = self.earlier + self.at;
        (hits.weight[hit], hits.cosine[hit]) = (self.weight * visits, incidence.max(0.0));
        (hits.corners[hit], hits.curved[hit]) = (at, self.curved);
        let sharpness = Point::from(face.sharpness).dot(&Point::from(hits.corners[hit]));
        (hits.faces[hit], hits.sharpness[hit], hits.count) =
            (index, sharpness, hit + usize::from(face.laws > 0 || cast.window.reversed.is_some()));
        self.pace = self.pace.max(1.0);
        if let Some(passage) = &face.passage {
            self.turn(self.direction + face.normal * (cosine - cosine.max(GRAZING)));
            self.start += passage.jump;
            self.cell = cells.entered(passage, cells.vertices[cast.origin.vertex as usize] + self.start);
            return true;
        }

        (self.weight, self.brightness, self.bounces) =
            (self.weight * reflectance, self.brightness * reflectance, self.bounces + 1);
        if !(face.is_curved && self.glance(cells, index, at, cast)) {
            // A ray that grazes the mirror must still leave it.
            self.turn(self.direction + face.normal * (cosine + cosine.max(GRAZING)));
        }
        if face.is_curved {
            self.curved = 1.0;
            if cast.window.tail && self.brightness < FAINT {
                let odds = self.brightness / (2.0 * FAINT);
                (self.weight, self.brightness) = (self.weight / odds, 2.0 * FAINT);
                // A ray that is held in a corner must not win the same draw for ever.
                let chance = (self.chance() + scramble(u64::from(self.bounces))).fract();
                return chance < odds && self.bounces <= cast.max_bounces;
            }
        }
        self.brightness > DIMMEST && self.bounces <= cast.max_bounces
    }

    /// Bounces off the smooth surface that a face stands for, and returns whether there is one.
    fn glance(&mut self, cells: &Cells, face: u32, at: [f32; 3], cast: &Cast) -> bool {
        let weights = at.map(|weight| f64::from(weight / at.iter().sum::<f32>()));
        let Some(out) = cells.rounding.reflect(face as usize, weights, self.direction.cast().into()) else {
            return false;
        };
        let (face, direction) = (&cells.faces[out.face], Exact::from(out.direction).cast::<f32>());
        let rise = face.normal.dot(&direction);
        self.turn(direction + face.normal * (rise.max(GRAZING) - rise));
        let corner = |k: usize| cells.vertices[face.vertices[k] as usize] - cells.vertices[cast.origin.vertex as usize];
        (self.start, self.cell) = ((0..3).map(|k| corner(k) * out.weights[k] as f32).sum(), face.owner);
        true
    }

    /// A number from 0 to 1 that depends on where this leg starts.
    fn chance(&self) -> f32 {
        scramble(u64::from(self.start.x.to_bits()) << 32 | u64::from(self.start.y.to_bits() ^ self.start.z.to_bits()))
    }

    /// See [`Closure`]. Returns whether the ray goes on.
    pub(super) fn speed_up(&mut self, closure: &Closure) -> bool {
        if closure.every.is_infinite() {
            self.turn(self.direction);
            (self.limit, self.weight) = (self.earlier, 2.0 * self.weight);
            return self.chance() < 0.5 && self.earlier < LONGEST;
        }
        let (mut direction, mut factor) = (self.direction, SPEEDUP.min(closure.max_pace / self.pace));
        if let Some(axis) = closure.axis {
            let along = direction.dot(&axis);
            factor = (0.7 / along.abs()).min(factor).max(1.0);
            let across = (direction - axis * along).try_normalize(1e-6).unwrap_or_default();
            direction = axis * (along * factor) + across * (1.0 - (along * factor).powi(2)).max(0.0).sqrt();
        }
        self.turn(direction);
        (self.limit, self.pace) = (closure.every, self.pace * factor);
        self.pace < SPEEDUP.powi(MAX_SPEEDUPS) && self.earlier < LONGEST
    }
}
