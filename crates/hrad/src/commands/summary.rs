//! The lines with which a run closes.

use hrad_report::{Change, Forcing, Run};

use crate::terminal::{answer, count};

/// No more walls than this are named in a comparison.
const WALLS_SHOWN: usize = 8;

/// Prints each run, and how the others differ from the first.
pub(super) fn print(runs: &[Run], changes: &[Change]) {
    for run in runs {
        let results = run.results;
        let state = if results.convergence.converged { "converged in" } else { "not converged after" };
        let mut line = format!("{}: {state} {}", run.name, count(results.convergence.residuals.len(), "iteration"));
        match (range(&results.volume.temperature), range(&results.volume.intensity)) {
            (Some((low, high)), _) if high > 0.0 => line += &format!("; T from {low:.2} to {high:.2} K"),
            (_, Some((low, high))) => line += &format!("; J from {low:.3e} to {high:.3e}"),
            _ => {}
        }
        if let Some(balance) = &results.balance {
            line += &format!("; energy imbalance {:.3}%", 100.0 * balance.relative_imbalance().abs());
        }
        answer(line);
        crate::stages::check::line(run.work).into_iter().for_each(answer);
    }
    for changes in changes.chunk_by(|a, b| a.scenario == b.scenario) {
        compare(changes, runs[0].name);
    }
}

/// One scenario's changes, in the volume and beside each wall.
fn compare(changes: &[Change], first: &str) {
    let Some(volume) = changes.iter().find(|change| change.wall.is_none()) else { return };
    let Change { scenario, temperature, temperature_range: [low, high], intensity, .. } = volume;
    if let Some(Forcing { total, thermal, solar, .. }) = volume.forcing {
        let parts = if solar == 0.0 { String::new() } else { format!(" (thermal {thermal:+.3}, solar {solar:+.3})") };
        answer(format_args!("{scenario} minus {first}: a forcing of {total:+.3} W/m² at the top{parts}"));
        let into = |change: &Change| {
            let forcing = change.forcing.filter(|forcing| forcing.total != 0.0)?;
            Some(format!("{} {:+.3} W/m²", change.wall.as_ref()?, forcing.total))
        };
        let walls: Vec<String> = changes.iter().filter_map(into).take(WALLS_SHOWN).collect();
        if !walls.is_empty() {
            answer(format_args!("  into the walls: {}", walls.join(", ")));
        }
    }
    if *low == 0.0 && *high == 0.0 {
        return answer(format_args!("{scenario} minus {first}: the same T; J {intensity:+.3e} on average"));
    }
    let spread = if low.is_nan() { String::new() } else { format!(", from {low:+.3} to {high:+.3} K") };
    answer(format_args!("{scenario} minus {first}: T {temperature:+.3} K on average{spread}"));
    let beside = |change: &Change| Some(format!("{} {:+.3} K", change.wall.as_ref()?, change.temperature));
    let walls: Vec<String> = changes.iter().filter_map(beside).take(WALLS_SHOWN).collect();
    if !walls.is_empty() {
        answer(format_args!("  beside the walls: {}", walls.join(", ")));
    }
}

fn range(values: &[f64]) -> Option<(f64, f64)> {
    let finite = values.iter().filter(|value| value.is_finite()).map(|&value| (value, value));
    finite.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))
}
