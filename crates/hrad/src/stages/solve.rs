//! The solve stage: maps a group's matrices, iterates on all its scenarios together, and records what it took.

use std::collections::BTreeMap;
use std::time::Instant;

use hrad_report::{Means, Results, Work};
use hrad_store::{Key, Part};
use hrad_transport::Rows;
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::assemble::{Assembly, Piece, Split};
use super::plan::{Member, rows_name};
use super::products::{self, Mapped, Operand, Tally};
use super::statistics::{self, Figures};
use super::{probes, shards};
use crate::cli::Space;
use crate::error::{Error, Result};
use crate::physics::{self, Case, Target};
use crate::session::{Held, Stage};
use crate::terminal::{count, duration};

/// One member's results, and its record from the assembly on.
pub(crate) struct Solved {
    pub results: Results,
    pub means: Means,
    pub work: Work,
}

/// How one rank came by one archive of a matrix.
#[derive(Clone, Serialize, Deserialize)]
struct Receipt {
    matrix: usize,
    shard: (u32, u32),
    cached: bool,
    seconds: f64,
    bytes: u64,
    warning: Option<String>,
}

/// What one rank tells the root.
#[derive(Serialize, Deserialize)]
struct Holding {
    receipts: Vec<Receipt>,
    mapped_bytes: u64,
    /// For each matrix.
    figures: Vec<Figures>,
}

/// Solves the group whose matrices `assembly` has made, or finds in the cache. Only the root gets the results.
pub(crate) fn solve(mut assembly: Assembly) -> Result<Vec<Solved>> {
    let (session, group) = (assembly.session, assembly.group);
    let ranks = session.ranks;
    let receipts = map_own_shards(&mut assembly)?;
    let start = Instant::now();
    let cases: Vec<&Case> = group.members.iter().filter(|_| ranks.is_root()).map(|member| &member.case).collect();
    let probes = cases.iter().map(|case| probes::obtain(&mut assembly, case)).collect::<Result<Vec<_>>>()?;
    assembly.release_scene();

    let mut operands = operands(&assembly)?;
    let holdings = ranks.collect(Holding {
        receipts,
        mapped_bytes: assembly.held.values().map(|held| held.archive.bytes()).sum(),
        figures: operands.iter().map(|operand| Figures::of(&operand.panels)).collect(),
    })?;
    // The root alone would draw a matrix with rows missing.
    let drawn = group.members.iter().filter(|_| ranks.count == 1).map(|member| showpiece(&assembly, member));
    let outlines: Vec<_> = drawn.map(|matrix| statistics::blocks(&operands[matrix].panels)).collect();
    for (index, (case, archives)) in cases.iter().zip(&probes).enumerate() {
        for (level, held) in case.levels().into_iter().zip(archives) {
            let (rows, panels) = (2 * case.probes().len(), products::panels(&held.archive)?);
            operands.push(Operand { level, target: Target::Probes(index), rows, panels });
        }
    }
    let mapped = Mapped::new(&group.domain.layout, ranks, operands);
    ranks.agree(Ok(()))?;
    if !ranks.is_root() {
        return mapped.serve().map(|()| Vec::new());
    }

    let mut progress = session.terminal.progress("solve");
    let target = group.members.iter().map(|member| member.scenario.solver.convergence).fold(1.0, f64::min);
    let geometry = (&group.domain.mesh, &group.domain.layout);
    let solutions = physics::solve(geometry, &cases, &mapped, &mut |iteration, residual| {
        // The residual falls about geometrically.
        progress.update(residual.ln() / target.ln(), format_args!("iteration {iteration}, residual {residual:.1e}"));
    })?;
    drop(progress);
    let tally = mapped.dismiss()?;
    let seconds = start.elapsed().as_secs_f64();
    let iterations = solutions.iter().map(|(results, _)| results.convergence.residuals.len()).max().unwrap_or(0);
    let (scenarios, iterations) = (count(cases.len(), "scenario"), count(iterations, "iteration"));
    session.terminal.status("solve", format_args!("{scenarios}, {iterations}: {}", duration(seconds)));

    let mut ledger = Ledger::new(&assembly, holdings, tally, seconds);
    let mut outlines = outlines.into_iter();
    let solved = group.members.iter().zip(solutions).zip(&probes).map(|((member, (results, means)), probes)| {
        let work = Work { blocks: outlines.next().unwrap_or_default(), ..ledger.work(member, &results, probes) };
        Solved { results, means, work }
    });
    Ok(solved.collect())
}

/// The matrix that a member's report draws: the vertices' rows of its middle band.
fn showpiece(assembly: &Assembly, member: &Member) -> usize {
    let middle = Some(member.case.levels().len() / 2);
    assembly.matrices.iter().position(|matrix| member.band(matrix) == middle).unwrap_or(0)
}

/// Leaves in `assembly` the shards that this rank multiplies, and no others.
fn map_own_shards(assembly: &mut Assembly) -> Result<Vec<Receipt>> {
    let ranks = assembly.session.ranks;
    let mut pieces: Vec<Piece> = assembly.held.keys().copied().collect();
    if ranks.count > 1 || pieces.is_empty() {
        let found = assembly.pieces(Split::Found)?;
        let missing: Vec<Piece> = found.iter().filter(|&&(_, present)| !present).map(|&(piece, _)| piece).collect();
        if !missing.is_empty() {
            return Err(assembly.missing(&missing));
        }
        pieces = found.into_iter().map(|(piece, _)| piece).collect();
    }
    pieces.retain(|piece| shards::portion(piece.part, ranks.rank, ranks.count).is_some());
    pieces.sort();
    let unopened: Vec<Piece> = pieces.iter().copied().filter(|piece| !assembly.held.contains_key(piece)).collect();
    assembly.obtain(&unopened, &mut None, Space::default())?;

    let receipts = assembly.held.iter().map(|(&Piece { part, matrix }, held)| Receipt {
        matrix,
        shard: (part.number, part.count),
        cached: held.cached,
        seconds: held.seconds,
        bytes: held.archive.bytes(),
        warning: held.warning.clone(),
    });
    let receipts = receipts.collect();
    assembly.held.retain(|piece, _| pieces.binary_search(piece).is_ok());
    Ok(receipts)
}

/// This rank's panels of each matrix.
fn operands<'a>(assembly: &'a Assembly) -> Result<Vec<Operand<'a>>> {
    let (ranks, domain) = (assembly.session.ranks, &assembly.group.domain);
    let operands = assembly.matrices.iter().enumerate().map(|(index, matrix)| {
        let costs = domain.layout.costs(matrix.rows);
        let mut panels = Vec::new();
        for (piece, held) in assembly.held.iter().filter(|(piece, _)| piece.matrix == index) {
            let (shard, all) = (shards::panels(&costs, piece.part), products::panels(&held.archive)?);
            if all.len() != shard.len() {
                let (path, found, expected) = (held.archive.path().display(), all.len(), shard.len());
                return Err(Error::other(format!("{path} holds {found} panels, not {expected}: remove it")));
            }
            let portion = shards::portion(piece.part, ranks.rank, ranks.count).unwrap_or(Part::WHOLE);
            panels.extend(&all[shards::panels(&costs[shard], portion)]);
        }
        let rows = match matrix.rows {
            Rows::Vertices => domain.layout.nodes().rows,
            Rows::Walls => domain.layout.nodes().wall_rows,
        };
        Ok(Operand { level: matrix.level, target: matrix.rows.into(), rows, panels })
    });
    operands.collect()
}

/// Shares out the record of a group's work between its members: each archive is charged to the first that uses it.
struct Ledger<'a> {
    assembly: &'a Assembly<'a>,
    receipts: BTreeMap<(usize, (u32, u32)), Receipt>,
    holdings: Vec<Holding>,
    tally: Tally,
    seconds: f64,
}

impl<'a> Ledger<'a> {
    fn new(assembly: &'a Assembly<'a>, holdings: Vec<Holding>, tally: Tally, seconds: f64) -> Self {
        let mut receipts: Vec<Receipt> = holdings.iter().flat_map(|holding| holding.receipts.clone()).collect();
        // Of the ranks that had an archive, the one that made it comes last, and so is kept.
        receipts.sort_by_key(|receipt| !receipt.cached);
        let receipts = receipts.into_iter().map(|receipt| ((receipt.matrix, receipt.shard), receipt)).collect();
        Self { assembly, receipts, holdings, tally, seconds }
    }

    fn work(&mut self, member: &Member, results: &Results, probes: &[Held]) -> Work {
        let mut work = Work::default();
        for (index, matrix) in self.assembly.matrices.iter().enumerate() {
            let Some(band) = member.band(matrix) else { continue };
            let rows = rows_name(matrix.rows);
            for receipt in self.receipts.values_mut().filter(|receipt| receipt.matrix == index) {
                let (number, count) = receipt.shard;
                work.stages.push(hrad_report::Stage {
                    stage: Stage::Assemble.name().to_owned(),
                    key: matrix.recipe.key().to_string(),
                    cached: std::mem::replace(&mut receipt.cached, true),
                    seconds: std::mem::take(&mut receipt.seconds),
                    bytes: receipt.bytes,
                    band: Some(band),
                    level: Some(matrix.level),
                    rows: Some(rows.to_owned()),
                    shard: (count > 1).then(|| Part { number, count }.to_string()),
                });
                work.warnings.extend(receipt.warning.take());
            }
            let figures =
                self.holdings.iter().map(|holding| holding.figures[index]).fold(Figures::default(), Figures::add);
            let place = if index == showpiece(self.assembly, member) { 0 } else { work.matrices.len() };
            work.matrices.insert(place, figures.describe(rows, matrix.level));
        }

        let members = self.assembly.group.members.len();
        work.stages.push(hrad_report::Stage {
            stage: Stage::Solve.name().to_owned(),
            key: fingerprint(results).to_string(),
            seconds: member.seconds + self.seconds / members as f64,
            bytes: probes.iter().map(|held| held.archive.bytes()).sum(),
            ..Default::default()
        });
        work.warnings.extend(probes.iter().filter_map(|held| held.warning.clone()));
        let mapped_bytes: Vec<u64> = self.holdings.iter().map(|holding| holding.mapped_bytes).collect();
        let extra = [
            ("threads", json!(rayon::current_num_threads())),
            ("ranks", json!(self.holdings.len())),
            ("mapped_bytes", json!(mapped_bytes)),
            ("solved_together", json!(members)),
            ("products", json!(self.tally)),
        ];
        work.extra.extend(extra.map(|(key, value)| (key.to_owned(), value)));
        work
    }
}

/// A solve has no archive to be named after, so its key is the digest of its fields.
fn fingerprint(results: &Results) -> Key {
    Key::of([&results.volume.intensity, &results.volume.temperature].map(|field| bytemuck::cast_slice(field)))
}
