//! Triangulated surfaces to draw, coarsened to a bounded size.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::Run;
use crate::measure::bounds;

/// A surface through or around the mesh, on which fields can be read.
#[derive(Default)]
pub(super) struct Sheet {
    pub points: Vec<Point>,
    pub triangles: Vec<[u32; 3]>,
}

#[derive(Clone, Copy)]
pub(super) struct Point {
    pub position: [f64; 3],
    /// Fields are read `share` of the way between these two vertices, or wall nodes.
    pub between: [u32; 2],
    pub share: f64,
    /// Values are never mixed across walls. A slice is all one.
    pub wall: u32,
}

impl Sheet {
    /// The walls, for fields on the wall nodes.
    pub fn of_walls(run: &Run) -> Self {
        let surface = &run.results.surface;
        let point = |(node, &vertex): (u32, &u32)| Point {
            position: run.mesh.vertices[vertex as usize],
            between: [node; 2],
            share: 0.0,
            wall: 0,
        };
        let mut points: Vec<Point> = (0..).zip(&surface.vertex).map(point).collect();
        for (nodes, &wall) in surface.corners.iter().zip(&run.mesh.wall_of) {
            for &node in nodes {
                points[node as usize].wall = wall;
            }
        }
        Self { points, triangles: surface.corners.clone() }
    }

    pub fn read(&self, field: &[f64]) -> Vec<f64> {
        let read = |point: &Point| {
            let [from, to] = point.between.map(|index| field[index as usize]);
            from + point.share * (to - from)
        };
        self.points.iter().map(read).collect()
    }

    /// At most `limit` points, unless the walls are so many that each cannot keep a few.
    ///
    /// This is vertex clustering: the points in each cell of a grid merge into one of them. What is kept is a true
    /// value at a true point, and the outline is kept in preference to the inside.
    pub fn coarsened(self, limit: usize) -> Self {
        if self.points.len() <= limit {
            return self;
        }
        let positions: Vec<[f64; 3]> = self.points.iter().map(|point| point.position).collect();
        let bounds = bounds(&positions);
        let order = self.by_importance(&bounds);
        let mut divisions = 1.5 * (limit as f64).sqrt();
        loop {
            let (points, merged) = self.cluster(&order, &bounds, divisions);
            if points.len() <= limit || divisions < 2.0 {
                let mut seen = FxHashSet::default();
                let is_new = |&triangle: &[u32; 3]| {
                    let mut sorted = triangle;
                    sorted.sort_unstable();
                    sorted[0] != sorted[1] && sorted[1] != sorted[2] && seen.insert(sorted)
                };
                let triangles = self.triangles.iter().map(|corners| corners.map(|point| merged[point as usize]));
                return Self { triangles: triangles.filter(is_new).collect(), points };
            }
            divisions *= 0.95 * (limit as f64 / points.len() as f64).sqrt();
        }
    }

    /// Each point's index and whether it is on the outline: corners first, then the outline, then the rest.
    fn by_importance(&self, bounds: &[[f64; 2]; 3]) -> Vec<(usize, bool)> {
        // Around an inner point each neighbour is in two triangles, and cancels.
        let mut neighbours = vec![0; self.points.len()];
        for &[a, b, c] in &self.triangles {
            neighbours[a as usize] ^= b ^ c;
            neighbours[b as usize] ^= a ^ c;
            neighbours[c as usize] ^= a ^ b;
        }
        let mut order: Vec<(usize, bool)> = neighbours.iter().map(|&unpaired| unpaired != 0).enumerate().collect();
        order.sort_by_cached_key(|&(index, outline)| {
            let position = self.points[index].position;
            (!outline, (0..3).filter(|&axis| !bounds[axis].contains(&position[axis])).count())
        });
        order
    }

    /// The points that are kept, and the one that stands for each old point.
    fn cluster(&self, order: &[(usize, bool)], bounds: &[[f64; 2]; 3], divisions: f64) -> (Vec<Point>, Vec<u32>) {
        let mut positions = FxHashMap::default();
        let mut kept = FxHashMap::default();
        let mut points = Vec::new();
        let mut merged = vec![0; self.points.len()];
        for &(index, outline) in order {
            let point = self.points[index];
            let cell = [0, 1, 2].map(|axis| {
                let [min, max] = bounds[axis];
                ((point.position[axis] - min) / (max - min) * divisions.floor() + 0.5) as u16
            });
            merged[index] = *kept.entry((cell, point.wall)).or_insert_with(|| {
                // Walls that meet in a cell share a position, so that no crack opens between them.
                let position = if outline { *positions.entry(cell).or_insert(point.position) } else { point.position };
                points.push(Point { position, ..point });
                points.len() as u32 - 1
            });
        }
        (points, merged)
    }

    #[cfg(test)]
    pub fn area(&self, [u, v]: [usize; 2]) -> f64 {
        let area = |corners: &[u32; 3]| {
            let [a, b, c] = corners.map(|point| self.points[point as usize].position);
            ((b[u] - a[u]) * (c[v] - a[v]) - (b[v] - a[v]) * (c[u] - a[u])).abs() / 2.0
        };
        self.triangles.iter().map(area).sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn coarsening_keeps_the_outline_and_true_values() {
        let side = 150;
        let mut sheet = Sheet::default();
        for index in 0..side * side {
            let (column, row) = (index % side, index / side);
            let position = [f64::from(column) * 3.0, f64::from(row), 7.0];
            sheet.points.push(Point { position, between: [index; 2], share: 0.0, wall: 0 });
            if column > 0 && row > 0 {
                sheet.triangles.push([index - side - 1, index - side, index]);
                sheet.triangles.push([index - side - 1, index, index - 1]);
            }
        }
        let field: Vec<f64> = sheet.points.iter().map(|point| point.position[0] - point.position[1]).collect();
        let area = sheet.area([0, 1]);

        let coarse = sheet.coarsened(1000);
        assert!((500..=1000).contains(&coarse.points.len()));
        assert!((coarse.area([0, 1]) / area - 1.0).abs() < 1e-9);
        for (point, value) in coarse.points.iter().zip(coarse.read(&field)) {
            assert_eq!(value, point.position[0] - point.position[1]);
        }
    }
}
