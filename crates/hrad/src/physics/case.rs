//! A scenario, evaluated on its mesh and checked.

use std::path::PathBuf;
use std::sync::Arc;

use hrad_mesh::{Mesh, Period};
use hrad_solver::{Extras, Method, Network, Problem, Settings};
use hrad_transport::{Medium, Probe};

use super::gas::Regions;
use super::probes::Points;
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
    /// `None` if there is only radiation.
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

impl Case {
    /// Fails on any input that is wrong, so that nothing is assembled in vain. A `base` that differs only in its
    /// fields lends its probes and its bands, so that no file is read again.
    pub fn new(setting: &Setting, medium: &Medium, base: Option<&Self>) -> Result<Self> {
        let (scenario, mesh, nodes) = (setting.scenario, setting.mesh, setting.layout.nodes());
        let mut warnings = Vec::new();
        let (regions, walls) = (Regions::new(setting)?, Walls::new(setting)?);
        let points = match base {
            Some(base) => Arc::clone(&base.points),
            None => Arc::new(Points::new(setting, &mut warnings)?),
        };
        let probe =
            |Probe { location }: &Probe| hrad_solver::Probe { gas: regions.at(location), surface: walls.at(location) };
        let mut problem = Problem {
            vertices: mesh.vertices.len(),
            volume: regions.nodes(medium),
            walls: walls.nodes()?,
            probes: points.located.iter().map(probe).collect(),
            bands: None,
            settings: settings(setting, points.probes),
        };
        regions.verdict()?;
        walls.verdict()?;
        if let Some(base) = base {
            problem.bands.clone_from(&base.problem.bands);
        } else if let Some(section) = &scenario.spectrum {
            problem.bands = Some(spectrum::bands(section, scenario, &problem, &mut warnings)?);
        }
        skin::thin(&mut problem);
        let periods = base.map_or_else(|| periods(setting).map(Arc::from), |base| Ok(Arc::clone(&base.periods)))?;
        let network = heat::network(setting, (&regions, &walls), (&problem, &points.located), &periods, &mut warnings)?;
        if network.is_none() {
            refuse_closed(&problem, mesh, setting.memo.cavities(mesh))
                .map_err(|error| error.at(scenario.path.display()))?;
        }
        warnings.extend(thick_cells(&problem, medium).map(|text| format!("{}: {text}", scenario.path.display())));

        let (face_corners, wall_of) = (nodes.face_corners.clone(), nodes.wall.iter().map(|node| node.wall).collect());
        let mut warnings = base.map_or(warnings, |base| base.warnings.clone());
        let sun = Sun::new(setting, base.and_then(|base| base.sun.as_ref()), &mut warnings)?;
        let is_span = scenario.sun.as_ref().is_some_and(|sun| matches!(sun.course, hrad_scenario::Course::Over(_)));
        let (path, has_series) = (scenario.path.clone(), is_span && scenario.output.series && points.probes > 0);
        if has_series && network.is_some() {
            let cause =
                "series at the probes are not available with heat, wind or shields; set `output.series = false`";
            return Err(Error::input(cause).at(path.display()));
        }
        let case = Self { path, problem, network, points, face_corners, wall_of, periods, sun, has_series, warnings };
        for sensitivity in scenario.output.sensitivities.iter().filter(|_| base.is_none()) {
            goal::objective(mesh, &case, &sensitivity.goal, 1).map_err(|cause| sensitivity.place.error(cause))?;
        }
        Ok(case)
    }

    /// The sun's radiation, once it is traced.
    pub(super) fn beam(&self) -> Option<&hrad_solver::Beam> {
        self.sun.as_ref().map(|sun| sun.beam())
    }

    pub(super) fn extras(&self) -> Extras<'_> {
        let mut extras = Extras::default();
        (extras.beam, extras.network) = (self.beam(), self.network.as_ref());
        extras
    }

    /// The levels of its bands, ascending.
    pub fn levels(&self) -> Vec<f64> {
        self.problem.levels().to_vec()
    }

    /// The memory that its iteration is expected to add for a preconditioner.
    pub fn preconditioner_bytes(&self) -> u64 {
        hrad_solver::preconditioner_bytes(&self.problem)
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
