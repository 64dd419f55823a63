//! Plane cuts through the tetrahedra.

use rustc_hash::FxHashMap;

use super::sheet::{Point, Sheet};
use crate::measure::range;

/// A cut across one axis, for fields on the vertices.
pub(super) struct Slice {
    pub axis: usize,
    pub level: f64,
    pub sheet: Sheet,
}

/// Cuts across `axis` near the given ascending shares of the mesh's extent. Empty cuts are left out.
pub(super) fn across(vertices: &[[f64; 3]], tetrahedra: &[[u32; 4]], axis: usize, shares: &[f64]) -> Vec<Slice> {
    let heights: Vec<f64> = vertices.iter().map(|vertex| vertex[axis]).collect();
    let [min, max] = range(heights.iter().copied());
    // In a structured mesh, a plane through a vertex passes through a whole layer of them: the cut is exact and small.
    let snap = |share: &f64| {
        let wanted = min + share * (max - min);
        let nearest = heights.iter().min_by(|a, b| (*a - wanted).abs().total_cmp(&(*b - wanted).abs()));
        nearest.copied().filter(|height| (height - wanted).abs() < 0.06 * (max - min)).unwrap_or(wanted)
    };
    let mut cuts: Vec<Cut> = shares.iter().map(|share| Cut { level: snap(share), ..Cut::default() }).collect();

    // A vertex on a plane counts as below it, except on the topmost, which would otherwise cut nothing.
    let planes_below = |&height: &f64| cuts.iter().filter(|cut| height > cut.level || height == max).count() as u8;
    let slabs: Vec<u8> = heights.iter().map(planes_below).collect();
    for &corners in tetrahedra {
        let [a, b, c, d] = corners;
        let [a, b, c, d] = [slabs[a as usize], slabs[b as usize], slabs[c as usize], slabs[d as usize]];
        for plane in a.min(b).min(c).min(d)..a.max(b).max(c).max(d) {
            cuts[usize::from(plane)].add(vertices, axis, corners, [a > plane, b > plane, c > plane, d > plane]);
        }
    }
    cuts.retain(|cut| !cut.sheet.triangles.is_empty());
    cuts.into_iter().map(|cut| Slice { axis, level: cut.level, sheet: cut.sheet }).collect()
}

#[derive(Default)]
struct Cut {
    level: f64,
    sheet: Sheet,
    /// The point on each edge that is cut.
    on_edge: FxHashMap<[u32; 2], u32>,
}

impl Cut {
    fn add(&mut self, vertices: &[[f64; 3]], axis: usize, corners: [u32; 4], above: [bool; 4]) {
        let mut sorted = corners;
        let (mut low, mut high) = (0, 4);
        for (corner, above) in corners.into_iter().zip(above) {
            if above {
                high -= 1;
                sorted[high] = corner;
            } else {
                sorted[low] = corner;
                low += 1;
            }
        }
        let [a, b, c, d] = sorted;
        let triangles: &[[[u32; 2]; 3]] = match low {
            1 => &[[[a, b], [a, c], [a, d]]],
            2 => &[[[a, c], [a, d], [b, d]], [[a, c], [b, d], [b, c]]],
            _ => &[[[a, d], [b, d], [c, d]]],
        };
        let level = self.level;
        let on_plane = |vertex: u32| vertices[vertex as usize][axis] == level;
        let collapse = |edge: [u32; 2]| edge.into_iter().find(|&end| on_plane(end)).map_or(edge, |end| [end; 2]);
        for edges in triangles {
            let edges = edges.map(collapse);
            if edges[0] != edges[1] && edges[1] != edges[2] && edges[0] != edges[2] {
                let triangle = edges.map(|edge| self.point(vertices, axis, edge));
                self.sheet.triangles.push(triangle);
            }
        }
    }

    fn point(&mut self, vertices: &[[f64; 3]], axis: usize, edge: [u32; 2]) -> u32 {
        *self.on_edge.entry(edge).or_insert_with(|| {
            let [from, to] = edge.map(|end| vertices[end as usize]);
            let share = if edge[0] == edge[1] { 0.0 } else { (self.level - from[axis]) / (to[axis] - from[axis]) };
            let mut position = [0, 1, 2].map(|k| from[k] + share * (to[k] - from[k]));
            position[axis] = self.level;
            self.sheet.points.push(Point { position, between: edge, share, wall: 0 });
            self.sheet.points.len() as u32 - 1
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cuts_of_a_cube_cover_it_once_and_read_linear_fields_exactly() {
        let vertices: Vec<[f64; 3]> = (0..8).map(|i| [i & 1, (i >> 1) & 1, i >> 2].map(f64::from)).collect();
        let tetrahedra = [[0, 1, 3, 7], [0, 3, 2, 7], [0, 2, 6, 7], [0, 6, 4, 7], [0, 4, 5, 7], [0, 5, 1, 7]];
        let linear = |[x, y, z]: [f64; 3]| x + 2.0 * y - 5.0 * z;
        let field: Vec<f64> = vertices.iter().copied().map(linear).collect();
        for axis in 0..3 {
            let slices = across(&vertices, &tetrahedra, axis, &[0.0, 0.3, 1.0]);
            assert_eq!(slices.iter().map(|slice| slice.level).collect::<Vec<_>>(), [0.0, 0.3, 1.0]);
            for Slice { sheet, .. } in slices {
                assert!((sheet.area([(axis + 1) % 3, (axis + 2) % 3]) - 1.0).abs() < 1e-12);
                for (point, value) in sheet.points.iter().zip(sheet.read(&field)) {
                    assert!((value - linear(point.position)).abs() < 1e-12);
                }
            }
        }
    }
}
