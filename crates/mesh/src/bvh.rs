//! A hierarchy of bounding boxes, built along the Morton curve.

use rayon::prelude::*;

use crate::vector::Bounds;

const LEAF: usize = 6;

/// Nodes are in depth-first order, so that a search needs no stack.
struct Node {
    bounds: Bounds,
    /// The node that follows this one's subtree. In a leaf it is the very next.
    skip: u32,
    items: std::ops::Range<u32>,
}

pub(crate) struct Bvh {
    nodes: Vec<Node>,
    items: Vec<u32>,
}

/// Puts two zeros between each of the low 21 bits.
fn spread(mut x: u64) -> u64 {
    x = (x | x << 32) & 0x001f_0000_0000_ffff;
    x = (x | x << 16) & 0x001f_0000_ff00_00ff;
    x = (x | x << 8) & 0x100f_00f0_0f00_f00f;
    x = (x | x << 4) & 0x10c3_0c30_c30c_30c3;
    (x | x << 2) & 0x1249_2492_4924_9249
}

impl Bvh {
    pub fn new(count: usize, bounds_of: impl Fn(usize) -> Bounds + Sync) -> Self {
        let items = (0..count).into_par_iter().with_min_len(4096);
        let whole = items.clone().map(&bounds_of).reduce(|| Bounds::EMPTY, Bounds::join);
        let scale = f64::from((1 << 21) - 1) / whole.diagonal();
        let code = |item: usize| {
            let Bounds { min, max } = bounds_of(item);
            let step = |axis: usize| ((0.5 * (min[axis] + max[axis]) - whole.min[axis]) * scale) as u64;
            (spread(step(0)) | spread(step(1)) << 1 | spread(step(2)) << 2, item as u32)
        };
        let mut codes: Vec<(u64, u32)> = items.map(code).collect();
        codes.par_sort_unstable();
        let mut tree = Self { nodes: Vec::new(), items: codes.iter().map(|code| code.1).collect() };
        tree.grow(&codes, 0, &bounds_of);
        tree
    }

    fn grow(&mut self, codes: &[(u64, u32)], start: usize, bounds_of: &impl Fn(usize) -> Bounds) -> Bounds {
        let node = self.nodes.len();
        self.nodes.push(Node { bounds: Bounds::EMPTY, skip: 0, items: 0..0 });
        let bounds = if codes.len() <= LEAF {
            self.nodes[node].items = start as u32..(start + codes.len()) as u32;
            codes.iter().fold(Bounds::EMPTY, |bounds, code| bounds.join(bounds_of(code.1 as usize)))
        } else {
            let half = match (codes[0].0 ^ codes[codes.len() - 1].0).checked_ilog2() {
                Some(bit) => codes.partition_point(|code| code.0 >> bit & 1 == 0),
                None => codes.len() / 2,
            };
            self.grow(&codes[..half], start, bounds_of).join(self.grow(&codes[half..], start + half, bounds_of))
        };
        self.nodes[node].bounds = bounds;
        self.nodes[node].skip = self.nodes.len() as u32;
        bounds
    }

    /// Visits the items of every leaf whose box, and whose ancestors' boxes, pass the test.
    pub fn visit(&self, test: impl Fn(&Bounds) -> bool, mut visit: impl FnMut(usize)) {
        let mut next = 0;
        while let Some(node) = self.nodes.get(next) {
            if test(&node.bounds) {
                node.items.clone().for_each(|i| visit(self.items[i as usize] as usize));
                next += 1;
            } else {
                next = node.skip as usize;
            }
        }
    }
}
