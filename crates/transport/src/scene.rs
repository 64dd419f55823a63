//! A mesh with its medium and its mirrors, ready to be assembled.

use hrad_hmatrix::{ClusterTree, Strip};
use hrad_mesh::{Location, Mesh};
use rayon::prelude::*;

use crate::far::{Assembly, Channels};
use crate::geometry::sight::{Sight, bits};
use crate::geometry::{Exact, Incidence};
use crate::layout::Part;
use crate::panel::{Entry, NO_ROW};
use crate::rays::{Cells, Rules, Walker};
use crate::sources::Sources;
use crate::tail::Tail;
use crate::targets::{Target, Targets};
use crate::tuning::Tuning;
use crate::{Emission, Layout, Medium, Panel, Rows, inner};

/// The thinnest cell that `f32` can place a ray in, as a share of the domain.
const THINNEST: f32 = 5e-7;

/// Why a scene cannot be assembled.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The mirrors lie in too many planes.
    #[error(
        "the mirror `{wall}` is curved: with it the mirrors lie in more than {limit} planes, and only flat mirrors \
         can be solved; give it fewer and larger flat faces, or make it reflect diffusely"
    )]
    CurvedMirror {
        /// The wall at which the limit was passed.
        wall: String,
        /// The most planes that there may be.
        limit: usize,
    },
    /// A cell is too thin for the size of the domain.
    #[error(
        "a cell at {place:?} is only {share:.1e} of the domain thick, and rays cannot be followed through less than \
         {THINNEST:.0e}; coarsen the mesh there, or solve a smaller domain"
    )]
    ThinCell {
        /// One of its vertices.
        place: [f64; 3],
        /// Its least height over the domain's diameter.
        share: f32,
    },
}

/// How a scene is assembled.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Settings {
    /// The error aimed at in a product, relative to each of its entries.
    pub tolerance: f64,
    /// The most reflections on a path; `None` for all.
    pub reflections: Option<u32>,
}

/// A point at which the integral formula is evaluated.
#[derive(Clone, Debug)]
pub struct Probe {
    /// Where it is.
    pub location: Location,
}

/// All that the bands of one medium share.
pub struct Scene<'a> {
    pub(crate) mesh: &'a Mesh,
    pub(crate) layout: &'a Layout,
    pub(crate) medium: &'a Medium,
    pub(crate) vertices: Vec<Exact>,
    /// Each wall's reflectance.
    pub(crate) mirrors: Vec<f64>,
    /// The faces at each vertex.
    pub(crate) fans: Incidence,
    pub(crate) sight: Sight,
    /// For each image, whether the optical depth to it is that of the medium's profile along the straight line.
    pub(crate) straight: Vec<bool>,
    pub(crate) cells: Cells,
    pub(crate) volume: Sources<'a>,
    pub(crate) walls: Sources<'a>,
    pub(crate) rules: Rules,
    pub(crate) tuning: Tuning,
    pub(crate) max_bounces: u32,
    pub(crate) largest_extinction: f32,
    /// The columns of a uniform enclosure at intensity 1.
    pub(crate) unit: Vec<f32>,
    /// What each wall node does not mirror.
    absorptances: Vec<f64>,
    tail: Option<Tail>,
    /// If reflections are limited, the scene with them all, whose row sums are the ones that should be 1.
    unlimited: Option<Box<Scene<'a>>>,
}

impl<'a> Scene<'a> {
    /// Finds the shadows' casters and the mirrors' images. `mirrors` has each wall's reflectance, from 0 to 1.
    pub fn new(
        mesh: &'a Mesh,
        layout: &'a Layout,
        medium: &'a Medium,
        mirrors: &[f64],
        settings: Settings,
    ) -> Result<Self, Error> {
        if let Some(vertex) = layout.spacing.iter().position(|spacing| spacing.finest < THINNEST) {
            return Err(Error::ThinCell { place: mesh.vertices[vertex], share: layout.spacing[vertex].finest });
        }
        let (vertices, stretch) = (layout.frame.vertices(mesh), Tuning::least_reach(settings.tolerance));
        let mut reaches: Vec<f32> = layout.spacing.iter().map(|spacing| spacing.reach * stretch).collect();
        let reach = *reaches.select_nth_unstable_by(vertices.len() / 2, f32::total_cmp).1;
        let max_bounces = settings.reflections.unwrap_or(u32::MAX);
        let (sight, (volume, walls)) = rayon::join(
            || Sight::new(mesh, &vertices, mirrors, max_bounces as usize, reach, medium.is_sampled()),
            || (Sources::new(layout, Part::Volume), Sources::new(layout, Part::Isotropic)),
        );
        let sight = sight?;
        let tuning = Tuning::new(settings.tolerance, sight.occluders(), medium.is_uneven());
        let straight =
            |planes: u64| !medium.is_uneven() && bits(planes).all(|plane| medium.symmetric(&sight.planes[plane].0));
        let unlimited = (settings.reflections.is_some() && !sight.planes.is_empty()).then(|| {
            Self::new(mesh, layout, medium, mirrors, Settings { reflections: None, ..settings }).map(Box::new)
        });

        let absorptances: Vec<f64> = layout.nodes.wall.iter().map(|node| 1.0 - mirrors[node.wall as usize]).collect();
        let (mut unit, dark) = (vec![0.0; layout.columns()], vec![0.0; absorptances.len()]);
        Emission { volume: medium.at_nodes(), isotropic: &absorptances, cosine: &dark }.columns(layout, 1.0, &mut unit);
        let mut scene = Self {
            mesh,
            layout,
            medium,
            mirrors: mirrors.to_vec(),
            fans: Incidence::new(vertices.len(), &mesh.faces),
            straight: sight.images.list.iter().map(|image| straight(image.planes())).collect(),
            cells: Cells::new(mesh, &vertices, layout, medium, &sight, mirrors),
            vertices,
            sight,
            volume,
            walls,
            rules: Rules::new(),
            tuning,
            max_bounces,
            largest_extinction: unit[layout.slot_columns(Part::Volume)].iter().copied().fold(0.0, f32::max),
            unit,
            absorptances,
            tail: None,
            unlimited: unlimited.transpose()?,
        };
        scene.tail = Tail::new(&scene, reach);
        Ok(scene)
    }

    /// One panel for each of `levels`, the factors of the extinction.
    ///
    /// The levels share the rays, the shadows and the optical depths, and each panel is the same as it would be
    /// alone. A call uses one thread: make several at once.
    ///
    /// # Panics
    /// If there is no such panel: see [`Layout::panels`].
    pub fn assemble(&self, rows: Rows, panel: usize, levels: &[f64]) -> Vec<Panel> {
        let targets = Targets::panel(self, rows, self.layout.panel_roots(rows)[panel]);
        let mut panels = self.panels(&targets, &self.tuning, levels);
        for (panel, &level) in panels.iter_mut().zip(levels).filter(|_| rows == Rows::Vertices) {
            panel.mixes = inner::mixes(self, &targets, level);
            panel.rows.iter_mut().filter(|row| **row as usize >= self.vertices.len()).for_each(|row| *row = NO_ROW);
        }
        panels
    }

    /// For each of `levels`, the panels of the probes' rows, which are more accurate than those of the vertices.
    pub fn assemble_probes(&self, probes: &[Probe], levels: &[f64]) -> Vec<Vec<Panel>> {
        let tuning = self.tuning.for_probes();
        let kinds = [false, true].map(|irradiation| {
            let wanted =
                probes.iter().enumerate().filter(|(_, probe)| !irradiation || !probe.location.faces.is_empty());
            let list: Vec<Target> = wanted
                .map(|(index, probe)| Target::probe(self, &tuning, index, &probe.location, irradiation))
                .collect();
            (ClusterTree::new(&list.iter().map(|target| target.end.point.into()).collect::<Vec<_>>(), |_| 0), list)
        });
        let roots = kinds.iter().flat_map(|kind| kind.0.cut(0, |_| false).into_iter().map(move |root| (kind, root)));
        let assemble = |((tree, list), root): (&(ClusterTree, Vec<Target>), usize)| {
            let list = tree.clusters()[root].slots().map(|slot| list[tree.point(slot)]).collect();
            self.panels(&Targets::new(self, tree, root, list, true), &tuning, levels)
        };
        let by_root: Vec<Vec<Panel>> = roots.collect::<Vec<_>>().into_par_iter().map(assemble).collect();
        let mut by_level = vec![Vec::new(); levels.len()];
        by_root
            .into_iter()
            .for_each(|panels| by_level.iter_mut().zip(panels).for_each(|(list, panel)| list.push(panel)));
        by_level
    }

    fn panels(&self, targets: &Targets, tuning: &Tuning, levels: &[f64]) -> Vec<Panel> {
        let mut panels = Vec::new();
        for levels in levels.chunks(Channels::BANDS) {
            let levels: Vec<f32> = levels.iter().map(|&level| level.min(1e15) as f32).collect();
            let mut assembly = Assembly::new(self, tuning, targets, &levels);
            let mut walker = Walker::new(&self.cells, &levels, self.layout.slot_columns(Part::Cosine).end);
            assembly.far_field();
            let entries = assembly.near_field(&mut walker);
            if let Some(tail) = &self.tail {
                assembly.tail(tail, &mut walker);
            }
            panels.extend(
                assembly.strips.into_iter().zip(entries).map(|(strip, entries)| self.panel(targets, strip, entries)),
            );
        }
        if let Some(unlimited) = &self.unlimited {
            panels
                .iter_mut()
                .zip(unlimited.panels(targets, tuning, levels))
                .for_each(|(panel, whole)| panel.scales = whole.scales);
        }
        panels
    }

    /// Finishes a panel with the scales that make its rows sum to 1.
    fn panel(&self, targets: &Targets, strip: Strip, entries: Vec<Entry>) -> Panel {
        let mut sums = vec![0.0; targets.list.len()];
        strip.view().multiply(&[&self.unit], &mut [&mut sums]);
        let mut sums: Vec<f64> = sums.into_iter().map(f64::from).collect();
        let uniform = Emission { volume: self.medium.at_nodes(), isotropic: &self.absorptances, cosine: &[] };
        for entry in entries.iter().filter(|entry| self.layout.slot_of(entry.column as usize).0 != Part::Cosine) {
            sums[entry.row as usize] += entry.value * uniform.column(self.layout, entry.column as usize);
        }
        Panel {
            strip,
            entries,
            mixes: Vec::new(),
            rows: (0..sums.len())
                .map(|row| if targets.is_padding(row) { NO_ROW } else { targets.list[row].row })
                .collect(),
            // A sum near 0 is a transparent band inside perfect mirrors, where no light ever ends.
            scales: sums.iter().map(|&sum| if sum > 0.1 { 1.0 / sum } else { 1.0 }).collect(),
            first_slot: targets.first_slot() as u32,
            sources: (self.layout.nodes.volume.len() + 2 * self.layout.nodes.wall.len()) as u32,
        }
    }
}
