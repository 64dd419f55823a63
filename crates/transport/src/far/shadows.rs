//! What the targets of a block see of its sources, where boxes could not prove that they see all.
//!
//! The sources are cut into tiles that each stand for a small share of their region or wall, and one source of each
//! is drawn, in proportion to what it sends. So are the targets, except near an obstacle, where each has its own view.

use std::ops::Range;

use fearless_simd::{Level, dispatch, prelude::*};
use hrad_hmatrix::LEAF;

use super::paths::Path;
use super::{Assembly, Link};
use crate::geometry::sight::Sight;
use crate::geometry::{Bounds, Point, scramble};
use crate::simd::{Mask, Wide, load};
use crate::sources::Sources;

/// A block that would need more tiles than this, or more rows times tiles, is split first.
const MAX_TILES: usize = 64;
const MAX_ENTRIES: usize = 1 << 16;

pub(crate) enum Shadow {
    /// All is seen, through mirrors of this reflectance.
    None(f32),
    Full,
    Partial(View),
}

pub(crate) struct View {
    /// How many times the sources were halved.
    pub(crate) halvings: u32,
    /// The slots of each tile, and the one that was drawn.
    pub(crate) tiles: Vec<(Range<usize>, usize)>,
    /// For each slot, how likely it was to be drawn from its tile, in no unit.
    pub(crate) odds: Vec<f32>,
    /// For each row, the one of the drawn rows whose view it takes.
    viewer: Vec<u32>,
    /// For each tile, what passes to each drawn row.
    passes: Vec<f32>,
}

fn halvings(assembly: &Assembly, sources: &Sources, source: usize, link: &Link) -> u32 {
    let width = sources.tree.clusters()[source].diameter() / (assembly.tuning.sight_angle * link.distance);
    // A rough wall shades itself all over; a flat one is crossed by just the edge of a shadow.
    let need = if sources.is_rough(source) {
        2.0
    } else if sources.walls {
        0.5
    } else {
        1.0
    };
    let tiles = (link.share * need / assembly.tuning.sight_share).max(width * width).max(2.0);
    (tiles as usize).min(sources.tree.clusters()[source].slots().len()).next_power_of_two().ilog2()
}

/// A cluster's slots, halved along its tree.
pub(crate) fn tiles(sources: &Sources, cluster: usize, halvings: u32, out: &mut Vec<Range<usize>>) {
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
                let Wide([x, y, z]) = Wide::load(simd, &packet.normal);
                let spread = Wide([x.abs(), y.abs(), z.abs()]).along((targets.half() * 0.3).into(), 0.0);
                sent *= (step.dot(Wide([x, y, z])).max(0.0) + spread) / squared.sqrt() + 0.03;
            }
            *odds = *sent;
        }
    });
    odds
}

/// The slot that stands for a tile of a cluster. `chance` is a random number from 0 to 1.
fn draw(sources: &Sources, cluster: usize, tile: Range<usize>, odds: &[f32], chance: f32) -> usize {
    let total = odds.iter().sum::<f32>();
    if tile.len() > 2 && !sources.is_rough(cluster) && total > 0.0 {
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

/// What passes from each of the points `seen` in an image to each viewer in turn.
fn trace(sight: &Sight, image: usize, viewers: &[Point], seen: &[Point]) -> Vec<f32> {
    let count = viewers.len() * seen.len();
    let (mut passes, mut tile, mut row) = (Vec::with_capacity(count), 0, 0);
    dispatch!(Level::new(), simd => {
        for first in (0..count).step_by(16) {
            let (mut from, mut to) = ([[0.0; 16]; 3], [[1.0; 16]; 3]);
            let lanes = 16.min(count - first);
            for lane in 0..lanes {
                for k in 0..3 {
                    (from[k][lane], to[k][lane]) = (viewers[row][k], seen[tile][k]);
                }
                (tile, row) = if row + 1 == viewers.len() { (tile + 1, 0) } else { (tile, row + 1) };
            }
            let wanted = Mask::from_bitmask(simd, (1 << lanes) - 1);
            let passed = sight.passes(simd, image, Wide::load(simd, &from), Wide::load(simd, &to), wanted);
            passes.extend_from_slice(&passed.as_slice()[..lanes]);
        }
    });
    passes
}

impl Shadow {
    /// Looks along a link. With `every_wall_node`, each node of a wall is its own tile.
    pub(crate) fn find(
        assembly: &Assembly,
        sources: &Sources,
        [target, source]: [usize; 2],
        link: &Link,
        every_wall_node: bool,
    ) -> Self {
        if let Some(reflectance) = link.clear {
            return Self::None(reflectance);
        }
        let (targets, rows) = (assembly.targets, assembly.targets.rows(target));
        let mut seed =
            ((target as u64) << 40 ^ (source as u64) << 16 ^ link.image as u64).wrapping_mul(0x2545_f491_4f6c_dd1d);
        let mut random = || {
            seed = seed.wrapping_add(1);
            scramble(seed)
        };

        let halvings =
            if every_wall_node && sources.walls { LEAF.ilog2() } else { halvings(assembly, sources, source, link) };
        let mut runs = Vec::new();
        tiles(sources, source, halvings, &mut runs);
        let image = &assembly.scene.sight.images.list[link.image];
        let slots = sources.tree.clusters()[source].slots();
        let odds = odds(sources, slots.clone(), &image.original(&targets.extents[target].bounds), link.distance);
        let tile = |run: Range<usize>| {
            let odds = &odds[run.start - slots.start..run.end - slots.start];
            let drawn = draw(sources, source, run.clone(), odds, random());
            (run, drawn)
        };
        let tiles: Vec<_> = runs.into_iter().map(tile).collect();

        // A shadow's edge crosses a tile of targets as it crosses a tile of sources of the same size.
        let resolved = link.share <= 2.0 * assembly.tuning.sight_share * tiles.len() as f32;
        let alike = if resolved { 4 * tiles[0].0.len() } else { 1 };
        let (mut viewers, mut viewer) = (Vec::new(), Vec::with_capacity(rows.len()));
        for leaf in rows.start / LEAF..rows.end / LEAF {
            let size = targets.extents[targets.leaves[leaf]].alike.min(1 << alike.ilog2());
            for first in (leaf * LEAF..(leaf + 1) * LEAF).step_by(size) {
                if size > 1 || viewers.is_empty() || !targets.is_padding(first) {
                    viewers.push(
                        targets.list[first + if size > 1 { (random() * size as f32) as usize } else { 0 }].end.point,
                    );
                }
                viewer.extend(std::iter::repeat_n(viewers.len() as u32 - 1, size));
            }
        }

        let look = |side: usize| {
            let seen = tiles.iter().map(|&(_, slot)| image.linear * sources.lookouts[slot][side] + image.shift);
            trace(&assembly.scene.sight, link.image, &viewers, &seen.collect::<Vec<_>>())
        };
        let mut passes = look(0);
        // A node on the edge of a shadow is half seen.
        if assembly.tuning.look_twice && tiles.len() == slots.len() && passes.iter().any(|&passed| passed != passes[0])
        {
            passes.iter_mut().zip(look(1)).for_each(|(passed, other)| *passed = 0.5 * (*passed + other));
        }
        match passes[0] {
            first if passes.iter().any(|&passed| passed != first) => {
                Self::Partial(View { halvings, tiles, odds, viewer, passes })
            }
            0.0 => Self::Full,
            reflectance => Self::None(reflectance),
        }
    }
}

impl View {
    pub(super) fn affordable(
        assembly: &Assembly,
        sources: &Sources,
        [target, source]: [usize; 2],
        link: &Link,
    ) -> bool {
        let tiles = 1 << halvings(assembly, sources, source, link);
        tiles <= MAX_TILES && tiles * assembly.targets.rows(target).len() <= MAX_ENTRIES
    }

    /// Dims one column of paths, from a source of `tile`, by what each row sees.
    pub(crate) fn dim(&self, tile: usize, column: &mut [Path]) {
        let viewers = self.passes.len() / self.tiles.len();
        let passes = &self.passes[tile * viewers..][..viewers];
        for (index, path) in column.iter_mut().enumerate() {
            if viewers == self.viewer.len() {
                path.weight.iter_mut().zip(&passes[16 * index..][..16]).for_each(|(weight, passed)| *weight *= passed);
            } else {
                path.weight
                    .iter_mut()
                    .zip(&self.viewer[16 * index..][..16])
                    .for_each(|(weight, &row)| *weight *= passes[row as usize]);
            }
        }
    }
}
