//! A scenario that is opened once and solved many times.

use std::path::Path;
use std::sync::Arc;

use hrad_mesh::Mesh;
use hrad_scenario::{Fields, Scenario};
use hrad_solver::Memory;

use super::solution::failure;
use super::study::plan;
use super::{Context, Options, Solution};
use crate::error::{Error, ErrorKind, Result};
use crate::output::Inputs;
use crate::stages::matrices::Matrices;
use crate::stages::plan::{Given, Group};
use crate::stages::spots::Spots;
use crate::stages::{mesh, solve};

/// A scenario with its mesh and its matrices, ready to be solved for any temperatures, sources and reflectances.
pub struct Model {
    context: Arc<Context>,
    /// The scenario as it is.
    base: Group,
    matrices: Arc<Matrices>,
    /// What the last solve left, if it converged.
    memory: Option<Memory>,
    /// Those of all solves so far.
    spots: Arc<Spots>,
}

impl Model {
    /// Opens a scenario file, and runs whichever stages are missing from the cache.
    ///
    /// # Errors
    /// Whatever would stop `hrad run` before its first iteration.
    pub fn open(path: impl AsRef<Path>, options: &Options) -> Result<Self> {
        let text = hrad_table::read_text(path.as_ref())?;
        Self::new(options.scenario(&text, path.as_ref(), false)?, options)
    }

    /// As [`Model::open`], from the text of a scenario. Its paths are relative to the current directory, and messages
    /// and results call it `scenario`.
    ///
    /// # Errors
    /// As [`Model::open`].
    pub fn parse(text: &str, options: &Options) -> Result<Self> {
        Self::new(options.scenario(text, Path::new("scenario"), true)?, options)
    }

    fn new(scenario: Scenario, options: &Options) -> Result<Self> {
        let inputs = Inputs::new(mesh::inputs(&scenario).into_iter());
        let context = Arc::new(Context::new(options.session()?, options.pool()?, inputs));
        let (base, matrices) = context.install(|| {
            let given = Given { mesh: options.mesh.as_ref(), fields: &options.fields, repeats: true };
            let base = plan(&context.session, vec![scenario], Some(given))?.remove(0);
            context.warn(None, base.members[0].warnings());
            Matrices::obtain(&context.session, &base).map(|matrices| (base, Arc::new(matrices)))
        })?;
        Ok(Self { context, base, matrices, memory: None, spots: Arc::default() })
    }

    /// The mesh, in the order of every array and of the VTU files.
    pub fn mesh(&self) -> &Mesh {
        &self.base.domain.mesh
    }

    /// Solves the scenario with `fields` in place of its own. Those of earlier calls play no part, but the iteration
    /// starts from the last solution. Nothing is written, and the error is not measured.
    ///
    /// # Errors
    /// If a field is wrong, or the iteration does not converge. The model can still be used.
    pub fn solve(&mut self, fields: &Fields) -> Result<Solution> {
        let context = Arc::clone(&self.context);
        context.install(|| self.step(fields))
    }

    fn step(&mut self, fields: &Fields) -> Result<Solution> {
        if fields.has_extinction() {
            let cause = "argument `extinction`: the matrices hold the extinction, so give it when the model is opened";
            return Err(Error::input(cause).at(self.base.path().display()));
        }
        let (session, group) = (&self.context.session, Arc::new(self.base.with_fields(fields)?));
        if !self.matrices.serve(&group) {
            self.matrices = Arc::new(Matrices::obtain(session, &group)?);
            (self.memory, self.spots) = Default::default();
        }
        let from = |memory: &Memory| solve::step(session, &group, &self.matrices, (memory, &self.spots));
        let warm = self.memory.as_ref().map(from).transpose()?;
        // A part of the mesh that has gone dark is reached only from the cold.
        let warm = warm.filter(|solved| solved.outcome.results.convergence.converged);
        let solved = warm.map_or_else(|| from(&Memory::default()), Ok)?;
        let results = &solved.outcome.results;
        if let Some(text) = failure(&group.members[0].scenario.name, results) {
            self.memory = None;
            return Err(Error::new(ErrorKind::NotConverged, format!("{text}; raise `max_iterations` under [solver]")));
        }
        self.context.warn(None, group.members[0].warnings().chain(&results.warnings));
        (self.memory, self.spots) = (Some(solved.outcome.memory.clone()), Arc::clone(&solved.spots));
        Ok(Solution::new(&self.context, (&group, 0), Some(Arc::clone(&self.matrices)), solved))
    }
}
