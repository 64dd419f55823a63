//! Radiative transfer in integral form, with H-matrices that are assembled once and reused.
//!
//! Open a [`Model`], and solve it as often as you like with new [`Fields`]. A [`Solution`] has the results, their
//! [`Gradient`]s, and the files of `hrad run`. The stages and the cache are those of the programs, and
//! [`Stages`] runs them one at a time.
//!
//! ```no_run
//! use hrad::{Fields, Goal, Model, Options};
//!
//! let mut model = Model::open("furnace.toml", &Options::default())?;
//! let temperature: Vec<f64> = model.mesh().vertices.iter().map(|[x, _, _]| 900.0 + 300.0 * x).collect();
//! let solution = model.solve(&Fields::new().medium("temperature", temperature).wall("load", "temperature", 650.0))?;
//! let gradient = solution.gradient(&Goal::Power("load".into()))?;
//! println!("{} W, and {} W/K of the gas", solution.power("load")?, gradient.medium("temperature")?.total);
//! solution.write("out")?;
//! # Ok::<(), hrad::Error>(())
//! ```

mod cli;
mod commands;
mod error;
mod library;
mod memory;
mod output;
mod physics;
mod ranks;
mod session;
mod stages;
mod terminal;

use std::ffi::OsString;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::process::ExitCode;
use std::sync::Arc;

pub use hrad_check::Measurement;
pub use hrad_mesh::{Draft, Label, Mesh};
pub use hrad_report::{Means, Results, Series, Sunlight};
pub use hrad_scenario::{Fields, Goal, Site, Values};

pub use crate::error::{Error, ErrorKind};
pub use crate::library::{Derivatives, Gradient, Model, Options, Share, Solution, Stages, write_study};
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
    ExitCode::from(main_with(program, std::env::args_os().collect()))
}

/// As [`main`], for an interpreter that stands in for a program, and has its name and arguments.
#[doc(hidden)]
pub fn main_with(program: Program, arguments: Vec<OsString>) -> u8 {
    keep_freed_memory();
    let (common, command) = cli::parse(program, arguments);
    let outcome = Ranks::join().and_then(|(ranks, _membership)| {
        let ranks = Arc::new(ranks);
        let outcome = catch_unwind(AssertUnwindSafe(|| commands::execute(command, common, &ranks)))
            // Leaving without a word to the other ranks makes the launcher end them, wherever they are waiting.
            .unwrap_or_else(|_| std::process::exit(1));
        // Printed while still a member, since a launcher ends all ranks as soon as one of them exits.
        ranks.agree(outcome).map_err(report)
    });
    outcome.map_or_else(|error| report(error).code(), |()| 0)
}

/// Each panel allocates and frees megabytes. By default glibc hands them back to the kernel every time, and most of
/// assembly's page faults come from getting them again.
fn keep_freed_memory() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    for (option, megabytes) in [(libc::M_MMAP_THRESHOLD, 32), (libc::M_TRIM_THRESHOLD, 256)] {
        // SAFETY: mallopt only sets the allocator's thresholds, under the allocator's own lock.
        unsafe { libc::mallopt(option, megabytes << 20) };
    }
}

fn report(error: Error) -> Error {
    if let Some(message) = error.message() {
        terminal::error(message);
    }
    Error::silent(error.code())
}
