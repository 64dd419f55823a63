//! `hrad inspect`: what made an archive, from what, and what it holds.

use std::path::{Path, PathBuf};

use hrad_mesh::Spread;
use hrad_store::{Archive, Part, Store};
use hrad_transport::{Layout, NUMERICS_VERSION, Rows};

use super::check::labels;
use crate::error::{Error, Result};
use crate::stages::statistics::Figures;
use crate::stages::{mesh, plan, probes, products, spots, tree};
use crate::terminal::{answer, bytes, count, real, table};

/// The fewest digits of a key that are taken as one.
const SHORTEST_KEY: usize = 4;

pub(super) fn execute(store: &Store, arguments: &[PathBuf]) -> Result<()> {
    let paths = arguments.iter().map(|argument| resolve(store, argument)).collect::<Result<Vec<_>>>()?.concat();
    for (position, path) in paths.iter().enumerate() {
        if position > 0 {
            answer("");
        }
        explain(&Archive::open(path)?)?;
    }
    Ok(())
}

/// The file that is meant, or the archives whose key starts so.
fn resolve(store: &Store, argument: &Path) -> Result<Vec<PathBuf>> {
    let refusal = |cause: &dyn std::fmt::Display| Error::input(format!("{}: {cause}", argument.display()));
    if argument.exists() {
        // One that has lost its first bytes is still known by its ending, and is reported as damaged.
        let ours = Archive::is_archive(argument).map_err(|error| refusal(&error))?
            || argument.extension().is_some_and(|extension| extension == "hrad");
        return if ours { Ok(vec![argument.to_owned()]) } else { Err(refusal(&"not an archive of hrad")) };
    }
    let start = argument.to_string_lossy();
    let entries = store.entries()?.into_iter().filter(|entry| entry.finished && start.len() >= SHORTEST_KEY);
    let mut paths: Vec<PathBuf> =
        entries.filter(|entry| entry.name.key.to_string().starts_with(&*start)).map(|entry| entry.path).collect();
    paths.sort();
    if paths.is_empty() {
        return Err(refusal(&format_args!("neither a file nor a key in the cache {}", store.directory().display())));
    }
    Ok(paths)
}

fn explain(archive: &Archive) -> Result<()> {
    let recipe = archive.recipe();
    let row = |name: &str, value: String| vec![name.to_owned(), value];
    let mut rows = vec![
        row("kind", recipe.kind.clone()),
        row("key", recipe.key().to_string()),
        row("made by", format!("{}, revision {}", archive.program(), recipe.revision)),
        row("size", format!("{} in {}, checksums sound", bytes(archive.bytes()), count(archive.chunks(), "chunk"))),
    ];
    rows.extend((recipe.part != Part::WHOLE).then(|| row("shard", recipe.part.to_string())));
    rows.extend(recipe.inputs.iter().map(|(name, key)| row(&format!("input {name}"), key.to_string())));
    rows.extend(recipe.settings.iter().map(|(name, value)| row(name, value.clone())));
    answer(archive.path().display());
    table(&rows);

    match (recipe.kind.as_str(), recipe.revision) {
        (mesh::KIND, 1..=hrad_mesh::VERSION) => explain_mesh(archive),
        (tree::KIND, NUMERICS_VERSION) => explain_tree(archive),
        (plan::MATRIX | probes::KIND | spots::KIND, NUMERICS_VERSION) => explain_matrix(archive),
        _ => {
            answer("its content is from another revision than this program's, which neither reads nor uses it");
            Ok(())
        }
    }
}

fn explain_mesh(archive: &Archive) -> Result<()> {
    let (mesh, geometry) = mesh::load(archive)?;
    let quality = mesh.quality();
    let (vertices, tetrahedra, faces) = (mesh.vertices.len(), mesh.tetrahedra.len(), mesh.faces.len());
    answer(format_args!("{vertices} vertices, {tetrahedra} tetrahedra, {faces} faces; volume {}", real(mesh.volume())));
    let (min, max) = mesh.bounds();
    answer(format_args!("from ({}) to ({})", min.map(real).join(", "), max.map(real).join(", ")));
    answer(format_args!("geometry {geometry}"));
    let spread = |name: &str, Spread { min, mean, max }| vec![name.to_owned(), real(min), real(mean), real(max)];
    answer("quality:");
    table(&[
        ["", "least", "mean", "greatest"].map(str::to_owned).to_vec(),
        spread("edge length", quality.edge),
        spread("cell volume", quality.volume),
        spread("shape (1 is regular)", quality.shape),
        spread("dihedral angle (°)", quality.dihedral),
    ]);
    answer("regions:");
    table(&labels(&mesh.regions, &quality.regions, "tetrahedra", "volume"));
    answer("walls:");
    table(&labels(&mesh.walls, &quality.walls, "faces", "area"));
    mesh.arrays.iter().for_each(|array| answer(format_args!("array {:?} on {:?}", array.name, array.support)));
    mesh.notes.iter().for_each(|note| answer(format_args!("note: {note}")));
    Ok(())
}

fn explain_tree(archive: &Archive) -> Result<()> {
    let layout: Layout = archive.load(0)?;
    let row = |tree: hrad_transport::TreeSummary| {
        let figures = [count(tree.points, "point"), format!("{} leaves", tree.leaves), format!("depth {}", tree.depth)];
        [tree.name.to_string()].into_iter().chain(figures).collect()
    };
    answer("cluster trees:");
    table(&layout.trees().into_iter().map(row).collect::<Vec<_>>());
    let [vertices, walls] = [Rows::Vertices, Rows::Walls].map(|rows| count(layout.panels(rows), "panel"));
    answer(format_args!("the vertices' rows are in {vertices}, and the walls' in {walls}"));
    Ok(())
}

fn explain_matrix(archive: &Archive) -> Result<()> {
    let figures = Figures::of(&products::panels(archive)?).describe("", 0.0);
    let hrad_report::Matrix { dense_blocks, low_rank_blocks, mean_rank, max_rank, compression, .. } = figures;
    answer(format_args!("blocks: {dense_blocks} dense, {low_rank_blocks} of low rank"));
    answer(format_args!("rank: {mean_rank:.1} on average, at most {max_rank}"));
    answer(format_args!("compression: the dense matrix is {compression:.1} times as large"));
    answer(format_args!("row-sum remainder: {:.1e} rms, at most {:.1e}", figures.remainder_rms, figures.remainder_max));
    Ok(())
}
