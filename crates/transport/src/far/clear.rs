//! Blocks in which every target sees every source: their kernel is smooth, and is compressed as it is.

use std::ops::Range;

use super::paths::{Paths, Query};
use super::{Assembly, Channels, Link};
use crate::simd::End;
use crate::sources::Sources;
use crate::tuning::{MAX_RANK, SMALL_BLOCK};

impl Assembly<'_> {
    pub(crate) fn query(&self, sources: &Sources, link: &Link) -> Query {
        let reflectance = link.clear.unwrap_or(1.0);
        Query { image: link.image, reflectance, walls: sources.walls, oriented: self.targets.oriented }
    }

    /// The optical depth between the first target and the first sources of the links that are fading, at its largest.
    pub(super) fn fading_depth(
        &mut self,
        sources: &Sources,
        [target, source]: [usize; 2],
        links: impl Iterator<Item = Link>,
    ) -> f32 {
        let (end, first) =
            (self.targets.ends.get(self.targets.rows(target).start), sources.tree.clusters()[source].slots().start);
        let mut depth = 0.0;
        for link in links.filter(|link| link.fading) {
            let query = self.query(sources, &link);
            self.paths.clear();
            depth = self.paths.push_row(self.scene, query, &end, sources.ends.packets(first..first + 16))[0].depth[0]
                .max(depth);
        }
        depth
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
        let relative = self.tuning.clear_error(links.iter().map(|link| link.share).sum());
        let depth = self.fading_depth(sources, block, links.iter().copied());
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
            let accuracy = self.accuracy(links.iter().copied(), relative, part, level, (-level * depth).exp());
            let first = scene.layout.slot_columns(part).start;
            let columns = first + slots.start..first + slots.end;
            let factors = if let Some(all) = &all {
                self.entries.resize(rows.len() * slots.len(), 0.0);
                self.paths.shade(all.clone(), part, level, &mut self.entries);
                self.compressor.dense(&self.entries, rows.len(), accuracy, break_even)
            } else {
                let mut kernel = |rows: Range<usize>, slots: Range<usize>, out: &mut [f32]| {
                    if !shared {
                        self.paths.clear();
                        known.clear();
                    }
                    let line = [rows.clone(), slots.clone()];
                    let index = known.iter().position(|(other, _)| *other == line).unwrap_or_else(|| {
                        known.push((line, push(&mut self.paths, rows, slots)));
                        known.len() - 1
                    });
                    self.paths.shade(known[index].1.clone(), part, level, out);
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
