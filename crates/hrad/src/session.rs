//! The cache as the stages see it: what is there is checked, and what is not is made once or asked for.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use hrad_store::{Archive, Chunk, Claim, Recipe, Store, Writer};

use crate::error::{Error, ErrorKind, Result};
use crate::ranks::Ranks;
use crate::terminal::{self, Terminal};

/// The time between asking for an archive that another process is making.
const RETRY: Duration = Duration::from_millis(50);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Stage {
    Mesh,
    Tree,
    Assemble,
    Solve,
}

impl Stage {
    pub fn name(self) -> &'static str {
        match self {
            Self::Mesh => "mesh",
            Self::Tree => "tree",
            Self::Assemble => "assemble",
            Self::Solve => "solve",
        }
    }

    /// What an archive records as its maker. `hrad run` records the same, since it runs the same code.
    pub fn program(self) -> String {
        format!("hrad-{} {}", self.name(), env!("CARGO_PKG_VERSION"))
    }
}

/// What a command may do about an archive that is missing or damaged.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Mode {
    /// Make it.
    Run,
    /// Make it if it is missing and this stage's own; otherwise stop.
    Only(Stage),
    /// Make a temporary one, and leave the cache as it is.
    Check,
}

#[derive(Clone)]
pub(crate) struct Session {
    pub store: Store,
    pub terminal: Terminal,
    pub ranks: Arc<Ranks>,
    pub mode: Mode,
    /// Whether to refuse a job that is estimated not to fit.
    pub checks_memory: bool,
    /// Likewise for the disk.
    pub checks_space: bool,
    pub interrupt: Arc<AtomicBool>,
}

/// An open archive, and what it took to get it.
pub(crate) struct Held {
    pub archive: Archive,
    pub cached: bool,
    pub seconds: f64,
    /// That a damaged one was found in its place.
    pub warning: Option<String>,
    /// Whether some result has been charged with its making.
    charged: AtomicBool,
}

impl Held {
    /// Its line in `summary.json`. For all but the first to ask, it was cached and took no time.
    pub fn record(&self, stage: Stage) -> hrad_report::Stage {
        let charged = self.charged.swap(true, Ordering::Relaxed);
        hrad_report::Stage {
            stage: stage.name().to_owned(),
            key: self.archive.recipe().key().to_string(),
            cached: self.cached || charged,
            seconds: if charged { 0.0 } else { self.seconds },
            bytes: self.archive.bytes(),
            ..Default::default()
        }
    }

    /// The end of its line on the terminal.
    pub fn origin(&self) -> String {
        if self.cached { "cached".to_owned() } else { terminal::duration(self.seconds) }
    }
}

/// The archives that are this process's to make now, by their position among the recipes.
pub(crate) struct Claims {
    pub writers: Vec<(usize, Writer)>,
    /// Whether they are written outside the cache.
    pub temporary: bool,
}

impl Session {
    /// Whether this command makes the archives of `stage`.
    pub fn makes(&self, stage: Stage) -> bool {
        !matches!(self.mode, Mode::Only(own) if own != stage)
    }

    /// The command line that runs `stage` on this cache.
    pub fn command(&self, stage: Stage, scenario: &Path) -> String {
        format!("hrad-{} {} --cache {}", stage.name(), quoted(scenario), quoted(self.store.directory()))
    }

    /// Prints a warning that every rank has found, once.
    pub fn warn(&self, message: &str) {
        if self.ranks.is_root() {
            self.terminal.warn(message);
        }
    }

    /// Fails if the work is no longer wanted. Whatever takes long asks now and then.
    pub fn poll(&self) -> Result<()> {
        if self.interrupt.load(Ordering::Relaxed) {
            return Err(Error::new(ErrorKind::Interrupted, "interrupted"));
        }
        self.ranks.poll()
    }

    /// An archive that `make` computes in one piece.
    pub fn obtain_one(
        &self,
        stage: Stage,
        scenario: &Path,
        recipe: Recipe,
        make: impl Fn() -> Result<Vec<Chunk>>,
    ) -> Result<Held> {
        let mut held = self.obtain(stage, scenario, &[recipe], |claims| {
            claims.writers.into_iter().map(|(_, writer)| fill(stage, writer, make()?)).collect()
        })?;
        Ok(held.remove(0))
    }

    /// The archives of `recipes`. `make` turns claims into archives, in their order; it is called again if another
    /// process held some of the claims and then died.
    pub fn obtain(
        &self,
        stage: Stage,
        scenario: &Path,
        recipes: &[Recipe],
        mut make: impl FnMut(Claims) -> Result<Vec<Archive>>,
    ) -> Result<Vec<Held>> {
        self.poll()?;
        let mut held = Vec::with_capacity(recipes.len());
        let mut warnings = Vec::with_capacity(recipes.len());
        for recipe in recipes {
            let start = Instant::now();
            let (archive, warning) = self.find(stage, scenario, recipe)?;
            held.push(archive.map(|archive| (archive, true, start.elapsed().as_secs_f64())));
            warnings.push(warning);
        }

        let mut waiting = false;
        while held.iter().any(Option::is_none) {
            let start = Instant::now();
            let mut claims = Claims { writers: Vec::new(), temporary: false };
            for (position, slot) in held.iter_mut().enumerate().filter(|(_, slot)| slot.is_none()) {
                match self.claim(stage, &recipes[position], &mut claims.temporary)? {
                    Claim::Mine(writer) => claims.writers.push((position, writer)),
                    Claim::Made(archive) => *slot = Some((archive, true, 0.0)),
                    Claim::Busy => {}
                }
            }
            if !claims.writers.is_empty() {
                let positions: Vec<usize> = claims.writers.iter().map(|&(position, _)| position).collect();
                let archives = make(claims)?;
                // Archives that are made together share their time by size.
                let pace = start.elapsed().as_secs_f64() / archives.iter().map(Archive::bytes).sum::<u64>() as f64;
                for (position, archive) in positions.into_iter().zip(archives) {
                    let seconds = pace * archive.bytes() as f64;
                    held[position] = Some((archive, false, seconds));
                }
            } else if held.iter().any(Option::is_none) {
                if !std::mem::replace(&mut waiting, true) {
                    self.terminal.status(stage.name(), "waiting for another process, which is making the same archive");
                }
                self.poll()?;
                std::thread::sleep(RETRY);
            }
        }
        let held = held.into_iter().flatten().zip(warnings);
        Ok(held
            .map(|((archive, cached, seconds), warning)| Held {
                archive,
                cached,
                seconds,
                warning,
                charged: false.into(),
            })
            .collect())
    }

    /// The archive if it is there and sound, and otherwise the warning, if any, under which it may be made.
    fn find(&self, stage: Stage, scenario: &Path, recipe: &Recipe) -> Result<(Option<Archive>, Option<String>)> {
        match self.store.open(&recipe.name()) {
            Ok(None) if !self.makes(stage) => Err(Error::input(format!(
                "the {} archive is not in the cache: make it with `{}`",
                recipe.kind,
                self.command(stage, scenario)
            ))),
            Ok(archive) => Ok((archive, None)),
            Err(error @ hrad_store::Error::Damaged { .. }) => {
                let warning = match self.mode {
                    Mode::Run => format!("{error}; rebuilding it"),
                    Mode::Check => format!("{error}; `hrad run` will rebuild it"),
                    Mode::Only(_) => {
                        let program = format!("hrad-{}", stage.name());
                        let remedy = format!("remove it and run {program} again, or let `hrad run` rebuild it");
                        return Err(Error::other(format!("{error}; {remedy}")));
                    }
                };
                self.terminal.warn(&warning);
                Ok((None, Some(warning)))
            }
            Err(error) => Err(error.into()),
        }
    }

    fn claim(&self, stage: Stage, recipe: &Recipe, temporary: &mut bool) -> Result<Claim> {
        if self.mode != Mode::Check {
            // A temporary archive serves only a solve in this very process.
            let serves = stage == Stage::Solve || (self.mode == Mode::Run && self.ranks.count == 1);
            match self.store.claim(recipe) {
                Err(error @ hrad_store::Error::ReadOnly(_)) if serves => {
                    if !*temporary && stage != Stage::Solve {
                        self.terminal.warn(format_args!("{error}: the {} is made for this run only", recipe.kind));
                    }
                }
                claim => return Ok(claim?),
            }
        }
        *temporary = true;
        Ok(Claim::Mine(Writer::temporary(recipe)?))
    }
}

/// Completes an archive whose chunks are all at hand.
pub(crate) fn fill(stage: Stage, mut writer: Writer, chunks: Vec<Chunk>) -> Result<Archive> {
    for chunk in chunks.iter().skip(writer.chunks()) {
        writer.push(chunk)?;
    }
    Ok(writer.finish(&stage.program())?)
}

/// A path as it can be pasted into a shell.
pub(crate) fn quoted(path: &Path) -> String {
    let text = path.to_string_lossy();
    if text.chars().all(|c| c.is_alphanumeric() || "/._-+=:,@".contains(c)) {
        text.into_owned()
    } else {
        format!("'{}'", text.replace('\'', r"'\''"))
    }
}
