//! The entries of the operator: between points far apart (`paths`), and from rays near a target (`row`).

mod curvature;
mod diffusion;
pub(crate) mod paths;
pub(crate) mod rays;
pub(crate) mod row;
pub(crate) mod sources;
pub(crate) mod targets;

use hrad_mesh::Mesh;
use rayon::prelude::*;

use self::curvature::Curvature;
use self::rays::{Cells, Rules};
use self::sources::Sources;
use crate::accuracy::{OPAQUE_RAMP, RADIUS, Tuning};
use crate::geometry::{Exact, Incidence};
use crate::sight::Sight;
use crate::simd::bits;
use crate::space::fit::Fit;
use crate::space::graph::Graph;
use crate::space::layout::Part;
use crate::{Emission, Error, Layout, Medium};

/// The extinction of the cells around a vertex differs by this factor where opaque matter has a sharp surface.
const SHARP_SKIN: f32 = 2.0;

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
    /// Each wall's reflectance.
    pub(crate) mirrors: Vec<f64>,
    pub(crate) max_bounces: u32,
    /// The faces at each vertex.
    pub(crate) fans: Incidence,
    pub(crate) sight: Sight,
    /// For each image, whether the optical depth to it is that of the medium's profile along the straight line.
    straight: Vec<bool>,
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
    wall_fits: Vec<Fit>,
    curvature: Curvature,
    /// At level 1, the largest optical depth of a cell, and of one on a sharp surface.
    thickest: [f32; 2],
}

impl<'a> Kernel<'a> {
    pub(crate) fn new(
        (mesh, layout, medium): (&'a Mesh, &'a Layout, &'a Medium),
        mirrors: &[f64],
        max_bounces: u32,
        tuning: &Tuning,
    ) -> Result<Self, Error> {
        let (vertices, nodes) = (layout.frame.vertices(mesh), &layout.nodes);
        let mut reaches: Vec<f32> = layout.spacing.iter().map(|spacing| spacing.reach * tuning.reach).collect();
        let usual_reach = *reaches.select_nth_unstable_by(vertices.len() / 2, f32::total_cmp).1;
        let sources = |part| Sources::new(mesh, layout, medium, mirrors, part);
        let (sight, (volume, walls)) = rayon::join(
            || Sight::new(mesh, &vertices, mirrors, max_bounces as usize, usual_reach, medium.is_sampled()),
            || (sources(Part::Volume), sources(Part::Isotropic)),
        );
        let sight = sight?;
        let straight =
            |planes: u64| !medium.is_uneven() && bits(planes).all(|plane| medium.symmetric(&sight.planes[plane].0));

        let absorptances: Vec<f64> = nodes.wall.iter().map(|node| 1.0 - mirrors[node.wall as usize]).collect();
        let (mut unit, dark) = (vec![0.0; layout.columns()], vec![0.0; absorptances.len()]);
        Emission { volume: medium.at_nodes(), isotropic: &absorptances, cosine: &dark }.columns(layout, 1.0, &mut unit);

        let wall_graph = Graph::new(nodes.wall.len(), &nodes.face_corners);
        let place = |node: u32| vertices[nodes.wall[node as usize].vertex as usize];
        let wall_fit = |node: usize| Fit::new(&wall_graph, place, node as u32, Some(nodes.wall[node].normal.into()));
        let cells = Cells::new(mesh, &vertices, layout, medium, &sight, mirrors);
        let kernel = Self {
            mesh,
            layout,
            medium,
            mirrors: mirrors.to_vec(),
            max_bounces,
            fans: Incidence::new(vertices.len(), &mesh.faces),
            straight: sight.images.list.iter().map(|image| straight(image.planes())).collect(),
            sight,
            volume,
            walls,
            rules: Rules::default(),
            usual_reach,
            unit,
            absorptances,
            columns: [Part::Volume, Part::Isotropic].map(|part| layout.node_columns(part)),
            volume_graph: Graph::new(nodes.volume.len(), &nodes.corners),
            wall_fits: (0..nodes.wall.len()).into_par_iter().map(wall_fit).collect(),
            thickest: thickest(layout, medium, &cells.star),
            cells,
            vertices,
            curvature: Curvature::default(),
        };
        Ok(Self { curvature: Curvature::new(&kernel), ..kernel })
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

    fn fit(&self, node: usize) -> Fit {
        Fit::new(&self.volume_graph, |node| self.place(node), node as u32, None)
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
