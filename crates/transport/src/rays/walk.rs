//! The walk through the cells. The rays of one origin advance in turns, a cell each, so that the processor always
//! has independent work.

use fearless_simd::{Level, dispatch, f32x4, prelude::*, u32x16};
use hrad_mesh::Mesh;

use super::cells::{Cells, Origin};
use super::deposit::{CAPACITY, Crossings, DEEPEST, Hits};
use super::{Deposit, Directions, Window};
use crate::geometry::Point;
use crate::simd::{Wide, splat};

/// Packets of rays that are under way together.
const BATCH: usize = 8;
/// By how much a ray is hurried each time, and how many times before it is given up.
const HURRY: f32 = 4.0;
const MAX_HURRIES: i32 = 20;
/// Rays that mirrors have dimmed below this share of their weight end.
const DIMMEST: f32 = 1e-6;

/// How the endless paths between mirrors are closed. A ray that has crossed the domain many times has forgotten
/// where it was, so from then on each step stands for several: in extinction, in reflections, and in progress along
/// the axis of a column. Its weight is all put somewhere, so no energy is lost.
#[derive(Clone, Copy)]
pub(crate) struct Hurry {
    /// The length after which a ray is first hurried.
    pub(crate) after: f32,
    /// The length between one time and the next.
    pub(crate) every: f32,
    /// The direction in which no mirror turns a ray back.
    pub(crate) axis: Option<Point>,
}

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

#[derive(Clone, Copy, Default)]
#[repr(align(64))]
struct Ray {
    /// The start of this leg, from the origin's vertex.
    start: Point,
    direction: Point,
    /// How far along this leg the ray is, and may go.
    at: f32,
    limit: f32,
    /// The length of the earlier legs.
    earlier: f32,
    depth: f32,
    weight: f32,
    /// How many steps each step stands for.
    pace: f32,
    cell: u32,
    bounces: u32,
    /// The reflectances so far.
    brightness: f32,
    /// Its length at the last check for a ray that rounding has caught between cells.
    checked: f32,
}

pub(crate) struct Walker<'a> {
    cells: &'a Cells,
    rays: Vec<Ray>,
    crossings: Box<Crossings>,
    hits: Box<Hits>,
    pub(crate) deposit: Deposit<'a>,
}

impl<'a> Walker<'a> {
    pub(crate) fn new(cells: &'a Cells, levels: &'a [f32], columns: usize) -> Self {
        Self {
            cells,
            rays: Vec::new(),
            crossings: Crossings::new(),
            hits: Hits::new(),
            deposit: Deposit::new(levels, columns),
        }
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
        let packets = &directions.packets[first..directions.packets.len().min(first + BATCH)];
        let mut turned = [Wide::splat(simd, u); BATCH];
        for ((local, _), turned) in packets.iter().zip(&mut turned) {
            let local = Wide::load(simd, local);
            *turned = Wide([
                local.along([u.x, v.x, w.x], 0.0),
                local.along([u.y, v.y, w.y], 0.0),
                local.along([u.z, v.z, w.z], 0.0),
            ]);
        }
        // From a vertex, a ray starts in the cell in which no other corner's weight falls.
        let mut cells = [u32x16::splat(simd, origin.cell.unwrap_or(0)); BATCH];
        let mut best = [splat(simd, f32::MIN); BATCH];
        for &index in if origin.cell.is_none() { self.cells.star.of(origin.vertex as usize) } else { &[] } {
            let (cell, own) = (
                &self.cells.cells[index as usize],
                crate::nodes::corner(&mesh.tetrahedra[index as usize], origin.vertex),
            );
            let (a, b, c) = (
                cell.gradient((own + 1) % 4).into(),
                cell.gradient((own + 2) % 4).into(),
                cell.gradient((own + 3) % 4).into(),
            );
            for packet in 0..packets.len() {
                let least =
                    turned[packet].along(a, 0.0).min(turned[packet].along(b, 0.0)).min(turned[packet].along(c, 0.0));
                cells[packet] = least.simd_gt(best[packet]).select(u32x16::splat(simd, index), cells[packet]);
                best[packet] = best[packet].max(least);
            }
        }
        self.rays.clear();
        let blank = Ray { start: origin.offset, limit, pace: 1.0, brightness: 1.0, checked: -1.0, ..Ray::default() };
        for (packet, (_, weights)) in packets.iter().enumerate() {
            let (Wide([x, y, z]), cells) = (turned[packet], *cells[packet]);
            let (x, y, z) = (*x, *y, *z);
            for lane in 0..16.min(directions.count - 16 * (first + packet)) {
                self.rays.push(Ray {
                    direction: Point::new(x[lane], y[lane], z[lane]),
                    weight: weights[lane],
                    cell: cells[lane],
                    ..blank
                });
            }
        }
    }

    #[inline(always)]
    fn follow<S: Simd>(&mut self, simd: S, course: &Course) {
        let anchor = self.cells.vertices[course.origin.vertex as usize];
        let thinnest = self.deposit.levels.iter().copied().fold(f32::MAX, f32::min);
        let (opens, hurried) = (course.window.opens(), course.hurry.is_some());
        let mut active: [u8; 16 * BATCH] = std::array::from_fn(|index| index as u8);
        let (mut count, mut turns) = (self.rays.len(), 0u32);
        while count > 0 {
            let (mut kept, mut pieces) = (0, self.crossings.count);
            let crossings = &mut *self.crossings;
            for place in 0..count {
                let index = active[place % (16 * BATCH)];
                let ray = &mut self.rays[index as usize];
                let cell = &self.cells.cells[ray.cell as usize];
                let from_base = anchor - cell.base + ray.start;
                let (mut at_start, mut rates) =
                    (f32x4::load_array(simd, [1.0, 0.0, 0.0, 0.0]), f32x4::splat(simd, 0.0));
                for axis in 0..3 {
                    let slopes = f32x4::load_array_ref(simd, &cell.slopes[axis]);
                    at_start = slopes.mul_add(from_base[axis], at_start);
                    rates = slopes.mul_add(ray.direction[axis], rates);
                }
                let exits = rates.simd_lt(-1e-4).select(-at_start / rates, f32x4::splat(simd, f32::MAX));
                let exit = exits.reduce_min();
                let next = cell.next[exits.simd_eq(exit).to_bitmask().trailing_zeros() as usize % 4];
                let exit = if exit > ray.at { exit } else { ray.at };
                let stopped = exit >= ray.limit;
                let exit = if stopped { ray.limit } else { exit };

                let ends = [rates.mul_add(ray.at, at_start).max(0.0), rates.mul_add(exit, at_start).max(0.0)];
                let extinction = f32x4::load_array_ref(simd, &cell.extinction) * ((exit - ray.at) * ray.pace);
                let depths = [(ends[0] * extinction).reduce_sum(), (ends[1] * extinction).reduce_sum()];
                let piece = pieces % CAPACITY;
                (crossings.lengths[0][piece], crossings.lengths[1][piece]) = (ray.earlier + ray.at, ray.earlier + exit);
                (crossings.depths[0][piece], crossings.depths[1][piece]) = (depths[0], depths[1]);
                (crossings.before[piece], crossings.weight[piece]) = (ray.depth, ray.weight);
                (crossings.ends[piece], crossings.columns[piece]) = ([*ends[0], *ends[1]], cell.columns);
                pieces += usize::from(ray.earlier + exit > opens);

                (ray.at, ray.depth) = (exit, ray.depth + 0.5 * (depths[0] + depths[1]));
                let mut alive = !stopped & (ray.depth * thinnest < DEEPEST);
                let on_wall = !stopped & (next & Mesh::WALL != 0);
                if on_wall | (stopped & hurried) {
                    alive = match course.hurry {
                        Some(hurry) if stopped => ray.hurry(&hurry),
                        _ => {
                            alive
                                & ray.hit(self.cells, next & !Mesh::WALL, *ends[1], &mut self.hits, course.max_bounces)
                        }
                    };
                } else {
                    ray.cell = next;
                }
                active[kept % (16 * BATCH)] = index;
                kept += usize::from(alive);
            }
            (count, turns, crossings.count) = (kept, turns + 1, pieces);

            if turns.is_multiple_of(128) {
                kept = 0;
                for place in 0..count {
                    let ray = &mut self.rays[active[place] as usize];
                    active[kept] = active[place];
                    kept += usize::from(std::mem::replace(&mut ray.checked, ray.earlier + ray.at) != ray.checked);
                }
                count = kept;
            }
            if count == 0 || self.crossings.count + count > CAPACITY {
                self.deposit.add_crossings(simd, &mut self.crossings, course.window);
            }
            if count == 0 || self.hits.count + count > CAPACITY {
                self.deposit.add_hits(simd, &mut self.hits, course.window, self.cells.cosine_shift);
            }
        }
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

    /// Records a wall, and bounces off it if it is a mirror. Returns whether the ray goes on.
    #[inline(always)]
    fn hit(&mut self, cells: &Cells, face: u32, corners: [f32; 4], hits: &mut Hits, max_bounces: u32) -> bool {
        let face = &cells.faces[face as usize];
        let cosine = -face.normal.dot(&self.direction);
        let (mut reflectance, mut visits) = (face.reflectance, 1.0);
        if self.pace > 1.0 && reflectance > 0.0 {
            reflectance = face.reflectance.powf(self.pace);
            visits = if face.reflectance < 1.0 { (1.0 - reflectance) / (1.0 - face.reflectance) } else { self.pace };
        }
        let hit = hits.count;
        (hits.length[hit], hits.before[hit]) = (self.earlier + self.at, self.depth);
        (hits.weight[hit], hits.cosine[hit]) = (self.weight * visits, cosine.max(0.0));
        (hits.corners[hit], hits.columns[hit], hits.count) = (corners, face.columns, hit + 1);

        (self.weight, self.brightness, self.bounces) =
            (self.weight * reflectance, self.brightness * reflectance, self.bounces + 1);
        // A ray that grazes the mirror must still leave it.
        self.turn(self.direction + face.normal * (cosine + cosine.max(1e-4)));
        self.brightness > DIMMEST && self.bounces <= max_bounces
    }

    /// See [`Hurry`]. Returns whether the ray goes on.
    fn hurry(&mut self, hurry: &Hurry) -> bool {
        let (mut direction, mut factor) = (self.direction, HURRY);
        if let Some(axis) = hurry.axis {
            let along = direction.dot(&axis);
            factor = (0.7 / along.abs()).clamp(1.0, HURRY);
            let across = (direction - axis * along).try_normalize(1e-6).unwrap_or_default();
            direction = axis * (along * factor) + across * (1.0 - (along * factor).powi(2)).max(0.0).sqrt();
        }
        self.turn(direction);
        (self.limit, self.pace) = (hurry.every, self.pace * factor);
        self.pace < HURRY.powi(MAX_HURRIES) && self.earlier < 1e3
    }
}
