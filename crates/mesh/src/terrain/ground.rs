//! Triangles in a file's own coordinates, before they are checked.

use super::TerrainOptions;
use super::surface::{check_cells, evenly};
use crate::bvh::Bvh;
use crate::draft::check_coordinates;
use crate::error::{Result, bail};
use crate::vector::{Bounds, Point, blend, brief, gather, normal};

pub(super) struct Ground {
    pub vertices: Vec<Point>,
    /// Valid indices into `vertices`.
    pub triangles: Vec<[u32; 3]>,
}

impl Ground {
    /// Joins a grid of vertices, `columns` in each row, cutting each cell in two.
    pub fn from_rows(vertices: Vec<Point>, columns: usize) -> Self {
        let (rows, columns) = ((vertices.len() / columns) as u32, columns as u32);
        let cells = (0..rows - 1).flat_map(|j| (0..columns - 1).map(move |i| j * columns + i));
        let triangles = cells.flat_map(|v| [[v, v + 1, v + columns + 1], [v, v + columns + 1, v + columns]]).collect();
        Self { vertices, triangles }
    }

    /// Samples the triangles on a grid, if the options ask for a crop or for cells.
    pub fn resample(self, options: &TerrainOptions, notes: &mut Vec<String>) -> Result<Self> {
        if options.crop.is_none() && options.cells.is_none() {
            return Ok(self);
        }
        check_coordinates(&self.vertices)?;
        let plan = |triangle: usize| gather(&self.vertices, self.triangles[triangle]).map(|[x, y, _]| [x, y, 0.0]);
        let boxes = || (0..self.triangles.len()).map(|triangle| Bounds::of(&plan(triangle)));
        let whole = boxes().fold(Bounds::EMPTY, Bounds::join);
        let mut kept = whole;
        for axis in 0..2 {
            if let Some((min, max)) = options.crop {
                (kept.min[axis], kept.max[axis]) = (min[axis].max(whole.min[axis]), max[axis].min(whole.max[axis]));
            }
            if kept.min[axis] >= kept.max[axis] {
                let [from, to] = [whole.min[axis], whole.max[axis]].map(brief);
                bail!("`crop` misses the terrain, whose {} runs from {from} to {to}", ["x", "y"][axis]);
            }
        }
        let cells = options.cells.unwrap_or_else(|| {
            // About as many triangles as there were.
            let sides = [0, 1].map(|axis| kept.max[axis] - kept.min[axis]);
            let step = (2.0 * sides[0] * sides[1] / boxes().filter(|bounds| bounds.meets(&kept)).count() as f64).sqrt();
            let cells = sides.map(|side| ((side / step).round() as usize).max(1));
            notes.push(format!("to crop the triangulated terrain, it was resampled to cells = {cells:?}"));
            cells
        });
        check_cells(cells)?;

        let tree = Bvh::new(self.triangles.len(), |triangle| Bounds::of(&plan(triangle)));
        let [xs, ys] = [0, 1].map(|axis| evenly(kept.min[axis], kept.max[axis], cells[axis]));
        let mut vertices = Vec::new();
        for (x, y) in ys.iter().flat_map(|&y| xs.iter().map(move |&x| (x, y))) {
            let point = [x, y, 0.0];
            let around = Bounds::of(&[point]).widen(1e-6 * whole.diagonal());
            // The outline of a file in 32-bit floats is a little ragged.
            let (mut least, mut height) = (-1e-3, None);
            tree.visit(
                |node| node.meets(&around),
                |triangle| {
                    let [a, b, c] = plan(triangle);
                    let area = normal([a, b, c])[2];
                    let weights = [[point, b, c], [a, point, c], [a, b, point]].map(|part| normal(part)[2] / area);
                    if weights.iter().all(|&weight| weight > least) {
                        least = weights.into_iter().fold(1.0, f64::min);
                        height = Some(blend(gather(&self.vertices, self.triangles[triangle]), weights)[2]);
                    }
                },
            );
            let Some(z) = height else {
                bail!(
                    "the terrain does not reach x = {}, y = {}; give a `crop` inside its outline",
                    brief(x),
                    brief(y)
                );
            };
            vertices.push([x, y, z]);
        }
        Ok(Self::from_rows(vertices, xs.len()))
    }
}
