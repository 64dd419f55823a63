//! The tree stage: nodes, cluster trees and panels, which depend on the mesh's geometry alone.

use std::path::Path;

use hrad_mesh::Mesh;
use hrad_scenario::Scenario;
use hrad_store::{Chunk, Key, Recipe};
use hrad_transport::{Layout, NUMERICS_VERSION};

use super::mesh::{Geography, MeshArchive};
use crate::error::Result;
use crate::physics::{Memo, Setting};
use crate::session::{Held, Session, Stage};
use crate::terminal::count;

pub(crate) const KIND: &str = "tree";

/// A mesh with its trees.
pub(crate) struct Domain {
    pub mesh: Mesh,
    pub layout: Layout,
    memo: Memo,
    geography: Geography,
    pub mesh_archive: Held,
    pub tree_archive: Held,
}

impl Domain {
    pub fn setting<'a>(&'a self, scenario: &'a Scenario) -> Setting<'a> {
        Setting {
            scenario,
            mesh: &self.mesh,
            layout: &self.layout,
            memo: &self.memo,
            placement: self.geography.0.as_ref(),
            map: self.geography.1.as_ref(),
        }
    }

    /// The same for all meshes of the same geometry.
    pub fn tree_key(&self) -> Key {
        self.tree_archive.archive.recipe().key()
    }
}

pub(crate) fn obtain(session: &Session, scenario: &Path, mesh: MeshArchive, memo: Memo) -> Result<Domain> {
    let MeshArchive { mesh, geometry, geography, held: mesh_archive, .. } = mesh;
    let recipe = Recipe::new(KIND, NUMERICS_VERSION).input("geometry", geometry);
    let held = session.obtain_one(Stage::Tree, scenario, recipe, || Ok(vec![Chunk::encode(&Layout::new(&mesh))]))?;
    let layout: Layout = held.archive.load(0)?;
    if session.makes(Stage::Tree) {
        let nodes = layout.nodes();
        let (volume, wall) = (count(nodes.volume.len(), "volume node"), count(nodes.wall.len(), "wall node"));
        session.terminal.status("tree", format_args!("{volume}, {wall}: {}", held.origin()));
    }
    Ok(Domain { mesh, layout, memo, geography, mesh_archive, tree_archive: held })
}
