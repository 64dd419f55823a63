//! From scenarios to results: what other programs call, and hrad's own.

mod gradient;
mod model;
mod options;
mod solution;
mod stages;
mod study;

use std::collections::HashSet;
use std::sync::{Mutex, PoisonError};

use rayon::ThreadPool;

pub use self::gradient::{Derivatives, Gradient};
pub use self::model::Model;
pub use self::options::Options;
pub use self::solution::Solution;
pub(crate) use self::stages::MAX_SHARDS;
pub use self::stages::{Share, Stages};
pub use self::study::write_study;
pub(crate) use self::study::{Written, run};

use crate::output::Inputs;
use crate::session::Session;

/// What the solutions of one model, or of one run, have in common.
struct Context {
    session: Session,
    /// `None` for the caller's own threads.
    pool: Option<ThreadPool>,
    inputs: Inputs,
    warned: Mutex<HashSet<String>>,
}

impl Context {
    fn new(session: Session, pool: Option<ThreadPool>, inputs: Inputs) -> Self {
        Self { session, pool, inputs, warned: Mutex::default() }
    }

    fn install<T: Send>(&self, work: impl FnOnce() -> T + Send) -> T {
        match &self.pool {
            Some(pool) => pool.install(work),
            None => work(),
        }
    }

    /// Gives those `warnings` that have not been given yet, under the `name` of a scenario among several.
    fn warn<'a>(&self, name: Option<&str>, warnings: impl IntoIterator<Item = &'a String>) {
        for warning in warnings {
            if self.warned.lock().unwrap_or_else(PoisonError::into_inner).insert(warning.clone()) {
                self.session.warn(&name.map_or_else(|| warning.clone(), |name| format!("{name}: {warning}")));
            }
        }
    }
}
