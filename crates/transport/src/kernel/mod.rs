//! The entries of the operator: between points far apart (`paths`), and from rays near a target (`row`).

mod curvature;
mod diffusion;
mod layer;
pub(crate) mod matter;
pub(crate) mod paths;
pub(crate) mod rays;
mod ridge;
pub(crate) mod row;
pub(crate) mod sources;
pub(crate) mod targets;

use std::borrow::Cow;
use std::iter::once;
use std::ops::Range;
use std::sync::OnceLock;

use hrad_hmatrix::LEAF;
use hrad_mesh::Mesh;
use nalgebra::Matrix3x2;
use rayon::prelude::*;

use self::curvature::Curvature;
use self::matter::Matter;
use self::rays::{Cells, Rules};
use self::sources::Sources;
use crate::accuracy::Tuning;
use crate::clock::Clock;
use crate::geometry::{Exact, Incidence, Point};
use crate::sight::Sight;
use crate::space::fit::Fit;
use crate::space::graph::Graph;
use crate::space::layout::Part;
use crate::space::periods::Periods;
use crate::space::reflectances::{Boundary, Reflectances};
use crate::space::spacing::Spacing;
use crate::{Emits, Layout, Medium, VolumeNode};

/// Passes of averaging over neighbours that spread a node over about two cells, where the far field begins.
const OFFSET_PASSES: usize = 4;

/// How much of a band's medium is too opaque for the points of the far field.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Opacity {
    /// None: rays stay near their targets.
    Thin,
    /// Any that comes on by degrees, in a band that is only summed: see [`GRADUAL_RAMP`](crate::accuracy::GRADUAL_RAMP).
    Gradual,
    /// Some, behind matter that thickens by degrees: rays go on until they are spent.
    Veiled,
    /// Some with a sharp surface, which takes as many rays as a wall would.
    Bare,
}

/// A mesh with its media and its mirrors, in the forms that the entries need. All bands share it.
pub(crate) struct Kernel<'a> {
    pub(crate) mesh: &'a Mesh,
    pub(crate) layout: &'a Layout,
    pub(crate) media: Vec<Matter<'a>>,
    pub(crate) vertices: Vec<Exact>,
    /// Each wall's mean reflectance; 1 if it is periodic.
    pub(crate) mirrors: Vec<f64>,
    periods: Periods,
    /// The layout's, with what lies beyond periodic walls.
    spacing: Cow<'a, [Spacing]>,
    pub(crate) max_bounces: u32,
    /// Whether walls meet only at planes of symmetry, beyond which they go on.
    is_seamless: bool,
    /// Whether some mirrors are smooth.
    pub(crate) is_rounded: bool,
    /// By leaf of columns, whether nothing is ever emitted there.
    pub(crate) silent: Vec<bool>,
    pub(crate) clock: Clock,
    /// The faces at each vertex.
    pub(crate) fans: Incidence,
    pub(crate) sight: Sight,
    pub(crate) cells: Cells,
    pub(crate) volume: Sources<'a>,
    pub(crate) walls: Sources<'a>,
    rules: Rules,
    /// The median reach of the rays.
    pub(crate) usual_reach: f32,
    /// What each wall node does not mirror.
    pub(crate) absorptances: Vec<f64>,
    /// The column of each volume node, and the isotropic one of each wall node.
    columns: [Vec<u32>; 2],
    volume_graph: Graph,
    point_offsets: OnceLock<Vec<Matrix3x2<f64>>>,
    wall_fits: Vec<Fit>,
    curvature: Curvature,
}

impl<'a> Kernel<'a> {
    /// There is a medium at least, and either all are [sampled](Medium::is_sampled) or none is.
    pub(crate) fn new(
        (mesh, layout, media): (&'a Mesh, &'a Layout, &[&'a Medium]),
        boundary: Boundary,
        max_bounces: u32,
        tuning: &Tuning,
    ) -> Self {
        let (vertices, nodes) = (layout.frame.vertices(mesh), &layout.nodes);
        let reflectances = Reflectances::new(mesh, layout, boundary);
        let (mirrors, periods) = (&reflectances.of_walls[..], &reflectances.periods);
        let spacing = match periods.is_empty() {
            true => Cow::Borrowed(&layout.spacing[..]),
            false => Cow::Owned(periods.joined(mesh, &vertices, &layout.spacing)),
        };
        let mut reaches: Vec<f32> = spacing.iter().map(|spacing| spacing.reach * tuning.reach).collect();
        let usual_reach = *reaches.select_nth_unstable_by(vertices.len() / 2, f32::total_cmp).1;
        let sources = |part| Sources::new(mesh, layout, mirrors, part);
        let (sight, (volume, walls)) = rayon::join(
            || Sight::new(mesh, &vertices, &reflectances, max_bounces as usize, usual_reach, media[0].is_sampled()),
            || (sources(Part::Volume), sources(Part::Isotropic)),
        );

        let absorptances: Vec<f64> = reflectances.at_nodes.iter().map(|mirror| 1.0 - mirror).collect();

        let wall_graph = Graph::new(nodes.wall.len(), &nodes.face_corners);
        let place = |node: u32| vertices[nodes.wall[node as usize].vertex as usize];
        let wall_fit = |node: usize| Fit::new(&wall_graph, place, node as u32, Some(nodes.wall[node].normal.into()));
        let fans = Incidence::new(vertices.len(), &mesh.faces);
        let mut cells = Cells::new(mesh, &vertices, layout, media[0], &sight, &reflectances.at_nodes);
        cells.join(mesh, periods, &fans);
        cells.rounding = reflectances.rounding;
        let taking = |vertex: usize| nodes.wall_at(vertex as u32).filter(|&node| absorptances[node] > 0.0).count();
        let kernel = Self {
            is_rounded: (0..mesh.faces.len()).any(|face| cells.rounding.has(face)),
            is_seamless: sight.is_kaleidoscope()
                && !sight.has_curved
                && (0..vertices.len()).all(|vertex| taking(vertex) < 2),
            mesh,
            layout,
            media: Vec::new(),
            mirrors: mirrors.to_vec(),
            max_bounces,
            silent: vec![false; layout.slot_columns(Part::Cosine).end / LEAF],
            clock: Clock::default(),
            fans,
            periods: reflectances.periods,
            spacing,
            sight,
            volume,
            walls,
            rules: Rules::default(),
            usual_reach,
            absorptances,
            columns: [Part::Volume, Part::Isotropic].map(|part| layout.node_columns(part)),
            volume_graph: Graph::new(nodes.volume.len(), &nodes.corners),
            point_offsets: OnceLock::new(),
            wall_fits: (0..nodes.wall.len()).into_par_iter().map(wall_fit).collect(),
            cells,
            vertices,
            curvature: Curvature::default(),
        };
        let media = media.par_iter().enumerate().map(|(index, medium)| Matter::new(&kernel, index, medium)).collect();
        Self { curvature: Curvature::new(&kernel), media, ..kernel }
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

    /// Whether all of some faces give back all that they get.
    fn is_symmetry(&self, faces: &[u32]) -> bool {
        faces.iter().all(|&face| self.mirrors[self.mesh.wall_of[face as usize] as usize] == 1.0)
    }

    /// The extinction at a volume node, in the frame and at level 1.
    fn extinction(&self, matter: &Matter, node: usize) -> f64 {
        matter.medium.at_nodes()[node] * self.layout.frame.length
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
        let copies = once(own.vertex)
            .chain(self.periods.others(own.vertex).iter().copied())
            .flat_map(|vertex| nodes.volume_at(vertex));
        let alike: Vec<u32> =
            copies.filter(|&copy| nodes.volume[copy].region == own.region).map(|copy| copy as u32).collect();
        Fit::joined(&self.volume_graph, |node| self.place(node), &alike, None)
    }
}
