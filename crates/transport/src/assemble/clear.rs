//! Blocks in which every target sees every source: their kernel is smooth, and is compressed as it is.

use std::ops::Range;

use super::link::{Block, Channels, Link, accuracy, depths};
use super::{Job, Output};
use crate::accuracy::{MAX_RANK, SMALL_BLOCK};
use crate::kernel::paths::{Paths, Query};
use crate::space::layout::Part;

/// Packets of paths that are kept for the next channel. Beyond the caches it is faster to evaluate them again.
const REMEMBERED: usize = 20_000;

/// Stores the sum of the links, and returns the channels for which the block must be split instead.
pub(super) fn store(job: &Job, block: Block, links: &[Link], channels: Channels, output: &mut Output) -> Channels {
    let Block { sources, target, source } = block;
    let (rows, slots) = (job.targets.rows(target), sources.tree.clusters()[source].slots());
    let share: f32 = links.iter().map(|link| link.share).sum();
    let depths = depths(job, block, links.iter(), &mut output.paths);
    // Nearer parts of the same region or wall outshine it, the more so in a thick band.
    let nearest = links.iter().map(|link| link.distance).fold(f32::MAX, f32::min);
    let behind = (1.0 - 2.0 * sources.group_distance(source, &job.targets.bounds[target]) / nearest).max(0.0);
    let break_even = (rows.len() * slots.len() - 1) / (rows.len() + slots.len());
    let queries: Vec<Query> = links.iter().map(|link| link.query(job, sources)).collect();
    let (between, precision) = (job.between(), job.precision());
    let push = |paths: &mut Paths, rows: Range<usize>, slots: Range<usize>| {
        let first = paths.len();
        for &query in &queries {
            match rows.len() {
                1 => paths.push_row(between, query, rows.start, slots.clone()),
                _ => paths.push_columns(between, query, rows.clone(), slots.clone()),
            };
        }
        first..paths.len()
    };

    output.paths.clear();
    let all = (rows.len() * slots.len() <= SMALL_BLOCK).then(|| push(&mut output.paths, rows.clone(), slots.clone()));
    // The channels choose many of the same rows and columns.
    let mut known: Vec<([Range<usize>; 2], Range<usize>)> = Vec::new();
    let shared = channels.count() > 1;
    let mut failed = Channels::default();
    for (band, part) in channels.each(sources) {
        let (grey, [least_depth, depth]) = (job.bands.list[band], depths[band]);
        let (level, behind) = (grey.level, least_depth * behind);
        let relative = job.tuning.clear_error(share * (-0.5 * level * behind).exp());
        let accuracy =
            accuracy(job, links, relative, if part == Part::Volume { level } else { 1.0 }, (-level * depth).exp());
        let accuracy = job.loosened(accuracy, band, part, slots.clone());
        let (place, strip) = ([rows.clone(), links[0].columns(job, block, part)], &mut output.strips[band]);
        if let Some(all) = &all {
            output.entries.resize(rows.len() * slots.len(), 0.0);
            output.paths.shade(between, all.clone(), part, grey, &mut output.entries);
            strip.pack_dense(place, &output.entries, Some((&mut output.compressor, break_even)), accuracy, precision);
        } else {
            let mut kernel = |rows: Range<usize>, slots: Range<usize>, out: &mut [f32]| {
                let line = [rows.clone(), slots.clone()];
                if let Some((_, paths)) = known.iter().find(|(other, _)| *other == line) {
                    return output.paths.shade(between, paths.clone(), part, grey, out);
                }
                let paths = push(&mut output.paths, rows, slots);
                output.paths.shade(between, paths.clone(), part, grey, out);
                if shared && paths.end <= REMEMBERED {
                    known.push((line, paths));
                } else {
                    output.paths.truncate(paths.start);
                }
            };
            let rank = MAX_RANK.min(break_even / 2);
            match output.compressor.cross(&mut kernel, [rows.clone(), slots.clone()], accuracy, rank) {
                Some(factors) => strip.pack_low_rank(place, factors, accuracy, precision),
                None => failed.add(band, part),
            }
        }
    }
    failed
}
