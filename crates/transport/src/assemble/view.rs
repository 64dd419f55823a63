//! What the targets of a block see of its sources, where boxes could not prove that they see all.
//!
//! The sources are cut into tiles, and one source of each is drawn, in proportion to what it sends. A first look with
//! few tiles tells whether a shadow crosses the block at all. If one does, or may, each tile must be small beside what
//! the rows really receive from its region or wall; and where that takes whole nodes or less, `penumbra` takes over.

use std::collections::HashMap;
use std::f32::consts::PI;
use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use fearless_simd::{Level, dispatch, prelude::*};
use hrad_hmatrix::LEAF;

use super::Job;
use super::lines::{screened, traced};
use super::link::{Block, Link};
use crate::geometry::{Bounds, Point, scramble};
use crate::kernel::paths::{Path, WideEnd, weigh};
use crate::kernel::sources::Sources;
use crate::sight::screen::Screen;
use crate::simd::{Wide, load, splat};

/// A block that would need more tiles than this, or more rows times tiles, is split first.
const MAX_TILES: usize = 64;
const MAX_ENTRIES: usize = 1 << 16;
/// The first look has this share of the lines, and tiles this many times as wide. Its rows all look past different
/// things, so together they miss little.
const FIRST_LOOK: [f32; 2] = [0.3, 2.0];
/// The volume needs this share of a wall's lines behind smooth hills, whose shadows cut through it at every distance and
/// even out; and this share behind rims, which can hide all but a sliver of a flame.
const VOLUME_LINES: [f32; 2] = [0.4, 5.0];
/// The images of a terrain need this share of the lines: they are all seen past many hills, and no opening picks one out.
const MIRRORED_TERRAIN: f32 = 0.25;
/// A wall in plain sight has this many times as many tiles as lines, unless it has fewer nodes.
const SPOT_LINES: f32 = 10.0;
/// The first look at such a wall has a line for this many of those tiles.
const SPOT_LOOK: usize = 8;
/// A node that sends less than this share of what the one drawn from its tile does is taken to be turned away.
const TURNED_AWAY: f32 = 0.2;
/// A probe has this many times its lines to the hats in a shadow's edge: they are few, and it may see nothing else.
const PROBE_HATS: f32 = 16.0;
/// Nodes of a region or a wall that tell how much of it a leaf of rows sees.
const EXPOSURE_LINES: usize = 16;
/// Rows that see less than this of it are held to the same absolute error as if they saw this much.
const LEAST_EXPOSURE: f32 = 0.004;

pub(super) enum Visibility {
    /// All is seen, through mirrors of this reflectance.
    Lit(f32),
    Dark,
    Tiled(View),
    /// It takes smaller blocks; or between leaves, a look at each node.
    Finer,
}

pub(super) struct View {
    /// How many times the sources were halved.
    pub(super) halvings: u32,
    /// The slots of each tile, and the one that was drawn.
    pub(super) tiles: Vec<(Range<usize>, usize)>,
    /// For each slot, how likely it was to be drawn from its tile, in no unit.
    pub(super) odds: Vec<f32>,
    /// For each tile, what passes to each row.
    passes: Vec<f32>,
}

/// By cluster of targets and by region or wall: the least share of it that a packet of those rows sees directly.
#[derive(Default)]
pub(crate) struct Exposures(Mutex<HashMap<(usize, bool, usize), f32>>);

/// That share, for a block.
pub(super) fn exposure(job: &Job, block: Block) -> f32 {
    let key = (block.target, block.sources.walls, block.sources.group(block.source));
    let known = || job.exposures.0.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some(&known) = known().get(&key) {
        return known;
    }
    let found = match job.targets.tree.clusters()[block.target].children() {
        Some(halves) => halves.into_iter().map(|target| exposure(job, Block { target, ..block })).fold(1.0, f32::min),
        None => expose(job, Block { source: key.2, ..block }),
    };
    known().insert(key, found);
    found
}

fn expose(job: &Job, block: Block) -> f32 {
    let (slots, query, mut least) = (block.slots(), Link::new(0).query(job, block.sources), 1.0f32);
    dispatch!(Level::new(), simd => {
        for (index, packet) in job.targets.ends.packets(job.targets.rows(block.target)).iter().enumerate() {
            let (target, mut all, mut seen) = (WideEnd::load(simd, packet), splat(simd, 0.0), splat(simd, 0.0));
            for line in 0..EXPOSURE_LINES {
                let along = (line as f32 + scramble((block.target * 64 + index * 32 + line) as u64)) / EXPOSURE_LINES as f32;
                let slot = (slots.start + (along * slots.len() as f32) as usize).min(slots.end - 1);
                let source = WideEnd::splat(simd, &block.sources.ends.get(slot)).seen(job.kernel, query);
                let (weight, middle) = (weigh(simd, job.kernel, query, target, source)[0], Wide::splat(simd, &block.sources.middles[slot]));
                all += weight;
                seen += weight * job.kernel.sight.passes(simd, 0, target.point, middle, weight.simd_gt(0.0));
            }
            // The square, since a packet that sees half of it on the whole may have rows that see far less.
            let rows = all.simd_gt(0.0).select(seen / all.max(f32::MIN_POSITIVE), splat(simd, 1.0));
            least = least.min((rows.reduce_sum() / 16.0).powi(2));
        }
    });
    least.max(LEAST_EXPOSURE)
}

/// The lines of sight for all of a block's region or wall. A mirror's images are many, and their errors average out.
fn lines(job: &Job, Block { sources, source, .. }: Block, link: &Link, exposure: f32) -> f32 {
    let exposure = if link.image == 0 { exposure } else { exposure.sqrt() };
    let volume = VOLUME_LINES[usize::from(job.kernel.sight.is_angular())];
    let share = if link.image > 0 && job.kernel.sight.is_terrain() { MIRRORED_TERRAIN } else { 1.0 };
    share * job.tuning.lines * if sources.walls { sources.emissivity(source) } else { volume } / exposure
}

/// The weight of the paths that one line of sight may stand for.
pub(super) fn worth(job: &Job, block: Block, link: &Link) -> f32 {
    // A wall's irradiation has the sources in half of the sphere.
    let sphere = if job.targets.oriented { 2.0 * PI } else { 4.0 * PI };
    let lines =
        lines(job, block, link, exposure(job, block)) * if job.targets.meshed.is_some() { 1.0 } else { PROBE_HATS };
    block.sources.whole(block.source, &job.targets.bounds[block.target]) / (sphere * lines)
}

pub(super) fn may_have_slits(job: &Job, block: Block, link: &Link) -> bool {
    let (sight, targets) = (&job.kernel.sight, &job.targets.bounds[block.target]);
    let image = &sight.images.list[link.image];
    // The hats reach a cell beyond the box of their nodes.
    let seen = image
        .of(&block.sources.bounds(block.source))
        .grown(block.sources.radius(block.source) / crate::accuracy::RADIUS);
    sight.may_have_slits(image, targets, &seen)
}

/// How many tiles share `lines` for the whole region or wall, and look no wider than `angle`.
fn tile_count(block: Block, link: &Link, lines: f32, angle: f32) -> usize {
    let width = block.sources.tree.clusters()[block.source].diameter() / (angle * link.distance);
    ((link.share * lines).max(width * width).clamp(2.0, 1e6) as usize).next_power_of_two()
}

/// A cluster's slots, halved along its tree.
pub(super) fn tiles(sources: &Sources, cluster: usize, halvings: u32, out: &mut Vec<Range<usize>>) {
    let node = &sources.tree.clusters()[cluster];
    match node.children() {
        Some(halves) if halvings > 0 => halves.into_iter().for_each(|half| tiles(sources, half, halvings - 1, out)),
        _ => {
            let size = (node.slots().len() >> halvings).max(1);
            out.extend(node.slots().step_by(size).map(|start| start..start + size));
        }
    }
}

/// About what each source sends to a box of targets, but for attenuation: its mass, the inverse square of its
/// distance, and on a wall its cosine, with an allowance for the targets that are not in the middle.
fn odds(sources: &Sources, slots: Range<usize>, targets: &Bounds, distance: f32) -> Vec<f32> {
    let mut odds = vec![0.0; slots.len()];
    dispatch!(Level::new(), simd => {
        for (packet, odds) in sources.ends.packets(slots).iter().zip(odds.as_chunks_mut().0) {
            let step = Wide::splat(simd, &targets.centre()).minus(Wide::load(simd, &packet.point));
            let squared = step.dot(step).max(distance * distance);
            let mut sent = load(simd, &packet.weight) / squared;
            if sources.walls {
                let normal = Wide::load(simd, &packet.normal);
                let spread = normal.abs().along((targets.half() * 0.3).into(), 0.0);
                sent *= (step.dot(normal).max(0.0) + spread) / squared.sqrt() + 0.03;
            }
            *odds = *sent;
        }
    });
    odds
}

/// The slot that stands for a tile: by its odds, or a `central` one. `chance` is a random number from 0 to 1.
fn draw(sources: &Sources, central: bool, tile: Range<usize>, odds: &[f32], chance: f32) -> usize {
    let total = odds.iter().sum::<f32>();
    if tile.len() > 2 && central && total > 0.0 {
        // The one nearest the middle halves the variance. Chance still decides between layers of a grid.
        let points = || tile.clone().map(|slot| sources.ends.point(slot)).zip(odds);
        let middle = points().map(|(point, odds)| point * *odds).sum::<Point>() / total;
        let middle = middle.lerp(&sources.ends.point(tile.start + (chance * tile.len() as f32) as usize), 0.2);
        let away = points().map(|(point, &odds)| if odds > 0.0 { (point - middle).norm_squared() } else { f32::MAX });
        let nearest = away.enumerate().min_by(|a, b| a.1.total_cmp(&b.1));
        return tile.start + nearest.map_or(0, |(index, _)| index);
    }
    let mut left = total * chance;
    let drawn = odds.iter().position(|odds| {
        left -= odds;
        left < 0.0
    });
    tile.start + drawn.unwrap_or(0)
}

impl Visibility {
    fn of(view: View) -> Self {
        match view.passes[0] {
            even if view.passes.iter().any(|&passed| passed != even) => Self::Tiled(view),
            0.0 => Self::Dark,
            reflectance => Self::Lit(reflectance),
        }
    }

    pub(super) fn find(job: &Job, block: Block, link: &Link, screens: &mut [Screen; 2]) -> Self {
        if link.is_by_faces(job, block) {
            return Self::Finer;
        }
        if let Some(reflectance) = link.clear {
            return Self::Lit(reflectance);
        }
        let (rows, slots) = (job.targets.rows(block.target).len(), block.slots().len());
        let affordable = |tiles: usize| tiles < slots && tiles <= MAX_TILES && tiles * rows <= MAX_ENTRIES;
        // A wall in plain sight may have a spot of a few cells anywhere, so its tiles are small however little they send.
        let plain = link.image == 0 && block.sources.walls;
        let among = match job.spots.len() {
            0 => block.sources.tree.clusters()[block.sources.group(block.source)].slots().len(),
            leaves => LEAF * leaves,
        };
        let spotted = plain && !link.is_spotless(job, block);
        let fewest = if spotted { (slots as f32 * SPOT_LINES * job.tuning.lines / among as f32) as usize } else { 0 };
        // A few lines might all go to the half of a cluster that is turned away, or miss its sliver beyond a plate.
        let divided = block.is_divided(job);
        if fewest >= slots / 2 && rows * slots <= LEAF * LEAF || divided && plain {
            return Self::Finer;
        }
        let lines_first = match may_have_slits(job, block, link) {
            true => lines(job, block, link, exposure(job, block)),
            false => FIRST_LOOK[0] * lines(job, block, link, 1.0),
        };
        let tiles = tile_count(block, link, lines_first, FIRST_LOOK[1] * job.tuning.line_angle);
        let tiles = tiles.max((if divided { 2 * slots } else { fewest.min(slots) } / SPOT_LOOK).next_power_of_two());
        match affordable(tiles).then(|| look(job, block, link, (tiles, true), screens)) {
            None => return Self::Finer,
            Some(Self::Tiled(_)) => {}
            Some(even) => return even,
        }
        // A tile across a wall has nodes on its other side.
        if divided && (block.sources.walls || link.image == 0 || slots > LEAF) {
            return Self::Finer;
        }
        let angle = job.tuning.line_angle * if link.image == 0 { 1.0 } else { FIRST_LOOK[1] };
        let tiles = tile_count(block, link, lines(job, block, link, exposure(job, block)), angle);
        let tiles = tiles.max(fewest.next_power_of_two());
        if affordable(tiles) { look(job, block, link, (tiles, false), screens) } else { Self::Finer }
    }
}

/// Traces lines to `count` tiles. A `first` look is from one row of each run that has much the same view, so it can only
/// tell whether all see the same.
fn look(
    job: &Job,
    block @ Block { sources, target, source }: Block,
    link: &Link,
    (count, first): (usize, bool),
    screens: &mut [Screen; 2],
) -> Visibility {
    let (targets, rows, slots) = (job.targets, job.targets.rows(target), block.slots());
    let mut seed =
        ((target as u64) << 40 ^ (source as u64) << 16 ^ link.image as u64).wrapping_mul(0x2545_f491_4f6c_dd1d);
    let mut random = || {
        seed = seed.wrapping_add(1);
        scramble(seed)
    };

    let (halvings, mut runs) = (count.ilog2(), Vec::new());
    tiles(sources, source, halvings, &mut runs);
    let image = &job.kernel.sight.images.list[link.image];
    let odds = odds(sources, slots.clone(), &image.original(&targets.bounds[target]), link.distance);
    // The images of a flat problem all have the same shadows, and must not all have the same errors.
    let central = link.image == 0 && !sources.is_rough(source);
    let tile = |run: Range<usize>| {
        let drawn =
            draw(sources, central, run.clone(), &odds[run.start - slots.start..run.end - slots.start], random());
        (run, drawn)
    };
    let tiles: Vec<_> = runs.into_iter().map(tile).collect();

    if !first && targets.meshed.is_some() && job.kernel.sight.can_screen(link.image) {
        let seen =
            tiles.iter().map(|&(_, drawn)| image.linear * sources.aim(drawn, link.image, random()) + image.shift);
        let passes = screened(job, (target, link.image), &seen.collect::<Vec<_>>(), screens);
        return Visibility::of(View { halvings, tiles, odds, passes });
    }

    let mut viewers = Vec::new();
    for leaf in rows.start / LEAF..rows.end / LEAF {
        // A shadow's edge crosses a tile of targets as it crosses a tile of sources of the same size.
        let size = if first && !(sources.walls && link.image == 0) {
            targets.alike[leaf].min(1 << (4 * tiles[0].0.len()).ilog2())
        } else {
            1
        };
        let starts = (leaf * LEAF..(leaf + 1) * LEAF).step_by(size);
        viewers.extend(starts.map(|start| targets.list[start + (random() * size as f32) as usize].end.point));
    }
    let seen = |tile: usize| {
        let (run, drawn) = &tiles[tile];
        let other = (run.start + (random() * run.len() as f32) as usize).min(run.end - 1);
        // A first look covers the tiles. It leaves out nodes that are turned away, since they send nothing.
        let slot =
            if first && odds[other - slots.start] > TURNED_AWAY * odds[drawn - slots.start] { other } else { *drawn };
        image.linear * sources.aim(slot, link.image, random()) + image.shift
    };
    let passes = traced(&job.kernel.sight, link.image, &viewers, (tiles.len(), first), seen);
    Visibility::of(View { halvings, tiles, odds, passes })
}

impl View {
    /// Dims one column of paths, from a source of `tile`, by what each row sees.
    pub(super) fn dim(&self, tile: usize, column: &mut [Path]) {
        let passes = self.passes[16 * tile * column.len()..].chunks_exact(16);
        for (path, passes) in column.iter_mut().zip(passes) {
            path.weight.iter_mut().zip(passes).for_each(|(weight, passed)| *weight *= passed);
        }
    }
}
