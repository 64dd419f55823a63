//! What each command does.

mod cache;
mod check;
mod init;
mod inspect;
mod run;
mod summary;

use std::sync::Arc;

use hrad_scenario::Scenario;
use hrad_store::Store;

use crate::cli::{self, Assembly, Command, Common};
use crate::error::{Error, Result};
use crate::memory::Need;
use crate::physics::Memo;
use crate::ranks::Ranks;
use crate::session::{Mode, Session, Stage};
use crate::stages::assemble::{self, Split};
use crate::stages::{mesh, plan, tree};
use crate::terminal::{self, Terminal};

pub(crate) fn execute(command: Command, common: Common, ranks: &Arc<Ranks>) -> Result<()> {
    let threads = common.threads.map_or(0, usize::from);
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build_global();
    pool.map_err(|error| Error::other(format!("cannot start the threads: {error}")))?;
    let store = Store::new(common.cache);
    let terminal = Terminal { quiet: common.quiet || !ranks.is_root(), ..Terminal::default() };
    let checks_space = !matches!(&command, Command::Run { space, .. } | Command::Assemble(Assembly { space, .. }) if space.no_space_check);
    let session = |mode| Session {
        store: store.clone(),
        terminal: terminal.clone(),
        ranks: Arc::clone(ranks),
        mode,
        checks_memory: !common.no_memory_check,
        checks_space,
        interrupt: Arc::default(),
    };
    let only = |stage| session(Mode::Only(stage));

    match command {
        Command::Run { scenarios, results, .. } => run::execute(&session(Mode::Run), &scenarios, &results),
        Command::Solve(scenario, results) => run::execute(&only(Stage::Solve), &[scenario], &results),
        Command::Assemble(options) => assemble(&only(Stage::Assemble), options),
        // The rest is the work of one process.
        _ if ranks.count > 1 && matches!(command, Command::Check { .. }) => {
            Err(Error::input("`hrad check` is for one process: start it without a launcher"))
        }
        _ if !ranks.is_root() => Ok(()),
        Command::Mesh(path) => first_stages(&only(Stage::Mesh), &path),
        Command::Tree(path) => first_stages(&only(Stage::Tree), &path),
        Command::Check { scenarios } => check::execute(&session(Mode::Check), &scenarios),
        Command::Init { example, directory } => init::execute(example, directory, &terminal),
        Command::Inspect { archives } => inspect::execute(&store, &archives),
        Command::Cache(upkeep) => cache::execute(&store, upkeep),
        Command::Completions { shell } => {
            terminal::answer(cli::completions(shell));
            Ok(())
        }
    }
}

/// `hrad-mesh` and `hrad-tree`.
fn first_stages(session: &Session, path: &std::path::Path) -> Result<()> {
    let scenario = Scenario::load(path)?;
    let mesh = mesh::obtain(session, &scenario, None, mesh::Recipes::default().of(&scenario, None)?)?;
    let last = if session.makes(Stage::Tree) {
        tree::obtain(session, path, mesh, Memo::default())?.tree_archive
    } else {
        mesh.held
    };
    session.terminal.tell(last.archive.path().display());
    Ok(())
}

/// `hrad-assemble`.
fn assemble(session: &Session, options: Assembly) -> Result<()> {
    let group = plan::plan(session, plan::load(&[options.scenario])?, None)?.remove(0);
    let levels = group.levels();
    if options.list {
        for (band, level) in levels.iter().enumerate().filter(|_| session.ranks.is_root()) {
            // The numbers alone go to standard output, for make and the shell.
            session.terminal.status("band", format_args!("{band} has {level} times the extinction"));
            terminal::answer(band);
        }
        return Ok(());
    }
    if let Some(band) = options.band.iter().find(|&&band| band >= levels.len()) {
        let bands: Vec<String> = (0..levels.len()).map(|band| band.to_string()).collect();
        return Err(Error::input(format!("{} has no band {band}, only {}", group.path().display(), bands.join(", "))));
    }
    let mut assembly = assemble::Assembly::new(session, &group);
    assembly.matrices.retain(|matrix| options.band.is_empty() || options.band.contains(&matrix.band));
    let split = options.shard.map(Split::Only).or(options.shards.map(Split::Into)).unwrap_or(Split::Found);
    Need::of_matrices(&assembly, split)?.require(session, group.path())?;
    assembly.run(split)?;
    for held in assembly.held.values().filter(|_| session.ranks.count == 1) {
        session.terminal.tell(held.archive.path().display());
    }
    Ok(())
}
