//! The tail's sources: nodes, or where it blurs them, the means of whole clusters.

use hrad_hmatrix::LEAF;

use super::Tail;
use crate::geometry::Bounds;
use crate::kernel::Kernel;
use crate::space::layout::Part;

/// Through an opening, even the tail shows only a part of a wall, so its clusters are no larger than this.
const BEHIND_RIMS: f32 = 0.08;

/// The columns on which some rows' rays are summed.
pub(super) struct Columns {
    /// For each leaf of columns, its place among these, and whether it is summed into one; `None` if it is not wanted.
    pub(super) places: Vec<Option<(usize, bool)>>,
    /// The leaves of columns that are used, in order.
    pub(super) leaves: Vec<usize>,
}

impl Columns {
    pub(super) fn new(kernel: &Kernel, Tail { lamps, blur, .. }: &Tail, rows: &Bounds) -> Self {
        let layout = kernel.layout;
        let mut columns = vec![None; layout.slot_columns(Part::Cosine).end / LEAF];
        for part in Part::ALL {
            let (tree, first, mut stack) = (layout.tree(part), layout.slot_columns(part).start, vec![0]);
            while let Some(index) = stack.pop() {
                let cluster = &tree.clusters()[index];
                let size = blur.widest(rows.distance(&Bounds::of(cluster)), cluster.children().is_none());
                let size = if part != Part::Volume && kernel.sight.is_angular() { size.min(BEHIND_RIMS) } else { size };
                let sources = if part == Part::Volume { &kernel.volume } else { &kernel.walls };
                if kernel.is_silent(part, cluster.slots())
                    || sources.walls && cluster.group().is_some() && lamps.has(sources.wall(index))
                {
                    continue;
                }
                match (!sources.is_divided(index) && cluster.diameter() <= size, cluster.children()) {
                    (false, Some(halves)) => stack.extend(halves),
                    (summed, _) => cluster.slots().step_by(LEAF).map(|slot| first + slot).for_each(|column| {
                        columns[column / LEAF] =
                            Some((if summed { layout.cluster_columns(part).start + index } else { column }, summed));
                    }),
                }
            }
        }
        let mut leaves: Vec<usize> = columns.iter().flatten().map(|(column, _)| column / LEAF).collect();
        leaves.sort_unstable();
        leaves.dedup();
        let place = |(column, summed): (usize, bool)| {
            (LEAF * leaves.partition_point(|&leaf| leaf < column / LEAF) + column % LEAF, summed)
        };
        Self { places: columns.iter().map(|column| column.map(place)).collect(), leaves }
    }

    pub(super) fn width(&self) -> usize {
        LEAF * self.leaves.len()
    }
}
