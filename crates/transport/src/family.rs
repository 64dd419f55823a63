//! Those of a scene's media that have the same images and the same blocks, and the grouping of their bands into jobs.

use hrad_hmatrix::ClusterTree;
use hrad_mesh::Mesh;
use rayon::prelude::*;

use crate::accuracy::Tuning;
use crate::assemble::tail::Tail;
use crate::assemble::{BANDS, Exposures, Job};
use crate::kernel::matter::Grey;
use crate::kernel::row::Bands;
use crate::kernel::targets::{Target, Targets};
use crate::kernel::{Kernel, Opacity};
use crate::{ArchivedPanel, Band, Boundary, Emits, Layout, Medium, Panel, Probe, Rows, Settings, Tasks};

/// Its functions take one band or more that have the same [`Self::skin`], in the order of their media.
pub(crate) struct Family<'a> {
    kernel: Kernel<'a>,
    tuning: Tuning,
    tail: Option<Tail>,
    /// For each medium, the first that has the same sharp surfaces.
    skins: Vec<usize>,
    monotone: bool,
    /// If reflections are limited, the family with them all, whose row sums are the ones that should be 1.
    unlimited: Option<Box<Family<'a>>>,
}

impl<'a> Family<'a> {
    /// Whether two media can be in one family.
    pub(crate) fn are_akin(one: &Medium, other: &Medium) -> bool {
        one.is_uneven() == other.is_uneven() && one.is_sampled() == other.is_sampled()
    }

    pub(crate) fn new(
        mesh: &'a Mesh,
        layout: &'a Layout,
        media: &[&'a Medium],
        walls: Boundary,
        settings: Settings,
    ) -> Self {
        let tuning = Tuning::new(settings.tolerance, media[0].is_uneven());
        let kernel = Kernel::new((mesh, layout, media), walls, settings.reflections.unwrap_or(u32::MAX), &tuning);
        let has_mirrors = kernel.sight.has_curved || kernel.sight.planes.iter().any(|plane| plane.jump.is_none());
        let unlimited = (settings.reflections.is_some() && has_mirrors)
            .then(|| Box::new(Self::new(mesh, layout, media, walls, Settings { reflections: None, ..settings })));
        let first_alike = |index: usize| {
            kernel.media[..index].iter().position(|other| other.skin == kernel.media[index].skin).unwrap_or(index)
        };
        let skins = (0..media.len()).map(first_alike).collect();
        Self { tail: Tail::new(&kernel), kernel, tuning, skins, monotone: false, unlimited }
    }

    /// Media for which this is the same can share their rows.
    pub(crate) fn skin(&self, medium: usize) -> usize {
        self.skins[medium]
    }

    pub(crate) fn make_monotone(&mut self) {
        self.monotone = true;
        self.unlimited.iter_mut().for_each(|whole| whole.make_monotone());
    }

    pub(crate) fn make_summed(&mut self) {
        self.tuning = self.tuning.summed();
        self.unlimited.iter_mut().for_each(|whole| whole.make_summed());
    }

    pub(crate) fn silence(&mut self, walls: &[Emits]) {
        self.kernel.silence(walls);
        self.unlimited.iter_mut().for_each(|whole| whole.silence(walls));
    }

    pub(crate) fn tasks(&self) -> Tasks {
        self.kernel.clock.read()
    }

    pub(crate) fn assemble(&self, rows: Rows, panel: usize, bands: &[Band]) -> Vec<Panel> {
        self.panels(&self.targets(rows, panel, bands), &self.tuning, bands)
    }

    pub(crate) fn assemble_spots(
        &self,
        rows: Rows,
        panel: usize,
        (bands, panels): (&[Band], &[&ArchivedPanel]),
        spots: &[u32],
    ) -> Vec<Panel> {
        let (targets, exposures) = (&self.targets(rows, panel, bands), &Exposures::default());
        let together = |(bands, panels): (&[Band], &[&ArchivedPanel])| {
            let list: Vec<Grey> = bands.iter().map(|&band| self.grey(band)).collect();
            // Only rays ask for more than the list.
            let bands = Bands { list: &list, opacity: Opacity::Thin, linear: false };
            Job { kernel: &self.kernel, tuning: &self.tuning, targets, exposures, bands, spots }.spot_panels(panels)
        };
        bands.chunks(BANDS).zip(panels.chunks(BANDS)).flat_map(together).collect()
    }

    pub(crate) fn assemble_probes(&self, probes: &[Probe], bands: &[Band]) -> Vec<Vec<Panel>> {
        let (kernel, tuning) = (&self.kernel, self.tuning.for_probes());
        let matter = &kernel.media[bands[0].medium];
        let kinds = [false, true].map(|irradiation| {
            let wanted =
                probes.iter().enumerate().filter(|(_, probe)| !irradiation || !probe.location.faces.is_empty());
            let list: Vec<Target> = wanted
                .map(|(index, probe)| Target::probe(kernel, &tuning, matter, index, &probe.location, irradiation))
                .collect();
            (ClusterTree::new(&list.iter().map(|target| target.end.point.into()).collect::<Vec<_>>(), |_| 0), list)
        });
        let roots = kinds.iter().flat_map(|kind| kind.0.cut(0, |_| false).into_iter().map(move |root| (kind, root)));
        let assemble = |((tree, list), root): (&(ClusterTree, Vec<Target>), usize)| {
            let list = tree.clusters()[root].slots().map(|slot| list[tree.point(slot)]).collect();
            self.panels(&Targets::new(kernel, tree, root, list), &tuning, bands)
        };
        let by_root: Vec<Vec<Panel>> = roots.collect::<Vec<_>>().into_par_iter().map(assemble).collect();
        let mut by_band = vec![Vec::new(); bands.len()];
        by_root
            .into_iter()
            .for_each(|panels| by_band.iter_mut().zip(panels).for_each(|(list, panel)| list.push(panel)));
        by_band
    }

    fn targets(&self, rows: Rows, panel: usize, bands: &[Band]) -> Targets<'a> {
        let root = self.kernel.layout.panel_roots(rows)[panel];
        Targets::panel(&self.kernel, &self.tuning, &self.kernel.media[bands[0].medium], rows, root)
    }

    fn grey(&self, band: Band) -> Grey<'_> {
        Grey { matter: &self.kernel.media[band.medium], level: band.level.min(1e15) as f32 }
    }

    fn panels(&self, targets: &Targets, tuning: &Tuning, bands: &[Band]) -> Vec<Panel> {
        // Bands go together only if they are made in the same way, so that none depends on another.
        let kind = |index: usize| {
            let grey = self.grey(bands[index]);
            let opacity = if tuning.is_summed() && grey.is_gradual() { Opacity::Gradual } else { grey.opacity() };
            (opacity, self.monotone && grey.matter.medium.has_thick_cells(bands[index].level))
        };
        let mut order: Vec<usize> = (0..bands.len()).collect();
        order.sort_by_key(|&index| kind(index));
        let (mut made, exposures) = (Vec::new(), &Exposures::default());
        for together in order.chunk_by(|&a, &b| kind(a) == kind(b)).flat_map(|alike| alike.chunks(BANDS)) {
            let list: Vec<Grey> = together.iter().map(|&index| self.grey(bands[index])).collect();
            let (opacity, linear) = kind(together[0]);
            let bands = Bands { list: &list, opacity, linear };
            let job = Job { kernel: &self.kernel, tuning, targets, exposures, bands, spots: &[] };
            made.extend(together.iter().zip(job.panels(self.tail.as_ref())));
        }
        made.sort_by_key(|&(index, _)| index);
        let mut panels: Vec<Panel> = made.into_iter().map(|(_, panel)| panel).collect();
        if let Some(unlimited) = &self.unlimited {
            let whole = unlimited.panels(targets, tuning, bands);
            panels.iter_mut().zip(whole).for_each(|(panel, whole)| panel.scales = whole.scales);
        }
        panels
    }
}
