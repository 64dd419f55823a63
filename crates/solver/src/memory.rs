//! What one solve leaves for the next.

use std::sync::{Arc, OnceLock};

use crate::cells::{Cells, Stencil};
use crate::channel::{Channel, Kind, Radiation};
use crate::feedback::{Feedback, Link};
use crate::problem::Problem;
use crate::solve::Extras;
use crate::sparse::Multigrid;
use crate::task::Task;

/// The radiation of an earlier solve, and its preconditioners. It serves problems with the same cells, operators and
/// bands. The default holds nothing, and a clone shares what it holds.
#[derive(Clone, Default)]
pub struct Memory {
    records: Vec<Arc<Record>>,
    stencil: Option<Arc<Stencil>>,
    weights: Vec<OnceLock<Arc<[f64]>>>,
    multigrids: Vec<OnceLock<Arc<Multigrid>>>,
    /// The links for which the multigrids were made.
    returning: Arc<[Link]>,
}

struct Record {
    band: usize,
    kind: Kind,
    radiation: Radiation,
    slow: bool,
}

impl Memory {
    /// A problem's feedback, with what is still valid of the preconditioners.
    pub(crate) fn feedback<'a>(&self, problem: &'a Problem, cells: &'a Cells<'a>, extras: Extras<'a>) -> Feedback<'a> {
        let mut feedback = Feedback::with_heat(problem, Some(cells), extras.network).lit(extras.beam);
        if let Some(stencil) = &self.stencil {
            cells.stencil.get_or_init(|| Arc::clone(stencil));
        }
        if !self.weights.is_empty() {
            feedback.weights.clone_from(&self.weights);
        }
        if *self.returning == feedback.returning {
            feedback.multigrids.clone_from(&self.multigrids);
        }
        feedback.multigrids.resize(problem.levels().len(), OnceLock::new());
        feedback
    }

    /// Takes up the preconditioners of a solve that has ended.
    pub(crate) fn keep(&mut self, feedback: Feedback) {
        self.stencil = feedback.cells.and_then(|cells| cells.stencil.get().cloned());
        (self.weights, self.multigrids) = (feedback.weights, feedback.multigrids);
        self.returning = feedback.returning.into();
    }

    /// Takes up the radiation at one level of a task that has iterated.
    pub(crate) fn record(&mut self, task: &Task, level: f64) {
        let (levels, iteration) = (task.feedback.problem.levels(), &task.iteration);
        let sound = !iteration.state.is_empty() && iteration.errors.last().is_some_and(|error| error.is_finite());
        for Channel { band, kind, radiation, .. } in task.channels.iter().filter(|each| levels[each.band] == level) {
            // The terms of a spectrum are those of other temperatures next time.
            if sound && !matches!(kind, Kind::Term(_)) {
                let record = Record { band: *band, kind: *kind, radiation: radiation.clone(), slow: iteration.slow };
                self.records.push(Arc::new(record));
            }
        }
    }

    pub(crate) fn radiation(&self, channel: &Channel) -> Option<&Radiation> {
        self.find(channel).map(|record| &record.radiation)
    }

    pub(crate) fn was_slow(&self, channel: &Channel) -> bool {
        self.find(channel).is_some_and(|record| record.slow)
    }

    fn find(&self, channel: &Channel) -> Option<&Arc<Record>> {
        self.records.iter().find(|record| (record.band, record.kind) == (channel.band, channel.kind))
    }
}
