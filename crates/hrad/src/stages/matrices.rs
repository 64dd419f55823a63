//! A group's matrices and its probes' rows, mapped for any number of solves.

use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock};
use std::time::Instant;

use hrad_report::{Block, Results, Work};
use hrad_store::{Archive, Part, Recipe};
use hrad_transport::{ArchivedPanel, Emits, Rows};

use super::assemble::{Assembly, Piece, Split};
use super::ledger::{Holding, Ledger, Receipt};
use super::plan::{Group, LAW, MATRIX, Matrix, Member};
use super::products::{self, Mapped, Operand, Tally};
use super::spots::Spots;
use super::statistics::{self, Figures};
use super::{probes, shards};
use crate::error::{Error, Result};
use crate::physics::Target;
use crate::session::{Held, Mode, Session, Stage};

/// They serve any group of the same operator whose members have the same probes and bands.
pub(crate) struct Matrices {
    matrices: Vec<Matrix>,
    emits: Vec<Emits>,
    /// The shards that this rank multiplies.
    held: BTreeMap<Piece, Held>,
    /// On the root, for each member and each of its bands.
    probes: Vec<Vec<Held>>,
    /// The blocks of each matrix that a report has drawn.
    outlines: Vec<OnceLock<Arc<[Block]>>>,
    ledger: Ledger,
}

impl Matrices {
    /// Finds them in the cache, and assembles what the session may.
    pub fn obtain(session: &Session, group: &Group) -> Result<Self> {
        let (mut assembly, ranks) = (Assembly::new(session, group), &session.ranks);
        if session.makes(Stage::Assemble) {
            assembly.run(Split::Found)?;
        }
        let receipts = map_own_shards(&mut assembly)?;
        let start = Instant::now();
        let members = group.members.iter().filter(|_| ranks.is_root());
        let probes = members.map(|member| probes::obtain(&mut assembly, &member.case)).collect::<Result<_>>()?;
        let Assembly { matrices, held, .. } = assembly;
        let outlines = vec![OnceLock::new(); matrices.len()];
        let mut found =
            Self { matrices, emits: group.emits.clone(), held, probes, outlines, ledger: Ledger::default() };

        let figures =
            (0..found.matrices.len()).map(|index| Ok(Figures::of(&unnumbered(found.panels(session, group, index)?))));
        let figures = figures.collect::<Result<_>>()?;
        let mapped_bytes = found.held.values().map(|held| held.archive.bytes()).sum();
        let holdings = ranks.collect(Holding { receipts, mapped_bytes, figures })?;
        found.ledger = Ledger::new(holdings, start.elapsed().as_secs_f64());
        Ok(found)
    }

    pub fn list(&self) -> &[Matrix] {
        &self.matrices
    }

    /// Whether they have the columns that the group needs, and the walls' rows if it needs those.
    pub fn serve(&self, group: &Group) -> bool {
        let has_walls = self.matrices.iter().any(|matrix| matrix.rows == Rows::Walls);
        self.emits == group.emits && (has_walls || !group.members.iter().any(|member| member.case.needs_walls()))
    }

    /// Makes them ready for products.
    pub fn mapped<'a>(&'a self, session: &'a Session, group: &'a Group, spots: &'a Spots) -> Result<Mapped<'a>> {
        let (layout, mut operands) = (&group.domain.layout, Vec::new());
        for (index, &Matrix { band, rows, .. }) in self.matrices.iter().enumerate() {
            let count = if rows == Rows::Vertices { layout.nodes().rows } else { layout.nodes().wall_rows };
            let mut panels = unnumbered(self.panels(session, group, index)?);
            if let Some(held) = spots.archives.get(index) {
                panels.extend(products::panels(&held.archive)?);
            }
            operands.push(Operand { band, target: rows.into(), rows: count, panels });
        }
        for (index, (Member { case, .. }, archives)) in group.members.iter().zip(&self.probes).enumerate() {
            for (band, held) in case.bands().into_iter().zip(archives) {
                let (rows, panels) = (2 * case.probes().len(), products::panels(&held.archive)?);
                operands.push(Operand { band, target: Target::Probes(index), rows, panels });
            }
        }
        Ok(Mapped::new(layout, session, operands))
    }

    /// The record of a member's solve, which took its share of `seconds`.
    pub fn work(
        &self,
        group: &Group,
        (member, spots): (usize, &Spots),
        results: &Results,
        (shared, seconds): ((Tally, usize), f64),
    ) -> Work {
        let showpiece = self.showpiece(&group.members[member]);
        let mut work = self.ledger.matrices(&self.matrices, &group.members[member], showpiece);
        let own: Vec<&Held> = self.probes[member].iter().chain(&spots.archives).collect();
        self.ledger.add_solve(&mut work, (group, member), results, &own, (shared, seconds));
        work
    }

    /// The blocks that a member's report draws.
    pub fn blocks(&self, session: &Session, group: &Group, member: usize) -> Result<Arc<[Block]>> {
        let index = self.showpiece(&group.members[member]);
        if let Some(blocks) = self.outlines[index].get() {
            return Ok(Arc::clone(blocks));
        }
        // The root alone would draw a matrix with rows missing.
        let panels =
            if session.ranks.count == 1 { unnumbered(self.panels(session, group, index)?) } else { Vec::new() };
        Ok(Arc::clone(self.outlines[index].get_or_init(|| statistics::blocks(&panels).into())))
    }

    /// The matrix that a member's report draws: the vertices' rows of its middle band.
    fn showpiece(&self, member: &Member) -> usize {
        let middle = Some(member.case.bands().len() / 2);
        self.matrices.iter().position(|matrix| member.band(matrix) == middle).unwrap_or(0)
    }

    /// This rank's panels of one matrix, each with its number.
    pub fn panels(
        &self,
        Session { ranks, .. }: &Session,
        group: &Group,
        index: usize,
    ) -> Result<Vec<(usize, &ArchivedPanel)>> {
        let (costs, mut panels) = (group.domain.layout.costs(self.matrices[index].rows), Vec::new());
        for (piece, held) in self.held.iter().filter(|(piece, _)| piece.matrix == index) {
            let (shard, all) = (shards::panels(&costs, piece.part), products::panels(&held.archive)?);
            if all.len() != shard.len() {
                let (path, found, expected) = (held.archive.path().display(), all.len(), shard.len());
                return Err(Error::other(format!("{path} holds {found} panels, not {expected}: remove it")));
            }
            let portion = shards::portion(piece.part, ranks.rank, ranks.count).unwrap_or(Part::WHOLE);
            panels.extend(shards::panels(&costs[shard.clone()], portion).map(|own| (shard.start + own, all[own])));
        }
        Ok(panels)
    }
}

fn unnumbered(panels: Vec<(usize, &ArchivedPanel)>) -> Vec<&ArchivedPanel> {
    panels.into_iter().map(|(_, panel)| panel).collect()
}

/// Whether the first matrix has not been begun, but is in the cache for other laws of emission. Scripts may rely on one
/// assembly for all laws, so the solve then makes its own.
fn lacks_only_a_law(Assembly { session, matrices, .. }: &Assembly) -> Result<bool> {
    let (wanted, entries) = (&matrices[0].recipe, session.store.entries()?);
    let lawless = |recipe: &Recipe| {
        let mut recipe = recipe.for_part(Part::WHOLE);
        recipe.settings.retain(|(name, _)| !name.starts_with(LAW));
        recipe
    };
    let mut others = entries
        .iter()
        .filter(|entry| entry.name.kind == MATRIX)
        .filter_map(|entry| Archive::peek(&session.store.path(&entry.name)).ok());
    Ok(entries.iter().all(|entry| entry.name.key != wanted.key())
        && others.any(|recipe| lawless(&recipe) == lawless(wanted)))
}

/// Leaves in `assembly` the shards that this rank multiplies, and no others.
fn map_own_shards(assembly: &mut Assembly) -> Result<Vec<Receipt>> {
    let ranks = &assembly.session.ranks;
    let mut pieces: Vec<Piece> = assembly.held.keys().copied().collect();
    if ranks.count > 1 || pieces.is_empty() {
        let mut found = assembly.pieces(Split::Found)?;
        let is_lacking = !assembly.session.makes(Stage::Assemble) && found.iter().any(|&(_, present)| !present);
        if is_lacking && ranks.announce(ranks.is_root() && lacks_only_a_law(assembly)?)? {
            let maker = Session { mode: Mode::Only(Stage::Assemble), ..assembly.session.clone() };
            Assembly::new(&maker, assembly.group).run(Split::Found)?;
            found = assembly.pieces(Split::Found)?;
        }
        let missing: Vec<Piece> = found.iter().filter(|&&(_, present)| !present).map(|&(piece, _)| piece).collect();
        if !missing.is_empty() {
            return Err(assembly.missing(&missing));
        }
        pieces = found.into_iter().map(|(piece, _)| piece).collect();
    }
    pieces.retain(|piece| shards::portion(piece.part, ranks.rank, ranks.count).is_some());
    pieces.sort();
    let unopened: Vec<Piece> = pieces.iter().copied().filter(|piece| !assembly.held.contains_key(piece)).collect();
    assembly.obtain(&unopened, &mut None)?;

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
