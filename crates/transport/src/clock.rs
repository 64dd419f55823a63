//! How long the tasks of an assembly take, which says how many threads it can use.

use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

/// How a scene's work so far has been cut up. It can keep as many threads busy as `total` is times `longest`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Tasks {
    /// How many pieces there were, each done by one thread.
    pub count: usize,
    /// The time that the longest took.
    pub longest: Duration,
    /// The time that they took together.
    pub total: Duration,
}

/// Counts the tasks of all threads.
#[derive(Default)]
pub(crate) struct Clock(Mutex<Tasks>);

impl Clock {
    pub(crate) fn time<R>(&self, task: impl FnOnce() -> R) -> R {
        let (start, result) = (Instant::now(), task());
        let (time, mut tasks) = (start.elapsed(), self.0.lock().unwrap_or_else(PoisonError::into_inner));
        *tasks = Tasks { count: tasks.count + 1, longest: tasks.longest.max(time), total: tasks.total + time };
        result
    }

    pub(crate) fn read(&self) -> Tasks {
        *self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
