//! What each command does.

mod cache;
mod check;
mod init;
mod inspect;
mod run;
mod summary;

use std::sync::Arc;

use hrad_store::Store;

use crate::cli::{self, Assembly, Command, Common};
use crate::error::{Error, Result};
use crate::library::{Share, Stages};
use crate::ranks::Ranks;
use crate::session::{Mode, Session, Stage};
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
    let tell = |archive: std::path::PathBuf| terminal.tell(archive.display());

    match command {
        Command::Run { scenarios, results, .. } => run::execute(&session(Mode::Run), &scenarios, &results),
        Command::Solve(scenario, results) => run::execute(&only(Stage::Solve), &[scenario], &results),
        Command::Assemble(options) => assemble(&only(Stage::Assemble), options),
        // The rest is the work of one process.
        _ if ranks.count > 1 && matches!(command, Command::Check { .. }) => {
            Err(Error::input("`hrad check` is for one process: start it without a launcher"))
        }
        _ if !ranks.is_root() => Ok(()),
        Command::Mesh(path) => Stages::within(only(Stage::Mesh), &path)?.mesh().map(tell),
        Command::Tree(path) => Stages::within(only(Stage::Tree), &path)?.tree().map(tell),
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

/// `hrad-assemble`.
fn assemble(session: &Session, Assembly { scenario, band, list, shard, shards, .. }: Assembly) -> Result<()> {
    let stages = Stages::within(session.clone(), &scenario)?;
    if list {
        for (band, description) in stages.descriptions()?.iter().enumerate().filter(|_| session.ranks.is_root()) {
            // The numbers alone go to standard output, for make and the shell.
            session.terminal.status("band", format_args!("{band} {description}"));
            terminal::answer(band);
        }
        return Ok(());
    }
    let share =
        Share { bands: band, shards: shard.map(|part| part.count).or(shards), shard: shard.map(|part| part.number) };
    for archive in stages.assemble(&share)?.iter().filter(|_| session.ranks.count == 1) {
        session.terminal.tell(archive.display());
    }
    Ok(())
}
