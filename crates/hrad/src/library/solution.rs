//! One solved scenario, and what can be asked of it.

use std::borrow::Cow;
use std::path::Path;
use std::sync::{Arc, OnceLock};

use hrad_check::Measurement;
use hrad_report::{Means, Results, Series, Work};
use hrad_scenario::{Goal, Scenario};

use super::{Context, Gradient, write_study};
use crate::error::{Error, Result};
use crate::physics::{self, Slopes, Transport};
use crate::stages::check::Checked;
use crate::stages::matrices::Matrices;
use crate::stages::plan::{Group, Member};
use crate::stages::solve::{self, Solved};
use crate::terminal::count;

/// What [`Model::solve`](crate::Model::solve) found. It stays valid through later solves, and after the model is dropped.
pub struct Solution {
    pub(super) context: Arc<Context>,
    pub(super) group: Arc<Group>,
    /// Its place among the group's members.
    index: usize,
    /// `None` if it was solved with all that its files need, as the programs do.
    matrices: Option<Arc<Matrices>>,
    solved: Solved,
    checked: OnceLock<Checked>,
}

/// All that goes into a solution's files.
pub(super) struct Contents<'a> {
    pub results: Results,
    pub means: Cow<'a, Means>,
    pub work: Work,
}

impl Solution {
    pub(super) fn new(
        context: &Arc<Context>,
        (group, index): (&Arc<Group>, usize),
        matrices: Option<Arc<Matrices>>,
        solved: Solved,
    ) -> Self {
        let (context, group) = (Arc::clone(context), Arc::clone(group));
        Self { context, group, index, matrices, solved, checked: OnceLock::new() }
    }

    /// The values at vertices, probes and lines, each wall's powers, and the balance. The spectrum is only written.
    pub fn results(&self) -> &Results {
        &self.solved.outcome.results
    }

    /// The means over cells and faces, which add up to the powers; and the sun's part of the results.
    pub fn means(&self) -> &Means {
        &self.solved.outcome.means
    }

    /// The net power into the wall of this name or number, or into all that fit this pattern.
    ///
    /// # Errors
    /// If there is no such wall, or the scenario does not compute the flux.
    pub fn power(&self, wall: &str) -> Result<f64> {
        let chosen = physics::select("wall", wall, &self.group.domain.mesh.walls).map_err(Error::input)?;
        if self.results().walls.is_empty() {
            return Err(Error::input(physics::NO_FLUX).at(self.group.path().display()));
        }
        let walls = self.results().walls.iter().zip(chosen).filter(|&(_, chosen)| chosen);
        Ok(walls.map(|(power, _)| power.absorbed - power.emitted).sum())
    }

    /// What each probe receives at each step of the sun's span; nothing if there is no span. It takes an adjoint solve for
    /// each probe. The steps are the `course` of [`Means::sun`].
    ///
    /// # Errors
    /// If one of those does not converge.
    pub fn series(&self) -> Result<Vec<Series>> {
        let Member { scenario, case, .. } = self.member();
        let setting = self.group.domain.setting(scenario);
        self.with_transport(|transport| physics::sun::series((&setting, case), self.results(), transport))
    }

    /// The derivatives of one number with respect to every temperature and source, from one adjoint solve.
    ///
    /// # Errors
    /// If the goal names what there is not, or the adjoint iteration does not converge.
    pub fn gradient(&self, goal: &Goal) -> Result<Gradient> {
        let (domain, Member { scenario, case, .. }) = (&self.group.domain, self.member());
        let blame = |cause: &str| format!("{}: the gradient's goal: {cause}", scenario.path.display());
        let solved = (&domain.setting(scenario), case, &self.solved.outcome);
        let slopes = self.with_transport(|transport| Slopes::new(solved, goal, transport, blame))?;
        Ok(Gradient::new(&self.context, &self.group, slopes))
    }

    /// Measures the error against rays, the first time that it is asked.
    ///
    /// # Errors
    /// If the results are not finite.
    pub fn check(&self) -> Result<&Measurement> {
        let checked = self.context.install(|| self.checked())?;
        self.context.warn(None, &checked.warnings);
        checked
            .measurement
            .as_ref()
            .ok_or_else(|| Error::other("the results are not finite, so they cannot be checked"))
    }

    /// Writes the files of `hrad run` into `directory`, and does what only they need: the check, unless the scenario turns
    /// it off, the spectrum at the probes, and the scenario's `sensitivities`.
    ///
    /// # Errors
    /// If they cannot be written, or would replace a file that is no result.
    pub fn write(&self, directory: impl AsRef<Path>) -> Result<()> {
        write_study(directory, &[(&self.scenario().name, self)])
    }

    pub(super) fn member(&self) -> &Member {
        &self.group.members[self.index]
    }

    pub(super) fn scenario(&self) -> &Scenario {
        &self.member().scenario
    }

    pub(super) fn checked(&self) -> Result<&Checked> {
        // Not made within `get_or_init`, where a thread that waited could take up a task that waits for it.
        if let Some(checked) = self.checked.get() {
            return Ok(checked);
        }
        self.context.session.poll()?;
        // Rays know no heat, so they are given the temperatures that it brought about.
        let (group, index, scenario) = (&self.group, self.index, self.scenario().with_heat_as_source());
        let checked = match physics::solved_fields(&group.domain.setting(&scenario), &self.solved.outcome) {
            Some(fields) => Checked::new(&group.member_with_fields(index, &scenario, &fields)?, 0, self.results())?,
            None => Checked::new(group, index, self.results())?,
        };
        Ok(self.checked.get_or_init(|| checked))
    }

    /// With the check, if that has run.
    pub(super) fn contents(&self) -> Result<Contents<'_>> {
        let Solved { outcome, work, blocks, .. } = &self.solved;
        let (mut results, mut means) = (outcome.results.clone(), Cow::Borrowed(&outcome.means));
        let mut work = Work { blocks: blocks.to_vec(), ..work.clone() };
        self.checked.get().unwrap_or(&Checked::default()).add_to(&mut results, &mut work);

        let Member { scenario, case, .. } = self.member();
        let setting = self.group.domain.setting(scenario);
        if self.matrices.is_some() && case.has_spectrum() {
            let mut again = self.with_transport(|transport| physics::solve(&[(&setting, case)], transport))?;
            results.spectrum = again.remove(0).results.spectrum;
        }
        if self.matrices.is_some() && case.has_series {
            let series = self.series()?;
            means.to_mut().sun.get_or_insert_default().series = series;
        }
        if self.matrices.is_some() && !scenario.output.sensitivities.is_empty() {
            means.to_mut().sensitivities =
                self.with_transport(|transport| physics::sensitivities(&setting, case, outcome, transport))?;
        }
        Ok(Contents { results, means, work })
    }

    fn with_transport<T: Send>(&self, task: impl FnOnce(&mut Transport) -> Result<T> + Send) -> Result<T> {
        let matrices = self.matrices.as_ref().expect("a solution that a caller holds has its matrices");
        let (found, _) = self
            .context
            .install(|| {
                solve::with_transport(
                    &self.context.session,
                    &self.group,
                    (matrices, &self.solved.spots),
                    &[self.index],
                    task,
                )
            })?
            .expect("a model has one rank");
        Ok(found)
    }
}

/// What to say of results that did not converge.
pub(super) fn failure(name: &str, Results { convergence, .. }: &Results) -> Option<String> {
    (!convergence.converged).then(|| {
        format!(
            "{name} did not converge in {}: the residual is {:.1e}, and the target {:.1e}",
            count(convergence.residuals.len(), "iteration"),
            convergence.residuals.last().unwrap_or(&f64::NAN),
            convergence.target
        )
    })
}
