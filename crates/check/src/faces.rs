//! The first triangle that a ray meets from the front.
//!
//! A tree of boxes, four to a node, leads to a few triangles. The boxes are in `f32` and padded; the triangles decide,
//! in `f64`. Coordinates are those of a mesh that fits a unit ball about the origin.

use crate::space::Vector;

const WIDTH: usize = 4;

/// The most triangles in a leaf.
const LEAF: usize = 4;

/// The places along each axis at which a split is tried, plus one.
const BINS: usize = 8;

/// Below this depth triangles are split by their number, so that the stack of a search has a bound.
const DEEP: usize = 12;
const STACK: usize = (WIDTH - 1) * (DEEP + 16) + 1;

/// Boxes are this much larger, which is far more than `f32` rounds away.
const PAD: f32 = 2e-6;

/// Triangles are larger by this share, so that no ray slips between two.
const OVERLAP: f64 = 1e-10;

/// Rounding may put the start of a ray this far behind a wall.
const BEHIND: f64 = 1e-15;

/// Where a ray meets a triangle.
#[derive(Clone, Copy)]
pub(crate) struct Crossing {
    /// Its place among those that the tree was made from.
    pub index: usize,
    pub distance: f64,
    /// The weights of its corners, and 0.
    pub weights: [f64; 4],
    /// The unit normal, on the ray's side.
    pub normal: Vector,
}

struct Triangle {
    corner: Vector,
    normal: Vector,
    /// The gradients of the other two corners' weights.
    slopes: [Vector; 2],
    index: usize,
}

#[derive(Clone, Copy, Default)]
struct Node {
    /// The children's low and high bounds along each axis.
    bounds: [[[f32; WIDTH]; 2]; 3],
    /// For each octant of directions, a bit for each child that has a triangle which faces some of them.
    facing: [u8; 8],
    /// A node and 0, or the first of some triangles and their number.
    children: [(u32, u32); WIDTH],
}

/// A box, as the greatest of each coordinate and of its negative.
#[derive(Clone, Copy)]
struct Bounds([[f32; 4]; 2]);

impl Bounds {
    const EMPTY: Self = Self([[f32::NEG_INFINITY; 4]; 2]);

    fn of(point: Vector) -> Self {
        Self([-1.0, 1.0].map(|sign| [point.x, point.y, point.z, 0.0].map(|part| (sign * part) as f32 + PAD)))
    }

    #[inline(always)]
    fn join(self, other: Self) -> Self {
        let side = |side: usize| std::array::from_fn(|k| greater(self.0[side][k], other.0[side][k]));
        Self([side(0), side(1)])
    }

    fn area(&self) -> f32 {
        let [a, b, c] = [0, 1, 2].map(|k| self.0[0][k] + self.0[1][k]);
        a * b + b * c + c * a
    }
}

#[inline(always)]
fn greater(a: f32, b: f32) -> f32 {
    if a > b { a } else { b }
}

#[inline(always)]
fn lesser(a: f32, b: f32) -> f32 {
    if a < b { a } else { b }
}

/// A triangle, while the tree is made.
#[derive(Clone, Copy)]
struct Item {
    bounds: Bounds,
    index: u32,
    /// A bit for each octant with directions that it faces.
    octants: u8,
}

impl Item {
    /// Twice the middle of its box.
    #[inline(always)]
    fn middle(&self, axis: usize) -> f32 {
        self.bounds.0[1][axis] - self.bounds.0[0][axis]
    }
}

fn around(items: &[Item]) -> Bounds {
    items.iter().fold(Bounds::EMPTY, |sum, item| sum.join(item.bounds))
}

/// Sorts `items` into two parts whose boxes have least area for each triangle, and returns the first's length. If they
/// are few, or `deep` in the tree, the parts are halves.
fn split(items: &mut [Item], deep: bool) -> usize {
    let all = around(items);
    let length = |axis: usize| all.0[0][axis] + all.0[1][axis];
    let scales = [0, 1, 2].map(|axis| 0.5 * BINS as f32 / length(axis));
    let bin =
        |item: &Item, axis: usize| (((item.middle(axis) + 2.0 * all.0[0][axis]) * scales[axis]) as usize).min(BINS - 1);
    let mut best = (f32::INFINITY, 0, 0);
    for axis in (0..3).filter(|_| !deep && items.len() > WIDTH * LEAF) {
        let mut bins = [(Bounds::EMPTY, 0); BINS];
        for item in items.iter() {
            let (bounds, count) = &mut bins[bin(item, axis)];
            (*bounds, *count) = (bounds.join(item.bounds), *count + 1);
        }
        let cost = |bins: &[(Bounds, u32)]| {
            let (bounds, count) = bins.iter().fold((Bounds::EMPTY, 0), |sum, it| (sum.0.join(it.0), sum.1 + it.1));
            if count > 0 { bounds.area() * count as f32 } else { f32::INFINITY }
        };
        for cut in 1..BINS {
            let cost = cost(&bins[..cut]) + cost(&bins[cut..]);
            if cost < best.0 {
                best = (cost, axis, cut);
            }
        }
    }
    let (cost, axis, cut) = best;
    if cost.is_infinite() {
        let axis = (1..3).fold(0, |best, axis| if length(axis) > length(best) { axis } else { best });
        let half = items.len() / 2;
        items.select_nth_unstable_by(half, |a, b| a.middle(axis).total_cmp(&b.middle(axis)));
        return half;
    }
    let mut first = 0;
    for at in 0..items.len() {
        if bin(&items[at], axis) < cut {
            items.swap(first, at);
            first += 1;
        }
    }
    first
}

/// Adds the node for `items`, which start at `first` among all, and those below it.
fn grow(nodes: &mut Vec<Node>, items: &mut [Item], mut first: usize, depth: usize) -> u32 {
    fn halves(items: &mut [Item], deep: bool) -> [&mut [Item]; 2] {
        let at = if items.len() > LEAF { split(items, deep) } else { items.len() };
        items.split_at_mut(at).into()
    }
    let (index, mut node) = (nodes.len(), Node::default());
    nodes.push(node);
    let parts = halves(items, depth >= DEEP).into_iter().flat_map(|half| halves(half, depth >= DEEP));
    for (child, part) in parts.enumerate().filter(|(_, part)| !part.is_empty()) {
        let (Bounds([low, high]), octants) = (around(part), part.iter().fold(0, |sum, item| sum | item.octants));
        for (axis, [lows, highs]) in node.bounds.iter_mut().enumerate() {
            (lows[child], highs[child]) = (-low[axis], high[axis]);
        }
        node.facing.iter_mut().enumerate().for_each(|(octant, bits)| *bits |= (octants >> octant & 1) << child);
        node.children[child] = match part.len() {
            count @ ..=LEAF => (first as u32, count as u32),
            _ => (grow(nodes, part, first, depth + 1), 0),
        };
        first += part.len();
    }
    nodes[index] = node;
    index as u32
}

pub(crate) struct Faces {
    nodes: Vec<Node>,
    triangles: Vec<Triangle>,
}

impl Faces {
    /// A triangle's front is where its corners run anticlockwise.
    pub fn new(vertices: &[Vector], faces: &[[u32; 3]]) -> Self {
        let corners = |index: usize| faces[index].map(|corner| vertices[corner as usize]);
        let item = |index: usize| {
            let [a, b, c] = corners(index);
            let normal = (b - a).cross(&(c - a));
            // An octant has a bit for each axis along which its directions fall.
            let faces = |axis: usize, falling: u8| match normal[axis] {
                0.0 => 0,
                part if part > 0.0 => falling,
                _ => !falling,
            };
            let octants = faces(0, 0b1010_1010) | faces(1, 0b1100_1100) | faces(2, 0b1111_0000);
            Item { bounds: Bounds::of(a).join(Bounds::of(b)).join(Bounds::of(c)), index: index as u32, octants }
        };
        let (mut items, mut nodes) = (Vec::from_iter((0..faces.len()).map(item)), Vec::new());
        grow(&mut nodes, &mut items, 0, 0);
        let triangle = |item: &Item| {
            let [a, b, c] = corners(item.index as usize);
            let normal = (b - a).cross(&(c - a));
            let slopes = [(c - a).cross(&normal), normal.cross(&(b - a))].map(|it| it / normal.norm_squared());
            Triangle { corner: a, normal: normal.normalize(), slopes, index: item.index as usize }
        };
        Self { nodes, triangles: items.iter().map(triangle).collect() }
    }

    pub fn is_empty(&self) -> bool {
        self.triangles.is_empty()
    }

    /// The nearest crossing that is strictly between two distances from `origin`, along a unit vector.
    pub fn first(&self, origin: Vector, direction: Vector, [after, mut before]: [f64; 2]) -> Option<Crossing> {
        let falling = [0, 1, 2].map(|axis| usize::from(direction[axis].is_sign_negative()));
        let octant = falling[0] + 2 * falling[1] + 4 * falling[2];
        let start = [0, 1, 2].map(|axis| origin[axis] as f32);
        let inverse = [0, 1, 2].map(|axis| (1.0 / direction[axis] as f32).clamp(-1e30, 1e30));
        let (least, mut best) = (after.max(0.0) as f32 - PAD, None);
        let (mut stack, mut height) = ([0u32; STACK], 1);
        while height > 0 {
            height -= 1;
            let node = &self.nodes[stack[height] as usize];
            let (mut enters, mut leaves) = ([least; WIDTH], [before as f32 + PAD; WIDTH]);
            for axis in 0..3 {
                let (near, far) = (&node.bounds[axis][falling[axis]], &node.bounds[axis][1 - falling[axis]]);
                enters = std::array::from_fn(|k| greater(enters[k], (near[k] - start[axis]) * inverse[axis]));
                leaves = std::array::from_fn(|k| lesser(leaves[k], (far[k] - start[axis]) * inverse[axis]));
            }
            let mut met =
                node.facing[octant] & (0..WIDTH).fold(0, |sum, k| sum | u8::from(enters[k] <= leaves[k]) << k);
            while met != 0 {
                let (first, count) = node.children[met.trailing_zeros() as usize % WIDTH];
                met &= met - 1;
                if count == 0 {
                    (stack[height], height) = (first, height + 1);
                    continue;
                }
                for triangle in &self.triangles[first as usize..][..count as usize] {
                    let (offset, slant) = (origin - triangle.corner, -triangle.normal.dot(&direction));
                    let above = triangle.normal.dot(&offset);
                    let distance = above / slant;
                    let [u, v] = triangle.slopes.map(|slope| slope.dot(&(offset + direction * distance)));
                    let ahead = (slant > 0.0) & (above > -BEHIND) & (distance > after) & (distance < before);
                    if ahead & (u >= -OVERLAP) & (v >= -OVERLAP) & (u + v <= 1.0 + OVERLAP) {
                        (before, best) = (distance, Some((triangle, u, v)));
                    }
                }
            }
        }
        best.map(|(&Triangle { index, normal, .. }, u, v)| {
            let (u, v) = (u.clamp(0.0, 1.0), v.max(0.0));
            let v = v.min(1.0 - u);
            Crossing { index, distance: before.max(0.0), weights: [1.0 - u - v, u, v, 0.0], normal }
        })
    }
}
