//! The solve stage: iterates on all of a group's scenarios together, and records what it took.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Instant;

use hrad_report::{Block, Work};
use hrad_solver::Memory;

use super::matrices::Matrices;
use super::plan::Group;
use super::products::Tally;
use super::spots::{Spots, union};
use crate::error::Result;
use crate::physics::{self, Outcome, Step, Transport};
use crate::session::Session;
use crate::terminal::{count, duration};

/// One member's results, and its record.
pub(crate) struct Solved {
    pub outcome: Outcome,
    /// Without its blocks, which are shared.
    pub work: Work,
    pub blocks: Arc<[Block]>,
    /// Those that it was solved with.
    pub spots: Arc<Spots>,
}

/// One member's solve with some spots, which may not be its last.
struct Attempt {
    outcome: Outcome,
    spots: Arc<Spots>,
    /// The products of those that it was solved with, and how many they were.
    shared: (Tally, usize),
}

/// Solves a group, with all that its scenarios ask to have written. Only the root gets the results.
///
/// Those with the same spots are solved together. One whose walls turn out to have more is solved once again, with them.
pub(crate) fn solve(session: &Session, group: &Group, matrices: &Matrices) -> Result<Vec<Solved>> {
    let (layout, start) = (&group.domain.layout, Instant::now());
    let mut pending = BTreeMap::<Vec<u32>, Vec<usize>>::new();
    for (index, member) in group.members.iter().enumerate() {
        pending.entry(physics::spots::given(layout, &member.case)).or_default().push(index);
    }
    let mut attempts = BTreeMap::new();
    for _ in 0..2 {
        for (leaves, members) in session.ranks.announce(Vec::from_iter(std::mem::take(&mut pending)))? {
            let spots = Arc::new(Spots::obtain(session, group, matrices, leaves)?);
            let work = |transport: &mut Transport| together(group, &members, transport);
            for (&index, each) in members.iter().zip(attempt(session, group, (matrices, &spots), &members, work)?) {
                if let Some(more) = each.more_spots(group, index) {
                    pending.entry(more).or_default().push(index);
                }
                attempts.insert(index, each);
            }
        }
    }
    let iterations = attempts.values().map(|each| each.outcome.results.convergence.residuals.len()).max().unwrap_or(0);
    let (scenarios, iterations) = (count(group.members.len(), "scenario"), count(iterations, "iteration"));
    let seconds = start.elapsed().as_secs_f64();
    session.terminal.status("solve", format_args!("{scenarios}, {iterations}: {}", duration(seconds)));
    attempts.into_iter().map(|(index, last)| last.record(session, (group, index), matrices, seconds)).collect()
}

fn together(group: &Group, members: &[usize], transport: &mut Transport) -> Result<Vec<Outcome>> {
    let members = || members.iter().map(|&index| &group.members[index]);
    let settings: Vec<_> = members().map(|member| group.domain.setting(&member.scenario)).collect();
    let cases: Vec<_> = settings.iter().zip(members().map(|member| &member.case)).collect();
    let mut outcomes = physics::solve(&cases, transport)?;
    for (index, ((setting, case), outcome)) in cases.iter().zip(&mut outcomes).enumerate() {
        outcome.means.sensitivities = physics::sensitivities(setting, case, outcome, &mut transport.of_case(index))?;
    }
    Ok(outcomes)
}

/// Solves a group of one for its fields alone, from the `memory` of the last time. The spots of that time are kept, so
/// that a long series of steps soon assembles no more.
pub(crate) fn step(
    session: &Session,
    group: &Group,
    matrices: &Matrices,
    (memory, last): (&Memory, &Arc<Spots>),
) -> Result<Solved> {
    let (setting, case) = (group.domain.setting(&group.members[0].scenario), &group.members[0].case);
    let with = |leaves: Vec<u32>| {
        // A memory holds products, and is of no use with other blocks.
        let (memory, spots) = match leaves == last.leaves {
            true => (memory.clone(), Arc::clone(last)),
            false => (Memory::default(), Arc::new(Spots::obtain(session, group, matrices, leaves)?)),
        };
        let solve = |transport: &mut Transport| Ok(vec![physics::step(&setting, case, memory, transport)?]);
        attempt(session, group, (matrices, &spots), &[0], solve).map(|mut attempts| attempts.remove(0))
    };
    let start = Instant::now();
    let first = with(union(&last.leaves, &physics::spots::given(&group.domain.layout, case)))?;
    let last = first.more_spots(group, 0).map_or(Ok(first), with)?;
    last.record(session, (group, 0), matrices, start.elapsed().as_secs_f64())
}

impl Attempt {
    /// All its spots, if it has some that it was not solved with.
    fn more_spots(&self, group: &Group, member: usize) -> Option<Vec<u32>> {
        let found = physics::spots::found(&group.domain.layout, &group.members[member].case, &self.outcome);
        Some(union(&self.spots.leaves, &found)).filter(|all| *all != self.spots.leaves)
    }

    /// Makes it the member's solve. Its whole group took `seconds`.
    fn record(
        self,
        session: &Session,
        (group, member): (&Group, usize),
        matrices: &Matrices,
        seconds: f64,
    ) -> Result<Solved> {
        let Self { mut outcome, spots, shared } = self;
        let work = matrices.work(group, (member, &spots), &outcome.results, (shared, seconds));
        let path = group.members[member].scenario.path.display();
        outcome.results.warnings.extend(poor_rows(&work).map(|text| format!("{path}: {text}")));
        Ok(Solved { outcome, work, blocks: matrices.blocks(session, group, member)?, spots })
    }
}

/// Runs `task` for some `members` on the root, while any other ranks serve its products. They get nothing.
pub(crate) fn with_transport<T>(
    session: &Session,
    group: &Group,
    (matrices, spots): (&Matrices, &Spots),
    members: &[usize],
    task: impl FnOnce(&mut Transport) -> Result<T>,
) -> Result<Option<(T, Tally)>> {
    let mapped = matrices.mapped(session, group, spots)?;
    session.ranks.agree(Ok(()))?;
    if !session.ranks.is_root() {
        return mapped.serve().map(|()| None);
    }
    let mut progress = session.terminal.progress("solve");
    let target = members.iter().map(|&index| group.members[index].scenario.solver.convergence).fold(1.0, f64::min);
    let mut show = |step| match step {
        Step::Tracing(share) => progress.update(share, "the sun's rays"),
        // The residual falls about geometrically.
        Step::Iteration(number, residual) => {
            progress.update(residual.ln() / target.ln(), format_args!("iteration {number}, residual {residual:.1e}"));
        }
    };
    let found = task(&mut Transport::new(&mapped, members, &mut show))?;
    Ok(Some((found, mapped.dismiss()?)))
}

fn attempt(
    session: &Session,
    group: &Group,
    (matrices, spots): (&Matrices, &Arc<Spots>),
    members: &[usize],
    solve: impl FnOnce(&mut Transport) -> Result<Vec<Outcome>>,
) -> Result<Vec<Attempt>> {
    let (outcomes, tally) = with_transport(session, group, (matrices, spots), members, solve)?.unwrap_or_default();
    let attempt = |outcome| Attempt { outcome, spots: Arc::clone(spots), shared: (tally, members.len()) };
    Ok(outcomes.into_iter().map(attempt).collect())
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
