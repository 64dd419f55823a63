//! Points, boxes and triangles, in the mesh's frame.

use std::collections::HashMap;

use hrad_hmatrix::Cluster;
use hrad_mesh::Mesh;
use nalgebra::Vector3;
use rkyv::{Archive, Deserialize, Serialize};

pub(crate) type Point = Vector3<f32>;
pub(crate) type Exact = Vector3<f64>;

/// Moves the mesh into a ball of diameter 1 about the origin, so that `f32` is enough wherever it came from.
#[derive(Archive, Serialize, Deserialize, Clone, Copy, Debug, PartialEq)]
pub(crate) struct Frame {
    centre: [f64; 3],
    /// The frame's unit of length, in the mesh's unit.
    pub(crate) length: f64,
}

impl Frame {
    pub(crate) fn new(mesh: &Mesh) -> Self {
        let (min, max) = mesh.bounds();
        let centre = (Exact::from(min) + Exact::from(max)) / 2.0;
        let radius = mesh.vertices.iter().map(|&vertex| (Exact::from(vertex) - centre).norm()).fold(0.0, f64::max);
        Self { centre: centre.into(), length: 2.0 * radius }
    }

    pub(crate) fn place(&self, point: [f64; 3]) -> Exact {
        (Exact::from(point) - Exact::from(self.centre)) / self.length
    }

    pub(crate) fn vertices(&self, mesh: &Mesh) -> Vec<Exact> {
        mesh.vertices.iter().map(|&vertex| self.place(vertex)).collect()
    }
}

/// The gradients of a tetrahedron's four barycentric weights.
pub(crate) fn gradients([a, b, c, d]: [Exact; 4]) -> [Exact; 4] {
    let (u, v, w) = (b - a, c - a, d - a);
    let inverse = 1.0 / u.dot(&v.cross(&w));
    let [gb, gc, gd] = [v.cross(&w) * inverse, w.cross(&u) * inverse, u.cross(&v) * inverse];
    [-(gb + gc + gd), gb, gc, gd]
}

/// Twice a triangle's area, along its normal.
pub(crate) fn area(vertices: &[Exact], corners: [u32; 3]) -> Exact {
    let [a, b, c] = corners.map(|corner| vertices[corner as usize]);
    (b - a).cross(&(c - a))
}

/// A triangle's normal, of length 1.
pub(crate) fn unit_normal(vertices: &[Exact], corners: [u32; 3]) -> Exact {
    area(vertices, corners).normalize()
}

/// An edge of a surface, with its left face as seen from the medium.
pub(crate) struct Edge {
    pub(crate) ends: [u32; 2],
    pub(crate) left: Exact,
    /// If it has a face on its right: that face's normal, and the sine of the angle by which the left one rises above it.
    pub(crate) right: Option<(Exact, f64)>,
}

/// Each edge of some triangles, once.
pub(crate) fn edges(vertices: &[Exact], faces: impl Iterator<Item = [u32; 3]>) -> Vec<Edge> {
    let (mut open, mut edges) = (HashMap::new(), Vec::new());
    for corners in faces {
        let left = unit_normal(vertices, corners);
        for [a, b, apex] in [0, 1, 2].map(|k| [corners[k], corners[(k + 1) % 3], corners[(k + 2) % 3]]) {
            let Some(right): Option<Exact> = open.remove(&[b, a]) else {
                open.insert([a, b], left);
                continue;
            };
            let rise = right.dot(&(vertices[apex as usize] - vertices[a as usize]).normalize());
            edges.push(Edge { ends: [a, b], left, right: Some((right, rise)) });
        }
    }
    let paired = edges.len();
    edges.extend(open.into_iter().map(|(ends, left)| Edge { ends, left, right: None }));
    edges[paired..].sort_unstable_by_key(|edge| edge.ends);
    edges
}

/// A box along the axes.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Bounds {
    pub(crate) min: Point,
    pub(crate) max: Point,
}

impl Bounds {
    pub(crate) const EMPTY: Self =
        Self { min: Point::new(f32::MAX, f32::MAX, f32::MAX), max: Point::new(f32::MIN, f32::MIN, f32::MIN) };

    pub(crate) fn around(points: impl IntoIterator<Item = Point>) -> Self {
        points.into_iter().fold(Self::EMPTY, |bounds, point| bounds.join(&Self { min: point, max: point }))
    }

    pub(crate) fn of(cluster: &Cluster) -> Self {
        let [min, max] = cluster.bounds();
        Self { min: min.into(), max: max.into() }
    }

    pub(crate) fn join(&self, other: &Self) -> Self {
        Self { min: self.min.zip_map(&other.min, f32::min), max: self.max.zip_map(&other.max, f32::max) }
    }

    pub(crate) fn grown(&self, margin: f32) -> Self {
        Self { min: self.min.add_scalar(-margin), max: self.max.add_scalar(margin) }
    }

    pub(crate) fn centre(&self) -> Point {
        (self.min + self.max) * 0.5
    }

    pub(crate) fn half(&self) -> Point {
        (self.max - self.min) * 0.5
    }

    pub(crate) fn distance(&self, other: &Self) -> f32 {
        (self.min - other.max).zip_map(&(other.min - self.max), |a, b| a.max(b).max(0.0)).norm()
    }

    /// The least and the greatest of `normal · x - offset` in the box.
    pub(crate) fn heights(&self, normal: &Point, offset: f32) -> [f32; 2] {
        let (middle, spread) = (normal.dot(&self.centre()) - offset, normal.abs().dot(&self.half()));
        [middle - spread, middle + spread]
    }
}

/// A number in `[0, 1)` that depends on `seed` alone.
pub(crate) fn scramble(seed: u64) -> f32 {
    let mut x = seed.wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    x = (x ^ x >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    x = (x ^ x >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    (x >> 40) as f32 / (1 << 24) as f32
}

/// Right-handed axes whose third is `pole` and whose first leans towards `hint`.
pub(crate) fn axes(pole: Point, hint: Point) -> [Point; 3] {
    let across = |hint: Point| (hint - pole * pole.dot(&hint)).try_normalize(1e-2 * hint.norm());
    let first = across(hint).or_else(|| across(Point::x())).or_else(|| across(Point::y())).unwrap_or_else(Point::x);
    [first, pole.cross(&first), pole]
}

/// For each of `count` keys, the items that have it.
pub(crate) struct Incidence {
    starts: Vec<u32>,
    items: Vec<u32>,
}

impl Incidence {
    pub(crate) fn new<const N: usize>(count: usize, keys: &[[u32; N]]) -> Self {
        let mut starts = vec![0u32; count + 2];
        keys.as_flattened().iter().for_each(|&key| starts[key as usize + 2] += 1);
        (2..starts.len()).for_each(|index| starts[index] += starts[index - 1]);
        let mut items = vec![0; N * keys.len()];
        for (index, &key) in keys.as_flattened().iter().enumerate() {
            items[starts[key as usize + 1] as usize] = (index / N) as u32;
            starts[key as usize + 1] += 1;
        }
        Self { starts, items }
    }

    pub(crate) fn of(&self, key: usize) -> &[u32] {
        &self.items[self.starts[key] as usize..self.starts[key + 1] as usize]
    }
}
