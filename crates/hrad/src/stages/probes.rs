//! The rows of the operator at probes and along lines. They are cached like matrices, but belong to the solve, so
//! that moving a probe never calls for `hrad-assemble`.

use hrad_store::{Chunk, Key, Recipe};
use hrad_transport::{Band, Probe};

use super::assemble::Assembly;
use crate::error::Result;
use crate::physics::Case;
use crate::session::{self, Held, Stage};

pub(crate) const KIND: &str = "probes";

/// One archive for each band of `case`; none if it has no probes.
pub(crate) fn obtain(assembly: &mut Assembly, case: &Case) -> Result<Vec<Held>> {
    let (probes, bands) = (case.probes(), case.bands());
    if probes.is_empty() {
        return Ok(Vec::new());
    }
    let points = digest(probes);
    let recipe =
        |&band: &Band| assembly.group.recipe(KIND, band).input("points", points).setting("count", probes.len());
    let recipes: Vec<Recipe> = bands.iter().map(recipe).collect();
    assembly.session.obtain(Stage::Solve, assembly.group.path(), &recipes, |claims| {
        let claimed: Vec<Band> = claims.writers.iter().map(|&(position, _)| bands[position]).collect();
        let panels = assembly.scene()?.assemble_probe_bands(probes, &claimed);
        let archives = claims.writers.into_iter().zip(panels).map(|((_, writer), panels)| {
            session::fill(Stage::Solve, writer, panels.iter().map(Chunk::encode).collect())
        });
        archives.collect()
    })
}

fn digest(probes: &[Probe]) -> Key {
    let bytes = |Probe { location }: &Probe| -> Vec<u8> {
        let reals = location.point.iter().chain(&location.weights).map(|x| (x + 0.0).to_bits());
        let indices = location.faces.iter().map(|&face| u64::from(face)).chain([location.tetrahedron as u64]);
        reals.chain(indices).flat_map(u64::to_le_bytes).collect()
    };
    Key::of(probes.iter().map(bytes).collect::<Vec<_>>().iter().map(Vec::as_slice))
}
