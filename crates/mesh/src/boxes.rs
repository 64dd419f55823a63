//! The box generator.

use std::ops::Range;

use crate::draft::{BULK, intern};
use crate::error::{Result, bail, limit_tetrahedra};
use crate::vector::{Point, brief, show};
use crate::{Draft, Label, Mesh};

/// The walls of the box, at 2 × axis + side.
pub(crate) const SIDES: [&str; 6] = ["xmin", "xmax", "ymin", "ymax", "zmin", "zmax"];

/// Kuhn's six tetrahedra: each walks from a cell's lowest corner to its highest, along the axes in one order.
const WALKS: [[usize; 3]; 6] = [[0, 1, 2], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]];

/// A plane is on a grid line within this share of a cell.
const ON_LINE: f64 = 1e-6;

/// A box of equal cells, six tetrahedra in each, with box-shaped regions and solids.
///
/// Its walls are `xmin`, `xmax`, `ymin`, `ymax`, `zmin`, `zmax` and the solids; cells in no region are in `bulk`.
/// Regions and solids keep their exact size: where one is off the grid, the nearest grid line moves to it, or a line is
/// added, and the mesh has a note.
#[derive(Clone, Debug)]
pub struct BoxMesh {
    min: Point,
    max: Point,
    cells: [usize; 3],
    parts: Vec<Part>,
}

#[derive(Clone, Debug)]
struct Part {
    name: String,
    min: Point,
    max: Point,
    solid: bool,
}

impl Part {
    fn title(&self) -> String {
        format!("the {} `{}`", if self.solid { "solid" } else { "region" }, self.name)
    }
}

#[derive(Clone, Copy)]
enum Content {
    Region(u32),
    Solid(u32),
}

impl BoxMesh {
    /// An empty box with this many cells along each axis.
    pub fn new(min: [f64; 3], max: [f64; 3], cells: [usize; 3]) -> Self {
        Self { min, max, cells, parts: Vec::new() }
    }

    /// Adds a region. A later one wins, and names may repeat.
    #[must_use]
    pub fn region(mut self, name: &str, min: [f64; 3], max: [f64; 3]) -> Self {
        self.parts.push(Part { name: name.into(), min, max, solid: false });
        self
    }

    /// Cuts out a solid, whose faces are the wall `name`. It wins over any region.
    #[must_use]
    pub fn solid(mut self, name: &str, min: [f64; 3], max: [f64; 3]) -> Self {
        self.parts.push(Part { name: name.into(), min, max, solid: true });
        self
    }

    /// Makes the mesh. Fails if the box is empty or has too many cells, or a region or solid has no volume in it.
    pub fn build(&self) -> Result<Mesh> {
        self.validate()?;
        let mut draft = Draft::default();
        let lines = [0, 1, 2].map(|axis| self.grid_lines(axis, &mut draft.notes));
        let n = [0, 1, 2].map(|axis| lines[axis].len() - 1);
        limit_tetrahedra(6.0 * n.iter().map(|&n| n as f64).product::<f64>(), "use fewer regions and solids")?;
        draft.regions = vec![Label::named(BULK)];
        draft.walls = SIDES.map(Label::named).into();
        let contents = self.paint(&lines, &mut draft)?;

        draft.vertices = indices(n.map(|n| 0..n + 1)).map(|at| [0, 1, 2].map(|axis| lines[axis][at[axis]])).collect();
        let stride = [1, n[0] + 1, (n[0] + 1) * (n[1] + 1)].map(|stride| stride as u32);
        let cell_stride = [1, n[0], n[0] * n[1]];
        for (cell, at) in indices(n.map(|n| 0..n)).enumerate() {
            let Content::Region(region) = contents[cell] else { continue };
            let low: u32 = (0..3).map(|axis| at[axis] as u32 * stride[axis]).sum();
            for [a, b, c] in WALKS.map(|walk| walk.map(|axis| stride[axis])) {
                draft.tetrahedra.push([low, low + a, low + a + b, low + a + b + c]);
                draft.region_of.push(region);
            }
            for side in 0..6 {
                let (axis, high) = (side / 2, side % 2 == 1);
                let wall = if at[axis] == if high { n[axis] - 1 } else { 0 } {
                    side as u32
                } else {
                    match contents[if high { cell + cell_stride[axis] } else { cell - cell_stride[axis] }] {
                        Content::Solid(wall) => wall,
                        Content::Region(_) => continue,
                    }
                };
                let (first, u, v) =
                    (low + u32::from(high) * stride[axis], stride[(axis + 1) % 3], stride[(axis + 2) % 3]);
                draft.triangles.extend([[first, first + u, first + u + v], [first, first + v, first + u + v]]);
                draft.wall_of.extend([wall; 2]);
            }
        }
        if draft.tetrahedra.is_empty() {
            bail!("the solids fill the whole box");
        }
        let mut mesh = draft.check_locally()?;
        for part in &self.parts {
            if !if part.solid { &mesh.walls } else { &mesh.regions }.iter().any(|label| label.name == part.name) {
                mesh.notes.push(format!("{} is wholly covered by other regions or solids", part.title()));
            }
        }
        Ok(mesh)
    }

    fn validate(&self) -> Result<()> {
        let ordered = |min: Point, max: Point| (0..3).all(|axis| min[axis] < max[axis]);
        if !ordered(self.min, self.max) || !(0..3).all(|axis| (self.max[axis] - self.min[axis]).is_finite()) {
            bail!(
                "the box needs a finite `min` below `max` on each axis, not {} and {}",
                show(self.min),
                show(self.max)
            );
        }
        if self.cells.contains(&0) {
            bail!("the box needs at least one cell along each axis, not {:?}", self.cells);
        }
        if let Some(part) = self.parts.iter().find(|part| !ordered(part.min, part.max)) {
            bail!(
                "{} needs `min` below `max` on each axis, not {} and {}",
                part.title(),
                show(part.min),
                show(part.max)
            );
        }
        limit_tetrahedra(6.0 * self.cells.iter().map(|&n| n as f64).product::<f64>(), "use fewer `cells`")
    }

    /// The grid's coordinates along one axis. They include every plane of a region or solid that is in the box.
    fn grid_lines(&self, axis: usize, notes: &mut Vec<String>) -> Vec<f64> {
        let (min, max, n) = (self.min[axis], self.max[axis], self.cells[axis]);
        let step = (max - min) / n as f64;
        let mut lines: Vec<f64> = (0..n).map(|i| min + (max - min) * i as f64 / n as f64).chain([max]).collect();
        let place = |plane: f64| (plane - min) / step;
        let offset = |plane: f64| (place(plane) - place(plane).round()).abs();
        let mut planes: Vec<f64> = self.parts.iter().flat_map(|part| [part.min[axis], part.max[axis]]).collect();
        planes.retain(|&plane| min < plane && plane < max);
        planes.sort_by(f64::total_cmp);
        planes.dedup_by(|a, b| *a - *b < ON_LINE * step);
        // A line goes to the plane that is nearest to it.
        planes.sort_by(|&a, &b| offset(a).total_cmp(&offset(b)));
        let mut taken = std::collections::BTreeSet::from([0, n]);
        let mut off_grid = Vec::new();
        for plane in planes {
            let nearest = place(plane).round() as usize;
            if offset(plane) > ON_LINE {
                off_grid.push(brief(plane));
            }
            if taken.insert(nearest) {
                lines[nearest] = plane;
            } else if offset(plane) > ON_LINE {
                lines.push(plane);
            }
        }
        if !off_grid.is_empty() {
            notes.push(format!(
                "regions or solids end between grid lines, at {} = {}: lines were moved or added to fit them exactly",
                ["x", "y", "z"][axis],
                off_grid.join(", ")
            ));
        }
        lines.sort_by(f64::total_cmp);
        lines
    }

    /// What is in each cell.
    fn paint(&self, lines: &[Vec<f64>; 3], draft: &mut Draft) -> Result<Vec<Content>> {
        let centres: [Vec<f64>; 3] = lines.each_ref().map(|at| at.windows(2).map(|w| 0.5 * (w[0] + w[1])).collect());
        let n = centres.each_ref().map(Vec::len);
        let mut contents = vec![Content::Region(0); n.iter().product()];
        let (solids, regions): (Vec<_>, Vec<_>) = self.parts.iter().partition(|part| part.solid);
        for part in regions.into_iter().chain(solids) {
            let below = |axis: usize, plane: f64| centres[axis].partition_point(|&centre| centre < plane);
            let ranges = [0, 1, 2].map(|axis| below(axis, part.min[axis])..below(axis, part.max[axis]));
            if ranges.iter().any(Range::is_empty) {
                bail!("{} has no volume inside the box from {} to {}", part.title(), show(self.min), show(self.max));
            }
            let content = if part.solid {
                Content::Solid(intern(&mut draft.walls, &part.name))
            } else {
                Content::Region(intern(&mut draft.regions, &part.name))
            };
            for [i, j, k] in indices(ranges) {
                contents[i + n[0] * (j + n[1] * k)] = content;
            }
        }
        Ok(contents)
    }
}

/// Every index in a block, the first running fastest.
fn indices([x, y, z]: [Range<usize>; 3]) -> impl Iterator<Item = [usize; 3]> {
    z.flat_map(move |k| y.clone().map(move |j| (j, k))).flat_map(move |(j, k)| x.clone().map(move |i| [i, j, k]))
}
