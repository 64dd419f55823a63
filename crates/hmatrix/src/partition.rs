//! The block tree, which is walked and never stored: when a block is far enough, and how one is split.

use crate::ClusterTree;

/// Whether a block between clusters of these diameters, this far apart, can be expected to have a low rank.
///
/// A larger `eta` gives fewer blocks of higher rank.
#[inline]
pub fn admissible(diameters: [f32; 2], distance: f32, eta: f32) -> bool {
    distance > 0.0 && diameters[0].min(diameters[1]) <= eta * distance
}

/// The two halves of the block between a target and a source cluster; `None` if both are leaves.
///
/// The wider cluster is the one that is halved.
pub fn split(targets: &ClusterTree, sources: &ClusterTree, [target, source]: [usize; 2]) -> Option<[[usize; 2]; 2]> {
    let (rows, columns) = (&targets.clusters()[target], &sources.clusters()[source]);
    match (rows.children(), columns.children()) {
        (Some(halves), Some(_)) if rows.diameter() > columns.diameter() => Some(halves.map(|half| [half, source])),
        (_, Some(halves)) => Some(halves.map(|half| [target, half])),
        (Some(halves), None) => Some(halves.map(|half| [half, source])),
        (None, None) => None,
    }
}

/// Walks down the block tree from `block`. `visit` gets each block with the work that was left for it, stores what it
/// can, and returns the work that it leaves: each piece goes to both halves in turn. Between two leaves there are none
/// (see [`split`]), so there it must finish.
///
/// # Panics
/// If work is left between two leaves.
pub fn descend<Work, Left: IntoIterator<Item = Work>>(
    [targets, sources]: [&ClusterTree; 2],
    block: [usize; 2],
    work: &Work,
    visit: &mut impl FnMut([usize; 2], &Work) -> Left,
) {
    for left in visit(block, work) {
        for half in split(targets, sources, block).expect("a block of two leaves is finished") {
            descend([targets, sources], half, &left, visit);
        }
    }
}
