//! The kernel between points. What all bands share, the geometry, is kept apart from the optical depth, which those of
//! one medium share, and from the exponential that each band adds.

use std::f32::consts::FRAC_1_PI;
use std::ops::Range;

use fearless_simd::{Level, dispatch, f32x16, prelude::*};

use super::Kernel;
use super::matter::{Grey, Matter};
use super::sources::Sources;
use super::targets::Targets;
use crate::accuracy::{NEAR_RAMP, TAIL_RAMP};
use crate::geometry::Point;
use crate::sight::Legs;
use crate::simd::{End, Lanes, OPAQUE, Packet, Wide, load, opacity, ramp, splat, transmittance, within};
use crate::space::layout::Part;

/// Below this cosine a wall sends nothing: its own points are then sure not to light each other.
const GRAZING: f32 = 1.5e-3;
/// In place of a medium: the path holds its length, which serves all media whose layers it crosses in a straight line.
const LENGTH: u32 = u32::MAX;

/// Sixteen paths.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
pub(crate) struct Path {
    /// The entry with no attenuation, for an isotropic source.
    pub(crate) weight: Lanes,
    /// The cosine at a wall source. In a gradual medium, the share of an opaque source that the rays have.
    pub(crate) aspect: Lanes,
    /// See [`Line::medium`].
    depth: Lanes,
}

/// What a [`Path`] joins: one row and a packet of sources if it is `across`, else a packet of rows and one source.
#[derive(Clone, Copy, Default)]
struct Line {
    row: u32,
    slot: u32,
    image: u32,
    /// The medium whose optical depth at level 1 the path holds; or [`LENGTH`].
    medium: u32,
    across: bool,
    walls: bool,
}

/// Where the paths are, and the medium that is likely to be asked for first.
#[derive(Clone, Copy)]
pub(crate) struct Between<'a> {
    pub(crate) kernel: &'a Kernel<'a>,
    pub(crate) targets: &'a Targets<'a>,
    pub(crate) first: &'a Matter<'a>,
    /// If the bands are gradual, the optical depth at which light ends.
    pub(crate) deepest: Option<f32>,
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
    /// Whether the bands are [`Gradual`](super::Opacity::Gradual).
    pub(crate) gradual: bool,
}

/// A stack of evaluated paths.
#[derive(Default)]
pub(crate) struct Paths {
    store: Vec<Path>,
    lines: Vec<Line>,
    length: usize,
    /// For each packet of entries, what all images share: the opacity of its sources, and the mean extinction in layers.
    shared: Vec<[Lanes; 2]>,
}

#[derive(Clone, Copy)]
pub(crate) struct WideEnd<S: Simd> {
    pub(crate) point: Wide<S>,
    normal: Wide<S>,
    grain: Wide<S>,
    weight: f32x16<S>,
    sharpness: f32x16<S>,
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

    fn grow(&mut self, count: usize) -> (&mut [Path], &mut [Line]) {
        self.length += count;
        if self.store.len() < self.length {
            self.store.resize(self.length, Path::default());
            self.lines.resize(self.length, Line::default());
        }
        let range = self.length - count..self.length;
        (&mut self.store[range.clone()], &mut self.lines[range])
    }

    /// Adds the paths to all `rows` from each of `slots` in turn.
    pub(crate) fn push_columns(
        &mut self,
        between @ Between { kernel, targets, .. }: Between,
        query: Query,
        rows: Range<usize>,
        slots: impl ExactSizeIterator<Item = usize>,
    ) -> &mut [Path] {
        let (packets, line) = (targets.ends.packets(rows.clone()), Line::new(between.first, query, false));
        let (out, lines) = self.grow(packets.len() * slots.len());
        let columns = out.chunks_exact_mut(packets.len()).zip(lines.chunks_exact_mut(packets.len()));
        dispatch!(Level::new(), simd => {
            for (slot, (out, lines)) in slots.zip(columns) {
                let source = WideEnd::splat(simd, &line.sources(kernel).ends.get(slot)).seen(kernel, query);
                for (index, (packet, (out, own))) in packets.iter().zip(out.iter_mut().zip(lines)).enumerate() {
                    *own = Line { row: (rows.start + 16 * index) as u32, slot: slot as u32, ..line };
                    evaluate(simd, between, (query, line), WideEnd::load(simd, packet), source, out);
                }
            }
        });
        out
    }

    /// Adds the paths to one row from all `slots`.
    pub(crate) fn push_row(
        &mut self,
        between @ Between { kernel, targets, .. }: Between,
        query: Query,
        row: usize,
        slots: Range<usize>,
    ) -> &mut [Path] {
        let line = Line::new(between.first, query, true);
        let packets = line.sources(kernel).ends.packets(slots.clone());
        let (out, lines) = self.grow(packets.len());
        dispatch!(Level::new(), simd => {
            let target = WideEnd::splat(simd, &targets.ends.get(row));
            for (index, (packet, (out, own))) in packets.iter().zip(out.iter_mut().zip(lines)).enumerate() {
                *own = Line { row: row as u32, slot: (slots.start + 16 * index) as u32, ..line };
                evaluate(simd, between, (query, line), target, WideEnd::load(simd, packet).seen(kernel, query), out);
            }
        });
        out
    }

    /// The optical depth at level 1 of the first path of a packet.
    pub(crate) fn depth(&mut self, between: Between, index: usize, matter: &Matter) -> f32 {
        let (path, line) = (&mut self.store[index], &mut self.lines[index]);
        dispatch!(Level::new(), simd => {
            line.update(simd, between, matter, path);
            path.depth[0] * if line.medium == LENGTH { line.in_layers(simd, between, matter)[0] } else { 1.0 }
        })
    }

    /// Writes one band's entries. The paths in `range` are runs as long as `out`, one for each image, and are summed.
    pub(crate) fn shade(&mut self, between: Between, range: Range<usize>, part: Part, band: Grey, out: &mut [f32]) {
        let (out, Grey { matter, level }): (&mut [Lanes], _) = (out.as_chunks_mut().0, band);
        let (paths, lines) = (&mut self.store[range.clone()], &mut self.lines[range]);
        self.shared.resize(self.shared.len().max(out.len()), Default::default());
        dispatch!(Level::new(), simd => {
            let mut shines = part != Part::Volume || between.deepest.is_some();
            for (line, [opaque, mean]) in lines[..out.len()].iter().zip(&mut self.shared) {
                if part == Part::Volume {
                    let thickness = match line.across {
                        true => load(simd, &matter.thickness[line.slot as usize / 16]),
                        false => splat(simd, matter.thickness(line.slot as usize)),
                    };
                    *opaque = *opacity(thickness * level);
                    shines |= load(simd, opaque).simd_lt(1.0).any_true();
                }
                *mean = *(line.in_layers(simd, between, matter) * level);
            }
            if !shines {
                return out.fill([0.0; 16]);
            }
            for (run, (paths, lines)) in paths.chunks_exact_mut(out.len()).zip(lines.chunks_exact_mut(out.len())).enumerate() {
                if lines[0].medium != lines[0].wanted(matter) {
                    for (path, line) in paths.iter_mut().zip(&mut *lines) {
                        line.update(simd, between, matter, path);
                    }
                }
                let in_layers = lines[0].medium == LENGTH;
                for ((path, [opaque, mean]), out) in paths.iter().zip(&self.shared).zip(out.iter_mut()) {
                    let factor = match part {
                        Part::Volume if between.deepest.is_none() => (-load(simd, opaque) + 1.0) * level,
                        Part::Volume => load(simd, opaque).mul_add(-load(simd, &path.aspect), 1.0) * level,
                        Part::Isotropic => splat(simd, 1.0),
                        Part::Cosine => load(simd, &path.aspect),
                    };
                    let depth = load(simd, &path.depth) * if in_layers { load(simd, mean) } else { splat(simd, level) };
                    let depth = match between.deepest {
                        Some(deepest) => depth.simd_lt(deepest).select(depth, splat(simd, OPAQUE)),
                        None => depth,
                    };
                    let sum = if run == 0 { splat(simd, 0.0) } else { load(simd, out) };
                    *out = *transmittance(simd, depth).mul_add(load(simd, &path.weight) * factor, sum);
                }
            }
        });
    }
}

impl Line {
    fn new(matter: &Matter, query: Query, across: bool) -> Self {
        let line = Self { image: query.image as u32, across, walls: query.walls, ..Self::default() };
        Self { medium: line.wanted(matter), ..line }
    }

    #[inline(always)]
    fn sources<'a>(&self, kernel: &'a Kernel) -> &'a Sources<'a> {
        if self.walls { &kernel.walls } else { &kernel.volume }
    }

    /// What its path must hold for a medium.
    #[inline(always)]
    fn wanted(&self, matter: &Matter) -> u32 {
        if matter.strata.is_some() && matter.straight[self.image as usize] { LENGTH } else { matter.index as u32 }
    }

    /// The mean extinction between its ends, if a medium is nothing but layers; else 0.
    #[inline(always)]
    fn in_layers<S: Simd>(&self, simd: S, between: Between, matter: &Matter) -> f32x16<S> {
        let Some(strata) = &matter.strata else { return splat(simd, 0.0) };
        let (row, slot) = (self.row as usize, self.slot as usize);
        let (rows, slots) =
            (&between.targets.strata[matter.index][row / 16], &strata[usize::from(self.walls)][slot / 16]);
        if self.across { slots.mean(simd, rows, row % 16) } else { rows.mean(simd, slots, slot % 16) }
    }

    /// Makes its path hold what a medium needs.
    #[inline(always)]
    fn update<S: Simd>(&mut self, simd: S, Between { kernel, targets, .. }: Between, matter: &Matter, path: &mut Path) {
        if self.medium == self.wanted(matter) {
            return;
        }
        self.medium = self.wanted(matter);
        let (row, slot, sources) = (self.row as usize, self.slot as usize, &self.sources(kernel).ends);
        let (target, source) = match self.across {
            true => (Wide::splat(simd, &targets.ends.point(row)), Wide::load(simd, &sources.0[slot / 16].point)),
            false => (Wide::load(simd, &targets.ends.0[row / 16].point), Wide::splat(simd, &sources.point(slot))),
        };
        let image = &kernel.sight.images.list[self.image as usize];
        let seen = if self.image == 0 { source } else { image.turn(source, &image.shift) };
        path.depth = *self.measure(simd, (kernel, matter), [target, seen], length(seen.minus(target)));
    }

    /// What its path is to hold.
    #[inline(always)]
    fn measure<S: Simd>(
        &self,
        simd: S,
        (kernel, matter): (&Kernel, &Matter),
        [target, seen]: [Wide<S>; 2],
        length: f32x16<S>,
    ) -> f32x16<S> {
        if self.medium == LENGTH {
            length
        } else if matter.straight[self.image as usize] {
            length * matter.medium.mean_unfolded(simd, matter.boxes.as_ref(), target, seen.minus(target))
        } else {
            folded_depth(simd, (kernel, matter), self.image as usize, target, seen)
        }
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
fn evaluate<S: Simd>(
    simd: S,
    Between { kernel, first, .. }: Between,
    (query, line): (Query, Line),
    target: WideEnd<S>,
    source: WideEnd<S>,
    out: &mut Path,
) {
    let [weight, aspect, length] = weigh(simd, kernel, query, target, source);
    (out.weight, out.aspect) = (*weight, *aspect);
    out.depth = *line.measure(simd, (kernel, first), [target.point, source.point], length);
}

#[inline(always)]
fn length<S: Simd>(step: Wide<S>) -> f32x16<S> {
    step.dot(step).max(1e-18).sqrt()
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
    let length = length(step);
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
        return [weight, if query.gradual { within(length * target.sharpness) } else { splat(simd, 1.0) }, length];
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
fn folded_depth<S: Simd>(
    simd: S,
    (kernel, matter): (&Kernel, &Matter),
    image: usize,
    target: Wide<S>,
    seen: Wide<S>,
) -> f32x16<S> {
    let (mut legs, mut depth) =
        (Legs::new(&kernel.sight, &kernel.sight.images.list[image], target, seen), splat(simd, 0.0));
    while let Some((start, step)) = legs.next(simd) {
        depth = step.dot(step).sqrt().mul_add(matter.medium.mean(simd, start, step), depth);
    }
    depth
}
