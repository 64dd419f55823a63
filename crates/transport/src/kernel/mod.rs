//! The entries of the operator: between points far apart (`paths`), and from rays near a target (`row`).

mod curvature;
mod diffusion;
mod layer;
pub(crate) mod paths;
pub(crate) mod rays;
mod ridge;
pub(crate) mod row;
pub(crate) mod sources;
pub(crate) mod targets;

use std::borrow::Cow;
use std::ops::Range;
use std::sync::OnceLock;

use hrad_hmatrix::LEAF;
use hrad_mesh::Mesh;
use nalgebra::Matrix3x2;
use rayon::prelude::*;

use self::curvature::Curvature;
use self::rays::{Cells, Rules};
use self::sources::Sources;
use crate::accuracy::{OPAQUE_RAMP, RADIUS, Tuning};
use crate::clock::Clock;
use crate::geometry::{Exact, Incidence, Point};
use crate::medium::Boxes;
use crate::sight::Sight;
use crate::sight::mirrors::Fold;
use crate::simd::bits;
use crate::space::fit::Fit;
use crate::space::graph::Graph;
use crate::space::layout::Part;
use crate::space::periods::Periods;
use crate::space::reflectances::{Boundary, Reflectances};
use crate::space::spacing::Spacing;
use crate::{Emission, Emits, Layout, Medium, VolumeNode};

/// The extinction of the cells around a vertex differs by this factor where opaque matter has a sharp surface.
const SHARP_SKIN: f32 = 2.0;
/// Passes of averaging over neighbours that spread a node over about two cells, where the far field begins.
const OFFSET_PASSES: usize = 4;

/// How much of a band's medium is too opaque for the points of the far field.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Opacity {
    /// None: rays stay near their targets.
    Thin,
    /// Some, behind matter that thickens by degrees: rays go on until they are spent.
    Veiled,
    /// Some with a sharp surface, which takes as many rays as a wall would.
    Bare,
}

/// A mesh with its medium and its mirrors, in the forms that the entries need. All bands share it.
pub(crate) struct Kernel<'a> {
    pub(crate) mesh: &'a Mesh,
    pub(crate) layout: &'a Layout,
    pub(crate) medium: &'a Medium,
    pub(crate) vertices: Vec<Exact>,
    /// Each wall's mean reflectance; 1 if it is periodic.
    pub(crate) mirrors: Vec<f64>,
    periods: Periods,
    /// The layout's, with what lies beyond periodic walls.
    spacing: Cow<'a, [Spacing]>,
    pub(crate) max_bounces: u32,
    /// By leaf of columns, whether nothing is ever emitted there.
    pub(crate) silent: Vec<bool>,
    pub(crate) clock: Clock,
    /// The faces at each vertex.
    pub(crate) fans: Incidence,
    pub(crate) sight: Sight,
    /// For each image, whether the optical depth to it is that of the medium's profile and boxes along the straight line.
    straight: Vec<bool>,
    boxes: Option<Boxes>,
    pub(crate) cells: Cells,
    pub(crate) volume: Sources<'a>,
    pub(crate) walls: Sources<'a>,
    rules: Rules,
    /// The median reach of the rays.
    pub(crate) usual_reach: f32,
    /// The columns of a uniform enclosure at intensity 1.
    pub(crate) unit: Vec<f32>,
    /// What each wall node does not mirror.
    pub(crate) absorptances: Vec<f64>,
    /// The column of each volume node, and the isotropic one of each wall node.
    columns: [Vec<u32>; 2],
    volume_graph: Graph,
    point_offsets: OnceLock<Vec<Matrix3x2<f64>>>,
    wall_fits: Vec<Fit>,
    curvature: Curvature,
    /// At level 1, the largest optical depth of a cell, and of one on a sharp surface.
    thickest: [f32; 2],
}

impl<'a> Kernel<'a> {
    pub(crate) fn new(
        (mesh, layout, medium): (&'a Mesh, &'a Layout, &'a Medium),
        boundary: Boundary,
        max_bounces: u32,
        tuning: &Tuning,
    ) -> Self {
        let (vertices, nodes) = (layout.frame.vertices(mesh), &layout.nodes);
        let reflectances = Reflectances::new(layout, boundary);
        let (mirrors, periods) = (&reflectances.of_walls[..], &reflectances.periods);
        let spacing = match periods.is_empty() {
            true => Cow::Borrowed(&layout.spacing[..]),
            false => Cow::Owned(periods.joined(mesh, &vertices, &layout.spacing)),
        };
        let mut reaches: Vec<f32> = spacing.iter().map(|spacing| spacing.reach * tuning.reach).collect();
        let usual_reach = *reaches.select_nth_unstable_by(vertices.len() / 2, f32::total_cmp).1;
        let sources = |part| Sources::new(mesh, layout, medium, mirrors, part);
        let (sight, (volume, walls)) = rayon::join(
            || Sight::new(mesh, &vertices, &reflectances, max_bounces as usize, usual_reach, medium.is_sampled()),
            || (sources(Part::Volume), sources(Part::Isotropic)),
        );
        let planes: Vec<_> = sight.planes.iter().map(|plane| (plane.normal, plane.offset)).collect();
        let boxes = medium.boxes(&planes).filter(|_| sight.is_kaleidoscope() && !sight.is_periodic);
        let is_even = |plane: &Fold| medium.symmetric(&plane.jump.map_or(plane.normal, |jump| jump.normalize()));
        let straight = |planes: u64| {
            (boxes.is_some() || !medium.is_uneven()) && bits(planes).all(|plane| is_even(&sight.planes[plane]))
        };

        let absorptances: Vec<f64> = reflectances.at_nodes.iter().map(|mirror| 1.0 - mirror).collect();
        let (mut unit, dark) = (vec![0.0; layout.columns()], vec![0.0; absorptances.len()]);
        Emission { volume: medium.at_nodes(), isotropic: &absorptances, cosine: &dark }.columns(
            layout,
            1.0,
            &[],
            &mut unit,
        );

        let wall_graph = Graph::new(nodes.wall.len(), &nodes.face_corners);
        let place = |node: u32| vertices[nodes.wall[node as usize].vertex as usize];
        let wall_fit = |node: usize| Fit::new(&wall_graph, place, node as u32, Some(nodes.wall[node].normal.into()));
        let fans = Incidence::new(vertices.len(), &mesh.faces);
        let mut cells = Cells::new(mesh, &vertices, layout, medium, &sight, &reflectances.at_nodes);
        cells.join(mesh, periods, &fans);
        let kernel = Self {
            mesh,
            layout,
            medium,
            mirrors: mirrors.to_vec(),
            max_bounces,
            silent: vec![false; layout.slot_columns(Part::Cosine).end / LEAF],
            clock: Clock::default(),
            fans,
            periods: reflectances.periods,
            spacing,
            straight: sight.images.list.iter().map(|image| straight(image.planes())).collect(),
            boxes,
            sight,
            volume,
            walls,
            rules: Rules::default(),
            usual_reach,
            unit,
            absorptances,
            columns: [Part::Volume, Part::Isotropic].map(|part| layout.node_columns(part)),
            volume_graph: Graph::new(nodes.volume.len(), &nodes.corners),
            point_offsets: OnceLock::new(),
            wall_fits: (0..nodes.wall.len()).into_par_iter().map(wall_fit).collect(),
            thickest: thickest(layout, medium, &cells.star),
            cells,
            vertices,
            curvature: Curvature::default(),
        };
        Self { curvature: Curvature::new(&kernel), ..kernel }
    }

    /// Leaves out the columns of what the walls do not emit.
    pub(crate) fn silence(&mut self, walls: &[Emits]) {
        let Layout { nodes, wall_tree, .. } = self.layout;
        for slot in (0..wall_tree.slots()).step_by(LEAF) {
            let wall = nodes.wall[wall_tree.point(slot)].wall as usize;
            // The rows' sums need all that a wall would emit if it were hot.
            let silent = [walls[wall] == Emits::Nothing && self.mirrors[wall] == 1.0, walls[wall] != Emits::Either];
            for (part, silent) in [Part::Isotropic, Part::Cosine].into_iter().zip(silent) {
                self.silent[(self.layout.slot_columns(part).start + slot) / LEAF] = silent;
            }
        }
        self.cells.silence(&self.silent);
    }

    /// Whether nothing is ever emitted in some slots of a part.
    pub(crate) fn is_silent(&self, part: Part, slots: Range<usize>) -> bool {
        let first = self.layout.slot_columns(part).start;
        self.silent[(first + slots.start) / LEAF..(first + slots.end) / LEAF].iter().all(|&silent| silent)
    }

    pub(crate) fn opacity(&self, level: f32) -> Opacity {
        match self.thickest.map(|thickness| thickness * level > OPAQUE_RAMP[0]) {
            [_, true] => Opacity::Bare,
            [true, _] => Opacity::Veiled,
            _ => Opacity::Thin,
        }
    }

    /// The extinction at a volume node, in the frame and at level 1.
    fn extinction(&self, node: usize) -> f64 {
        self.medium.at_nodes()[node] * self.layout.frame.length
    }

    fn place(&self, node: u32) -> Exact {
        self.vertices[self.layout.nodes.volume[node as usize].vertex as usize]
    }

    /// Around each volume node, the mean by volume of the steps from the nodes' vertices to their points: those of the
    /// nodes inside the medium, and those of the nodes on walls.
    fn point_offsets(&self) -> &[Matrix3x2<f64>] {
        // Not parallel: a thread that waited in here could take up a task that waits for it.
        self.point_offsets.get_or_init(|| {
            let (nodes, graph) = (&self.layout.nodes, &self.volume_graph);
            let weighed = |(index, node): (usize, &VolumeNode)| {
                let step = Point::from(self.layout.volume_points[index]).cast() - self.place(index as u32);
                let mut steps = Matrix3x2::zeros();
                steps.set_column(usize::from(!nodes.wall_at(node.vertex).is_empty()), &(step * node.volume));
                (steps, node.volume)
            };
            let mut sums: Vec<_> = nodes.volume.iter().enumerate().map(weighed).collect();
            for _ in 0..OFFSET_PASSES {
                let gather = |node: usize| {
                    let around = graph.of(node).iter().map(|&other| other as usize).chain([node]);
                    around.fold((Matrix3x2::zeros(), 0.0), |(steps, volume), other| {
                        let share = 1.0 / (graph.of(other).len() + 1) as f64;
                        (steps + sums[other].0 * share, volume + sums[other].1 * share)
                    })
                };
                sums = (0..sums.len()).map(gather).collect();
            }
            sums.into_iter().map(|(steps, volume)| steps / volume).collect()
        })
    }

    fn fit(&self, node: usize) -> Fit {
        let (nodes, own) = (&self.layout.nodes, self.layout.nodes.volume[node]);
        let copies = self.periods.copies(own.vertex).into_iter().flat_map(|vertex| nodes.volume_at(vertex));
        let alike: Vec<u32> =
            copies.filter(|&copy| nodes.volume[copy].region == own.region).map(|copy| copy as u32).collect();
        Fit::joined(&self.volume_graph, |node| self.place(node), &alike, None)
    }
}

fn thickest(layout: &Layout, medium: &Medium, star: &Incidence) -> [f32; 2] {
    let at_vertex = |vertex: usize| {
        let corners = || star.of(vertex).iter().map(|&cell| medium.corners[cell as usize]);
        let means = || corners().map(|values| values.iter().sum::<f32>());
        let sharp = means().fold(0.0, f32::max) > SHARP_SKIN * means().fold(f32::MAX, f32::min);
        let thickness = corners().flatten().fold(0.0, f32::max) * layout.spacing[vertex].radius / RADIUS;
        [thickness, if sharp { thickness } else { 0.0 }]
    };
    let vertices = (0..layout.spacing.len()).into_par_iter();
    vertices.map(at_vertex).reduce(|| [0.0; 2], |a, b| [a[0].max(b[0]), a[1].max(b[1])])
}
