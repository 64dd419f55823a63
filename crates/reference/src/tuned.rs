//! The tuned operator, archived in memory where the programs would map a file.

use hrad_transport::{ArchivedPanel, Layout, Panel, Rows, Scene};
use rayon::prelude::*;
use rkyv::rancor::{Panic, ResultExt};
use rkyv::util::AlignedVec;

/// The rows of the vertices, for one band.
#[derive(Clone)]
pub struct Tuned {
    archives: Vec<AlignedVec<64>>,
}

impl Tuned {
    /// Assembles the band of level 1.
    pub fn assemble(scene: &Scene, layout: &Layout) -> Self {
        let archive = |panel: &Panel| rkyv::api::high::to_bytes_in::<_, Panic>(panel, AlignedVec::new()).always_ok();
        let panels = (0..layout.panels(Rows::Vertices)).into_par_iter().with_max_len(1);
        Self { archives: panels.map(|panel| archive(&scene.assemble(Rows::Vertices, panel, &[1.0])[0])).collect() }
    }

    /// The panels, for [`hrad_transport::apply`].
    pub fn panels(&self) -> Vec<&ArchivedPanel> {
        self.archives().map(|bytes| rkyv::access::<_, Panic>(bytes).always_ok()).collect()
    }

    /// The bytes of each panel.
    pub fn archives(&self) -> impl Iterator<Item = &[u8]> {
        self.archives.iter().map(AlignedVec::as_slice)
    }
}
