//! The blocks that give the bright spots on a large mesh's walls their shadows. They are cached like matrices, but
//! belong to the solve, which alone knows what shines.

use hrad_store::{Chunk, Key, Recipe};
use hrad_transport::NUMERICS_VERSION;

use super::matrices::Matrices;
use super::plan::Group;
use super::stream::{self, Task};
use crate::error::Result;
use crate::session::{Claims, Held, Session, Stage};
use crate::terminal::{bytes, count, duration};

pub(crate) const KIND: &str = "spots";

/// The blocks for some spots, in the rows that this rank multiplies.
#[derive(Default)]
pub(crate) struct Spots {
    /// As [`hrad_transport::Layout::spots`] numbers them.
    pub leaves: Vec<u32>,
    /// For each matrix; none if there is no spot.
    pub archives: Vec<Held>,
}

impl Spots {
    /// Finds them in the cache, or assembles them.
    pub fn obtain(session: &Session, group: &Group, matrices: &Matrices, leaves: Vec<u32>) -> Result<Self> {
        if leaves.is_empty() {
            return Ok(Self::default());
        }
        let list = matrices.list();
        let panels = (0..list.len()).map(|index| matrices.panels(session, group, index)).collect::<Result<Vec<_>>>()?;
        let digest = |numbers: &[u32]| Key::of([bytemuck::cast_slice(numbers)]);
        let recipe = |index: usize| {
            let own: Vec<u32> = panels[index].iter().map(|&(number, _)| number as u32).collect();
            let recipe = Recipe::new(KIND, NUMERICS_VERSION).input("matrix", list[index].recipe.key());
            recipe.input("spots", digest(&leaves)).input("panels", digest(&own)).setting("count", leaves.len())
        };
        let recipes: Vec<Recipe> = (0..list.len()).map(recipe).collect();
        let archives = session.obtain(Stage::Solve, group.path(), &recipes, |Claims { writers, .. }| {
            // The bands that have the same rows go together.
            let numbers = |index: usize| panels[index].iter().map(|&(number, _)| number).collect::<Vec<_>>();
            let keyed = writers.into_iter().map(|(index, writer)| ((list[index].rows, numbers(index)), index, writer));
            let (batches, contents) = stream::batches(keyed, |(_, own)| (0..own.len(), vec![1.0; own.len()]));
            let (scene, mut progress) = (group.scene()?, session.terminal.progress("spots"));
            let assemble = |task: &Task| {
                let ((rows, numbers), indices) = &contents[task.batch];
                let band = |&writer: &usize| (list[indices[writer]].band, panels[indices[writer]][task.panel].1);
                let bands: Vec<_> = task.writers.iter().map(band).collect();
                scene
                    .assemble_spot_bands(*rows, numbers[task.panel], &bands, &leaves)
                    .iter()
                    .map(Chunk::encode)
                    .collect()
            };
            let archives = stream::stream(Stage::Solve, batches, assemble, |share| {
                progress.update(share, "shadows");
                session.poll()
            })?;
            Ok(archives.into_iter().flatten().collect())
        })?;

        let origin = match archives.iter().all(|held| held.cached) {
            true => "cached".to_owned(),
            false => duration(archives.iter().map(|held| held.seconds).sum()),
        };
        let size = bytes(archives.iter().map(|held| held.archive.bytes()).sum());
        let groups = count(leaves.len(), "bright group");
        session.terminal.status("spots", format_args!("{groups} of wall nodes, {size}: {origin}"));
        Ok(Self { leaves, archives })
    }
}

/// The spots of both lists, in rising order.
pub(crate) fn union(some: &[u32], others: &[u32]) -> Vec<u32> {
    let mut all = [some, others].concat();
    all.sort_unstable();
    all.dedup();
    all
}
