//! The five programs of hrad, a solver of radiative transfer in integral form with H-matrices.
//!
//! This library exists so that they can share their code: use them from the command line. `stages` joins the other
//! crates into mesh, tree, assemble and solve; `physics` turns a scenario into the solver's terms; `commands` is what
//! each command does with them.

mod cli;
mod commands;
mod error;
mod memory;
mod output;
mod physics;
mod ranks;
mod session;
mod stages;
mod terminal;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::process::ExitCode;

use crate::error::Error;
pub use crate::memory::Allocator;
use crate::ranks::Ranks;

/// One of the installed programs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Program {
    /// `hrad`
    Hrad,
    /// `hrad-mesh`
    Mesh,
    /// `hrad-tree`
    Tree,
    /// `hrad-assemble`
    Assemble,
    /// `hrad-solve`
    Solve,
}

/// Runs a program on the process's arguments.
///
/// The exit code is 0 when done, 2 for bad input or usage, 3 if a solve did not converge, and 1 otherwise.
pub fn main(program: Program) -> ExitCode {
    keep_freed_memory();
    let (common, command) = cli::parse(program);
    let outcome = Ranks::join().and_then(|(ranks, _membership)| {
        let outcome = catch_unwind(AssertUnwindSafe(|| commands::execute(command, common, &ranks)))
            // Leaving without a word to the other ranks makes the launcher end them, wherever they are waiting.
            .unwrap_or_else(|_| std::process::exit(1));
        // Printed while still a member, since a launcher ends all ranks as soon as one of them exits.
        ranks.agree(outcome).map_err(report)
    });
    outcome.map_or_else(|error| ExitCode::from(report(error).code()), |()| ExitCode::SUCCESS)
}

/// Each panel allocates and frees megabytes. By default glibc hands them back to the kernel every time, and most of
/// assembly's page faults come from getting them again.
fn keep_freed_memory() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    for (option, megabytes) in [(libc::M_MMAP_THRESHOLD, 32), (libc::M_TRIM_THRESHOLD, 256)] {
        // SAFETY: mallopt only sets the allocator's thresholds, and the programs have started no thread yet.
        unsafe { libc::mallopt(option, megabytes << 20) };
    }
}

fn report(error: Error) -> Error {
    if let Some(message) = error.message() {
        terminal::error(message);
    }
    Error::silent(error.code())
}
