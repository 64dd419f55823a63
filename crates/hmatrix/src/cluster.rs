//! The cluster tree: an order of the points in which every cluster is a run of slots.

use std::ops::Range;

use rkyv::{Archive, Deserialize, Serialize};

/// Slots in a leaf. Every cluster is a whole number of leaves, so that no vector loop has a remainder.
pub const LEAF: usize = 32;

const PADDING: u32 = 1 << 31;
const MIXED: u32 = u32::MAX;

/// A run of slots and the box around its points.
#[derive(Archive, Serialize, Deserialize, Clone, Copy, Debug, PartialEq)]
pub struct Cluster {
    start: u32,
    end: u32,
    min: [f32; 3],
    max: [f32; 3],
    first_child: u32,
    group: u32,
}

impl Cluster {
    /// Its slots.
    #[inline]
    pub fn slots(&self) -> Range<usize> {
        self.start as usize..self.end as usize
    }

    /// The lowest and the highest corner of its box.
    #[inline]
    pub fn bounds(&self) -> [[f32; 3]; 2] {
        [self.min, self.max]
    }

    /// The diagonal of its box.
    #[inline]
    pub fn diameter(&self) -> f32 {
        (0..3).map(|k| (self.max[k] - self.min[k]).powi(2)).sum::<f32>().sqrt()
    }

    /// Its two halves, as indices into [`ClusterTree::clusters`]; `None` for a leaf.
    #[inline]
    pub fn children(&self) -> Option<[usize; 2]> {
        (self.first_child > 0).then_some([self.first_child as usize, self.first_child as usize + 1])
    }

    /// The group of its points, if they share one.
    #[inline]
    pub fn group(&self) -> Option<u32> {
        (self.group != MIXED).then_some(self.group)
    }
}

/// A binary tree of clusters, split first between groups and then at the median of the longest side.
///
/// Each group is padded to whole leaves with copies of one of its points. The bisection goes on inside the
/// leaves, so that any aligned run of 2, 4, 8 or 16 slots is compact too.
#[derive(Archive, Serialize, Deserialize, Clone, Debug, PartialEq)]
pub struct ClusterTree {
    clusters: Vec<Cluster>,
    slots: Vec<u32>,
}

impl ClusterTree {
    /// Orders `points`. No leaf mixes points for which `group` differs. No points give a tree with no cluster.
    pub fn new(points: &[[f32; 3]], group: impl Fn(usize) -> u32) -> Self {
        let group = |slot: u32| group((slot & !PADDING) as usize);
        let mut order: Vec<u32> = (0..points.len() as u32).collect();
        order.sort_by_key(|&point| group(point));
        let mut slots = Vec::with_capacity(order.len() + LEAF);
        for members in order.chunk_by(|&a, &b| group(a) == group(b)) {
            slots.extend_from_slice(members);
            slots.resize(slots.len().next_multiple_of(LEAF), members[members.len() - 1] | PADDING);
        }

        let describe = |slots: &[u32], run: Range<usize>| {
            let [min, max] = bounds(points, &slots[run.clone()]);
            let (first, last) = (group(slots[run.start]), group(slots[run.end - 1]));
            let group = if first == last { first } else { MIXED };
            Cluster { start: run.start as u32, end: run.end as u32, min, max, first_child: 0, group }
        };
        let mut clusters = Vec::new();
        if !slots.is_empty() {
            clusters.push(describe(&slots, 0..slots.len()));
        }
        let mut keys = Vec::new();
        let mut next = 0;
        while let Some(&cluster) = clusters.get(next) {
            let run = cluster.slots();
            let members = &mut slots[run.clone()];
            if run.len() == LEAF {
                for size in [32, 16, 8, 4] {
                    members.chunks_mut(size).for_each(|tile| bisect(points, tile, size / 2, &mut keys));
                }
            } else {
                let mut middle = run.len() / LEAF / 2 * LEAF;
                if cluster.group == MIXED {
                    middle = separate(points, members, group);
                } else {
                    bisect(points, members, middle, &mut keys);
                }
                clusters[next].first_child = clusters.len() as u32;
                clusters.push(describe(&slots, run.start..run.start + middle));
                clusters.push(describe(&slots, run.start + middle..run.end));
            }
            next += 1;
        }
        Self { clusters, slots }
    }

    /// All clusters, the root first, and level by level.
    #[inline]
    pub fn clusters(&self) -> &[Cluster] {
        &self.clusters
    }

    /// The number of slots: the points and the padding.
    #[inline]
    pub fn slots(&self) -> usize {
        self.slots.len()
    }

    /// The point in a slot, or the one that its padding copies.
    #[inline]
    pub fn point(&self, slot: usize) -> usize {
        (self.slots[slot] & !PADDING) as usize
    }

    /// Whether a slot is padding: its source must be zero, and its result is to be dropped.
    #[inline]
    pub fn is_padding(&self, slot: usize) -> bool {
        self.slots[slot] & PADDING != 0
    }

    /// The number of levels.
    pub fn depth(&self) -> usize {
        let mut depths = vec![1; self.clusters.len()];
        for (index, cluster) in self.clusters.iter().enumerate() {
            for child in cluster.children().into_iter().flatten() {
                depths[child] = depths[index] + 1;
            }
        }
        depths.last().copied().unwrap_or(0)
    }

    /// The largest clusters below `root` that are leaves or that `fine` accepts, in the order of their slots.
    pub fn cut(&self, root: usize, fine: impl Fn(&Cluster) -> bool) -> Vec<usize> {
        let mut found = Vec::new();
        let mut stack = if self.clusters.is_empty() { Vec::new() } else { vec![root] };
        while let Some(index) = stack.pop() {
            match self.clusters[index].children() {
                Some([left, right]) if !fine(&self.clusters[index]) => stack.extend([right, left]),
                _ => found.push(index),
            }
        }
        found
    }
}

fn bounds(points: &[[f32; 3]], slots: &[u32]) -> [[f32; 3]; 2] {
    let (mut min, mut max) = ([f32::INFINITY; 3], [f32::NEG_INFINITY; 3]);
    for slot in slots {
        let point = points[(slot & !PADDING) as usize];
        for k in 0..3 {
            min[k] = min[k].min(point[k]);
            max[k] = max[k].max(point[k]);
        }
    }
    [min, max]
}

/// The axes, the longest first.
fn axes([min, max]: [[f32; 3]; 2]) -> [usize; 3] {
    let mut axes = [0, 1, 2];
    axes.sort_by(|&a, &b| (max[b] - min[b]).total_cmp(&(max[a] - min[a])));
    axes
}

/// Moves the `count` lowest points along the longest side to the front.
///
/// Coordinates are rounded, and ties go by the next axis: a plane of a grid that must be shared between the
/// halves is then cut in two, not shuffled by rounding errors.
fn bisect(points: &[[f32; 3]], slots: &mut [u32], count: usize, keys: &mut Vec<u64>) {
    let [min, max] = bounds(points, slots);
    let axes = axes([min, max]);
    let scale = 127.0 / (max[axes[0]] - min[axes[0]]).max(f32::MIN_POSITIVE * 128.0);
    keys.clear();
    keys.extend(slots.iter().map(|&slot| {
        let point = points[(slot & !PADDING) as usize];
        let key = axes.iter().fold(0, |key, &k| key << 8 | ((point[k] - min[k]) * scale + 0.37) as u64);
        key << 32 | u64::from(slot)
    }));
    keys.select_nth_unstable(count);
    slots.iter_mut().zip(keys.iter()).for_each(|(slot, &key)| *slot = key as u32);
}

/// Sorts whole groups along the longest side, and returns the boundary between two that is nearest the middle.
fn separate(points: &[[f32; 3]], slots: &mut [u32], group: impl Fn(u32) -> u32) -> usize {
    let axis = axes(bounds(points, slots))[0];
    let mut groups: Vec<(f32, Vec<u32>)> = slots
        .chunk_by(|&a, &b| group(a) == group(b))
        .map(|members| (bounds(points, members).iter().map(|corner| corner[axis]).sum(), members.to_vec()))
        .collect();
    groups.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (mut end, mut best) = (0usize, groups[0].1.len());
    for (_, members) in &groups {
        if end > 0 && (2 * end).abs_diff(slots.len()) < (2 * best).abs_diff(slots.len()) {
            best = end;
        }
        slots[end..end + members.len()].copy_from_slice(members);
        end += members.len();
    }
    best
}
