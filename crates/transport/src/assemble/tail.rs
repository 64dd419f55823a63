//! The paths beyond the last image, between mirrors that face each other.
//!
//! Their light has spread over many crossings of the domain, and is gathered by rays from clusters of sources. Where it
//! varies slowly, a cluster of rows shares its rays through a least-squares fit; near a rim each row has its own.
//! Neither kind of cluster is ever cut by a wall.

use std::ops::Range;

use hrad_hmatrix::{Accuracy, Factors, LEAF};

use super::{Job, Output};
use crate::accuracy::{RADIUS, TAIL_RAMP, THIN_CELL};
use crate::geometry::{Bounds, Point, axes, scramble, unit_normal};
use crate::kernel::Kernel;
use crate::kernel::rays::{Cast, Closure, Cover, Directions, Walker, Window};
use crate::sight::mirrors::PARALLEL;
use crate::space::layout::Part;

/// Rows of a cluster that send rays: eight for each function of the fit.
const SAMPLES: usize = 64;
/// Rings of directions in each hemisphere. Every row has the same, so that layered problems see no noise.
const RINGS: usize = 16;
/// The rays of a row that has all its light from the tail. The noise is then about 1%, and the rays that keep it so
/// go as the tail's share to the power 4/3.
const RAYS: f32 = 3000.0;
/// A fit has this many rows' rays, and this many if a wall is so small that few rays find it.
const FIT_ROWS: [f32; 2] = [8.0, 40.0];
/// A wall is small if it has less than this share of all their area.
const SMALL_WALL: f32 = 0.02;
/// A cluster of rows is split down to this share of the distance over which the tail varies, or to this size; and a
/// leaf that is twice as wide is not fitted.
const FIT_SIZE: [f32; 2] = [0.3, 0.25];
/// A cluster of rows is not fitted if a rim is within this share of its size.
const RIM_CLEARANCE: f32 = 0.25;
/// Sources are summed in clusters of this share of the horizon, or of this size; and in leaves of three times the share.
const SUMMED: [f32; 2] = [1.0 / 6.0, 0.125];
/// A source's distance counts as a horizon of this share of it. It is small, since that light is direct.
const DISTANCE: f32 = 0.25;
/// The least that a bounce which stands for several may leave of a ray.
const MOST_DIMMING: f32 = 0.9;
/// The length that rays go at their own pace, where the mirrors have holes.
const PATIENCE: f32 = 48.0;

pub(crate) struct Tail {
    /// The distance over which it varies.
    scale: f32,
    /// The axes of the directions.
    axes: [Point; 3],
    limit: f32,
    closure: Closure,
    has_small_wall: bool,
    largest_extinction: f32,
}

/// The columns on which some rows' rays are summed.
struct Columns {
    /// For each leaf of columns, its place among these, and whether it is summed into one.
    places: Vec<(usize, bool)>,
    /// The leaves of columns that are used, in order.
    leaves: Vec<usize>,
}

impl Columns {
    fn new(kernel: &Kernel, rows: &Bounds) -> Self {
        let (layout, horizon) = (kernel.layout, kernel.sight.images.horizon);
        let mut columns = vec![(0, false); layout.slot_columns(Part::Cosine).end / LEAF];
        for part in Part::ALL {
            let (tree, first, mut stack) = (layout.tree(part), layout.slot_columns(part).start, vec![0]);
            while let Some(index) = stack.pop() {
                let cluster = &tree.clusters()[index];
                let size = SUMMED[0] * horizon.max(DISTANCE * rows.distance(&Bounds::of(cluster)));
                let size = if cluster.children().is_some() { size.min(SUMMED[1]) } else { 3.0 * size };
                match (tree.is_joined(index) && cluster.diameter() <= size, cluster.children()) {
                    (false, Some(halves)) => stack.extend(halves),
                    (summed, _) => cluster.slots().step_by(LEAF).map(|slot| first + slot).for_each(|column| {
                        columns[column / LEAF] =
                            (if summed { layout.cluster_columns(part).start + index } else { column }, summed);
                    }),
                }
            }
        }
        let mut leaves: Vec<usize> = columns.iter().map(|(column, _)| column / LEAF).collect();
        leaves.sort_unstable();
        leaves.dedup();
        let place = |&(column, summed): &(usize, bool)| {
            (LEAF * leaves.partition_point(|&leaf| leaf < column / LEAF) + column % LEAF, summed)
        };
        Self { places: columns.iter().map(place).collect(), leaves }
    }

    fn width(&self) -> usize {
        LEAF * self.leaves.len()
    }
}

impl Tail {
    /// `None` if the images are all there is.
    pub(crate) fn new(kernel: &Kernel) -> Option<Self> {
        let (planes, walls) = (&kernel.sight.planes, &kernel.walls);
        let scale = Some(kernel.sight.images.horizon.max(kernel.usual_reach)).filter(|scale| scale.is_finite())?;
        let (limit, closure) = closure(kernel, scale);
        let across = planes.iter().find_map(|(normal, _)| normal.cross(&planes[0].0).try_normalize(0.1));
        let mut groups = walls.tree.cut(0, |cluster| cluster.group().is_some()).into_iter();
        Some(Self {
            scale,
            axes: axes(closure.axis.or(across).unwrap_or(planes[0].0), planes[0].0),
            limit,
            closure,
            has_small_wall: groups.any(|group| walls.mass(group) < SMALL_WALL * walls.mass(0)),
            largest_extinction: kernel.unit[kernel.layout.slot_columns(Part::Volume)]
                .iter()
                .copied()
                .fold(0.0, f32::max),
        })
    }

    /// Stores the tail's blocks.
    pub(super) fn store(&self, job: &Job, walker: &mut Walker, output: &mut Output) {
        let (targets, sight) = (job.targets, &job.kernel.sight);
        // In a column the tail carries direct light too, which a thick medium makes steep.
        let steep = if TAIL_RAMP * sight.images.horizon < 0.5 { self.largest_extinction / 1.5 } else { 0.0 };
        let rays = RAYS * job.tuning.tail_rays * sight.images.tail_share.powf(4.0 / 3.0);
        walker.deposit.floor = THIN_CELL * RADIUS / job.kernel.usual_reach;
        let mut stack = vec![targets.root];
        while let Some(index) = stack.pop() {
            let (cluster, bounds) = (&targets.tree.clusters()[index], &targets.bounds[index]);
            let size = match cluster.children() {
                Some(_) => (FIT_SIZE[0] * self.scale).min(FIT_SIZE[1]).min(1.0 / steep),
                None => 2.0 * FIT_SIZE[0] * self.scale,
            };
            let smooth = targets.meshed.is_some_and(|tree| tree.is_joined(index))
                && cluster.diameter() <= size
                && !sight.is_near_rim(bounds, RIM_CLEARANCE * cluster.diameter());
            match cluster.children() {
                _ if smooth => self.fit(job, walker, index, rays * FIT_ROWS[usize::from(self.has_small_wall)], output),
                Some(halves) => stack.extend(halves),
                None => self.each_row(job, walker, index, rays, output),
            }
        }
    }

    /// Casts about `rays` from one row, and writes the row for each band in turn.
    fn row(&self, job: &Job, walker: &mut Walker, columns: &Columns, (row, rays): (usize, f32), out: &mut Vec<f32>) {
        let (target, Kernel { layout, unit, mesh, sight, max_bounces, .. }) = (&job.targets.list[row], job.kernel);
        // Irradiation keeps half of the directions.
        let rays = rays * if job.targets.oriented { 2.0 } else { 1.0 };
        let rings = RINGS.max((rays / 4.0).sqrt() as usize);
        let around = 2 * (rays / (4 * rings) as f32).round().max(1.0) as usize;
        let mut directions =
            Directions::new(Cover::Halves, rings, (0.754_877_666 * f64::from(target.row)).fract(), |_| around);
        if job.targets.oriented {
            directions.face(Point::from(self.axes.map(|axis| axis.dot(&target.end.normal))));
        }
        let cast = Cast {
            origin: target.origin,
            directions: &directions,
            axes: self.axes,
            window: Window { tail: true, per_radius: job.tuning.reach.recip(), horizon: sight.images.horizon },
            weight: 1.0,
            limit: self.limit,
            closure: Some(self.closure),
            max_bounces: *max_bounces,
        };
        walker.cast(mesh, &cast);

        let (width, floor) = (columns.width(), walker.deposit.floor);
        out.clear();
        out.resize(width * job.bands.levels.len(), 0.0);
        walker.deposit.sort();
        walker.deposit.drain(|leaf, band, sums| match columns.places[leaf] {
            (place, true) => out[band * width + place] += sums.iter().sum::<f32>(),
            (place, false) => out[band * width + place..][..LEAF].copy_from_slice(sums),
        });
        for (place, first) in columns.leaves.iter().map(|leaf| LEAF * leaf).enumerate() {
            if layout.slot_columns(Part::Volume).contains(&first)
                || layout.cluster_columns(Part::Volume).contains(&first)
            {
                for (&level, out) in job.bands.levels.iter().zip(out.chunks_exact_mut(width)) {
                    let entries = out[LEAF * place..][..LEAF].iter_mut().zip(&unit[first..]);
                    entries.for_each(|(entry, extinction)| *entry *= level / level.mul_add(*extinction, floor));
                }
            }
        }
    }

    fn each_row(&self, job: &Job, walker: &mut Walker, leaf: usize, rays: f32, output: &mut Output) {
        let (rows, columns) = (job.targets.rows(leaf), Columns::new(job.kernel, &job.targets.bounds[leaf]));
        let (mut entries, mut row) = (vec![0.0; job.bands.levels.len() * columns.width() * LEAF], Vec::new());
        for index in rows.clone().filter(|&index| !job.targets.is_padding(index)) {
            self.row(job, walker, &columns, (index, rays), &mut row);
            entries[index % LEAF..].iter_mut().step_by(LEAF).zip(&row).for_each(|(entry, value)| *entry = *value);
        }
        let accuracy = Accuracy { relative: 0.5 * job.tuning.clear_error(1.0), absolute: 0.0 };
        for (strip, entries) in output.strips.iter_mut().zip(entries.chunks_exact(columns.width() * LEAF)) {
            for (leaf, block) in columns.leaves.iter().zip(entries.chunks_exact(LEAF * LEAF)) {
                let columns = LEAF * leaf..LEAF * (leaf + 1);
                match output.compressor.dense(block, LEAF, accuracy, LEAF / 4) {
                    Some(factors) => strip.push_low_rank(rows.clone(), columns, factors, job.precision()),
                    None => strip.push_dense(rows.clone(), columns, block, job.precision()),
                }
            }
        }
    }

    fn fit(&self, job: &Job, walker: &mut Walker, cluster: usize, rays: f32, output: &mut Output) {
        let (rows, columns) = (job.targets.rows(cluster), Columns::new(job.kernel, &job.targets.bounds[cluster]));
        let real: Vec<usize> = rows.clone().filter(|&row| !job.targets.is_padding(row)).collect();
        let count = SAMPLES.min(real.len());
        let pick = |index: usize| (index as f32 + scramble(index as u64)) * real.len() as f32 / count as f32;
        let samples: Vec<usize> = (0..count).map(|index| real[(pick(index) as usize).min(real.len() - 1)]).collect();

        let (basis, width, mut row) = (basis(job, self.axes, rows.clone(), &samples), columns.width(), Vec::new());
        let mut moments = vec![vec![0.0; job.bands.levels.len() * width]; basis.len()];
        for &sample in &samples {
            self.row(job, walker, &columns, (sample, rays / count as f32), &mut row);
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

/// Finds out whether the mirrors close the domain, or make a column of it: the length after which rays are
/// sped up, and how.
fn closure(kernel: &Kernel, scale: f32) -> (f32, Closure) {
    let face = |(&corners, &wall): (&[u32; 3], &u32)| {
        (unit_normal(&kernel.vertices, corners).cast::<f32>(), kernel.mirrors[wall as usize] as f32)
    };
    let faces: Vec<(Point, f32)> = kernel.mesh.faces.iter().zip(&kernel.mesh.wall_of).map(face).collect();
    let is_side = |normal: &Point, axis: &Point| normal.dot(axis).abs() <= PARALLEL as f32;
    let dimmest = |pick: &dyn Fn(&Point) -> bool| {
        faces.iter().filter(|face| pick(&face.0)).fold(1.0, |least, face| face.1.min(least))
    };
    let max_pace =
        |reflectance: f32| if reflectance < 1.0 { (MOST_DIMMING.ln() / reflectance.ln()).max(1.0) } else { f32::MAX };

    // A column has mirrors all round, and an end that takes more light than they do. A mirror there is level.
    let planes = &kernel.sight.planes;
    let axes = planes
        .iter()
        .enumerate()
        .flat_map(|(index, a)| planes[..index].iter().filter_map(|b| a.0.cross(&b.0).try_normalize(0.1)));
    let level = |axis: &Point| {
        planes.iter().all(|(normal, _)| is_side(normal, axis) || normal.cross(axis).norm() <= PARALLEL as f32)
    };
    let columns = axes.filter(|axis| level(axis) && kernel.sight.encloses(axis)).take(8).find_map(|axis| {
        let sides = dimmest(&|normal| is_side(normal, &axis));
        (sides > dimmest(&|normal| !is_side(normal, &axis))).then_some((axis, sides))
    });
    if let Some((axis, sides)) = columns {
        return (2.0 * scale, Closure { every: scale, axis: Some(axis), max_pace: max_pace(sides) });
    }
    // Speeding a ray up does not make it likelier to find a hole in the mirrors, so it waits where there is one.
    let mirrors = faces.iter().filter(|face| face.1 > 0.0).fold(1.0, |least, face| face.1.min(least));
    let after = if dimmest(&|_| true) > 0.0 { 2.0 * scale } else { PATIENCE };
    (after, Closure { every: scale.max(0.5), axis: None, max_pace: max_pace(mirrors) })
}

/// Functions of the rows that are orthonormal over the samples: 1, the place, its square along the pole, and the
/// normal. One that the samples do not pin down is left out.
fn basis(job: &Job, axes: [Point; 3], rows: Range<usize>, samples: &[usize]) -> Vec<Vec<f32>> {
    let ends: Vec<_> = job.targets.list[rows.clone()].iter().map(|target| target.end).collect();
    let centre = ends.iter().map(|end| end.point).sum::<Point>() / ends.len() as f32;
    let radius = ends.iter().map(|end| (end.point - centre).norm()).fold(f32::MIN_POSITIVE, f32::max);
    let [u, v, w] = axes.map(|axis| axis / radius);
    let values = |end: &crate::simd::End| {
        let (place, normal) = (end.point - centre, end.normal);
        [1.0, place.dot(&w), place.dot(&u), place.dot(&v), place.dot(&w).powi(2), normal.x, normal.y, normal.z]
    };
    let values: Vec<[f32; 8]> = ends.iter().map(values).collect();
    let sampled = |a: &[f32], b: &[f32]| {
        samples.iter().map(|row| a[row - rows.start] * b[row - rows.start]).sum::<f32>() / samples.len() as f32
    };
    let mut basis: Vec<Vec<f32>> = Vec::new();
    for index in 0..8.min(samples.len()) {
        let mut function: Vec<f32> = values.iter().map(|values| values[index]).collect();
        for earlier in &basis {
            let along = sampled(&function, earlier);
            function.iter_mut().zip(earlier).for_each(|(value, earlier)| *value -= along * earlier);
        }
        let (seen, overall) = (
            sampled(&function, &function),
            function.iter().map(|value| value * value).sum::<f32>() / function.len() as f32,
        );
        if seen > 1e-4 && seen > 0.3 * overall {
            basis.push(function.iter().map(|value| value / seen.sqrt()).collect());
        }
    }
    basis
}
