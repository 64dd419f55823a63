//! The blocks of two leaves that the walk has left: what the rays find, plus the points' share beyond their window.

use std::collections::HashMap;

use hrad_hmatrix::{Accuracy, LEAF, Precision};

use super::blocks::Left;
use super::link::{Block, Link};
use super::tasks::Strips;
use super::view::{Visibility, exposure, may_have_slits, worth};
use super::{Job, Output, penumbra, shaded};
use crate::accuracy::{OPAQUE_RAMP, THIN_CELL};
use crate::kernel::Opacity;
use crate::kernel::matter::Grey;
use crate::kernel::row::Row;
use crate::kernel::targets::Role;
use crate::panel::Entry;
use crate::space::layout::Part;

/// A block of the volume with more of a row than this is kept in `f32`, lest rounding make a thick medium drift.
const LARGE_BLOCK: f32 = 0.12;
/// A block in which rays have more of a row than this is too irregular to be worth an attempt at compression.
const IRREGULAR: f32 = 0.05;
/// The rank at which a block stays dense: beyond it the search and the product cost more than the bytes save.
const MAX_RANK: usize = LEAF / 2 - 2;
/// A block that only a few rays' ends have touched is dropped, if it has less of each row than this times the error
/// that is allowed in its entries.
const STRAY: f32 = 0.01;
/// An entry this far below its block's mean needs no relative accuracy.
const FAINT: f32 = 1e-3;
/// The most [`Points::slack`]: a source just short of a spot then errs by no more than it does in a tile.
const MOST_SLACK: f32 = 0.3;

/// A panel is cut into about this many tasks, of no fewer leaves than the second number.
const TASKS: [usize; 2] = [16, 3];

/// What the rays found for a leaf of rows in a leaf of columns, in one band.
#[derive(Clone, Default)]
struct Found {
    /// Row after row.
    entries: [[f32; LEAF]; LEAF],
    /// The most that they are of a row.
    share: f32,
}

/// The part of a band's panel that is not in its blocks.
#[derive(Clone, Default)]
pub(super) struct Unrounded {
    pub(super) entries: Vec<Entry>,
    /// Results, with the columns and the entries that go to them by way of no row.
    pub(super) driving: Vec<(u32, Vec<(u32, f64)>)>,
    pub(super) mixes: Vec<Entry>,
}

/// What is known of the paths on the stack.
#[derive(Clone, Copy, Default)]
struct Points {
    /// Their share of what the rows receive from their region or wall.
    share: f32,
    /// Whether a wall may stand within one of the leaves, so that no error may pass from one entry to another.
    divided: bool,
    /// Beyond that of each entry, the error that it may have as a share of the mean entry.
    slack: f32,
}

/// Stores the blocks that are `left`, and those that rays reach.
pub(super) fn store(job: &Job, left: Vec<Vec<Left>>) -> (Strips, Vec<Unrounded>) {
    let length = (left.len() / TASKS[0]).max(TASKS[1]);
    let runs = left.chunks(length).zip((0..).step_by(length)).collect();
    let (strips, parts) = job.in_tasks(runs, |(left, first), output| store_leaves(job, first, left, output));
    let mut unrounded = vec![Unrounded::default(); job.bands.list.len()];
    for (all, part) in parts.into_iter().flat_map(|parts| (0..).zip(parts)) {
        let all: &mut Unrounded = &mut unrounded[all];
        all.entries.extend(part.entries);
        all.driving.extend(part.driving);
        all.mixes.extend(part.mixes);
    }
    mix_inner_points(job, &mut unrounded);
    (strips, unrounded)
}

/// The same for the leaves from `first` on.
fn store_leaves(job: &Job, first: usize, left: &[Vec<Left>], output: &mut Output) -> Vec<Unrounded> {
    let (layout, bands) = (job.kernel.layout, job.bands.list.len());
    let (mut row, mut unrounded) = (Row::new(job.kernel, job.tuning, job.bands), vec![Unrounded::default(); bands]);
    let mut found: Vec<Option<Vec<Found>>> = vec![None; layout.columns() / LEAF];
    let (mut touched, mut spare): (Vec<usize>, Vec<Vec<Found>>) = (Vec::new(), Vec::new());
    for (leaf, left) in (first..).zip(left) {
        let has_rays = |&index: &usize| job.spots.is_empty() && !job.targets.is_padding(index);
        for index in (leaf * LEAF..(leaf + 1) * LEAF).filter(has_rays) {
            row.make(&job.targets.list[index], |columns, band, entries, share| {
                let block = &mut found[columns].get_or_insert_with(|| {
                    touched.push(columns);
                    let mut block = spare.pop().unwrap_or_default();
                    block.clear();
                    block.resize(bands, Found::default());
                    block
                })[band];
                (block.entries[index % LEAF], block.share) = (entries, block.share.max(share));
            });
            keep(job, index, &mut row, &mut unrounded);
        }

        for &Left { block, ref links } in left {
            let (direct, others) = links.split_at(usize::from(links[0].is_spotless(job, block)));
            for links in [direct, others].into_iter().filter(|links| !links.is_empty()) {
                let points = evaluate(job, block, links, output);
                for &part in block.parts().iter().filter(|&&part| !job.kernel.is_silent(part, block.slots())) {
                    let columns = links[0].columns(job, block, part).start / LEAF;
                    let block = found[columns].take();
                    store_block(job, ([leaf, columns], part), block.as_deref(), points, output);
                    spare.extend(block);
                }
            }
        }
        output.paths.clear();
        touched.sort_unstable();
        for columns in touched.drain(..) {
            if let Some(block) = found[columns].take() {
                let place = ([leaf, columns], layout.slot_of(LEAF * columns).0);
                store_block(job, place, Some(&block), Points { divided: true, ..Points::default() }, output);
                spare.push(block);
            }
        }
    }
    unrounded
}

/// Takes the unrounded entries of the row that was just made.
fn keep(job: &Job, index: usize, row: &mut Row, unrounded: &mut [Unrounded]) {
    let (target, nodes) = (&job.targets.list[index], &job.kernel.layout.nodes);
    let own = nodes.volume_at(target.origin.vertex);
    let driven = Some(nodes.volume[own.start].row)
        .filter(|&result| target.role == Role::Vertex && own.len() == 1 && result != target.row);
    if job.targets.meshed.is_some() && job.targets.oriented {
        row.diffuse_wall(target);
    }
    for (sparse, unrounded) in row.sparse.iter_mut().zip(unrounded) {
        unrounded.entries.extend(sparse.own.drain(..).map(|(column, value)| Entry {
            row: index as u32,
            column,
            value,
        }));
        // A wall's row goes to its result in full, so the share that the stencil stands for is taken back.
        let (result, value) = driven.map_or((target.row, -sparse.replaced), |result| (result, 1.0 - sparse.replaced));
        if value != 0.0 {
            unrounded.mixes.push(Entry { row: index as u32, column: result, value });
        }
        if !sparse.driving.is_empty() {
            unrounded.driving.push((result, std::mem::take(&mut sparse.driving)));
        }
    }
}

/// Adds what the panel's rows give to the results of the nodes that have inner points.
fn mix_inner_points(job: &Job, unrounded: &mut [Unrounded]) {
    let (layout, targets) = (job.kernel.layout, job.targets);
    if targets.meshed.is_none() || targets.oriented {
        return;
    }
    let rows = (0..targets.list.len()).filter(|&row| !targets.is_padding(row));
    let rows: HashMap<u32, u32> = rows.map(|row| (targets.list[row].row, row as u32)).collect();
    for point in &layout.inner_points {
        let column = layout.nodes.volume[point.node as usize].row;
        for (&Grey { matter, level }, unrounded) in job.bands.list.iter().zip(&mut *unrounded) {
            let depth = matter.medium.at_nodes()[point.node as usize] * point.cell() * layout.frame.length;
            let mix = point.mix(&layout.nodes, f64::from(level) * depth);
            unrounded
                .mixes
                .extend(mix.filter_map(|(from, value)| Some(Entry { row: *rows.get(&from)?, column, value })));
        }
    }
}

/// Leaves the paths of a block's links on the stack.
fn evaluate(job: &Job, block: Block, links: &[Link], output: &mut Output) -> Points {
    let (between, rows) = (job.between(), job.targets.rows(block.target));
    let (mut share, mut shaded) = (0.0, false);
    output.paths.clear();
    for link in links {
        let visibility =
            if link.crossed { Visibility::Finer } else { Visibility::find(job, block, link, &mut output.screens) };
        let mut query = link.query(job, block.sources);
        shaded |= !matches!(visibility, Visibility::Lit(_));
        match visibility {
            Visibility::Dark => continue,
            Visibility::Lit(reflectance) => {
                query.reflectance = reflectance;
                output.paths.push_columns(between, query, rows.clone(), block.slots());
            }
            Visibility::Tiled(view) => {
                let columns =
                    output.paths.push_columns(between, query, rows.clone(), block.slots()).chunks_exact_mut(LEAF / 16);
                columns.enumerate().for_each(|(index, column)| view.dim(index * view.tiles.len() / LEAF, column));
            }
            Visibility::Finer => {
                let worth = worth(job, block, link);
                let paths = output.paths.push_columns(between, query, rows.clone(), block.slots());
                match link.image {
                    0 => penumbra::dim_direct(job, block, link, worth, &mut output.screens[0], paths),
                    _ => penumbra::dim_mirrored(job, block, link, (worth, may_have_slits(job, block, link)), paths),
                }
            }
        }
        share += link.share;
    }
    let joined = !block.is_divided(job) && block.has_joined_rows(job);
    let share = if shaded { share / exposure(job, block) } else { share };
    // Rows keep their sums, so a wall that has no spot needs no more than tiles would give it.
    let slack = match links[0].is_spotless(job, block) {
        true => (shaded::allowed(job) * (LEAF as f32).sqrt() / share).min(MOST_SLACK),
        false => 0.0,
    };
    Points { share, divided: shaded && !joined, slack }
}

/// Stores the sum of the paths on the stack and of what the rays found, for a leaf of rows and one of columns.
fn store_block(
    job: &Job,
    ([leaf, columns], part): ([usize; 2], Part),
    found: Option<&[Found]>,
    points: Points,
    output: &mut Output,
) {
    let (rows, columns) = (leaf * LEAF..(leaf + 1) * LEAF, columns * LEAF..(columns + 1) * LEAF);
    let mut entries = [[0.0; LEAF]; LEAF];
    let bands = job.bands.list.iter().enumerate().filter(|(_, band)| part != Part::Volume || band.level > 0.0);
    for (band, &grey @ Grey { matter, level }) in bands {
        match output.paths.len() {
            0 => entries = [[0.0; LEAF]; LEAF],
            count => output.paths.shade(job.between(), 0..count, part, grey, entries.as_flattened_mut()),
        }
        let by_rays = found.map_or(0.0, |found| found[band].share);
        if let Some(found) = found.filter(|_| by_rays > 0.0) {
            for (j, column) in entries.iter_mut().enumerate() {
                column.iter_mut().zip(&found[band].entries).for_each(|(entry, row)| *entry += row[j]);
            }
        }
        // Against the least that a cell can pass to its neighbours, in a thin medium or in an opaque one.
        let mut weighed = by_rays;
        if part == Part::Volume {
            let reach = job.targets.list[rows.start].reach;
            let depth = level * matter.unit[columns.clone()].iter().copied().fold(0.0, f32::max) * reach;
            weighed /= (depth + THIN_CELL).min(depth.recip()).min(1.0);
        }
        let mut sizes = [0.0; LEAF];
        entries.iter().for_each(|column| sizes.iter_mut().zip(column).for_each(|(size, entry)| *size += entry.abs()));
        let size = sizes.iter().sum::<f32>() / (LEAF * LEAF) as f32;
        let strays = output.paths.len() == 0 && job.bands.opacity <= Opacity::Gradual;
        if size == 0.0 || strays && weighed <= STRAY * job.tuning.clear_error(1.0) {
            continue;
        }
        let relative = job.tuning.clear_error(points.share.max(weighed));
        let precision = if part == Part::Volume && by_rays > LARGE_BLOCK { Precision::Single } else { job.precision() };
        let accuracy = Accuracy { relative, absolute: (FAINT * relative).max(points.slack) * size };
        let accuracy = job.loosened(accuracy, band, part, columns.clone());
        let worth_trying = weighed <= IRREGULAR && !points.divided;
        let (place, entries) = ([rows.clone(), columns.clone()], entries.as_flattened());
        // Across thick cells a row's least entries may meet its brightest sources.
        let is_thin = || match part {
            Part::Volume => columns.clone().all(|slot| level * matter.thickness(slot) <= OPAQUE_RAMP[0]),
            _ => job.bands.opacity <= Opacity::Gradual,
        };
        if worth_trying || is_thin() {
            let compressor = worth_trying.then_some((&mut output.compressor, MAX_RANK));
            output.strips[band].pack_dense(place, entries, compressor, accuracy, precision);
        } else {
            output.store(band, place, entries, None, precision);
        }
    }
}
