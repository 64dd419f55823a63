//! The solve stage: iterates on all of a group's scenarios together, and records what it took.

use std::sync::Arc;
use std::time::Instant;

use hrad_report::{Block, Work};
use hrad_solver::Memory;

use super::matrices::Matrices;
use super::plan::Group;
use super::products::Tally;
use crate::error::Result;
use crate::physics::{self, Case, Outcome, Transport};
use crate::session::Session;
use crate::terminal::{count, duration};

/// One member's results, and its record.
pub(crate) struct Solved {
    pub outcome: Outcome,
    /// Without its blocks, which are shared.
    pub work: Work,
    pub blocks: Arc<[Block]>,
}

/// Solves a group, with all that its scenarios ask to have written. Only the root gets the results.
pub(crate) fn solve(session: &Session, group: &Group, matrices: &Matrices) -> Result<Vec<Solved>> {
    let cases: Vec<&Case> = group.members.iter().map(|member| &member.case).collect();
    let start = Instant::now();
    let solved = record(session, group, matrices, |transport| {
        let mut outcomes = physics::solve(&group.domain.setting(&group.members[0].scenario), &cases, transport)?;
        for (index, (member, outcome)) in group.members.iter().zip(&mut outcomes).enumerate() {
            let setting = group.domain.setting(&member.scenario);
            outcome.means.sensitivities =
                physics::sensitivities(&setting, &member.case, outcome, &mut transport.of_case(index))?;
        }
        Ok(outcomes)
    })?;
    let iterations = solved.iter().map(|each| each.outcome.results.convergence.residuals.len()).max().unwrap_or(0);
    let (scenarios, iterations) = (count(cases.len(), "scenario"), count(iterations, "iteration"));
    let time = duration(start.elapsed().as_secs_f64());
    session.terminal.status("solve", format_args!("{scenarios}, {iterations}: {time}"));
    Ok(solved)
}

/// Solves a group of one from the `memory` of the last time, for its fields alone.
pub(crate) fn step(session: &Session, group: &Group, matrices: &Matrices, memory: &Memory) -> Result<Solved> {
    let (setting, case) = (group.domain.setting(&group.members[0].scenario), &group.members[0].case);
    let solve = |transport: &mut Transport| Ok(vec![physics::step(&setting, case, memory.clone(), transport)?]);
    Ok(record(session, group, matrices, solve)?.remove(0))
}

/// Runs `task` on the root, while any other ranks serve its products. They get nothing.
pub(crate) fn with_transport<T>(
    session: &Session,
    group: &Group,
    matrices: &Matrices,
    task: impl FnOnce(&mut Transport) -> Result<T>,
) -> Result<Option<(T, Tally)>> {
    let mapped = matrices.mapped(session, group)?;
    session.ranks.agree(Ok(()))?;
    if !session.ranks.is_root() {
        return mapped.serve().map(|()| None);
    }
    let mut progress = session.terminal.progress("solve");
    let target = group.members.iter().map(|member| member.scenario.solver.convergence).fold(1.0, f64::min);
    let found = task(&mut Transport::new(&mapped, &mut |iteration, residual| {
        // The residual falls about geometrically.
        progress.update(residual.ln() / target.ln(), format_args!("iteration {iteration}, residual {residual:.1e}"));
    }))?;
    Ok(Some((found, mapped.dismiss()?)))
}

fn record(
    session: &Session,
    group: &Group,
    matrices: &Matrices,
    solve: impl FnOnce(&mut Transport) -> Result<Vec<Outcome>>,
) -> Result<Vec<Solved>> {
    let start = Instant::now();
    let (outcomes, tally) = with_transport(session, group, matrices, solve)?.unwrap_or_default();
    let seconds = start.elapsed().as_secs_f64();
    let solved = |(index, mut outcome): (usize, Outcome)| {
        let work = matrices.work(group, index, &outcome.results, (tally, seconds));
        let path = group.members[index].scenario.path.display();
        outcome.results.warnings.extend(poor_rows(&work).map(|text| format!("{path}: {text}")));
        Ok(Solved { outcome, work, blocks: matrices.blocks(session, group, index)? })
    };
    outcomes.into_iter().enumerate().map(solved).collect()
}

/// Scaling the rows to 1 keeps the energy, and must not hide a quadrature that failed.
fn poor_rows(work: &Work) -> Option<String> {
    const POOR: f64 = 0.15;
    let remainder = work.matrices.iter().map(|matrix| matrix.remainder_max).fold(0.0, f64::max);
    (remainder > POOR).then(|| {
        format!(
            "a row of the matrices missed its sum by {:.0}%, so some values may be off by as much; lower \
             `solver.tolerance`, or refine the mesh at sharp corners and narrow gaps",
            100.0 * remainder
        )
    })
}
