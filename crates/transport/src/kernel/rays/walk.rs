//! The walk through the cells. The bundles of one origin advance in turns, a cell each, so that the processor always
//! has independent work.

use std::ops::Range;

use fearless_simd::{Level, dispatch, prelude::*, u32x16};
use hrad_mesh::Mesh;

use super::bundle::{Bundle, Closure};
use super::cells::{Cell, Cells, Origin, Slab};
use super::crossing::{Crossing, Passing, Rough};
use super::deposit::{CAPACITY, Hits};
use super::transpose::{corners, transpose};
use super::{Deposit, Directions, Window};
use crate::geometry::{Point, scramble};
use crate::kernel::matter::Grey;
use crate::simd::{Lanes, Mask, Wide, bits, load, splat};

/// Bundles that are under way together.
const BATCH: usize = 12;
/// Steps after which rays that rounding has caught between cells are dropped.
const CHECK_EVERY: u32 = 128;
/// A ray whose barycentric weight falls slower than this, in the frame, runs along that face and does not leave by it.
const ALONG_FACE: f32 = 1e-4;

/// What the rays of one origin are to do.
pub(crate) struct Cast<'a> {
    pub(crate) origin: Origin,
    pub(crate) directions: &'a Directions,
    /// The axes of the directions.
    pub(crate) axes: [Point; 3],
    pub(crate) window: Window,
    /// Multiplies the directions' weights.
    pub(crate) weight: f32,
    /// The length at which the rays end; or with a closure, from which on they are sped up: each before twice that.
    pub(crate) limit: f32,
    pub(crate) closure: Option<Closure>,
    pub(crate) max_bounces: u32,
    /// Whether the node that is nearest to a ray will do for all of a cell.
    pub(crate) is_rough: bool,
}

/// One medium, and its bands.
struct Along<'a> {
    /// Its extinction, unless the cells have it.
    corners: Option<&'a [[f32; 4]]>,
    /// Its extinction by column.
    nodes: &'a [f32],
    bands: Range<usize>,
    /// Their lowest level.
    thinnest: f32,
}

pub(crate) struct Walker<'a> {
    cells: &'a Cells,
    media: Vec<Along<'a>>,
    bundles: Vec<Bundle>,
    /// For each bundle in turn, the optical depth so far in each medium.
    depths: Vec<Lanes>,
    /// For each bundle, the lanes whose rays go on, as bits.
    live: Vec<u64>,
    hits: Box<Hits>,
    pub(crate) deposit: Deposit,
}

impl<'a> Walker<'a> {
    /// The `bands` of one medium are together.
    pub(crate) fn new(cells: &'a Cells, bands: &[Grey<'a>], columns: usize, deepest: f32) -> Self {
        let (mut media, mut levels) = (Vec::new(), Vec::new());
        for alike in bands.chunk_by(|a, b| a.matter.index == b.matter.index) {
            let (matter, first) = (alike[0].matter, levels.len());
            levels.extend(alike.iter().map(|band| (media.len(), band.level)));
            media.push(Along {
                corners: (matter.index > 0).then_some(&matter.medium.corners[..]),
                nodes: &matter.unit,
                bands: first..levels.len(),
                thinnest: alike.iter().map(|band| band.level).fold(f32::MAX, f32::min),
            });
        }
        let (deposit, hits) = (Deposit::new(&levels, columns, cells.faces.len(), deepest), Hits::new(media.len()));
        Self { cells, media, bundles: Vec::new(), depths: Vec::new(), live: Vec::new(), hits, deposit }
    }

    /// Adds what the rays of one origin find to the deposit.
    pub(crate) fn cast(&mut self, mesh: &Mesh, cast: &Cast) {
        dispatch!(Level::new(), simd => {
            let count = cast.directions.packets.len();
            for first in (0..count).step_by(BATCH) {
                self.launch(simd, mesh, cast, first);
                let shares = first + BATCH < count && cast.closure.is_some();
                self.follow(simd, cast, if shares { CHECK_EVERY } else { u32::MAX });
            }
        });
    }

    /// Adds a batch of packets to those that are still under way.
    #[inline(always)]
    fn launch<S: Simd>(&mut self, simd: S, mesh: &Mesh, cast: &Cast, first: usize) {
        let Cast { origin, axes: [u, v, w], directions, .. } = cast;
        let old = self.live.iter().rposition(|&live| live != 0).map_or(0, |last| last + 1);
        self.bundles.truncate(old);
        self.live.truncate(old);
        self.depths.truncate(old * self.media.len());
        for (packet, (local, weight)) in directions.packets.iter().enumerate().skip(first).take(BATCH) {
            let local = Wide::load(simd, local);
            let mut direction = Wide([
                local.along([u.x, v.x, w.x], 0.0),
                local.along([u.y, v.y, w.y], 0.0),
                local.along([u.z, v.z, w.z], 0.0),
            ]);
            if let Some(Slab { normal, rate }) = self.cells.slab(cast.max_bounces) {
                direction =
                    direction.advance(Wide::splat(simd, &normal), direction.along(normal.into(), 0.0) * (rate - 1.0));
            }
            // Rays that were all sped up at one length would come down in one part of a column, as that length has it.
            let mut limit = [cast.limit; 16];
            if cast.closure.is_some_and(|closure| closure.every.is_finite()) {
                let first = scramble(u64::from(origin.vertex) << 24 | packet as u64);
                (0..16).for_each(|lane| limit[lane] *= 1.0 + (first + 0.618_034 * lane as f32).fract());
            }
            self.live.push((1 << 16.min(directions.count - 16 * packet)) - 1);
            self.bundles.push(Bundle {
                start: [[origin.offset.x; 16], [origin.offset.y; 16], [origin.offset.z; 16]],
                direction: [*direction.0[0], *direction.0[1], *direction.0[2]],
                limit,
                weight: *(load(simd, weight) * cast.weight),
                pace: [1.0; 16],
                brightness: [1.0; 16],
                cell: [origin.cell.unwrap_or(0); 16],
                ..Bundle::default()
            });
        }
        self.depths.resize(self.bundles.len() * self.media.len(), [0.0; 16]);
        let new = &mut self.bundles[old..];
        if origin.cell.is_some() && origin.offset != origin.lift {
            return;
        }
        // From a vertex, a ray starts in the cell in which no other corner's weight falls.
        let mut best = [splat(simd, f32::MIN); BATCH];
        for &index in self.cells.star.of(origin.vertex as usize) {
            let gradients = self.cells.cells[index as usize].gradients();
            let own = crate::space::nodes::corner(&mesh.tetrahedra[index as usize], origin.vertex);
            let (a, b, c) =
                (gradients[(own + 1) % 4].into(), gradients[(own + 2) % 4].into(), gradients[(own + 3) % 4].into());
            for (bundle, best) in new.iter_mut().zip(&mut best) {
                let direction = Wide::load(simd, &bundle.direction);
                let least = direction.along(a, 0.0).min(direction.along(b, 0.0)).min(direction.along(c, 0.0));
                if origin.cell.is_none() {
                    let cell = u32x16::load_array_ref(simd, &bundle.cell);
                    bundle.cell = *least.simd_gt(*best).select(u32x16::splat(simd, index), cell);
                }
                *best = best.max(least);
            }
        }
        // On a wall, one that has no such cell meets the wall at once, however opaque the lift is. Not so in the tail, where
        // one that grazes the wall would bring light from cells away, which diffusion could not outweigh.
        for (bundle, best) in new.iter_mut().zip(best).filter(|_| origin.cell.is_some() && !cast.window.tail) {
            bundle.pace = *best.simd_lt(-ALONG_FACE).select(splat(simd, 0.0), splat(simd, 1.0));
        }
    }

    /// Advances the rays for so many `turns`. Between mirrors a few go on for long, and are better off among the next
    /// batch. A fixed number keeps the order of the sums, however soon the other bands end them.
    #[inline(always)]
    fn follow<S: Simd>(&mut self, simd: S, cast: &Cast, turns: u32) {
        for turn in 1..=turns {
            let (mut rays, mut busy) = (0, 0);
            for index in 0..self.bundles.len() {
                if self.live[index] != 0 {
                    self.live[index] = self.step(simd, cast, index);
                    (rays, busy) = (rays + self.live[index].count_ones(), busy + u32::from(self.live[index] != 0));
                }
                if self.hits.count + 16 > CAPACITY || rays == 0 && index + 1 == self.bundles.len() {
                    self.deposit.add_hits(simd, &mut self.hits, cast.window, self.cells);
                }
            }
            if rays == 0 {
                return;
            }
            let check = turn.is_multiple_of(CHECK_EVERY);
            if check {
                self.drop_caught();
            }
            // Only the tail's rays may change lanes: the others' moments are summed by lane.
            if cast.closure.is_some() && rays.div_ceil(16) < busy {
                self.regroup();
            }
        }
    }

    /// Ends the rays that have not moved since the last time.
    fn drop_caught(&mut self) {
        for (bundle, live) in self.bundles.iter_mut().zip(&mut self.live) {
            for lane in bits(*live) {
                let length = bundle.earlier[lane] + bundle.at[lane];
                *live &= !(u64::from(std::mem::replace(&mut bundle.checked[lane], length) == length) << lane);
            }
        }
    }

    /// Moves the rays that go on into as few bundles as will hold them, in the same order.
    fn regroup(&mut self) {
        let (mut kept, media) = (0, self.media.len());
        for index in 0..self.bundles.len() {
            for lane in bits(std::mem::take(&mut self.live[index])) {
                if kept != 16 * index + lane {
                    let ray = self.bundles[index].get(lane);
                    self.bundles[kept / 16].set(kept % 16, &ray);
                    for medium in 0..media {
                        self.depths[kept / 16 * media + medium][kept % 16] = self.depths[index * media + medium][lane];
                    }
                }
                self.live[kept / 16] |= 1 << (kept % 16);
                kept += 1;
            }
        }
    }

    /// Takes a bundle across one cell, and returns the lanes that go on.
    #[inline(always)]
    fn step<S: Simd>(&mut self, simd: S, cast: &Cast, index: usize) -> u64 {
        let (bundle, live) = (&mut self.bundles[index], self.live[index]);
        let mut cells: [&Cell; 16] = [&self.cells.cells[0]; 16];
        for (cell, &index) in cells.iter_mut().zip(&bundle.cell) {
            *cell = &self.cells.cells[index as usize];
        }
        let (shape, fields) = transpose(simd, &cells);
        let anchor = Wide::splat(simd, &self.cells.vertices[cast.origin.vertex as usize]);
        let (zero, direction) = (splat(simd, 0.0), Wide::load(simd, &bundle.direction));
        let from_base = anchor
            .minus(Wide([shape[9], shape[10], shape[11]]))
            .advance(Wide::load(simd, &bundle.start), splat(simd, 1.0));
        let (mut at_start, mut rates) = ([splat(simd, 1.0); 4], [zero; 4]);
        for corner in 1..4 {
            let gradient = Wide([shape[3 * corner - 3], shape[3 * corner - 2], shape[3 * corner - 1]]);
            (at_start[corner], rates[corner]) = (gradient.dot(from_base), gradient.dot(direction));
            (at_start[0], rates[0]) = (at_start[0] - at_start[corner], rates[0] - rates[corner]);
        }
        let (mut exit, mut next) = (splat(simd, f32::MAX), shape[12]);
        for corner in 0..4 {
            let reaches = -at_start[corner] / rates[corner];
            let sooner = rates[corner].simd_lt(-ALONG_FACE) & reaches.simd_lt(exit);
            (exit, next) = (sooner.select(reaches, exit), sooner.select(shape[12 + corner], next));
        }
        let (at, limit, earlier) = (load(simd, &bundle.at), load(simd, &bundle.limit), load(simd, &bundle.earlier));
        let (stopped, exit) = (exit.simd_ge(limit).to_bitmask(), exit.min(limit).max(at));

        let start = Wide::load(simd, &bundle.start).advance(direction, at);
        let mut crossing = Crossing {
            lengths: [earlier + at, earlier + exit],
            sharpness: [zero; 2],
            span: (exit - at) * load(simd, &bundle.pace),
            weight: load(simd, &bundle.weight),
            curved: load(simd, &bundle.curved),
            corners: [[zero; 4]; 2],
            places: [start, Wide([zero; 3]).advance(direction, exit - at)],
        };
        for (end, along) in [at, exit].into_iter().enumerate() {
            for corner in 0..4 {
                let weight = rates[corner].mul_add(along, at_start[corner]).max(0.0);
                crossing.corners[end][corner] = weight;
                crossing.sharpness[end] = weight.mul_add(fields[1][corner], crossing.sharpness[end]);
            }
        }
        let counted =
            live & (crossing.lengths[1].simd_gt(cast.window.opens()) | crossing.curved.simd_gt(0.0)).to_bitmask();
        let (near, mut alive, mut touched) = (crossing.within(cast.window), 0, 0);
        let rough = if cast.is_rough { Some(Rough::new(simd, &crossing, &cells, counted, cast.window)) } else { None };
        let depths = &mut self.depths[index * self.media.len()..][..self.media.len()];
        for (medium, depth) in self.media.iter().zip(&mut *depths) {
            let before = load(simd, depth);
            if live & (before * medium.thinnest).simd_lt(self.deposit.deepest).to_bitmask() == 0 {
                continue;
            }
            let mut extinction = [zero; 2];
            if let Some(rough) = &rough {
                extinction = [rough.values(simd, medium.nodes); 2];
            } else {
                let values =
                    if let Some(values) = medium.corners { corners(simd, values, &bundle.cell) } else { fields[0] };
                for (extinction, weights) in extinction.iter_mut().zip(&crossing.corners) {
                    for corner in 0..4 {
                        *extinction = weights[corner].mul_add(values[corner], *extinction);
                    }
                }
            }
            let after = (extinction[0] + extinction[1]).mul_add(crossing.span * 0.5, before);
            (*depth, alive) = (*after, alive | (after * medium.thinnest).simd_lt(self.deposit.deepest).to_bitmask());
            if counted != 0 {
                let passing = Passing { extinction, before, bands: medium.bands.clone() };
                touched |= match &rough {
                    Some(rough) => self.deposit.add_roughly(simd, rough, passing),
                    None => self.deposit.add_crossing(simd, (&crossing, passing), &cells, [counted, near], cast.window),
                };
            }
        }
        self.deposit.touch(&cells, touched);

        let next: u32x16<S> = next.bitcast();
        let walled = next.simd_ge(Mesh::WALL).to_bitmask() & !stopped;
        let moving = Mask::from_bitmask(simd, live & !stopped & !walled);
        bundle.cell = *moving.select(next, u32x16::load_array_ref(simd, &bundle.cell));
        (bundle.at, alive) = (*exit, alive & live);
        let events = alive & (walled | if cast.closure.is_some() { stopped } else { 0 });
        alive &= !stopped & !walled;
        if events != 0 {
            let (next, [a, b, c, d]) = (*next, crossing.corners[1]);
            let corners = [*a, *b, *c, *d];
            for lane in bits(events).map(|lane| lane % 16) {
                let mut ray = bundle.get(lane);
                let goes_on = match cast.closure {
                    Some(closure) if stopped >> lane & 1 == 1 => ray.speed_up(&closure),
                    _ => {
                        let corners = [corners[0][lane], corners[1][lane], corners[2][lane], corners[3][lane]];
                        let hit = self.hits.count;
                        self.hits.before.iter_mut().zip(&*depths).for_each(|(all, depth)| all.0[hit] = depth[lane]);
                        ray.hit(self.cells, next[lane] & !Mesh::WALL, corners, &mut self.hits, cast)
                    }
                };
                if goes_on {
                    bundle.set(lane, &ray);
                    alive |= 1 << lane;
                }
            }
        }
        alive
    }
}
