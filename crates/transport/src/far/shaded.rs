//! Blocks that are partly hidden. They have no low rank, so their error is held against what they add to a row.
//!
//! Each tile of sources is one column: the kernel from its drawn source to every row, where that row sees it. Within
//! a tile the sources differ as they do when seen from the middle of the targets. A row that sees nothing gets nothing.

use hrad_hmatrix::Factors;

use super::paths::Query;
use super::shadows::{View, tiles};
use super::{Assembly, Channels, Link};
use crate::layout::Part;
use crate::simd::End;
use crate::sources::Sources;

impl Assembly<'_> {
    pub(super) fn store_shaded(
        &mut self,
        sources: &Sources,
        block @ [target, source]: [usize; 2],
        links: &[(Link, View)],
        channels: Channels,
    ) {
        let (rows, slots) = (self.targets.rows(target), sources.tree.clusters()[source].slots());
        let relative = self.tuning.shadowed_error(links.iter().map(|(link, _)| link.share).sum());
        let depth = self.fading_depth(sources, block, links.iter().map(|(link, _)| Link { fading: true, ..*link }));
        let mut finest = Vec::new();
        tiles(sources, source, links.iter().map(|(_, view)| view.halvings).max().unwrap_or(0), &mut finest);
        let middle = End { point: self.targets.extents[target].bounds.centre(), ..End::default() };

        self.paths.clear();
        let mut evaluated = Vec::new();
        for (link, view) in links {
            let (query, first) = (self.query(sources, link), self.paths.len());
            let drawn: Vec<End> = view.tiles.iter().map(|&(_, slot)| sources.ends.get(slot)).collect();
            let columns = self.paths.push_columns(self.scene, query, self.targets.ends.packets(rows.clone()), &drawn);
            columns.chunks_exact_mut(rows.len() / 16).enumerate().for_each(|(tile, column)| view.dim(tile, column));
            let plain = Query { walls: false, oriented: false, windows: false, ..query };
            let between = self.paths.len();
            self.paths.push_row(self.scene, plain, &middle, sources.ends.packets(slots.clone()));
            evaluated.push((first..between, between..self.paths.len()));
        }

        let (mut profile, mut profiles, mut drawn) = (vec![0.0; slots.len()], Vec::new(), Vec::new());
        let mut expanded = Factors::default();
        for (band, part) in channels.each(sources) {
            let level = self.levels[band];
            profiles.clear();
            profiles.resize(slots.len(), 0.0);
            self.entries.clear();
            self.entries.resize(rows.len() * finest.len(), 0.0);
            for ((_, view), (columns, row)) in links.iter().zip(&evaluated) {
                drawn.resize(rows.len() * view.tiles.len(), 0.0);
                self.paths.shade(columns.clone(), part, level, &mut drawn);
                self.paths.shade(row.clone(), Part::Isotropic, level, &mut profile);
                profiles.iter_mut().zip(&profile).for_each(|(sum, value)| *sum += value);
                let mut tile = 0;
                for (run, column) in finest.iter().zip(self.entries.chunks_exact_mut(rows.len())) {
                    tile += usize::from(run.start >= view.tiles[tile].0.end);
                    let own = profile[view.tiles[tile].1 - slots.start];
                    if own > 0.0 {
                        let factor = profile[run.start - slots.start..run.end - slots.start].iter().sum::<f32>() / own;
                        column
                            .iter_mut()
                            .zip(&drawn[tile * rows.len()..])
                            .for_each(|(entry, value)| *entry += factor * value);
                    }
                }
            }
            for run in &finest {
                let shares = &mut profiles[run.start - slots.start..run.end - slots.start];
                let total = shares.iter().sum::<f32>().max(f32::MIN_POSITIVE);
                shares.iter_mut().for_each(|share| *share /= total);
            }

            let fading = links.iter().map(|(link, _)| Link { fading: true, ..*link });
            let mut accuracy = self.accuracy(fading, relative, part, level, (-level * depth).exp());
            accuracy.absolute *= slots.len() as f32 / finest.len() as f32;
            let first = self.scene.layout.slot_columns(part).start;
            let (columns, precision) = (first + slots.start..first + slots.end, self.precision());
            let break_even = (rows.len() * slots.len() - 1) / (rows.len() + slots.len());
            let spread = |by_tile: &[f32], out: &mut Vec<f32>| {
                for (run, value) in finest.iter().zip(by_tile) {
                    out.extend(
                        profiles[run.start - slots.start..run.end - slots.start].iter().map(|share| share * value),
                    );
                }
            };
            if let Some(factors) =
                self.compressor.dense(&self.entries, rows.len(), accuracy, break_even.min(finest.len() + 4))
            {
                expanded.rank = factors.rank;
                expanded.u.clone_from(&factors.u);
                expanded.v.clear();
                factors.v.chunks_exact(finest.len()).for_each(|term| spread(term, &mut expanded.v));
                self.strips[band].push_low_rank(rows.clone(), columns, &expanded, precision);
            } else {
                drawn.clear();
                for (run, column) in finest.iter().zip(self.entries.chunks_exact(rows.len())) {
                    run.clone()
                        .for_each(|slot| drawn.extend(column.iter().map(|entry| entry * profiles[slot - slots.start])));
                }
                self.strips[band].push_dense(rows.clone(), columns, &drawn, precision);
            }
        }
    }
}
