//! The rows of one panel: where each looks from, and how closely.

use std::ops::Range;

use hrad_hmatrix::{ClusterTree, LEAF};
use hrad_mesh::Location;

use crate::geometry::patches::{area, unit_normal};
use crate::geometry::{Bounds, Exact, Point, axes};
use crate::points::lifted;
use crate::rays::{Cover, Origin};
use crate::simd::{End, Ends};
use crate::tuning::Tuning;
use crate::{Rows, Scene};

/// How far rays start from a wall, as a share of the thinnest cell there.
const LIFT: f32 = 3e-4;
/// Rings of directions in each hemisphere, at a vertex whose faces are not in one plane.
const CREASE_RINGS: f32 = 11.0;

#[derive(Clone, Copy)]
pub(crate) struct Target {
    /// Where its result goes.
    pub(crate) row: u32,
    pub(crate) origin: Origin,
    pub(crate) axes: [Point; 3],
    pub(crate) cover: Cover,
    pub(crate) rings: f32,
    pub(crate) reach: f32,
    /// Where the far field sees it. It has a normal only if it measures irradiation.
    pub(crate) end: End,
}

/// What the far field knows of a cluster of targets.
#[derive(Clone, Copy)]
pub(crate) struct Extent {
    pub(crate) bounds: Bounds,
    /// The longest reach.
    pub(crate) reach: f32,
    /// For a leaf: how many neighbouring rows have much the same view.
    pub(crate) alike: usize,
}

pub(crate) struct Targets<'a> {
    pub(crate) tree: &'a ClusterTree,
    pub(crate) root: usize,
    /// By row of the panel, padding included.
    pub(crate) list: Vec<Target>,
    pub(crate) ends: Ends,
    /// By cluster; set below the root only.
    pub(crate) extents: Vec<Extent>,
    /// By leaf of the panel.
    pub(crate) leaves: Vec<usize>,
    /// Whether the rows measure irradiation.
    pub(crate) oriented: bool,
    /// Whether they are probes: few, far apart, and worth more work.
    pub(crate) probes: bool,
}

impl<'a> Targets<'a> {
    pub(crate) fn panel(scene: &Scene<'a>, rows: Rows, root: usize) -> Self {
        let tree = scene.layout.row_tree(rows);
        let target = |slot| match rows {
            Rows::Vertices => Target::vertex(scene, tree.point(slot)),
            Rows::Walls => Target::wall_node(scene, tree.point(slot)),
        };
        Self::new(scene, tree, root, tree.clusters()[root].slots().map(target).collect(), false)
    }

    pub(crate) fn new(scene: &Scene, tree: &'a ClusterTree, root: usize, list: Vec<Target>, probes: bool) -> Self {
        let mut targets = Self {
            tree,
            root,
            ends: Ends::new(list.iter().map(|target| target.end)),
            extents: vec![Extent { bounds: Bounds::EMPTY, reach: 0.0, alike: 1 }; tree.clusters().len()],
            leaves: tree.cut(root, |_| false),
            oriented: list[0].cover == Cover::Cosine,
            list,
            probes,
        };
        targets.measure(scene, root);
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

    fn measure(&mut self, scene: &Scene, cluster: usize) -> Extent {
        self.extents[cluster] = if let Some(halves) = self.tree.clusters()[cluster].children() {
            let [a, b] = halves.map(|half| self.measure(scene, half));
            Extent { bounds: a.bounds.join(&b.bounds), reach: a.reach.max(b.reach), alike: 1 }
        } else {
            let members = &self.list[self.rows(cluster)];
            let bounds = Bounds::around(members.iter().map(|target| target.end.point));
            // The view changes over a distance like that to the nearest obstacle.
            let size = 2.0 * bounds.half().norm();
            let room = scene.sight.clearance(&bounds, size) / size;
            let alike = if self.probes || self.oriented { 1 } else { (LEAF as f32 * room * room).max(1.0) as usize };
            Extent {
                bounds,
                reach: members.iter().map(|target| target.reach).fold(0.0, f32::max),
                alike: 1 << alike.ilog2(),
            }
        };
        self.extents[cluster]
    }
}

/// The area-weighted mean of some faces' normals; the first one's if they cancel, as on a wall with no thickness.
fn mean_normal(scene: &Scene, faces: &[u32]) -> Point {
    let areas = || faces.iter().map(|&face| area(&scene.vertices, scene.mesh.faces[face as usize]));
    let normal = areas().sum::<Exact>().try_normalize(1e-6 * areas().map(|area| area.norm()).sum::<f64>());
    normal.or_else(|| areas().next().map(|area| area.normalize())).unwrap_or_default().cast()
}

fn face_normal(scene: &Scene, face: u32) -> Point {
    unit_normal(&scene.vertices, scene.mesh.faces[face as usize]).cast()
}

impl Target {
    /// A target at `offset` from a vertex, on these faces if on any.
    fn new(scene: &Scene, tuning: &Tuning, row: usize, vertex: u32, offset: Point, faces: &[u32]) -> Self {
        let normal = (!faces.is_empty()).then(|| mean_normal(scene, faces));
        Self::along(scene, tuning, row, vertex, offset, normal, faces)
    }

    fn along(
        scene: &Scene,
        tuning: &Tuning,
        row: usize,
        vertex: u32,
        offset: Point,
        normal: Option<Point>,
        faces: &[u32],
    ) -> Self {
        let spacing = &scene.layout.spacing[vertex as usize];
        let [thinnest, hint] = scene.cells.grain(vertex);
        let origin = match normal {
            Some(normal) => scene.cells.origin(scene.mesh, vertex, offset + normal * (LIFT * spacing.finest)),
            None if offset.norm() < LIFT * spacing.finest => Origin { vertex, offset: Point::zeros(), cell: None },
            None => scene.cells.origin(scene.mesh, vertex, offset),
        };
        let flat_cells = spacing.reach > 10.0 * spacing.finest;
        let cover = if normal.is_some() || flat_cells { Cover::Halves } else { Cover::Sphere };
        // An edge of emission within reach is a step in the integrand, and a small source is a narrow one.
        let at_jump = match spacing.to_jump {
            0.0 => 1.6,
            ..0.7 => 1.3 * (0.35 / spacing.jump_spacing).clamp(1.0, 3.0),
            _ => 1.0,
        };
        let reach = spacing.reach * tuning.reach;
        // At the tip of a wedge the mean normal can lead out of the medium, and the way in runs almost along the
        // faces, so it must be followed farther to clear them.
        let inwards = (origin.offset - offset).try_normalize(0.0).filter(|_| !faces.is_empty());
        let away = inwards.or(normal).unwrap_or_default();
        let clearing = faces
            .iter()
            .map(|&face| face_normal(scene, face).dot(&away))
            .filter(|&rate| rate > 0.0)
            .fold(1.0, f32::min);
        let point = lifted(scene.cells.vertices[vertex as usize] + offset, away / clearing.max(0.03), spacing);
        Self {
            row: row as u32,
            origin,
            axes: axes(normal.unwrap_or(thinnest), hint),
            cover,
            rings: tuning.rings * at_jump * if cover == Cover::Halves { 5.0 } else { 4.0 },
            reach,
            end: End { point, weight: 1.0 / reach, ..End::default() },
        }
    }

    fn oriented(self) -> Self {
        Self { cover: Cover::Cosine, end: End { normal: self.axes[2], ..self.end }, ..self }
    }

    /// A vertex, or an inner point.
    fn vertex(scene: &Scene, vertex: usize) -> Self {
        if let Some(index) = vertex.checked_sub(scene.vertices.len()) {
            let point = &scene.layout.inner_points[index];
            let node = &scene.layout.nodes.volume[point.node as usize];
            return Self::new(scene, &scene.tuning, vertex, node.vertex, point.offset.into(), &[]);
        }
        let faces = scene.fans.of(vertex);
        let mut target = Self::new(scene, &scene.tuning, vertex, vertex as u32, Point::zeros(), faces);
        // Each face at the vertex fills a wedge of directions with sharp sides, which a rule only fits if all are level.
        let tilted = |face: &u32| face_normal(scene, *face).dot(&target.axes[2]) < 0.9995;
        if faces.iter().any(tilted) {
            target.rings = target.rings.max(CREASE_RINGS * scene.tuning.rings);
        }
        target
    }

    fn wall_node(scene: &Scene, index: usize) -> Self {
        let node = &scene.layout.nodes.wall[index];
        let (offset, normal) = (scene.layout.wall_centroids[index].into(), Exact::from(node.normal).cast());
        Self::along(scene, &scene.tuning, index, node.vertex, offset, Some(normal), &[]).oriented()
    }

    /// The mean intensity at probe `index`, or its irradiation.
    pub(crate) fn probe(scene: &Scene, tuning: &Tuning, index: usize, location: &Location, irradiation: bool) -> Self {
        let corners = scene.mesh.tetrahedra[location.tetrahedron];
        let vertex = corners[(0..4).max_by(|&a, &b| location.weights[a].total_cmp(&location.weights[b])).unwrap_or(0)];
        let edge = |k: usize| scene.cells.vertices[corners[k] as usize] - scene.cells.vertices[vertex as usize];
        let offset = (0..4).map(|k| edge(k) * location.weights[k] as f32).sum();
        let row = 2 * index + usize::from(irradiation);
        let target = Self::new(scene, tuning, row, vertex, offset, &location.faces);
        if !irradiation {
            return target;
        }
        // Where walls meet, the flux that is wanted is not that into a plane of symmetry.
        let mirror = |face: &u32| scene.mirrors[scene.mesh.wall_of[*face as usize] as usize];
        let least = location.faces.iter().map(mirror).fold(1.0, f64::min);
        let faces: Vec<u32> = location.faces.iter().copied().filter(|face| mirror(face) == least).collect();
        Self { axes: axes(mean_normal(scene, &faces), target.axes[0]), ..target }.oriented()
    }
}
