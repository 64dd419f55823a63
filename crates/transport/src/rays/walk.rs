//! The walk through the cells. The bundles of one origin advance in turns, a cell each, so that the processor always
//! has independent work.

use fearless_simd::{Level, dispatch, f32x4, f32x16, prelude::*, u32x16};
use hrad_mesh::Mesh;

use super::bundle::{Bundle, Hurry};
use super::cells::{Cell, Cells, Origin};
use super::deposit::{CAPACITY, Crossing, DEEPEST, Hits};
use super::{Deposit, Directions, Window};
use crate::geometry::Point;
use crate::geometry::sight::bits;
use crate::simd::{Mask, Wide, load, splat};

/// Bundles that are under way together.
const BATCH: usize = 12;

/// What the rays of one origin are to do.
pub(crate) struct Course<'a> {
    pub(crate) origin: Origin,
    pub(crate) directions: &'a Directions,
    /// The axes of the directions.
    pub(crate) axes: [Point; 3],
    pub(crate) window: Window,
    /// `None` to end the rays at the near window's reach.
    pub(crate) hurry: Option<Hurry>,
    pub(crate) max_bounces: u32,
}

pub(crate) struct Walker<'a> {
    cells: &'a Cells,
    bundles: Vec<Bundle>,
    /// For each bundle, the lanes whose rays go on, as bits.
    live: Vec<u64>,
    hits: Box<Hits>,
    pub(crate) deposit: Deposit<'a>,
}

impl<'a> Walker<'a> {
    pub(crate) fn new(cells: &'a Cells, levels: &'a [f32], columns: usize) -> Self {
        Self { cells, bundles: Vec::new(), live: Vec::new(), hits: Hits::new(), deposit: Deposit::new(levels, columns) }
    }

    /// Adds what the rays of one origin find to the deposit.
    pub(crate) fn cast(&mut self, mesh: &Mesh, course: &Course) {
        dispatch!(Level::new(), simd => {
            for first in (0..course.directions.packets.len()).step_by(BATCH) {
                self.launch(simd, mesh, course, first);
                self.follow(simd, course);
            }
        });
    }

    #[inline(always)]
    fn launch<S: Simd>(&mut self, simd: S, mesh: &Mesh, course: &Course, first: usize) {
        let Course { origin, axes: [u, v, w], directions, .. } = course;
        let limit = match (course.hurry, course.window) {
            (Some(hurry), _) => hurry.after,
            (None, Window::Near { reach } | Window::Tail { reach, .. }) => reach,
        };
        self.bundles.clear();
        self.live.clear();
        for (packet, (local, weight)) in directions.packets.iter().enumerate().skip(first).take(BATCH) {
            let local = Wide::load(simd, local);
            self.live.push((1 << 16.min(directions.count - 16 * packet)) - 1);
            self.bundles.push(Bundle {
                start: [[origin.offset.x; 16], [origin.offset.y; 16], [origin.offset.z; 16]],
                direction: [
                    *local.along([u.x, v.x, w.x], 0.0),
                    *local.along([u.y, v.y, w.y], 0.0),
                    *local.along([u.z, v.z, w.z], 0.0),
                ],
                limit: [limit; 16],
                weight: *weight,
                pace: [1.0; 16],
                brightness: [1.0; 16],
                cell: [origin.cell.unwrap_or(0); 16],
                ..Bundle::default()
            });
        }
        // From a vertex, a ray starts in the cell in which no other corner's weight falls.
        let mut best = [splat(simd, f32::MIN); BATCH];
        for &index in if origin.cell.is_none() { self.cells.star.of(origin.vertex as usize) } else { &[] } {
            let (gradients, own) = (
                self.cells.cells[index as usize].gradients(),
                crate::nodes::corner(&mesh.tetrahedra[index as usize], origin.vertex),
            );
            let (a, b, c) =
                (gradients[(own + 1) % 4].into(), gradients[(own + 2) % 4].into(), gradients[(own + 3) % 4].into());
            for (bundle, best) in self.bundles.iter_mut().zip(&mut best) {
                let direction = Wide::load(simd, &bundle.direction);
                let least = direction.along(a, 0.0).min(direction.along(b, 0.0)).min(direction.along(c, 0.0));
                bundle.cell = *least
                    .simd_gt(*best)
                    .select(u32x16::splat(simd, index), u32x16::load_array_ref(simd, &bundle.cell));
                *best = best.max(least);
            }
        }
    }

    #[inline(always)]
    fn follow<S: Simd>(&mut self, simd: S, course: &Course) {
        let thinnest = self.deposit.levels.iter().copied().fold(f32::MAX, f32::min);
        for turn in 1u32.. {
            let (mut rays, mut busy) = (0, 0);
            for index in 0..self.bundles.len() {
                if self.live[index] != 0 {
                    self.live[index] = self.step(simd, course, index, thinnest);
                    (rays, busy) = (rays + self.live[index].count_ones(), busy + u32::from(self.live[index] != 0));
                }
            }
            if rays == 0 || self.hits.count + 16 * BATCH > CAPACITY {
                self.deposit.add_hits(simd, &mut self.hits, course.window, self.cells.cosine_shift);
            }
            if rays == 0 {
                return;
            }
            let check = turn.is_multiple_of(128);
            if check || course.hurry.is_some() && rays.div_ceil(16) < busy {
                self.regroup(check);
            }
        }
    }

    /// Moves the rays that go on into as few bundles as will hold them, in the same order. With `check`, leaves out
    /// those that have not moved since the last.
    fn regroup(&mut self, check: bool) {
        let mut kept = 0;
        for index in 0..self.bundles.len() {
            for lane in bits(std::mem::take(&mut self.live[index])) {
                let mut ray = self.bundles[index].get(lane);
                if !check || std::mem::replace(&mut ray.checked, ray.earlier + ray.at) != ray.checked {
                    self.bundles[kept / 16].set(kept % 16, &ray);
                    self.live[kept / 16] |= 1 << (kept % 16);
                    kept += 1;
                }
            }
        }
    }

    /// Takes a bundle across one cell, and returns the lanes that go on.
    #[inline(always)]
    fn step<S: Simd>(&mut self, simd: S, course: &Course, index: usize, thinnest: f32) -> u64 {
        let (bundle, live) = (&mut self.bundles[index], self.live[index]);
        let mut cells: [&Cell; 16] = [&self.cells.cells[0]; 16];
        for (cell, &index) in cells.iter_mut().zip(&bundle.cell) {
            *cell = &self.cells.cells[index as usize];
        }
        let (shape, extinction) = transpose(simd, &cells);
        let anchor = Wide::splat(simd, &self.cells.vertices[course.origin.vertex as usize]);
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
            let sooner = rates[corner].simd_lt(-1e-4) & reaches.simd_lt(exit);
            (exit, next) = (sooner.select(reaches, exit), sooner.select(shape[12 + corner], next));
        }
        let (at, limit, earlier) = (load(simd, &bundle.at), load(simd, &bundle.limit), load(simd, &bundle.earlier));
        let (stopped, exit) = (exit.simd_ge(limit).to_bitmask(), exit.min(limit).max(at));

        let mut crossing = Crossing {
            lengths: [earlier + at, earlier + exit],
            depths: [zero; 2],
            before: load(simd, &bundle.depth),
            weight: load(simd, &bundle.weight),
            corners: [[zero; 4]; 2],
        };
        for (end, along) in [at, exit].into_iter().enumerate() {
            for corner in 0..4 {
                crossing.corners[end][corner] = rates[corner].mul_add(along, at_start[corner]).max(0.0);
                crossing.depths[end] = crossing.corners[end][corner].mul_add(extinction[corner], crossing.depths[end]);
            }
            crossing.depths[end] *= (exit - at) * load(simd, &bundle.pace);
        }
        let depth = (crossing.depths[0] + crossing.depths[1]).mul_add(0.5, crossing.before);
        let next: u32x16<S> = next.bitcast();
        let walled = next.simd_ge(Mesh::WALL).to_bitmask() & !stopped;
        let moving = Mask::from_bitmask(simd, live & !stopped & !walled);
        bundle.cell = *moving.select(next, u32x16::load_array_ref(simd, &bundle.cell));
        (bundle.at, bundle.depth) = (*exit, *depth);
        let counted = live & crossing.lengths[1].simd_gt(course.window.opens()).to_bitmask();
        if counted != 0 {
            self.deposit.add_crossing(simd, &crossing, &cells, counted, course.window);
        }

        let mut alive = live & (depth * thinnest).simd_lt(DEEPEST).to_bitmask();
        let events = alive & (walled | if course.hurry.is_some() { stopped } else { 0 });
        alive &= !stopped & !walled;
        if events != 0 {
            let (next, [a, b, c, d]) = (*next, crossing.corners[1]);
            let corners = [*a, *b, *c, *d];
            for lane in bits(events).map(|lane| lane % 16) {
                let mut ray = bundle.get(lane);
                let goes_on = match course.hurry {
                    Some(hurry) if stopped >> lane & 1 == 1 => ray.hurry(&hurry),
                    _ => {
                        let corners = [corners[0][lane], corners[1][lane], corners[2][lane], corners[3][lane]];
                        ray.hit(self.cells, next[lane] & !Mesh::WALL, corners, &mut self.hits, course)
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

/// Turns sixteen cells into a vector for each of their numbers. Shuffles do that faster than gathers would.
#[inline(always)]
fn transpose<S: Simd>(simd: S, cells: &[&Cell; 16]) -> ([f32x16<S>; 16], [f32x16<S>; 4]) {
    let (mut shape, mut extinction) = ([splat(simd, 0.0); 16], [splat(simd, 0.0); 4]);
    for (row, cell) in shape.iter_mut().zip(cells) {
        *row = load(simd, &cell.shape);
    }
    for (row, [a, b, c, d]) in extinction.iter_mut().zip(cells.as_chunks().0) {
        let low = f32x4::load_array_ref(simd, &a.extinction).combine(f32x4::load_array_ref(simd, &b.extinction));
        *row =
            low.combine(f32x4::load_array_ref(simd, &c.extinction).combine(f32x4::load_array_ref(simd, &d.extinction)));
    }
    (deal(deal(deal(deal(shape)))), deal(deal(extinction)))
}

/// The even numbers of a run of vectors, then the odd ones.
#[inline(always)]
fn deal<S: Simd, const N: usize>(vectors: [f32x16<S>; N]) -> [f32x16<S>; N] {
    let mut dealt = vectors;
    for pair in 0..N / 2 {
        (dealt[pair], dealt[N / 2 + pair]) = vectors[2 * pair].deinterleave(vectors[2 * pair + 1]);
    }
    dealt
}
