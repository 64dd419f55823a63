//! Blocks in which every target sees every source: their kernel is smooth, and is compressed as it is.

use std::ops::Range;

use super::paths::{Paths, Query};
use super::{Assembly, Channels, Link};
use crate::simd::End;
use crate::sources::Sources;
use crate::tuning::{MAX_RANK, SMALL_BLOCK};

/// Packets of paths that are kept for the next channel. Beyond the caches it is faster to evaluate them again.
const REMEMBERED: usize = 20_000;

impl Assembly<'_> {
    pub(crate) fn query(&self, sources: &Sources, link: &Link) -> Query {
        let reflectance = link.clear.unwrap_or(1.0);
        Query { image: link.image, reflectance, walls: sources.walls, oriented: self.targets.oriented }
    }

    /// The least and the greatest optical depth of some links, from the first source of a block to its first target.
    pub(super) fn depths<'l>(
        &mut self,
        sources: &Sources,
        [target, source]: [usize; 2],
        links: impl Iterator<Item = &'l Link>,
    ) -> [f32; 2] {
        let (end, first) =
            (self.targets.ends.get(self.targets.rows(target).start), sources.tree.clusters()[source].slots().start);
        let mut depths = [f32::MAX, 0.0];
        for link in links {
            let query = self.query(sources, link);
            self.paths.clear();
            let depth =
                self.paths.push_row(self.scene, query, &end, sources.ends.packets(first..first + 16))[0].depth[0];
            depths = [depths[0].min(depth), depths[1].max(depth)];
        }
        depths
    }

    /// Stores the sum of the links, and returns the channels for which the block must be split instead.
    pub(super) fn store_clear(
        &mut self,
        sources: &Sources,
        block @ [target, source]: [usize; 2],
        links: &[Link],
        channels: Channels,
    ) -> Channels {
        let (rows, slots) = (self.targets.rows(target), sources.tree.clusters()[source].slots());
        let share: f32 = links.iter().map(|link| link.share).sum();
        let [least_depth, depth] = self.depths(sources, block, links.iter());
        // Nearer parts of the same region or wall outshine it, the more so in a thick band.
        let nearest = links.iter().map(|link| link.distance).fold(f32::MAX, f32::min);
        let behind = least_depth
            * (1.0 - 2.0 * sources.group_distance(source, &self.targets.extents[target].bounds) / nearest).max(0.0);
        let break_even = (rows.len() * slots.len() - 1) / (rows.len() + slots.len());
        let queries: Vec<Query> = links.iter().map(|link| self.query(sources, link)).collect();
        let (scene, ends, precision) = (self.scene, &self.targets.ends, self.precision());
        let push = |paths: &mut Paths, rows: Range<usize>, slots: Range<usize>| {
            let first = paths.len();
            if rows.len() == 1 {
                let (end, packets) = (ends.get(rows.start), sources.ends.packets(slots));
                queries.iter().for_each(|&query| _ = paths.push_row(scene, query, &end, packets));
            } else {
                let columns: Vec<End> = slots.map(|slot| sources.ends.get(slot)).collect();
                queries
                    .iter()
                    .for_each(|&query| _ = paths.push_columns(scene, query, ends.packets(rows.clone()), &columns));
            }
            first..paths.len()
        };

        self.paths.clear();
        let all = (rows.len() * slots.len() <= SMALL_BLOCK).then(|| push(&mut self.paths, rows.clone(), slots.clone()));
        // The channels choose many of the same rows and columns.
        let mut known: Vec<([Range<usize>; 2], Range<usize>)> = Vec::new();
        let shared = channels.0.count_ones() > 1;
        let mut failed = Channels(0);
        for (band, part) in channels.each(sources) {
            let level = self.levels[band];
            let relative = self.tuning.clear_error(share * (-0.5 * level * behind).exp());
            let accuracy = self.accuracy(links.iter().copied(), relative, part, level, (-level * depth).exp());
            let first = scene.layout.slot_columns(part).start;
            let columns = first + slots.start..first + slots.end;
            let factors = if let Some(all) = &all {
                self.entries.resize(rows.len() * slots.len(), 0.0);
                self.paths.shade(all.clone(), part, level, &mut self.entries);
                self.compressor.dense(&self.entries, rows.len(), accuracy, break_even)
            } else {
                let mut kernel = |rows: Range<usize>, slots: Range<usize>, out: &mut [f32]| {
                    let line = [rows.clone(), slots.clone()];
                    if let Some((_, paths)) = known.iter().find(|(other, _)| *other == line) {
                        return self.paths.shade(paths.clone(), part, level, out);
                    }
                    let paths = push(&mut self.paths, rows, slots);
                    self.paths.shade(paths.clone(), part, level, out);
                    if shared && paths.end <= REMEMBERED {
                        known.push((line, paths));
                    } else {
                        self.paths.truncate(paths.start);
                    }
                };
                self.compressor.cross(
                    &mut kernel,
                    [rows.clone(), slots.clone()],
                    accuracy,
                    MAX_RANK.min(break_even / 2),
                )
            };
            match factors {
                Some(factors) => self.strips[band].push_low_rank(rows.clone(), columns, factors, precision),
                None if all.is_some() => self.strips[band].push_dense(rows.clone(), columns, &self.entries, precision),
                None => failed.add(band, part),
            }
        }
        failed
    }
}
