//! A tree of boxes over triangles, searched by sixteen segments at a time.

use fearless_simd::{f32x16, prelude::*, u32x16};

use crate::geometry::{Bounds, Exact, Point};
use crate::simd::{Mask, Wide, splat};

const LEAF: usize = 4;
/// Leaves after which the search of a shaft gives up: lines of sight are then cheaper than a proof.
const MAX_SEARCH: usize = 48;
/// Boxes are grown by this, for rounding.
const SLACK: f32 = 1e-6;
/// How far from a mirror a ray starts again, to be clear of the back of a wall with no thickness.
pub(crate) const STAND_OFF: f32 = 2.0 * SLACK;

/// An edge in Plücker's coordinates. The same edge the other way round has exactly the opposite numbers, so a
/// line passes on one side of it for both of its triangles, whatever the rounding.
#[derive(Clone, Copy)]
struct Edge {
    moment: [f32; 3],
    direction: [f32; 3],
    /// Decides a tie.
    bias: f32,
}

#[derive(Clone, Copy)]
pub(crate) struct Triangle {
    pub(crate) normal: [f32; 3],
    pub(crate) offset: f32,
    edges: [Edge; 3],
    pub(crate) tag: u32,
    bounds: Bounds,
}

impl Triangle {
    pub(crate) fn new(vertices: &[Exact], [a, b, c]: [u32; 3], normal: Exact, offset: f64, tag: u32) -> Self {
        let edge = |from: u32, to: u32| {
            let (p, q) = (vertices[from as usize], vertices[to as usize]);
            let bias = if from < to { f32::MIN_POSITIVE } else { -f32::MIN_POSITIVE };
            Edge { moment: p.cross(&q).cast().into(), direction: (q - p).cast().into(), bias }
        };
        Self {
            normal: normal.cast().into(),
            offset: offset as f32,
            edges: [edge(a, b), edge(b, c), edge(c, a)],
            tag,
            bounds: Bounds::around([a, b, c].map(|corner| vertices[corner as usize].cast())),
        }
    }

    /// The heights of the segments' starts above the plane, and how much they rise.
    #[inline(always)]
    fn heights<S: Simd>(&self, rays: &Segments<S>) -> [f32x16<S>; 2] {
        [rays.start.along(self.normal, -self.offset), rays.step.along(self.normal, 0.0)]
    }

    /// The lines that pass through it against the turn of its corners, and those that pass with it.
    #[inline(always)]
    fn pierced<S: Simd>(&self, rays: &Segments<S>) -> [Mask<S>; 2] {
        let [a, b, c] = [rays.side(&self.edges[0]), rays.side(&self.edges[1]), rays.side(&self.edges[2])];
        [a & b & c, !(a | b | c)]
    }
}

/// The points `start + t × step`.
#[derive(Clone, Copy)]
pub(crate) struct Segments<S: Simd> {
    start: Wide<S>,
    step: Wide<S>,
    moment: Wide<S>,
    inverse: Wide<S>,
    /// `-start / step`.
    lead: Wide<S>,
}

impl<S: Simd> Segments<S> {
    #[inline(always)]
    pub(crate) fn new(start: Wide<S>, step: Wide<S>) -> Self {
        let (mut inverse, mut lead) = (step, start);
        for k in 0..3 {
            inverse.0[k] = step.0[k].abs().max(1e-20).copysign(step.0[k]).recip();
            lead.0[k] *= -inverse.0[k];
        }
        Self { start, step, moment: start.cross(step), inverse, lead }
    }

    #[inline(always)]
    fn side(&self, edge: &Edge) -> Mask<S> {
        self.step.along(edge.moment, self.moment.along(edge.direction, 0.0)).simd_lt(edge.bias)
    }

    /// Whether any segment meets the box before its `end`. A negative end retires a segment.
    #[inline(always)]
    fn meet(&self, bounds: &Bounds, end: f32x16<S>) -> bool {
        let (mut enter, mut leave) = (splat(end.token(), 0.0), end);
        for k in 0..3 {
            let low = self.inverse.0[k].mul_add(bounds.min[k], self.lead.0[k]);
            let high = self.inverse.0[k].mul_add(bounds.max[k], self.lead.0[k]);
            enter = enter.max(low.min(high));
            leave = leave.min(low.max(high));
        }
        enter.simd_le(leave).any_true()
    }
}

/// In depth-first order: a node's first child follows it.
struct Node {
    bounds: Bounds,
    /// The node that follows all those below this one.
    skip: u32,
    /// A leaf's first triangle, times 8, plus how many it has; 0 for an inner node.
    triangles: u32,
}

#[derive(Default)]
pub(crate) struct Bvh {
    nodes: Vec<Node>,
    pub(crate) triangles: Vec<Triangle>,
}

impl Bvh {
    pub(crate) fn new(mut triangles: Vec<Triangle>) -> Self {
        let mut nodes = Vec::new();
        if !triangles.is_empty() {
            build(&mut triangles, 0, &mut nodes);
        }
        Self { nodes, triangles }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.nodes.is_empty()
    }

    /// The triangles of the next leaf from `cursor` on that lies, with all the nodes above it, where `wanted` says.
    #[inline(always)]
    fn next(&self, cursor: &mut usize, wanted: impl Fn(&Bounds) -> bool) -> Option<std::ops::Range<usize>> {
        while let Some(node) = self.nodes.get(*cursor) {
            if !wanted(&node.bounds) {
                *cursor = node.skip as usize;
                continue;
            }
            *cursor += 1;
            if node.triangles != 0 {
                let first = node.triangles as usize / 8;
                return Some(first..first + node.triangles as usize % 8);
            }
        }
        None
    }

    /// Those of the `open` segments that pass through no triangle from its front.
    #[inline(always)]
    pub(crate) fn unblocked<S: Simd>(&self, simd: S, rays: &Segments<S>, mut open: Mask<S>) -> Mask<S> {
        let mut cursor = 0;
        while open.any_true() {
            let end = open.select(splat(simd, 1.0), splat(simd, -1.0));
            let Some(leaf) = self.next(
                &mut cursor,
                #[inline(always)]
                |bounds| rays.meet(bounds, end),
            ) else {
                break;
            };
            for triangle in &self.triangles[leaf] {
                let [height, rise] = triangle.heights(rays);
                let crossing = height.simd_gt(-SLACK) & (height + rise).simd_lt(-SLACK);
                open &= !(crossing & triangle.pierced(rays)[0]);
            }
        }
        open
    }

    /// For each segment, the first triangle that it passes from the front before `end`, and where; `u32::MAX`
    /// and `end` if there is none. A start that rounding has put just behind a triangle still meets it.
    #[inline(always)]
    pub(crate) fn first_hit<S: Simd>(&self, simd: S, rays: &Segments<S>, mut end: f32x16<S>) -> (u32x16<S>, f32x16<S>) {
        let (mut found, mut cursor) = (u32x16::splat(simd, u32::MAX), 0);
        while let Some(leaf) = self.next(
            &mut cursor,
            #[inline(always)]
            |bounds| rays.meet(bounds, end),
        ) {
            for index in leaf {
                let triangle = &self.triangles[index];
                let [height, rise] = triangle.heights(rays);
                let at = (-height / rise).max(0.0);
                let hit = height.simd_gt(-SLACK) & rise.simd_lt(0.0) & at.simd_lt(end) & triangle.pierced(rays)[0];
                end = hit.select(at, end);
                found = hit.select(u32x16::splat(simd, index as u32), found);
            }
        }
        (found, end)
    }

    /// The mean along each segment of a field that is `values[tag]` inside each closed surface, whose triangles face
    /// inwards. Every crossing of the whole ray counts, clamped to the segment, so that the result is continuous
    /// when an end lies on a surface.
    #[inline(always)]
    pub(crate) fn mean_inside<S: Simd>(&self, simd: S, rays: &Segments<S>, values: &[f32]) -> f32x16<S> {
        let (zero, endless) = (splat(simd, 0.0), splat(simd, f32::MAX));
        let (mut sum, mut cursor) = (zero, 0);
        while let Some(leaf) = self.next(
            &mut cursor,
            #[inline(always)]
            |bounds| rays.meet(bounds, endless),
        ) {
            for triangle in &self.triangles[leaf] {
                let [leaving, entering] = triangle.pierced(rays);
                let [height, rise] = triangle.heights(rays);
                let at = (-height * rise / rise.mul_add(rise, 1e-30)).max(0.0).min(1.0) * values[triangle.tag as usize];
                sum += leaving.select(at, entering.select(-at, zero));
            }
        }
        sum
    }

    /// Adds to `found` whether a segment from one box to the other might pass a triangle from the front, and from
    /// behind. A blocked segment does both. Gives up, and sets both, rather than search for long.
    pub(crate) fn search_shaft(&self, shaft: &Shaft, found: &mut [bool; 2]) {
        let (mut cursor, mut leaves) = (0, 0);
        while *found != [true; 2] {
            let Some(leaf) = self.next(&mut cursor, |bounds| shaft.meets(bounds)) else { return };
            leaves += 1;
            if leaves > MAX_SEARCH {
                *found = [true; 2];
            }
            for triangle in &self.triangles[leaf] {
                let [from, to] = shaft.ends.map(|end| end.heights(&triangle.normal.into(), triangle.offset));
                let passes = [from[1] > 0.0 && to[0] < 0.0, from[0] < 0.0 && to[1] > 0.0];
                if (passes[0] && !found[0] || passes[1] && !found[1]) && shaft.meets(&triangle.bounds) {
                    *found = [found[0] | passes[0], found[1] | passes[1]];
                }
            }
        }
    }

    /// Whether the box around any triangle is in a shaft.
    pub(crate) fn meets(&self, shaft: &Shaft) -> bool {
        let mut cursor = 0;
        let mut leaves = std::iter::from_fn(|| self.next(&mut cursor, |bounds| shaft.meets(bounds)));
        leaves.any(|leaf| self.triangles[leaf].iter().any(|triangle| shaft.meets(&triangle.bounds)))
    }

    /// A lower bound on the distance from a box to the triangles, or `limit` if that is less.
    pub(crate) fn clearance(&self, bounds: &Bounds, mut limit: f32) -> f32 {
        let mut cursor = 0;
        while let Some(leaf) = self.next(&mut cursor, |node| node.distance(bounds) < limit) {
            limit =
                self.triangles[leaf].iter().fold(limit, |limit, triangle| limit.min(triangle.bounds.distance(bounds)));
        }
        limit
    }
}

/// The segments from any point of one box to any point of another.
pub(crate) struct Shaft {
    ends: [Bounds; 2],
    /// The inverses of the speeds at which the low and the high sides move.
    pace: [Point; 2],
}

impl Shaft {
    pub(crate) fn new(from: Bounds, to: Bounds) -> Self {
        let pace = |step: Point| step.map(|step| 1.0 / if step == 0.0 { 1e-20 } else { step });
        Self { ends: [from, to], pace: [pace(to.min - from.min), pace(from.max - to.max)] }
    }

    /// Whether the box that slides from one end to the other ever overlaps `bounds`.
    pub(crate) fn meets(&self, bounds: &Bounds) -> bool {
        let (mut enter, mut leave) = (0.0f32, 1.0f32);
        for (room, pace) in [bounds.max - self.ends[0].min, self.ends[0].max - bounds.min].iter().zip(&self.pace) {
            for k in 0..3 {
                let at = room[k] * pace[k];
                let (early, late) = if pace[k] > 0.0 { (0.0, at) } else { (at, 1.0) };
                enter = if early > enter { early } else { enter };
                leave = if late < leave { late } else { leave };
            }
        }
        enter <= leave
    }
}

fn build(triangles: &mut [Triangle], first: usize, nodes: &mut Vec<Node>) {
    let tight = triangles.iter().fold(Bounds::EMPTY, |bounds, triangle| bounds.join(&triangle.bounds));
    let bounds = Bounds { min: tight.min.add_scalar(-2.0 * SLACK), max: tight.max.add_scalar(2.0 * SLACK) };
    let index = nodes.len();
    nodes.push(Node { bounds, skip: 0, triangles: 0 });
    if triangles.len() <= LEAF {
        nodes[index].triangles = (8 * first + triangles.len()) as u32;
    } else {
        let axis = Bounds::around(triangles.iter().map(|triangle| triangle.bounds.centre())).half().imax();
        let middle = triangles.len().div_ceil(LEAF) / 2 * LEAF;
        let key = |triangle: &Triangle| {
            let centre = triangle.bounds.centre();
            centre[axis] + 1e-3 * centre[(axis + 1) % 3] + 1e-3 * centre[(axis + 2) % 3]
        };
        triangles.select_nth_unstable_by(middle, |a, b| key(a).total_cmp(&key(b)));
        let (left, right) = triangles.split_at_mut(middle);
        build(left, first, nodes);
        build(right, first + middle, nodes);
    }
    nodes[index].skip = nodes.len() as u32;
}
