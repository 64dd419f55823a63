//! A mesh with its medium and its mirrors, ready to be assembled.

use hrad_hmatrix::ClusterTree;
use hrad_mesh::{Location, Mesh};
use rayon::prelude::*;

use crate::accuracy::Tuning;
use crate::assemble::tail::Tail;
use crate::assemble::{BANDS, Exposures, Job};
use crate::kernel::row::Bands;
use crate::kernel::targets::{Target, Targets};
use crate::kernel::{Kernel, Opacity};
use crate::{ArchivedPanel, Boundary, Layout, Medium, Panel, Rows, Tasks};

/// The thinnest cell that `f32` can place a ray in, as a share of the domain.
const THINNEST: f32 = 5e-7;

/// Why a scene cannot be assembled.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// No longer given: any wall may be a mirror.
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

/// By which laws a wall may emit, or reflect diffusely.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Emits {
    /// By none. That is taken for `Isotropic` unless it is a perfect mirror.
    Nothing,
    /// Alike in all directions.
    Isotropic,
    /// Also in proportion to the cosine.
    Either,
}

/// A point at which the integral formula is evaluated.
#[derive(Clone, Debug)]
pub struct Probe {
    /// Where it is.
    pub location: Location,
}

/// All that the bands of one medium share.
pub struct Scene<'a> {
    kernel: Kernel<'a>,
    tuning: Tuning,
    tail: Option<Tail>,
    monotone: bool,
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
        Self::bounded(mesh, layout, medium, Boundary::new(mirrors), settings)
    }

    /// The same with periodic walls, or with reflectances that differ from place to place.
    pub fn bounded(
        mesh: &'a Mesh,
        layout: &'a Layout,
        medium: &'a Medium,
        walls: Boundary,
        settings: Settings,
    ) -> Result<Self, Error> {
        if let Some(vertex) = layout.spacing.iter().position(|spacing| spacing.finest < THINNEST) {
            return Err(Error::ThinCell { place: mesh.vertices[vertex], share: layout.spacing[vertex].finest });
        }
        let tuning = Tuning::new(settings.tolerance, medium.is_uneven());
        let kernel = Kernel::new((mesh, layout, medium), walls, settings.reflections.unwrap_or(u32::MAX), &tuning);
        let has_mirrors = kernel.sight.has_curved || kernel.sight.planes.iter().any(|plane| plane.jump.is_none());
        let unlimited = (settings.reflections.is_some() && has_mirrors).then(|| {
            Self::bounded(mesh, layout, medium, walls, Settings { reflections: None, ..settings }).map(Box::new)
        });
        Ok(Self { tail: Tail::new(&kernel), kernel, tuning, monotone: false, unlimited: unlimited.transpose()? })
    }

    /// Takes the source as linear in each element, in the bands that [have thick cells](Medium::has_thick_cells).
    ///
    /// A quadratic source has large negative weights there, with which plain iteration would not bracket the solution.
    /// The price is that radiation diffuses too fast.
    #[must_use]
    pub fn monotone(self) -> Self {
        Self { monotone: true, unlimited: self.unlimited.map(|whole| Box::new(whole.monotone())), ..self }
    }

    /// Saves the time and the bytes of what each wall never emits. [`apply`](crate::apply) must be given 0 for that.
    ///
    /// # Panics
    /// If there is not an entry for each wall.
    #[must_use]
    pub fn emitting(mut self, walls: &[Emits]) -> Self {
        self.kernel.silence(walls);
        Self { unlimited: self.unlimited.map(|whole| Box::new(whole.emitting(walls))), ..self }
    }

    /// The tasks of all that it has assembled.
    pub fn tasks(&self) -> Tasks {
        self.kernel.clock.read()
    }

    /// One panel for each of `levels`, the factors of the extinction.
    ///
    /// The levels share the rays, the shadows and the optical depths, and each panel is the same as it would be
    /// alone. A call shares a dozen tasks or more between the threads: make several at once to use them all.
    ///
    /// # Panics
    /// If there is no such panel: see [`Layout::panels`].
    pub fn assemble(&self, rows: Rows, panel: usize, levels: &[f64]) -> Vec<Panel> {
        let root = self.kernel.layout.panel_roots(rows)[panel];
        self.panels(&Targets::panel(&self.kernel, &self.tuning, rows, root), &self.tuning, levels)
    }

    /// For each level with its panel from [`Self::assemble`], one to be applied together with that, which has the shadows of
    /// these `spots` face by face. They come from [`Layout::spots`].
    ///
    /// # Panics
    /// If there is no such panel, or no spot.
    pub fn assemble_spots(
        &self,
        rows: Rows,
        panel: usize,
        bands: &[(f64, &ArchivedPanel)],
        spots: &[u32],
    ) -> Vec<Panel> {
        assert!(!spots.is_empty(), "there is a spot");
        let targets = Targets::panel(&self.kernel, &self.tuning, rows, self.kernel.layout.panel_roots(rows)[panel]);
        let exposures = Exposures::default();
        let together = |bands: &[(f64, &ArchivedPanel)]| {
            let (levels, panels): (Vec<f32>, Vec<_>) =
                bands.iter().map(|&(level, panel)| (narrow(level), panel)).unzip();
            // Only rays ask for more than the levels.
            let bands = Bands { levels: &levels, opacity: Opacity::Thin, linear: false };
            Job { kernel: &self.kernel, tuning: &self.tuning, targets: &targets, exposures: &exposures, bands, spots }
                .spot_panels(&panels)
        };
        bands.chunks(BANDS).flat_map(together).collect()
    }

    /// For each of `levels`, the panels of the probes' rows, which are more accurate than those of the vertices.
    pub fn assemble_probes(&self, probes: &[Probe], levels: &[f64]) -> Vec<Vec<Panel>> {
        let tuning = self.tuning.for_probes();
        let kinds = [false, true].map(|irradiation| {
            let wanted =
                probes.iter().enumerate().filter(|(_, probe)| !irradiation || !probe.location.faces.is_empty());
            let list: Vec<Target> = wanted
                .map(|(index, probe)| Target::probe(&self.kernel, &tuning, index, &probe.location, irradiation))
                .collect();
            (ClusterTree::new(&list.iter().map(|target| target.end.point.into()).collect::<Vec<_>>(), |_| 0), list)
        });
        let roots = kinds.iter().flat_map(|kind| kind.0.cut(0, |_| false).into_iter().map(move |root| (kind, root)));
        let assemble = |((tree, list), root): (&(ClusterTree, Vec<Target>), usize)| {
            let list = tree.clusters()[root].slots().map(|slot| list[tree.point(slot)]).collect();
            self.panels(&Targets::new(tree, root, list), &tuning, levels)
        };
        let by_root: Vec<Vec<Panel>> = roots.collect::<Vec<_>>().into_par_iter().map(assemble).collect();
        let mut by_level = vec![Vec::new(); levels.len()];
        by_root
            .into_iter()
            .for_each(|panels| by_level.iter_mut().zip(panels).for_each(|(list, panel)| list.push(panel)));
        by_level
    }

    fn panels(&self, targets: &Targets, tuning: &Tuning, levels: &[f64]) -> Vec<Panel> {
        // Bands go together only if they are made in the same way, so that none depends on another.
        let kind = |band: usize| {
            (
                self.kernel.opacity(narrow(levels[band])),
                self.monotone && self.kernel.medium.has_thick_cells(levels[band]),
            )
        };
        let mut order: Vec<usize> = (0..levels.len()).collect();
        order.sort_by(|&a, &b| levels[a].total_cmp(&levels[b]));
        let (mut made, exposures) = (Vec::new(), &Exposures::default());
        for bands in order.chunk_by(|&a, &b| kind(a) == kind(b)).flat_map(|alike| alike.chunks(BANDS)) {
            let (levels, (opacity, linear)) =
                (bands.iter().map(|&band| narrow(levels[band])).collect::<Vec<_>>(), kind(bands[0]));
            let job = Job {
                kernel: &self.kernel,
                tuning,
                targets,
                exposures,
                bands: Bands { levels: &levels, opacity, linear },
                spots: &[],
            };
            made.extend(bands.iter().zip(job.panels(self.tail.as_ref())));
        }
        made.sort_by_key(|&(band, _)| band);
        let mut panels: Vec<Panel> = made.into_iter().map(|(_, panel)| panel).collect();
        if let Some(unlimited) = &self.unlimited {
            let whole = unlimited.panels(targets, tuning, levels);
            panels.iter_mut().zip(whole).for_each(|(panel, whole)| panel.scales = whole.scales);
        }
        panels
    }
}

fn narrow(level: f64) -> f32 {
    level.min(1e15) as f32
}
