//! The walk down the block tree, which settles each mirror image at the highest level that it can.
//!
//! Blocks overlap. A distant image is settled near the root, in a few large blocks of low rank that it shares with
//! the other distant ones, so the cost hardly grows with their number.

use hrad_hmatrix::{Cluster, LEAF, admissible, descend, split};

use super::link::{Block, Channels, Link};
use super::tasks::Strips;
use super::view::Visibility;
use super::{Job, Output, clear, shaded};
use crate::accuracy::{ETA_SHADED, RETRY_AFTER, SMALL_BLOCK};
use crate::kernel::Kernel;

/// A block of two leaves, with the links that are within reach or must be looked at node by node.
pub(super) struct Left<'a> {
    pub(super) block: Block<'a>,
    pub(super) links: Vec<Link>,
}

type Work = (Vec<Link>, Channels);

/// The volume and the walls are each cut into about this many tasks, of no fewer slots than the second number.
const TASKS: [usize; 2] = [4, 1024];

/// Stores every block that is far and needs no more than tiles of sight. Returns the others, by leaf of the panel.
pub(super) fn store_far<'a>(job: &Job<'a>) -> (Strips, Vec<Vec<Left<'a>>>) {
    let Kernel { volume, walls, .. } = job.kernel;
    let mut roots = Vec::new();
    for sources in [volume, walls].into_iter().filter(|sources| sources.walls || job.spots.is_empty()) {
        let most = (sources.tree.slots() / TASKS[0] + LEAF).max(TASKS[1]);
        let spots = |cluster: &Cluster| {
            let before = |slot: usize| job.spots.partition_point(|&leaf| LEAF * (leaf as usize) < slot);
            LEAF * (before(cluster.slots().end) - before(cluster.slots().start))
        };
        let even = |cluster: &Cluster| [0, cluster.slots().len()].contains(&spots(cluster));
        let cut = sources.tree.cut(0, |cluster| cluster.slots().len() <= most && even(cluster));
        let wanted =
            cut.into_iter().filter(|&source| job.spots.is_empty() || spots(&sources.tree.clusters()[source]) > 0);
        roots.extend(wanted.map(|source| Block { sources, target: job.targets.root, source }));
    }
    let (strips, found) = job.in_tasks(roots, |root, output| walk(job, root, output));
    let mut left: Vec<Vec<Left>> = job.targets.leaves.iter().map(|_| Vec::new()).collect();
    found.into_iter().flatten().for_each(|each| left[job.targets.rows(each.block.target).start / LEAF].push(each));
    (strips, left)
}

fn walk<'a>(job: &Job<'a>, root @ Block { sources, .. }: Block<'a>, output: &mut Output) -> Vec<Left<'a>> {
    let (trees, mut left) = ([job.targets.tree, sources.tree], Vec::new());
    let mut visit = |[target, source]: [usize; 2], work: &Work| {
        let (block, leaves) =
            (Block { sources, target, source }, split(trees[0], trees[1], [target, source]).is_none());
        let mut rest = settle(job, block, leaves, work, output);
        rest.retain(|(links, channels)| !links.is_empty() && channels.count() > 0);
        if leaves {
            left.extend(rest.drain(..).map(|(links, _)| Left { block, links }));
        }
        rest
    };
    let mut channels = Channels::default();
    for (band, _) in job.bands.list.iter().enumerate().filter(|(_, band)| sources.walls || band.level > 0.0) {
        root.parts().iter().for_each(|&part| channels.add(band, part));
    }
    let images = if job.spots.is_empty() { job.kernel.sight.images.list.len() } else { 1 };
    descend(trees, [root.target, root.source], &((0..images).map(Link::new).collect(), channels), &mut visit);
    left
}

/// Stores the links that can be settled in this block, and returns the others.
fn settle(job: &Job, block: Block, leaves: bool, (links, channels): &Work, output: &mut Output) -> Vec<Work> {
    let Block { sources, target, source } = block;
    let (rows, columns) = (&job.targets.tree.clusters()[target], &sources.tree.clusters()[source]);
    let channels = channels.emitted(job, block);
    // No light passes between parts of the mesh that are not connected, unless by periodic walls.
    let parts = job.targets.meshed.and_then(|tree| tree.part(target)).zip(sources.tree.part(source));
    let apart = parts.is_some_and(|(a, b)| a != b);
    if channels.count() == 0 || apart && !job.kernel.sight.is_periodic {
        return Vec::new();
    }
    let small = rows.slots().len() * columns.slots().len() <= SMALL_BLOCK;
    let whole = rows.group().is_some() && columns.group().is_some();
    let is_far = |link: &Link| {
        let eta = if link.clear.is_some() { job.tuning.eta } else { ETA_SHADED };
        (link.wait == 0 || small)
            && link.is_beyond_rays(job, block)
            && (leaves || whole && admissible([rows.diameter(), columns.diameter()], link.gap, eta))
    };
    let (mut far, mut later): (Vec<Link>, Vec<Link>) = links
        .iter()
        .filter(|link| !apart || link.image > 0)
        .filter_map(|link| link.measure(job, block))
        .partition(is_far);
    later.retain(|_| !leaves || job.spots.is_empty());
    // A small block costs more to store twice than to evaluate in finer parts.
    if !later.is_empty() && small {
        later.append(&mut far);
    }

    let (mut lit, mut tiled) = (Vec::new(), Vec::new());
    for link in far {
        match Visibility::find(job, block, &link, &mut output.screens) {
            Visibility::Lit(reflectance) => lit.push(Link { clear: Some(reflectance), ..link }),
            Visibility::Dark => {}
            Visibility::Tiled(view) => tiled.push((link, view)),
            Visibility::Finer => later.push(Link { crossed: true, ..link }),
        }
    }
    // The direct link comes first, and may have columns of its own.
    let apart = |link: Option<&Link>| usize::from(link.is_some_and(|link| link.is_spotless(job, block)));
    let (direct, others) = tiled.split_at(apart(tiled.first().map(|(link, _)| link)));
    for links in [direct, others].into_iter().filter(|links| !links.is_empty()) {
        shaded::store(job, block, links, channels, output);
    }
    let others = lit.split_off(apart(lit.first()));
    let mut rest = Vec::new();
    for mut links in [lit, others].into_iter().filter(|links| !links.is_empty()) {
        let failed = clear::store(job, block, &links, channels, output);
        links.iter_mut().for_each(|link| link.wait = RETRY_AFTER);
        rest.push((links, failed));
    }
    later.sort_by_key(|link| link.image);
    rest.push((later, channels));
    rest
}
