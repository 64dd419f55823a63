//! `hrad run` and `hrad-solve`: from scenarios to a directory of results.

use std::path::PathBuf;
use std::time::Instant;

use super::summary;
use crate::cli::Results;
use crate::error::Result;
use crate::library::{self, Written};
use crate::output;
use crate::session::Session;
use crate::terminal::{answer, duration};

pub(super) fn execute(session: &Session, paths: &[PathBuf], Results { out, depfile }: &Results) -> Result<()> {
    let start = Instant::now();
    let inputs = library::run(session, paths, out, |Written { runs, changes }| {
        if !session.terminal.quiet {
            summary::print(runs, changes);
            let (time, report) = (duration(start.elapsed().as_secs_f64()), out.join(output::REPORT));
            answer(format_args!("Results are in {} after {time}: open {}", out.display(), report.display()));
        }
    })?;
    depfile.as_ref().zip(inputs).map_or(Ok(()), |(depfile, inputs)| output::write_depfile(depfile, &inputs))
}
