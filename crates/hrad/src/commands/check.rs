//! `hrad check`: everything that a run would refuse, and the plan of what it would do.

use std::path::PathBuf;

use hrad_mesh::Label;

use crate::error::Result;
use crate::memory::Need;
use crate::session::{Held, Session};
use crate::stages::assemble::{Assembly, Piece, Split};
use crate::stages::plan::{self, Group, Member, rows_name};
use crate::terminal::{self, Terminal, answer, bytes, count};

pub(super) fn execute(session: &Session, paths: &[PathBuf]) -> Result<()> {
    let silent = Session { terminal: Terminal { quiet: true, ..Terminal::default() }, ..session.clone() };
    let groups = plan::plan(&silent, plan::load(paths)?, None)?;
    for group in &groups {
        // Mirrors are judged when the scene is built.
        group.scene()?;
        group.members.iter().flat_map(Member::warnings).for_each(|warning| session.warn(warning));
        if !session.terminal.quiet {
            describe_domain(group);
            describe_matrices(&Assembly::new(session, group))?;
        }
    }
    Ok(())
}

fn describe_domain(group: &Group) {
    for member in &group.members {
        let (bands, probes) = (count(member.case.bands().len(), "band"), count(member.case.probes().len(), "point"));
        answer(format_args!("{} is valid: {bands}, {probes} to probe", member.scenario.path.display()));
    }
    let (domain, mesh) = (&group.domain, &group.domain.mesh);
    let state = |held: &Held| if held.cached { "cached" } else { "to make" };
    answer(format_args!(
        "mesh: {} vertices, {} tetrahedra; {}; its trees: {}",
        mesh.vertices.len(),
        mesh.tetrahedra.len(),
        state(&domain.mesh_archive),
        state(&domain.tree_archive)
    ));
    let quality = mesh.quality();
    answer("regions:");
    terminal::table(&labels(&mesh.regions, &quality.regions, "tetrahedra", "volume"));
    answer("walls:");
    let mut walls = labels(&mesh.walls, &quality.walls, "faces", "area");
    for (wall, row) in walls.iter_mut().enumerate().filter(|&(wall, _)| group.mirrors[wall] > 0.0) {
        row.push(match group.periods.iter().find(|period| period.walls.contains(&wall)) {
            Some(period) => format!("periodic with {}", mesh.walls[period.walls[0] + period.walls[1] - wall].name),
            None => format!("mirror {}", group.mirrors[wall]),
        });
    }
    terminal::table(&walls);
    let medium = |band: &hrad_transport::Band| &group.media[band.medium].medium;
    let depths =
        group.bands().into_iter().map(|band| (band.level * medium(&band).largest_cell_depth(), medium(&band).kind()));
    if let Some((depth, kind)) = depths.max_by(|a, b| a.0.total_cmp(&b.0)) {
        answer(format_args!("extinction: {kind}; the largest κh is {depth:.3}"));
    }
}

/// A row for each region or wall, with its elements and its measure.
pub(super) fn labels(labels: &[Label], sizes: &[(usize, f64)], elements: &str, measure: &str) -> Vec<Vec<String>> {
    let row = |(label, &(number, size)): (&Label, &(usize, f64))| {
        let name = match label.number {
            Some(tag) if tag.to_string() != label.name => format!("{} ({tag})", label.name),
            _ => label.name.clone(),
        };
        vec![name, format!("{number} {elements}"), format!("{measure} {}", terminal::real(size))]
    };
    labels.iter().zip(sizes).map(row).collect()
}

fn describe_matrices(assembly: &Assembly) -> Result<()> {
    let pieces = assembly.pieces(Split::Found)?;
    let missing: Vec<Piece> = pieces.iter().filter(|&&(_, present)| !present).map(|&(piece, _)| piece).collect();
    let rows = assembly.matrices.iter().enumerate().map(|(index, matrix)| {
        let shards = pieces.iter().filter(|(piece, _)| piece.matrix == index).count();
        let lacking: Vec<Piece> = missing.iter().copied().filter(|piece| piece.matrix == index).collect();
        let size = bytes(assembly.disk_estimate(&lacking));
        let state = match (lacking.len(), shards) {
            (0, 1) => "cached".to_owned(),
            (0, _) => format!("cached in {shards} shards"),
            (_, 1) => format!("to assemble, about {size}"),
            (lacking, _) => format!("{lacking} of {shards} shards to assemble, about {size}"),
        };
        let level = match &assembly.group.media[matrix.band.medium].name {
            name if matrix.band.level == 1.0 && !name.is_empty() => name.clone(),
            name => format!("level {} {name}", terminal::real(matrix.band.level)).trim_end().to_owned(),
        };
        let key = format!("{:.16}", matrix.recipe.key());
        vec![format!("band {}", matrix.number), level, rows_name(matrix.rows).to_owned(), key, state]
    });
    answer(format_args!("matrices, at tolerance {}:", assembly.group.settings.tolerance));
    terminal::table(&rows.collect::<Vec<_>>());

    let (store, disk) = (&assembly.session.store, assembly.disk_estimate(&missing));
    let free = store.free_bytes();
    answer(format_args!(
        "estimated size: {} more on disk in {} ({} free), {} of memory",
        bytes(disk),
        store.directory().display(),
        free.map_or_else(|| "unknown how much is".to_owned(), bytes),
        bytes(assembly.memory_estimate())
    ));
    if free.is_some_and(|free| free < disk) {
        assembly.session.warn("the disk cannot hold the matrices");
    }
    Need::of_matrices(assembly, Split::Found)?.shortfall().iter().for_each(|cause| assembly.session.warn(cause));
    Ok(())
}
