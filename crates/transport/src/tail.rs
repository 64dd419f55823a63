//! The paths beyond the last image, between mirrors that face each other.
//!
//! Their light has spread over many crossings of the domain and varies slowly. Rays from a few rows of each cluster
//! gather it from clusters of sources, and the other rows take a least-squares fit.

use std::ops::Range;

use hrad_hmatrix::{Accuracy, Cluster, Factors, LEAF};

use crate::Scene;
use crate::far::Assembly;
use crate::geometry::mirrors::PARALLEL;
use crate::geometry::patches::unit_normal;
use crate::geometry::{Point, axes};
use crate::layout::Part;
use crate::rays::{Course, Cover, Directions, Hurry, Walker, Window};
use crate::tuning::TAIL_RAMP;

/// Rows of a cluster that send rays.
const SAMPLES: usize = 32;
/// Rings of directions in each hemisphere. Every row has the same, so that layered problems see no noise.
const RINGS: usize = 16;

pub(crate) struct Tail {
    horizon: f32,
    /// The distance over which it varies.
    scale: f32,
    /// The pole of the directions.
    pole: Point,
    hurry: Hurry,
    /// For each leaf of columns, its place among the tail's columns, and whether it is summed into one.
    places: Vec<(usize, bool)>,
    /// The leaves of columns that the tail uses, in order.
    leaves: Vec<usize>,
}

impl Tail {
    /// `None` if the images are all there is. `reach` is the usual reach of the near field.
    pub(crate) fn new(scene: &Scene, reach: f32) -> Option<Self> {
        let (layout, planes, horizon) = (scene.layout, &scene.sight.planes, scene.sight.images.horizon);
        if horizon.is_infinite() {
            return None;
        }
        let scale = horizon.max(reach);
        let hurry = hurry(scene, scale);
        let across = planes.iter().find_map(|(normal, _)| normal.cross(&planes[0].0).try_normalize(0.1));

        let mut columns = vec![(0, false); layout.slot_columns(Part::Cosine).end / LEAF];
        for part in Part::ALL {
            let (tree, first) = (layout.tree(part), layout.slot_columns(part).start);
            for index in
                tree.cut(0, |cluster| cluster.group().is_some() && cluster.diameter() <= (scale / 6.0).min(0.125))
            {
                let cluster = &tree.clusters()[index];
                for column in cluster.slots().step_by(LEAF).map(|slot| first + slot) {
                    let summed = cluster.diameter() <= scale / 2.0;
                    columns[column / LEAF] =
                        (if summed { layout.cluster_columns(part).start + index } else { column }, summed);
                }
            }
        }
        let mut leaves: Vec<usize> = columns.iter().map(|(column, _)| column / LEAF).collect();
        leaves.sort_unstable();
        leaves.dedup();
        let place = |&(column, summed): &(usize, bool)| {
            (LEAF * leaves.partition_point(|&leaf| leaf < column / LEAF) + column % LEAF, summed)
        };
        let places = columns.iter().map(place).collect();
        Some(Self { horizon, scale, pole: hurry.axis.or(across).unwrap_or(planes[0].0), hurry, places, leaves })
    }
}

/// Finds out whether the mirrors close the domain, or make a column of it.
fn hurry(scene: &Scene, scale: f32) -> Hurry {
    let face = |(&corners, &wall): (&[u32; 3], &u32)| {
        (unit_normal(&scene.vertices, corners).cast::<f32>(), scene.mirrors[wall as usize] as f32)
    };
    let faces: Vec<(Point, f32)> = scene.mesh.faces.iter().zip(&scene.mesh.wall_of).map(face).collect();
    let is_side = |normal: &Point, axis: &Point| normal.dot(axis).abs() <= PARALLEL as f32;
    let dimmest = |pick: &dyn Fn(&Point) -> bool| {
        faces.iter().filter(|face| pick(&face.0)).fold(1.0, |least, face| face.1.min(least))
    };
    let max_pace =
        |reflectance: f32| if reflectance < 1.0 { (0.9f32.ln() / reflectance.ln()).max(1.0) } else { f32::MAX };

    // A column has mirrors all round, and an end that takes more light than they do. A mirror there is level.
    let planes = &scene.sight.planes;
    let axes = planes
        .iter()
        .enumerate()
        .flat_map(|(index, a)| planes[..index].iter().filter_map(|b| a.0.cross(&b.0).try_normalize(0.1)));
    let level = |axis: &Point| {
        planes.iter().all(|(normal, _)| is_side(normal, axis) || normal.cross(axis).norm() <= PARALLEL as f32)
    };
    let columns = axes.filter(|axis| level(axis) && scene.sight.encloses(axis)).take(8).find_map(|axis| {
        let sides = dimmest(&|normal| is_side(normal, &axis));
        (sides > dimmest(&|normal| !is_side(normal, &axis))).then_some((axis, sides))
    });
    if let Some((axis, sides)) = columns {
        return Hurry { after: 2.0 * scale, every: scale, axis: Some(axis), max_pace: max_pace(sides) };
    }
    // Hurrying a ray does not make it likelier to find a hole in the mirrors, so it waits where there is one.
    let mirrors = faces.iter().filter(|face| face.1 > 0.0).fold(1.0, |least, face| face.1.min(least));
    let after = if dimmest(&|_| true) > 0.0 { 2.0 * scale } else { 48.0 };
    Hurry { after, every: scale.max(0.5), axis: None, max_pace: max_pace(mirrors) }
}

impl Assembly<'_> {
    /// Stores the tail's blocks.
    pub(crate) fn tail(&mut self, tail: &Tail, walker: &mut Walker) {
        let (targets, share) = (self.targets, self.scene.sight.images.tail_share);
        // In a column the tail carries direct light too, which a thick medium makes steep.
        let steep = if TAIL_RAMP * tail.horizon < 0.5 { self.scene.largest_extinction / 1.5 } else { 0.0 };
        let size = (0.3 * tail.scale).min(0.25).min(1.0 / steep);
        let effort = self.tuning.tail_rays * (0.6 + 4.0 * share);
        for cluster in
            targets.tree.cut(targets.root, |cluster: &Cluster| cluster.group().is_some() && cluster.diameter() <= size)
        {
            let rows = targets.rows(cluster);
            let real: Vec<usize> = rows.clone().filter(|&row| !targets.is_padding(row)).collect();
            if targets.probes || targets.tree.clusters()[cluster].diameter() > 0.6 * tail.scale {
                for leaf in rows.step_by(LEAF) {
                    self.tail_by_row(tail, walker, leaf..leaf + LEAF, effort * if targets.probes { 4.0 } else { 2.0 });
                }
            } else {
                let count = SAMPLES.min(real.len());
                let pick = |index: usize| {
                    (index as f32 + crate::geometry::scramble(index as u64)) * real.len() as f32 / count as f32
                };
                let samples: Vec<usize> =
                    (0..count).map(|index| real[(pick(index) as usize).min(real.len() - 1)]).collect();
                self.tail_by_fit(
                    tail,
                    walker,
                    rows,
                    &samples,
                    effort * (real.len() as f32 / 256.0).sqrt().clamp(0.5, 1.0),
                );
            }
        }
    }

    /// Casts one row's rays, and writes the row for each band in turn.
    fn tail_row(&self, tail: &Tail, walker: &mut Walker, row: usize, effort: f32, out: &mut Vec<f32>) {
        let target = &self.targets.list[row];
        let (twist, around) =
            ((0.754_877_666 * f64::from(target.row)).fract(), 2 * (2.0 * effort).round().max(1.0) as usize);
        let rings =
            (RINGS + 2 * self.tuning.tail_rays.log2().max(0.0) as usize) * if self.targets.probes { 3 } else { 1 };
        let mut directions = Directions::new(Cover::Halves, rings, twist, |_| around);
        let axes = axes(tail.pole, self.scene.sight.planes[0].0);
        if self.targets.oriented {
            directions.face(Point::from(axes.map(|axis| axis.dot(&target.end.normal))));
        }
        let window = Window::Tail { reach: target.reach, horizon: tail.horizon };
        let max_bounces = self.scene.max_bounces;
        walker.cast(
            self.scene.mesh,
            &Course {
                origin: target.origin,
                directions: &directions,
                axes,
                window,
                hurry: Some(tail.hurry),
                max_bounces,
            },
        );

        let width = LEAF * tail.leaves.len();
        out.clear();
        out.resize(width * self.levels.len(), 0.0);
        walker.deposit.sort();
        walker.deposit.drain(|leaf, band, sums| match tail.places[leaf] {
            (place, true) => out[band * width + place] += sums.iter().sum::<f32>(),
            (place, false) => out[band * width + place..][..LEAF].copy_from_slice(sums),
        });
        let layout = self.scene.layout;
        for (place, column) in tail.leaves.iter().flat_map(|leaf| LEAF * leaf..LEAF * (leaf + 1)).enumerate() {
            let in_volume = layout.slot_columns(Part::Volume).contains(&column)
                || layout.cluster_columns(Part::Volume).contains(&column);
            if in_volume && self.scene.unit[column] > 0.0 {
                out[place..].iter_mut().step_by(width).for_each(|entry| *entry /= self.scene.unit[column]);
            }
        }
    }

    /// Where rows are too far apart for a fit, each has its own rays.
    fn tail_by_row(&mut self, tail: &Tail, walker: &mut Walker, rows: Range<usize>, effort: f32) {
        let (width, mut row) = (LEAF * tail.leaves.len(), Vec::new());
        let mut entries = vec![0.0; self.levels.len() * width * LEAF];
        for index in rows.clone().filter(|&index| !self.targets.is_padding(index)) {
            self.tail_row(tail, walker, index, effort, &mut row);
            entries[index % LEAF..].iter_mut().step_by(LEAF).zip(&row).for_each(|(entry, value)| *entry = *value);
        }
        let (accuracy, precision) =
            (Accuracy { relative: 0.5 * self.tuning.clear_error(1.0), absolute: 0.0 }, self.precision());
        for (strip, entries) in self.strips.iter_mut().zip(entries.chunks_exact(width * LEAF)) {
            for (leaf, block) in tail.leaves.iter().zip(entries.chunks_exact(LEAF * LEAF)) {
                let columns = LEAF * leaf..LEAF * (leaf + 1);
                match self.compressor.dense(block, LEAF, accuracy, LEAF / 4) {
                    Some(factors) => strip.push_low_rank(rows.clone(), columns, factors, precision),
                    None => strip.push_dense(rows.clone(), columns, block, precision),
                }
            }
        }
    }

    fn tail_by_fit(&mut self, tail: &Tail, walker: &mut Walker, rows: Range<usize>, samples: &[usize], effort: f32) {
        let basis = self.basis(tail, rows.clone(), samples);
        let (width, mut row) = (LEAF * tail.leaves.len(), Vec::new());
        let mut moments = vec![vec![0.0; self.levels.len() * width]; basis.len()];
        for &sample in samples {
            self.tail_row(tail, walker, sample, effort, &mut row);
            for (function, moments) in basis.iter().zip(&mut moments) {
                let weight = function[sample - rows.start] / samples.len() as f32;
                moments.iter_mut().zip(&row).for_each(|(moment, value)| *moment += weight * value);
            }
        }
        let (mut factors, precision) = (Factors::default(), self.precision());
        (factors.rank, factors.u) = (basis.len(), basis.concat());
        for (band, strip) in self.strips.iter_mut().enumerate() {
            let lit =
                |&place: &usize| moments[0][band * width + LEAF * place..][..LEAF].iter().any(|&moment| moment != 0.0);
            let places: Vec<usize> = (0..tail.leaves.len()).filter(lit).collect();
            for run in places.chunk_by(|&a, &b| tail.leaves[a] + 1 == tail.leaves[b]) {
                factors.v.clear();
                moments
                    .iter()
                    .for_each(|moments| factors.v.extend(&moments[band * width + LEAF * run[0]..][..LEAF * run.len()]));
                let first = LEAF * tail.leaves[run[0]];
                strip.push_low_rank(rows.clone(), first..first + LEAF * run.len(), &factors, precision);
            }
        }
    }

    /// Functions of the rows that are orthonormal over the samples: 1, the place, its square along the pole, and the
    /// normal. One that the samples do not pin down is left out.
    fn basis(&self, tail: &Tail, rows: Range<usize>, samples: &[usize]) -> Vec<Vec<f32>> {
        let ends: Vec<_> = self.targets.list[rows.clone()].iter().map(|target| target.end).collect();
        let centre = ends.iter().map(|end| end.point).sum::<Point>() / ends.len() as f32;
        let radius = ends.iter().map(|end| (end.point - centre).norm()).fold(f32::MIN_POSITIVE, f32::max);
        let [u, v, w] = axes(tail.pole, self.scene.sight.planes[0].0).map(|axis| axis / radius);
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
}
