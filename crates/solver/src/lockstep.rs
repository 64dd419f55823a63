//! Many tasks at once, with one pass over each operator for all of them.

use std::sync::Arc;

use rayon::prelude::*;

use crate::channel::{Channel, Kind};
use crate::diffusion;
use crate::operators::{Operators, Rows};
use crate::task::Task;

/// Iterates until every task has stopped. `report` hears of each iteration and its largest error.
pub(crate) fn iterate<O: Operators>(
    tasks: &mut [Task],
    levels: &[f64],
    operators: &mut O,
    report: impl Fn(&mut O, usize, f64),
) -> Result<(), O::Error> {
    for iteration in 1.. {
        let mut running: Vec<_> = tasks.iter_mut().filter(|task| task.is_running()).collect();
        if running.is_empty() {
            break;
        }
        for &level in levels {
            for rows in [Rows::Vertices, Rows::Walls] {
                pass(&mut running, level, rows, operators, |task, channel| task.reads(channel.kind, rows))?;
            }
        }
        let images: Vec<_> = running.par_iter().map(|task| task.image()).collect();
        let slow = running.iter().zip(&images).filter(|(task, image)| task.iteration.is_slow(image));
        measure(&slow.map(|(task, _)| &**task).collect::<Vec<_>>(), levels, operators)?;
        running.par_iter_mut().zip(images).for_each(|(task, image)| task.advance(image));
        let errors = running.iter().filter_map(|task| task.iteration.errors.last());
        report(operators, iteration, errors.fold(0.0, |worst, error| error.max(worst)));
    }
    Ok(())
}

/// Measures what the preconditioners of some tasks must know of the operators, once for each level.
fn measure<O: Operators>(tasks: &[&Task], levels: &[f64], operators: &mut O) -> Result<(), O::Error> {
    for &level in levels {
        let mut found = None;
        for Task { feedback, channels, .. } in tasks {
            let (problem, mut bands) = (feedback.problem, channels.iter().map(|channel| channel.band));
            let slot = bands.find(|&band| problem.levels()[band] == level).map(|band| &feedback.weights[band]);
            let (Some(slot), Some(cells)) = (slot.filter(|slot| slot.get().is_none()), feedback.cells) else {
                continue;
            };
            let weights = match found {
                Some(weights) => weights,
                None => Arc::from(diffusion::measure(cells.elements(problem), problem, level, operators)?),
            };
            found = Some(Arc::clone(slot.get_or_init(|| weights)));
        }
    }
    Ok(())
}

/// For the channels at one level of tasks that have stopped, computes the rows that the results need and that the
/// iteration did not.
pub(crate) fn evaluate<O: Operators>(tasks: &mut [&mut Task], level: f64, operators: &mut O) -> Result<(), O::Error> {
    pass(tasks, level, Rows::Vertices, operators, |_, channel| {
        channel.radiation.vertices.is_empty() && !matches!(channel.kind, Kind::Term(_))
    })?;
    pass(tasks, level, Rows::Walls, operators, |task, channel| {
        channel.radiation.walls.is_empty() && channel.kind == Kind::Plain && task.feedback.problem.needs_walls()
    })?;
    let probed = tasks.iter().filter(|task| !task.feedback.problem.probes.is_empty());
    for index in probed.map(|task| task.index).collect::<std::collections::BTreeSet<_>>() {
        pass(tasks, level, Rows::Probes(index), operators, |task, _| task.index == index)?;
    }
    Ok(())
}

/// Applies one operator to the emission of every wanted channel at its level, and adds the results to their radiation.
fn pass<O: Operators>(
    tasks: &mut [&mut Task],
    level: f64,
    rows: Rows,
    operators: &mut O,
    wanted: impl Fn(&Task, &Channel) -> bool,
) -> Result<(), O::Error> {
    let mut channels = Vec::new();
    for task in tasks {
        let levels = task.feedback.problem.levels();
        let chosen: Vec<_> =
            task.channels.iter().map(|channel| levels[channel.band] == level && wanted(task, channel)).collect();
        channels.extend(task.channels.iter_mut().zip(chosen).filter_map(|(channel, chosen)| chosen.then_some(channel)));
    }
    if !channels.is_empty() {
        let emissions: Vec<_> = channels.iter().map(|channel| &channel.emission).collect();
        let results = operators.apply(level, rows, &emissions)?;
        channels.into_par_iter().zip_eq(results).for_each(|(channel, values)| channel.radiation.add(rows, values));
    }
    Ok(())
}
