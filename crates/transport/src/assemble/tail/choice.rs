//! Which of the tail's rays walk through the cells.
//!
//! Most rays end before the tail begins, and the few that find a wall through an opening may bring all the light. So
//! many scouts go first. They measure how much each wall sends, and a sample of those that end on it finds out where.

use super::{Plan, Tail};
use crate::accuracy::{TAIL_RAMP, rise};
use crate::assemble::Job;
use crate::geometry::{Point, scramble};
use crate::kernel::rays::{Cover, Directions};
use crate::kernel::targets::Target;
use crate::sight::images::NONE;
use crate::sight::scouts::{Fate, Scouts};

/// Rows of a panel that tell how many scouts all of them need, and the rings of directions that each sends for that.
const PILOT: [usize; 2] = [32, 12];
/// The noise aimed at in what a row receives from one wall. It falls as the rays that find the wall to this power.
const NOISE: f32 = 0.007;
const ORDER: f32 = 0.65;
/// The most that one scout may be of what a row receives from its wall.
const QUANTUM: f32 = 0.02;
/// Rows that see less than this of a wall are held to the same absolute error as if they saw this much.
const LEAST_SEEN: f32 = 0.002;
/// The fewest scouts of a row, and the most legs that they may have together: about three milliseconds.
const FEWEST: f32 = 200.0;
const MOST_LEGS: f32 = 1e5;
/// The most bounces of a scout where paths may be endless, and where the mirrors have holes that it will find.
const BOUNCES: [u32; 2] = [64, 512];
/// The rays that walk to a wall which sends all its light by way of the tail, and the most of a row.
const WALKERS: f32 = 600.0;
/// The most that a ray which walks may be of what its row receives from its wall.
const HEAVIEST: f32 = 0.003;
/// The most odds that one stands for, however little its wall sends: it also meets the medium and dim mirrors on the way.
const LONGEST_STEP: f32 = 0.003;
/// A scout that ends just after the tail begins counts as this far into it. Its ray may pass the edge that it met, and go on
/// with all the weight that small odds would give it.
const LEAST_OPEN: f32 = 0.25;
/// A ray that mirrors have dimmed on the way keeps this much of its odds, for what it met before.
const ON_THE_WAY: f32 = 0.2;

/// What the scouts that ended on one wall brought.
#[derive(Clone, Copy, Default)]
struct Tally {
    all: f32,
    /// The part of that which is the tail's, and the number of its scouts.
    tail: f32,
    count: f32,
}

impl Tally {
    fn share(&self, rows: f32) -> f32 {
        self.tail / (self.all + LEAST_SEEN * rows)
    }
}

pub(super) struct Choice {
    /// After how many bounces a scout is stopped.
    bounces: u32,
    scouts: Scouts,
    /// By wall, and last for the scouts that were stopped between mirrors.
    tallies: Vec<Tally>,
    /// The scouts that reach the tail: their tally, their [`order`], their index, and their odds.
    found: Vec<(usize, u32, usize, f32)>,
}

impl Choice {
    pub(super) fn new(tail: &Tail) -> Self {
        let bounces = BOUNCES[usize::from(tail.closure.every.is_infinite())];
        Self { bounces, scouts: Scouts::default(), tallies: Vec::new(), found: Vec::new() }
    }

    /// How many scouts the rows of a panel should send, over the whole sphere.
    pub(super) fn pilot(&mut self, tail: &Tail, job: &Job) -> f32 {
        let plan =
            Plan { rule: Directions::new(Cover::Halves, PILOT[1], 0.0, |_| 2 * PILOT[1]), effort: 1.0, is_own: false };
        let (mut sent, mut legs, mut rays) = (0.0, 0.0, Vec::new());
        self.tallies.clear();
        for index in 0..PILOT[0] {
            let along = (index as f32 + scramble(index as u64)) / PILOT[0] as f32;
            let target = &job.targets.list[(along * job.targets.list.len() as f32) as usize % job.targets.list.len()];
            tail.aim(&plan, target, scramble(64 + index as u64), &mut rays);
            self.send(job, target, &rays);
            sent += plan.rule.len() as f32;
            legs += self.scouts.fates.iter().map(|fate| (fate.bounces + 1) as f32).sum::<f32>();
        }
        let (rows, finer) = (PILOT[0] as f32, job.tuning.tail_rays);
        let needed = |tally: &Tally| {
            let hits = (tally.share(rows) / NOISE).powf(ORDER.recip());
            let weight = tally.tail / tally.count * sent / rows;
            (hits * sent / tally.count).max(weight / (QUANTUM * (tally.all / rows + LEAST_SEEN)))
        };
        let walls = self.tallies.iter().enumerate().filter(|(wall, tally)| tally.count > 0.0 && !tail.lamps.has(*wall));
        finer * walls.map(|(_, tally)| needed(tally)).fold(FEWEST, f32::max).min(MOST_LEGS * sent / legs)
    }

    /// Leaves those of a row's rays that are to walk, with the weights of all that they stand for. `effort`
    /// multiplies their number.
    pub(super) fn choose(&mut self, job: &Job, target: &Target, effort: f32, rays: &mut Vec<(Point, f32)>) {
        self.tallies.clear();
        self.send(job, target, rays);
        self.found.sort_unstable_by_key(|&(wall, order, index, _)| (wall, order, index));
        let needed = |tally: &Tally| (WALKERS * tally.share(1.0).powf(4.0 / 3.0)).max(tally.share(1.0) / HEAVIEST);
        let longest = LONGEST_STEP / (effort * job.tuning.tail_rays);
        let effort = effort * job.tuning.tail_rays * (WALKERS / self.tallies.iter().map(needed).sum::<f32>()).min(1.0);
        let mut chosen = Vec::new();
        for found in self.found.chunk_by(|a, b| a.0 == b.0) {
            let count = effort * needed(&self.tallies[found[0].0]);
            let step = (found.iter().map(|each| each.3).sum::<f32>() / count).min(longest);
            let mut passed = scramble(u64::from(target.row) << 16 ^ found[0].0 as u64);
            for &(_, _, index, odds) in found {
                let chance = (odds / step).min(1.0);
                passed += chance;
                if passed >= 1.0 {
                    passed -= 1.0;
                    chosen.push((rays[index].0, rays[index].1 / chance));
                }
            }
        }
        *rays = chosen;
    }

    /// Sends scouts, adds them to the tallies, and lists those that reach the tail.
    fn send(&mut self, job: &Job, target: &Target, rays: &[(Point, f32)]) {
        let (kernel, horizon) = (job.kernel, job.kernel.sight.images.horizon);
        let directions = rays.iter().map(|&(direction, _)| kernel.cells.slowed(direction, kernel.max_bounces));
        self.scouts.send(&kernel.sight, target.end.point, directions, (TAIL_RAMP * horizon, self.bounces));
        self.tallies.resize(kernel.mirrors.len() + 1, Tally::default());
        self.found.clear();
        for (index, (&Fate { wall, end, length, brightness, curved, .. }, &(_, weight))) in
            self.scouts.fates.iter().zip(rays).enumerate()
        {
            let open = match wall {
                // One that was stopped may go on for any length; one that rounding has lost has none.
                NONE => f32::from(length > 0.0),
                _ if curved => 1.0,
                _ if horizon.is_infinite() => 0.0,
                _ => rise(f64::from(length), [TAIL_RAMP * horizon, horizon.max(f32::MIN_POSITIVE)]) as f32,
            };
            let wall = (wall as usize).min(kernel.mirrors.len());
            let odds = weight
                * if open > 0.0 { open.max(LEAST_OPEN) } else { 0.0 }
                * brightness[1].max(ON_THE_WAY * brightness[0]);
            let tally = &mut self.tallies[wall];
            tally.all += weight * brightness[1];
            if odds > 0.0 {
                (tally.tail, tally.count) = (tally.tail + weight * brightness[1] * open, tally.count + 1.0);
                self.found.push((wall, order(length, end), index, odds));
            }
        }
        // What has no wall is weighed against the whole row.
        self.tallies[kernel.mirrors.len()].all += 1.0;
    }
}

/// Sorts scouts by the octave of their length, then along a curve through the places where they end. Every so many of
/// them then sample a spot on a wall evenly.
fn order(length: f32, end: Point) -> u32 {
    let cell = end.map(|along| (64.0 * (along + 0.5)).clamp(0.0, 63.0) as u32);
    (0..18).rev().fold(length.to_bits() >> 23, |order, bit| order << 1 | cell[bit % 3] >> (bit / 3) & 1)
}
