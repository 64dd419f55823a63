//! How a model is opened.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use hrad_mesh::Mesh;
use hrad_scenario::{Embedding, Fields, Scenario};
use hrad_store::Store;
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::error::{Error, Result};
use crate::ranks::Ranks;
use crate::session::{Mode, Session};
use crate::terminal::{Listener, Terminal};

/// A bar shows only after this, so that a loop of short solves does not flicker.
const BAR_DELAY: Duration = Duration::from_millis(300);

/// How a [`Model`](crate::Model) is opened. Start from the default, and set what differs.
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct Options {
    /// The directory of archives. By default that of the programs: `$HRAD_CACHE`, or else `.hrad-cache`.
    pub cache: Option<PathBuf>,
    /// So many threads of its own, with 0 for one on each core. By default it works on the caller's rayon pool.
    pub threads: Option<usize>,
    /// A mesh in place of any that the scenario names. `scale`, `regions` and `walls` of `[mesh]` still apply.
    pub mesh: Option<Mesh>,
    /// Fields in place of the scenario's, for every solve. Only here can the extinction be among them.
    pub fields: Fields,
    /// Whether to show the stages, and the progress of whatever takes long, on standard error.
    pub progress: bool,
    /// Whether to go on if the estimates say that memory or disk will not do.
    pub ignore_estimates: bool,
    /// While this is raised, the model's work stops at the next panel or product, with
    /// [`ErrorKind::Interrupted`](crate::ErrorKind::Interrupted). The cache keeps the panels that are done.
    pub interrupt: Arc<AtomicBool>,
    listener: Option<Listener>,
}

impl Options {
    /// Passes warnings to `listener`, in place of standard error.
    pub fn on_warning(&mut self, listener: impl Fn(&str) + Send + Sync + 'static) {
        self.listener = Some(Arc::new(listener));
    }

    /// The scenario in `text`, as if that were the file at `path`. Its lines mean nothing to the user if it is `made`.
    pub(super) fn scenario(&self, text: &str, path: &Path, made: bool) -> Result<Scenario> {
        let mut embedding = Embedding::default();
        (embedding.gives_mesh, embedding.made_text) = (self.mesh.is_some(), made);
        Ok(Scenario::embed(text, path, embedding)?)
    }

    pub(super) fn session(&self) -> Result<Session> {
        let from_environment = || std::env::var_os("HRAD_CACHE").filter(|path| !path.is_empty()).map(PathBuf::from);
        let cache = self.cache.clone().or_else(from_environment).unwrap_or_else(|| ".hrad-cache".into());
        // The caller may change its directory while the model lives.
        let absolute = std::path::absolute(&cache);
        let cache = absolute.map_err(|error| Error::input(format!("the cache `{}`: {error}", cache.display())))?;
        Ok(Session {
            store: Store::new(cache),
            terminal: Terminal { quiet: !self.progress, listener: self.listener.clone(), delay: BAR_DELAY },
            ranks: Arc::new(Ranks::alone()),
            mode: Mode::Run,
            checks_memory: !self.ignore_estimates,
            checks_space: !self.ignore_estimates,
            interrupt: Arc::clone(&self.interrupt),
        })
    }

    pub(super) fn pool(&self) -> Result<Option<ThreadPool>> {
        let pool = self.threads.map(|threads| ThreadPoolBuilder::new().num_threads(threads).build());
        pool.transpose().map_err(|error| Error::other(format!("cannot start the threads: {error}")))
    }
}
