//! The paths that have no image: beyond the last, between mirrors that face each other, or by way of a curved mirror.
//!
//! Their light has spread over many crossings of the domain, and is gathered by rays from clusters of sources. Where it
//! varies slowly, a cluster of rows shares its rays through a least-squares fit; near a rim, or where it casts shadows or has a
//! focus, each row has its own. Neither kind of cluster is ever cut by a wall.

mod basis;
mod blur;
mod choice;
mod closure;
mod clusters;
mod columns;
mod lamps;

use std::f32::consts::TAU;

use hrad_hmatrix::{Accuracy, Factors, LEAF};

use self::basis::basis;
use self::blur::Blur;
use self::choice::Choice;
use self::closure::closure;
use self::clusters::Cluster;
use self::columns::Columns;
use self::lamps::Lamps;
use super::tasks::Strips;
use super::{Job, Output};
use crate::accuracy::{RADIUS, THIN_CELL, Tuning};
use crate::geometry::{Point, axes, scramble};
use crate::kernel::Kernel;
use crate::kernel::matter::Grey;
use crate::kernel::rays::{Cast, Closure, Cover, Directions, Origin, Walker, Window};
use crate::kernel::row::Bands;
use crate::kernel::targets::Target;
use crate::simd::bits;
use crate::space::layout::Part;

/// Rows of a cluster that send rays: eight for each function of the fit.
const SAMPLES: usize = 64;
/// Rings of directions in each hemisphere. Every row has the same, so that layered problems see no noise.
const RINGS: usize = 16;
/// The rays of a row that has all its light from the tail. The noise is then about 1%, and the rays that keep it so
/// go as the tail's share to the power 4/3.
const RAYS: f32 = 3000.0;
/// A fit has this many rows' rays; and this many if a small wall has no rays of its own, or over terrain or a cloud,
/// where the noise between clusters would show as seams in a map of differences.
const FIT_ROWS: [f32; 2] = [15.0, 30.0];
/// The most tasks of a panel.
const TASKS: usize = 16;

pub(crate) struct Tail {
    blur: Blur,
    /// The axes of the directions.
    axes: [Point; 3],
    limit: f32,
    closure: Closure,
    has_shadows: bool,
    /// Whether scouts choose the rays. In a plain column all rays matter alike, and a choice would only add noise.
    /// So they do among curved mirrors, unless there are rims.
    is_scouted: bool,
    lamps: Lamps,
    /// See [`FIT_ROWS`].
    fit_rows: f32,
}

/// The directions of some rows, and how many of those that scouts find are to walk, beside a row that is alone.
struct Plan {
    rule: Directions,
    effort: f32,
    /// Whether the rule is about each row's own axes, and not the mirrors'.
    is_own: bool,
}

impl Plan {
    fn new(rays: f32, effort: f32) -> Self {
        let rings = RINGS.max((rays * effort / 4.0).sqrt() as usize);
        let around = 2 * (rays * effort / (4 * rings) as f32).round().max(1.0) as usize;
        Self { rule: Directions::new(Cover::Halves, rings, 0.0, |_| around), effort, is_own: false }
    }

    /// Where no direction has longer paths than another.
    fn even(rays: f32, oriented: bool) -> Self {
        let rings = (rays / 6.0).sqrt().max(3.0);
        let around = |sine: f64| 2 * (2.0 * f64::from(rings) * sine).ceil() as usize;
        let rule = Directions::new(if oriented { Cover::Cosine } else { Cover::Halves }, rings as usize, 0.0, around);
        Self { rule, effort: 1.0, is_own: true }
    }

    /// The same where a smooth mirror keeps sharp cones of light apart. Rings would all meet such a cone alike in every row,
    /// so each ray has a cosine of its own.
    fn spiral(rays: f32, oriented: bool) -> Self {
        let half = lamps::spiral((rays / 2.0) as usize, 0, if oriented { 0 } else { -1 });
        let opposite = |(direction, weight): (Point, f32)| [(direction, weight / 4.0), (-direction, weight / 4.0)];
        Self { rule: if oriented { half } else { half.iter().flat_map(opposite).collect() }, effort: 1.0, is_own: true }
    }
}

/// The memory in which a row's rays are cast.
struct Rays<'a> {
    walker: Walker<'a>,
    choice: Choice,
    list: Vec<(Point, f32)>,
}

fn walker<'a>(kernel: &'a Kernel, tuning: &Tuning, bands: &[Grey<'a>]) -> Walker<'a> {
    Walker::new(&kernel.cells, bands, kernel.layout.slot_columns(Part::Cosine).end, tuning.deepest)
}

impl Tail {
    /// `None` if the images are all there is.
    pub(crate) fn new(kernel: &Kernel) -> Option<Self> {
        let planes = &kernel.sight.planes;
        let blur = Blur::new(kernel)?;
        let first = planes.first().map_or_else(Point::z, |plane| plane.normal);
        let (limit, closure) = closure(kernel, blur.scale);
        let across = planes.iter().find_map(|plane| plane.normal.cross(&first).try_normalize(0.1));
        let lamps = Lamps::new(kernel);
        let is_scouted = !blur.focuses && closure.axis.is_none() || kernel.sight.has_rims() || lamps.has_more;
        let is_lumpy = kernel.media[0].medium.is_sampled() || kernel.walls.bent_radius(0) > 0.0;
        Some(Self {
            blur,
            axes: axes(closure.axis.or(across).unwrap_or(first), first),
            limit,
            closure,
            has_shadows: kernel.sight.keeps_shadows(),
            is_scouted,
            fit_rows: FIT_ROWS[usize::from(lamps.has_more || is_lumpy && closure.axis.is_some())],
            lamps,
        })
    }

    /// Stores the tail's blocks.
    pub(super) fn store(&self, job: &Job) -> Strips {
        let (targets, sight) = (job.targets, &job.kernel.sight);
        // Irradiation keeps half of the directions.
        let sides = if targets.oriented { 2.0 } else { 1.0 };
        let mut count = (RAYS * job.tuning.tail_rays * sight.images.tail_share.powf(4.0 / 3.0) * sides)
            .max(self.blur.rays * job.tuning.tail_rays * sides);
        if self.is_scouted {
            count = count.max(Choice::new(self).pilot(self, job));
        }
        let clusters = clusters::choose(self, job);
        let alone = match (sight.images.horizon.is_finite(), job.kernel.is_rounded) {
            (true, _) => Plan::new(count, 1.0),
            (false, false) => Plan::even(count, targets.oriented),
            (false, true) => Plan::spiral(count, targets.oriented),
        };
        let mut strips = self.lamps.store(self, job);
        let store = |clusters: &[Cluster], output: &mut Output| {
            let mut strips = std::mem::take(&mut output.strips);
            for alike in clusters.chunk_by(|a, b| a.bands == b.bands) {
                let list: Vec<Grey> = bits(alike[0].bands).map(|band| job.bands.list[band]).collect();
                let job = &Job { bands: Bands { list: &list, ..job.bands }, ..*job };
                let mut walker = walker(job.kernel, job.tuning, &list);
                walker.deposit.floor = THIN_CELL * RADIUS / job.kernel.usual_reach;
                let rays = &mut Rays { walker, choice: Choice::new(self), list: Vec::new() };
                output.strips = bits(alike[0].bands).map(|band| std::mem::take(&mut strips[band])).collect();
                for cluster in alike {
                    match cluster.is_fitted {
                        true => self.fit(job, rays, cluster.index, count, output),
                        false => self.each_row(job, rays, cluster.index, &alone, output),
                    }
                }
                bits(alike[0].bands).zip(output.strips.drain(..)).for_each(|(band, strip)| strips[band] = strip);
            }
            output.strips = strips;
        };
        strips.extend(job.in_tasks(clusters.chunks(clusters.len().div_ceil(TASKS)).collect(), store).0);
        strips
    }

    /// The rays of a row, turned by `twist` of a circle about the pole, with their weights.
    fn aim(&self, Plan { rule, is_own, .. }: &Plan, target: &Target, twist: f32, rays: &mut Vec<(Point, f32)>) {
        let ([u, v, w], (sin, cos)) = (if *is_own { target.axes } else { self.axes }, (TAU * twist).sin_cos());
        let (u, v) = (u * cos + v * sin, v * cos - u * sin);
        let ray = |(local, weight): (Point, f32)| {
            let direction = u * local.x + v * local.y + w * local.z;
            let facing =
                if target.cover == Cover::Cosine && !is_own { 4.0 * direction.dot(&target.end.normal) } else { 1.0 };
            (facing > 0.0).then_some((direction, weight * facing))
        };
        rays.clear();
        rays.extend(rule.iter().filter_map(ray));
    }

    fn cast<'a>(&self, job: &Job, origin: Origin, directions: &'a Directions) -> Cast<'a> {
        Cast {
            origin,
            directions,
            axes: [Point::x(), Point::y(), Point::z()],
            window: Window {
                tail: true,
                reversed: None,
                per_radius: job.tuning.reach.recip(),
                horizon: job.kernel.sight.images.horizon,
                per_reach: None,
            },
            weight: 1.0,
            limit: self.limit,
            closure: Some(self.closure),
            max_bounces: job.kernel.max_bounces,
            is_rough: false,
        }
    }

    /// Casts the rays of one row, and writes the row for each band in turn.
    fn row(&self, job: &Job, rays: &mut Rays, columns: &Columns, (row, plan): (usize, &Plan), out: &mut Vec<f32>) {
        let (target, Kernel { layout, mesh, .. }) = (&job.targets.list[row], job.kernel);
        let Rays { walker, choice, list } = rays;
        self.aim(plan, target, (0.754_877_666 * f64::from(target.row)).fract() as f32, list);
        if self.is_scouted {
            choice.choose(job, target, plan.effort, list);
        }
        let directions = list.iter().copied().collect();
        let mut cast = self.cast(job, target.origin, &directions);
        if job.is_gradual() {
            cast.window.per_reach = Some(target.end.sharpness);
            // Not if its light may come from a row's own neighbourhood.
            cast.is_rough = self.blur.shortest > target.reach;
        }
        walker.cast(mesh, &cast);

        let (width, floor) = (columns.width(), walker.deposit.floor);
        out.clear();
        out.resize(width * job.bands.list.len(), 0.0);
        walker.deposit.sort();
        walker.deposit.drain(|leaf, band, sums| match columns.places[leaf] {
            None => {}
            Some((place, true)) => out[band * width + place] += sums.iter().sum::<f32>(),
            Some((place, false)) => out[band * width + place..][..LEAF].copy_from_slice(sums),
        });
        for (place, first) in columns.leaves.iter().map(|leaf| LEAF * leaf).enumerate() {
            if layout.slot_columns(Part::Volume).contains(&first)
                || layout.cluster_columns(Part::Volume).contains(&first)
            {
                for (&Grey { matter, level }, out) in job.bands.list.iter().zip(out.chunks_exact_mut(width)) {
                    let entries = out[LEAF * place..][..LEAF].iter_mut().zip(&matter.unit[first..]);
                    entries.for_each(|(entry, extinction)| *entry *= level / level.mul_add(*extinction, floor));
                }
            }
        }
    }

    fn each_row(&self, job: &Job, rays: &mut Rays, leaf: usize, plan: &Plan, output: &mut Output) {
        let (rows, columns) = (job.targets.rows(leaf), Columns::new(job.kernel, self, &job.targets.bounds[leaf]));
        let (mut entries, mut row) = (vec![0.0; job.bands.list.len() * columns.width() * LEAF], Vec::new());
        for index in rows.clone().filter(|&index| !job.targets.is_padding(index)) {
            self.row(job, rays, &columns, (index, plan), &mut row);
            entries[index % LEAF..].iter_mut().step_by(LEAF).zip(&row).for_each(|(entry, value)| *entry = *value);
        }
        // Compression would pass some light from the rows on one side of a wall to those on the other.
        let divided = !job.targets.meshed.is_some_and(|tree| tree.is_joined(leaf))
            || job.kernel.sight.is_near_rim(&job.targets.bounds[leaf], job.kernel.usual_reach / RADIUS);
        let accuracy = Accuracy { relative: 0.5 * job.tuning.clear_error(1.0), absolute: 0.0 };
        for (band, entries) in entries.chunks_exact(columns.width() * LEAF).enumerate() {
            for (leaf, block) in columns.leaves.iter().zip(entries.chunks_exact(LEAF * LEAF)) {
                let compressed = (!divided || block.iter().all(|&entry| entry == 0.0)).then_some((accuracy, LEAF / 4));
                output.store(band, [rows.clone(), LEAF * leaf..LEAF * (leaf + 1)], block, compressed, job.precision());
            }
        }
    }

    /// `each` is the number of rays that a row would need alone.
    fn fit(&self, job: &Job, rays: &mut Rays, cluster: usize, each: f32, output: &mut Output) {
        let (rows, columns) = (job.targets.rows(cluster), Columns::new(job.kernel, self, &job.targets.bounds[cluster]));
        let real: Vec<usize> = rows.clone().filter(|&row| !job.targets.is_padding(row)).collect();
        let count = SAMPLES.min(real.len());
        let pick = |index: usize| (index as f32 + scramble(index as u64)) * real.len() as f32 / count as f32;
        let samples: Vec<usize> = (0..count).map(|index| real[(pick(index) as usize).min(real.len() - 1)]).collect();

        let (basis, width, mut row) = (basis(job, self.axes, rows.clone(), &samples), columns.width(), Vec::new());
        let mut moments = vec![vec![0.0; job.bands.list.len() * width]; basis.len()];
        let plan = Plan::new(each, self.fit_rows / count as f32);
        for &sample in &samples {
            self.row(job, rays, &columns, (sample, &plan), &mut row);
            for (function, moments) in basis.iter().zip(&mut moments) {
                let weight = function[sample - rows.start] / count as f32;
                moments.iter_mut().zip(&row).for_each(|(moment, value)| *moment += weight * value);
            }
        }
        let mut factors = Factors::default();
        (factors.rank, factors.u) = (basis.len(), basis.concat());
        for (band, strip) in output.strips.iter_mut().enumerate() {
            let lit =
                |&place: &usize| moments[0][band * width + LEAF * place..][..LEAF].iter().any(|&moment| moment != 0.0);
            let places: Vec<usize> = (0..columns.leaves.len()).filter(lit).collect();
            for run in places.chunk_by(|&a, &b| columns.leaves[a] + 1 == columns.leaves[b]) {
                factors.v.clear();
                moments
                    .iter()
                    .for_each(|moments| factors.v.extend(&moments[band * width + LEAF * run[0]..][..LEAF * run.len()]));
                let first = LEAF * columns.leaves[run[0]];
                strip.push_low_rank(rows.clone(), first..first + LEAF * run.len(), &factors, job.precision());
            }
        }
    }
}
