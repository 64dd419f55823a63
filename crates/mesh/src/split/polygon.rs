//! Cuts polygons into triangles.

use std::collections::HashMap;

use super::{Inside, mean};
use crate::vector::{Point, along, centroid, determinant, dot, gather, norm, normal, sub};

/// A quadrilateral keeps its usual diagonal if the smaller half has this share of its pyramid's volume.
const FAIR_SHARE: f64 = 0.05;

/// The search for the best cut takes the cube of the number of corners.
const MOST_CORNERS_TO_SEARCH: usize = 256;

/// The polygons that are cut according to their shape. All others are cut by diagonals from their lowest vertex.
#[derive(Default)]
pub(crate) struct Cuts(HashMap<Vec<u32>, Cut>);

#[derive(Default)]
struct Cut {
    /// The cells on either side, with the signs that hold for the polygon as it is in its key.
    cells: Vec<Inside>,
    triangles: Vec<[u32; 3]>,
}

impl Cuts {
    /// Notes a polygon that the usual diagonals may not suit: it may be concave, or have corners in line.
    pub fn consider(&mut self, polygon: &[u32], inside: Option<Inside>, vertices: &[Point]) {
        let is_fair = |inside: Inside| {
            let volume = |[a, b, c]: [Point; 3]| inside.sign * determinant([a, b, c, inside.point]);
            let volumes = || fan(polygon).map(|triangle| volume(gather(vertices, triangle)));
            volumes().all(|volume| volume > FAIR_SHARE * volumes().sum::<f64>().abs())
        };
        if (5..=MOST_CORNERS_TO_SEARCH).contains(&polygon.len()) || polygon.len() == 4 && !inside.is_none_or(is_fair) {
            self.0.entry(key(polygon).0).or_default();
        }
    }

    /// Tells a polygon, if it was noted, of a cell that it bounds.
    pub fn bound(&mut self, polygon: &[u32], inside: Inside) {
        if polygon.len() > 3 && !self.0.is_empty() {
            let (key, reversed) = key(polygon);
            let sign = if reversed { -inside.sign } else { inside.sign };
            self.0.entry(key).and_modify(|cut| cut.cells.push(Inside { sign, ..inside }));
        }
    }

    /// Cuts the noted polygons.
    pub fn settle(&mut self, vertices: &[Point]) {
        self.0.iter_mut().for_each(|(polygon, cut)| cut.triangles = best_cut(polygon, &cut.cells, vertices));
    }

    /// Adds a polygon's triangles, which turn as it does.
    pub fn triangles(&self, polygon: &[u32], triangles: &mut Vec<[u32; 3]>) {
        let key = (polygon.len() > 3 && !self.0.is_empty()).then(|| key(polygon));
        match key.and_then(|(key, reversed)| Some((self.0.get(&key)?, reversed))) {
            Some((cut, true)) => triangles.extend(cut.triangles.iter().map(|&[a, b, c]| [a, c, b])),
            Some((cut, false)) => triangles.extend(&cut.triangles),
            None => triangles.extend(fan(polygon)),
        }
    }
}

fn fan(polygon: &[u32]) -> impl Iterator<Item = [u32; 3]> {
    let n = polygon.len();
    let first = (0..n).min_by_key(|&i| polygon[i]).unwrap_or(0);
    // Collapsed cells repeat a corner.
    (2..n)
        .map(move |i| [polygon[first], polygon[(first + i - 1) % n], polygon[(first + i) % n]])
        .filter(|&[a, b, c]| a != b && b != c && c != a)
}

/// The polygon from its lowest vertex towards the lower neighbour, and whether that reverses it.
fn key(polygon: &[u32]) -> (Vec<u32>, bool) {
    let mut key = polygon.to_vec();
    key.rotate_left((0..polygon.len()).min_by_key(|&i| polygon[i]).unwrap_or(0));
    key.dedup();
    if key.len() > 1 && key.first() == key.last() {
        key.pop();
    }
    let reversed = key.get(1) > key.last();
    if reversed {
        key[1..].reverse();
    }
    (key, reversed)
}

/// A polygon's centroid, and its normal, of twice its area.
pub(super) fn plane(polygon: &[u32], vertices: &[Point]) -> [Point; 2] {
    let middle = mean(polygon, vertices);
    let sides = polygon.iter().zip(polygon.iter().cycle().skip(1));
    let triangles = sides.map(|(&from, &to)| [middle, vertices[from as usize], vertices[to as usize]]);
    let area = triangles.clone().fold([0.0; 3], |sum, triangle| along(sum, 1.0, normal(triangle)));
    let share = |triangle| dot(normal(triangle), area) / dot(area, area).max(f64::MIN_POSITIVE);
    [triangles.fold(middle, |sum, triangle| along(sum, share(triangle), sub(centroid(triangle), middle))), area]
}

/// The triangulation whose worst triangle is best, as the `cells` see it, by dynamic programming over the diagonals.
fn best_cut(polygon: &[u32], cells: &[Inside], vertices: &[Point]) -> Vec<[u32; 3]> {
    let (n, [centre, area]) = (polygon.len(), plane(polygon, vertices));
    if n < 3 {
        return Vec::new();
    }
    // The area that a triangle shows, over the squares of its sides. It is negative if it faces away.
    let quality = |triangle: [usize; 3]| {
        let corners @ [a, b, c] = gather(vertices, triangle.map(|corner| polygon[corner]));
        let seen = |cell: &Inside| cell.sign * determinant([a, b, c, cell.point]) / norm(sub(cell.point, centre));
        let shown = cells.iter().map(seen).reduce(f64::min).unwrap_or_else(|| dot(normal(corners), area) / norm(area));
        shown / [sub(a, b), sub(b, c), sub(c, a)].iter().map(|&side| dot(side, side)).sum::<f64>()
    };
    // For the corners from i to j: the worst quality of their best cut, and the third corner of the triangle on i, j.
    let mut best = vec![(f64::INFINITY, 0); n * n];
    for (i, j) in (2..n).flat_map(|span| (0..n - span).map(move |i| (i, i + span))) {
        let worst = |k: usize| (quality([i, k, j]).min(best[i * n + k].0).min(best[k * n + j].0), k);
        best[i * n + j] = (i + 2..j).map(worst).fold(worst(i + 1), |a, b| if b.0 > a.0 { b } else { a });
    }
    let (mut triangles, mut pending) = (Vec::with_capacity(n - 2), vec![(0, n - 1)]);
    while let Some((i, j)) = pending.pop() {
        let k = best[i * n + j].1;
        triangles.push([i, k, j].map(|corner| polygon[corner]));
        pending.extend([(i, k), (k, j)].into_iter().filter(|(from, to)| to - from > 1));
    }
    triangles
}
