//! A scenario, evaluated on its mesh and checked.

use std::path::PathBuf;
use std::sync::Arc;

use hrad_mesh::{Mesh, Period};
use hrad_solver::{Extras, Method, Network, Problem, Settings, Temperature};
use hrad_transport::{Band, Medium, Probe};

use super::mixed::{Mixed, Palette};
use super::probes::Points;
use super::regions::Regions;
use super::sun::Sun;
use super::surfaces::Walls;
use super::{Setting, goal, heat, periods, skin, spectrum};
use crate::error::{Error, Result};

/// The monotone iteration's default limit: it takes about the square of the accelerated one's count.
const MONOTONE_ITERATIONS: usize = 10_000;

/// All that a solve needs but the matrices.
pub(crate) struct Case {
    pub(super) path: PathBuf,
    pub(super) problem: Problem,
    /// Its bands, if they have optics of their own. The problem then only stands for them all.
    pub(super) mixed: Option<Mixed>,
    /// Whether it has more than radiation. Such bands need a network even without, if anything is in equilibrium.
    pub(super) has_heat: bool,
    pub(super) network: Option<Network>,
    pub(super) points: Arc<Points>,
    /// The wall nodes of each face.
    pub(super) face_corners: Vec<[u32; 3]>,
    /// The wall of each wall node.
    pub(super) wall_of: Vec<u32>,
    pub periods: Arc<[Period]>,
    pub sun: Option<Arc<Sun>>,
    /// Whether its results hold a series at its probes.
    pub has_series: bool,
    warnings: Vec<String>,
}

/// The extinctions of a case.
#[derive(Clone, Copy)]
pub(crate) enum Media<'a> {
    One(&'a Medium),
    Many(&'a Arc<Palette>),
}

impl Case {
    /// Fails on any input that is wrong, so that nothing is assembled in vain. A `base` that differs only in its
    /// fields lends its probes and its bands, so that no file is read again.
    pub fn new(setting: &Setting, media: Media, base: Option<&Self>) -> Result<Self> {
        let (scenario, mesh, nodes) = (setting.scenario, setting.mesh, setting.layout.nodes());
        let mut warnings = Vec::new();
        let (regions, walls) = (Regions::new(setting)?, Walls::new(setting)?);
        let points = match base {
            Some(base) => Arc::clone(&base.points),
            None => Arc::new(Points::new(setting, &mut warnings)?),
        };
        let (mixed, problem) = match media {
            Media::Many(palette) => {
                if scenario.solver.method == hrad_scenario::Method::Monotone {
                    let cause =
                        "`method = \"monotone\"` bounds nothing with [gas], or with what is not grey; leave it out";
                    return Err(Error::input(cause).at(scenario.path.display()));
                }
                let base = base.and_then(|base| base.mixed.as_ref());
                Mixed::new(setting, (palette, base), &points, &mut warnings)
                    .map(|(mixed, whole)| (Some(mixed), whole))?
            }
            Media::One(medium) => {
                let mut problem = grey_problem(setting, (&regions, &walls), medium.at_nodes(), &points)?;
                if let Some(base) = base {
                    problem.bands.clone_from(&base.problem.bands);
                } else if let Some(section) = &scenario.spectrum {
                    problem.bands = Some(spectrum::bands(section, scenario, &problem, &mut warnings)?);
                }
                skin::thin(&mut problem);
                warnings
                    .extend(thick_cells(&problem, medium).map(|text| format!("{}: {text}", scenario.path.display())));
                (None, problem)
            }
        };
        let periods = base.map_or_else(|| periods(setting).map(Arc::from), |base| Ok(Arc::clone(&base.periods)))?;
        let has_heat = heat::is_used(setting, &mut warnings)?;
        if !has_heat {
            refuse_closed(&problem, mesh, setting.memo.cavities(mesh))
                .map_err(|error| error.at(scenario.path.display()))?;
        }
        let gases = problem.volume.iter().map(|node| node.mean.temperature);
        let mut temperatures = gases.chain(problem.walls.iter().map(|node| node.surface.temperature));
        let is_balanced = mixed.is_some() && temperatures.any(|each| each == Temperature::Equilibrium);
        let network = || heat::network(setting, (&regions, &walls), (&problem, &points.located), &periods);
        let network = (has_heat || is_balanced).then(network).transpose()?;

        let (face_corners, wall_of) = (nodes.face_corners.clone(), nodes.wall.iter().map(|node| node.wall).collect());
        let mut warnings = base.map_or(warnings, |base| base.warnings.clone());
        if let Some(gas) = mixed.as_ref().and_then(|mixed| mixed.palette.gas.as_ref()) {
            warnings.extend(gas.doubt_of_change(setting)?.filter(|doubt| !warnings.contains(doubt)));
        }
        let sun = Sun::new(setting, base.and_then(|base| base.sun.as_ref()), &mut warnings)?;
        let is_span = scenario.sun.as_ref().is_some_and(|sun| matches!(sun.course, hrad_scenario::Course::Over(_)));
        let (path, has_series) = (scenario.path.clone(), is_span && scenario.output.series && points.probes > 0);
        if has_series && has_heat {
            let cause =
                "series at the probes are not available with heat, wind or shields; set `output.series = false`";
            return Err(Error::input(cause).at(path.display()));
        }
        let case = Self {
            path,
            problem,
            mixed,
            has_heat,
            network,
            points,
            face_corners,
            wall_of,
            periods,
            sun,
            has_series,
            warnings,
        };
        for sensitivity in scenario.output.sensitivities.iter().filter(|_| base.is_none()) {
            goal::objective(mesh, &case, &sensitivity.goal, 1).map_err(|cause| sensitivity.place.error(cause))?;
        }
        Ok(case)
    }

    /// The sun's radiation, once it is traced.
    fn beam(&self) -> Option<&hrad_solver::Beam> {
        self.sun.as_ref().map(|sun| sun.beam())
    }

    pub(super) fn extras(&self) -> Extras<'_> {
        let mut extras = Extras::default();
        (extras.beam, extras.network) = (self.beam(), self.network.as_ref());
        extras
    }

    /// The bands of its matrices, by medium and then by level.
    pub fn bands(&self) -> Vec<Band> {
        let of_one = || self.problem.levels().iter().map(|&level| Band::new(0, level)).collect();
        self.mixed.as_ref().map_or_else(of_one, |mixed| mixed.operators.clone())
    }

    /// Its extinctions, if it has many.
    pub fn palette(&self) -> Option<&Arc<Palette>> {
        self.mixed.as_ref().map(|mixed| &mixed.palette)
    }

    /// The memory that its iteration is expected to add for a preconditioner.
    pub fn preconditioner_bytes(&self) -> u64 {
        let bands = self.mixed.iter().flat_map(|mixed| &mixed.bands).filter(|band| band.sunlight.is_none());
        let problems = bands.map(|band| &band.problem).filter(|_| self.network.is_some()).chain([&self.problem]);
        problems.map(hrad_solver::preconditioner_bytes).sum::<u64>()
            + self.network.as_ref().map_or(0, |network| network.bytes(&self.problem))
    }

    /// Whether it needs the matrices of the walls' irradiation.
    pub fn needs_walls(&self) -> bool {
        self.problem.needs_walls()
    }

    /// Whether its results hold the spectrum at its probes.
    pub fn has_spectrum(&self) -> bool {
        self.problem.bands.is_some() && self.points.probes > 0
    }

    /// The probes, then the points of the lines.
    pub fn probes(&self) -> &[Probe] {
        &self.points.located
    }

    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }
}

/// Each of some bands once, by medium and then by level.
pub(crate) fn ordered(bands: impl Iterator<Item = Band>) -> Vec<Band> {
    let mut bands: Vec<Band> = bands.collect();
    bands.sort_by(|a, b| a.medium.cmp(&b.medium).then(a.level.total_cmp(&b.level)));
    bands.dedup();
    bands
}

/// A scenario's nodes, where the volume's have these `extinctions`.
pub(super) fn grey_problem(
    setting: &Setting,
    (regions, walls): (&Regions, &Walls),
    extinctions: &[f64],
    points: &Points,
) -> Result<Problem> {
    let probe =
        |Probe { location }: &Probe| hrad_solver::Probe { gas: regions.at(location), surface: walls.at(location) };
    let problem = Problem {
        vertices: setting.mesh.vertices.len(),
        volume: regions.nodes(extinctions),
        walls: walls.nodes()?,
        probes: points.located.iter().map(probe).collect(),
        bands: None,
        settings: settings(setting, points.probes),
    };
    regions.verdict()?;
    walls.verdict().map(|()| problem)
}

fn settings(Setting { scenario, .. }: &Setting, probes: usize) -> Settings {
    let (solver, mut settings) = (&scenario.solver, Settings::default());
    if solver.method == hrad_scenario::Method::Monotone {
        (settings.method, settings.max_iterations) = (Method::Monotone, MONOTONE_ITERATIONS);
    }
    settings.max_iterations = solver.max_iterations.unwrap_or(settings.max_iterations);
    settings.start = solver.start.unwrap_or(settings.start);
    (settings.convergence, settings.flux, settings.spectral_probes) =
        (solver.convergence, scenario.output.flux, probes);
    settings
}

fn refuse_closed(problem: &Problem, mesh: &Mesh, cavities: &[u32]) -> Result<()> {
    let Some(vertex) = problem.closed_cavity(cavities) else { return Ok(()) };
    let [x, y, z] = mesh.vertices[vertex];
    let subject = match cavities.iter().all(|&cavity| cavity == 0) {
        true => "the system".into(),
        false => format!("the part of the mesh at ({x}, {y}, {z})"),
    };
    Err(Error::input(format!(
        "{subject} is closed, with nothing to fix its temperature: every wall reflects all that it receives or is in \
         equilibrium, and no medium at a given temperature absorbs; give a `temperature` to a wall or a region that \
         absorbs, or leave a wall open"
    )))
}

/// The monotone iteration needs a source that is linear in thick cells, with which radiation diffuses too fast.
fn thick_cells(problem: &Problem, medium: &Medium) -> Option<String> {
    let level = problem.levels().last().copied().unwrap_or(1.0);
    (problem.settings.method == Method::Monotone && medium.has_thick_cells(level)).then(|| {
        format!(
            "cells are up to {:.1} mean free paths across, where `method = \"monotone\"` needs the linear scheme, in \
             which radiation diffuses too fast; use the default method, or refine the mesh where the medium is thick",
            level * medium.largest_cell_depth()
        )
    })
}
