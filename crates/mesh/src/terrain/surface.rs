//! A triangulated ground, and the air above it.

use std::collections::HashMap;

use super::{Ground, Map, Placement};
use crate::boxes::SIDES;
use crate::check::{Overlap, touching_faces};
use crate::draft::{check_coordinates, drop_unused, sorted};
use crate::error::{Result, bail, limit_tetrahedra};
use crate::vector::{Bounds, Point, blend, brief, centroid, exact_place, gather, normal, show, sub};
use crate::{Draft, Label, Mesh};

/// A terrain: triangles with one height above each point of their outline.
#[derive(Clone, Debug, PartialEq)]
pub struct Surface {
    vertices: Vec<Point>,
    /// Anticlockwise, seen from above.
    triangles: Vec<[u32; 3]>,
    pub(super) notes: Vec<String>,
    pub(super) placement: Option<Placement>,
    pub(super) map: Option<Map>,
}

impl Surface {
    /// A surface of these triangles, in either orientation. Equal vertices are merged.
    ///
    /// Fails on a bad index or an upright triangle.
    pub fn new(mut vertices: Vec<[f64; 3]>, mut triangles: Vec<[u32; 3]>) -> Result<Self> {
        check_coordinates(&vertices)?;
        if triangles.is_empty() {
            bail!("the terrain has no triangles");
        }
        let mut firsts = HashMap::with_capacity(vertices.len());
        let first = |(vertex, index): (&Point, u32)| *firsts.entry(exact_place(*vertex)).or_insert(index);
        let firsts: Vec<u32> = vertices.iter().zip(0..).map(first).collect();
        for (index, triangle) in triangles.iter_mut().enumerate() {
            if triangle.iter().any(|&corner| corner as usize >= vertices.len()) {
                bail!("triangle {} refers to a vertex that is not among the {}", index + 1, vertices.len());
            }
            *triangle = triangle.map(|corner| firsts[corner as usize]);
            let corners = gather(&vertices, *triangle);
            if is_upright(corners) {
                bail!(
                    "triangle {} at {} has no area seen from above; a terrain needs one height, z, at each x and y",
                    index + 1,
                    show(centroid(corners))
                );
            }
            if normal(corners)[2] < 0.0 {
                triangle.swap(1, 2);
            }
        }
        drop_unused(&mut vertices, triangles.as_flattened_mut());
        Ok(Self { vertices, triangles, notes: Vec::new(), placement: None, map: None })
    }

    /// Samples `height(x, y)` at the corners of a rectangle's cells, each of which is cut in two.
    pub fn from_heights(
        min: [f64; 2],
        max: [f64; 2],
        cells: [usize; 2],
        mut height: impl FnMut(f64, f64) -> f64,
    ) -> Result<Self> {
        if !(0..2).all(|axis| min[axis] < max[axis] && (max[axis] - min[axis]).is_finite()) {
            bail!("the terrain needs a finite `min` below `max` on each axis, not {min:?} and {max:?}");
        }
        check_cells(cells)?;
        let [xs, ys] = [0, 1].map(|axis| evenly(min[axis], max[axis], cells[axis]));
        let mut vertices = Vec::with_capacity(xs.len() * ys.len());
        for &y in &ys {
            for &x in &xs {
                let z = height(x, y);
                if !z.is_finite() {
                    bail!("the terrain's height is {z} at x = {}, y = {}", brief(x), brief(y));
                }
                vertices.push([x, y, z]);
            }
        }
        let Ground { vertices, triangles } = Ground::from_rows(vertices, xs.len());
        Self::new(vertices, triangles)
    }

    /// The vertices, all of which are used.
    pub fn vertices(&self) -> &[[f64; 3]] {
        &self.vertices
    }

    /// The triangles, anticlockwise from above.
    pub fn triangles(&self) -> &[[u32; 3]] {
        &self.triangles
    }

    /// Where it lies on the globe, if its file is in degrees or on a known projection.
    pub fn placement(&self) -> Option<&Placement> {
        self.placement.as_ref()
    }

    /// The pixels on which results lie on its file's map, if that is a grid or in degrees.
    pub fn map(&self) -> Option<&Map> {
        self.map.as_ref()
    }

    /// Splits each triangle into `parts`² equal ones. The shape stays as it is.
    pub fn refine(mut self, parts: usize) -> Result<Self> {
        if parts == 0 {
            bail!("`refine` must be at least 1");
        }
        limit_tetrahedra(3.0 * self.triangles.len() as f64 * (parts as f64).powi(2), "lower `refine`")?;
        if parts == 1 {
            return Ok(self);
        }
        self.map.iter_mut().for_each(|map| map.refine(parts as u32));
        let mut made = HashMap::new();
        let (n, coarse) = (parts as u32, std::mem::take(&mut self.vertices));
        for triangle in std::mem::take(&mut self.triangles) {
            // A point is named by its whole-number weights on the old vertices, which both sides of an edge agree on.
            let mut point = |i: u32, j: u32| {
                let weights = [n - i - j, i, j];
                let mut name =
                    [0, 1, 2].map(|k| if weights[k] > 0 { (triangle[k], weights[k]) } else { (u32::MAX, 0) });
                name.sort_unstable();
                *made.entry(name).or_insert_with(|| {
                    let corners = name.map(|(vertex, weight)| if weight > 0 { vertex } else { name[0].0 });
                    self.vertices.push(blend(gather(&coarse, corners), name.map(|c| f64::from(c.1) / f64::from(n))));
                    self.vertices.len() as u32 - 1
                })
            };
            for (i, j) in (0..n).flat_map(|j| (0..n - j).map(move |i| (i, j))) {
                self.triangles.push([point(i, j), point(i + 1, j), point(i, j + 1)]);
                if i + j + 1 < n {
                    self.triangles.push([point(i + 1, j), point(i + 1, j + 1), point(i, j + 1)]);
                }
            }
        }
        Ok(self)
    }

    /// Meshes the air up to the height `top`, in `layers` equal steps above each vertex.
    ///
    /// The walls are `ground`, `top`, `xmin`, `xmax`, `ymin` and `ymax`: a side belongs to the direction that it faces
    /// most. Fails if the ground reaches `top` or folds over itself.
    pub fn extrude(&self, top: f64, layers: usize) -> Result<Mesh> {
        self.extrude_graded(top, layers, 1.0)
    }

    /// As [`Surface::extrude`], with each layer `grading` times as thick as the one below it.
    pub fn extrude_graded(&self, top: f64, layers: usize, grading: f64) -> Result<Mesh> {
        /// The thickest layer over the thinnest. Beyond it, the thinnest are lost in rounding.
        const MOST_CONTRAST: f64 = 1e6;
        if !(grading > 0.0 && grading.ln().abs() * (layers as f64 - 1.0) <= MOST_CONTRAST.ln()) {
            bail!("with `grading` {grading}, the thickest of {layers} layers is over a million times the thinnest");
        }
        let bounds = Bounds::of(&self.vertices);
        if !(top.is_finite() && top > bounds.max[2]) {
            let [low, high] = [bounds.min[2], bounds.max[2]].map(brief);
            bail!("`top` is {top}, and must be above the ground, which runs from z = {low} to {high}");
        }
        if layers == 0 {
            bail!("`layers` must be at least 1");
        }
        limit_tetrahedra(3.0 * self.triangles.len() as f64 * layers as f64, "lower `cells`, `refine` or `layers`")?;
        let rim = self.rim()?;

        let below = |layer: usize| (grading.ln() * layer as f64).exp_m1() / (grading.ln() * layers as f64).exp_m1();
        let graded = |z: f64| (0..layers).map(|layer| z + (top - z) * below(layer)).chain([top]).collect();
        let column = |&[x, y, z]: &Point| {
            (if grading == 1.0 { evenly(z, top, layers) } else { graded(z) }).into_iter().map(move |z| [x, y, z])
        };
        let mut draft = Draft::new(self.vertices.iter().flat_map(column).collect(), Vec::new());
        draft.notes.clone_from(&self.notes);
        draft.walls = ["ground", "top"].iter().chain(&SIDES[..4]).copied().map(Label::named).collect();
        draft.tetrahedra.reserve_exact(3 * self.triangles.len() * layers);
        let layers = layers as u32;
        let foot = |vertex: u32| vertex * (layers + 1);
        for &triangle in &self.triangles {
            // Each upright face is cut from the foot of its lower-numbered side, so neighbouring prisms agree.
            let feet = sorted(triangle).map(foot);
            for [a, b, c] in (0..layers).map(|k| feet.map(|v| v + k)) {
                draft.tetrahedra.extend([[a, b, c, c + 1], [a, b, b + 1, c + 1], [a, a + 1, b + 1, c + 1]]);
            }
            draft.triangles.extend([feet, feet.map(|v| v + layers)]);
            draft.wall_of.extend([0, 1]);
        }
        let mut ragged = false;
        for [from, to] in rim {
            // The ground is on the left of the edge, so (dy, -dx) points out.
            let [start, end] = gather(&self.vertices, [from, to]);
            let [dx, dy, _] = sub(end, start);
            let (axis, high) = if dy.abs() >= dx.abs() { (0, dy > 0.0) } else { (1, dx < 0.0) };
            let plane = if high { bounds.max[axis] } else { bounds.min[axis] };
            ragged |= (start[axis] - plane).abs().max((end[axis] - plane).abs()) > 1e-6 * bounds.diagonal();
            for [a, b] in (0..layers).map(|k| sorted([from, to]).map(|v| foot(v) + k)) {
                draft.triangles.extend([[a, b, b + 1], [a, a + 1, b + 1]]);
                draft.wall_of.extend([2 + 2 * axis as u32 + u32::from(high); 2]);
            }
        }
        if ragged {
            draft.notes.push(
                "the terrain's outline is not a rectangle along x and y: each part of the sides is in the wall, of \
                 xmin, xmax, ymin and ymax, that it faces most"
                    .into(),
            );
        }
        let mesh = draft.check_locally()?;
        // The sides are tagged, so a crack in the ground would pass for a thin wall.
        match touching_faces(&mesh.vertices, &mesh.faces).as_deref() {
            Ok([]) => Ok(mesh),
            Ok([face, ..]) => {
                let [x, y, _] = centroid(gather(&mesh.vertices, mesh.faces[*face])).map(brief);
                bail!("the terrain's triangles do not meet edge to edge at x = {x}, y = {y}; resample it with `cells`")
            }
            Err(Overlap(place)) => {
                let [x, y, _] = place.map(brief);
                bail!("the terrain has more than one height at x = {x}, y = {y}")
            }
        }
    }

    /// The edges of the outline, with the ground on their left.
    fn rim(&self) -> Result<Vec<[u32; 2]>> {
        let mut edges: Vec<_> = self.triangles.iter().flat_map(|&[a, b, c]| [[a, b], [b, c], [c, a]]).collect();
        edges.sort_unstable_by_key(|&edge| (sorted(edge), edge[0]));
        if let Some(pair) = edges.windows(2).find(|pair| pair[0] == pair[1]) {
            let place = show(centroid(gather(&self.vertices, pair[0])));
            bail!("the terrain folds over itself at {place}; it needs one height, z, at each x and y");
        }
        Ok(edges.chunk_by(|a, b| sorted(*a) == sorted(*b)).filter(|same| same.len() == 1).map(|same| same[0]).collect())
    }
}

/// Whether a triangle has no area, seen from above.
pub(super) fn is_upright(corners: [Point; 3]) -> bool {
    let plan = Bounds::of(&corners.map(|[x, y, _]| [x, y, 0.0]));
    normal(corners)[2].abs() <= plan.diagonal() * (1e-9 * plan.diagonal() + plan.rounding())
}

pub(super) fn check_cells(cells: [usize; 2]) -> Result<()> {
    if cells.contains(&0) {
        bail!("the terrain needs at least one cell along each axis, not {cells:?}");
    }
    limit_tetrahedra(6.0 * cells[0] as f64 * cells[1] as f64, "crop the terrain, or give fewer `cells`")
}

/// The ends of `steps` equal steps. The first and last are exact.
pub(super) fn evenly(from: f64, to: f64, steps: usize) -> Vec<f64> {
    (0..steps).map(|i| from + (to - from) * i as f64 / steps as f64).chain([to]).collect()
}
