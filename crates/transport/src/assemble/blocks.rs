//! The walk down the block tree, which settles each mirror image at the highest level that it can.
//!
//! Blocks overlap. A distant image is settled near the root, in a few large blocks of low rank that it shares with
//! the other distant ones, so the cost hardly grows with their number.

use hrad_hmatrix::{LEAF, admissible, descend, split};

use super::link::{Block, Channels, Link};
use super::view::{Exposures, Visibility};
use super::{Job, Output, clear, shaded};
use crate::accuracy::{ETA_SHADED, NEAR_MARGIN, RETRY_AFTER, SMALL_BLOCK};
use crate::space::layout::Part;

/// A block of two leaves, with the links that are within reach or must be looked at node by node.
pub(super) struct Left<'a> {
    pub(super) block: Block<'a>,
    pub(super) links: Vec<Link>,
}

type Work = (Vec<Link>, Channels);

/// Stores every block that is far and needs no more than tiles of sight. Returns the others, by leaf of the panel.
pub(super) fn store_far<'a>(job: &Job<'a>, exposures: &mut Exposures, output: &mut Output) -> Vec<Vec<Left<'a>>> {
    let mut left: Vec<Vec<Left>> = job.targets.leaves.iter().map(|_| Vec::new()).collect();
    let (mut volume, mut walls) = (Channels::default(), Channels::default());
    for (band, &level) in job.bands.levels.iter().enumerate() {
        walls.add(band, Part::Isotropic);
        walls.add(band, Part::Cosine);
        if level > 0.0 {
            volume.add(band, Part::Volume);
        }
    }
    for (sources, channels) in [(&job.kernel.volume, volume), (&job.kernel.walls, walls)] {
        let trees = [job.targets.tree, sources.tree];
        let mut visit = |[target, source]: [usize; 2], work: &Work| {
            let (block, leaves) =
                (Block { sources, target, source }, split(trees[0], trees[1], [target, source]).is_none());
            let mut rest = settle(job, block, leaves, work, exposures, output);
            rest.retain(|(links, channels)| !links.is_empty() && channels.count() > 0);
            if leaves {
                left[job.targets.rows(target).start / LEAF]
                    .extend(rest.drain(..).map(|(links, _)| Left { block, links }));
            }
            rest
        };
        if channels.count() > 0 {
            let links = (0..job.kernel.sight.images.list.len()).map(Link::new).collect();
            descend(trees, [job.targets.root, 0], &(links, channels), &mut visit);
        }
    }
    left
}

/// Stores the links that can be settled in this block, and returns the others.
fn settle(
    job: &Job,
    block: Block,
    leaves: bool,
    (links, channels): &Work,
    exposures: &mut Exposures,
    output: &mut Output,
) -> Vec<Work> {
    let Block { sources, target, source } = block;
    let (rows, columns) = (&job.targets.tree.clusters()[target], &sources.tree.clusters()[source]);
    // No light passes between parts of the mesh that are not connected.
    if job.targets.meshed.and_then(|tree| tree.part(target)).zip(sources.tree.part(source)).is_some_and(|(a, b)| a != b)
    {
        return Vec::new();
    }
    let small = rows.slots().len() * columns.slots().len() <= SMALL_BLOCK;
    let whole = rows.group().is_some() && columns.group().is_some();
    let is_far = |link: &Link| {
        let eta = if link.clear.is_some() { job.tuning.eta } else { ETA_SHADED };
        (link.wait == 0 || small)
            && link.gap > NEAR_MARGIN * job.tuning.reach * sources.radius(source)
            && (leaves || whole && admissible([rows.diameter(), columns.diameter()], link.gap, eta))
    };
    let (mut far, mut later): (Vec<Link>, Vec<Link>) =
        links.iter().filter_map(|link| link.measure(job, block)).partition(is_far);
    // A small block costs more to store twice than to evaluate in finer parts.
    if !later.is_empty() && small {
        later.append(&mut far);
    }

    let (mut lit, mut tiled) = (Vec::new(), Vec::new());
    for link in far {
        match Visibility::find(job, block, &link, exposures) {
            Visibility::Lit(reflectance) => lit.push(Link { clear: Some(reflectance), ..link }),
            Visibility::Dark => {}
            Visibility::Tiled(view) => tiled.push((link, view)),
            Visibility::Finer => later.push(Link { crossed: true, ..link }),
        }
    }
    if !tiled.is_empty() {
        shaded::store(job, block, &tiled, *channels, exposures.of(job, block), output);
    }
    let failed = if lit.is_empty() { Channels::default() } else { clear::store(job, block, &lit, *channels, output) };
    lit.iter_mut().for_each(|link| link.wait = RETRY_AFTER);
    vec![(lit, failed), (later, *channels)]
}
