//! The kernel between points. What all bands share, the geometry and the optical depth, is kept apart from the
//! exponential that each band adds.

use std::f32::consts::FRAC_1_PI;
use std::ops::Range;

use fearless_simd::{Level, dispatch, f32x16, prelude::*};

use super::Kernel;
use crate::accuracy::{NEAR_RAMP, TAIL_RAMP};
use crate::geometry::Point;
use crate::sight::Legs;
use crate::simd::{End, Lanes, Packet, Wide, load, opacity, ramp, splat, transmittance};
use crate::space::layout::Part;

/// Below this cosine a wall sends nothing: its own points are then sure not to light each other.
const GRAZING: f32 = 1.5e-3;

/// Sixteen paths.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
pub(crate) struct Path {
    /// The entry with no attenuation, for an isotropic source.
    pub(crate) weight: Lanes,
    /// The cosine at a wall source; the optical depth of a volume source's cells, at level 1.
    pub(crate) aspect: Lanes,
    /// The optical depth at level 1.
    pub(crate) depth: Lanes,
}

/// What is asked of the kernel.
#[derive(Clone, Copy)]
pub(crate) struct Query {
    pub(crate) image: usize,
    pub(crate) reflectance: f32,
    /// Whether the sources are walls, and whether the targets are.
    pub(crate) walls: bool,
    pub(crate) oriented: bool,
    /// Divides the sources' radii.
    pub(crate) per_radius: f32,
}

/// A stack of evaluated paths.
#[derive(Default)]
pub(crate) struct Paths {
    store: Vec<Path>,
    length: usize,
}

#[derive(Clone, Copy)]
pub(crate) struct WideEnd<S: Simd> {
    pub(crate) point: Wide<S>,
    normal: Wide<S>,
    grain: Wide<S>,
    weight: f32x16<S>,
    sharpness: f32x16<S>,
    thickness: f32x16<S>,
}

impl Paths {
    pub(crate) fn clear(&mut self) {
        self.length = 0;
    }

    pub(crate) fn truncate(&mut self, length: usize) {
        self.length = length;
    }

    pub(crate) fn len(&self) -> usize {
        self.length
    }

    fn grow(&mut self, count: usize) -> &mut [Path] {
        self.length += count;
        if self.store.len() < self.length {
            self.store.resize(self.length, Path::default());
        }
        &mut self.store[self.length - count..self.length]
    }

    /// Adds the paths to all `targets` from each of `sources` in turn.
    pub(crate) fn push_columns(
        &mut self,
        kernel: &Kernel,
        query: Query,
        targets: &[Packet],
        sources: &[End],
    ) -> &mut [Path] {
        let out = self.grow(targets.len() * sources.len());
        dispatch!(Level::new(), simd => {
            for (source, out) in sources.iter().zip(out.chunks_exact_mut(targets.len())) {
                let source = WideEnd::splat(simd, source).seen(kernel, query);
                for (packet, out) in targets.iter().zip(out) {
                    evaluate(simd, kernel, query, WideEnd::load(simd, packet), source, out);
                }
            }
        });
        out
    }

    /// Adds the paths to one target from all `sources`.
    pub(crate) fn push_row(&mut self, kernel: &Kernel, query: Query, target: &End, sources: &[Packet]) -> &mut [Path] {
        let out = self.grow(sources.len());
        dispatch!(Level::new(), simd => {
            let target = WideEnd::splat(simd, target);
            for (packet, out) in sources.iter().zip(out.iter_mut()) {
                evaluate(simd, kernel, query, target, WideEnd::load(simd, packet).seen(kernel, query), out);
            }
        });
        out
    }

    /// Writes one band's entries. The paths in `range` are runs as long as `out`, one for each image, and are summed.
    pub(crate) fn shade(&self, range: Range<usize>, part: Part, level: f32, out: &mut [f32]) {
        let out: &mut [Lanes] = out.as_chunks_mut().0;
        dispatch!(Level::new(), simd => {
            for (run, paths) in self.store[range].chunks_exact(out.len()).enumerate() {
                for (path, out) in paths.iter().zip(out.iter_mut()) {
                    let factor = match part {
                        Part::Volume => (-opacity(load(simd, &path.aspect) * level) + 1.0) * level,
                        Part::Isotropic => splat(simd, 1.0),
                        Part::Cosine => load(simd, &path.aspect),
                    };
                    let sum = if run == 0 { splat(simd, 0.0) } else { load(simd, out) };
                    *out = *transmittance(simd, load(simd, &path.depth) * level).mul_add(load(simd, &path.weight) * factor, sum);
                }
            }
        });
    }
}

impl<S: Simd> WideEnd<S> {
    #[inline(always)]
    pub(crate) fn splat(simd: S, end: &End) -> Self {
        Self {
            point: Wide::splat(simd, &end.point),
            normal: Wide::splat(simd, &end.normal),
            grain: Wide::splat(simd, &end.grain),
            weight: splat(simd, end.weight),
            sharpness: splat(simd, end.sharpness),
            thickness: splat(simd, end.thickness),
        }
    }

    #[inline(always)]
    pub(crate) fn load(simd: S, packet: &Packet) -> Self {
        Self {
            point: Wide::load(simd, &packet.point),
            normal: Wide::load(simd, &packet.normal),
            grain: Wide::load(simd, &packet.grain),
            weight: load(simd, &packet.weight),
            sharpness: load(simd, &packet.sharpness),
            thickness: load(simd, &packet.thickness),
        }
    }

    /// A source's image, with the constant factors in its weight.
    #[inline(always)]
    pub(crate) fn seen(mut self, kernel: &Kernel, query: Query) -> Self {
        if query.image != 0 {
            let image = &kernel.sight.images.list[query.image];
            self.point = image.turn(self.point, &image.shift);
            if query.walls {
                self.normal = image.turn(self.normal, &Point::zeros());
                self.grain = image.turn(self.grain, &Point::zeros());
            }
        }
        self.sharpness *= query.per_radius;
        self.weight *= query.reflectance * FRAC_1_PI * if query.oriented { 1.0 } else { 0.25 };
        self
    }
}

#[inline(always)]
fn evaluate<S: Simd>(simd: S, kernel: &Kernel, query: Query, target: WideEnd<S>, source: WideEnd<S>, out: &mut Path) {
    let [weight, aspect, length] = weigh(simd, kernel, query, target, source);
    (out.weight, out.aspect) = (*weight, *aspect);
    out.depth = *if kernel.straight[query.image] {
        length
            * kernel.medium.mean_unfolded(simd, kernel.boxes.as_ref(), target.point, source.point.minus(target.point))
    } else {
        folded_depth(simd, kernel, query.image, target.point, source.point)
    };
}

/// The [`Path::weight`], the [`Path::aspect`] and the length of the paths from a source's image.
#[inline(always)]
pub(crate) fn weigh<S: Simd>(
    simd: S,
    kernel: &Kernel,
    query: Query,
    target: WideEnd<S>,
    source: WideEnd<S>,
) -> [f32x16<S>; 3] {
    let step = source.point.minus(target.point);
    let length = step.dot(step).max(1e-18).sqrt();
    let inverse = length.recip();
    let mut weight = source.weight * inverse * inverse;
    weight *= ramp(length * source.sharpness, NEAR_RAMP);
    if kernel.sight.images.horizon.is_finite() {
        weight *= -ramp(length * (1.0 / kernel.sight.images.horizon), TAIL_RAMP) + 1.0;
    }
    if query.oriented {
        let cosine = step.dot(target.normal) * inverse;
        weight = cosine.simd_gt(GRAZING).select(weight * cosine, splat(simd, 0.0));
    }
    if !query.walls {
        return [weight, source.thickness, length];
    }
    let [mean, square] = wall_cosines(simd, &source, step, inverse);
    [
        mean.simd_gt(GRAZING).select(weight * mean, splat(simd, 0.0)),
        (square * mean.max(GRAZING).recip()).min(1.0),
        length,
    ]
}

/// The mean and the mean square of the cosine over those faces of a wall node that are turned to the target.
///
/// A rough node's normal is short by the spread of its faces' normals, which is taken to be Gaussian. On a crest the
/// faces that are turned away would otherwise be subtracted from the rest.
#[inline(always)]
fn wall_cosines<S: Simd>(simd: S, source: &WideEnd<S>, step: Wide<S>, inverse: f32x16<S>) -> [f32x16<S>; 2] {
    let cosine = -step.dot(source.normal) * inverse;
    let variance = source.normal.dot(source.normal).mul_add(-0.5, 0.5 - 1e-5);
    if !variance.simd_gt(0.0).any_true() {
        return [cosine, cosine * cosine];
    }
    let (even, across) =
        (source.grain.dot(source.grain).mul_add(-0.5, variance).max(0.0), step.dot(source.grain) * inverse);
    let variance = across.mul_add(across, even * cosine.mul_add(-cosine, 1.0).max(0.0));
    let spread = variance.sqrt();
    let grazing = (splat(simd, 1.0) - cosine.abs() / spread.mul_add(2.4, 1e-20)).max(0.0);
    let grazing = grazing * grazing * grazing;
    let mean = grazing.mul_add(spread * 0.4, cosine.max(0.0));
    let lit = cosine.simd_gt(0.0).select(grazing.mul_add(-0.66, 1.0), grazing * 0.34);
    [mean, variance.mul_add(lit, mean * mean)]
}

/// The optical depth of a path that mirrors fold, leg by leg.
#[inline(always)]
fn folded_depth<S: Simd>(simd: S, kernel: &Kernel, image: usize, target: Wide<S>, seen: Wide<S>) -> f32x16<S> {
    let (mut legs, mut depth) =
        (Legs::new(&kernel.sight, &kernel.sight.images.list[image], target, seen), splat(simd, 0.0));
    while let Some((start, step)) = legs.next(simd) {
        depth = step.dot(step).sqrt().mul_add(kernel.medium.mean(simd, start, step), depth);
    }
    depth
}
