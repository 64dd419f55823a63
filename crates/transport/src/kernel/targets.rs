//! The rows of one panel: where each looks from, and how closely.

use std::ops::Range;

use hrad_hmatrix::{ClusterTree, LEAF};
use hrad_mesh::Location;

use super::Kernel;
use super::matter::Matter;
use super::rays::{Cover, Origin};
use crate::Rows;
use crate::accuracy::Tuning;
use crate::geometry::{Bounds, Exact, Point, area, axes, unit_normal};
use crate::medium::Strata;
use crate::simd::{End, Ends};
use crate::space::points::lifted;
use crate::space::tree::Tree;

/// How far rays start from a wall, as a share of the thinnest cell there: well clear of rounding in `f32`.
const LIFT: f32 = 3e-4;
/// How far from an edge its irradiation is taken, as a share of the way to the hat's centroid. That is much more than
/// the lift, so that it is the limit along its own wall.
const INSET: f32 = 0.01;
/// The least rate at which a point that is lifted out of a wedge is taken to clear its faces.
const NARROWEST_WEDGE: f32 = 0.03;
/// Faces whose normals are within 2° of their mean are level enough for a rule with a break at the equator.
const LEVEL: f32 = 0.9995;

// Rings of directions in each hemisphere; there are about six times their square of rays. A step in the integrand
// leaves an error that falls as the rings to the power 3/2.
/// For an integrand that is smooth, and for one that breaks at the equator.
const SMOOTH_RINGS: [f32; 2] = [5.0, 6.0];
/// At a vertex whose faces are not in one plane, each of which fills a wedge of directions with sharp sides.
const CREASE_RINGS: f32 = 13.0;
/// Within reach of a wall's edge, and the most by which a narrow wall multiplies that.
const EDGE_RINGS: [f32; 2] = [12.0, 3.0];
/// The same for a region's face, at which the integrand only bends.
const REGION_RINGS: [f32; 2] = [8.0, 3.0];
/// Towards the equator of flat cells: this times the root of their flatness, and the most.
const FLAT_RINGS: [f32; 2] = [2.5, 24.0];
/// A row is aloft from this share of its reach on.
const ALOFT: f32 = 0.3;
/// Shared out between the origins of a hat.
const HAT_SHARE: f32 = 0.4;

/// What a row is of.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Role {
    /// The mean intensity at a vertex.
    Vertex,
    /// The mean irradiation over the hat of this wall node.
    Hat(u32),
    /// Either, at any other point.
    Point,
}

#[derive(Clone, Copy)]
pub(crate) struct Target {
    /// Where its result goes.
    pub(crate) row: u32,
    pub(crate) role: Role,
    pub(crate) origin: Origin,
    pub(crate) axes: [Point; 3],
    pub(crate) cover: Cover,
    /// From the pole to the equator, and as many as would match the steps around it.
    pub(crate) rings: [f32; 2],
    pub(crate) reach: f32,
    /// Where the far field sees it. It has a normal only if it measures irradiation.
    pub(crate) end: End,
}

pub(crate) struct Targets<'a> {
    pub(crate) tree: &'a ClusterTree,
    /// What the mesh says of the clusters; `None` for probes, which are few, far apart, and worth more work.
    pub(crate) meshed: Option<&'a Tree>,
    pub(crate) root: usize,
    /// By row of the panel, padding included.
    pub(crate) list: Vec<Target>,
    pub(crate) ends: Ends,
    /// For each medium, where those are in its layers; none unless it is nothing but layers.
    pub(super) strata: Vec<Vec<Strata>>,
    /// By cluster; set below the root only.
    pub(crate) bounds: Vec<Bounds>,
    /// Likewise, whether its rows are vertices that are all well clear of every obstacle.
    pub(crate) aloft: Vec<bool>,
    /// The cluster of each leaf of the panel.
    pub(crate) leaves: Vec<usize>,
    /// For each of those, how many neighbouring rows have much the same view.
    pub(crate) alike: Vec<usize>,
    /// Whether the rows measure irradiation.
    pub(crate) oriented: bool,
}

impl<'a> Targets<'a> {
    /// They serve all media that have the same [`Matter::skin`].
    pub(crate) fn panel(kernel: &Kernel<'a>, tuning: &Tuning, matter: &Matter, rows: Rows, root: usize) -> Self {
        let tree = kernel.layout.row_tree(rows);
        let target = |slot| match rows {
            Rows::Vertices => Target::vertex(kernel, tuning, matter, tree.point(slot)),
            Rows::Walls => Target::wall(kernel, tuning, matter, tree.point(slot)),
        };
        let list = tree.clusters()[root].slots().map(target).collect();
        let mut targets = Self { meshed: Some(tree), ..Self::new(kernel, tree, root, list) };
        for (alike, &leaf) in targets.alike.iter_mut().zip(&targets.leaves).filter(|_| rows == Rows::Vertices) {
            // The view changes over a distance like that to the nearest obstacle.
            let size = 2.0 * targets.bounds[leaf].half().norm();
            let room = kernel.sight.clearance(&targets.bounds[leaf], size) / size;
            *alike = 1 << ((LEAF as f32 * room * room).max(1.0) as usize).ilog2();
        }
        if rows == Rows::Vertices {
            targets.find_aloft(kernel, root);
        }
        targets
    }

    fn find_aloft(&mut self, kernel: &Kernel, cluster: usize) -> bool {
        let is_clear = |target: &Target| {
            let least = ALOFT * target.reach;
            kernel.sight.height(&Bounds::around([target.end.point]), least) >= least
        };
        self.aloft[cluster] = match self.tree.clusters()[cluster].children() {
            Some([a, b]) => self.find_aloft(kernel, a) & self.find_aloft(kernel, b),
            None => self.list[self.rows(cluster)].iter().all(is_clear),
        };
        self.aloft[cluster]
    }

    pub(crate) fn new(kernel: &Kernel, tree: &'a ClusterTree, root: usize, list: Vec<Target>) -> Self {
        let (leaves, ends) = (tree.cut(root, |_| false), Ends::new(list.iter().map(|target| target.end)));
        let mut targets = Self {
            tree,
            meshed: None,
            root,
            strata: kernel.media.iter().map(|matter| matter.medium.strata(&ends).unwrap_or_default()).collect(),
            ends,
            bounds: vec![Bounds::EMPTY; tree.clusters().len()],
            aloft: vec![false; tree.clusters().len()],
            alike: vec![1; leaves.len()],
            leaves,
            oriented: list[0].cover == Cover::Cosine,
            list,
        };
        targets.measure(root);
        targets
    }

    /// A cluster's rows in the panel.
    pub(crate) fn rows(&self, cluster: usize) -> Range<usize> {
        let (slots, first) = (self.tree.clusters()[cluster].slots(), self.first_slot());
        slots.start - first..slots.end - first
    }

    pub(crate) fn first_slot(&self) -> usize {
        self.tree.clusters()[self.root].slots().start
    }

    pub(crate) fn is_padding(&self, row: usize) -> bool {
        self.tree.is_padding(self.first_slot() + row)
    }

    fn measure(&mut self, cluster: usize) -> Bounds {
        self.bounds[cluster] = match self.tree.clusters()[cluster].children() {
            Some([a, b]) => self.measure(a).join(&self.measure(b)),
            None => Bounds::around(self.list[self.rows(cluster)].iter().map(|target| target.end.point)),
        };
        self.bounds[cluster]
    }
}

/// The area-weighted mean of some faces' normals; the first one's if they cancel, as on a wall with no thickness.
fn mean_normal(kernel: &Kernel, faces: &[u32]) -> Point {
    let areas = || faces.iter().map(|&face| area(&kernel.vertices, kernel.mesh.faces[face as usize]));
    let normal = areas().sum::<Exact>().try_normalize(1e-6 * areas().map(|area| area.norm()).sum::<f64>());
    normal.or_else(|| areas().next().map(|area| area.normalize())).unwrap_or_default().cast()
}

/// The way from a point of some faces into the medium. Where solids touch along an edge, and at the rim of a wall with no
/// thickness, their mean normal may lead along a face or into a solid; but the centre of a cell is always in the open.
fn way_in(kernel: &Kernel, vertex: u32, faces: &[u32]) -> Point {
    let Kernel { mesh, cells, vertices, .. } = kernel;
    let normals = || faces.iter().map(|&face| unit_normal(vertices, mesh.faces[face as usize]).cast::<f32>());
    if !normals().any(|one| normals().any(|other| one.dot(&other) < -LEVEL)) {
        return mean_normal(kernel, faces);
    }
    let corners = mesh.tetrahedra[cells.star.of(vertex as usize)[0] as usize];
    corners
        .iter()
        .map(|&corner| cells.vertices[corner as usize] - cells.vertices[vertex as usize])
        .sum::<Point>()
        .normalize()
}

impl Target {
    /// A target at `offset` from a vertex, on these faces if on any.
    fn new(
        kernel: &Kernel,
        tuning: &Tuning,
        matter: &Matter,
        row: usize,
        vertex: u32,
        offset: Point,
        faces: &[u32],
    ) -> Self {
        let (spacing, cells) = (&kernel.spacing[vertex as usize], &kernel.cells);
        let (normal, [thinnest, hint]) =
            ((!faces.is_empty()).then(|| way_in(kernel, vertex, faces)), cells.grain(vertex));
        let origin = match normal {
            None if offset.norm() < LIFT * spacing.finest => {
                Origin { vertex, offset: Point::zeros(), cell: None, lift: Point::zeros() }
            }
            _ => cells.origin(kernel.mesh, vertex, offset, normal.unwrap_or_default() * (LIFT * spacing.finest)),
        };
        let normals =
            || faces.iter().map(|&face| unit_normal(&kernel.vertices, kernel.mesh.faces[face as usize]).cast());
        let cover = if normal.is_some() || spacing.is_flat() { Cover::Halves } else { Cover::Sphere };
        let near =
            |[rings, most]: [f32; 2], detail: f32| if detail > 0.0 { rings * detail.clamp(1.0, most) } else { 0.0 };
        // Bands that are only summed spend no rays on the edges at planes of symmetry, across which nothing changes.
        let is_seamless = kernel.is_seamless && tuning.is_summed();
        let is_inside = is_seamless && kernel.is_symmetry(faces);
        let creased = !is_inside && normals().any(|each: Point| each.dot(&normal.unwrap_or_default()) < LEVEL);
        let rings = SMOOTH_RINGS[usize::from(cover == Cover::Halves)]
            .max(near(EDGE_RINGS, if is_seamless { 0.0 } else { spacing.wall_detail }))
            .max(near(REGION_RINGS, spacing.region_detail))
            .max(if creased { CREASE_RINGS } else { 0.0 });
        let polar = (FLAT_RINGS[0] * (spacing.reach / spacing.finest).sqrt()).min(FLAT_RINGS[1]);

        // At the tip of a wedge the mean normal can lead out of the medium, and the way in runs almost along the
        // faces, so it must be followed farther to clear them.
        let away = origin.lift.try_normalize(0.0).filter(|_| normal.is_some()).or(normal).unwrap_or_default();
        let clearing = normals().map(|each: Point| each.dot(&away)).filter(|&rate| rate > 0.0).fold(1.0, f32::min);
        let away = if normal.is_none() && origin.cell.is_none() { matter.way_out(vertex) } else { away };
        let point = lifted(cells.vertices[vertex as usize] + offset, away / clearing.max(NARROWEST_WEDGE), spacing);
        Self {
            row: row as u32,
            role: Role::Point,
            origin,
            axes: axes(normal.filter(|_| !is_inside).unwrap_or(thinnest), hint),
            cover,
            rings: [rings.max(polar), rings].map(|rings| rings * tuning.rings),
            reach: spacing.reach * tuning.reach,
            end: End { point, sharpness: (spacing.reach * tuning.reach).recip(), ..End::default() },
        }
    }

    /// The irradiation of some of its faces.
    fn oriented(mut self, kernel: &Kernel, tuning: &Tuning, faces: &[u32]) -> Self {
        if kernel.is_seamless && tuning.is_summed() && kernel.is_symmetry(faces) {
            // Its rule is not about the thin side of the cells, so it takes as many rays around as down.
            let rings = EDGE_RINGS[0] * tuning.rings;
            (self.axes, self.rings) = (axes(way_in(kernel, self.origin.vertex, faces), self.axes[2]), [rings; 2]);
        }
        Self { cover: Cover::Cosine, end: End { normal: self.axes[2], ..self.end }, ..self }
    }

    /// A vertex, or an inner point.
    fn vertex(kernel: &Kernel, tuning: &Tuning, matter: &Matter, row: usize) -> Self {
        let layout = kernel.layout;
        if let Some(point) = row.checked_sub(kernel.vertices.len()).map(|index| &layout.inner_points[index]) {
            return Self::new(
                kernel,
                tuning,
                matter,
                row,
                layout.nodes.volume[point.node as usize].vertex,
                point.offset.into(),
                &[],
            );
        }
        Self {
            role: Role::Vertex,
            ..Self::new(kernel, tuning, matter, row, row as u32, Point::zeros(), kernel.fans.of(row))
        }
    }

    /// A wall node, or its hat.
    fn wall(kernel: &Kernel, tuning: &Tuning, matter: &Matter, row: usize) -> Self {
        let Kernel { layout, fans, .. } = kernel;
        let hat = row.checked_sub(layout.nodes.wall.len()).map(|index| layout.edge_nodes[index]);
        let node = hat.unwrap_or(row as u32);
        let vertex = layout.nodes.wall[node as usize].vertex;
        let own = |face: &u32| layout.nodes.face_corners[*face as usize].contains(&node);
        let faces: Vec<u32> = fans.of(vertex as usize).iter().copied().filter(own).collect();
        let inset = if faces.len() < fans.of(vertex as usize).len() { INSET } else { 0.0 };
        let offset = Point::from(layout.wall_centroids[node as usize]) * hat.map_or(inset, |_| 1.0);
        let mut target =
            Self::new(kernel, tuning, matter, row, vertex, offset, &faces).oriented(kernel, tuning, &faces);
        if hat.is_some() {
            let [polar, around] = target.rings;
            let flat = layout.spacing[vertex as usize].is_flat();
            target.rings = if flat {
                [polar.min(FLAT_RINGS[1] * tuning.rings), 0.0]
            } else {
                [polar, around].map(|rings| rings * HAT_SHARE)
            };
            target.role = Role::Hat(node);
        }
        target
    }

    /// The mean intensity at probe `index`, or its irradiation.
    pub(crate) fn probe(
        kernel: &Kernel,
        tuning: &Tuning,
        matter: &Matter,
        index: usize,
        location: &Location,
        irradiation: bool,
    ) -> Self {
        let corners = kernel.mesh.tetrahedra[location.tetrahedron];
        let vertex = corners[(0..4).max_by(|&a, &b| location.weights[a].total_cmp(&location.weights[b])).unwrap_or(0)];
        let edge = |k: usize| kernel.cells.vertices[corners[k] as usize] - kernel.cells.vertices[vertex as usize];
        let offset = (0..4).map(|k| edge(k) * location.weights[k] as f32).sum();
        let row = 2 * index + usize::from(irradiation);
        let mut target = Self::new(kernel, tuning, matter, row, vertex, offset, &location.faces);
        let reaches = corners.map(|corner| kernel.spacing[corner as usize].reach * tuning.reach);
        target.reach = reaches.into_iter().fold(target.reach, f32::max);
        target.end.sharpness = target.reach.recip();
        if !irradiation {
            return target;
        }
        // Where walls meet, the flux that is wanted is not that into a plane of symmetry.
        let mirror = |face: &u32| kernel.mirrors[kernel.mesh.wall_of[*face as usize] as usize];
        let least = location.faces.iter().map(mirror).fold(1.0, f64::min);
        let faces: Vec<u32> = location.faces.iter().copied().filter(|face| mirror(face) == least).collect();
        Self { axes: axes(mean_normal(kernel, &faces), target.axes[0]), ..target }.oriented(kernel, tuning, &faces)
    }
}
