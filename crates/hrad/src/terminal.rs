//! What the programs say. Answers go to standard output; progress, warnings and errors to standard error.
//!
//! Failures to print are ignored, so that a closed pipe ends neither a listing with a panic nor a day's assembly.

use std::fmt::Display;
use std::io::{IsTerminal, Write, stderr, stdout};
use std::sync::Arc;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

/// The time between lines of progress in a log.
const LOG_INTERVAL: Duration = Duration::from_secs(5);

/// Prints a line of the answer that was asked for.
pub(crate) fn answer(line: impl Display) {
    let _ = writeln!(stdout(), "{line}");
}

/// Prints rows in aligned columns.
pub(crate) fn table(rows: &[Vec<String>]) {
    let width = |column: usize| rows.iter().filter_map(|row| row.get(column)).map(|cell| cell.chars().count()).max();
    let widths: Vec<usize> = (0..).map_while(width).collect();
    for row in rows {
        let cells: Vec<String> = row.iter().zip(&widths).map(|(cell, &width)| format!("{cell:width$}")).collect();
        answer(format_args!("  {}", cells.join("  ").trim_end()));
    }
}

pub(crate) fn error(message: impl Display) {
    aside(format_args!("error: {message}"));
}

/// One write for the whole line, so that the lines of several processes do not mix.
fn aside(line: impl Display) {
    let _ = stderr().write_all(format!("{line}\n").as_bytes());
}

/// A size in decimal units, as disks are sold.
pub(crate) fn bytes(count: u64) -> String {
    bytesize::ByteSize(count).display().si().to_string()
}

/// A time span in the unit that suits it.
pub(crate) fn duration(seconds: f64) -> String {
    match seconds {
        ..10.0 => format!("{seconds:.2} s"),
        ..120.0 => format!("{seconds:.0} s"),
        ..7200.0 => format!("{:.0} min", seconds / 60.0),
        ..172_800.0 => format!("{:.1} h", seconds / 3600.0),
        _ => format!("{:.0} days", seconds / 86_400.0),
    }
}

/// A real number to six digits, with an exponent only where it would be long without.
pub(crate) fn real(value: f64) -> String {
    let rounded: f64 = format!("{value:.5e}").parse().unwrap_or(value);
    if rounded == 0.0 || (1e-4..1e9).contains(&rounded.abs()) { rounded.to_string() } else { format!("{rounded:e}") }
}

/// A number with its noun, such as `1 band` or `5 bands`.
pub(crate) fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

/// What hears of warnings, in place of standard error.
pub(crate) type Listener = Arc<dyn Fn(&str) + Send + Sync>;

/// The warnings, and the running commentary, which `--quiet` turns off.
#[derive(Clone, Default)]
pub(crate) struct Terminal {
    pub quiet: bool,
    pub listener: Option<Listener>,
    /// How long work takes before it gets a bar.
    pub delay: Duration,
}

impl Terminal {
    pub fn warn(&self, message: impl Display) {
        match &self.listener {
            Some(listener) => listener(&message.to_string()),
            None => aside(format_args!("warning: {message}")),
        }
    }

    /// Tells what a stage is doing or has done.
    pub fn status(&self, stage: &str, message: impl Display) {
        if !self.quiet {
            aside(format_args!("{stage:9}{message}"));
        }
    }

    /// Prints a line of a closing summary.
    pub fn tell(&self, line: impl Display) {
        if !self.quiet {
            answer(line);
        }
    }

    /// Starts to show the progress of a stage.
    pub fn progress(&self, stage: &'static str) -> Progress<'_> {
        Progress { terminal: self, stage, bar: None, start: Instant::now(), logged: Instant::now() }
    }
}

/// A bar on a terminal, and otherwise a plain line now and then.
pub(crate) struct Progress<'a> {
    terminal: &'a Terminal,
    stage: &'static str,
    bar: Option<ProgressBar>,
    start: Instant,
    logged: Instant,
}

impl Progress<'_> {
    /// Shows that `share` of the work is done, and the time left at the pace so far.
    pub fn update(&mut self, share: f64, detail: impl Display) {
        let elapsed = self.start.elapsed();
        let share = share.clamp(0.0, 1.0);
        let message = match elapsed.as_secs_f64() * (1.0 - share) / share {
            left if share >= 0.01 => format!("{detail}, about {} left", duration(left)),
            _ => detail.to_string(),
        };
        if self.bar.is_none() && elapsed >= self.terminal.delay && !self.terminal.quiet && stderr().is_terminal() {
            let style = ProgressStyle::with_template("{prefix:9}{bar:30.cyan/blue} {percent:>3}% {wide_msg}");
            self.bar =
                Some(ProgressBar::new(1000).with_style(style.expect("the template is valid")).with_prefix(self.stage));
        }
        if let Some(bar) = &self.bar {
            bar.set_position((1000.0 * share) as u64);
            bar.set_message(message);
        } else if self.logged.elapsed() >= LOG_INTERVAL.max(elapsed / 10) {
            self.logged = Instant::now();
            self.terminal.status(self.stage, format_args!("{:.0}%, {message}", 100.0 * share));
        }
    }
}

impl Drop for Progress<'_> {
    fn drop(&mut self) {
        if let Some(bar) = &self.bar {
            bar.finish_and_clear();
        }
    }
}
