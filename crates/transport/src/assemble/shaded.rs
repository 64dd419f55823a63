//! Blocks that are partly hidden. They have no low rank, so their error is held against what they add to a row.
//!
//! Each tile of sources is one column: the kernel from its drawn source to every row, where that row sees it. Within
//! a tile the sources differ as their odds of being drawn do. A row that sees nothing gets nothing.

use std::f32::consts::PI;
use std::ops::Range;

use hrad_hmatrix::Accuracy;

use super::link::{Block, Channels, Link, depths};
use super::view::{View, exposure, tiles};
use super::{Job, Output};
use crate::space::layout::Part;

/// The share of a wall's error that the volume may have.
const VOLUME: f32 = 0.25;
/// J may have this many times the error over a terrain, where a row has its light from many blocks.
const TERRAIN: f32 = 3.0;

/// The error of a block, as a share of what its rows receive from its region or wall.
pub(super) fn allowed(job: &Job) -> f32 {
    job.tuning.shadow * if job.kernel.sight.is_terrain() && !job.targets.oriented { TERRAIN } else { 1.0 }
}

/// Stores the sum of the links.
pub(super) fn store(job: &Job, block: Block, links: &[(Link, View)], channels: Channels, output: &mut Output) {
    let Block { sources, target, source } = block;
    let (rows, slots) = (job.targets.rows(target), sources.tree.clusters()[source].slots());
    let exposure = exposure(job, block);
    let relative = job.tuning.clear_error(links.iter().map(|(link, _)| link.share).sum::<f32>() / exposure);
    let depths = depths(job, block, links.iter().map(|(link, _)| link), &mut output.paths);
    let whole = sources.whole(source, &job.targets.bounds[target]) * exposure / (4.0 * PI);
    let local = |run: &Range<usize>| run.start - slots.start..run.end - slots.start;
    let mut finest = Vec::new();
    tiles(sources, source, links.iter().map(|(_, view)| view.halvings).max().unwrap_or(0), &mut finest);

    // Each link's columns, weighted so that each stands for its tile.
    output.paths.clear();
    let mut shares = vec![0.0; slots.len()];
    let mut evaluated = Vec::new();
    for (link, view) in links {
        let (query, first) = (link.query(job, sources), output.paths.len());
        let drawn = view.tiles.iter().map(|&(_, slot)| slot);
        let columns = output.paths.push_columns(job.between(), query, rows.clone(), drawn);
        columns.chunks_exact_mut(rows.len() / 16).enumerate().for_each(|(tile, column)| view.dim(tile, column));
        shares.iter_mut().zip(&view.odds).for_each(|(share, odds)| *share += odds);
        let mut tile = 0;
        let stands_for = |run: &Range<usize>| {
            tile += usize::from(run.start >= view.tiles[tile].0.end);
            let own = view.odds[view.tiles[tile].1 - slots.start];
            (tile, if own > 0.0 { view.odds[local(run)].iter().sum::<f32>() / own } else { 0.0 })
        };
        evaluated.push((first..output.paths.len(), finest.iter().map(stands_for).collect::<Vec<_>>()));
    }
    for run in &finest {
        let total = shares[local(run)].iter().sum::<f32>().max(f32::MIN_POSITIVE);
        shares[local(run)].iter_mut().for_each(|share| *share /= total);
    }

    let (mut drawn, runs): (_, Vec<_>) = (Vec::new(), finest.iter().map(local).collect());
    for (band, part) in channels.each(sources) {
        let (level, [least, most]) = (job.bands.list[band].level, depths[band]);
        output.entries.clear();
        output.entries.resize(rows.len() * finest.len(), 0.0);
        for (columns, stands_for) in &evaluated {
            drawn.resize(16 * columns.len(), 0.0);
            output.paths.shade(job.between(), columns.clone(), part, job.bands.list[band], &mut drawn);
            for (&(tile, factor), column) in stands_for.iter().zip(output.entries.chunks_exact_mut(rows.len())) {
                column.iter_mut().zip(&drawn[tile * rows.len()..]).for_each(|(entry, value)| *entry += factor * value);
            }
        }

        // Row sums are kept, so the tiles' errors add up as noise; but in the volume, what is hidden and what is
        // bright both go with height.
        let strength = if part == Part::Volume { VOLUME * level } else { 1.0 }
            * (-level * 0.5 * (least + most)).exp().max(job.tuning.faintest());
        let accuracy = Accuracy { relative, absolute: allowed(job) * whole * strength / (finest.len() as f32).sqrt() };
        // Its columns are tiles.
        let slack = job.loosened(Accuracy { absolute: 0.0, ..accuracy }, band, part, slots.clone()).absolute;
        let accuracy =
            Accuracy { absolute: accuracy.absolute + slack * (slots.len() / finest.len()) as f32, ..accuracy };
        let (place, precision) = ([rows.clone(), links[0].0.columns(job, block, part)], job.precision());
        let break_even = (rows.len() * slots.len() - 1) / (rows.len() + slots.len());
        if let Some(factors) =
            output.compressor.dense(&output.entries, rows.len(), accuracy, break_even.min(finest.len() + 4))
        {
            output.strips[band].pack_tiled(place, (&runs, &shares), factors, accuracy, precision);
        } else {
            drawn.clear();
            for (run, column) in finest.iter().zip(output.entries.chunks_exact(rows.len())) {
                run.clone()
                    .for_each(|slot| drawn.extend(column.iter().map(|entry| entry * shares[slot - slots.start])));
            }
            output.strips[band].pack_dense(place, &drawn, None, accuracy, precision);
        }
    }
}
